package follow

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/colz-sync/colz/internal/base/dbx"
	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/base/work"
	"github.com/colz-sync/colz/internal/data/workdir"
	"github.com/colz-sync/colz/internal/engine/catalog"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/release"
	"github.com/colz-sync/colz/nostrx"
)

// Options shapes a subscription.
type Options struct {
	// Selection, if set, replaces the files that the subscription takes.
	Selection *workdir.Selection
	// References, if set, says whether to follow the collections that this one refers to.
	References *bool
	// Pin, if set, names the version to hold the folder at.
	Pin string
	// Mirror, if set, starts or stops keeping and serving the collection's blobs.
	Mirror *bool
	// Direct, if set, says whether the mirror takes direct connections.
	Direct *bool
	// InPlace, if set, says whether a mirror serves large files from the folder, and keeps no copy of them.
	InPlace *bool
	// Hints are further relays, which the user did not name.
	Hints []string
	// Announced, if set, is the newest announcement, so that no relay is asked.
	Announced *release.Signed
	// Feed, if set, is where Announced was read, and is polled from now on.
	Feed string
	// UserURLs are the URLs that the user gave. Their hosts may be private addresses.
	UserURLs []string
	Progress work.Progress

	start *Start
}

// Subscribe follows a collection in dir, or changes how it is followed there,
// and syncs once. A subscription whose first sync fails stays, and is retried.
func (e *Engine) Subscribe(ctx context.Context, address nostrx.Address, dir string, options Options) (result *Result, err error) {
	defer func() { e.notify(ctx, result) }()
	if options.Selection != nil {
		if err := options.Selection.Check(); err != nil {
			return nil, err
		}
	}
	dir, err = home.ResolveDir(dir)
	if err != nil {
		return nil, err
	}
	unlock, err := e.home.Lock(ctx, dir)
	if err != nil {
		return nil, err
	}
	defer unlock()
	movedFrom, err := e.takeOverMoved(ctx, address, dir)
	if err != nil {
		return nil, err
	}
	folder, err := e.claim(ctx, address, dir)
	if err != nil {
		return nil, err
	}
	applyChoices(folder, address.Relays, options)
	newest, err := e.locate(ctx, folder, options)
	if err != nil && folder.Latest == nil {
		return nil, e.explainAbsence(ctx, folder, err)
	}
	if err := checkInPlace(folder, cmp.Or(newest, folder.Latest), options); err != nil {
		return nil, err
	}
	if options.Pin != "" {
		if err := e.choosePin(ctx, folder, newest, options.Pin); err != nil {
			return nil, err
		}
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	defer e.home.Wake()
	if err := e.record(ctx, folder, newest); err != nil {
		return nil, err
	}
	if options.Feed != "" {
		if err := catalog.BeginFeed(ctx, e.home.DB, folder.ID, newest); err != nil {
			return nil, err
		}
	}
	result, err = e.run(ctx, folder, SyncOptions{Restore: true, start: options.start, Progress: options.Progress})
	if result != nil {
		result.MovedFrom = movedFrom
	}
	return result, err
}

// applyChoices changes what the options name, and keeps the rest of an earlier subscription.
func applyChoices(folder *home.Folder, relays []string, options Options) {
	for _, relay := range relays {
		if !slices.Contains(folder.Options.Relays, relay) {
			folder.Options.Relays = append(folder.Options.Relays, relay)
		}
	}
	if folder.Options.Nest != nil {
		// A nested collection that is asked for by name is followed on its own from then on.
		folder.Options.Nest, folder.Options.Include, folder.Options.Exclude = nil, nil, nil
	}
	if options.References != nil {
		folder.Options.References = *options.References
	}
	if options.Selection != nil {
		folder.Options.Include, folder.Options.Exclude = options.Selection.Include, options.Selection.Exclude
	}
	followFeed(folder, options)
	if options.Mirror != nil {
		folder.Options.Mirror = *options.Mirror
	}
	folder.Options.Direct = folder.Options.Mirror && *cmp.Or(options.Direct, &folder.Options.Direct)
	folder.Options.InPlace = cmp.Or(options.InPlace, folder.Options.InPlace)
}

// locate finds the newest announcement, and notes the relays that led to it.
func (e *Engine) locate(ctx context.Context, folder *home.Folder, options Options) (newest *release.Signed, err error) {
	e.home.TrustRelays(folder.Options.Relays...)
	hints := catalog.JoinRelays(folder.Options.Hints, options.Hints)
	if newest = options.Announced; newest == nil {
		address := folder.Address
		address.Relays = slices.Concat(folder.Relays(), hints)
		var elsewhere []string
		newest, elsewhere, err = e.catalog.Locate(ctx, address)
		hints = catalog.JoinRelays(hints, elsewhere)
	} else {
		e.catalog.AskForOffers(ctx, folder.Address, catalog.JoinRelays(folder.Relays(), hints))()
	}
	folder.Options.Hints = hints
	return newest, err
}

// record saves a subscription as having work to do, with newest, which may be nil.
func (e *Engine) record(ctx context.Context, folder *home.Folder, newest *release.Signed) error {
	return dbx.Write(ctx, e.home.DB, func(tx *sql.Tx) error {
		if err := errors.Join(folder.Save(ctx, tx), folder.SetState(ctx, tx, home.Waiting, nil)); err != nil || newest == nil {
			return err
		}
		if _, err := offer(ctx, tx, newest); err != nil {
			return err
		}
		saved, err := home.FolderByID(ctx, tx, folder.ID)
		if err == nil {
			*folder = *saved
		}
		return err
	})
}

// claim returns the folder's record, new or old, unless dir is taken by something else.
func (e *Engine) claim(ctx context.Context, address nostrx.Address, dir string) (*home.Folder, error) {
	if info, err := os.Stat(dir); err == nil && !info.IsDir() {
		return nil, fmt.Errorf("%s is a file; name a folder", dir)
	}
	// A collection could otherwise write a key or database of its curator's choosing.
	if _, inside := fsx.Within(dir, e.home.Dir); inside {
		return nil, fmt.Errorf("%s holds colz's own home; subscribe into a folder of its own, such as %s", dir, filepath.Join(dir, "library"))
	}
	folder, err := home.FolderAt(ctx, e.home.DB, dir)
	switch {
	case errors.Is(err, home.ErrUnknownFolder):
		if manifest, err := workdir.Manifest(dir); err == nil && manifest.Collection.ID != address.ID {
			return nil, fmt.Errorf("%s holds another collection, %q; subscribe into a folder of its own", dir, manifest.Collection.Title)
		}
		return &home.Folder{Dir: dir, Kind: home.Followed, Address: nostrx.Address{Author: address.Author, ID: address.ID}}, nil
	case err != nil:
		return nil, err
	case folder.Kind == home.Published:
		return nil, fmt.Errorf("%s is a folder that you publish; subscribe into another", dir)
	case folder.Address.Coordinate() != address.Coordinate():
		return nil, fmt.Errorf("%s already follows %q; subscribe into another folder, or first run `colz unsubscribe %s`", dir, folder.Title, dir)
	}
	return folder, nil
}
