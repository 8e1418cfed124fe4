package follow

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/nbd-wtf/go-nostr"

	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/release"
	"github.com/colz-sync/colz/nostrx"
)

// noteConflict records an announcement that no followed folder has taken, if it
// shows that the curator has used a sequence twice.
func (e *Engine) noteConflict(ctx context.Context, signed *release.Signed) error {
	all, err := home.FoldersOf(ctx, e.home.DB, signed.Address)
	for _, folder := range all {
		if folder.Kind != home.Followed || folder.Conflict != "" || !conflicts(signed, folder.Latest) {
			continue
		}
		// A relay may be given an old release again, with a new date.
		known, err := release.AtSequence(ctx, e.home.DB, signed.Address, signed.Sequence)
		if err != nil {
			return err
		}
		if signed.Sequence < folder.Latest.Sequence && signed.SameContent(known) {
			continue
		}
		conflict := fmt.Sprintf("the curator has signed a conflicting release (sequence %d, and this folder is at %d), so the files here may not be the newest; "+
			"ask the curator to run `colz recover` or `colz publish --force`, or take what is announced by unsubscribing and subscribing again", signed.Sequence, folder.Latest.Sequence)
		e.home.Log.Warn("conflicting release", "dir", folder.Dir, "sequence", signed.Sequence)
		if err := folder.SetConflict(ctx, e.home.DB, conflict); err != nil {
			return err
		}
	}
	return err
}

// noteConflictsIn is noteConflict for every announcement with the highest sequence that others' relays show.
// This home's own relay is left out, since it shows what a mirror already holds.
func (e *Engine) noteConflictsIn(ctx context.Context, address nostrx.Address, replies home.Replies) (err error) {
	events := slices.DeleteFunc(slices.Clone(replies), func(reply home.Reply) bool { return reply.Relay == home.Self }).Events()
	newest := release.Newest(address, events)
	for _, event := range events {
		if signed := release.Newest(address, []*nostr.Event{event}); signed != nil && signed.Sequence == newest.Sequence {
			err = errors.Join(err, e.noteConflict(ctx, signed))
		}
	}
	return err
}

// conflicts reports whether signed is another release under the latest's sequence, or a later one under a lower sequence.
func conflicts(signed, latest *release.Signed) bool {
	if latest == nil || signed.Sequence == 0 || signed.Sequence > latest.Sequence || signed.SameContent(latest) {
		return false
	}
	return signed.Sequence == latest.Sequence || signed.Event.CreatedAt > latest.Event.CreatedAt
}
