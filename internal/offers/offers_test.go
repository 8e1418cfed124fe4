package offers

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/nbd-wtf/go-nostr"

	"github.com/colz-sync/colz/internal/folders"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/nostrx"
)

var collection = nostrx.Address{Author: strings.Repeat("a", 64), ID: "books"}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func openHome(t *testing.T) *home.Home {
	h, err := home.Open(t.Context(), home.Options{Dir: t.TempDir()})
	check(t, err)
	t.Cleanup(func() { check(t, h.Close()) })
	return h
}

// offerBy is signed by the nth stranger.
func offerBy(t *testing.T, n int, at nostr.Timestamp, hosts ...string) *nostr.Event {
	signer, err := nostrx.NewKeySigner(fmt.Sprintf("%064x", n+1))
	check(t, err)
	event := Offer{Address: collection, Hosts: hosts}.Event(at)
	check(t, signer.Sign(t.Context(), event))
	return event
}

func hostOf(n int) string { return fmt.Sprintf("https://m%d.example", n) }

func TestOffersAreBounded(t *testing.T) {
	h, now := openHome(t), nostr.Now()
	if Admit(t.Context(), h, offerBy(t, 0, now, hostOf(0))) == nil {
		t.Fatal("admitted an offer for a collection that the relay does not carry")
	}
	check(t, (&folders.Folder{Dir: "books", Kind: folders.Published, Address: collection}).Save(t.Context(), h.DB))
	for n := range maxOffers + 2 {
		event := offerBy(t, n, now, hostOf(n))
		refusal := Admit(t.Context(), h, event)
		learnt, err := Learn(t.Context(), h, event)
		check(t, err)
		if room := n < maxOffers; learnt != room || (refusal == nil) != room {
			t.Fatalf("offer %d: learnt %t, refusal %v", n, learnt, refusal)
		}
		if refusal == nil {
			_, err := h.Events.Save(t.Context(), event)
			check(t, err)
		}
	}
	withdrawal := offerBy(t, 0, now+1)
	check(t, Admit(t.Context(), h, withdrawal))
	for _, event := range []*nostr.Event{withdrawal, offerBy(t, 0, now, hostOf(0))} {
		_, err := Learn(t.Context(), h, event)
		check(t, err)
	}
	hosts, err := Hosts(t.Context(), h, collection, []string{"wss://m40.example"})
	check(t, err)
	if len(hosts) != 8 || !slices.Equal(hosts[:2], []string{hostOf(40), hostOf(1)}) {
		t.Errorf("hosts: %q", hosts)
	}
}

func FuzzParse(f *testing.F) {
	for _, content := range []string{`{"hosts":["https://a.example/x/"]}`, `{"hosts":["file:///etc"]}`, `{"hosts":["http://u:p@a"]}`, `{"hosts":1}`, ``} {
		f.Add(collection.Coordinate(), content)
	}
	f.Fuzz(func(t *testing.T, coordinate, content string) {
		offer, err := Parse(&nostr.Event{Kind: nostrx.KindMirror, Tags: nostr.Tags{{"d", coordinate}, {"a", coordinate}}, Content: content})
		if err != nil {
			return
		}
		for _, host := range offer.Hosts {
			if !strings.HasPrefix(host, "http") || len(host) > maxURLLength || len(offer.Hosts) > maxHosts {
				t.Fatalf("took %q", offer.Hosts)
			}
		}
	})
}
