package catalog

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/base/work"
	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/release"
	"github.com/colz-sync/colz/internal/net/fetch"
)

// Access says how far an open may go.
type Access struct {
	// Offline keeps to this machine.
	Offline bool
	// Impatient waits for no failing host.
	Impatient bool
	// UserURLs are URLs that the user gave. Their hosts may be private addresses.
	UserURLs []string
	// Cache, if set, saves and keeps metadata.
	Cache *store.MetadataCache
	// Whole downloads a plain archive instead of reading it by Range.
	Whole    bool
	Progress work.Progress
	// SetAside, if set, opens a stored version with release.OpenAside.
	SetAside release.Picker

	// hosts are tried before those that an announcement names.
	hosts []string
	// later, if set, knows better where the collection is reached directly.
	later *release.Signed
}

// Fetcher reads from the hosts that an announcement names, and from its mirrors.
func (e *Engine) Fetcher(ctx context.Context, a Access, signed *release.Signed) (*fetch.Fetcher, error) {
	hosts, err := e.mirrorHosts(ctx, signed.Address, a.UserURLs)
	if err != nil {
		return nil, err
	}
	curator, err := e.DirectHosts(ctx, cmp.Or(a.later, signed))
	if err != nil {
		return nil, err
	}
	if signed.Store != nil {
		hosts = slices.Concat(a.hosts, signed.Store.Hosts, curator, hosts)
	}
	return e.FetcherOf(ctx, a, hosts)
}

// FetcherOf reads from these hosts alone.
func (e *Engine) FetcherOf(ctx context.Context, a Access, hosts []string) (*fetch.Fetcher, error) {
	gateway, err := e.home.Get(ctx, home.IPFSGateway)
	options := fetch.Options{Client: e.home.Client(a.UserURLs...), Gateway: gateway, Hosts: hosts}
	if !a.Impatient {
		options.Patience = e.home.Patience
	}
	return fetch.New(options), err
}

func (e *Engine) source(ctx context.Context, a Access, signed *release.Signed) (store.Source, error) {
	if a.Offline {
		return store.Local(e.home.Blobs), nil
	}
	fetcher, err := e.Fetcher(ctx, a, signed)
	return store.Fallback{First: store.Local(e.home.Blobs), Then: fetcher}, err
}

// Reader reads a stored version's blobs, from this home if it has them.
func (e *Engine) Reader(ctx context.Context, a Access, signed *release.Signed) (store.Reader, error) {
	signed, err := e.Unseal(ctx, a, signed)
	if err != nil {
		return store.Reader{}, err
	}
	source, err := e.source(ctx, a, signed)
	return store.Reader{Source: source, Keys: signed.Keys(), Cache: a.Cache}, err
}

// Open opens any announced version, and unseals a private one. The caller closes it.
func (e *Engine) Open(ctx context.Context, a Access, signed *release.Signed) (*release.Release, error) {
	signed, err := e.Unseal(ctx, a, signed)
	if err != nil {
		return nil, err
	}
	if signed.Store != nil {
		reader, err := e.Reader(ctx, a, signed)
		if err != nil {
			return nil, err
		}
		if a.SetAside != nil {
			return release.OpenAside(ctx, signed, reader, a.SetAside)
		}
		return release.Open(ctx, signed, reader)
	}
	if _, err := e.home.Blobs.Stat(signed.ArchiveSHA256); err == nil {
		r, err := release.OpenZipFile(ctx, filepath.Join(string(e.home.Blobs), signed.ArchiveSHA256))
		if err == nil {
			r.Signed = signed
			return r, nil
		}
	}
	if a.Offline {
		return nil, errors.New("this version is a plain archive on another machine")
	}
	fetcher, err := e.Fetcher(ctx, a, signed)
	if err != nil {
		return nil, err
	}
	mirrors, err := e.mirrorHosts(ctx, signed.Address, a.UserURLs)
	if err != nil {
		return nil, err
	}
	download := e.home.CachePath(signed.ArchiveSHA256 + DownloadSuffix)
	unlock, err := e.home.Lock(ctx, download)
	if err != nil {
		return nil, err
	}
	defer unlock()
	return release.Plain{Fetcher: fetcher, Mirrors: mirrors, DownloadTo: download, Whole: a.Whole, Progress: a.Progress}.Open(ctx, signed)
}

// Skim is Open for a caller that reads the tree only once, as release.Skim does.
func (e *Engine) Skim(ctx context.Context, a Access, signed *release.Signed, visit release.Visitor) (*release.Release, error) {
	signed, err := e.Unseal(ctx, a, signed)
	if err != nil {
		return nil, err
	}
	if signed.Store != nil {
		reader, err := e.Reader(ctx, a, signed)
		if err != nil {
			return nil, err
		}
		return release.Skim(ctx, signed, reader, visit)
	}
	r, err := e.Open(ctx, a, signed)
	if err != nil {
		return nil, err
	}
	if err := r.Visit(visit); err != nil {
		return nil, errors.Join(err, r.Close())
	}
	return r, nil
}

