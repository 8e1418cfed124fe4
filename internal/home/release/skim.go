package release

import (
	"cmp"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"iter"
	"slices"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/data/store"
)

// A Visitor reads a tree's entries as they pass, in the order of their paths. A file without metadata has only
// its path, size, SHA-256, time and mode. Of head, only what stands before the entries may be used.
//
// Nothing is verified until Skim returns, so a Visitor must not act on what it sees. It is
// called again, to start afresh, if the tree turns out not to be laid out as colz writes it.
type Visitor func(head *Release, entries iter.Seq[colz.Entry]) error

// Visit shows visit a tree that is held.
func (r *Release) Visit(visit Visitor) error { return visit(r, slices.Values(r.Tree.Entries)) }

// Skim is Open without holding the tree. The result lists the control files, and may lack any other entry.
func Skim(ctx context.Context, signed *Signed, reader store.Reader, visit Visitor) (*Release, error) {
	snapshot, err := openSnapshot(ctx, signed, reader)
	if err != nil {
		return nil, err
	}
	r, err := skimTree(ctx, signed, snapshot, visit)
	if errors.Is(err, colz.ErrNotLines) {
		if r, err = openTree(ctx, signed, snapshot); err == nil {
			err = r.Visit(visit)
		}
	}
	return r, err
}

func skimTree(ctx context.Context, signed *Signed, snapshot *store.Snapshot, visit Visitor) (*Release, error) {
	text, err := snapshot.OpenStream(ctx, snapshot.TreeHash(), colz.MaxTreeSize)
	if err != nil {
		return nil, fmt.Errorf("read %s: %w", colz.TreeName, err)
	}
	lines, err := colz.ScanTree(text)
	if err != nil {
		return nil, fmt.Errorf("read %s: %w", colz.TreeName, err)
	}
	s := &skimmer{lines: lines}
	r := New(signed, nil, lines.Head, snapshot)
	if err := visit(r, s.entries); err != nil {
		return nil, err
	}
	s.entries(func(colz.Entry) bool { return true }) // the hashes need what the visitor has left
	if err := cmp.Or(s.err, lines.Err()); err != nil {
		return nil, fmt.Errorf("read %s: %w", colz.TreeName, err)
	}
	if s.unhashed || s.root.Sum() != signed.TreeHash {
		return nil, fmt.Errorf("%s %w", colz.TreeName, ErrMismatch)
	}
	r.Tree.Entries = s.control
	return r, r.readManifest(ctx)
}

type skimmer struct {
	lines   *colz.TreeScanner
	root    colz.RootHasher
	control []colz.Entry
	// unhashed says that a file has no SHA-256.
	unhashed bool
	err      error
}

func (s *skimmer) entries(yield func(colz.Entry) bool) {
	var digest []byte
	for s.err == nil && s.lines.Scan() {
		var entry colz.Entry
		if entry, s.err = s.entry(); s.err != nil {
			return
		}
		if entry.Type == colz.TypeFile {
			digest = append(digest[:0], entry.Hashes.SHA256...)
			s.root.Add(entry.Path, digest)
			s.unhashed = s.unhashed || len(digest) == 0
		}
		if colz.IsControl(entry.Path) {
			s.control = append(s.control, entry)
		}
		if !yield(entry) {
			return
		}
	}
}

func (s *skimmer) entry() (colz.Entry, error) {
	if file, usual := s.lines.File(); usual && len(file.Rest) == 0 {
		if path := string(s.lines.Path()); colz.CheckPath(path) == nil {
			var digest [2 * len(file.SHA256)]byte
			hex.Encode(digest[:], file.SHA256[:])
			return colz.Entry{
				Type: colz.TypeFile, Path: path, Size: file.Size, Hashes: colz.Hashes{SHA256: string(digest[:])},
				Modified: file.Modified, Executable: file.Executable,
			}, nil
		}
	}
	return s.lines.Entry()
}

// With returns the version with one more entry that a Visitor has seen, so that its file can be opened.
func (r *Release) With(entry colz.Entry) *Release {
	at, listed := r.Tree.Search(entry.Path)
	if listed {
		return r
	}
	wider, tree := *r, *r.Tree
	tree.Entries, wider.Tree = slices.Insert(slices.Clone(tree.Entries), at, entry), &tree
	return &wider
}
