package feed

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

func save(t *testing.T, dir, name string, data []byte) string {
	t.Helper()
	path := filepath.Join(dir, name)
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// dirtySample has the characters that make other writers' XML malformed.
func dirtySample() *Feed {
	f := sample()
	f.Title += "\x00\x1b\uFFFF"
	f.Items[1].HTML += "\x08\xff"
	return f
}

func TestFeedparserReadsBothFormats(t *testing.T) {
	const python = "/usr/bin/python3"
	if exec.Command(python, "-c", "import feedparser").Run() != nil {
		t.Skip("feedparser is not installed")
	}
	const script = `import feedparser, sys
f = feedparser.parse(sys.argv[1]); e = f.entries[0]
print(f.version, bool(f.bozo), f.feed.title, len(f.entries), e.id, e.title, e.published_parsed[:4], e.enclosures[0].length, sep="|")`
	for version, data := range map[string][]byte{"rss20": dirtySample().RSS(), "atom10": dirtySample().Atom()} {
		output, err := exec.Command(python, "-X", "utf8", "-c", script, save(t, t.TempDir(), "feed", data)).CombinedOutput()
		want := version + `|False|Maps & 地図|2|urn:colz:abc:release:1.0.0|Maps 1.0.0: "]]>" & more|(2026, 3, 1, 12)|5368709120` + "\n"
		if err != nil || string(output) != want {
			t.Errorf("got  %s(%v)\nwant %s", output, err, want)
		}
	}
}

func TestNewsboatReadsBothFormatsAndOPML(t *testing.T) {
	if _, err := exec.LookPath("newsboat"); err != nil {
		t.Skip("newsboat is not installed")
	}
	for _, data := range [][]byte{dirtySample().RSS(), dirtySample().Atom()} {
		dir := t.TempDir()
		urls := save(t, dir, "urls", nil)
		newsboat := func(args ...string) string {
			command := exec.Command("newsboat", append([]string{"-C", os.DevNull, "-u", urls, "-c", filepath.Join(dir, "cache")}, args...)...)
			command.Env = []string{"HOME=" + dir, "LC_ALL=C.UTF-8"}
			output, err := command.CombinedOutput()
			if err != nil {
				t.Fatalf("%v\n%s", err, output)
			}
			return string(output)
		}
		newsboat("-i", save(t, dir, "list.opml", OPML("All", []Outline{{Title: "Maps", FeedURL: "file://" + save(t, dir, "feed", data)}})))
		if output := newsboat("-x", "reload", "print-unread"); !strings.HasPrefix(output, "2 unread") {
			t.Errorf("newsboat says %q of\n%s", output, data)
		}
	}
}
