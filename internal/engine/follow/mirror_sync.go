package follow

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/colz-sync/colz/internal/engine/catalog"
	"github.com/colz-sync/colz/internal/engine/pull"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/keys"
	"github.com/colz-sync/colz/nostrx"
)

// mirrorAndSync mirrors first, so that the sync finds everything in the home's store.
// A mirror in place gets its large files the other way round.
func (s *syncer) mirrorAndSync(ctx context.Context) (*pull.Result, error) {
	options := mirrorOptions{Check: s.options.Check || s.options.Restore, Verify: s.options.Repair, Progress: s.options.Progress}
	unmirrored := s.keepMirror(ctx, s.folder, options)
	result, err := s.sync(ctx)
	if (err != nil || result.Unavailable != nil) && s.followRepackedPin(ctx) {
		result, err = s.sync(ctx)
	}
	if errors.Is(unmirrored, errAwaitsFolder) && err == nil && result.Unavailable == nil {
		options.synced = true
		unmirrored = s.keepMirror(ctx, s.folder, options)
	}
	switch {
	case s.folder.Options.Mirror && errors.Is(err, keys.ErrNotReader):
		err = cmp.Or(unmirrored, errMirrorOnly)
	case err == nil && result.Unavailable == nil:
		err = unmirrored
	}
	return result, err
}

var errMirrorOnly = errors.New("mirrored without its keys")

// mirrorOnlyPause is long because only a new announcement, which ends it, can bring keys.
const mirrorOnlyPause = 24 * time.Hour

// pauseAsMirror pauses a private collection that the home mirrors and cannot read. The folder
// stays due if an announcement has come in meanwhile.
func (s *syncer) pauseAsMirror(ctx context.Context) (*Result, error) {
	folder := s.folder
	err := folder.SetMirrorOnly(ctx, s.home.DB, time.Now().Add(mirrorOnlyPause))
	address, addressErr := s.home.AddressOf(ctx, folder)
	result := &Result{Address: address.String(), Dir: folder.Dir, Curator: nostrx.Npub(address.Author), MirrorOnly: true}
	result.Notes = []home.Note{}
	return result, errors.Join(err, addressErr)
}

// askMirrors repeats a question that none of the relays in replies answered.
func (e *Engine) askMirrors(ctx context.Context, folder *home.Folder, asked []string, replies home.Replies) (home.Replies, error) {
	if replies.Err() == nil {
		return replies, nil
	}
	relays, err := e.catalog.MirrorRelays(ctx, folder.Address, folder.Options.UserURLs())
	return append(replies, e.home.Query(ctx, catalog.WithoutRelays(relays, asked), folder.Address.Filter())...), err
}

// RetryNow ends the pause after a collection's failed syncs, so that they are tried again at once.
func (e *Engine) RetryNow(ctx context.Context, address nostrx.Address) error {
	return home.RetryFollowedNow(ctx, e.home.DB, address)
}
