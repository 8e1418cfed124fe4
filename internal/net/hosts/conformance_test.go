package hosts

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"math/rand/v2"
	"net/http"
	"strings"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/internal/net/fetch"
	"github.com/colz-sync/colz/internal/net/netx"
	"github.com/colz-sync/colz/nostrx"
)

func loopbackClient(t *testing.T) *http.Client {
	network := netx.New(netx.Options{})
	t.Cleanup(network.Close)
	return network.Client(netx.TrustHosts("http://127.0.0.1"))
}

func open(t *testing.T, location, publicURL string) Host {
	host, err := Open(Spec{location, publicURL}, Options{
		Client: loopbackClient(t),
		Signer: func(context.Context) (nostrx.Signer, error) { return nostrx.NewKeySigner(strings.Repeat("01", 32)) },
	})
	must(t, err)
	return host
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newBlob(size int) (Blob, []byte) {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	return Blob{SHA256: store.BlobName(data), Size: int64(size), Content: bytes.NewReader(data)}, data
}

// A subject is a host under test, with a subscriber's view of it.
type subject struct {
	Host
	gateway string
}

// conform is the suite that every kind of host passes.
func conform(t *testing.T, s subject) {
	t.Run("round trip", s.testRoundTrip)
	t.Run("pieces", s.testPieces)
	t.Run("concurrent puts", s.testConcurrentPuts)
	t.Run("bad input", s.testBadInput)
	if site, ok := s.Host.(Site); ok {
		t.Run("site", func(t *testing.T) { testSite(t, site, s.URL()) })
	}
}

func (s subject) fetcher(t *testing.T) *fetch.Fetcher {
	if sealer, ok := s.Host.(Sealer); ok {
		_, err := sealer.Seal(t.Context())
		must(t, err)
	}
	return fetch.New(fetch.Options{Client: loopbackClient(t), Hosts: []string{s.URL()}, Gateway: s.gateway})
}

func (s subject) expect(t *testing.T, blob Blob, present bool) {
	t.Helper()
	if has, err := s.Has(t.Context(), blob.SHA256); has != present || err != nil {
		t.Errorf("Has = %v, %v", has, err)
	}
	_, err := s.fetcher(t).Blob(t.Context(), blob.SHA256, blob.Size)
	if present && err != nil || !present && !errors.Is(err, store.ErrMissing) {
		t.Errorf("fetching a blob that is present (%v): %v", present, err)
	}
}

func (s subject) testRoundTrip(t *testing.T) {
	for _, size := range []int{0, 100, preflightSize + 1} {
		blob, _ := newBlob(size)
		s.expect(t, blob, false)
		for range 2 {
			must(t, s.Put(t.Context(), blob))
			s.expect(t, blob, true)
		}
		for range 2 {
			must(t, s.Delete(t.Context(), blob.SHA256))
			s.expect(t, blob, false)
		}
	}
}

func (s subject) testPieces(t *testing.T) {
	blob, data := newBlob(1 << 20)
	must(t, s.Put(t.Context(), blob))
	var pieces []store.Piece
	for offset := int64(7); offset < blob.Size-500; offset += 5000 {
		pieces = append(pieces, store.Piece{Blob: blob.SHA256, Offset: offset, Length: 500})
	}
	failed, err := s.fetcher(t).Pieces(t.Context(), pieces, func(i int, piece []byte) error {
		if !bytes.Equal(piece, data[pieces[i].Offset:][:500]) {
			return fmt.Errorf("piece %d is wrong", i)
		}
		return nil
	})
	if err != nil || len(failed) > 0 {
		t.Errorf("%v, failed: %v", err, failed)
	}
}

func (s subject) testConcurrentPuts(t *testing.T) {
	var puts errgroup.Group
	for i := range 8 {
		blob, _ := newBlob(200 + i%4)
		puts.Go(func() error { return s.Put(t.Context(), blob) })
	}
	must(t, puts.Wait())
	for i := range 4 {
		blob, _ := newBlob(200 + i)
		s.expect(t, blob, true)
	}
}

func (s subject) testBadInput(t *testing.T) {
	blob, _ := newBlob(300)
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	_, hasErr := s.Has(t.Context(), "../x")
	for name, err := range map[string]error{
		"wrong content": s.Put(t.Context(), Blob{SHA256: blob.SHA256, Size: 300, Content: bytes.NewReader(make([]byte, 300))}),
		"short content": s.Put(t.Context(), Blob{SHA256: blob.SHA256, Size: 300, Content: io.NewSectionReader(blob.Content, 0, 10)}),
		"ended context": s.Put(ended, blob),
		"put a path":    s.Put(t.Context(), Blob{SHA256: "../x", Size: 300, Content: blob.Content}),
		"delete a path": s.Delete(t.Context(), "../x"),
		"has a path":    hasErr,
	} {
		if err == nil {
			t.Errorf("%s: no error", name)
		}
	}
	s.expect(t, blob, false)
}

func read(t *testing.T, url string) (string, *http.Response) {
	response, err := loopbackClient(t).Get(url)
	must(t, err)
	body, err := io.ReadAll(response.Body)
	must(t, cmp.Or(err, response.Body.Close()))
	return string(body), response
}

func testSite(t *testing.T, site Site, base string) {
	const name = "c/one/feed.rss"
	for _, content := range []string{"the first", "second"} {
		must(t, site.PutFile(t.Context(), name, "application/rss+xml", []byte(content)))
		if got, _ := read(t, base+"/"+name); got != content {
			t.Errorf("read %q", got)
		}
		if got, err := site.ReadFile(t.Context(), name); string(got) != content || err != nil {
			t.Errorf("ReadFile = %q, %v", got, err)
		}
	}
	blob, _ := newBlob(100)
	must(t, site.PutContent(t.Context(), "c/one/site/a.bin", blob))
	if blob.Size--; site.PutContent(t.Context(), "c/one/site/b.bin", blob) == nil {
		t.Error("content that does not match its hash was accepted")
	}
	for folder, want := range map[string]map[string]int64{"c/one": {"feed.rss": 6}, "c/one/site": {"a.bin": 100}, "c/on": {}} {
		if got, err := site.ListFiles(t.Context(), folder); err != nil || !maps.Equal(got, want) {
			t.Errorf("%s lists %v, %v", folder, got, err)
		}
	}
	for range 2 {
		must(t, site.DeleteFile(t.Context(), name))
	}
	if _, err := site.ReadFile(t.Context(), name); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("ReadFile after deletion: %v", err)
	}
	if _, response := read(t, base+"/"+name); response.StatusCode != http.StatusNotFound {
		t.Errorf("after deletion: %s", response.Status)
	}
	for _, bad := range []string{"", ".", "../x", "/x", `a\b`, store.BlobName(nil)} {
		if site.PutFile(t.Context(), bad, "text/plain", nil) == nil || site.DeleteFile(t.Context(), bad) == nil {
			t.Errorf("the name %q was accepted", bad)
		}
	}
}
