package submissions

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/nostrx"
)

var (
	epoch   = time.Date(2026, 1, 31, 9, 30, 0, 0, time.UTC)
	signers = map[string]nostrx.Signer{}

	owner, admin, admin2, contributor = newKey(1), newKey(2), newKey(3), newKey(4)
	stranger, blocked                 = newKey(5), newKey(6)
)

func newKey(n int) string {
	signer, err := nostrx.NewKeySigner(fmt.Sprintf("%064x", n))
	if err != nil {
		panic(err)
	}
	signers[signer.PublicKey()] = signer
	return signer.PublicKey()
}

func hash(data string) string { return fmt.Sprintf("%x", sha256.Sum256([]byte(data))) }

func add(path string) Change {
	return Change{Op: Add, Path: path, Size: 3, Content: []byte("new"), Hashes: colz.Hashes{SHA256: hash("new")}}
}

func update(path string) Change {
	c := add(path)
	c.Op, c.Base = Update, hash("old")
	return c
}

func remove(path string) Change { return Change{Op: Remove, Path: path, Base: hash("old")} }

func offer(by string, changes ...Change) Submission {
	return Submission{
		ID: hash("id"), Submitter: by, Collection: nostrx.Address{Author: owner, ID: "books"},
		Created: epoch, Description: "for you", Changes: changes,
	}
}

// signedBy signs the result of an Event method.
func signedBy(t testing.TB, key string) func(*nostr.Event, error) *nostr.Event {
	return func(ev *nostr.Event, err error) *nostr.Event {
		t.Helper()
		if err == nil {
			err = signers[key].Sign(context.Background(), ev)
		}
		if err != nil {
			t.Fatal(err)
		}
		return ev
	}
}

func wantError(t *testing.T, err error, part string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), part) {
		t.Errorf("got error %v, want one with %q", err, part)
	}
}

func TestRoundTrip(t *testing.T) {
	hosted := Change{
		Op: Add, Path: "big/日本.bin", Size: 1 << 30, URLs: []string{"https://example.com/x"},
		Hashes:   colz.Hashes{SHA1: hash("x")[:40], SHA256: hash("x"), TLSH: "TNULL"},
		Metadata: &colz.Metadata{Title: "Big", Tags: []string{"a"}},
	}
	empty := Change{Op: Add, Path: "empty", Hashes: colz.Hashes{SHA256: hash("")}}
	want := offer(stranger, add("a"), update("b"), remove("c"), hosted, empty)
	ev := signedBy(t, stranger)(want.Event([]string{admin, owner, admin}))
	want.ID = ev.ID
	if got, err := Parse(ev); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v", got, err)
	}
	if got := nostrx.TagValues(ev, "p"); !reflect.DeepEqual(got, []string{owner, admin}) {
		t.Errorf("addressed to %v", got)
	}
	ev.PubKey = contributor
	_, err := Parse(ev)
	wantError(t, err, "not a submission")
}

func TestManyChangesTravelInABlob(t *testing.T) {
	s := offer(stranger)
	for i := range maxChanges {
		s.Changes = append(s.Changes, add(fmt.Sprint("f/", i)))
	}
	if _, err := s.Event(nil); !errors.Is(err, ErrTooLarge) {
		t.Fatalf("got %v", err)
	}
	list, err := s.EncodeChanges()
	if err != nil {
		t.Fatal(err)
	}
	s.ChangesRef = &Blob{hash(string(list)), int64(len(list)), []string{"https://example.com/list"}}
	got, err := Parse(signedBy(t, stranger)(s.Event(nil)))
	if err != nil || got.Changes != nil {
		t.Fatalf("got %d changes, %v", len(got.Changes), err)
	}
	if _, err := got.WithChanges(list[1:]); !errors.Is(err, ErrWrongBlob) {
		t.Errorf("altered list: %v", err)
	}
	if got, err = got.WithChanges(list); err != nil || !reflect.DeepEqual(got.Changes, s.Changes) {
		t.Errorf("got %d changes, %v", len(got.Changes), err)
	}
	_, err = decodeChanges([]byte("[" + strings.Repeat("{},", 2*maxChanges) + "{}]"))
	wantError(t, err, "at most 10000")
}

func TestLargestEventFitsWhenEncrypted(t *testing.T) {
	var reviewers []string
	for i := range maxReviewers {
		reviewers = append(reviewers, hash(fmt.Sprint(i)))
	}
	var ev *nostr.Event
	for size := maxSentPayload * 3 / 4; ev == nil && size > 0; size -= 16 {
		data := strings.Repeat("x", size)
		ev, _ = offer(stranger, Change{Op: Add, Path: "a", Size: int64(size), Content: []byte(data), Hashes: colz.Hashes{SHA256: hash(data)}}).Event(reviewers)
	}
	plain := ev.Content
	var err error
	ev.Content, err = signers[stranger].Encrypt(t.Context(), owner, plain)
	if size := len(signedBy(t, stranger)(ev, err).String()); size >= 64<<10 || len(plain) < maxSentPayload-32 {
		t.Errorf("payload of %d bytes makes an event of %d", len(plain), size)
	}
	s, err := ParseEnvelope(ev)
	if err == nil {
		s, err = s.WithPayload([]byte(plain))
	}
	if err != nil || len(s.Changes) != 1 || s.Submitter != stranger {
		t.Errorf("got %d changes, %v", len(s.Changes), err)
	}
}

