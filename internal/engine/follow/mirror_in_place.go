package follow

import (
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/release"
)

// errAwaitsFolder means that a mirror in place has all that it needs before the sync, and takes the rest from the folder after it.
var errAwaitsFolder = errors.New("its large files are yet to arrive in the folder")

// checkInPlace refuses the flag where it could have no effect. newest may be nil.
func checkInPlace(folder *home.Folder, newest *release.Signed, options Options) error {
	switch {
	case options.InPlace == nil || !*options.InPlace:
		return nil
	case !folder.Options.Mirror:
		return errors.New("--in-place is a choice of a mirror, and a plain subscription keeps no second copy anyway; add --mirror, or leave it out")
	case newest.Private():
		return home.ErrPrivateInPlace
	}
	return nil
}

// keepPublic keeps the packs of a public version, as copies or in place, and returns them.
func (k *mirrorKeeper) keepPublic(ctx context.Context) ([]store.Pack, error) {
	snapshot, err := store.Reader{Source: k}.Open(ctx, k.signed.Store.Root)
	if err != nil {
		return nil, err
	}
	packs := snapshot.Packs()
	if k.folder.Options.InPlace == nil {
		if err := k.considerInPlace(ctx, snapshot); err != nil {
			return nil, err
		}
	}
	if k.folder.Options.IsInPlace() && !k.copied {
		return packs, k.keepInPlace(ctx, snapshot)
	}
	if err := snapshot.CopyIn(ctx, k.home.Blobs, k.options.Progress); err != nil && !errors.Is(err, store.ErrNotInPlace) {
		return nil, err
	}
	return packs, k.downloadAll(ctx, k.lacking(packs))
}

func (k *mirrorKeeper) considerInPlace(ctx context.Context, snapshot *store.Snapshot) error {
	lacking := slices.DeleteFunc(snapshot.Packs(), func(pack store.Pack) bool {
		_, err := k.home.Blobs.Size(pack.Hash.String())
		return err == nil
	})
	least, err := home.GetAs(ctx, k.home, home.InPlaceFrom, home.ParseLimit)
	all := sizeOf(lacking)
	if err != nil || all < least {
		return err
	}
	placeable := snapshot.MostlyPlaceable(least)
	large := sizeOf(slices.DeleteFunc(lacking, func(pack store.Pack) bool { return !placeable[pack.Number] }))
	besides := all - large
	if fsx.GroundOf(k.folder.Dir).SameMount(fsx.GroundOf(k.home.Dir)) && k.folder.Current == nil {
		besides += all // the folder's own files
	}
	return k.home.ConsiderInPlace(ctx, k.folder, large, besides, false)
}

// keepInPlace runs before a sync and after it, so that no large file is fetched twice or stored twice.
func (k *mirrorKeeper) keepInPlace(ctx context.Context, snapshot *store.Snapshot) error {
	inventory, err := k.folder.Inventory(ctx, k.home.DB)
	if err != nil {
		return err
	}
	maps.DeleteFunc(inventory, func(_ string, record home.FileRecord) bool { return !snapshot.Has(record.Hash) })
	if !k.options.synced {
		if err := k.dropLeaving(ctx, inventory); err != nil {
			return err
		}
	}
	holding, err := k.home.HoldingOf(ctx, k.folder, maps.All(inventory))
	if err != nil {
		return err
	}
	if !k.options.synced {
		// The sync removes what the version has dropped, and some packs still hold that beside what it needs.
		if err := snapshot.Secure(ctx, k.home.Blobs, *holding); err != nil {
			return err
		}
		later := snapshot.MostlyPlaceable(holding.Least)
		first := slices.DeleteFunc(snapshot.Packs(), func(pack store.Pack) bool { return later[pack.Number] })
		_ = k.downloadAll(ctx, k.lacking(first)) // what fails is tried again, and named, after the sync
		return errAwaitsFolder
	}
	holding.Gaps = k.fetcher
	if _, err := snapshot.Place(ctx, k.home.Blobs, *holding); err != nil {
		return err
	}
	// These need files that the subscriber has left out or edited, or have lost a part.
	lacking := k.lacking(snapshot.Packs())
	if err := k.downloadAll(ctx, lacking); err != nil || len(lacking) == 0 {
		return err
	}
	_, err = snapshot.Place(ctx, k.home.Blobs, *holding)
	return err
}

// dropLeaving takes out the files that the sync will remove or replace because of the selection or a pin.
// The mirror may be the last to have them, so they are copied first.
func (k *mirrorKeeper) dropLeaving(ctx context.Context, inventory home.Inventory) error {
	selection := k.folder.Selection()
	maps.DeleteFunc(inventory, func(path string, _ home.FileRecord) bool { return !selection.Selects(path) })
	pinned, _ := release.Parse(k.folder.Options.Pinned) // verified before it was stored
	if pinned == nil || pinned.Store == nil || len(inventory) == 0 || pinned.SameContent(k.folder.Current) {
		return nil
	}
	r, err := k.catalog.Chain(k.access, k.signed).Open(ctx, pinned)
	if err != nil {
		return err
	}
	defer r.Close()
	maps.DeleteFunc(inventory, func(_ string, record home.FileRecord) bool { return r.Snapshot == nil || !r.Snapshot.Has(record.Hash) })
	return nil
}
