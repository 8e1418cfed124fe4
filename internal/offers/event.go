// Package offers makes, learns and remembers offers to mirror a collection.
// Anyone can sign one, so an offer is only a further place to ask.
package offers

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"github.com/colz-sync/colz/internal/folders"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/nostrx"
)

const (
	// Lifetime is how long relays keep an offer that is not renewed.
	Lifetime = 30 * 24 * time.Hour
	// maxOffers bounds the offers for one collection, on the relay and in memory.
	maxOffers    = 64
	maxHosts     = 4
	maxURLLength = 255
	maxEventSize = 4 << 10
	// maxLead is how far an offer's date may be ahead of the clock.
	maxLead = 15 * time.Minute
)

// An Offer says that some hosts serve a collection's blobs. One without hosts withdraws its author's last.
type Offer struct {
	Address nostrx.Address
	Hosts   []string
}

type content struct {
	Hosts []string `json:"hosts"`
}

// Event returns the unsigned offer.
func (o Offer) Event(at nostr.Timestamp) *nostr.Event {
	coordinate := o.Address.Coordinate()
	text, _ := json.Marshal(content{append([]string{}, o.Hosts...)}) // strings always encode
	expires := strconv.FormatInt(at.Time().Add(Lifetime).Unix(), 10)
	return &nostr.Event{Kind: nostrx.KindMirror, CreatedAt: at, Content: string(text),
		Tags: nostr.Tags{{"d", coordinate}, {"a", coordinate}, {"expiration", expires}}}
}

// Parse reads an offer from an event that has been verified.
func Parse(event *nostr.Event) (offer Offer, err error) {
	coordinate := nostrx.TagValue(event, "d")
	if event.Kind != nostrx.KindMirror || !slices.Equal(nostrx.TagValues(event, "a"), []string{coordinate}) {
		return Offer{}, errors.New("a mirror offer names one collection, in its d and its a tag")
	}
	if offer.Address, err = nostrx.ParseCoordinate(coordinate); err != nil {
		return Offer{}, err
	}
	var said content
	if len(nostrx.EncodeEvent(event)) > maxEventSize || json.Unmarshal([]byte(event.Content), &said) != nil || len(said.Hosts) > maxHosts {
		return Offer{}, fmt.Errorf("a mirror offer has at most %d bytes, and its content lists at most %d hosts", maxEventSize, maxHosts)
	}
	for _, host := range said.Hosts {
		base, err := home.ParseBaseURL(host)
		if err != nil || len(base) > maxURLLength {
			return Offer{}, errors.New("a mirror's host is a plain http or https URL")
		}
		offer.Hosts = append(offer.Hosts, base)
	}
	return offer, nil
}

// Filter matches the offers for some collections.
func Filter(coordinates ...string) nostr.Filter {
	return nostr.Filter{Kinds: []int{nostrx.KindMirror}, Tags: nostr.TagMap{"d": coordinates}, Limit: maxOffers * len(coordinates)}
}

// Admit decides on a stranger's offer at the home's relay. Its error is for the stranger.
func Admit(ctx context.Context, h *home.Home, event *nostr.Event) error {
	offer, err := Parse(event)
	if err != nil {
		return fmt.Errorf("invalid: %w", err)
	}
	if carried, err := carries(ctx, h, offer.Address); err != nil {
		return err
	} else if !carried {
		return errors.New("restricted: this relay takes mirror offers only for the collections that it carries")
	}
	held, err := h.Events.Query(ctx, Filter(offer.Address.Coordinate()))
	if len(held) >= maxOffers && !slices.ContainsFunc(held, func(other *nostr.Event) bool { return other.PubKey == event.PubKey }) {
		return fmt.Errorf("rate-limited: this collection already has %d mirror offers here", maxOffers)
	}
	return err
}

func carries(ctx context.Context, h *home.Home, address nostrx.Address) (bool, error) {
	known, err := folders.Of(ctx, h.DB, address)
	if err != nil || len(known) > 0 && known[0].Kind == folders.Published {
		return err == nil, err
	}
	announcements, err := h.Events.Query(ctx, address.Filter())
	return len(announcements) > 0, err
}
