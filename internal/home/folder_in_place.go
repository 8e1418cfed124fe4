package home

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/base/plaintext"
	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/internal/home/release"
	"github.com/colz-sync/colz/internal/net/hosts"
)

// IsInPlace reports whether the folder's large files stand in for their copies in the store.
func (o FolderOptions) IsInPlace() bool { return o.InPlace != nil && *o.InPlace }

// ErrPrivateInPlace refuses --in-place for a private collection.
var ErrPrivateInPlace = errors.New("a private collection cannot be kept --in-place, because what it serves is encrypted and so is not in the folder; use --in-place=false")

const (
	// mentionInPlaceFrom is the size of copy at which the user hears that there is a choice.
	mentionInPlaceFrom = 3_000_000_000
	// roomToSpare stays free for the index and the database.
	roomToSpare = 1 << 20
)

// ConsiderInPlace is asked before the store copies so many bytes of large files for a public collection, while so many
// besides go to its disk. If that would not fit and the user has not chosen, it chooses in place and says so.
func (h *Home) ConsiderInPlace(ctx context.Context, folder *Folder, copies, besides int64, dryRun bool) error {
	if folder.Options.InPlace != nil || copies <= 0 {
		return nil
	}
	const cost = "the old versions of a changed file then survive only on other hosts"
	if free, known := fsx.FreeSpace(h.Dir); known && copies+besides+roomToSpare > free {
		h.Log.Warn(fmt.Sprintf("a copy of the large files in %s (%s) would not fit in this home (%s free), so they are kept in place; %s; --in-place=false insists on the copy",
			folder.Dir, plaintext.Bytes(copies), plaintext.Bytes(free), cost))
		if folder.Options.InPlace = new(true); dryRun {
			return nil
		}
		return folder.Save(ctx, h.DB)
	}
	if copies < mentionInPlaceFrom {
		return nil
	}
	const fact = "mentioned in place"
	if told, err := h.Recall(ctx, fact); err != nil || told != "" {
		return err
	}
	h.Log.Warn(fmt.Sprintf("this home keeps a copy of the large files in %s (%s); --in-place serves them from the folder instead, and %s", folder.Dir, plaintext.Bytes(copies), cost))
	if dryRun {
		return nil
	}
	return h.Remember(ctx, fact, "yes")
}

// HoldingOf describes a folder to the store, by those of its records that files yields.
func (h *Home) HoldingOf(ctx context.Context, folder *Folder, files iter.Seq2[string, FileRecord]) (*store.Holding, error) {
	least, err := GetAs(ctx, h, InPlaceFrom, ParseLimit)
	coordinate := folder.Address.Coordinate()
	return &store.Holding{
		Dir: folder.Dir, Least: least, Mark: store.MarkOf(coordinate),
		Files: func(yield func(store.HeldFile) bool) {
			for path, record := range files {
				if !record.IsDir && !colz.IsControl(path) && !yield(store.HeldFile{Path: path, Content: record.Hash, Stamp: record.Stamp}) {
					return
				}
			}
		},
		// A copy that the agent hosts for someone, or that another collection needs, must not depend on this folder.
		Spare: func(name string) bool {
			owned, err := hosts.BlobHasOwner(ctx, h.DB, name)
			needing, neededErr := release.NeededBy(ctx, h.DB, name)
			return owned || err != nil || neededErr != nil || slices.ContainsFunc(needing, func(other string) bool { return other != coordinate })
		},
	}, err
}
