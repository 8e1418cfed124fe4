package catalog

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"net/url"
	"slices"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"github.com/colz-sync/colz/internal/base/dbx"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/net/netx"
	"github.com/colz-sync/colz/nostrx"
)

// askGrace is how long to go on waiting for offers once the caller's own query has ended.
const askGrace = 2 * time.Second

// LearnOffer remembers a verified event if it is an offer, and reports whether that
// changed anything. Offers are kept past their expiration, since the relay that
// would bring a renewal may be what has vanished; stale ones only yield their room.
func (e *Engine) LearnOffer(ctx context.Context, event *nostr.Event) (learnt bool, err error) {
	offer, err := ParseOffer(event)
	if err != nil || time.Until(event.CreatedAt.Time()) > maxOfferLead {
		e.home.Log.Debug("ignored a mirror offer", "event", event.ID, "error", err)
		return false, nil
	}
	coordinate := offer.Address.Coordinate()
	var known bool
	err = e.home.DB.QueryRowContext(ctx, "SELECT EXISTS (SELECT 1 FROM mirror_offers WHERE coordinate = ? AND pubkey = ? AND created_at >= ?)",
		coordinate, event.PubKey, event.CreatedAt).Scan(&known)
	if err != nil || known {
		return false, err
	}
	var agent []byte
	if offer.Direct != nil {
		agent, _ = json.Marshal(offer.Direct)
		offer.Hosts = append(offer.Hosts, directMirror(offer.Address, event.PubKey, *offer.Direct).URL())
	}
	hosts, _ := json.Marshal(append([]string{}, offer.Hosts...)) // strings always encode
	err = dbx.Write(ctx, e.home.DB, func(tx *sql.Tx) error {
		_, err := tx.ExecContext(ctx, `DELETE FROM mirror_offers WHERE coordinate = ?1 AND (hosts = '[]' OR created_at < ?2)
			AND (SELECT count(*) FROM mirror_offers WHERE coordinate = ?1) >= ?3`, coordinate, time.Now().Add(-OfferLifetime).Unix(), maxOffers)
		if err != nil {
			return err
		}
		result, err := tx.ExecContext(ctx, `INSERT INTO mirror_offers SELECT ?1, ?2, ?3, ?4, ?6
			WHERE (SELECT count(*) FROM mirror_offers WHERE coordinate = ?1 AND pubkey != ?2) < ?5
			ON CONFLICT DO UPDATE SET created_at = ?3, hosts = ?4, direct = ?6 WHERE created_at < ?3`, coordinate, event.PubKey, event.CreatedAt, string(hosts), maxOffers, string(agent))
		if err != nil {
			return err
		}
		rows, err := result.RowsAffected()
		learnt = rows > 0
		return err
	})
	return learnt, err
}

// AskForOffers starts asking relays for a collection's offers, beside whatever else the
// caller asks them. wait returns once the answers are remembered.
func (e *Engine) AskForOffers(ctx context.Context, address nostrx.Address, relays []string) (wait func()) {
	asking, stop := context.WithCancel(ctx)
	done := make(chan struct{})
	go func() {
		defer close(done)
		coordinate := address.Coordinate()
		// Oldest first, so that a flood of new offers does not take the room of standing ones.
		for _, event := range slices.Backward(e.home.Query(asking, relays, OfferFilter(coordinate)).Events()) {
			if nostrx.TagValue(event, "d") != coordinate {
				continue
			}
			if _, err := e.LearnOffer(ctx, event); err != nil && ctx.Err() == nil {
				e.home.Log.Warn("cannot remember a mirror", "error", err)
			}
		}
	}()
	return func() {
		defer stop()
		defer time.AfterFunc(askGrace, stop).Stop()
		<-done
	}
}

// Offers lists the hosts that are offered for a collection: the first of each offer, longest known
// first, then their further ones. Anyone can sign an offer, so it is only a further place to ask.
func Offers(ctx context.Context, q dbx.Querier, address nostrx.Address) ([]string, error) {
	return dbx.Select(ctx, q, dbx.Column[string], `SELECT value FROM mirror_offers, json_each(hosts) WHERE coordinate = ?
		GROUP BY value ORDER BY min(key), min(mirror_offers.rowid)`, address.Coordinate())
}

// mirrorHosts picks the mirrors to read from, as many as the user allows. Those at a
// URL that the user gave come first, so that no stranger can crowd them out.
func (e *Engine) mirrorHosts(ctx context.Context, address nostrx.Address, userURLs []string) ([]string, error) {
	most, limitErr := home.GetAs(ctx, e.home, home.MaxMirrors, home.ParseCount)
	all, err := Offers(ctx, e.home.DB, address)
	if err = errors.Join(limitErr, err); err != nil || len(all) == 0 {
		return nil, err
	}
	self, selfErr := e.home.AgentURL(ctx)
	ownDirect, err := e.ownDirectMirror(ctx, address)
	isUsers := netx.TrustOrigins(userURLs...)
	var users, others []string
	for _, host := range all {
		if parsed, err := url.Parse(host); err != nil || host == self && e.home.AgentRuns() || host == ownDirect {
			continue
		} else if isUsers(parsed) {
			users = append(users, host)
		} else {
			others = append(others, host)
		}
	}
	hosts := append(users, others...)
	return hosts[:min(len(hosts), most)], errors.Join(selfErr, err)
}

// MirrorRelays lists the relays of the mirrors that mirrorHosts picks, which carry the announcement too.
func (e *Engine) MirrorRelays(ctx context.Context, address nostrx.Address, userURLs []string) ([]string, error) {
	hosts, err := e.mirrorHosts(ctx, address, userURLs)
	hosts = slices.DeleteFunc(hosts, netx.IsDirect)
	for i, host := range hosts {
		hosts[i] = home.RelayURL(host)
	}
	return hosts, err
}

// ExpireOffers forgets the stale offers for collections that no folder holds.
func ExpireOffers(ctx context.Context, q dbx.Querier, now time.Time) error {
	held, err := home.FolderCoordinates(ctx, q)
	if err != nil {
		return err
	}
	_, err = q.ExecContext(ctx, "DELETE FROM mirror_offers WHERE created_at < ? AND coordinate NOT IN (SELECT value FROM json_each(?))",
		now.Add(-OfferLifetime).Unix(), dbx.List(held))
	return err
}
