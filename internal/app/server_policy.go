package app

import (
	"context"
	"errors"
	"slices"
	"sync/atomic"

	"github.com/nbd-wtf/go-nostr"

	"github.com/colz-sync/colz/internal/engine/catalog"
	"github.com/colz-sync/colz/internal/engine/review"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/nostrx"
)

// A policy says who may store what on the agent.
type policy struct {
	*App
	gate    *review.Gate
	signals *catalog.SignalGate
	// given are the keys from the command line.
	given   []string
	allowed atomic.Pointer[[]string]
}

func (p *policy) reload(ctx context.Context) error {
	own, err := p.home.PublicKey()
	if err != nil {
		return err
	}
	listed, err := p.home.GetList(ctx, home.Allow)
	if err != nil {
		return err
	}
	allowed := append([]string{own}, p.given...)
	for _, text := range listed {
		key, err := nostrx.ParsePublicKey(text)
		if err != nil {
			return err
		}
		allowed = append(allowed, key)
	}
	p.allowed.Store(&allowed)
	return nil
}

func (p *policy) mayStore(key string) bool { return slices.Contains(*p.allowed.Load(), key) }

var errNotAllowed = errors.New("restricted: this relay stores only its owner's events; ask them to start it with --allow and your npub")

// admit decides on an event that arrives at the relay.
func (p *policy) admit(ctx context.Context, event *nostr.Event) error {
	if p.mayStore(event.PubKey) || (event.Kind == nostr.KindNostrConnect && p.home.SignerPeer(ctx, event.PubKey)) {
		return nil
	}
	if event.Kind == nostrx.KindMirror {
		return p.catalog.AdmitOffer(ctx, event)
	}
	if event.Kind == nostrx.KindSignal {
		return p.signals.Admit(ctx, event)
	}
	if err := p.gate.Admit(ctx, event); !errors.Is(err, review.ErrUnrelated) {
		return err
	}
	if handled, err := p.find.AdmitReaction(ctx, event); handled {
		return err
	}
	return errNotAllowed
}
