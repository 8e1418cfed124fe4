package publish

import (
	"fmt"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/plaintext"
	"github.com/colz-sync/colz/internal/home"
)

// holdFrom is the fewest removals that hold a release, unless it removes every file.
const holdFrom = 5

// hold returns why a release looks like an accident, or nil. peak is how many files there were before a run of removals.
func (d *draft) hold(peak int) *home.HeldError {
	if d.previous == nil {
		return nil
	}
	if held := d.holdEmptiedNested(); held != nil {
		return held
	}
	before, after, removed := d.countFiles(d.previous.Tree), d.countFiles(d.tree), len(d.removals())
	wayOut := "if that is meant, publish again with --yes; if not, `colz verify --repair DIR` brings them back"
	if d.inPlaceFrom > 0 {
		wayOut += " (large files only if another host has them, since they are kept in place)"
	}
	switch {
	case removed == 0:
	case after == 0 || (removed >= holdFrom && 2*removed > before):
		return &home.HeldError{Reason: fmt.Sprintf("this release would remove %d of %s from every subscriber, so it is held; %s", removed, plaintext.Count(before, "file"), wayOut)}
	case peak-before+removed >= holdFrom && 2*(peak-before+removed) > peak && 2*after < peak:
		return &home.HeldError{Reason: fmt.Sprintf("with the releases just before it, this one would remove %d of %s from every subscriber, so it is held; %s, "+
			"and `colz revert DIR VERSION`, with a version from `colz log DIR`, those that have gone already", peak-before+removed, plaintext.Count(peak, "file"), wayOut)}
	}
	return nil
}

// countFiles counts those of the draft's tree or the released one.
func (d *draft) countFiles(tree *colz.Tree) int {
	count := len(d.aside.Files())
	for range tree.Files() {
		count++
	}
	return count
}

// removals lists the files that subscribers would lose.
func (d *draft) removals() (paths []string) {
	changes := d.changes
	if d.baseline != d.previous.Tree {
		changes = colz.DiffRefs(d.previous.Tree, d.tree) // subscribers never had what was packed since
	}
	for _, change := range changes {
		if change.Kind == colz.Removed && change.Entry.Type == colz.TypeFile && !insideNested(d.tree, change.Entry.Path) {
			paths = append(paths, change.Entry.Path)
		}
	}
	return paths
}

// holdEmptiedNested keeps a nested collection that is not mounted, or not recovered, from going out as an empty folder.
func (d *draft) holdEmptiedNested() *home.HeldError {
	for _, was := range d.previous.Tree.Entries {
		if was.Type != colz.TypeCollection || was.Address != "" {
			continue
		}
		if now, _ := d.tree.Find(was.Path); now.Type == colz.TypeDirectory && fits(d.tree, was.Path) {
			return &home.HeldError{Reason: fmt.Sprintf("the nested collection %s is now an empty folder, and this release would remove its files from every subscriber, so it is held; "+
				"if that is meant, publish again with --yes; if not, plug in its drive, or bring it back with `colz recover`", was.Path)}
		}
	}
	return nil
}
