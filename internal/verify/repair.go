package verify

import (
	"context"
	"errors"
	"fmt"

	"github.com/colz-sync/colz/internal/folders"
	"github.com/colz-sync/colz/internal/follow"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/progress"
)

// Repair mends a recorded folder, then checks it. A file that it replaces is
// kept as a conflict copy, since nothing tells damage from an edit for certain.
func Repair(ctx context.Context, h *home.Home, dir string, report progress.Func) (*Report, error) {
	dir, err := folders.Resolve(dir)
	if err != nil {
		return nil, err
	}
	folder, err := folders.At(ctx, h.DB, dir)
	if errors.Is(err, folders.ErrNotFound) {
		return nil, fmt.Errorf("%w, so there is nothing to mend it from; `colz subscribe` or `colz unpack` into it fetches only what differs", err)
	}
	if err != nil {
		return nil, err
	}
	if folder.Kind != folders.Followed {
		return nil, errors.New("only followed folders can be repaired")
	}
	synced, err := follow.Sync(ctx, h, folder.ID, follow.SyncOptions{Repair: true, Progress: report})
	if err != nil {
		return nil, err
	}
	result, err := Folder(ctx, h, dir, report)
	if err == nil {
		result.Repaired = synced.Added + synced.Updated
	}
	return result, err
}
