package catalog

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/nbd-wtf/go-nostr"

	"github.com/colz-sync/colz/internal/base/dbx"
	"github.com/colz-sync/colz/internal/home/release"
	"github.com/colz-sync/colz/internal/net/direct"
	"github.com/colz-sync/colz/nostrx"
)

// directMirror is the agent that author's offer names.
func directMirror(address nostrx.Address, author string, agent nostrx.Direct) direct.Peer {
	return direct.Peer{Direct: agent, Role: direct.Mirror, Author: author, Coordinate: address.Coordinate(), Relays: address.Relays}
}

func (e *Engine) directMirrors(ctx context.Context, address nostrx.Address) ([]direct.Peer, error) {
	return dbx.Select(ctx, e.home.DB, func(rows *sql.Rows, peer *direct.Peer) error {
		var author, encoded string
		var agent nostrx.Direct
		if err := rows.Scan(&author, &encoded); err != nil {
			return err
		}
		err := json.Unmarshal([]byte(encoded), &agent)
		*peer = directMirror(address, author, agent)
		return err
	}, "SELECT pubkey, direct FROM mirror_offers WHERE coordinate = ? AND direct != ''", address.Coordinate())
}

// DirectHosts lets a collection's direct mirrors be dialled on the relays that signed names,
// and returns what home.DirectHosts does. signed may be nil.
func (e *Engine) DirectHosts(ctx context.Context, signed *release.Signed) ([]string, error) {
	if signed == nil {
		return nil, nil
	}
	mirrors, err := e.directMirrors(ctx, signed.Address)
	for _, mirror := range mirrors {
		mirror.AsOf = signed.Event.CreatedAt
		e.home.Direct.Introduce(mirror)
	}
	return e.home.DirectHosts(ctx, signed), err
}

// ownDirectMirror is the URL under which this home's agent is offered for a collection, or "".
func (e *Engine) ownDirectMirror(ctx context.Context, address nostrx.Address) (string, error) {
	mirrors, err := e.directMirrors(ctx, address)
	for _, mirror := range mirrors {
		if e.home.IsOwnDirect(ctx, &mirror.Direct) {
			return mirror.URL(), err
		}
	}
	return "", err
}

// The offers and answers that the home's relay passes on for one collection.
const (
	signalsPerSecond = 20
	signalBurst      = 400
)

// A SignalGate decides on strangers' offers of a direct connection, and their answers, at the home's relay.
type SignalGate struct {
	engine *Engine
	rates  *direct.Limiter[string]
}

// NewSignalGate returns a gate whose limits are all unspent.
func (e *Engine) NewSignalGate() *SignalGate {
	return &SignalGate{e, direct.NewLimiter[string](signalsPerSecond, signalBurst)}
}

// Admit returns an error that is for the stranger.
func (g *SignalGate) Admit(ctx context.Context, event *nostr.Event) error {
	address, err := direct.CollectionOf(event)
	if err != nil {
		return fmt.Errorf("invalid: %w", err)
	}
	if carried, err := g.engine.carries(ctx, address); err != nil {
		return err
	} else if !carried {
		return errors.New("restricted: this relay passes calls on only for the collections that it carries")
	}
	if !g.rates.Allow(address.Coordinate()) {
		return errors.New("rate-limited: too many calls for this collection")
	}
	return nil
}
