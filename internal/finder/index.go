// Package finder searches the collections on this machine. It indexes them when
// they are searched, so that publishing and syncing never wait for that.
package finder

import (
	"context"
	"errors"
	"os"
	"slices"

	"github.com/nbd-wtf/go-nostr"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/blobs"
	"github.com/colz-sync/colz/internal/catalog"
	"github.com/colz-sync/colz/internal/folders"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/plaintext"
	"github.com/colz-sync/colz/internal/release"
	"github.com/colz-sync/colz/internal/scan"
	"github.com/colz-sync/colz/internal/search"
	"github.com/colz-sync/colz/nostrx"
)

const (
	// maxPreparedTree keeps Prepare, which holds a parsed tree, within an agent's memory.
	maxPreparedTree = 12 << 20
	// noticeableEntries is how many entries take long enough to index that the user is told.
	noticeableEntries = 5000
)

// A holding is a collection on this machine: in a folder, or else only hosted.
type holding struct {
	coordinate string
	// stamp names the version without the cost of verifying its announcement.
	stamp  string
	folder *folders.Folder
	hosted *release.Signed
}

func holdings(ctx context.Context, h *home.Home) (map[string]holding, error) {
	all, err := folders.All(ctx, h.DB)
	if err != nil {
		return nil, err
	}
	held := map[string]holding{}
	for i, folder := range all {
		coordinate := folder.Address.Coordinate()
		if _, taken := held[coordinate]; folder.Current != "" && (!taken || folder.Kind == folders.Published) {
			held[coordinate] = holding{coordinate: coordinate, stamp: blobs.Name([]byte(folder.Current)), folder: &all[i]}
		}
	}
	events, err := h.Events.Query(ctx, nostr.Filter{Kinds: []int{nostrx.KindAnnouncement}})
	for _, event := range events {
		coordinate := nostrx.Address{Author: event.PubKey, ID: nostrx.TagValue(event, "d")}.Coordinate()
		if _, taken := held[coordinate]; taken {
			continue
		}
		if signed, err := release.FromEvent(event); err == nil && signed.Sealed == "" && signed.Store != nil && h.Blobs.Has(signed.Store.Root) {
			held[coordinate] = holding{coordinate: coordinate, stamp: event.ID, hosted: signed}
		}
	}
	return held, err
}

func (c holding) describe(ctx context.Context, h *home.Home) (*colz.Manifest, *colz.Tree, error) {
	if c.folder != nil {
		return catalog.Describe(ctx, h, c.folder)
	}
	r, err := catalog.Access{Offline: true}.Open(ctx, h, c.hosted)
	if err != nil {
		return nil, nil, err
	}
	return r.Manifest, r.Tree, nil
}

// Prepare indexes ahead of a search the folders that need little memory for it.
func Prepare(ctx context.Context, h *home.Home) error {
	_, err := refresh(ctx, h, func(c holding) bool {
		if c.folder == nil {
			return false
		}
		info, err := os.Stat(scan.Join(c.folder.Dir, colz.TreeName))
		return err == nil && info.Size() <= maxPreparedTree
	})
	return err
}

// among picks the given collections, or all if none is given.
func among(coordinates []string) func(holding) bool {
	return func(c holding) bool { return len(coordinates) == 0 || slices.Contains(coordinates, c.coordinate) }
}

// refresh brings the wanted collections' index up to date, and forgets those that have gone.
func refresh(ctx context.Context, h *home.Home, wanted func(holding) bool) (map[string]holding, error) {
	held, err := holdings(ctx, h)
	if err != nil {
		return nil, err
	}
	stamps, err := search.Stamps(ctx, h.DB)
	if err != nil {
		return nil, err
	}
	for coordinate := range stamps {
		if _, here := held[coordinate]; !here {
			if err := search.Remove(ctx, h.DB, coordinate); err != nil && !errors.Is(err, search.ErrSuperseded) {
				return nil, err
			}
		}
	}
	for _, c := range held {
		if stamps[c.coordinate] != c.stamp && wanted(c) {
			if err := c.index(ctx, h); err != nil {
				return nil, err
			}
		}
	}
	return held, nil
}

// index takes turns with other callers, so that many visitors' searches parse one tree once.
func (c holding) index(ctx context.Context, h *home.Home) error {
	unlock, err := h.Lock(ctx, "the search index")
	if err != nil {
		return err
	}
	defer unlock()
	if stamps, err := search.Stamps(ctx, h.DB); err != nil || stamps[c.coordinate] == c.stamp {
		return err
	}
	manifest, tree, err := c.describe(ctx, h)
	if err != nil {
		h.Log.Warn("cannot read a collection, so results from it may be missing", "collection", c.coordinate, "error", err)
		return ctx.Err()
	}
	if len(tree.Entries) >= noticeableEntries {
		h.Log.Info("indexing "+plaintext.Count(len(tree.Entries), "entry")+" for search", "collection", manifest.Collection.Title)
	}
	if err := search.Index(ctx, h.DB, c.coordinate, c.stamp, manifest, tree); !errors.Is(err, search.ErrSuperseded) {
		return err
	}
	return nil
}