func TestBadPayloads(t *testing.T) {
	changes := func(list string) string { return `{"collection_id":"books","changes":[` + list + `]}` }
	file := func(rest string) string {
		return changes(`{"op":"add","path":"a","hashes":{"sha256":"` + hash("new") + `"},` + rest + `}`)
	}
	for payload, want := range map[string]string{
		`[`:                          "malformed",
		`{"collection_id":"others"}`: "collection_id",
		`{"collection_id":"books"}`:  "missing",
		`{"collection_id":"books","changes":[],"changes_ref":{}}`: "not both",
		`{"collection_id":"books","changes_ref":{"size":-1}}`:     "changes_ref needs",
		changes(``):                                     "no changes",
		changes(`{"op":"move","path":"a"}`):             "not add, update or remove",
		changes(`{"op":"remove","path":"a"}`):           "base must be",
		changes(`{"op":"add","path":"../a"}`):           "leave the folder",
		changes(`{"op":"add","path":"a","size":1}`):     "sha256 is missing",
		file(`"size":-1`):                               "outside",
		file(`"size":3`):                                "neither content nor a URL",
		file(`"size":0`):                                "stated size",
		file(`"size":3,"content":"b2xk"`):               "stated size",
		file(`"size":3,"content":"!"`):                  "malformed change 1",
		file(`"size":3,"urls":["file:///a"]`):           "http or https",
		file(`"size":3,"urls":["http://u:p@a.test/"]`):  "without a password",
		file(`"size":3,"content":"bmV3","base":"beef"`): "no base",
	} {
		_, err := offer(stranger).WithPayload([]byte(payload))
		wantError(t, err, want)
	}
}

func TestWithdrawal(t *testing.T) {
	s, other := offer(stranger, add("a")), offer(stranger, add("a"))
	other.ID = hash("other")
	forged := signedBy(t, admin)(s.Withdrawal(nil, epoch))
	forged.PubKey = stranger
	if !s.WithdrawnBy(signedBy(t, stranger)(s.Withdrawal(nil, epoch))) {
		t.Error("the submitter cannot withdraw")
	}
	for i, ev := range []*nostr.Event{
		nil, forged, signedBy(t, owner)(s.Withdrawal(nil, epoch)),
		signedBy(t, stranger)(other.Withdrawal(nil, epoch)), signedBy(t, stranger)(Decision{Created: epoch}.Event(s)),
	} {
		if s.WithdrawnBy(ev) {
			t.Errorf("event %d withdraws", i)
		}
	}
}

func TestDecisionEvents(t *testing.T) {
	s := offer(stranger, add("a"))
	for _, want := range []Decision{{Reason: "off topic"}, {Approved: true, Path: "b/", Version: "1.2.0"}} {
		want.Created = epoch
		ev := signedBy(t, admin)(want.Event(s))
		want.ID, want.SubmissionID, want.Reviewer = ev.ID, s.ID, admin
		if got, err := ParseDecision(ev); err != nil || got != want {
			t.Errorf("got %+v, %v", got, err)
		}
	}
	for want, tags := range map[string]nostr.Tags{
		"one submission":     {{"decision", "approved"}},
		`one "decision" tag`: {{"e", s.ID}, {"decision", "approved"}, {"decision", "rejected"}},
		"reserved":           {{"e", s.ID}, {"decision", "approved"}, {"path", "log.txt"}},
		"no path or version": {{"e", s.ID}, {"decision", "rejected"}, {"version", "1.0.0"}},
	} {
		_, err := ParseDecision(signedBy(t, admin)(newEvent(nostrx.KindDecision, epoch, tags)))
		wantError(t, err, want)
	}
}

func FuzzPayload(f *testing.F) {
	seed, _ := offer(stranger, add("a/b"), update("c"), remove("d")).encodePayload()
	f.Add(seed)
	f.Add([]byte(`{"collection_id":"books","changes_ref":{"sha256":"` + hash("") + `","size":2,"urls":["http://a.test"]}}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		s, err := offer(stranger).WithPayload(data)
		if err != nil {
			return
		}
		encoded, err := s.encodePayload()
		if errors.Is(err, ErrTooLarge) || len(encoded) > maxEventSize {
			return
		}
		if again, _ := s.WithPayload(encoded); !reflect.DeepEqual(again, s) {
			t.Errorf("%+v became %+v: %v", s, again, err)
		}
	})
}

func FuzzDecision(f *testing.F) {
	f.Add("approved", "a/b/", "1.0.0", "fine")
	f.Fuzz(func(t *testing.T, outcome, path, version, reason string) {
		ev := &nostr.Event{Kind: nostrx.KindDecision, Content: reason, Tags: nostr.Tags{
			{"e", hash("id")}, {"decision", outcome}, {"path", path}, {"version", version},
		}}
		d, err := ParseDecision(signedBy(t, owner)(ev, nil))
		if err != nil {
			return
		}
		for _, c := range Judge(Case{Manifest: manifest(), Submission: offer(stranger, add("a")), Decisions: []Decision{d}}).Changes {
			if err := CheckPath(c.Path); err != nil {
				t.Error(err)
			}
		}
	})
}
