package follow

import (
	"context"
	"errors"
	"reflect"
	"slices"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"github.com/colz-sync/colz/internal/base/dbx"
	"github.com/colz-sync/colz/internal/engine/catalog"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/net/netx"
	"github.com/colz-sync/colz/nostrx"
)

const renewAfter = catalog.OfferLifetime / 4

// A MirrorNotice is an offer, or the end of one, that relays have yet to be told.
type MirrorNotice struct {
	catalog.MirrorOffer
	relays []string
	// after is the date of the offer that it replaces.
	after nostr.Timestamp
}

// MirrorOffersDue compares what the home mirrors with what it has offered.
func (e *Engine) MirrorOffersDue(ctx context.Context, all []home.Folder) ([]MirrorNotice, error) {
	held, err := dbx.Select(ctx, e.home.DB, dbx.Column[string], "SELECT coordinate FROM mirrored")
	if err != nil {
		return nil, err
	}
	var due []MirrorNotice
	for _, coordinate := range held {
		notice, err := e.wanted(ctx, coordinate, all)
		if err != nil {
			return nil, err
		}
		if stands, err := e.compareOffer(ctx, &notice); err != nil {
			return nil, err
		} else if !stands {
			due = append(due, notice)
		}
	}
	return due, nil
}

func (e *Engine) wanted(ctx context.Context, coordinate string, all []home.Folder) (notice MirrorNotice, err error) {
	if notice.Address, err = nostrx.ParseCoordinate(coordinate); err != nil {
		return notice, err
	}
	self, err := e.home.AgentURL(ctx)
	notice.relays = []string{home.Self}
	for _, folder := range all {
		if folder.Options.Mirror && folder.Address.Coordinate() == coordinate {
			notice.Hosts, notice.relays = []string{self}, catalog.JoinRelays(notice.relays, folder.Relays())
			if notice.Direct == nil && err == nil {
				notice.Direct, err = e.home.OwnDirect(ctx, &folder)
			}
		}
	}
	if notice.Direct != nil && netx.IsLocal(self) {
		notice.Hosts = nil
		return notice, err
	}
	// An address on this machine is of no use to those who read a relay elsewhere.
	notice.relays = slices.DeleteFunc(notice.relays, func(relay string) bool {
		return relay != home.Self && netx.IsLocal(self) && !netx.IsLocal(relay)
	})
	return notice, err
}

// compareOffer reports whether the last offer still stands. If not, the notice also goes where that went.
func (e *Engine) compareOffer(ctx context.Context, n *MirrorNotice) (stands bool, err error) {
	key, err := e.home.PublicKey()
	if err != nil {
		return false, err
	}
	filter := catalog.OfferFilter(n.Address.Coordinate())
	filter.Authors = []string{key}
	sent, err := e.home.Events.Query(ctx, filter)
	if err != nil || len(sent) == 0 {
		return false, err
	}
	deliveries, err := home.Deliveries(ctx, e.home.DB, sent[0].ID)
	var told []string
	for _, d := range deliveries {
		told = append(told, d.Target)
	}
	last, _ := catalog.ParseOffer(sent[0]) // a malformed one has no hosts, and is replaced
	if n.after = sent[0].CreatedAt; n.Empty() {
		n.relays = catalog.JoinRelays(n.relays, told)
		return false, err
	}
	// A mirror that has turned local must take back its offer of direct connections.
	if last.Direct != nil {
		n.relays = catalog.JoinRelays(n.relays, told)
	}
	// Without deliveries it came from another home with this key, and two must not outbid each other forever.
	unchanged := len(told) == 0 || slices.Equal(last.Hosts, n.Hosts) && reflect.DeepEqual(last.Direct, n.Direct.Usable()) && len(catalog.WithoutRelays(n.relays, told)) == 0
	return unchanged && time.Since(n.after.Time()) < renewAfter, err
}

// OfferMirrors tells relays of what the home has begun or ceased to mirror, and renews
// old offers. The outbox retries the relays that do not accept.
func (e *Engine) OfferMirrors(ctx context.Context) error {
	unlock, err := e.home.Lock(ctx, "mirror offers")
	if err != nil {
		return err
	}
	defer unlock()
	all, err := home.AllFolders(ctx, e.home.DB)
	if err != nil {
		return err
	}
	due, err := e.MirrorOffersDue(ctx, all)
	for _, notice := range due {
		err = errors.Join(err, e.sendOffer(ctx, &notice))
	}
	return err
}

func (e *Engine) sendOffer(ctx context.Context, n *MirrorNotice) error {
	if _, err := e.home.SendEvent(ctx, n.relays, n.Event(max(nostr.Now(), n.after+1))); err != nil || !n.Empty() {
		return err
	}
	_, err := e.home.DB.ExecContext(ctx, "DELETE FROM mirrored WHERE coordinate = ?", n.Address.Coordinate())
	return err
}
