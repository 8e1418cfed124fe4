package follow

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/data/chunk"
	"github.com/colz-sync/colz/internal/engine/catalog"
	"github.com/colz-sync/colz/internal/engine/pull"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/release"
	"github.com/colz-sync/colz/nostrx"
)

// A Start is an archive on this machine from which a subscription begins.
type Start struct {
	// Signed is the announcement that lay beside the archive and vouches for it, or nil.
	Signed *release.Signed

	path    string
	archive *release.Release
}

// OpenStart opens an archive, and checks the announcement beside it if there is one. The caller closes it.
func OpenStart(ctx context.Context, path string) (*Start, error) {
	archive, err := release.OpenZipFile(ctx, path)
	if err != nil {
		return nil, err
	}
	start := &Start{path: path, archive: archive}
	if start.Signed, err = release.ReadAnnouncement(path + release.BesideSuffix); errors.Is(err, fs.ErrNotExist) {
		return start, nil
	}
	if err == nil {
		err = errors.Join(start.Signed.Vouch(ctx, path), start.Signed.Owns(archive))
	}
	if err != nil {
		_ = archive.Close()
		return nil, fmt.Errorf("%w; move %s away and give the address, and the archive still saves what is whole in it", err, path+release.BesideSuffix)
	}
	return start, nil
}

// Address is that of Signed, without its relays: the user did not type those, so they may not be private addresses.
func (s *Start) Address() nostrx.Address {
	return nostrx.Address{Author: s.Signed.Address.Author, ID: s.Signed.Address.ID}
}

// Tree lists the archive's files.
func (s *Start) Tree() *colz.Tree { return s.archive.Tree }

// Close releases the archive.
func (s *Start) Close() error { return s.archive.Close() }

// SubscribeFrom is Subscribe, fetching only what the archive lacks. With an announcement the
// archive's own version arrives first, with no network, and failing to find or fetch a newer one
// is only a warning among the notes.
func (e *Engine) SubscribeFrom(ctx context.Context, s *Start, address nostrx.Address, dir string, options Options) (*Result, error) {
	if s.archive.Manifest.Collection.ID != address.ID || (s.Signed != nil && s.Signed.Address.Author != address.Author) {
		return nil, fmt.Errorf("%s holds %q, which is not the collection at that address", s.path, s.archive.Manifest.Collection.Title)
	}
	if options.start = s; s.Signed == nil {
		return e.Subscribe(ctx, address, dir, options)
	}
	offline := options
	offline.Announced, offline.Feed, offline.Pin = s.Signed, "", ""
	first, err := e.Subscribe(ctx, address, dir, offline)
	if err != nil {
		return first, err
	}
	var second *Result
	if err = e.findNewestBeside(ctx, s, address, &options); err == nil || options.Pin != "" {
		second, err = e.Subscribe(ctx, address, dir, options)
	}
	if second == nil {
		if options.Pin != "" {
			return first, err
		}
		first.Notes = append(first.Notes, home.Note{Kind: home.Warning, Path: ".", Detail: "cannot get a newer version now: " + err.Error()})
		return first, ctx.Err()
	}
	second.Added, second.Changed = second.Added+first.Added, second.Changed || first.Changed
	second.Notes = append(second.Notes, slices.DeleteFunc(first.Notes, func(note home.Note) bool { return note.Kind != home.Conflict })...)
	return second, err
}

// findNewestBeside asks the relays and, failing those, the sites on the announced hosts.
func (e *Engine) findNewestBeside(ctx context.Context, s *Start, address nostrx.Address, options *Options) (err error) {
	if options.Announced != nil {
		return nil
	}
	address.Relays = slices.Concat(address.Relays, options.Hints, s.Signed.Address.Relays)
	if options.Announced, _, err = e.catalog.Locate(ctx, address); err == nil || s.Signed.Store == nil {
		return err
	}
	for _, base := range s.Signed.Store.Hosts {
		if options.Announced = catalog.SiteAnnouncement(ctx, e.home.Client(options.UserURLs...), base, address); options.Announced != nil {
			options.Feed = catalog.SiteFeed(base + "/" + catalog.SitePlace(address))
			return nil
		}
	}
	return err
}

// release returns the archive as the announced version, if that is what it is.
func (s *Start) release(ctx context.Context, signed *release.Signed) *release.Release {
	if s == nil {
		return nil
	}
	if (s.Signed == nil || signed.AwaitsHash() || s.Signed.ArchiveSHA256 != signed.ArchiveSHA256) && signed.Vouch(ctx, s.path) != nil {
		return nil
	}
	r, err := release.OpenZipFile(ctx, s.path)
	if err != nil {
		return nil
	}
	r.Signed = signed
	return r
}

func (s *Start) seed() *pull.Seed {
	if s == nil {
		return nil
	}
	seed := &pull.Seed{Paths: map[chunk.Sum]string{}, Open: s.archive.Zip().Open}
	for entry := range s.archive.Tree.Files() {
		if hash, found := s.archive.Hash(entry.Path); found {
			seed.Paths[hash] = entry.Path
		}
	}
	return seed
}
