package store

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/data/chunk"
)

// A MetadataCache holds a version's metadata in plain form, so that a subscriber fetches only what the
// next version changes. What its file has is read from there as it is needed. A nil *MetadataCache holds nothing.
type MetadataCache struct {
	mu     sync.RWMutex
	roots  map[string][]byte
	chunks map[chunk.Sum][]byte

	path string
	// filed says where the file has each chunk, and end where its sound records end.
	filed map[chunk.Sum]extent
	end   int64
	// owned says that nothing else writes to the file.
	owned bool
}

// NewMetadataCache returns an empty cache.
func NewMetadataCache() *MetadataCache {
	return &MetadataCache{roots: map[string][]byte{}, chunks: map[chunk.Sum][]byte{}, filed: map[chunk.Sum]extent{}}
}

// Own is Load for the one writer of path. Prefetch and SaveCache then add to that file.
func (m *MetadataCache) Own(path string) (rootName string) {
	m.owned = true
	return m.Load(path)
}

// HasRoot reports whether a version's root is in the cache.
func (m *MetadataCache) HasRoot(name string) bool {
	_, found := m.root(name)
	return found
}

func (m *MetadataCache) root(name string) ([]byte, bool) {
	if m == nil {
		return nil, false
	}
	m.mu.RLock()
	defer m.mu.RUnlock()
	plain, found := m.roots[name]
	return plain, found
}

// find returns a chunk that is in memory, or else its place in the file.
func (m *MetadataCache) find(ref Ref) (plain []byte, at extent, found bool) {
	if m == nil {
		return nil, at, false
	}
	m.mu.RLock()
	defer m.mu.RUnlock()
	if plain, found = m.chunks[ref.ID]; found {
		return plain, at, len(plain) == int(ref.Size)
	}
	at, found = m.filed[ref.ID]
	return nil, at, found && at.size == ref.Size
}

func (m *MetadataCache) chunk(ref Ref) ([]byte, bool) {
	reader := cacheReader{cache: m}
	defer reader.close()
	return reader.chunk(ref)
}

// keep remembers verified chunks that lie in a row in data.
func (m *MetadataCache) keep(refs []Ref, data []byte) {
	if m == nil {
		return
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, ref := range refs {
		if _, filed := m.filed[ref.ID]; !filed {
			m.chunks[ref.ID] = data[:ref.Size:ref.Size]
		}
		data = data[ref.Size:]
	}
}

// IsCached reports whether reading a chunk would cost no request.
func (s *Snapshot) IsCached(ref Ref) bool {
	_, _, held := s.reader.Cache.find(ref)
	return held
}

// Prefetch gets several files into the cache with one round of requests. An owned cache
// puts them into its file with the root and index, from which an interrupted sync goes on.
func (s *Snapshot) Prefetch(ctx context.Context, hashes []chunk.Sum, maxSize int64) error {
	if s.reader.Cache == nil {
		return nil
	}
	for _, hash := range hashes {
		if file, _ := s.File(hash); file.Size() > maxSize {
			return fmt.Errorf("a control file has %d bytes, and the limit is %d", file.Size(), maxSize)
		}
	}
	out := s.reader.Cache.extend()
	defer out.close() // what the file does not take stays in memory
	return s.writeMetadata(ctx, out, s.metadataChunks(hashes), arrivingRoot)
}

// writeMetadata gives out the chunks that its file lacks, and then the root.
func (s *Snapshot) writeMetadata(ctx context.Context, out *cacheWriter, refs []Ref, kind recordKind) error {
	refs = slices.DeleteFunc(refs, out.has)
	err := allOrError(s.Read(ctx, refs, func(i int, plain []byte) error {
		out.addChunk(refs[i], plain)
		return nil
	}))
	if err == nil {
		out.addRoot(kind, s.Root, s.rootBytes)
	}
	return err
}

// A file is written anew once more than one part in this many is of older versions.
const staleShare = 16

// SaveCache makes path the cache of this version: its root and index, and the given files.
func (s *Snapshot) SaveCache(ctx context.Context, path string, files []chunk.Sum) error {
	refs := s.metadataChunks(files)
	size := int64(len(cacheMagic) + 3*(recordOverhead+len(s.rootBytes)))
	for _, ref := range refs {
		size += int64(ref.Size) + recordOverhead
	}
	if m := s.reader.Cache; m != nil && m.owned && m.path == path && m.end <= size+size/staleShare {
		out := m.extend()
		return errors.Join(s.writeMetadata(ctx, out, refs, heldRoot), out.close())
	}
	return fsx.WriteStream(path, 0o600, func(file io.Writer) error {
		out := &cacheWriter{cache: NewMetadataCache(), file: file}
		out.write([]byte(cacheMagic))
		return errors.Join(s.writeMetadata(ctx, out, refs, heldRoot), out.err)
	})
}

// metadataChunks lists the chunks of the index, the pack table and the given files.
func (s *Snapshot) metadataChunks(files []chunk.Sum) []Ref {
	refs := append([]Ref(nil), s.listChunks...)
	for _, hash := range files {
		file, _ := s.File(hash)
		refs = append(refs, file.Chunks...)
	}
	return refs
}
