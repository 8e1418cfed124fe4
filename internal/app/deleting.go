package app

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path"
	"path/filepath"
	"slices"
	"unicode/utf8"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/plaintext"
	"github.com/colz-sync/colz/internal/data/workdir"
	"github.com/colz-sync/colz/internal/engine/deliver"
	"github.com/colz-sync/colz/internal/feature/upkeep"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/release"
	"github.com/colz-sync/colz/nostrx"
)

// A DeleteRequest asks to withdraw a collection from its relays.
type DeleteRequest struct {
	// Collection may have been unpublished.
	Collection string
	// Reason is told to subscribers.
	Reason string
	// Purge also deletes every version from the store and the hosts.
	Purge bool
	// Without names relays and hosts that are gone for good, whose answers nothing is to wait for.
	Without   []string
	Confirmed bool
}

// Deleted tells what became of a collection's withdrawal.
type Deleted struct {
	Dir        string          `json:"dir"`
	Title      string          `json:"-"`
	Deliveries []home.Delivery `json:"deliveries"`
	// Purged has the nested collections first.
	Purged []*upkeep.Purged `json:"purged,omitempty"`
}

// Delete withdraws a collection. While no relay has the withdrawal, or a purge is not complete, the result comes with an UndeliveredError.
func (a *App) Delete(ctx context.Context, request DeleteRequest) (_ *Deleted, err error) {
	if len(request.Reason) > deliver.MaxReason || !utf8.ValidString(request.Reason) {
		return nil, malformedf("the reason must be text of at most %d bytes", deliver.MaxReason)
	}
	folder, err := a.publishedOrUnpublished(ctx, request.Collection)
	if err != nil {
		return nil, err
	}
	if err := folder.Options.GiveUp(request.Without); err != nil {
		return nil, malformedf("%v", err)
	}
	if !request.Confirmed {
		return nil, a.askToConfirmDeletion(ctx, folder, request.Purge)
	}
	// The withdrawal would hide the other machine's releases, whose blobs this home cannot name.
	if request.Purge {
		if err := a.deliver.CheckNotBehind(ctx, folder); err != nil {
			return nil, err
		}
	}
	unpublished := folder.ID == 0
	if unpublished {
		if err := errors.Join(folder.Save(ctx, a.home.DB), folder.SetCurrent(ctx, a.home.DB, folder.Current, folder.Title, folder.Version)); err != nil {
			return nil, err
		}
	}
	deleted, err := a.withdraw(ctx, folder, request)
	// Whatever is left to delete needs the folder's record, for its relays and hosts.
	if unpublished && (err == nil || !request.Purge) {
		err = cmp.Or(a.publish.Unpublish(ctx, folder), err)
	}
	return deleted, err
}

func (a *App) askToConfirmDeletion(ctx context.Context, folder *home.Folder, purge bool) error {
	if !purge {
		return fmt.Errorf("this would withdraw %s from its relays and tell every subscriber; if that is meant, run it again with --yes", folder.Title)
	}
	count, err := release.Count(ctx, a.home.DB, folder.Address)
	return cmp.Or(err, fmt.Errorf("this would withdraw %s, tell every subscriber, and delete its %s, and those of its nested collections, for good from this home and its hosts; "+
		"if that is meant, run it again with --yes", folder.Title, plaintext.Count(count, "version")))
}

func (a *App) withdraw(ctx context.Context, folder *home.Folder, request DeleteRequest) (deleted *Deleted, err error) {
	if err := a.giveUp(ctx, folder.ID, request.Without); err != nil {
		return nil, err
	}
	deleted = &Deleted{Dir: folder.Dir, Title: folder.Title, Deliveries: []home.Delivery{}}
	if folder.Current != nil || folder.Withdrawal == nil { // else an earlier purge is being finished
		if deleted.Deliveries, err = a.deliver.WithdrawCollection(ctx, folder.ID, request.Reason); err != nil {
			return nil, err
		}
		if !home.Reached(deleted.Deliveries, home.ToRelay) {
			err = errWithdrawalUnsent
		}
	}
	if request.Purge {
		err = cmp.Or(a.purgeWithNested(ctx, folder, deleted), err)
	}
	return deleted, err
}

