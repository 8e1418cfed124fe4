package deliver

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"

	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/release"
	"github.com/colz-sync/colz/nostrx"
)

func placedFact(address nostrx.Address) string { return "placed " + address.Coordinate() }

// placement sums up what the recipes of a release depend on, besides the inventory.
func (s *Session) placement(ctx context.Context, signed *release.Signed) (string, error) {
	least, err := s.home.Get(ctx, home.InPlaceFrom)
	return fmt.Sprintln(s.Folder.Options.IsInPlace(), least, signed.Store.Root, s.Folder.Dir), err
}

// MayBePlaced reports whether any of the folder's packs may be kept in place.
func (s *Session) MayBePlaced() bool {
	return s.Folder.Options.IsInPlace() || s.home.Blobs.HasRecipes()
}

// Place has the store keep the current version as the curator chose: in place, from wherever the files are by now,
// or as a copy. Unless restamped, it does nothing if it has done that for this version and place. Each pack changes
// its form in one step, so a later run finishes what a crash has left.
func (s *Session) Place(ctx context.Context, restamped bool) error {
	if !s.MayBePlaced() {
		return nil
	}
	fact := placedFact(s.Folder.Address)
	wanted, err := s.placement(ctx, s.Folder.Current)
	done, doneErr := s.home.Recall(ctx, fact)
	if err = errors.Join(err, doneErr); err != nil || (done == wanted && (!restamped || !s.Folder.Options.IsInPlace())) {
		return err
	}
	// The files that an amendment has yet to replace must not be built on.
	if paths, _, err := s.Folder.Unwritten(ctx, s.home.DB); err != nil || len(paths) > 0 {
		return err
	}
	whole, err := s.place(ctx)
	if !whole {
		wanted = ""
	}
	return errors.Join(err, s.home.Remember(ctx, fact, wanted))
}

func (s *Session) place(ctx context.Context) (whole bool, err error) {
	current, err := s.OpenCurrent(ctx)
	if err != nil {
		return false, err
	}
	inventory, err := s.Folder.Inventory(ctx, s.home.DB)
	if err != nil {
		return false, err
	}
	holding, err := s.home.HoldingOf(ctx, s.Folder, maps.All(inventory))
	if err != nil {
		return false, err
	}
	if s.Folder.Options.IsInPlace() {
		left, err := current.Snapshot.Place(ctx, s.home.Blobs, *holding)
		return err == nil && len(left) == 0, err
	}
	if err = current.Snapshot.Secure(ctx, s.home.Blobs, *holding); err == nil {
		err = current.Snapshot.CopyIn(ctx, s.home.Blobs, s.Options.Progress)
	}
	switch {
	case errors.Is(err, store.ErrNotInPlace):
		s.home.Log.Warn("the store's copy is not whole yet: " + s.ExplainDamage(err).Error())
		return false, nil
	case fsx.IsDiskFull(err):
		return false, fmt.Errorf("a copy of the large files does not fit in this home, so some are still kept in place; free some room, or publish with --in-place: %w", err)
	}
	return err == nil, err
}

// SuspendPlacement comes before a draft changes recipes, so that Place mends them if it never gets recorded.
// resume is for a recorded release that was made from the folder: its packs are as placed as those before were.
func (s *Session) SuspendPlacement(ctx context.Context) (resume func() error, err error) {
	nothing, fact := func() error { return nil }, placedFact(s.Folder.Address)
	if !s.MayBePlaced() {
		return nothing, nil
	}
	if s.Folder.Current != nil {
		wanted, err := s.placement(ctx, s.Folder.Current)
		done, doneErr := s.home.Recall(ctx, fact)
		if err = errors.Join(err, doneErr, s.home.Remember(ctx, fact, "")); err != nil || done != wanted {
			return nothing, err
		}
	}
	return func() error {
		wanted, err := s.placement(ctx, s.Folder.Current)
		return errors.Join(err, s.home.Remember(ctx, fact, wanted))
	}, nil
}

// withoutLost leaves out what only old versions need and the store no longer has, as when their files
// have changed or the database is older than the store. It fails if the current version has such a blob.
func (s *Session) withoutLost(blobs []PlacedBlob) (kept []PlacedBlob, err error) {
	for _, blob := range blobs {
		_, err := s.home.Blobs.Stat(cmp.Or(blob.Pack, blob.Name))
		switch changed := errors.Is(err, store.ErrNotInPlace); {
		case !changed && !errors.Is(err, fs.ErrNotExist):
			kept = append(kept, blob)
		case blob.last == s.Folder.Current.Sequence:
			return nil, s.ExplainDamage(err)
		case !changed:
			s.home.Log.Warn("a host cannot be given all of an old version", "error", s.ExplainDamage(err))
		}
	}
	return kept, nil
}
