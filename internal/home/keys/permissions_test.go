package keys

import (
	"io/fs"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/nbd-wtf/go-nostr"

	"github.com/colz-sync/colz/nostrx"
)

var (
	declaredKind = regexp.MustCompile(`(?m)^(?:const |\t)[kK]ind(?:[A-Z]\w*)? += (\d+)`)
	borrowedKind = regexp.MustCompile(`\bKind: +nostr\.(\w+)`)
	// A kind that is missing here counts as -1, and so fails the test.
	libraryKinds = map[string]int{
		"KindProfileMetadata": nostr.KindProfileMetadata, "KindClientAuthentication": nostr.KindClientAuthentication, "KindNostrConnect": nostr.KindNostrConnect,
	}
)

func kindsIn(source string) (kinds []int) {
	for _, match := range declaredKind.FindAllStringSubmatch(source, -1) {
		kind, _ := strconv.Atoi(match[1])
		kinds = append(kinds, kind)
	}
	for _, match := range borrowedKind.FindAllStringSubmatch(source, -1) {
		kind, known := libraryKinds[match[1]]
		if !known {
			kind = -1
		}
		kinds = append(kinds, kind)
	}
	return kinds
}

// It reads the sources, so that a kind that is added later cannot be forgotten.
func TestTheSignerIsAskedForEveryKind(t *testing.T) {
	// One is only read, and the others are signed by keys of the session or the agent.
	unsigned := []int{nostrx.KindComment, nostr.KindNostrConnect, nostrx.KindSignal}
	asked, found, module := strings.Split(permissions(), ","), map[int]bool{}, os.DirFS("../../..")
	for _, pattern := range []string{"*/*.go", "cmd/*/*.go", "internal/*/*.go", "internal/*/*/*.go"} {
		paths, _ := fs.Glob(module, pattern) // the patterns are well formed
		for _, path := range slices.DeleteFunc(paths, func(path string) bool { return strings.HasSuffix(path, "_test.go") }) {
			source, err := fs.ReadFile(module, path)
			if err != nil {
				t.Fatal(err)
			}
			for _, kind := range kindsIn(string(source)) {
				if found[kind] = true; !slices.Contains(unsigned, kind) && !slices.Contains(asked, "sign_event:"+strconv.Itoa(kind)) {
					t.Errorf("%s uses kind %d, which a remote signer is not asked for", path, kind)
				}
			}
		}
	}
	if want := strings.Count(permissions(), "sign_event") + len(unsigned); len(found) != want {
		t.Errorf("the sources have the kinds %v, and not %d of them", found, want)
	}
}
