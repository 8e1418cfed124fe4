// Package resolve turns what the user typed into a collection: an naddr, a web
// page, a feed, name@domain/collection, npub/collection, or a folder of this home.
package resolve

import (
	"context"
	"errors"
	"net/url"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/colz-sync/colz/internal/catalog"
	"github.com/colz-sync/colz/internal/folders"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/netx"
	"github.com/colz-sync/colz/internal/relaylist"
	"github.com/colz-sync/colz/internal/release"
	"github.com/colz-sync/colz/nostrx"
)

// A Target is the collection that the user means, and the ways to it.
type Target struct {
	// Address has only relays on hosts that the user named, so they may be private addresses.
	Address nostrx.Address
	// Hints are relays that a page or a list named. They get no such trust.
	Hints []string
	// Named are the URLs that the user gave, relays included.
	Named []string
	// Feed is a URL that serves the newest announcement, if one is known.
	Feed string
	// Folder holds the collection on this machine. Only Collection sets it.
	Folder *folders.Folder

	newest *release.Signed
}

// maxHints bounds the connections that one page or list can cause.
const maxHints = 10

var (
	webAddress = regexp.MustCompile(`(?i)^https?://`)
	// A path would match too if it were not for the shapes of a key and a domain.
	byName = regexp.MustCompile(`(?is)^(?:nostr:)?((?:npub1|nprofile1)[a-z0-9]+|[a-z0-9._-]*@[a-z0-9\[][^/@\s]*)(?:/(.*))?$`)
)

// Address reads any form of an address. The user must have given text and relays,
// which are asked too. An naddr costs no request.
func Address(ctx context.Context, h *home.Home, text string, relays ...string) (*Target, error) {
	text = strings.TrimSpace(text)
	t := &Target{}
	t.name(h, relays...)
	t.addRelays(relays)
	var err error
	if parts := byName.FindStringSubmatch(text); parts != nil {
		err = t.fromName(ctx, h, parts[1], parts[2])
	} else if webAddress.MatchString(text) {
		err = t.fromWeb(ctx, h, text)
	} else {
		err = t.fromNaddr(h, text)
	}
	if err != nil {
		return nil, err
	}
	return t, nil
}

// Collection reads "DIR or ADDRESS", and sets Folder if the collection is here.
func Collection(ctx context.Context, h *home.Home, text string, relays ...string) (*Target, error) {
	dir, err := folders.Resolve(text)
	if err != nil {
		return nil, err
	}
	folder, err := folders.At(ctx, h.DB, dir)
	if err == nil {
		t := &Target{Address: folder.Address}
		t.name(h, relays...)
		t.addRelays(relays)
		t.holdIn(h, folder)
		return t, nil
	}
	if !errors.Is(err, folders.ErrNotFound) {
		return nil, err
	}
	if !IsAddress(text) {
		return nil, catalog.NotFound(ctx, h, text)
	}
	t, err := Address(ctx, h, text, relays...)
	if err != nil {
		return nil, err
	}
	held, err := folders.Of(ctx, h.DB, t.Address)
	if at := slices.IndexFunc(held, func(folder folders.Folder) bool { return folder.Current != "" }); at >= 0 {
		t.holdIn(h, &held[at])
	}
	return t, err
}

var bech32Entity = regexp.MustCompile(`(?i)(^|[/:=#])(naddr1|nsec1|note1|nevent1)`)

// IsAddress reports whether text is meant as an address rather than a path. A
// folder that merely looks like name@domain must not lead to that domain.
func IsAddress(text string) bool {
	_, notOnDisk := os.Lstat(text)
	text = strings.TrimSpace(text)
	return webAddress.MatchString(text) || bech32Entity.MatchString(text) || (byName.MatchString(text) && notOnDisk != nil)
}

func (t *Target) fromNaddr(h *home.Home, text string) error {
	address, err := nostrx.ParseAddress(text)
	if err == nil {
		t.name(h, address.Relays...)
		t.identify(address)
	}
	return err
}

func (t *Target) holdIn(h *home.Home, folder *folders.Folder) {
	t.Folder = folder
	t.name(h, folder.Options.Typed()...)
	t.addRelays(folder.Relays())
	if slices.Contains(folder.Options.Relays, home.Self) {
		t.Address.Relays = relaylist.Join(t.Address.Relays, []string{home.Self})
	}
}

// name trusts the hosts of URLs that the user gave.
func (t *Target) name(h *home.Home, urls ...string) {
	for _, text := range relaylist.Without(urls, []string{home.Self}) {
		if !strings.Contains(text, "://") {
			text = "wss://" + text
		}
		t.Named = append(t.Named, text)
	}
	h.NameRelays(t.Named...)
}

func (t *Target) identify(address nostrx.Address) {
	t.Address.Author, t.Address.ID = address.Author, address.ID
	t.addRelays(address.Relays)
}

// addRelays sorts relays into those on named hosts and hints.
func (t *Target) addRelays(relays []string) {
	named := netx.TrustHosts(t.Named...)
	for _, relay := range relaylist.Without(relaylist.Join(relays), t.Relays()) {
		parsed, err := url.Parse(relay)
		switch {
		case err != nil || relay == home.Self:
		case named(parsed):
			t.Address.Relays = append(t.Address.Relays, relay)
		case len(t.Hints) < maxHints:
			t.Hints = append(t.Hints, relay)
		}
	}
}

// Relays lists every relay that is known to carry the collection.
func (t *Target) Relays() []string { return slices.Concat(t.Address.Relays, t.Hints) }

// WithHints is the address with all of Relays, to show or pass on.
func (t *Target) WithHints() nostrx.Address {
	return nostrx.Address{Author: t.Address.Author, ID: t.Address.ID, Relays: t.Relays()}
}
