package submissions

import (
	"errors"
	"fmt"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/nostrx"
)

// Decision is one key's answer to a submission. Anyone can sign one; Judge
// knows whose count.
type Decision struct {
	ID           string // of the event
	SubmissionID string
	Reviewer     string
	Created      time.Time // to change a decision, give the new one a later second
	Approved     bool
	Reason       string
	Path         string // approves to another path; see Submission.Retarget
	Version      string // in the owner's final answer, the release that holds the changes
}

// Event returns the unsigned decision on s, addressed to its submitter and the
// collection's owner. It ignores ID, SubmissionID and Reviewer. It refuses what
// ParseDecision would refuse, and a Path that s cannot move to.
func (d Decision) Event(s Submission) (*nostr.Event, error) {
	if !isHash(s.ID) || !isHash(s.Submitter) {
		return nil, errUnsigned
	}
	if err := d.check(); err != nil {
		return nil, err
	}
	if _, err := s.Retarget(d.Path); err != nil {
		return nil, err
	}
	outcome := Rejected
	if d.Approved {
		outcome = Approved
	}
	tags := nostr.Tags{{"e", s.ID}, {"a", s.Collection.Coordinate()}, {"p", s.Submitter}}
	if s.Collection.Author != s.Submitter {
		tags = append(tags, nostr.Tag{"p", s.Collection.Author})
	}
	for _, tag := range (nostr.Tags{{"decision", string(outcome)}, {"path", d.Path}, {"version", d.Version}}) {
		if tag[1] != "" {
			tags = append(tags, tag)
		}
	}
	ev, err := newEvent(nostrx.KindDecision, d.Created, tags)
	if err != nil {
		return nil, err
	}
	ev.Content = d.Reason
	return ev, nil
}

// ParseDecision verifies and reads a decision, or says what is wrong with it.
func ParseDecision(ev *nostr.Event) (Decision, error) {
	if err := verifyDecision(ev); err != nil {
		return Decision{}, err
	}
	return readDecision(ev)
}

func verifyDecision(ev *nostr.Event) error {
	if err := verify(ev, nostrx.KindDecision); err != nil {
		return fmt.Errorf("not a decision: %w", err)
	}
	return nil
}

func readDecision(ev *nostr.Event) (Decision, error) {
	ids, outcomes := nostrx.TagValues(ev, "e"), nostrx.TagValues(ev, "decision")
	if len(ids) != 1 || !isHash(ids[0]) {
		return Decision{}, errors.New("a decision must name one submission by its id")
	}
	if len(outcomes) != 1 || State(outcomes[0]) != Approved && State(outcomes[0]) != Rejected {
		return Decision{}, errors.New(`a decision must have one "decision" tag, approved or rejected`)
	}
	d := Decision{
		ID: ev.ID, SubmissionID: ids[0], Reviewer: ev.PubKey, Created: ev.CreatedAt.Time().UTC(),
		Approved: State(outcomes[0]) == Approved, Reason: ev.Content,
		Path: nostrx.TagValue(ev, "path"), Version: nostrx.TagValue(ev, "version"),
	}
	if err := d.check(); err != nil {
		return Decision{}, err
	}
	return d, nil
}

func (d Decision) check() error {
	if !d.Approved && (d.Path != "" || d.Version != "") {
		return errors.New("a rejection has no path or version")
	}
	if d.Path != "" {
		if err := checkTarget(d.Path); err != nil {
			return err
		}
	}
	if d.Version != "" {
		if err := colz.CheckVersion(d.Version); err != nil {
			return err
		}
	}
	return checkText("reason", d.Reason)
}
