package submissions_test

import (
	"strings"
	"testing"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"github.com/colz-sync/colz/nostrx"
	"github.com/colz-sync/colz/submissions"
)

func detached(t testing.TB, d submissions.Decision) (*nostr.Event, []byte) {
	t.Helper()
	key := strings.Repeat("1", 64)
	ev, err := d.Event(submissions.Submission{
		ID: key, Submitter: key, Collection: nostrx.Address{Author: key, ID: "c"},
		Changes: []submissions.Change{{Op: submissions.Add, Path: "a.txt"}},
	})
	if err != nil {
		t.Fatal(err)
	}
	payload := submissions.DetachDecision(ev)
	if err := ev.Sign(key); err != nil {
		t.Fatal(err)
	}
	return ev, payload
}

func TestADetachedDecisionTellsNothingWithoutItsPayload(t *testing.T) {
	ev, payload := detached(t, submissions.Decision{Created: time.Now(), Approved: true, Reason: "well written", Path: "moved.txt", Version: "3.1.4"})
	for _, word := range []string{"approved", "well written", "moved.txt", "3.1.4"} {
		if strings.Contains(ev.String(), word) {
			t.Errorf("the event says %q", word)
		}
	}
	got, err := submissions.ParseDetachedDecision(ev, payload)
	if err != nil || !got.Approved || got.Reason != "well written" || got.Path != "moved.txt" || got.Version != "3.1.4" || got.ID != ev.ID {
		t.Errorf("got %+v, %v", got, err)
	}
	ev.CreatedAt++
	if _, err := submissions.ParseDetachedDecision(ev, payload); err == nil {
		t.Error("an altered event was read")
	}
}

func FuzzParseDetachedDecision(f *testing.F) {
	ev, payload := detached(f, submissions.Decision{Created: time.Now(), Reason: "no"})
	f.Add(payload)
	f.Add([]byte(`{"tags":[[],["e"],["decision","approved"]]}`))
	f.Fuzz(func(t *testing.T, payload []byte) {
		if d, err := submissions.ParseDetachedDecision(ev, payload); err == nil && d.SubmissionID != nostrx.TagValue(ev, "e") {
			t.Errorf("the payload moved the decision to %s", d.SubmissionID)
		}
	})
}
