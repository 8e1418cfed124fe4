package nostrx

import (
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/nbd-wtf/go-nostr"
	"github.com/nbd-wtf/go-nostr/nip19"
)

const (
	maxTLVValue = 255 // NIP-19 gives a value's length one byte
	maxRelays   = 32  // hints read from one address or announcement
)

var naddrPattern = regexp.MustCompile(`(?:^|[/:=#])(naddr1[a-z0-9]*)`)

// Address names a collection for all its versions.
type Address struct {
	Author string   // the owner's public key, in hex
	ID     string   // the collection id: 1 to 255 bytes, no control characters
	Relays []string // where to ask; hints, and no part of the identity
}

// ParseAddress reads an naddr, alone, after "nostr:" or inside a link. White
// space is ignored. The error says what was given instead and never repeats text.
func ParseAddress(text string) (Address, error) {
	address, err := decodeAddress(tidyPasted(text))
	if err != nil {
		return Address{}, fmt.Errorf("not a collection address (naddr1…): %w", err)
	}
	return address, nil
}

func decodeAddress(text string) (Address, error) {
	match := naddrPattern.FindStringSubmatch(text)
	if match == nil {
		return Address{}, explainOther(text)
	}
	fields, err := decodeTLV(match[1])
	if err != nil {
		return Address{}, err
	}
	kind := fields.first(nip19.TLVKind)
	if len(kind) != 4 {
		return Address{}, errors.New("it names no event kind")
	}
	if kind := binary.BigEndian.Uint32(kind); kind != KindAnnouncement {
		return Address{}, fmt.Errorf("it names an event of kind %d, and collections are kind %d", kind, KindAnnouncement)
	}
	var relays []string
	for _, relay := range fields[nip19.TLVRelay] {
		relays = append(relays, string(relay))
	}
	address := Address{
		Author: hex.EncodeToString(fields.first(nip19.TLVAuthor)),
		ID:     string(fields.first(nip19.TLVDefault)),
		Relays: usableRelays(relays),
	}
	return address, address.check()
}

func explainOther(text string) error {
	switch {
	case isSecretKey(text):
		return errSecretKey
	case strings.HasPrefix(text, "npub1"), strings.HasPrefix(text, "nprofile1"):
		return errors.New("that is a person's public key: ask them for the collection's address")
	case strings.HasPrefix(text, "note1"), strings.HasPrefix(text, "nevent1"):
		return errors.New("that names a single event: ask the curator for the collection's address")
	}
	return errors.New("the curator gets one from colz publish or colz status")
}

// ParseCoordinate reads "30650:AUTHOR:ID", the value of an "a" tag.
func ParseCoordinate(text string) (Address, error) {
	parts := strings.SplitN(text, ":", 3)
	if len(parts) != 3 || parts[0] != strconv.Itoa(KindAnnouncement) {
		return Address{}, fmt.Errorf("not a collection coordinate: expected %d:AUTHOR:ID", KindAnnouncement)
	}
	address := Address{Author: parts[1], ID: parts[2]}
	if err := address.check(); err != nil {
		return Address{}, fmt.Errorf("not a collection coordinate: %w", err)
	}
	return address, nil
}

// String returns the naddr, or "" if the author or id is malformed. Relay hints
// that an naddr cannot hold are left out.
func (a Address) String() string {
	if a.check() != nil {
		return ""
	}
	naddr, err := nip19.EncodeEntity(a.Author, KindAnnouncement, a.ID, usableRelays(a.Relays))
	if err != nil {
		return ""
	}
	return naddr
}

// Coordinate returns "30650:AUTHOR:ID". Two addresses name the same collection
// exactly when their coordinates are equal.
func (a Address) Coordinate() string {
	return fmt.Sprintf("%d:%s:%s", KindAnnouncement, a.Author, a.ID)
}

// Filter matches the collection's announcements.
func (a Address) Filter() nostr.Filter {
	return nostr.Filter{
		Kinds:   []int{KindAnnouncement},
		Authors: []string{a.Author},
		Tags:    nostr.TagMap{"d": {a.ID}},
	}
}

func (a Address) check() error {
	if !isHex(a.Author, hashLength) {
		return errors.New("the author is not a public key")
	}
	if !fitsAddress(a.ID) {
		return fmt.Errorf("the collection id must be 1 to %d bytes of text without control characters", maxTLVValue)
	}
	return nil
}

func fitsAddress(text string) bool {
	return text != "" && len(text) <= maxTLVValue && utf8.ValidString(text) && !strings.ContainsFunc(text, unicode.IsControl)
}

func usableRelays(relays []string) []string {
	var usable []string
	for _, relay := range relays {
		if len(usable) < maxRelays && fitsAddress(relay) && !slices.Contains(usable, relay) {
			usable = append(usable, relay)
		}
	}
	return usable
}
