package app

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"path"
	"slices"

	"golang.org/x/text/unicode/norm"

	"github.com/colz-sync/colz/internal/feature/find"
	"github.com/colz-sync/colz/internal/home"
)

// Discover lists the collections on the user's relays, and on those of the query.
func (a *App) Discover(ctx context.Context, query find.DiscoverQuery) (_ []find.Discovered, err error) {
	if query.Relays, err = parseRelays(query.Relays); err != nil {
		return nil, err
	}
	return a.find.Discover(ctx, query)
}

// Show describes a collection, and fetches none of its files.
func (a *App) Show(ctx context.Context, target Target) (*find.Overview, error) {
	resolved, err := a.resolve(ctx, target)
	if err != nil {
		return nil, err
	}
	return a.find.Show(ctx, resolved)
}

// ShowFile describes one file or folder of a collection. Unless that is verified, it is only the host's word.
func (a *App) ShowFile(ctx context.Context, target Target, file string) (entry find.Entry, verified bool, err error) {
	wanted := path.Clean("/" + file)
	entries, verified, err := a.ListFiles(ctx, ListRequest{Target: target, Folder: path.Dir(wanted), Depth: 1})
	if err != nil {
		return entry, false, err
	}
	// A terminal may compose accents otherwise than the tree.
	for _, spelling := range []string{wanted[1:], norm.NFC.String(wanted[1:]), norm.NFD.String(wanted[1:])} {
		if at := slices.IndexFunc(entries, func(entry find.Entry) bool { return entry.Path == spelling }); at >= 0 {
			return entries[at], verified, nil
		}
	}
	return entry, false, fmt.Errorf("the collection has no file %q; `colz ls` lists its files", file)
}

// A ListRequest asks for the files in one folder of a collection.
type ListRequest struct {
	Target
	Folder string
	// Depth is the number of levels to go down. 0 goes all the way.
	Depth int
	// Download fetches all of a plain archive if nothing less can be verified.
	Download bool
}

// ListFiles lists files. Unless they are verified, the list is only the host's word.
func (a *App) ListFiles(ctx context.Context, request ListRequest) (entries []find.Entry, verified bool, err error) {
	if request.Depth < 0 {
		return nil, false, malformedf("--depth cannot be negative")
	}
	target, err := a.resolve(ctx, request.Target)
	if err != nil {
		return nil, false, err
	}
	listing := find.NewListing(request.Folder, request.Depth)
	contents, err := a.find.ReadContents(ctx, target, request.Download, listing.Visit)
	if err != nil {
		return nil, false, err
	}
	entries, err = listing.Entries()
	if folder := target.Folder; folder != nil && folder.Kind == home.Followed {
		isHere := listing.PresenceIn(folder.Dir)
		for i := range entries {
			entries[i].Here = new(isHere(entries[i].Path))
		}
	}
	return entries, contents.Verified, err
}

// OpenFile opens one file of a collection, without subscribing. The caller closes it.
func (a *App) OpenFile(ctx context.Context, target Target, path string, progress Progress) (*find.OpenedFile, error) {
	resolved, err := a.resolve(ctx, target)
	if err != nil {
		return nil, err
	}
	return a.find.OpenFile(ctx, resolved, path, progress)
}

// Search finds files in the given collections, or in all on this machine. A limit of 0 is none.
func (a *App) Search(ctx context.Context, query find.Query, within ...string) (_ []find.PlacedHit, err error) {
	query.Limit = cmp.Or(query.Limit, math.MaxInt32)
	if query.Coordinates, err = a.coordinatesOf(ctx, within); err != nil {
		return nil, err
	}
	return a.find.Search(ctx, query)
}

// Similar finds copies and near copies of a file. Of one that has no digest, it finds only exact copies.
func (a *App) Similar(ctx context.Context, file string, maxDistance int) (matches []find.PlacedMatch, hasDigest bool, err error) {
	return a.find.Similar(ctx, file, maxDistance)
}

// Duplicates groups the files that are alike in the given collections, or in all on this machine.
// A negative distance takes only files with the same bytes.
func (a *App) Duplicates(ctx context.Context, maxDistance int, within ...string) ([]find.PlacedGroup, error) {
	coordinates, err := a.coordinatesOf(ctx, within)
	if err != nil {
		return nil, err
	}
	return a.find.Duplicates(ctx, coordinates, maxDistance)
}
