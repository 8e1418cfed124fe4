package publish

import (
	"context"
	"database/sql"
	"errors"
	"io"

	"golang.org/x/sync/errgroup"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/dbx"
	"github.com/colz-sync/colz/internal/data/chunk"
	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/internal/data/workdir"
	"github.com/colz-sync/colz/internal/engine/catalog"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/release"
	"github.com/colz-sync/colz/nostrx"
)

// commit makes the draft the collection's current version. One transaction
// decides that; writing the folder and telling the world follow, and are
// finished by a later run if this one dies.
func (s *session) commit(ctx context.Context, d *draft, known home.Inventory, amendment *Amendment) (*Result, error) {
	competing, err := s.checkCompeting(ctx, d)
	if err != nil {
		return nil, err
	}
	if err := s.checkAudience(ctx, d, competing); err != nil {
		return nil, err
	}
	if err := s.chooseSequence(ctx, d, competing); err != nil {
		return nil, err
	}
	s.out.IdentifyHosts(ctx)
	places, err := s.out.Places(ctx, d.private())
	if err != nil {
		return nil, err
	}
	if !d.packed {
		if d.manifest.Nostr.RelayHints, err = s.relayHints(ctx, d, places.Address.Relays); err != nil {
			return nil, err
		}
	}
	if err := d.compose(ctx, places.Page()); err != nil {
		return nil, err
	}
	paths := amendment.paths(d)
	if d.holding, err = s.holdingAfter(ctx, d, paths); err != nil {
		return nil, err
	}
	resumePlacement, err := s.out.SuspendPlacement(ctx)
	if err != nil {
		return nil, err
	}
	next, err := d.finish(ctx)
	if errors.Is(err, store.ErrNotInPlace) {
		return nil, s.out.ExplainDamage(err)
	} else if err != nil {
		return nil, err
	}
	announcement, err := s.announcementOf(ctx, d, next)
	if err != nil {
		return nil, err
	}
	if err := s.settle(ctx); err != nil {
		return nil, err
	}
	if next.Signed, err = s.out.Sign(ctx, places.Locate(announcement, next)); err != nil {
		return nil, err
	}
	if err := s.rememberAudience(ctx, d); err != nil {
		return nil, err
	}
	if d.previous == nil {
		if err := s.out.ChooseSite(ctx, next.Tree); err != nil {
			return nil, err
		}
	}
	if err := s.record(ctx, d, next, known, paths, amendment); err != nil {
		return nil, store.ExplainFull(err)
	}
	if len(paths) == 0 && !d.salvaged {
		if err := resumePlacement(); err != nil {
			return nil, err
		}
	}

	written := make(chan error, 1)
	folder := *s.folder // delivering may change the original
	go func() { written <- s.writeBack(ctx, &folder, d, next, paths) }()
	deliveries, err := s.out.Deliver(ctx, true)
	if err = errors.Join(err, <-written); err == nil && len(paths) > 0 {
		err = s.out.Place(ctx, false)
	}
	if err != nil {
		return nil, err
	}
	result, err := s.result(ctx, deliveries, nil)
	d.describe(result)
	return result, err
}

func (s *session) settle(ctx context.Context) error {
	if s.options.Settle == nil {
		return nil
	}
	return s.options.Settle(ctx)
}

// announcementOf writes the step, hashes the archive and seals what is private.
func (s *session) announcementOf(ctx context.Context, d *draft, next *release.Release) (nostrx.Announcement, error) {
	info := d.manifest.Collection
	a := nostrx.Announcement{
		Title: info.Title, Description: info.Description, Version: info.Version, Updated: info.Updated,
		Tags: d.manifest.Tags, Mature: d.manifest.Metadata.MatureContent,
		Sequence: d.sequence, TreeHash: d.tree.RootHash, TreeSHA256: next.Snapshot.TreeHash().String(),
		Store: &nostrx.Store{Format: store.Format, Root: next.Snapshot.Root},
	}
	var group errgroup.Group
	if d.previous != nil && !d.salvaged {
		group.Go(func() (err error) {
			a.Store.Step, err = d.writer.WriteStep(ctx, next.Snapshot, d.step(next))
			return store.ExplainFull(err)
		})
	}
	group.Go(func() (err error) {
		a.ArchiveSHA256, a.ArchiveSize, err = s.measureArchive(ctx, next)
		return err
	})
	err := group.Wait()
	if err == nil {
		a.Store.Packs, err = d.writer.WritePackList(next.Snapshot)
	}
	if err == nil {
		err = s.seal(ctx, d, &a, next.Snapshot.Keys())
	}
	return a, err
}

func (s *session) record(ctx context.Context, d *draft, next *release.Release, known home.Inventory, paths []string, amendment *Amendment) error {
	folder := *s.folder
	before := catalog.FolderContents{Inventory: known}
	if d.previous != nil {
		before.Layout = d.previous.Snapshot
	}
	// A commit that fails may still have reached the disk, so the blobs stay from there on.
	err := dbx.Write(ctx, s.home.DB, func(tx *sql.Tx) error {
		steps := []func() error{
			func() error { return release.Record(ctx, tx, next.Signed, d.message) },
			func() error { return next.KeepBlobs(ctx, tx, s.home.Blobs) },
			func() error { return release.RecordSpread(ctx, tx, next) },
			func() error {
				return folder.SetCurrent(ctx, tx, next.Signed, d.manifest.Collection.Title, d.manifest.Collection.Version)
			},
			func() error { return folder.Revive(ctx, tx, next.Event.CreatedAt.Time()) },
			func() error { return folder.SetUnwritten(ctx, tx, paths) },
			func() error { return folder.SaveInventory(ctx, tx, known, d.inventory) },
			func() error {
				return catalog.UpdateHints(ctx, tx, &folder, before, catalog.FolderContents{Inventory: d.inventory, Layout: next.Snapshot, Aside: d.aside.Contents})
			},
			func() error { return s.out.Owe(ctx, tx, d.previous, next) },
			func() error { return amendment.commit(tx, d.manifest.Collection.Version) },
		}
		for _, step := range steps {
			if err := step(); err != nil {
				return err
			}
		}
		d.recorded = true
		return nil
	})
	if err == nil {
		*s.folder = folder
	}
	return err
}

// refresh follows a look that found nothing to release. It remembers the new
// stamps, so that a touched file is read only once, and restores lost control files.
func (s *session) refresh(ctx context.Context, d *draft, l *look) error {
	if err := s.settle(ctx); err != nil {
		return err
	}
	for _, name := range workdir.ControlNames {
		d.inventory[name] = l.known[name]
		sum, present := l.sums[name]
		text := releasedText(d.previous, l.dir, name)
		if merged, isMerged := (workdir.Files{colz.LogName: d.log, colz.FeedName: d.feed})[name]; isMerged && (name != colz.LogName || !d.logContinues) {
			text, present = textOf(merged), sum == chunk.SumOf(merged)
		}
		if present {
			continue
		}
		if err := workdir.WriteStream(l.dir, name, func(w io.Writer) error { return text(ctx, w) }); err != nil {
			return err
		}
	}
	return dbx.Write(ctx, s.home.DB, func(tx *sql.Tx) error { return s.folder.SaveInventory(ctx, tx, l.known, d.inventory) })
}
