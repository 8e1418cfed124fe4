package publish

import (
	"errors"
	"strings"
	"testing"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/data/chunk"
	"github.com/colz-sync/colz/internal/home"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// treeOf lists files. A name that ends in "/" is a folder, in "@" a nested collection, and in "&" a reference.
func treeOf(names string) *colz.Tree {
	tree := &colz.Tree{}
	for name := range strings.FieldsSeq(names) {
		entry := colz.Entry{Type: colz.TypeCollection, Path: name[:len(name)-1]}
		switch name[len(name)-1] {
		case '/':
			entry.Type = colz.TypeDirectory
		case '@':
		case '&':
			entry.Address = "naddr1"
		default:
			// The hash is the name's, so "a" and "A" are one file, renamed.
			entry = colz.Entry{Type: colz.TypeFile, Path: name, Size: 1, Hashes: colz.Hashes{SHA256: chunk.SumOf([]byte(strings.ToLower(name))).String()}}
		}
		tree.Entries = append(tree.Entries, entry)
	}
	tree.Sort()
	return tree
}

// wantHold fails unless err is a hold that says reason, or nil for an empty reason.
func wantHold(t *testing.T, err error, reason string) {
	t.Helper()
	held, _ := errors.AsType[*home.HeldError](err)
	if reason == "" && err != nil || reason != "" && (held == nil || !strings.Contains(held.Reason, reason)) {
		t.Errorf("got %v, want the hold %q", err, reason)
	}
}

func holdOf(d *draft) error {
	if held := d.hold(0); held != nil {
		return held
	}
	return nil
}

func TestRemovingMostFilesIsHeld(t *testing.T) {
	for _, c := range []struct{ name, released, packed, next, hold string }{
		{name: "nothing removed", released: "a", next: "a b"},
		{name: "empty before and after"},
		{name: "four of five is too few", released: "a b c d e", next: "a"},
		{name: "five of six", released: "a b c d e f", next: "a", hold: "remove 5 of 6 files"},
		{name: "exactly half", released: "a b c d e f g h i j", next: "a b c d e"},
		{name: "just over half", released: "a b c d e f g h i", next: "a b c d", hold: "remove 5 of 9 files"},
		{name: "the only file", released: "a", hold: "remove 1 of 1 file "},
		{name: "replaced by others", released: "a b c d e", next: "v w x y z", hold: "remove 5 of 5 files"},
		{name: "renamed", released: "a b c d e", next: "A B C D E"},
		{name: "folders do not count", released: "a b/ c/ d/ e/ f/", next: "a"},
		{name: "moved into a nested collection", released: "n/ n/a n/b n/c n/d n/e", next: "n@"},
		{name: "replaced by a reference", released: "n/ n/a n/b n/c n/d n/e", next: "n&", hold: "remove 5 of 5 files"},
		{name: "removed by an earlier pack", released: "a b c d e f", packed: "a", next: "a", hold: "remove 5 of 6 files"},
		{name: "added and removed since the release", released: "a", packed: "a b c d e f", next: "a"},
		{name: "nested collection emptied", released: "a n@", next: "a n/", hold: "nested collection n is now an empty folder"},
		{name: "nested collection dissolved", released: "a n@", next: "a n/ n/b"},
		{name: "nested collection removed", released: "a n@", next: "a"},
		{name: "reference emptied", released: "a n&", next: "a n/"},
	} {
		t.Run(c.name, func(t *testing.T) {
			previous := releaseOf(t, public())
			previous.Tree = treeOf(c.released)
			d := &draft{previous: previous, manifest: public(), baseline: previous.Tree, tree: treeOf(c.next)}
			if c.packed != "" {
				d.baseline = treeOf(c.packed)
			}
			d.diff()
			wantHold(t, holdOf(d), c.hold)
		})
	}
}