// giveUp takes relays and hosts from a folder, and from the nested collections that use its places.
func (a *App) giveUp(ctx context.Context, folderID int64, places []string) error {
	if len(places) == 0 {
		return nil
	}
	folder, unlock, err := a.home.LockFolder(ctx, folderID)
	if err != nil {
		return err
	}
	defer unlock()
	_ = folder.Options.GiveUp(places) // the request was checked, and a nested collection need not have them all
	children, err := folder.Children(ctx, a.home.DB)
	for _, child := range children {
		err = errors.Join(err, a.giveUp(ctx, child.ID, places))
	}
	return errors.Join(err, folder.Save(ctx, a.home.DB))
}

func (a *App) purgeWithNested(ctx context.Context, folder *home.Folder, deleted *Deleted) error {
	children, err := folder.Children(ctx, a.home.DB)
	for _, child := range children {
		if _, inside := folder.PathOf(child.Dir); inside && child.Withdrawal != nil {
			err = cmp.Or(a.purgeWithNested(ctx, &child, deleted), err)
		}
	}
	purged, failure := checkPurged(a.upkeep.PurgeAll(ctx, folder.ID))
	if purged != nil {
		deleted.Purged = append(deleted.Purged, purged)
	}
	return cmp.Or(failure, err)
}

func checkPurged(purged *upkeep.Purged, err error) (*upkeep.Purged, error) {
	if err == nil && purged.Pending != "" {
		err = &UndeliveredError{"the content is not deleted everywhere yet: " + purged.Pending + "; the agent keeps trying, and so does `colz gc`"}
	}
	return purged, err
}

// publishedOrUnpublished also finds a collection that the home has stopped publishing, as a folder without an ID.
func (a *App) publishedOrUnpublished(ctx context.Context, collection string) (*home.Folder, error) {
	folder, notPublished := a.publishedFolder(ctx, collection)
	if !errors.Is(notPublished, home.ErrUnknownFolder) {
		return folder, notPublished
	}
	unpublished, err := a.unpublished(ctx)
	if err != nil {
		return nil, err
	}
	address, _ := nostrx.ParseAddress(collection)
	manifest, _ := workdir.Manifest(collection)
	for _, folder := range unpublished {
		if manifest != nil && manifest.Collection.ID == folder.Address.ID {
			folder.Dir, err = home.ResolveDir(collection)
			return folder, err
		}
		if address.Coordinate() == folder.Address.Coordinate() {
			folder.Dir = filepath.Join(a.home.Dir, "unpublished", folder.Address.ID)
			return folder, nil
		}
	}
	return nil, notPublished
}

// unpublished lists the collections that the home has released and no longer has a folder for.
func (a *App) unpublished(ctx context.Context) (folders []*home.Folder, err error) {
	addresses, err := a.home.Unpublished(ctx)
	for _, address := range addresses {
		held, heldErr := home.FoldersOf(ctx, a.home.DB, address)
		known, err := release.History(ctx, a.home.DB, address, 1)
		if err = errors.Join(err, heldErr); err != nil {
			return nil, err
		}
		if len(known) == 0 || (len(held) > 0 && held[0].Kind == home.Published) {
			continue
		}
		folder := &home.Folder{Kind: home.Published, Address: address, Current: known[0].Signed, Title: known[0].Title, Version: known[0].Version}
		if err := a.home.RecallChoices(ctx, folder); err != nil {
			return nil, err
		}
		folders = append(folders, folder)
	}
	return folders, err
}

// A PurgeRequest asks to take back files that went out by mistake.
type PurgeRequest struct {
	Collection string
	// Paths are files or folders of the collection, in any of its versions.
	Paths     []string
	Confirmed bool
	// Planned, if set, is told what will go, before anything does.
	Planned func(*upkeep.PurgePlan)
}

