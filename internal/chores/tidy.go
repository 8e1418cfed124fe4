package chores

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/colz-sync/colz/internal/catalog"
	"github.com/colz-sync/colz/internal/desk"
	"github.com/colz-sync/colz/internal/fsx"
	"github.com/colz-sync/colz/internal/gc"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/library"
	"github.com/colz-sync/colz/internal/offers"
	"github.com/colz-sync/colz/internal/outbox"
)

const (
	// abandonedAfter is how long an unfinished file may go unwritten before it counts as a crash's litter.
	abandonedAfter = time.Hour
	// downloadLifetime is how long a partly downloaded archive waits to be resumed.
	downloadLifetime = 7 * 24 * time.Hour
)

// Tidy empties old trash, removes what crashes have left in the home, and applies the rules for old versions.
func Tidy(ctx context.Context, h *home.Home) error {
	now := time.Now()
	h.Blobs.Sweep(now.Add(-abandonedAfter))
	cached, _ := os.ReadDir(h.CachePath(""))
	for _, entry := range cached {
		info, err := entry.Info()
		if err != nil {
			continue
		}
		age := now.Sub(info.ModTime())
		if (strings.HasPrefix(entry.Name(), fsx.TempPrefix) && age > abandonedAfter) ||
			(filepath.Ext(entry.Name()) == catalog.DownloadSuffix && age > downloadLifetime) {
			_ = os.Remove(h.CachePath(entry.Name())) // the next round tries again
		}
	}
	keep, err := home.GetAs(ctx, h, home.TrashTime, home.ParseDuration)
	if err != nil {
		return err
	}
	return errors.Join(h.Trash.Expire(now.Add(-keep)), outbox.Expire(ctx, h.DB, now), desk.Tidy(ctx, h),
		library.Tidy(ctx, h), offers.Expire(ctx, h.DB, now), endImpossiblePauses(ctx, h, now), gc.Enforce(ctx, h, now))
}
