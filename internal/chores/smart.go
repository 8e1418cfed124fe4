package chores

import (
	"context"

	"github.com/colz-sync/colz/internal/folders"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/smart"
)

// refreshSmart follows the syncs, so that smart collections get what this round has brought.
func refreshSmart(ctx context.Context, h *home.Home, all []folders.Folder, outcomes []Outcome) {
	for i, folder := range all {
		if !smart.Active(folder) {
			continue
		}
		if result, err := smart.Refresh(ctx, h, &folder); err != nil {
			outcomes[i].Error = err.Error()
		} else if result.Changed || len(result.Notes) > 0 {
			outcomes[i].Published, outcomes[i].Deliveries = result, result.Deliveries
		}
	}
}
