package publish

import (
	"context"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/data/chunk"
	"github.com/colz-sync/colz/internal/data/digest"
	"github.com/colz-sync/colz/internal/data/workdir"
	"github.com/colz-sync/colz/internal/engine/catalog"
	"github.com/colz-sync/colz/internal/engine/deliver"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/release"
)

// A curator changes a folder at random.
type curator struct {
	*Engine
	t      *testing.T
	dir    string
	random *rand.Rand
}

func newCurator(t *testing.T, seed uint64) *curator {
	h, err := home.Open(t.Context(), home.Options{Dir: t.TempDir()})
	must(t, err)
	t.Cleanup(func() { _ = h.Close() })
	dir, err := home.ResolveDir(t.TempDir())
	must(t, err)
	versions := catalog.New(h)
	c := &curator{New(h, versions, deliver.New(h, versions, nil)), t, dir, rand.New(rand.NewPCG(seed, 0))}
	for range 30 {
		c.write(c.anyName())
	}
	return c
}

func (c *curator) anyName() string {
	folders, names := []string{"", "a/", "a/b/", "a.b/", "c/"}, []string{"x", "x.txt", "X.txt", "y", "y-wal", "z z", "\u00e9", "e\u0301", "k~", "q by r"}
	return folders[c.random.IntN(len(folders))] + names[c.random.IntN(len(names))]
}

func (c *curator) write(path string) {
	name := fsx.Join(c.dir, path)
	must(c.t, os.MkdirAll(filepath.Dir(name), 0o755))
	must(c.t, os.WriteFile(name, []byte(strings.Repeat(fmt.Sprintln(c.random.IntN(40)), 50)), 0o644))
}

// change may find that a name is not there, and then does nothing.
func (c *curator) change() {
	one, other := c.anyName(), c.anyName()
	switch c.random.IntN(9) {
	case 0, 1:
		c.write(one)
	case 2:
		_ = os.Remove(fsx.Join(c.dir, one))
	case 3:
		_ = os.Rename(fsx.Join(c.dir, one), fsx.Join(c.dir, other))
	case 4:
		_ = os.Chmod(fsx.Join(c.dir, one), 0o755)
	case 5:
		_ = os.Rename(fsx.Join(c.dir, "a/b"), fsx.Join(c.dir, fmt.Sprint("c/", c.random.Int())))
	case 6:
		must(c.t, workdir.Log(c.dir, colz.LogLine{Time: time.Now(), Action: colz.ActionRemoved, Target: one, Actor: "npub1x"}))
	default:
		tree, err := workdir.Tree(c.dir)
		must(c.t, err)
		if entry := entryIn(tree, one); entry != nil {
			entry.Metadata = &colz.Metadata{Title: other, Cover: other}
		}
		must(c.t, workdir.Write(c.dir, colz.TreeName, tree.Encode()))
	}
}

// An outcome is all that a draft leads to.
type outcome struct {
	Control    map[string]string
	Archive    chunk.Sum
	Changes    []Change
	Notes      []home.Note
	Inventory  home.Inventory
	Files, Was int
}

// draftAt makes the next release and throws it away. It also returns how many files were set aside.
func (c *curator) draftAt(now time.Time, setAside bool) (o outcome, aside int) {
	ctx := c.t.Context()
	candidate, err := c.identify(ctx, c.dir, Options{})
	must(c.t, err)
	s, err := c.begin(ctx, candidate, Options{})
	must(c.t, err)
	defer s.out.End()
	l, err := s.look(ctx)
	must(c.t, err)
	previous, err := s.out.OpenCurrent(ctx)
	must(c.t, err)
	d := s.newDraft(previous, l.manifest, storing)
	if setAside {
		d, err = s.startDraft(ctx, l, storing)
		must(c.t, err)
	}
	defer d.abandon()
	d.now = now
	must(c.t, s.findChanges(ctx, d, l))
	o = outcome{Control: map[string]string{}, Changes: ListChanges(d.changes), Notes: d.fileNotes, Files: d.countFiles(d.tree), Was: d.countFiles(d.previous.Tree)}
	must(c.t, d.compose(ctx, ""))
	next, err := d.finish(ctx)
	must(c.t, err)
	for name, text := range d.control {
		data, err := text.bytes(ctx)
		must(c.t, err)
		o.Control[name] = string(data)
	}
	view, err := next.Archive()
	must(c.t, err)
	sums, err := digest.Read(ctx, view.Open(ctx), digest.SHA256)
	must(c.t, err)
	o.Archive = sums.SHA256
	o.Inventory, err = s.folder.Inventory(ctx, c.home.DB)
	must(c.t, err)
	maps.DeleteFunc(o.Inventory, func(path string, _ home.FileRecord) bool { return !d.aside.Has(path) })
	maps.Copy(o.Inventory, d.inventory)
	return o, len(d.aside.Files())
}