// DownloadSuffix ends the names of plain archives in the cache.
const DownloadSuffix = ".download"

// CachePath is the cached metadata of the version that a followed folder holds.
func (e *Engine) CachePath(folder *home.Folder) string {
	return e.home.CachePath(fmt.Sprintf("%d.memo", folder.ID))
}

// ErrNoVersion means that a folder has not been published or synced yet.
var ErrNoVersion = errors.New("no version yet")

// OpenFolder opens, without the network, the stored version that a folder holds.
// Of a followed one, only the control files can be read through it.
func (e *Engine) OpenFolder(ctx context.Context, folder *home.Folder) (*release.Release, error) {
	if folder.Current == nil {
		return nil, fmt.Errorf("%s has %w", folder.Dir, ErrNoVersion)
	}
	return e.Open(ctx, e.accessTo(folder), folder.Current)
}

// SkimFolder is to OpenFolder what Skim is to Open.
func (e *Engine) SkimFolder(ctx context.Context, folder *home.Folder, visit release.Visitor) (*release.Release, error) {
	if folder.Current == nil {
		return nil, fmt.Errorf("%s has %w", folder.Dir, ErrNoVersion)
	}
	return e.Skim(ctx, e.accessTo(folder), folder.Current, visit)
}

func (e *Engine) accessTo(folder *home.Folder) Access {
	access := Access{Offline: true}
	if folder.Kind == home.Followed {
		access.Cache = store.NewMetadataCache()
		access.Cache.Load(e.CachePath(folder))
	}
	return access
}

// Layout opens, without the network, the index of an announced version. It returns nil if that is not on this machine.
func (e *Engine) Layout(ctx context.Context, a Access, signed *release.Signed) *store.Snapshot {
	if a.Offline = true; signed == nil {
		return nil
	}
	signed, err := e.Unseal(ctx, a, signed)
	if err != nil || signed.Store == nil {
		return nil
	}
	layout, _ := store.Reader{Source: store.Local(e.home.Blobs), Keys: signed.Keys(), Cache: a.Cache}.Open(ctx, signed.Store.Root)
	return layout
}

// Describe returns the manifest and tree of the version that a folder holds,
// plain archives included, without the network.
func (e *Engine) Describe(ctx context.Context, folder *home.Folder) (*colz.Manifest, *colz.Tree, error) {
	r, err := e.OpenFolder(ctx, folder)
	if err == nil {
		return r.Manifest, r.Tree, nil
	}
	return describeCopy(folder, err)
}

// SkimDescribed is Describe for a caller that reads the tree only once.
func (e *Engine) SkimDescribed(ctx context.Context, folder *home.Folder, visit release.Visitor) (*colz.Manifest, error) {
	r, err := e.SkimFolder(ctx, folder, visit)
	if err == nil {
		return r.Manifest, r.Close()
	}
	manifest, tree, err := describeCopy(folder, err)
	if err != nil {
		return nil, err
	}
	return manifest, (&release.Release{Tree: tree}).Visit(visit)
}

// describeCopy reads a followed folder's own control files, once the home has failed with err to give them.
func describeCopy(folder *home.Folder, err error) (*colz.Manifest, *colz.Tree, error) {
	if folder.Kind == home.Published || errors.Is(err, ErrNoVersion) {
		return nil, nil, err
	}
	manifest, err := parseFile(fsx.Join(folder.Dir, colz.ManifestName), colz.ParseManifest)
	if err != nil {
		return nil, nil, err
	}
	tree, err := parseFile(fsx.Join(folder.Dir, colz.TreeName), colz.ParseTree)
	return manifest, tree, err
}

func parseFile[T any](path string, parse func([]byte) (*T, error)) (*T, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	return parse(data)
}

// Packs lists the packs of a stored version, reading from source. It needs no
// keys if a private version lists them in the clear.
func (e *Engine) Packs(ctx context.Context, a Access, signed *release.Signed, source store.Source) ([]store.Pack, error) {
	if signed.Store.Packs != "" {
		return store.ReadPackList(ctx, source, signed.Store.Packs)
	}
	reader, err := e.Reader(ctx, a, signed)
	if err != nil {
		return nil, err
	}
	reader.Source = source
	snapshot, err := reader.Open(ctx, signed.Store.Root)
	if err != nil {
		return nil, err
	}
	return snapshot.Packs(), nil
}
