package nostrx_test

import (
	"context"
	"fmt"
	"log"
	"strings"

	"github.com/nbd-wtf/go-nostr"

	"github.com/colz-sync/colz/nostrx"
)

// A curator announces a version, and a subscriber who has only the address checks it.
func Example() {
	curator, err := nostrx.NewKeySigner(nostr.GeneratePrivateKey())
	if err != nil {
		log.Fatal(err)
	}
	release := nostrx.Announcement{
		Address:       nostrx.Address{Author: curator.PublicKey(), ID: "maps", Relays: []string{"wss://relay.example.org"}},
		Title:         "Old maps",
		Version:       "1.0.0",
		Sequence:      1,
		ArchiveSHA256: strings.Repeat("ab", 32),
		DownloadHints: []string{"https://example.org/maps-v1.0.0.colz"},
	}
	ev, err := release.Event(nostr.Now())
	if err == nil {
		err = curator.Sign(context.Background(), ev)
	}
	if err != nil {
		log.Fatal(err)
	}

	address, err := nostrx.ParseAddress(release.Address.String())
	if err != nil {
		log.Fatal(err)
	}
	received, err := nostrx.ParseAnnouncement(ev)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(received.Title, received.Version, received.Address.Coordinate() == address.Coordinate())
	// Output: Old maps 1.0.0 true
}
