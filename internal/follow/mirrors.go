package follow

import (
	"context"

	"github.com/colz-sync/colz/internal/folders"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/mirror"
	"github.com/colz-sync/colz/internal/offers"
	"github.com/colz-sync/colz/internal/pull"
	"github.com/colz-sync/colz/internal/relaylist"
	"github.com/colz-sync/colz/nostrx"
)

// mirrorAndSync mirrors first, so that the sync finds everything in the home's store.
func (s *syncer) mirrorAndSync(ctx context.Context) (*pull.Result, error) {
	unmirrored := mirror.Keep(ctx, s.h, s.folder, mirror.Options{Check: s.options.Check, Verify: s.options.Repair, Progress: s.options.Progress})
	result, err := s.sync(ctx)
	if err == nil && result.Unavailable == nil {
		err = unmirrored
	}
	return result, err
}

// askMirrors repeats a question that none of the relays in replies answered.
func askMirrors(ctx context.Context, h *home.Home, folder *folders.Folder, asked []string, replies home.Replies) (home.Replies, error) {
	if replies.Err() == nil {
		return replies, nil
	}
	relays, err := offers.Relays(ctx, h, folder.Address, folder.Options.Relays)
	return append(replies, h.Query(ctx, relaylist.Without(relays, asked), folder.Address.Filter())...), err
}

// Hurry ends the pause of a collection's failing syncs.
func Hurry(ctx context.Context, h *home.Home, address nostrx.Address) error {
	_, err := h.DB.ExecContext(ctx, "UPDATE folders SET retry_at = 0 WHERE coordinate = ? AND kind = ?", address.Coordinate(), folders.Followed)
	return err
}
