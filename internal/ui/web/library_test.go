package web

import (
	"context"
	"crypto/sha256"
	"database/sql"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/db"
	"github.com/colz-sync/colz/internal/data/workdir"
	"github.com/colz-sync/colz/internal/engine/review"
	"github.com/colz-sync/colz/internal/feature/find"
	"github.com/colz-sync/colz/internal/feature/library"
	"github.com/colz-sync/colz/nostrx"
)

const (
	curator = "79be667ef9dcbbac55a06295ce870b07029bfcdb2dce28d959f2815b16f81798"
	secret  = "s3cret+token"
)

var released = time.Date(2026, 1, 31, 9, 30, 0, 0, time.UTC)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// fakeLibrary is a Library of real folders, with a real search index.
type fakeLibrary struct {
	t        testing.TB
	database *sql.DB
	all      []library.Collection
	pending  []review.Summary
}

func newFolders(t testing.TB) *fakeLibrary {
	database, err := db.Open(t.Context(), filepath.Join(t.TempDir(), "colz.db"))
	must(t, err)
	t.Cleanup(func() { _ = database.Close() })
	return &fakeLibrary{t: t, database: database}
}

func (l *fakeLibrary) Collections(context.Context) ([]library.Collection, error) { return l.all, nil }
func (l *fakeLibrary) Pending(context.Context) ([]review.Summary, error)         { return l.pending, nil }

func (l *fakeLibrary) StoredReactions(ctx context.Context, address nostrx.Address, _ *colz.Manifest) (find.Reactions, error) {
	c, err := l.Open(ctx, address.Coordinate())
	if err != nil {
		return find.Reactions{}, err
	}
	return c.(*folder).reactions, nil
}

func (l *fakeLibrary) Open(_ context.Context, coordinate string) (library.Collection, error) {
	for _, c := range l.all {
		if c.Info().Address.Coordinate() == coordinate {
			return c, nil
		}
	}
	return nil, library.ErrNotFound
}

func (l *fakeLibrary) WithArchive(ctx context.Context, sha string) (library.Collection, library.Version, error) {
	for _, c := range l.all {
		versions, _ := c.Versions(ctx)
		for _, version := range versions {
			if version.Here && version.ArchiveTag == sha {
				return c, version, nil
			}
		}
	}
	return nil, library.Version{}, library.ErrNotFound
}

func (l *fakeLibrary) FindHits(ctx context.Context, query find.Query) ([]find.Hit, error) {
	for _, c := range l.all {
		f := c.(*folder)
		if err := find.WriteIndex(ctx, l.database, f.info.Address.Coordinate(), "1", f.info.Manifest, f.tree); err != nil {
			return nil, err
		}
	}
	return find.QueryIndex(ctx, l.database, query)
}

type folder struct {
	t         testing.TB
	dir       string
	info      library.Info
	tree      *colz.Tree
	feed      []byte
	versions  []library.Version
	reactions find.Reactions

	mu        sync.Mutex
	downloads map[library.Download]int
	treeReads int
}

// add releases version 1.0.0 of a folder that holds files.
func (l *fakeLibrary) add(title string, relation library.Relation, files map[string]string) *folder {
	manifest := colz.NewManifest(title, nostrx.Npub(curator), released)
	f := &folder{t: l.t, dir: l.t.TempDir(), tree: &colz.Tree{}, downloads: map[library.Download]int{}, info: library.Info{
		Address:  nostrx.Address{Author: curator, ID: manifest.Collection.ID, Relays: []string{"wss://relay.example"}},
		Relation: relation, Manifest: manifest,
	}}
	f.release("1.0.0", files)
	l.all = append(l.all, f)
	return f
}