func TestSettingFilesAsideChangesNoRelease(t *testing.T) {
	for seed := range uint64(3) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			c := newCurator(t, seed)
			for round := range 8 {
				_, err := c.Publish(t.Context(), c.dir, Options{Confirmed: true})
				must(t, err)
				for range 4 {
					c.change()
				}
				now := time.Now().UTC().Truncate(time.Second)
				want, _ := c.draftAt(now, false)
				got, aside := c.draftAt(now, true)
				if aside == 0 || !reflect.DeepEqual(got, want) {
					t.Fatalf("in round %d, with %d files aside:\n got %+v\nwant %+v", round, aside, got, want)
				}
			}
		})
	}
}

func TestScanningWhatStirredMissesNothing(t *testing.T) {
	t.Parallel()
	c := newCurator(t, 7)
	_, err := c.Publish(t.Context(), c.dir, Options{})
	must(t, err)
	var latest atomic.Pointer[workdir.Burst]
	ctx, stop := context.WithCancel(t.Context())
	var watching sync.WaitGroup
	defer watching.Wait()
	defer stop()
	watching.Go(func() {
		workdir.Watcher{Dir: c.dir, Settle: 20 * time.Millisecond, Log: c.home.Log, Changed: latest.Store}.Run(ctx)
	})
	var last LastLook
	partial := 0
	for round := range 12 {
		// Events come in order, so once the watcher knows of the marker it knows of all.
		marker := fmt.Sprint("marker", round)
		c.write(marker)
		for heard, deadline := false, time.Now().Add(time.Minute); !heard; time.Sleep(10 * time.Millisecond) {
			names, complete := latest.Load().StirredSince(last.burst)
			if heard = slices.Contains(names, fsx.Join(c.dir, marker)) || (!complete && latest.Load() != nil); time.Now().After(deadline) {
				t.Fatal("the watcher has not heard of", marker)
			}
		}
		burst := latest.Load().Again()
		got, want := c.lookWith(burst, &last), c.lookWith(burst, nil)
		if got.scope != nil {
			partial++
		}
		if !reflect.DeepEqual(got.items, want.items) || !reflect.DeepEqual(got.known, want.known) || !reflect.DeepEqual(got.notes, want.notes) {
			t.Fatalf("in round %d:\n got %v\nwant %v", round, got.items, want.items)
		}
		_, err := c.Publish(ctx, c.dir, Options{Confirmed: true, Unattended: true, Patient: true, Burst: burst, LastLook: &last})
		must(t, err)
		burst.Taken()
		for range 3 {
			c.change()
		}
	}
	if partial == 0 {
		t.Error("every scan was a whole one")
	}
}

func (c *curator) lookWith(burst *workdir.Burst, last *LastLook) *look {
	candidate, err := c.identify(c.t.Context(), c.dir, Options{})
	must(c.t, err)
	s, err := c.begin(c.t.Context(), candidate, Options{Burst: burst, LastLook: last})
	must(c.t, err)
	defer s.out.End()
	l, err := s.look(c.t.Context())
	must(c.t, err)
	l.narrow(release.Aside{})
	return l
}
