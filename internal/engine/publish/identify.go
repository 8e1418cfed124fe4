package publish

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/dbx"
	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/internal/data/workdir"
	"github.com/colz-sync/colz/internal/engine/deliver"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/net/hosts"
	"github.com/colz-sync/colz/nostrx"
)

// A candidate is a folder to publish. Finding one changes nothing; enrol does.
type candidate struct {
	folder *home.Folder
	// fresh is the manifest of a folder that is no collection yet.
	fresh *colz.Manifest
	// stale is a record of the same place that never led to a release, and that the folder no longer matches.
	stale *home.Folder
	// moved says that the record still has the folder's old place.
	moved bool
}

// identify finds out which collection a folder is, or would become.
func (e *Engine) identify(ctx context.Context, dir string, options Options) (*candidate, error) {
	folder, err := home.FolderAt(ctx, e.home.DB, dir)
	if errors.Is(err, home.ErrUnknownFolder) {
		if linked := e.linkedTo(ctx, dir); linked != nil {
			linked.Dir = dir
			return &candidate{folder: linked, moved: true}, nil
		}
	}
	switch {
	case errors.Is(err, home.ErrUnknownFolder) && !options.Unattended:
		return e.identifyUnrecorded(ctx, dir, options.preview)
	case err != nil || options.Unattended:
		return &candidate{folder: folder}, err
	case folder.Kind == home.Followed:
		return nil, fmt.Errorf("%s is a collection that you follow; publish your own version of it with `colz fork`, or offer files to its curator with `colz submit`", dir)
	}
	// A released folder that no longer matches is held by look, where status can show why.
	if manifest, err := workdir.Manifest(dir); folder.Current != nil || (err == nil && manifest.Collection.ID == folder.Address.ID) {
		return &candidate{folder: folder}, nil
	}
	c, err := e.identifyUnrecorded(ctx, dir, options.preview)
	if err == nil {
		c.stale = folder
	}
	return c, err
}

// linkedTo finds the published folder whose recorded place has become a link to dir, or returns nil.
func (e *Engine) linkedTo(ctx context.Context, dir string) *home.Folder {
	manifest, err := workdir.Manifest(dir)
	if err != nil {
		return nil
	}
	all, _ := home.AllFolders(ctx, e.home.DB) // the caller's next query fails as well
	for _, folder := range all {
		if folder.Kind != home.Published || folder.Address.ID != manifest.Collection.ID {
			continue
		}
		if resolved, _ := home.ResolveDir(folder.Dir); resolved == dir {
			return &folder
		}
	}
	return nil
}

func (e *Engine) identifyUnrecorded(ctx context.Context, dir string, preview bool) (*candidate, error) {
	key, err := e.home.PresentKey()
	if key == home.NoKey && !preview {
		key, err = e.home.PublicKey()
	}
	if err != nil {
		return nil, err
	}
	manifest, isNew, err := manifestFor(dir, nostrx.Npub(key))
	if err != nil {
		return nil, err
	}
	if key == home.NoKey && !isNew {
		return nil, fmt.Errorf("%s is a collection already, and this home has no key yet; bring in its owner's with `colz key import`, or make it your own with `colz fork`", dir)
	}
	if err := workdir.CheckOwner(dir, manifest, nostrx.Npub(key)); err != nil {
		return nil, err
	}
	address := nostrx.Address{Author: key, ID: manifest.Collection.ID}
	c := &candidate{folder: &home.Folder{Dir: dir, Kind: home.Published, Address: address}}
	if isNew {
		c.fresh = manifest
	}
	known, err := home.FoldersOf(ctx, e.home.DB, address)
	if err != nil || len(known) == 0 || known[0].Kind != home.Published {
		return c, err
	}
	if there, err := workdir.Manifest(known[0].Dir); err == nil && there.Collection.ID == address.ID {
		return nil, fmt.Errorf("%s is a copy of %s, which this home publishes; publish that one, or make the copy a collection of its own with `colz fork`", dir, known[0].Dir)
	}
	c.folder = &known[0]
	c.folder.Dir = dir
	return c, nil
}

