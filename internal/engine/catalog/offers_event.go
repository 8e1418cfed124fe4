package catalog

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/nostrx"
)

const (
	// OfferLifetime is how long relays keep an offer that is not renewed.
	OfferLifetime = 30 * 24 * time.Hour
	// maxOffers bounds the offers for one collection, on the relay and in memory.
	maxOffers    = 64
	maxHosts     = 4
	maxURLLength = 255
	maxEventSize = 4 << 10
	// maxOfferLead is how far an offer's date may be ahead of the clock.
	maxOfferLead = 15 * time.Minute
)

// A MirrorOffer says that some hosts serve a collection's blobs. An empty one withdraws its author's last.
type MirrorOffer struct {
	Address nostrx.Address
	Hosts   []string
	// Direct, if set, is the mirror's agent, which takes direct connections.
	Direct *nostrx.Direct
}

// Empty reports whether the offer names no place.
func (o MirrorOffer) Empty() bool { return len(o.Hosts) == 0 && o.Direct == nil }

type offerContent struct {
	Hosts  []string       `json:"hosts"`
	Direct *nostrx.Direct `json:"direct,omitempty"`
}

// Event returns the unsigned offer.
func (o MirrorOffer) Event(at nostr.Timestamp) *nostr.Event {
	coordinate := o.Address.Coordinate()
	text, _ := json.Marshal(offerContent{append([]string{}, o.Hosts...), o.Direct}) // strings always encode
	expires := strconv.FormatInt(at.Time().Add(OfferLifetime).Unix(), 10)
	return &nostr.Event{Kind: nostrx.KindMirror, CreatedAt: at, Content: string(text),
		Tags: nostr.Tags{{"d", coordinate}, {"a", coordinate}, {"expiration", expires}}}
}

// ParseOffer reads an offer from an event that has been verified.
func ParseOffer(event *nostr.Event) (offer MirrorOffer, err error) {
	coordinate := nostrx.TagValue(event, "d")
	if event.Kind != nostrx.KindMirror || !slices.Equal(nostrx.TagValues(event, "a"), []string{coordinate}) {
		return MirrorOffer{}, errors.New("a mirror offer names one collection, in its d and its a tag")
	}
	if offer.Address, err = nostrx.ParseCoordinate(coordinate); err != nil {
		return MirrorOffer{}, err
	}
	var said offerContent
	if len(nostrx.EncodeEvent(event)) > maxEventSize || json.Unmarshal([]byte(event.Content), &said) != nil || len(said.Hosts) > maxHosts {
		return MirrorOffer{}, fmt.Errorf("a mirror offer has at most %d bytes, and its content lists at most %d hosts", maxEventSize, maxHosts)
	}
	offer.Direct = said.Direct.Usable()
	for _, host := range said.Hosts {
		base, err := home.ParseBaseURL(host)
		if err != nil || len(base) > maxURLLength {
			return MirrorOffer{}, errors.New("a mirror's host is a plain http or https URL")
		}
		offer.Hosts = append(offer.Hosts, base)
	}
	return offer, nil
}

// OfferFilter matches the offers for some collections.
func OfferFilter(coordinates ...string) nostr.Filter {
	return nostr.Filter{Kinds: []int{nostrx.KindMirror}, Tags: nostr.TagMap{"d": coordinates}, Limit: maxOffers * len(coordinates)}
}

// AdmitOffer decides on a stranger's offer at the home's relay. Its error is for the stranger.
func (e *Engine) AdmitOffer(ctx context.Context, event *nostr.Event) error {
	offer, err := ParseOffer(event)
	if err != nil {
		return fmt.Errorf("invalid: %w", err)
	}
	if carried, err := e.carries(ctx, offer.Address); err != nil {
		return err
	} else if !carried {
		return errors.New("restricted: this relay takes mirror offers only for the collections that it carries")
	}
	held, err := e.home.Events.Query(ctx, OfferFilter(offer.Address.Coordinate()))
	if len(held) >= maxOffers && !slices.ContainsFunc(held, func(other *nostr.Event) bool { return other.PubKey == event.PubKey }) {
		return fmt.Errorf("rate-limited: this collection already has %d mirror offers here", maxOffers)
	}
	return err
}

func (e *Engine) carries(ctx context.Context, address nostrx.Address) (bool, error) {
	known, err := home.FoldersOf(ctx, e.home.DB, address)
	if err != nil || len(known) > 0 && known[0].Kind == home.Published {
		return err == nil, err
	}
	announcements, err := e.home.Events.Query(ctx, address.Filter())
	return len(announcements) > 0, err
}
