// Package release reads one version of a collection, trusting nothing but its signed announcement.
// It also owns the tables that say which releases the home knows, which blobs and shards they
// need, and which hosts have confirmed those.
package release

import (
	"encoding/json"

	"github.com/nbd-wtf/go-nostr"

	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/nostrx"
)

// Signed is a verified announcement with the event that carries it.
type Signed struct {
	nostrx.Announcement
	Event *nostr.Event
	// keys opened a private announcement.
	keys *store.Keys
}

// FromEvent verifies and reads an announcement.
func FromEvent(event *nostr.Event) (*Signed, error) {
	announcement, err := nostrx.ParseAnnouncement(event)
	if err != nil {
		return nil, err
	}
	return &Signed{Announcement: announcement, Event: event}, nil
}

// Parse verifies and reads an announcement's JSON. Empty text gives nil.
func Parse(encoded string) (*Signed, error) {
	if encoded == "" {
		return nil, nil
	}
	event, err := nostrx.ParseEvent([]byte(encoded))
	if err != nil {
		return nil, err
	}
	return fromVerified(event)
}

// ParseStored is Parse for what this home verified before it stored it.
func ParseStored(encoded string) (*Signed, error) {
	if encoded == "" {
		return nil, nil
	}
	event := new(nostr.Event)
	if err := json.Unmarshal([]byte(encoded), event); err != nil {
		return nil, err
	}
	return fromVerified(event)
}

func fromVerified(event *nostr.Event) (*Signed, error) {
	announcement, err := nostrx.ParseVerifiedAnnouncement(event)
	if err != nil {
		return nil, err
	}
	return &Signed{Announcement: announcement, Event: event}, nil
}

// JSON is the signed event.
func (s *Signed) JSON() string { return s.Event.String() }

// EventID is empty for a nil announcement.
func (s *Signed) EventID() string {
	if s == nil {
		return ""
	}
	return s.Event.ID
}

// AwaitsHash reports whether a version has gone out before its archive was hashed. It is false for nil.
func (s *Signed) AwaitsHash() bool {
	return s != nil && s.Store != nil && !s.Private() && s.ArchiveSHA256 == ""
}

// SameContent reports whether two announcements name the same files.
func (s *Signed) SameContent(other *Signed) bool {
	switch {
	case other == nil:
		return false
	case s.Private() || other.Private():
		return s.Sealed == other.Sealed
	case s.TreeSHA256 != "" && other.TreeSHA256 != "":
		return s.TreeSHA256 == other.TreeSHA256
	case s.ArchiveSHA256 != "":
		return s.ArchiveSHA256 == other.ArchiveSHA256
	}
	return s.Store != nil && other.Store != nil && s.Store.Root == other.Store.Root
}

// ContentID is the same for all announcements of one stored version.
func (s *Signed) ContentID() string {
	if s.Private() {
		return store.BlobName([]byte(s.Sealed))
	}
	return s.TreeSHA256
}

// Supersedes reports whether a subscriber who knows old, which may be nil, should
// take s instead. A version may be announced again with other hosts, but never
// with other content. Only announcements without a sequence are ordered by time.
func (s *Signed) Supersedes(old *Signed) bool {
	switch {
	case old == nil:
		return true
	case s.Sequence != old.Sequence:
		return s.Sequence > old.Sequence
	case s.Sequence > 0 && !s.SameContent(old):
		return false
	case s.Event.CreatedAt != old.Event.CreatedAt:
		return s.Event.CreatedAt > old.Event.CreatedAt
	}
	return s.Event.ID < old.Event.ID
}

// Newest returns the valid announcement of a collection that supersedes the
// others among events, or nil.
func Newest(address nostrx.Address, events []*nostr.Event) *Signed {
	var newest *Signed
	for _, event := range events {
		signed, err := FromEvent(event)
		if err == nil && signed.Address.Coordinate() == address.Coordinate() && signed.Supersedes(newest) {
			newest = signed
		}
	}
	return newest
}

// NewestOfEach returns the newest valid announcement of each collection among
// events, in order of first appearance.
func NewestOfEach(events []*nostr.Event) (all []*Signed) {
	at := map[string]int{}
	for _, event := range events {
		signed, err := FromEvent(event)
		if err != nil {
			continue
		}
		coordinate := signed.Address.Coordinate()
		if i, seen := at[coordinate]; !seen {
			at[coordinate], all = len(all), append(all, signed)
		} else if signed.Supersedes(all[i]) {
			all[i] = signed
		}
	}
	return all
}