// Purge removes every content that some paths ever had. While some is not deleted yet, the result comes with an UndeliveredError.
func (a *App) Purge(ctx context.Context, request PurgeRequest) (*upkeep.Purged, error) {
	folder, err := a.publishedFolder(ctx, request.Collection)
	if err != nil {
		return nil, err
	}
	paths := make([]string, len(request.Paths))
	for i, typed := range request.Paths {
		paths[i] = path.Clean(filepath.ToSlash(typed))
		// A shell completes a path from where it is, not from the collection's top.
		if resolved, err := home.ResolveDir(filepath.Dir(typed)); err == nil {
			if inner, inside := folder.PathOf(filepath.Join(resolved, filepath.Base(typed))); inside {
				paths[i] = inner
			}
		}
		if err := colz.CheckPath(paths[i]); err != nil || colz.IsControl(paths[i]) {
			return nil, malformedf("%q is no file or folder that can be purged; name one by its path in the collection, or remove everything with `colz delete --purge`", typed)
		}
	}
	plan, err := a.upkeep.PlanPurge(ctx, folder, paths)
	if err != nil {
		return nil, err
	}
	if request.Planned != nil {
		request.Planned(plan)
	}
	if !request.Confirmed {
		return nil, errors.New("nothing was deleted; this cannot be undone, so if it is meant, run it again with --yes")
	}
	return checkPurged(a.upkeep.Purge(ctx, folder, paths, plan))
}

// A Leftover is a collection that is still served, or stored, although no folder publishes it.
type Leftover struct {
	Address string `json:"address"`
	Title   string `json:"title"`
	// Hosts have its blobs. "self" is this home's store.
	Hosts []string `json:"hosts"`
	// Advice says what it is, and how to end that.
	Advice string `json:"advice"`
}

func (a *App) leftovers(ctx context.Context, all []home.Folder) (found []Leftover, err error) {
	lost, lostErr := a.home.Unrecorded(ctx)
	pending, pendingErr := a.upkeep.PendingDeletions(ctx)
	folders, err := a.unpublished(ctx)
	if err = errors.Join(err, lostErr, pendingErr); err != nil {
		return nil, err
	}
	for _, newest := range lost {
		found = append(found, Leftover{newest.Address.String(), newest.Title, []string{home.Self},
			"the store has a release that the database has lost; `colz recover ADDRESS DIR` brings it back"})
	}
	for i, folder := range all {
		if folder.Kind == home.Published && folder.Withdrawal != nil {
			folders = append(folders, &all[i])
			continue
		}
		if folder.Kind != home.Published {
			continue
		}
		if hosts := pending[folder.Address.Coordinate()]; hosts != nil {
			found = append(found, Leftover{folder.Address.String(), folder.Title, hosts, "dropped versions are not deleted yet; `colz gc` tries again, and says why"})
		}
		left, err := release.HostsOf(ctx, a.home.DB, folder.Address)
		if err != nil {
			return nil, err
		}
		for _, spec := range folder.Options.Hosts {
			left = slices.DeleteFunc(left, func(location string) bool { return location == spec.Location })
		}
		if len(left) > 0 {
			found = append(found, Leftover{folder.Address.String(), folder.Title, left,
				"it has left these hosts, and what was uploaded to them stays; `colz purge` and `colz delete --purge` still reach them"})
		}
	}
	for _, folder := range folders {
		hosts, hostsErr := release.HostsOf(ctx, a.home.DB, folder.Address)
		withdrawn, err := home.IsWithdrawn(ctx, a.home.DB, folder.Address)
		if err = errors.Join(err, hostsErr); err != nil {
			return nil, err
		}
		advice := "withdrawn, but its files can still be fetched; `colz delete ADDRESS --yes --purge` removes them"
		if hosts = append(hosts, pending[folder.Address.Coordinate()]...); !withdrawn {
			advice = "unpublished, but still announced; `colz delete ADDRESS --yes` withdraws it, and --purge also removes its files"
			for _, spec := range folder.Options.Hosts {
				hosts = append(hosts, spec.Location)
			}
		}
		if len(hosts) > 0 {
			found = append(found, Leftover{folder.Address.String(), folder.Title, slices.Compact(slices.Sorted(slices.Values(hosts))), advice})
		}
	}
	return found, nil
}
