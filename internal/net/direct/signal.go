package direct

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/nbd-wtf/go-nostr"

	"github.com/colz-sync/colz/nostrx"
)

const maxEventSize = 4 << 10

// A signal is an offer or its answer. Both are signed and encrypted, so Certificate binds the connection to their keys.
type signal struct {
	// Session is the offer's Ufrag.
	Session  string `json:"session"`
	Ufrag    string `json:"ufrag,omitempty"`
	Password string `json:"password,omitempty"`
	// Certificate is the Ed25519 key of the side's TLS certificate.
	Certificate []byte `json:"certificate,omitempty"`
	candidates
	// Refused, in an answer, is one of the reasons below.
	Refused string `json:"refused,omitempty"`
}

const (
	refusedBusy      = "busy"
	refusedUnknown   = "unknown"
	refusedNoAddress = "no-address"
)

// candidates are the addresses at which one side may be reached. They are numbers, so nothing is ever looked up.
type candidates struct {
	// Mapped are those that STUN servers see, and Relayed those that a TURN server lends.
	Mapped  []netip.AddrPort `json:"mapped,omitempty"`
	Local   []netip.AddrPort `json:"local,omitempty"`
	Relayed []netip.AddrPort `json:"relayed,omitempty"`
}

func (c candidates) empty() bool { return len(c.Mapped)+len(c.Local)+len(c.Relayed) == 0 }

// scattered reports whether a router has shown each STUN server another port.
func (c candidates) scattered() bool {
	return slices.ContainsFunc(c.Mapped, func(a netip.AddrPort) bool {
		return slices.ContainsFunc(c.Mapped, func(b netip.AddrPort) bool { return a.Addr() == b.Addr() && a != b })
	})
}

func (s signal) seal(ctx context.Context, from nostrx.Signer, to, coordinate string) (*nostr.Event, error) {
	plain, err := json.Marshal(s)
	if err != nil {
		return nil, err
	}
	event := &nostr.Event{Kind: nostrx.KindSignal, CreatedAt: nostr.Now(), Tags: nostr.Tags{{"p", to}, {"a", coordinate}}}
	if event.Content, err = from.Encrypt(ctx, to, string(plain)); err != nil {
		return nil, err
	}
	return event, from.Sign(ctx, event)
}

// openSignal reads a verified event, and cuts its lists to their limits.
func openSignal(ctx context.Context, own nostrx.Signer, event *nostr.Event) (s signal, err error) {
	if _, err := CollectionOf(event); err != nil {
		return s, err
	}
	plain, err := own.Decrypt(ctx, event.PubKey, event.Content)
	if err != nil {
		return s, err
	}
	if err := json.Unmarshal([]byte(plain), &s); err != nil {
		return s, err
	}
	for _, list := range []*[]netip.AddrPort{&s.Mapped, &s.Local, &s.Relayed} {
		for i, address := range *list {
			(*list)[i] = plainAddress(address)
		}
		*list = atMost(maxCandidates, slices.DeleteFunc(*list, func(a netip.AddrPort) bool { return !a.IsValid() || a.Port() == 0 }))
	}
	return s, nil
}

func plainAddress(a netip.AddrPort) netip.AddrPort {
	return netip.AddrPortFrom(a.Addr().Unmap().WithZone(""), a.Port())
}

// CollectionOf returns the collection that an offer or answer is about, and fails if the event has not their form.
func CollectionOf(event *nostr.Event) (nostrx.Address, error) {
	if len(nostrx.EncodeEvent(event)) > maxEventSize {
		return nostrx.Address{}, fmt.Errorf("an offer or answer has at most %d bytes", maxEventSize)
	}
	if len(nostrx.TagValues(event, "p")) != 1 || len(nostrx.TagValues(event, "a")) != 1 {
		return nostrx.Address{}, errors.New("an offer or answer has one p and one a tag")
	}
	return nostrx.ParseCoordinate(nostrx.TagValue(event, "a"))
}

// signalsFor asks for few stored events: some relays keep ephemeral ones for minutes, and old offers are of no use.
func signalsFor(key string) nostr.Filter {
	return nostr.Filter{Kinds: []int{nostrx.KindSignal}, Tags: nostr.TagMap{"p": {key}}, Limit: 1}
}
