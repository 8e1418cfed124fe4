package upkeep

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/engine/catalog"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/release"
	"github.com/colz-sync/colz/nostrx"
)

// recoverNested brings back the curator's own nested collections, which the next
// publish would otherwise take from every subscriber. One that fails stops no other.
func (r *recovery) recoverNested(ctx context.Context) error {
	for _, entry := range r.tree.Entries {
		if entry.Type != colz.TypeCollection || entry.Address != "" {
			continue
		}
		address := nostrx.Address{Author: r.folder.Address.Author, ID: entry.CollectionID}
		dir := fsx.Join(r.folder.Dir, entry.Path)
		child, err := r.Recover(ctx, address, dir, RecoverOptions{Progress: r.given.Progress, parent: r})
		if err != nil {
			// An empty folder holds the next release, where a missing one would pass for a removal.
			err = errors.Join(err, os.MkdirAll(dir, 0o777))
			r.result.Notes = append(r.result.Notes, home.Note{Kind: home.Failed, Path: entry.Path,
				Detail: fmt.Sprintf("a nested collection, which the next recover tries again: %v", err)})
			continue
		}
		r.result.Nested = append(r.result.Nested, child)
		r.result.Notes = append(r.result.Notes, home.NotesUnder(entry.Path, child.Notes)...)
	}
	return ctx.Err()
}

const besideParentTimeout = 8 * time.Second

// besideParent lists a nested collection's announcements on its parent's relays and sites.
func (r *recovery) besideParent(ctx context.Context) []*release.Signed {
	parent, address := r.given.parent, r.folder.Address
	if parent == nil {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, besideParentTimeout)
	defer cancel()
	options := parent.folder.Options
	defer r.catalog.AskForOffers(ctx, address, parent.newest.Address.Relays)()
	found := r.deliver.AnnouncedOn(ctx, address, slices.Concat(options.Relays, parent.newest.Address.Relays), options.Hosts)
	for _, base := range parent.newest.Store.Hosts {
		found = append(found, catalog.SiteAnnouncement(ctx, r.home.Client(base), base, address))
	}
	return found
}

// joinParent gives a nested collection its parent's places, unless it has hosts of its own.
func (r *recovery) joinParent() {
	parent, options := r.given.parent, &r.folder.Options
	if parent == nil || (r.folder.Current != nil && r.folder.Parent() == 0) {
		return
	}
	if !slices.ContainsFunc(r.newest.Store.Hosts, func(url string) bool { return !isIPFS(url) && !slices.Contains(parent.newest.Store.Hosts, url) }) {
		options.Nest = &home.Nest{Parent: parent.folder.ID}
		options.Relays, options.Hosts = slices.Clone(parent.folder.Options.Relays), slices.Clone(parent.folder.Options.Hosts)
	}
}
