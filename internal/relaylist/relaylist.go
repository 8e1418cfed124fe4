// Package relaylist reads and keeps the lists that say on which relays a key
// writes and reads (NIP-65).
package relaylist

import (
	"context"
	"slices"

	"github.com/nbd-wtf/go-nostr"

	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/relaypool"
)

// Kind is the kind of a relay list.
const Kind = 10002

// maxPerKey bounds the connections that one stranger's list can cause.
const maxPerKey = 8

// An Entry is one relay of a list.
type Entry struct {
	URL   string `json:"url"`
	Read  bool   `json:"read"`
	Write bool   `json:"write"`
}

func entryOf(tag nostr.Tag) (entry Entry, valid bool) {
	if len(tag) < 2 || tag[0] != "r" || tag[1] == home.Self {
		return Entry{}, false
	}
	url, err := relaypool.NormalizeURL(tag[1])
	var marker string
	if len(tag) > 2 {
		marker = tag[2]
	}
	return Entry{URL: url, Read: marker != "write", Write: marker != "read"}, err == nil
}

// Entries lists the well-formed relays of a list, which may be nil.
func Entries(list *nostr.Event) (entries []Entry) {
	if list == nil {
		return nil
	}
	for _, tag := range list.Tags {
		if entry, valid := entryOf(tag); valid {
			entries = append(entries, entry)
		}
	}
	return entries
}

// Writing returns where the keys publish. Their lists are looked for on the
// given relays, the user's own and this home's. What cannot be found is left out.
func Writing(ctx context.Context, h *home.Home, askAt []string, keys ...string) []string {
	return lookUp(ctx, h, askAt, keys, writes)
}

func writes(entry Entry) bool { return entry.Write }

// Reading is Writing for where the keys look for events that tag them.
func Reading(ctx context.Context, h *home.Home, askAt []string, keys ...string) []string {
	return lookUp(ctx, h, askAt, keys, func(entry Entry) bool { return entry.Read })
}

func lookUp(ctx context.Context, h *home.Home, askAt, keys []string, wanted func(Entry) bool) []string {
	if len(keys) == 0 {
		return nil
	}
	own, err := Own(ctx, h)
	if err != nil {
		h.Log.Debug("cannot read the relays setting", "error", err)
	}
	events := h.Query(ctx, Join(askAt, own, []string{home.Self}), nostr.Filter{Kinds: []int{Kind}, Authors: keys}).Events()
	return relaysOf(events, wanted)
}

// relaysOf puts first the relays that most of the lists have.
func relaysOf(events []*nostr.Event, wanted func(Entry) bool) (relays []string) {
	users := map[string]int{}
	for _, list := range Latest(events) {
		entries := slices.DeleteFunc(Entries(list), func(entry Entry) bool { return !wanted(entry) })
		for _, entry := range entries[:min(len(entries), maxPerKey)] {
			if users[entry.URL]++; users[entry.URL] == 1 {
				relays = append(relays, entry.URL)
			}
		}
	}
	slices.SortStableFunc(relays, func(a, b string) int { return users[b] - users[a] })
	return relays
}

// Latest keeps, of replaceable events of one kind, the one that counts for each key.
func Latest(events []*nostr.Event) (latest []*nostr.Event) {
	at := map[string]int{}
	for _, event := range events {
		i, seen := at[event.PubKey]
		switch {
		case !seen:
			at[event.PubKey], latest = len(latest), append(latest, event)
		case event.CreatedAt > latest[i].CreatedAt, event.CreatedAt == latest[i].CreatedAt && event.ID < latest[i].ID:
			latest[i] = event
		}
	}
	return latest
}

// Own returns the user's relays setting.
func Own(ctx context.Context, h *home.Home) ([]string, error) {
	relays, err := h.GetList(ctx, home.UserRelays)
	return Join(relays), err
}

// Join lists each well-formed relay once, in order and in its one spelling.
func Join(lists ...[]string) (relays []string) {
	for _, relay := range slices.Concat(lists...) {
		var err error
		if relay != home.Self {
			relay, err = relaypool.NormalizeURL(relay)
		}
		if err == nil && !slices.Contains(relays, relay) {
			relays = append(relays, relay)
		}
	}
	return relays
}

// Without returns the relays that are not among others.
func Without(relays, others []string) []string {
	return slices.DeleteFunc(slices.Clone(relays), func(relay string) bool { return slices.Contains(others, relay) })
}
