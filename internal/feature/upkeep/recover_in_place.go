package upkeep

import (
	"context"

	"github.com/colz-sync/colz/internal/data/chunk"
	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/release"
)

// followFolder finds the files that were kept in place, if their folder has moved to where it is recovered.
func (r *recovery) followFolder(ctx context.Context) error {
	return r.home.Blobs.FollowFolder(ctx, r.folder.Dir)
}

// securePlaced copies what the newest version needs of files that are kept in place, and that it will replace.
func (r *recovery) securePlaced(ctx context.Context, newest *release.Release) error {
	holding, err := r.home.HoldingOf(ctx, r.folder, func(yield func(string, home.FileRecord) bool) {
		for entry := range newest.Tree.Files() {
			if hash, _ := chunk.ParseSum(entry.Hashes.SHA256); !yield(entry.Path, home.FileRecord{Hash: hash}) {
				return
			}
		}
	})
	if err != nil {
		return err
	}
	return store.ExplainFull(newest.Snapshot.Secure(ctx, r.home.Blobs, *holding))
}
