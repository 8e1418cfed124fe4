package relaylist

import (
	"context"
	"slices"
	"strings"

	"github.com/colz-sync/colz/internal/home"
)

// SetOwn changes the user's relays setting.
func SetOwn(ctx context.Context, h *home.Home, relays []string) error {
	if err := h.Set(ctx, home.UserRelays, strings.Join(Without(Join(relays), []string{home.Self}), " ")); err != nil {
		return err
	}
	return h.Reload(ctx)
}

// A Standing says how a relay is known.
type Standing struct {
	Entry
	// Here is set for the relays in this home's setting, and Listed for those on the published list.
	Here   bool `json:"here"`
	Listed bool `json:"listed"`
}

// Standings lists the user's relays, then those that only the published list has.
// If no relay can be asked for that list, the error says why, and the rest still comes.
func Standings(ctx context.Context, h *home.Home) ([]Standing, error) {
	own, err := Own(ctx, h)
	if err != nil || len(own) == 0 {
		return nil, err
	}
	key, err := h.PublicKey()
	if err != nil {
		return nil, err
	}
	var standings []Standing
	for _, relay := range own {
		standings = append(standings, Standing{Entry: Entry{URL: relay}, Here: true})
	}
	replies := Read(ctx, h, key, own)
	for _, list := range Latest(replies.Events()) {
		for _, entry := range Entries(list) {
			if at := slices.Index(own, entry.URL); at >= 0 {
				standings[at].Entry, standings[at].Listed = entry, true
			} else {
				standings = append(standings, Standing{Entry: entry, Listed: true})
			}
		}
	}
	return standings, replies.Err()
}
