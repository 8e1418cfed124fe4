package deliver

import (
	"context"
	"database/sql"
	"errors"

	"github.com/colz-sync/colz/internal/base/dbx"
	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/internal/home/release"
)

// minRepackGain is the fewest unused bytes that are worth a new announcement.
const minRepackGain = 256 << 10

// Repack moves the current version's chunks out of packs that it hardly uses, if
// that pays, and announces it again. It returns how many unused bytes the version
// is rid of, or with dryRun would be. They are free once no kept version needs them.
func (e *Engine) Repack(ctx context.Context, folderID int64, dryRun bool) (int64, error) {
	s, err := e.Resume(ctx, folderID)
	if err != nil {
		return 0, err
	}
	defer s.End()
	current, err := s.OpenCurrent(ctx)
	if err != nil {
		return 0, err
	}
	sparse, unused := current.Snapshot.SparsePacks()
	if unused < minRepackGain {
		return 0, nil
	}
	if s.Confirm(ctx) != nil { // the new root would compete with a release that is not known here
		return 0, nil
	}
	if dryRun {
		return unused, nil
	}
	defer e.home.Wake()
	if err := s.Rearrange(ctx, current, sparse, nil); err != nil {
		return 0, err
	}
	_, err = s.Deliver(ctx, true)
	return unused, err
}

// respread cuts the current version anew if parity or the number of hosts has changed.
func (s *Session) respread(ctx context.Context) error {
	recorded, err := release.RecordedSpread(ctx, s.home.DB, s.Folder.Address)
	if err != nil || recorded.Width == ParityWidth(s.Folder.Options) {
		return err
	}
	current, err := s.OpenCurrent(ctx)
	if err != nil {
		return err
	}
	return s.Rearrange(ctx, current, nil, nil)
}

// Rearrange gives the current version a new root, without the packs to leave. Its number and its archive stay.
// If after is set, the history leads from it straight to that one.
func (s *Session) Rearrange(ctx context.Context, current *release.Release, leave []store.Pack, after *release.Signed) error {
	link, err := current.Snapshot.Previous(ctx)
	if err != nil {
		return err
	}
	if after != nil {
		link = []byte(after.JSON())
	}
	writer, recorded := store.NewWriter(s.WriterOptions(current, current.Keys())), false
	defer func() {
		if !recorded {
			_ = writer.Discard() // what stays behind is garbage that `colz gc` finds
		}
	}()
	snapshot, err := writer.Rearrange(ctx, leave, link)
	if err != nil {
		return store.ExplainFull(err)
	}
	announcement, stored := current.Announcement, *current.Store
	stored.Root, stored.Step = snapshot.Root, ""
	if stored.Packs, err = writer.WritePackList(snapshot); err != nil {
		return store.ExplainFull(err)
	}
	announcement.Store = &stored
	signed, err := s.Sign(ctx, announcement)
	if err != nil {
		return err
	}
	next, folder := release.New(signed, current.Manifest, current.Tree, snapshot), *s.Folder
	err = dbx.Write(ctx, s.home.DB, func(tx *sql.Tx) error {
		err := errors.Join(
			release.Record(ctx, tx, signed, ""),
			release.DisownBlobs(ctx, tx, signed),
			next.KeepBlobs(ctx, tx, s.home.Blobs),
			release.RecordSpread(ctx, tx, next),
			folder.SetCurrent(ctx, tx, signed, folder.Title, folder.Version),
			s.Owe(ctx, tx, current, next))
		recorded = err == nil
		return err
	})
	if err == nil {
		*s.Folder = folder
	}
	return err
}
