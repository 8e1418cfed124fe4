package chores

import (
	"context"
	"errors"
	"time"

	"github.com/colz-sync/colz/internal/folders"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/outbox"
)

// longestPause exceeds every pause between retries. A retry that lies further
// ahead was set by a clock that has since been put back.
const longestPause = 2 * time.Hour

func endImpossiblePauses(ctx context.Context, h *home.Home, now time.Time) error {
	limit := now.Add(longestPause)
	return errors.Join(folders.EndPausesAfter(ctx, h.DB, limit), outbox.EndPausesAfter(ctx, h.DB, limit))
}
