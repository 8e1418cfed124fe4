package chores

import (
	"context"

	"github.com/colz-sync/colz/internal/folders"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/social"
)

func collectReactions(ctx context.Context, h *home.Home, all []folders.Folder) error {
	sources, err := social.SourcesOf(ctx, h, all)
	if err != nil {
		return err
	}
	return sources.Collect(ctx, h)
}