func (f *folder) release(number string, files map[string]string) {
	before := f.tree.Clone()
	for name, content := range files {
		file := filepath.Join(f.dir, filepath.FromSlash(name))
		must(f.t, os.MkdirAll(filepath.Dir(file), 0o700))
		must(f.t, os.WriteFile(file, []byte(content), 0o600))
		f.list(colz.Entry{Type: colz.TypeFile, Path: name, Size: int64(len(content)), Added: released,
			Hashes: colz.Hashes{SHA256: fmt.Sprintf("%x", sha256.Sum256([]byte(content)))}})
	}
	archive := []byte(strings.Repeat(number, 1000))
	must(f.t, os.WriteFile(filepath.Join(f.dir, number+".colz"), archive, 0o600))
	f.versions = append([]library.Version{{Number: number, Released: released, Here: true,
		ArchiveSize: int64(len(archive)), ArchiveTag: fmt.Sprintf("%x", sha256.Sum256(archive))}}, f.versions...)
	f.info.Manifest.Collection.Version = number
	f.info.Announcement = fmt.Appendf(nil, `{"kind":30650,"content":%q}`, number)
	var err error
	f.feed, err = workdir.NextFeed(f.feed, workdir.FeedRelease{
		Manifest: f.info.Manifest, Changes: colz.DiffRefs(before, f.tree), Time: released, First: len(f.feed) == 0})
	must(f.t, err)
}

// list adds entries to the tree only, so files among them are not on this machine.
func (f *folder) list(entries ...colz.Entry) {
	f.tree.Entries = append(f.tree.Entries, entries...)
	f.tree.Sort()
}

func (f *folder) describe(path string, metadata colz.Metadata) {
	for i := range f.tree.Entries {
		if f.tree.Entries[i].Path == path {
			f.tree.Entries[i].Metadata = &metadata
		}
	}
}

func (f *folder) url(rest string) string {
	return "/c/" + nostrx.Address{Author: curator, ID: f.info.Address.ID}.String() + "/" + rest
}

func (f *folder) Info() library.Info                                  { return f.info }
func (f *folder) Feed(context.Context) ([]byte, error)                { return f.feed, nil }
func (f *folder) Versions(context.Context) ([]library.Version, error) { return f.versions, nil }

func (f *folder) Tree(context.Context) (*colz.Tree, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.treeReads++
	return f.tree, nil
}

func (f *folder) OpenFile(_ context.Context, entry colz.Entry) (io.ReadSeekCloser, error) {
	file, err := os.Open(filepath.Join(f.dir, filepath.FromSlash(entry.Path)))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, library.ErrNotHere
	}
	return file, err
}

func (f *folder) OpenArchive(ctx context.Context, version library.Version) (io.ReadSeekCloser, error) {
	return f.OpenFile(ctx, colz.Entry{Path: version.Number + ".colz"})
}

func (f *folder) Downloads(context.Context) (map[library.Download]int, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	return maps.Clone(f.downloads), nil
}

func (f *folder) CountDownload(_ context.Context, download library.Download) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.downloads[download]++
	return nil
}

// A client asks a handler directly, as a program on the same machine would.
type client struct {
	t       testing.TB
	handler http.Handler
}

func (l *fakeLibrary) client(options Options) client {
	options.Library, options.Token = l, func() string { return secret }
	return client{l.t, New(options)}
}

type answer struct {
	*httptest.ResponseRecorder
	t      testing.TB
	target string
}

// get takes headers as names and values in turn, and fails the test on another status.
func (c client) get(status int, target string, headers ...string) answer {
	c.t.Helper()
	request := httptest.NewRequestWithContext(c.t.Context(), http.MethodGet, target, nil)
	request.Host, request.RemoteAddr = "127.0.0.1:7447", "127.0.0.1:50000"
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	if host := request.Header.Get("Host"); host != "" {
		request.Host = host
	}
	a := answer{httptest.NewRecorder(), c.t, target}
	c.handler.ServeHTTP(a, request)
	if a.Code != status {
		c.t.Errorf("GET %s %q: status %d, want %d", target, headers, a.Code, status)
	}
	return a
}

func (a answer) has(texts ...string) answer   { a.t.Helper(); return a.check(true, texts) }
func (a answer) lacks(texts ...string) answer { a.t.Helper(); return a.check(false, texts) }

func (a answer) check(want bool, texts []string) answer {
	a.t.Helper()
	for _, text := range texts {
		if strings.Contains(a.Body.String(), text) != want {
			a.t.Errorf("GET %s: holds %q is %t", a.target, text, !want)
		}
	}
	return a
}

func (a answer) header(name, part string) answer {
	a.t.Helper()
	if got := a.Header().Get(name); !strings.Contains(got, part) {
		a.t.Errorf("GET %s: %s is %q, want it to hold %q", a.target, name, got, part)
	}
	return a
}
