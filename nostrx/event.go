// Package nostrx defines the Nostr events that colz speaks: their kinds, a
// collection's address and announcement, and the signer that makes them.
//
// Every parser here accepts hostile input: it returns an error and never panics.
package nostrx

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/nbd-wtf/go-nostr"
)

// The event kinds that colz reads or writes.
const (
	KindNote          = 1     // a comment or recommendation
	KindDeletion      = 5     // withdraws a collection or another event (NIP-09)
	KindReaction      = 7     // a like
	KindComment       = 1111  // a comment (NIP-22)
	KindSubmission    = 1650  // proposes changes to a collection
	KindDecision      = 1651  // approves or rejects a submission
	KindSignal        = 21650 // an offer of a direct connection, or its answer; ephemeral
	KindSubscriptions = 30003 // the collections that a key follows
	KindAnnouncement  = 30650 // a collection's current version
	KindMirror        = 30651 // offers hosts that hold a collection
)

// MaxEventSize is the longest JSON text of an event that ParseEvent reads.
const MaxEventSize = 256 << 10

const (
	maxKind      = 65535
	maxTimestamp = 253402300799 // the last second of the year 9999
	hashLength   = 64           // hex digits of an id, a key or a SHA-256
)

// wireEvent has exactly the fields that NIP-01 gives an event.
type wireEvent struct {
	ID        string          `json:"id"`
	PubKey    string          `json:"pubkey"`
	CreatedAt nostr.Timestamp `json:"created_at"`
	Kind      int             `json:"kind"`
	Tags      nostr.Tags      `json:"tags"`
	Content   string          `json:"content"`
	Sig       string          `json:"sig"`
}

// EncodeEvent returns ev as compact JSON, without any unsigned field. Unlike
// ev.String it does not escape HTML, which can make an event six times as long.
func EncodeEvent(ev *nostr.Event) []byte {
	return compactJSON(wireEvent{
		ID: ev.ID, PubKey: ev.PubKey, CreatedAt: ev.CreatedAt,
		Kind: ev.Kind, Tags: append(nostr.Tags{}, ev.Tags...), Content: ev.Content, Sig: ev.Sig,
	})
}

func compactJSON[T wireEvent | announcementContent](value T) []byte {
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(value) // both types hold only strings and integers
	return bytes.TrimSuffix(text.Bytes(), []byte("\n"))
}

// ParseEvent decodes and verifies one event. Fields that the signature does not
// cover are dropped.
func ParseEvent(data []byte) (*nostr.Event, error) {
	if len(data) > MaxEventSize {
		return nil, fmt.Errorf("event of %d bytes is over the limit of %d", len(data), MaxEventSize)
	}
	var wire wireEvent
	if err := json.Unmarshal(data, &wire); err != nil {
		return nil, fmt.Errorf("malformed event: %w", err)
	}
	ev := &nostr.Event{
		ID: wire.ID, PubKey: wire.PubKey, CreatedAt: wire.CreatedAt,
		Kind: wire.Kind, Tags: wire.Tags, Content: wire.Content, Sig: wire.Sig,
	}
	if err := Verify(ev); err != nil {
		return nil, err
	}
	return ev, nil
}

// Verify returns nil only if ev is well formed, its id is the hash of its
// fields, and its author signed that id.
func Verify(ev *nostr.Event) error {
	if err := checkBody(ev); err != nil {
		return err
	}
	switch {
	case !isHex(ev.PubKey, hashLength):
		return errors.New("event's pubkey is not 64 lower-case hex digits")
	case !isHex(ev.Sig, 2*hashLength):
		return errors.New("event's signature is not 128 lower-case hex digits")
	case ev.GetID() != ev.ID:
		return errors.New("event's id does not match its content")
	}
	if valid, err := ev.CheckSignature(); err != nil || !valid {
		return errors.New("event's signature is not its author's")
	}
	return nil
}

// checkBody checks the fields that exist before an event is signed.
func checkBody(ev *nostr.Event) error {
	switch {
	case ev == nil:
		return errors.New("no event")
	case ev.Kind < 0 || ev.Kind > maxKind:
		return fmt.Errorf("event's kind %d is outside 0 to %d", ev.Kind, maxKind)
	case ev.CreatedAt < 0 || ev.CreatedAt > maxTimestamp:
		return fmt.Errorf("event's created_at %d is not a date in seconds", ev.CreatedAt)
	case !utf8.ValidString(ev.Content):
		return errors.New("event's content is not valid UTF-8")
	}
	for _, tag := range ev.Tags {
		if len(tag) == 0 {
			return errors.New("event has an empty tag")
		}
		if slices.ContainsFunc(tag, func(text string) bool { return !utf8.ValidString(text) }) {
			return errors.New("event has a tag that is not valid UTF-8")
		}
	}
	return nil
}

// TagValue returns the value of the first tag called exactly name, or "".
func TagValue(ev *nostr.Event, name string) string {
	for _, tag := range ev.Tags {
		if len(tag) > 1 && tag[0] == name {
			return tag[1]
		}
	}
	return ""
}

// TagValues returns the value of each tag called exactly name, in order.
func TagValues(ev *nostr.Event, name string) []string {
	var values []string
	for _, tag := range ev.Tags {
		if len(tag) > 1 && tag[0] == name {
			values = append(values, tag[1])
		}
	}
	return values
}

func isHex(text string, digits int) bool {
	return len(text) == digits && strings.Trim(text, "0123456789abcdef") == ""
}
