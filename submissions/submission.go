// Package submissions holds the events by which anyone proposes changes to a
// collection, and the rules that decide them. It touches neither disk nor
// network, and its parsers take hostile input. Public keys are in hex.
//
// A submitter signs [Submission.Event], and a reviewer [Decision.Event]. The
// owner's agent reads them with [Parse] and [ParseDecision] and asks [Judge]
// where the submission stands. Before it applies an approved one, it recomputes
// every hash and makes sure that [Conflicts] finds none.
package submissions

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/nostrx"
)

const (
	maxEventSize = 64<<10 - 1 // what common relays take
	// maxSentPayload still fits an event after NIP-44 has padded and encoded it.
	maxSentPayload = 40 << 10
	signedFields   = 256 // hex digits that signing adds: id, key and signature
	maxReviewers   = 100
	maxText        = 8 << 10 // bytes of a description or reason
)

// ErrTooLarge means that a submission does not fit in an event. Replace inline
// content with URLs, or set ChangesRef.
var ErrTooLarge = errors.New("submission is too large for one event")

// Submission proposes changes to a collection, to be taken or left together.
type Submission struct {
	ID          string // of the event
	Submitter   string
	Collection  nostrx.Address
	Created     time.Time
	Description string
	Changes     []Change
	// ChangesRef, if set, names the result of EncodeChanges, and stands for
	// Changes in the event. See WithChanges.
	ChangesRef *Blob
}

// Op is what a Change does.
type Op string

// The operations.
const (
	Add    Op = "add"
	Update Op = "update"
	Remove Op = "remove"
)

// Change concerns one file. Only the size and SHA-256 of inline content are
// checked by parsing: all else is the submitter's claim. A removal has only Op,
// Path and Base.
type Change struct {
	Op       Op
	Path     string
	Size     int64
	Hashes   colz.Hashes    // SHA256 is required
	URLs     []string       // where to fetch the content, by HTTP or HTTPS
	Content  []byte         // or the content itself; an empty file needs neither
	Base     string         // SHA-256 of the file that an update or removal expects
	Metadata *colz.Metadata // only Title, Description and Tags are sent
}

// Blob names data that is kept outside an event.
type Blob struct {
	SHA256 string   `json:"sha256"`
	Size   int64    `json:"size"`
	URLs   []string `json:"urls"`
}

// Event returns the unsigned event, addressed to the owner and the reviewers.
// It ignores ID and Submitter, which signing decides. It refuses what Parse
// would refuse, and fails with ErrTooLarge unless the event stays under 64 KiB.
// For a private collection, encrypt the event's content before signing.
func (s Submission) Event(reviewers []string) (*nostr.Event, error) {
	if _, err := nostrx.ParseCoordinate(s.Collection.Coordinate()); err != nil {
		return nil, err
	}
	content, err := s.encodePayload()
	if err != nil {
		return nil, err
	}
	ev, err := s.addressed(nostrx.KindSubmission, s.Created, reviewers,
		nostr.Tag{"a", s.Collection.Coordinate()}, nostr.Tag{"alt", "Files offered to a colz collection"})
	if err != nil {
		return nil, err
	}
	ev.Content = string(content)
	if len(content) > maxSentPayload || len(ev.String())+signedFields > maxEventSize {
		return nil, fmt.Errorf("%w: it has %d bytes of content", ErrTooLarge, len(content))
	}
	return ev, nil
}

func (s Submission) addressed(kind int, at time.Time, reviewers []string, tags ...nostr.Tag) (*nostr.Event, error) {
	if len(reviewers) > maxReviewers {
		return nil, fmt.Errorf("%d reviewers are over the limit of %d", len(reviewers), maxReviewers)
	}
	keys := append([]string{s.Collection.Author}, reviewers...)
	for i, key := range keys {
		if !isHash(key) {
			return nil, errors.New("a reviewer's key is not 64 lower-case hex digits")
		}
		if slices.Index(keys, key) == i {
			tags = append(tags, nostr.Tag{"p", key})
		}
	}
	return newEvent(kind, at, tags)
}

func newEvent(kind int, at time.Time, tags nostr.Tags) (*nostr.Event, error) {
	if at.Unix() <= 0 {
		return nil, errors.New("the event has no creation time")
	}
	return &nostr.Event{Kind: kind, CreatedAt: nostr.Timestamp(at.Unix()), Tags: tags}, nil
}

// Parse verifies and reads a submission to a public collection. If the result
// has a ChangesRef, it has no Changes until WithChanges. An error says what is
// wrong in words fit to send to the submitter.
func Parse(ev *nostr.Event) (Submission, error) {
	s, err := ParseEnvelope(ev)
	if err != nil {
		return Submission{}, err
	}
	return s.WithPayload([]byte(ev.Content))
}

// ParseEnvelope verifies a submission and reads all but its content, which is
// ciphertext for a private collection. WithPayload reads the rest.
func ParseEnvelope(ev *nostr.Event) (Submission, error) {
	if err := verify(ev, nostrx.KindSubmission); err != nil {
		return Submission{}, fmt.Errorf("not a submission: %w", err)
	}
	coordinates := nostrx.TagValues(ev, "a")
	if len(coordinates) != 1 {
		return Submission{}, fmt.Errorf("a submission must name one collection, not %d", len(coordinates))
	}
	collection, err := nostrx.ParseCoordinate(coordinates[0])
	if err != nil {
		return Submission{}, fmt.Errorf("submission: %w", err)
	}
	return Submission{ID: ev.ID, Submitter: ev.PubKey, Collection: collection, Created: ev.CreatedAt.Time().UTC()}, nil
}

func verify(ev *nostr.Event, kind int) error {
	switch {
	case ev == nil:
		return errors.New("no event")
	case ev.Kind != kind:
		return fmt.Errorf("the event is of kind %d, not %d", ev.Kind, kind)
	case len(ev.Content) > maxEventSize:
		return fmt.Errorf("its content is over the limit of %d bytes", maxEventSize)
	}
	return nostrx.Verify(ev)
}

// Withdrawal returns the unsigned deletion request (NIP-09) by which the
// submitter takes s back. It fails unless s has its ID.
func (s Submission) Withdrawal(reviewers []string, at time.Time) (*nostr.Event, error) {
	if !isHash(s.ID) {
		return nil, errUnsigned
	}
	// No "a" tag: in a deletion it would name the collection as the thing to delete.
	return s.addressed(nostrx.KindDeletion, at, reviewers,
		nostr.Tag{"e", s.ID}, nostr.Tag{"k", fmt.Sprint(nostrx.KindSubmission)})
}

var errUnsigned = errors.New("the submission has no id or submitter: sign and parse it first")

// WithdrawnBy reports whether ev is a deletion of s that its submitter signed.
func (s Submission) WithdrawnBy(ev *nostr.Event) bool {
	return ev != nil && ev.PubKey == s.Submitter && slices.Contains(nostrx.TagValues(ev, "e"), s.ID) &&
		verify(ev, nostrx.KindDeletion) == nil
}
