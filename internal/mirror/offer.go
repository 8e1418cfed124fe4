package mirror

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"github.com/colz-sync/colz/internal/dbx"
	"github.com/colz-sync/colz/internal/folders"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/netx"
	"github.com/colz-sync/colz/internal/offers"
	"github.com/colz-sync/colz/internal/outbox"
	"github.com/colz-sync/colz/internal/relaylist"
	"github.com/colz-sync/colz/nostrx"
)

const renewAfter = offers.Lifetime / 4

// A Notice is an offer, or the end of one, that relays have yet to be told.
type Notice struct {
	offers.Offer
	relays []string
	// after is the date of the offer that it replaces.
	after nostr.Timestamp
}

// Due compares what the home mirrors with what it has offered.
func Due(ctx context.Context, h *home.Home, all []folders.Folder) ([]Notice, error) {
	held, err := dbx.Select(ctx, h.DB, dbx.Column[string], "SELECT coordinate FROM mirrored")
	if err != nil {
		return nil, err
	}
	var due []Notice
	for _, coordinate := range held {
		notice, err := wanted(ctx, h, coordinate, all)
		if err != nil {
			return nil, err
		}
		if stands, err := notice.compare(ctx, h); err != nil {
			return nil, err
		} else if !stands {
			due = append(due, notice)
		}
	}
	return due, nil
}

func wanted(ctx context.Context, h *home.Home, coordinate string, all []folders.Folder) (notice Notice, err error) {
	if notice.Address, err = nostrx.ParseCoordinate(coordinate); err != nil {
		return notice, err
	}
	self, err := h.AgentURL(ctx)
	notice.relays = []string{home.Self}
	for _, folder := range all {
		if folder.Options.Mirror && folder.Address.Coordinate() == coordinate {
			notice.Hosts, notice.relays = []string{self}, relaylist.Join(notice.relays, folder.Relays())
		}
	}
	// An address on this machine is of no use to those who read a relay elsewhere.
	notice.relays = slices.DeleteFunc(notice.relays, func(relay string) bool {
		return relay != home.Self && netx.IsLocal(self) && !netx.IsLocal(relay)
	})
	return notice, err
}

// compare reports whether the last offer still stands. If not, the notice also goes where that went.
func (n *Notice) compare(ctx context.Context, h *home.Home) (stands bool, err error) {
	key, err := h.PublicKey()
	if err != nil {
		return false, err
	}
	filter := offers.Filter(n.Address.Coordinate())
	filter.Authors = []string{key}
	sent, err := h.Events.Query(ctx, filter)
	if err != nil || len(sent) == 0 {
		return false, err
	}
	deliveries, err := outbox.Deliveries(ctx, h.DB, sent[0].ID)
	var told []string
	for _, d := range deliveries {
		told = append(told, d.Target)
	}
	last, _ := offers.Parse(sent[0]) // a malformed one has no hosts, and is replaced
	if n.after = sent[0].CreatedAt; len(n.Hosts) == 0 {
		n.relays = relaylist.Join(n.relays, told)
		return false, err
	}
	// Without deliveries it came from another home with this key, and two must not outbid each other forever.
	unchanged := len(told) == 0 || slices.Equal(last.Hosts, n.Hosts) && len(relaylist.Without(n.relays, told)) == 0
	return unchanged && time.Since(n.after.Time()) < renewAfter, err
}

// Offer tells relays of what the home has begun or ceased to mirror, and renews
// old offers. The outbox retries the relays that do not accept.
func Offer(ctx context.Context, h *home.Home) error {
	unlock, err := h.Lock(ctx, "mirror offers")
	if err != nil {
		return err
	}
	defer unlock()
	all, err := folders.All(ctx, h.DB)
	if err != nil {
		return err
	}
	due, err := Due(ctx, h, all)
	for _, notice := range due {
		err = errors.Join(err, notice.send(ctx, h))
	}
	return err
}

func (n *Notice) send(ctx context.Context, h *home.Home) error {
	if _, err := outbox.Send(ctx, h, n.relays, n.Event(max(nostr.Now(), n.after+1))); err != nil || len(n.Hosts) > 0 {
		return err
	}
	_, err := h.DB.ExecContext(ctx, "DELETE FROM mirrored WHERE coordinate = ?", n.Address.Coordinate())
	return err
}
