package store

import (
	"context"
	"fmt"
	"iter"
	"maps"
	"slices"

	"github.com/colz-sync/colz/internal/data/chunk"
)

// maxListSize bounds an index in memory; it has room for about six million chunks.
const maxListSize = 256 << 20

// A Snapshot is one version's index. It is safe for concurrent use.
type Snapshot struct {
	// Root is the name of the root blob.
	Root string

	reader    Reader
	root      root
	rootBytes []byte
	packs     map[uint32]Pack
	index     fileIndex
	// listChunks holds the chunks of the index and the pack table, at every level.
	listChunks []Ref
}

// A Reader says where a snapshot's chunks come from.
type Reader struct {
	Source Source
	Keys   *Keys
	// Cache, if set, is asked before Source and keeps the metadata that is read.
	Cache *MetadataCache
}

// Open reads the version whose root blob has the given name. Everything is
// verified against that name.
func (r Reader) Open(ctx context.Context, rootName string) (*Snapshot, error) {
	s, err := r.openRoot(ctx, rootName)
	if err != nil {
		return nil, err
	}
	if err := s.readTable(ctx); err != nil {
		return nil, err
	}
	index, err := s.readList(ctx, s.root.index)
	if err != nil {
		return nil, fmt.Errorf("read the version's index: %w", err)
	}
	if s.index, err = readIndex(index, r.Keys); err != nil {
		return nil, err
	}
	return s, nil
}

func (r Reader) openRoot(ctx context.Context, name string) (s *Snapshot, err error) {
	s = &Snapshot{Root: name, reader: r, packs: map[uint32]Pack{}}
	if s.rootBytes, err = r.readRoot(ctx, name); err != nil {
		return nil, fmt.Errorf("read the version's root: %w", err)
	}
	s.root, err = decodeRoot(s.rootBytes, s.packs)
	return s, err
}

func (s *Snapshot) readTable(ctx context.Context) error {
	table, err := s.readList(ctx, s.root.table)
	if err != nil {
		return fmt.Errorf("read the version's pack table: %w", err)
	}
	return decodePacks(table, s.packs)
}

func (r Reader) readRoot(ctx context.Context, name string) ([]byte, error) {
	if plain, found := r.Cache.root(name); found {
		return plain, nil
	}
	sealed, err := r.Source.Blob(ctx, name, maxRootSize)
	if err != nil {
		return nil, err
	}
	return r.Keys.Open(sealed, []byte(rootMagic))
}

func (s *Snapshot) readList(ctx context.Context, l list) ([]byte, error) {
	for refs, depth := l.refs, l.depth; ; depth-- {
		s.listChunks = append(s.listChunks, refs...)
		data, err := s.readAll(ctx, refs, maxListSize)
		if err != nil || depth == 0 {
			return data, err
		}
		if refs, err = decodeRefs(data); err != nil {
			return nil, err
		}
	}
}

// Sequence is the version's place in the collection's history.
func (s *Snapshot) Sequence() int64 { return s.root.sequence }

// TreeHash is the SHA-256 of the version's tree.json.
func (s *Snapshot) TreeHash() chunk.Sum { return s.root.tree }

// Keys is nil unless the collection is private.
func (s *Snapshot) Keys() *Keys { return s.reader.Keys }

// File finds content by its SHA-256.
func (s *Snapshot) File(hash chunk.Sum) (File, bool) { return s.index.file(hash) }

// Has is File for a caller that needs no chunks.
func (s *Snapshot) Has(hash chunk.Sum) bool { return s.index.has(hash) }

// Len counts the version's contents.
func (s *Snapshot) Len() int { return s.index.byHash.count }

// Files yields the version's contents in order of first appearance.
func (s *Snapshot) Files() iter.Seq[File] { return s.index.files }

// Packs lists, by number, every pack that the version needs.
func (s *Snapshot) Packs() []Pack {
	packs := make([]Pack, 0, len(s.packs))
	for _, number := range slices.Sorted(maps.Keys(s.packs)) {
		packs = append(packs, s.packs[number])
	}
	return packs
}

// allChunks yields every chunk that the version needs, some more than once.
func (s *Snapshot) allChunks() iter.Seq[Ref] {
	return func(yield func(Ref) bool) {
		for file := range s.Files() {
			for _, ref := range file.Chunks {
				if !yield(ref) {
					return
				}
			}
		}
		for _, ref := range slices.Concat(s.listChunks, s.root.previous.refs) {
			if !yield(ref) {
				return
			}
		}
	}
}

// maxAnnouncementSize is far above what an announcement may have.
const maxAnnouncementSize = 64 << 10

// Previous returns the signed announcement of the version before, or nothing for the first.
func (s *Snapshot) Previous(ctx context.Context) ([]byte, error) {
	return s.readAll(ctx, s.root.previous.refs, maxAnnouncementSize)
}

// Previous returns the signed announcement that a root names as the version
// before, or nothing for the first. Unlike Open, it reads no index.
func (r Reader) Previous(ctx context.Context, rootName string) ([]byte, error) {
	s, err := r.openRoot(ctx, rootName)
	if err != nil {
		return nil, err
	}
	tabled := slices.ContainsFunc(s.root.previous.refs, func(ref Ref) bool {
		_, inRoot := s.packs[ref.Pack]
		return !inRoot
	})
	if tabled {
		if err := s.readTable(ctx); err != nil {
			return nil, err
		}
	}
	return s.Previous(ctx)
}
