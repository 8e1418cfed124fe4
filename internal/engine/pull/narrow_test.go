package pull

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/base/plaintext"
	"github.com/colz-sync/colz/internal/home"
)

// copyOf writes a version into a new folder, and returns that with its inventory.
func copyOf(t *testing.T, version files) (dir string, known home.Inventory) {
	t.Helper()
	dir = t.TempDir()
	_, err := Run(t.Context(), Job{
		Dir: dir, Entries: entriesOf(version), Copy: true,
		Content: wholeFiles(func(path string) (io.ReadCloser, error) { return io.NopCloser(strings.NewReader(version[path])), nil }),
		Record: func(inventory home.Inventory, _ *Result) error {
			known = inventory
			return nil
		},
	})
	must(t, err)
	return dir, known
}

func planIn(t *testing.T, dir string, scope *Scope) (*run, error) {
	t.Helper()
	root, err := os.OpenRoot(dir)
	must(t, err)
	defer root.Close()
	r := newRun(Job{Dir: dir, Entries: scope.Entries, Known: scope.Known, Settled: scope.Settled, Copy: true}, root)
	return r, r.plan(t.Context())
}

func TestANarrowScopePlansWhatTheWholeDoes(t *testing.T) {
	t.Parallel()
	dirs := []string{"", "a/", "a.b/", "a/b/", "a/b/c/", "a/d/", "e/f/", "g/"}
	settled := 0
	for seed := range uint64(40) {
		random := rand.New(rand.NewPCG(seed, 0))
		version := files{}
		for _, dir := range dirs {
			version[dir+"0"], version[dir+"data"] = dir, "SQLite format 3\x00"+dir
		}
		dir, known := copyOf(t, version)
		for range 3 {
			folder := dirs[random.IntN(len(dirs))]
			name := folder + "0"
			local := fsx.Join(dir, name)
			// An earlier change may be in the way of one, which then does nothing.
			_ = []func() error{
				func() error { version[name] = "changed"; return nil },
				func() error { version[folder+"copy"] = "g/"; return nil },
				func() error { version[folder+"new/0"] = "new"; return nil },
				func() error { delete(version, name); return nil },
				func() error {
					maps.DeleteFunc(version, func(path, _ string) bool { return strings.HasPrefix(path, "a/b/") })
					return nil
				},
				func() error { return os.WriteFile(local, []byte("edited"), 0o600) },
				func() error { return os.WriteFile(fsx.Join(dir, folder+"data-wal"), []byte("log"), 0o600) },
				func() error { return os.Remove(local) },
				func() error { return errors.Join(os.Remove(local), os.Mkdir(local, 0o700)) },
				func() error { return os.Mkdir(fsx.Join(dir, folder+fsx.TrashName), 0o700) },
				func() error {
					return errors.Join(os.Rename(filepath.Join(dir, "a"), filepath.Join(dir, "moved")), os.Symlink("moved", filepath.Join(dir, "a")))
				},
			}[random.IntN(11)]()
		}
		scope, err := Narrow(t.Context(), dir, slices.Values(entriesOf(version)), recordsOf(known))
		must(t, err)
		settled += len(scope.Settled)
		outcome := func(scope *Scope) string {
			r, err := planIn(t, dir, scope)
			must(t, err)
			inventory, reusable := maps.Clone(known), 0
			maps.DeleteFunc(inventory, func(path string, _ home.FileRecord) bool { _, inScope := scope.Known[path]; return inScope })
			maps.Copy(inventory, r.inventory)
			for _, w := range r.wants {
				if r.own[w.hash] != "" {
					reusable++
				}
			}
			return fmt.Sprintln(stepsOf(r), r.newDirs, r.hidden, r.databases, reusable, inventory)
		}
		if narrow, whole := outcome(scope), outcome(Whole(slices.Values(entriesOf(version)), known)); narrow != whole {
			t.Fatalf("seed %d: the narrow scope gives\n%sand the whole\n%s", seed, narrow, whole)
		}
	}
	if settled < 40*2 {
		t.Errorf("only %d folders were left out", settled)
	}
}

func TestTheScopeHasWhatBearsOnAChange(t *testing.T) {
	t.Parallel()
	version := files{"a/0": "1", "b/0": "2", "c/0": "3", "c/readme": "4", "c/docs": "5", "c/" + plaintext.Tagged("README"): "6"}
	dir, known := copyOf(t, version)
	version["c/README"], version["c/Docs/a"] = "twin", "twin"
	entries := entriesOf(version)
	entries[0].Modified, entries[1].Executable = time.Unix(1e9, 0), true
	scope, err := Narrow(t.Context(), dir, slices.Values(entries), recordsOf(known))
	must(t, err)
	if len(slices.Collect(scope.Settled.Contents)) != 1 || !scope.Settled.has("c/0") {
		t.Errorf("settled: %v", scope.Settled)
	}
}

func TestASettledFolderThatLosesItsNameNeedsTheWholeScope(t *testing.T) {
	t.Parallel()
	dir, known := copyOf(t, files{"docs/a": "1"})
	// As after a sync on a file system that took "docs" for the "Docs" which now comes back.
	known[plaintext.Tagged("docs")] = home.FileRecord{IsDir: true}
	entries := append([]colz.Entry{{Type: colz.TypeDirectory, Path: "Docs"}}, entriesOf(files{"docs/a": "1"})...)
	scope, err := Narrow(t.Context(), dir, slices.Values(entries), recordsOf(known))
	must(t, err)
	if _, err := planIn(t, dir, scope); !errors.Is(err, ErrTooNarrow) {
		t.Errorf("got %v", err)
	}
}
