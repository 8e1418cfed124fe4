package store

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/colz-sync/colz/internal/data/chunk"
)

func noise(seed byte, size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(data)
	return data
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// A history writes versions whose first content stands for tree.json.
type history struct {
	dir      BlobDir
	keys     *Keys
	snapshot *Snapshot
	contents [][]byte
	step     string
	added    int64
}

func (h *history) write(t testing.TB, contents [][]byte, edits ...Edit) {
	t.Helper()
	w := NewWriter(WriterOptions{Dir: h.dir, Keys: h.keys, Level: chunk.DefaultLevel, Previous: h.snapshot})
	version := Version{Sequence: 1, Tree: chunk.SumOf(contents[0])}
	if h.snapshot != nil {
		version.Sequence, version.Previous = h.snapshot.Sequence()+1, []byte("the announcement of "+h.snapshot.Root)
	}
	for _, content := range contents {
		if !w.Has(chunk.SumOf(content)) {
			must(w.Add(t.Context(), bytes.NewReader(content), AddOptions{Profile: chunk.ForSize(int64(len(content)))}))
		}
		version.Files = append(version.Files, chunk.SumOf(content))
	}
	next := must(w.Finish(t.Context(), version))
	if h.snapshot != nil {
		h.step = must(w.WriteStep(t.Context(), next, Step{OldControl: []chunk.Sum{h.snapshot.TreeHash()}, NewControl: []chunk.Sum{version.Tree}, Edited: edits}))
	}
	h.snapshot, h.contents, h.added = next, contents, w.Added()
}

func (h *history) requireReadable(t *testing.T, reader Reader) *Snapshot {
	t.Helper()
	s, err := reader.Open(t.Context(), h.snapshot.Root)
	if err != nil {
		t.Fatal(err)
	}
	for i, content := range h.contents {
		if got, err := s.ReadFile(t.Context(), chunk.SumOf(content), int64(len(content))); err != nil || !bytes.Equal(got, content) {
			t.Fatalf("version %d, content %d: %v", s.Sequence(), i, err)
		}
	}
	return s
}

func manyFiles(count int) (contents [][]byte) {
	for i := range count {
		contents = append(contents, bytes.Repeat(fmt.Appendf(nil, "file %d\n", i), i%40))
	}
	return contents
}

func eachKind(t *testing.T, test func(*testing.T, *history)) {
	for name, keys := range map[string]*Keys{"public": nil, "private": {Naming: Key{1}, Epochs: []Key{{2}, {3}}}} {
		t.Run(name, func(t *testing.T) { test(t, &history{dir: BlobDir(t.TempDir()), keys: keys}) })
	}
}

func TestEveryVersionReadsFromExactlyItsOwnPacks(t *testing.T) {
	eachKind(t, func(t *testing.T, h *history) {
		random := rand.New(rand.NewPCG(1, 2))
		contents := append(manyFiles(1500), noise(1, MaxPackSize+100_000))
		for version := range 8 {
			contents[0] = fmt.Appendf(nil, "tree %d", version)
			h.write(t, slices.Clone(contents))
			alone := BlobDir(t.TempDir())
			names := []string{h.snapshot.Root}
			for _, pack := range h.snapshot.Packs() {
				names = append(names, pack.Hash.String())
			}
			for _, name := range names {
				if err := os.Link(filepath.Join(string(h.dir), name), filepath.Join(string(alone), name)); err != nil {
					t.Fatal(err)
				}
			}
			read := h.requireReadable(t, Reader{Source: Local(alone), Keys: h.keys})
			if previous := must(read.Previous(t.Context())); bytes.HasPrefix(previous, []byte("the announcement")) != (version > 0) {
				t.Fatalf("version %d leads to %q", version, previous)
			}
			if read.root.index.depth == 0 {
				t.Fatal("the index is too small to have levels")
			}
			if version > 0 && h.added > 60_000 {
				t.Fatalf("a small change stored %d bytes", h.added)
			}
			// The next writer starts from what was read, as in another process.
			h.snapshot = must(Reader{Source: Local(h.dir), Keys: h.keys}.Open(t.Context(), read.Root))
			contents[1+random.IntN(1000)] = noise(byte(10+version), 5000)
			if version == 1 {
				contents = contents[:len(contents)-1]
			}
		}
		for _, pack := range h.snapshot.Packs() {
			if pack.Size > 1<<20 && pack.Number > 0 {
				t.Errorf("pack %d is still listed, though only a removed file needed it", pack.Number)
			}
		}
	})
}

// counted counts the requests and bytes that a source is asked for.
type counted struct {
	Source
	requests, bytes atomic.Int64
}

func (c *counted) Blob(ctx context.Context, name string, maxSize int64) ([]byte, error) {
	data, err := c.Source.Blob(ctx, name, maxSize)
	c.requests.Add(1)
	c.bytes.Add(int64(len(data)))
	return data, err
}

func (c *counted) Pieces(ctx context.Context, pieces []Piece, deliver func(int, []byte) error) (map[int]error, error) {
	c.requests.Add(1)
	for _, piece := range pieces {
		c.bytes.Add(int64(piece.Length))
	}
	return c.Source.Pieces(ctx, pieces, deliver)
}

func TestAStepSuppliesASmallEditInOneRequest(t *testing.T) {
	eachKind(t, func(t *testing.T, h *history) {
		film := noise(2, 2<<20)
		edited := slices.Concat(film[:1<<20], []byte("inserted"), film[1<<20:])
		h.write(t, append([][]byte{noise(3, 50_000), film}, manyFiles(500)...))
		cachePath := filepath.Join(t.TempDir(), "cache")
		if err := h.snapshot.SaveCache(t.Context(), cachePath, []chunk.Sum{h.snapshot.TreeHash()}); err != nil {
			t.Fatal(err)
		}
		h.write(t, append([][]byte{append(noise(3, 50_000), '!'), edited}, manyFiles(500)...), Edit{chunk.SumOf(film), chunk.SumOf(edited)})

		for name, held := range map[string][]byte{"intact": film, "edited by the subscriber": make([]byte, len(film))} {
			source := &counted{Source: Local(h.dir)}
			reader := Reader{Source: source, Keys: h.keys, Cache: NewMetadataCache()}
			old := must(reader.Open(t.Context(), reader.Cache.Load(cachePath)))
			err := reader.ApplyStep(t.Context(), old, h.step, h.snapshot.Root, func(_ File, offset int64, ref Ref) ([]byte, bool) {
				return held[offset:][:ref.Size], true
			})
			if err != nil {
				t.Fatal(err)
			}
			next := must(reader.Open(t.Context(), h.snapshot.Root))
			must(next.ReadFile(t.Context(), next.TreeHash(), 1<<20))
			if source.requests.Load() != 1 || source.bytes.Load() > 2000 {
				t.Errorf("%s: the metadata took %d requests and %d bytes", name, source.requests.Load(), source.bytes.Load())
			}
			before, _ := old.File(chunk.SumOf(film))
			after, _ := next.File(chunk.SumOf(edited))
			if fresh := without(after.Chunks, before.Chunks); len(fresh) != 1 || next.IsCached(fresh[0]) != (name == "intact") {
				t.Errorf("%s: %d new chunks, supplied: %v", name, len(fresh), next.IsCached(fresh[0]))
			}
			h.requireReadable(t, reader)
		}
	})
}

func TestNoAlteredByteOfAPackIsDelivered(t *testing.T) {
	eachKind(t, func(t *testing.T, h *history) {
		h.write(t, [][]byte{[]byte("tree"), bytes.Repeat([]byte("text "), 100), noise(4, 100)})
		path := filepath.Join(string(h.dir), h.snapshot.Packs()[0].Hash.String())
		whole := must(os.ReadFile(path))
		var refused int
		for at := range whole {
			altered := slices.Clone(whole)
			altered[at] ^= 0x10
			if err := os.WriteFile(path, altered, 0o600); err != nil {
				t.Fatal(err)
			}
			s, err := Reader{Source: Local(h.dir), Keys: h.keys}.Open(t.Context(), h.snapshot.Root)
			for i := 0; err == nil && i < len(h.contents); i++ {
				file, _ := s.File(chunk.SumOf(h.contents[i]))
				var got []byte
				if got, err = io.ReadAll(s.FileView(file).Open(t.Context())); err == nil && !bytes.Equal(got, h.contents[i]) {
					t.Fatalf("byte %d altered content %d unnoticed", at, i)
				}
			}
			if errors.Is(err, ErrCorrupt) {
				refused++
			} else if err != nil {
				t.Fatalf("byte %d: %v", at, err)
			}
		}
		// DEFLATE has a few bits of padding, which change nothing.
		stored := int(storedSize(slices.Collect(h.snapshot.allChunks())))
		if refused < stored-8 {
			t.Fatalf("only %d of %d alterations were noticed", refused, stored)
		}
	})
}

func TestViewsReadAnyRange(t *testing.T) {
	h := &history{dir: BlobDir(t.TempDir())}
	content := slices.Concat(noise(5, 300_000), bytes.Repeat([]byte("text "), 100_000), noise(6, 200_000))
	h.write(t, [][]byte{content})
	file, _ := h.snapshot.File(chunk.SumOf(content))
	reader := h.snapshot.FileView(file).Open(t.Context())
	random := rand.New(rand.NewPCG(3, 4))
	for range 100 {
		offset := random.IntN(len(content))
		want := content[offset:min(len(content), offset+random.IntN(400_000))]
		got := make([]byte, len(want))
		if _, err := reader.ReadAt(got, int64(offset)); err != nil || !bytes.Equal(got, want) {
			t.Fatalf("%d bytes at %d: %v", len(want), offset, err)
		}
	}
}

func TestDiscardLeavesBlobsThatWereThereBefore(t *testing.T) {
	h := &history{dir: BlobDir(t.TempDir())}
	shared := noise(7, MaxPackSize+1)
	h.write(t, [][]byte{shared})
	before := must(h.dir.Names())

	w := NewWriter(WriterOptions{Dir: h.dir})
	for _, content := range [][]byte{shared, noise(8, MaxPackSize)} {
		must(w.Add(t.Context(), bytes.NewReader(content), AddOptions{Profile: chunk.ForSize(MaxPackSize)}))
	}
	if err := w.Discard(); err != nil {
		t.Fatal(err)
	}
	if left := must(os.ReadDir(string(h.dir))); len(left) != len(before) {
		t.Fatalf("%d files are left, want %d", len(left), len(before))
	}
	h.requireReadable(t, Reader{Source: Local(h.dir)})
}

func TestADamagedCacheIsIgnored(t *testing.T) {
	h := &history{dir: BlobDir(t.TempDir())}
	h.write(t, manyFiles(10)[1:])
	path := filepath.Join(t.TempDir(), "cache")
	if err := h.snapshot.SaveCache(t.Context(), path, nil); err != nil || NewMetadataCache().Load(path) != h.snapshot.Root {
		t.Fatalf("a whole cache does not load: %v", err)
	}
	data := must(os.ReadFile(path))
	data[len(data)/2]++
	if err := os.WriteFile(path, data, 0o600); err != nil || NewMetadataCache().Load(path) != "" {
		t.Fatalf("a damaged cache loads: %v", err)
	}
}

func FuzzDecoders(f *testing.F) {
	h := &history{dir: BlobDir(f.TempDir())}
	h.write(f, manyFiles(5)[1:])
	h.write(f, manyFiles(6)[2:])
	for _, seed := range [][]byte{h.snapshot.rootBytes, h.snapshot.index.data, encodePacks(h.snapshot.Packs()), must(h.dir.Read(h.step))} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if index, err := readIndex(data, nil); err == nil {
			var again fileIndex
			for file := range index.files {
				again.add(file)
			}
			if chunks := index.withChunks(); len(again.data) > len(data) || chunks.byID.count > len(data) {
				t.Error("the index holds more than its bytes")
			}
		}
		if r, err := decodeRoot(data, map[uint32]Pack{}); err == nil && r.index.depth > maxListDepth {
			t.Error("the root is too deep")
		}
		_, parts, _ := decodeStep(data)
		for _, part := range parts {
			if chunks, err := part.expand(data, nil); err == nil && len(chunks) != len(part.sizes) {
				t.Error("a part yields other chunks than it states")
			}
		}
	})
}
