package find

import (
	"cmp"
	"context"
	"errors"
	"os"
	"slices"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/base/plaintext"
	"github.com/colz-sync/colz/internal/feature/library"
	"github.com/colz-sync/colz/internal/home/release"
)

const (
	// maxPreparedTree keeps Prepare, which holds a parsed tree, within an agent's memory.
	maxPreparedTree = 12 << 20
	// noticeableEntries is how many entries take long enough to index that the user is told.
	noticeableEntries = 5000
)

// Prepare indexes, ahead of any search, the folders that need little memory for it.
func (e *Engine) Prepare(ctx context.Context) error {
	_, err := e.refresh(ctx, func(local library.LocalCollection) bool {
		if local.Folder == nil {
			return false
		}
		info, err := os.Stat(fsx.Join(local.Folder.Dir, colz.TreeName))
		return err == nil && info.Size() <= maxPreparedTree
	})
	return err
}

// among picks the given collections, or all if none is given.
func among(coordinates []string) func(library.LocalCollection) bool {
	return func(local library.LocalCollection) bool {
		return len(coordinates) == 0 || slices.Contains(coordinates, local.Signed.Address.Coordinate())
	}
}

// indexedFields changes with what the index holds of an entry, so that older indexes are brought up to date.
const indexedFields = "3:"

func stampOf(signed *release.Signed) string {
	return indexedFields + cmp.Or(signed.TreeSHA256, signed.ArchiveSHA256, signed.Event.ID)
}

// refresh brings the wanted collections' index up to date, and forgets those that
// have gone. It returns all that are here, by coordinate.
func (e *Engine) refresh(ctx context.Context, wanted func(library.LocalCollection) bool) (map[string]library.LocalCollection, error) {
	locals, err := e.library.LocalCollections(ctx)
	if err != nil {
		return nil, err
	}
	stamps, err := indexStamps(ctx, e.home.DB)
	if err != nil {
		return nil, err
	}
	held := map[string]library.LocalCollection{}
	for _, local := range locals {
		coordinate := local.Signed.Address.Coordinate()
		if held[coordinate] = local; stamps[coordinate] != stampOf(local.Signed) && wanted(local) {
			if err := e.index(ctx, coordinate, stampOf(local.Signed)); err != nil {
				return nil, err
			}
		}
	}
	for coordinate := range stamps {
		if _, here := held[coordinate]; !here {
			if err := removeFromIndex(ctx, e.home.DB, coordinate); err != nil && !errors.Is(err, errSuperseded) {
				return nil, err
			}
		}
	}
	return held, nil
}

// index takes turns with other callers, so that many searches at once index a version once.
func (e *Engine) index(ctx context.Context, coordinate, stamp string) error {
	unlock, err := e.home.Lock(ctx, "the search index")
	if err != nil {
		return err
	}
	defer unlock()
	if stamps, err := indexStamps(ctx, e.home.DB); err != nil || stamps[coordinate] == stamp {
		return err
	}
	var tree *colz.Tree
	collection, err := e.library.Open(ctx, coordinate)
	if err == nil {
		tree, err = collection.Tree(ctx)
	}
	if err != nil {
		e.home.Log.Warn("cannot read a collection, so results from it may be missing", "collection", coordinate, "error", err)
		return ctx.Err()
	}
	manifest := collection.Info().Manifest
	if len(tree.Entries) >= noticeableEntries {
		e.home.Log.Info("indexing "+plaintext.Count(len(tree.Entries), "entry")+" for search", "collection", manifest.Collection.Title)
	}
	if err := WriteIndex(ctx, e.home.DB, coordinate, stamp, manifest, tree); !errors.Is(err, errSuperseded) {
		return err
	}
	return nil
}
