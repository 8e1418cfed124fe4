package publish

import (
	"context"
	"errors"
	"fmt"

	"github.com/colz-sync/colz/internal/base/work"
	"github.com/colz-sync/colz/internal/data/chunk"
	"github.com/colz-sync/colz/internal/data/digest"
	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/internal/engine/deliver"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/release"
)

// measureArchive leaves the hash empty if the release is not to wait for it. A private
// one always waits, since its readers take another sealed part for another version.
func (s *session) measureArchive(ctx context.Context, next *release.Release) (sha string, size int64, err error) {
	limit, err := home.GetAs(ctx, s.home, home.HashLaterAbove, home.ParseLimit)
	if err != nil {
		return "", 0, err
	}
	view, err := next.Archive()
	if err != nil {
		return "", 0, err
	}
	if view.Size() > limit && next.Snapshot.Keys() == nil {
		return "", view.Size(), nil
	}
	meter := s.options.Progress.Start("Hashing the archive", view.Size())
	sums, err := digest.Read(ctx, meter.Reader(view.Open(ctx)), digest.SHA256)
	if errors.Is(err, store.ErrNotInPlace) {
		return "", view.Size(), nil // the hosts that have the file's released content can still serve the version
	}
	return chunk.Sum(sums.SHA256).String(), sums.Size, s.out.ExplainDamage(err)
}

// AwaitArchiveHash gives a result, and those nested in it, the hash that its release went out without.
func (e *Engine) AwaitArchiveHash(ctx context.Context, result *Result, report work.Progress) error {
	for _, nested := range result.Nested {
		if err := e.AwaitArchiveHash(ctx, nested.Result, report); err != nil {
			return err
		}
	}
	if !result.signed.AwaitsHash() {
		return nil
	}
	hashed, err := e.deliver.HashArchive(ctx, result.folderID, result.signed, report)
	if hashed != nil {
		result.signed, result.ArchiveSHA256 = hashed, hashed.ArchiveSHA256
	}
	return err
}

// signHash returns the announcement of a release that has just been written out, with the archive's hash in it.
func (p *packing) signHash(ctx context.Context, sha string) (*release.Signed, error) {
	out, err := p.deliver.Begin(ctx, p.published, deliver.Options{})
	if err != nil {
		return nil, err
	}
	defer out.End()
	if err := out.AddArchiveHash(ctx, sha); err != nil {
		return nil, fmt.Errorf("the announcement is not saved, because it cannot be signed with the archive's hash: %w", err)
	}
	return out.Folder.Current, nil
}
