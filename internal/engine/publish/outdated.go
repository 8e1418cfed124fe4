package publish

import (
	"context"
	"fmt"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/data/chunk"
	"github.com/colz-sync/colz/internal/data/workdir"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/keys"
	"github.com/colz-sync/colz/internal/home/release"
)

// Git, or a backup, may put back the control files of an earlier release. What
// such a file lacks, the curator has not removed: it was written before there was any.

// isOutdated reports whether a tree was made for a release before the last.
func (d *draft) isOutdated(working *colz.Tree) bool {
	if d.previous == nil || d.isPacked(working) || working.Generated.IsZero() || working.Generated.After(d.previous.Tree.Generated) {
		return false
	}
	own, listed := working.Find(colz.ManifestName)
	released, _ := d.previous.Find(colz.ManifestName)
	return working.Generated.Before(d.previous.Tree.Generated) || (listed && own.Hashes.SHA256 != released.Hashes.SHA256)
}

// keepLaterDescriptions gives an outdated tree the descriptions and references that it lacks.
func keepLaterDescriptions(working, released *colz.Tree) {
	var references []colz.Entry
	for _, later := range released.Entries {
		switch entry := entryIn(working, later.Path); {
		case entry == nil && later.Address != "":
			references = append(references, later)
		case entry != nil && entry.Type == later.Type && !isDescribed(*entry):
			entry.Metadata = later.Metadata
		}
	}
	working.Entries = append(working.Entries, references...)
	working.Sort()
}

// keepLaterNews merges the released feed into one that does not tell of the last release.
func (d *draft) keepLaterNews(ctx context.Context) error {
	if d.previous == nil || d.isReleased(colz.FeedName, chunk.SumOf(d.feed)) || workdir.TellsOfRelease(d.feed, d.previous.Manifest) {
		return nil
	}
	released, err := d.previous.ReadFile(ctx, colz.FeedName, release.MaxControlSize)
	if err != nil {
		return err
	}
	if merged, err := workdir.MergeFeed(released, d.feed); err == nil { // a broken one is named when the next is written
		d.feed = merged
	}
	return nil
}

// holdReadmission keeps an outdated collection.json from letting in someone who was shut out since.
func (d *draft) holdReadmission() *home.HeldError {
	if d.previous == nil || !d.private() || d.previous.Manifest.Permissions.PublicRead {
		return nil
	}
	released := d.previous.Manifest
	back := keys.DroppedReaders(d.manifest, released)
	if len(back) == 0 || d.manifest.Nostr.EventID == released.Nostr.EventID || colz.CompareVersions(d.manifest.Collection.Version, released.Collection.Version) >= 0 {
		return nil
	}
	return &home.HeldError{Reason: fmt.Sprintf("%s is that of the earlier version %s, and would let %s read again, so this release is held; "+
		"if that is meant, publish again with --yes; if not, remove that reader again", colz.ManifestName, d.manifest.Collection.Version, back[0])}
}
