package colz

import (
	"cmp"
	"path"
	"slices"
)

// ChangeKind says what happened to an entry between two trees.
type ChangeKind string

// The kinds of changes.
const (
	Added     ChangeKind = "added"
	Updated   ChangeKind = "updated" // content, executable bit, or the collection referred to
	Removed   ChangeKind = "removed"
	Renamed   ChangeKind = "renamed"   // same content; all else may differ too
	Described ChangeKind = "described" // only metadata or unknown keys
)

// Change is one difference between two trees.
type Change struct {
	Kind  ChangeKind
	Entry Entry // in the next tree; if Removed, the same as Old
	Old   Entry // in the old tree; zero if Added
}

// Diff returns the changes that lead from old, which may be nil, to next,
// sorted by Entry.Path. It covers entries of every type, but no control files.
// Dates and authors alone make no change. An entry that changes its type is
// Removed, then Added.
func Diff(old, next *Tree) []Change {
	refs := DiffRefs(old, next)
	changes := slices.Grow([]Change(nil), len(refs))
	for _, ref := range refs {
		changes = append(changes, Change{ref.Kind, *ref.Entry, *ref.Old})
	}
	return changes
}

// A ChangeRef is a Change that points at the trees' entries, and so takes a tenth of the
// room. It holds until those are reordered. Neither pointer is nil.
type ChangeRef struct {
	Kind       ChangeKind
	Entry, Old *Entry
}

// DiffRefs is Diff without copies.
func DiffRefs(old, next *Tree) []ChangeRef {
	before, after, none := old.sorted(), next.sorted(), new(Entry)
	changes := slices.Grow([]ChangeRef(nil), max(0, len(after)-len(before)))
	record := func(kind ChangeKind, entry, was *Entry) {
		if kind != "" && !IsControl(entry.Path) {
			changes = append(changes, ChangeRef{Kind: kind, Entry: entry, Old: was})
		}
	}
	for len(before) > 0 || len(after) > 0 {
		switch {
		case len(before) == 0 || len(after) > 0 && after[0].Path < before[0].Path:
			record(Added, &after[0], none)
			after = after[1:]
		case len(after) == 0 || before[0].Path != after[0].Path || before[0].Type != after[0].Type:
			record(Removed, &before[0], &before[0])
			before = before[1:]
		default:
			record(changeInPlace(&before[0], &after[0]), &after[0], &before[0])
			before, after = before[1:], after[1:]
		}
	}
	changes = pairRenames(changes, path.Base)
	return pairRenames(changes, func(string) string { return "" })
}

// changeInPlace returns "" if nothing changed.
func changeInPlace(old, next *Entry) ChangeKind {
	switch {
	case old.Type == TypeFile && !sameContent(old, next), old.Executable != next.Executable,
		old.CollectionID != next.CollectionID, old.Address != next.Address:
		return Updated
	case old.unknown != next.unknown, !old.Metadata.Equal(next.Metadata):
		return Described
	}
	return ""
}

// sameContent trusts SHA-1 only where one of the trees offers nothing better.
func sameContent(a, b *Entry) bool {
	if a.Hashes.SHA256 != "" && b.Hashes.SHA256 != "" {
		return a.Size == b.Size && a.Hashes.SHA256 == b.Hashes.SHA256
	}
	return a.Size == b.Size && cmp.Or(a.Hashes.SHA1, a.Hashes.SHA256) == cmp.Or(b.Hashes.SHA1, b.Hashes.SHA256)
}

// pairRenames merges each removed file with an added one that has the same
// content and the same trait of its path, in the order of their paths.
func pairRenames(changes []ChangeRef, trait func(path string) string) []ChangeRef {
	type key struct{ sha256, trait string }
	keyOf := func(c *ChangeRef, kind ChangeKind) (key, bool) {
		if c.Kind != kind || c.Entry.Type != TypeFile || c.Entry.Hashes.SHA256 == "" {
			return key{}, false
		}
		return key{c.Entry.Hashes.SHA256, trait(c.Entry.Path)}, true
	}
	removed := map[key][]*ChangeRef{}
	for i := range changes {
		if k, ok := keyOf(&changes[i], Removed); ok {
			removed[k] = append(removed[k], &changes[i])
		}
	}
	if len(removed) == 0 {
		return changes
	}
	for i := range changes {
		if k, ok := keyOf(&changes[i], Added); ok && len(removed[k]) > 0 {
			source := removed[k][0]
			removed[k] = removed[k][1:]
			changes[i].Kind, changes[i].Old = Renamed, source.Old
			source.Kind = ""
		}
	}
	return slices.DeleteFunc(changes, func(c ChangeRef) bool { return c.Kind == "" })
}
