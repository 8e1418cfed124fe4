// Package feed writes and reads RSS 2.0 and Atom 1.0, and writes podcasts and OPDS catalogs.
//
// Output is well-formed whatever the fields hold, and depends on nothing but
// the fields, so its hash can serve as an ETag. Characters that XML or a
// terminal cannot take are left out, as are links that would run a script.
package feed

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"
	"time"
)

// maxItems is how many items Add keeps.
const maxItems = 50

// Feed is an RSS channel or an Atom feed. Every field is plain text and may be
// empty.
type Feed struct {
	ID          string // names the feed wherever it is hosted, such as a URN
	Title       string
	Description string
	Link        string // the web page
	Language    string
	ImageURL    string
	SelfURL     string // where this feed is served
	Categories  []string
	Items       []Item

	// Announcement is the JSON of a collection's signed announcement. It
	// travels in an announcement element of the namespace urn:colz:1, and Parse
	// returns it byte for byte, unverified.
	Announcement string
}

// Item is one entry of a feed.
type Item struct {
	GUID       string // when empty, one is derived from the content
	Title      string
	HTML       string // the body; the only field that holds markup
	Link       string
	Author     string
	Published  time.Time // kept to the second; zero when unknown
	Categories []string
	Enclosure  *Enclosure
}

// Extras is what a parsed item has that an Item does not keep.
type Extras struct {
	Media      []Enclosure // further enclosures, and files that extensions such as Media RSS name
	UnreadDate string      // a date that is unreadable or ambiguous, as it stands
}

// Enclosure is a file that readers offer for download.
type Enclosure struct {
	URL    string
	Type   string // MIME type
	Length int64  // in bytes; 0 when unknown
}

// Add puts items in the feed, replacing those with the same GUID, and keeps
// the 50 newest, newest first. Within one second, new items stand in the order
// given, ahead of those that were already there.
func (f *Feed) Add(items ...Item) {
	all := make([]Item, 0, len(f.Items)+len(items))
	position := make(map[string]int, cap(all))
	put := func(item Item) {
		item.GUID = item.guid()
		if at, seen := position[item.GUID]; seen {
			all[at] = item
			return
		}
		position[item.GUID] = len(all)
		all = append(all, item)
	}
	for _, item := range f.Items {
		put(item)
	}
	present := len(all)
	for _, item := range items {
		put(item)
	}
	all = slices.Concat(all[present:], all[:present])
	slices.SortStableFunc(all, func(a, b Item) int {
		return b.Published.Truncate(time.Second).Compare(a.Published.Truncate(time.Second))
	})
	f.Items = all[:min(len(all), maxItems)]
}

func (item Item) guid() string {
	if guid := cleanText(item.GUID); guid != "" {
		return guid
	}
	// A body gets corrected, so it counts only when nothing else tells items apart.
	var enclosure, body string
	if item.Enclosure != nil {
		enclosure = item.Enclosure.URL
	}
	if item.Published.IsZero() || item.Title == "" {
		body = item.HTML
	}
	return derivedID("item", item.Title, item.Link, enclosure, formatDate(item.Published, time.RFC3339), body)
}

func derivedID(kind string, parts ...string) string {
	sum := sha256.Sum256(fmt.Appendf(nil, "%q", parts))
	return "urn:colz:" + kind + ":" + hex.EncodeToString(sum[:16])
}

// updated is the date of the newest item.
func (f *Feed) updated() time.Time {
	var newest time.Time
	for _, item := range f.Items {
		if validDate(item.Published) && item.Published.After(newest) {
			newest = item.Published
		}
	}
	return newest
}
