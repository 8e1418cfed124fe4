package store

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/colz-sync/colz/internal/data/chunk"
)

// syncCache does to the cache at path what a sync does, and returns the bytes that it fetched.
func (h *history) syncCache(t *testing.T, path string) int64 {
	t.Helper()
	source := &counted{Source: Local(h.dir)}
	reader := Reader{Source: source, Keys: h.keys, Cache: NewMetadataCache()}
	reader.Cache.Own(path)
	s := must(reader.Open(t.Context(), h.snapshot.Root))
	if tree := must(io.ReadAll(must(s.OpenStream(t.Context(), s.TreeHash(), 1<<30)))); !bytes.Equal(tree, h.contents[0]) {
		t.Fatal("the tree reads differently")
	}
	if err := s.SaveCache(t.Context(), path, []chunk.Sum{s.TreeHash()}); err != nil || NewMetadataCache().Load(path) != s.Root {
		t.Fatalf("the cache does not hold the version: %v", err)
	}
	return source.bytes.Load()
}

func TestACacheIsAddedToUntilTooMuchOfItIsOld(t *testing.T) {
	t.Parallel()
	h, path, tree := &history{dir: BlobDir(t.TempDir())}, filepath.Join(t.TempDir(), "cache"), noise(1, 4<<20)
	h.write(t, [][]byte{tree})
	h.syncCache(t, path)
	first := must(os.ReadFile(path))

	h.write(t, [][]byte{append(tree, '!')})
	if fetched := h.syncCache(t, path); fetched > 2*128<<10 || !bytes.HasPrefix(must(os.ReadFile(path)), first) {
		t.Errorf("a small change fetched %d bytes, or had the file written anew", fetched)
	}
	if err := os.Truncate(path, 3<<20); err != nil {
		t.Fatal(err)
	}
	if fetched := h.syncCache(t, path); fetched < 1<<20 || fetched > 3<<19 {
		t.Errorf("a cache that lost a quarter fetched %d bytes", fetched)
	}
	h.write(t, [][]byte{tree[:1<<20]})
	if h.syncCache(t, path); must(os.Stat(path)).Size() > 3<<19 {
		t.Error("the file keeps what no version has")
	}
}

func TestTheFirstReleasesCacheIsUsed(t *testing.T) {
	t.Parallel()
	h, path := &history{dir: BlobDir(t.TempDir())}, filepath.Join(t.TempDir(), "cache")
	h.write(t, [][]byte{noise(1, 100_000)})
	old := encoder("colzmemo")
	old.bytes([]byte(h.snapshot.Root))
	old.bytes(h.snapshot.rootBytes)
	for _, ref := range h.snapshot.metadataChunks([]chunk.Sum{h.snapshot.TreeHash()}) {
		old.sum(ref.ID)
		old.bytes(must(h.snapshot.join(t.Context(), []Ref{ref}, chunk.MaxSize)))
	}
	sum := chunk.SumOf(old)
	if err := os.WriteFile(path, slices.Concat(old, sum[:]), 0o600); err != nil {
		t.Fatal(err)
	}
	for range 2 {
		if fetched := h.syncCache(t, path); fetched > 0 {
			t.Errorf("fetched %d bytes", fetched)
		}
	}
}
