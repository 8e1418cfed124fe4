package resolve

import (
	"context"
	"errors"
	"fmt"

	"github.com/nbd-wtf/go-nostr"

	"github.com/colz-sync/colz/internal/catalog"
	"github.com/colz-sync/colz/internal/folders"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/relaylist"
	"github.com/colz-sync/colz/internal/release"
	"github.com/colz-sync/colz/internal/store"
)

// Newest returns the newest announcement that the target's page, feed or relays
// have, or failing those the relays on which its owner writes. It asks only once.
func (t *Target) Newest(ctx context.Context, h *home.Home) (*release.Signed, error) {
	if t.newest != nil {
		return t.newest, nil
	}
	own, err := relaylist.Own(ctx, h)
	if err != nil {
		return nil, err
	}
	found := func(events []*nostr.Event) bool { return release.Newest(t.Address, events) != nil }
	replies := t.ask(ctx, h, own, t.Address.Filter(), found)
	newest := release.Newest(t.Address, replies.Events())
	switch {
	case newest != nil:
		t.take(newest)
		return newest, nil
	case len(replies) == 1:
		return nil, errNoRelay
	case replies.Err() != nil:
		return nil, fmt.Errorf("no relay of this collection can be reached; is the curator's agent running?\n%w", replies.Err())
	}
	return nil, errors.New("no relay has a valid announcement of this collection; check the address, or ask the curator to publish again")
}

var errNoRelay = errors.New("the address names no relay; add one with --relay, or set your own with `colz relays add URL`")

// ask queries the target's relays, the user's own and this home's. Unless that
// is enough, it goes on to the owner's write relays, and keeps those that had something.
func (t *Target) ask(ctx context.Context, h *home.Home, own []string, filter nostr.Filter, enough func([]*nostr.Event) bool) home.Replies {
	asked := relaylist.Join(t.Relays(), own, []string{home.Self})
	replies := h.Query(ctx, asked, filter)
	if enough(replies.Events()) {
		return replies
	}
	further := h.Query(ctx, relaylist.Without(relaylist.Writing(ctx, h, replies.Answered(), t.Address.Author), asked), filter)
	for _, reply := range further {
		if len(reply.Events) > 0 {
			t.addRelays([]string{reply.Relay})
		}
	}
	return append(replies, further...)
}

func (t *Target) take(signed *release.Signed) {
	t.newest = signed
	t.identify(signed.Address)
}

// Current returns the announcement of the version in Folder, or else the newest.
func (t *Target) Current(ctx context.Context, h *home.Home) (*release.Signed, error) {
	switch {
	case t.Folder != nil && t.Folder.Current != "":
		return release.Parse(t.Folder.Current)
	case t.Folder != nil && t.Folder.Kind == folders.Published:
		return nil, fmt.Errorf("%s has %w; `colz publish` makes one", t.Folder.Dir, catalog.ErrNoVersion)
	}
	return t.Newest(ctx, h)
}

// Access reads from this machine what it has, and the rest from the collection's hosts.
func (t *Target) Access(h *home.Home) catalog.Access {
	access := catalog.Access{Typed: t.Named}
	if t.Folder != nil && t.Folder.Kind == folders.Followed {
		access.Memo = store.NewMemo()
		access.Memo.Load(catalog.MemoPath(h, t.Folder))
	}
	return access
}

// Open opens the Current version. The caller closes it.
func (t *Target) Open(ctx context.Context, h *home.Home) (*release.Release, error) {
	signed, err := t.Current(ctx, h)
	if err != nil {
		return nil, err
	}
	return t.Access(h).Open(ctx, h, signed)
}
