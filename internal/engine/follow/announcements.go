package follow

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"slices"

	"github.com/nbd-wtf/go-nostr"

	"github.com/colz-sync/colz/internal/base/dbx"
	"github.com/colz-sync/colz/internal/engine/catalog"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/release"
	"github.com/colz-sync/colz/nostrx"
)

// TakeAnnouncement takes an event from anywhere. If it is a valid announcement that is
// newer than what some followed folders know, it records that and returns them.
// It records an owner's withdrawal too.
func (e *Engine) TakeAnnouncement(ctx context.Context, event *nostr.Event) (due []home.Folder, err error) {
	if event.Kind == nostrx.KindDeletion {
		return nil, e.offerWithdrawal(ctx, event)
	}
	signed, err := release.FromEvent(event)
	if err != nil {
		e.home.Log.Debug("ignored an announcement", "event", event.ID, "error", err)
		return nil, nil
	}
	// Relays replay what is known on every connection, which should cost no write.
	if behind, err := superseded(ctx, e.home.DB, signed); err != nil {
		return nil, err
	} else if len(behind) == 0 {
		return nil, e.noteConflict(ctx, signed)
	}
	err = dbx.Write(ctx, e.home.DB, func(tx *sql.Tx) (err error) {
		due, err = offer(ctx, tx, signed)
		return err
	})
	return due, err
}

func offer(ctx context.Context, tx *sql.Tx, signed *release.Signed) ([]home.Folder, error) {
	behind, err := superseded(ctx, tx, signed)
	if err != nil {
		return nil, err
	}
	for _, folder := range behind {
		if err := errors.Join(folder.SetLatest(ctx, tx, signed), folder.Revive(ctx, tx, signed.Event.CreatedAt.Time())); err != nil {
			return nil, err
		}
	}
	return behind, nil
}

func superseded(ctx context.Context, q dbx.Querier, signed *release.Signed) ([]home.Folder, error) {
	all, err := home.FoldersOf(ctx, q, signed.Address)
	return slices.DeleteFunc(all, func(folder home.Folder) bool {
		return folder.Kind != home.Followed || !signed.Supersedes(folder.Latest)
	}), err
}

// Filters says what to watch on each relay, so that all followed collections on it share
// their requests. ownersRelays has, by key, where the curators' relay lists say that they write.
func Filters(all []home.Folder, userRelays []string, ownersRelays map[string][]string) map[string][]nostr.Filter {
	filters := map[string][]nostr.Filter{}
	for relay, addresses := range byRelay(all, userRelays, ownersRelays) {
		announcements := catalog.AnnouncementFilter(addresses)
		filters[relay] = []nostr.Filter{
			announcements, withdrawalFilter(announcements.Authors, catalog.Coordinates(addresses)), catalog.RelayListFilter(announcements.Authors...),
		}
	}
	return filters
}

// Questions covers all that Refresh asks about the followed folders.
func Questions(all []home.Folder, userRelays []string, ownersRelays map[string][]string) map[string][]nostr.Filter {
	filters := Filters(all, userRelays, ownersRelays)
	for relay, addresses := range byRelay(all, nil, nil) {
		filters[relay] = append(filters[relay], catalog.OfferFilter(catalog.Coordinates(addresses)...))
	}
	return filters
}

func byRelay(all []home.Folder, userRelays []string, ownersRelays map[string][]string) map[string][]nostrx.Address {
	addresses := map[string][]nostrx.Address{}
	for _, folder := range all {
		if folder.Kind != home.Followed {
			continue
		}
		for _, relay := range slices.Concat(folder.Relays(), userRelays, ownersRelays[folder.Address.Author]) {
			addresses[relay] = append(addresses[relay], folder.Address)
		}
	}
	return addresses
}

// askRelays asks a followed folder's relays for its newest announcement. It fails
// if none of them answers.
func (e *Engine) askRelays(ctx context.Context, folder *home.Folder) error {
	userRelays, err := e.home.GetList(ctx, home.UserRelays)
	if err != nil {
		return err
	}
	relays := slices.Compact(slices.Sorted(slices.Values(slices.Concat(folder.Relays(), userRelays, []string{home.Self}))))
	learn := e.catalog.AskForOffers(ctx, folder.Address, folder.Relays())
	replies := e.home.Query(ctx, relays, folder.Address.Filter())
	learn()
	if replies, err = e.askMirrors(ctx, folder, relays, replies); err != nil {
		return err
	}
	further, list := e.catalog.AskOnward(ctx, folder.Address, replies, folder.Address.Filter())
	if list != nil {
		if _, err := e.catalog.LearnRelayList(ctx, list); err != nil {
			return err
		}
	}
	relayErr := replies.Err()
	if replies = append(replies, further...); len(further.Events()) > 0 {
		relayErr = nil
	}
	if newest := release.Newest(folder.Address, replies.Events()); newest != nil {
		_, err := e.TakeAnnouncement(ctx, newest.Event)
		if err = cmp.Or(err, e.noteConflictsIn(ctx, folder.Address, replies)); err != nil {
			return err
		}
	}
	return errors.Join(relayErr, e.refreshWithdrawal(ctx, folder.Address, replies.Answered()))
}

// NoteRelays records, for status, why none of a folder's relays answers, or with nil that one
// does.
func (e *Engine) NoteRelays(ctx context.Context, folderID int64, relayErr error) error {
	var text string
	if relayErr != nil {
		text = relayErr.Error()
	}
	return home.SetRelayError(ctx, e.home.DB, folderID, text)
}