// manifestFor returns a folder's manifest, or the one that would make it a collection.
func manifestFor(dir, ownerNpub string) (manifest *colz.Manifest, isNew bool, err error) {
	if info, err := os.Stat(dir); err != nil || !info.IsDir() {
		return nil, false, fmt.Errorf("%s is not a folder", dir)
	}
	if manifest, err = workdir.Manifest(dir); !errors.Is(err, workdir.ErrNotCollection) {
		return manifest, false, err
	}
	files, err := workdir.Read(dir)
	if err != nil {
		return nil, false, err
	}
	return workdir.NewManifest(dir, ownerNpub, time.Now()), true, files.CheckUnused(dir)
}

// enrol makes the candidate a recorded collection, with the choices of this run.
func (e *Engine) enrol(ctx context.Context, c *candidate, given Options) error {
	chosen, err := choose(c.folder.Options, given)
	if err != nil {
		return err
	}
	if given.Direct != nil && *given.Direct {
		if err := e.home.ChooseForDirect(ctx, &chosen, len(given.Relays) > 0); err != nil {
			return err
		}
	}
	if err := checkInPlace(c.folder.Dir, given); err != nil {
		return err
	}
	if err := e.deliver.PrepareHosts(ctx, c.folder, given.Hosts); err != nil {
		return err
	}
	if c.folder.Options = chosen; given.Unattended && !c.moved {
		return nil
	}
	if c.stale != nil {
		if err := c.stale.Forget(ctx, e.home.DB); err != nil {
			return err
		}
	}
	if c.fresh != nil {
		if err := workdir.Init(c.folder.Dir, c.fresh); err != nil {
			return err
		}
	}
	return c.folder.Save(ctx, e.home.DB)
}

// choose returns the remembered options, with those that came with this run in their place.
func choose(options home.FolderOptions, given Options) (home.FolderOptions, error) {
	hostsBefore := options.Hosts
	if len(given.Relays)+len(given.Hosts) > 0 {
		options.Nest = given.nest
	}
	if len(given.Relays) > 0 {
		options.Relays = given.Relays
	}
	if len(given.Hosts) > 0 {
		options.Hosts = given.Hosts
	}
	options.UseDefaults()
	if given.Watch != nil {
		options.Watch = *given.Watch
	}
	options.Direct = *cmp.Or(given.Direct, &options.Direct)
	options.Smart, options.Level = cmp.Or(given.Smart, options.Smart), cmp.Or(given.Level, options.Level)
	if given.Scan != nil {
		options.NoScan = !*given.Scan
	}
	options.InPlace = cmp.Or(given.InPlace, options.InPlace)
	options.Site = cmp.Or(given.Site, options.Site)
	if given.Parity != nil {
		if options.Parity = *given.Parity; options.Parity && deliver.ParityWidth(options) == 0 {
			return options, fmt.Errorf("--parity needs %d to %d hosts, and this collection has %d; name each with --host",
				store.MinParityWidth, store.MaxParityWidth, len(options.Hosts))
		}
	}
	if options.Parity && len(hostsBefore) == len(options.Hosts) {
		options.Hosts = keepSlots(hostsBefore, options.Hosts)
	}
	return options, nil
}

// keepSlots puts new hosts in the places of those that left, so that the others keep their shards.
func keepSlots(before, after []hosts.Spec) []hosts.Spec {
	find := func(specs []hosts.Spec, spec hosts.Spec) int {
		return slices.IndexFunc(specs, func(other hosts.Spec) bool { return other.Location == spec.Location })
	}
	newcomers := slices.DeleteFunc(slices.Clone(after), func(spec hosts.Spec) bool { return find(before, spec) >= 0 })
	ordered := make([]hosts.Spec, len(before))
	for slot, spec := range before {
		if at := find(after, spec); at >= 0 {
			ordered[slot] = after[at]
		} else {
			ordered[slot], newcomers = newcomers[0], newcomers[1:]
		}
	}
	return ordered
}

// Unpublish makes the home forget a published folder. Its files stay, and so do
// its releases on relays and hosts.
func (e *Engine) Unpublish(ctx context.Context, folder *home.Folder) error {
	unlock, err := e.home.Lock(ctx, folder.Dir)
	if err != nil {
		return err
	}
	defer unlock()
	defer e.home.Wake()
	if err := e.home.KeepChoices(ctx, folder); err != nil {
		return err
	}
	return dbx.Write(ctx, e.home.DB, func(tx *sql.Tx) error { return folder.Forget(ctx, tx) })
}
