package publish

import (
	"math"
	"runtime"
	"testing"
	"time"

	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/home"
)

func TestOnlyAFineStampStandsForContent(t *testing.T) {
	for at, want := range map[int64]bool{1_700_000_000_123_456_700: true, 1_700_000_000_120_000_000: false, 1_700_000_000_000_000_000: false} {
		stamp := fsx.Stamp{Size: 1, ModTime: at, ChangeTime: at, Inode: 7}
		if runtime.GOOS == "windows" {
			stamp.Inode = at
		}
		if got := new(look).unchanged(fsx.Item{Path: "a", Stamp: stamp}, home.FileRecord{Stamp: stamp}); got != want {
			t.Errorf("a stamp of %d is believed: %v", at, got)
		}
	}
}

func TestNoInodeTellsMovedFilesApart(t *testing.T) {
	stamp := func(inode int64) fsx.Stamp { return fsx.Stamp{Size: 1, ModTime: 5, ChangeTime: 5, Inode: inode} }
	l := &look{
		items: []fsx.Item{{Path: "stays"}},
		known: home.Inventory{"a/cover": {Stamp: stamp(1)}, "b/cover": {Stamp: stamp(2)}, "a/book": {Stamp: stamp(3)}, "stays": {Stamp: stamp(4)}},
	}
	for path, want := range map[string]string{"new/book": "a/book", "new/cover": "", "new/stays": "", "new/other": ""} {
		if got := l.vanished()[traitsOf(path, stamp(1))]; got != want {
			t.Errorf("%s is taken for %q, want %q", path, got, want)
		}
	}
}

func TestFarTimesDoNotWrap(t *testing.T) {
	for year, want := range map[int]int{1601: 1677, 1850: 1850, 2446: 2262, math.MaxInt32: 2262} {
		listed := listedTime(time.Date(year, 5, 1, 0, 0, 0, 0, time.UTC))
		if got := time.Unix(0, listed.UnixNano()).UTC().Year(); got != want {
			t.Errorf("%d arrives as %d, want %d", year, got, want)
		}
	}
}

func TestTemporaryNames(t *testing.T) {
	for name, want := range map[string]bool{
		"a/.film.mkv.x7Kq2P": true, "sedAb3xQz": true, ".goutputstream-1A2B3C": true, "a/.~tmp~/b": true, "a.docx.crswap": true,
		".env.sample": false, ".notes.Backup": false, ".notes.draft2": false, "sediments": false, "film.x7Kq2P": false, "kept.tmp": false,
	} {
		if got := (writers{}).isTemporary(name); got != want {
			t.Errorf("%s is temporary: %v", name, got)
		}
	}
}

func TestADriveThatIsAwayIsHeld(t *testing.T) {
	h, err := home.Open(t.Context(), home.Options{Dir: t.TempDir()})
	must(t, err)
	defer h.Close()
	screen, err := h.NewScreen(t.TempDir(), nil)
	must(t, err)
	const released = "a b c films/ films/one films/two"
	for _, c := range []struct {
		name, next, hold string
		mounted          []string
	}{
		{name: "unplugged", next: "a b c films/", hold: "the drive at films"},
		{name: "gone with its mount point", next: "a b c", hold: "the drive at films"},
		{name: "another in its place", next: "a b c films/ films/other", mounted: []string{"films"}, hold: "the drive at films"},
		{name: "one file deleted", next: "a b c films/ films/one", mounted: []string{"films"}},
	} {
		t.Run(c.name, func(t *testing.T) {
			previous := releaseOf(t, public())
			previous.Tree = treeOf(released)
			d := &draft{previous: previous, baseline: previous.Tree, tree: treeOf(c.next)}
			d.diff()
			var err error
			if held := d.holdAbsent(&look{past: past{Drives: []string{"films"}}, drives: c.mounted, screen: screen}); held != nil {
				err = held
			}
			wantHold(t, err, c.hold)
		})
	}
}
