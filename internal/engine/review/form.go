package review

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"io"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/nostrx"
	"github.com/colz-sync/colz/submissions"
)

const (
	// MaxFormFiles keeps a form's list of changes within one event.
	MaxFormFiles = 50
	// formTag marks a submission that nobody vouches for, which is therefore always reviewed.
	formTag  = "form"
	formFlag = "sent from the web form, under a throw-away key"
)

// Forms turns what visitors send from a browser into ordinary submissions. It is safe for concurrent use.
type Forms struct {
	*Engine
	gate      *Gate
	publicURL string
	clients   formClients
}

// NewForms takes the web address of the agent whose inbox keeps the files.
func (g *Gate) NewForms(publicURL string) *Forms {
	return &Forms{Engine: g.engine, gate: g, publicURL: publicURL}
}

// A FormRequest is one sending of the form.
type FormRequest struct {
	Collection nostrx.Address
	// Client names the sender's network address. It is kept only in memory, for its limit.
	Client string
	// Body is multipart/form-data of Size bytes, with the fields files, message and name.
	Body     io.Reader
	Size     int64
	Boundary string
	// SetDeadline ends the reading of a Body that has fallen behind.
	SetDeadline func(time.Time) error
}

// FormLimits is what the form tells its visitors. A size of 0 is no limit.
type FormLimits struct{ FileSize, TotalSize int64 }

// A FormRefusal is an error that the visitor is told, with its HTTP status.
type FormRefusal struct {
	Status int
	Reason string
}

func (r FormRefusal) Error() string { return r.Reason }

// ErrNoForm means that a collection has no form on this agent, or that a link leads to no submission.
var ErrNoForm = errors.New("no such form or submission")

// HasForm reports whether a collection's rules open the form.
func HasForm(p colz.Permissions) bool { return p.WebForm && p.PublicRead && p.AllowSubmissions }

func (f *Forms) openForm(ctx context.Context, address nostrx.Address) (*Collection, inboxLimits, error) {
	c, err := f.gate.open(ctx, address)
	if err != nil || c == nil || c.Manifest == nil || c.Signed.Private() || !HasForm(c.Manifest.Permissions) {
		return nil, inboxLimits{}, cmp.Or(err, ErrNoForm)
	}
	limits, err := f.limitsOf(ctx)
	return c, limits, err
}

// Limits fails with ErrNoForm unless the agent takes a collection's form now.
func (f *Forms) Limits(ctx context.Context, address nostrx.Address) (FormLimits, error) {
	_, limits, err := f.openForm(ctx, address)
	return FormLimits{limits.FileSize, limits.SenderSize}, err
}

// A FormReceipt has the ticket that Outcome needs. After a refusal it has the texts that were read by then,
// so that the visitor need not type them again.
type FormReceipt struct{ Ticket, Message, Name string }

// Send takes a form whole or not at all.
func (f *Forms) Send(ctx context.Context, request FormRequest) (FormReceipt, error) {
	c, limits, err := f.openForm(ctx, request.Collection)
	if err != nil {
		return FormReceipt{}, err
	}
	ticket := rand.Text()
	s := &formSending{Forms: f, c: c, limits: limits}
	if s.signer, err = signerOf(ticket); err != nil {
		return FormReceipt{}, err
	}
	if err = s.send(ctx, request); err != nil {
		err = errors.Join(err, f.remove(context.WithoutCancel(ctx), " WHERE uploader = ?", s.signer.PublicKey()))
	}
	if refusal, told := errors.AsType[inboxRefusal](err); told {
		err = FormRefusal{refusal.status, refusal.reason}
	}
	return FormReceipt{ticket, s.submission.Description, s.name}, err
}

// signerOf derives the throw-away key, so that the agent stores nothing that leads to an outcome.
func signerOf(ticket string) (nostrx.Signer, error) {
	return nostrx.NewKeySigner(store.BlobName([]byte("colz form " + ticket)))
}

// A FormOutcome is where a form's submission stands. Its texts are strangers'.
type FormOutcome struct {
	submissions.Submission
	Verdict submissions.Verdict
}

// Outcome also answers after the form has been turned off.
func (f *Forms) Outcome(ctx context.Context, address nostrx.Address, ticket string) (*FormOutcome, error) {
	c, err := f.gate.open(ctx, address)
	signer, signerErr := signerOf(ticket)
	if err = errors.Join(err, signerErr); err != nil || c == nil || c.Manifest == nil {
		return nil, cmp.Or(err, ErrNoForm)
	}
	event, err := f.gate.stored(ctx, nostr.Filter{Authors: []string{signer.PublicKey()}})
	if err != nil {
		return nil, ErrNoForm
	}
	s, err := submissions.Parse(event)
	if err != nil || s.Collection.Coordinate() != address.Coordinate() {
		return nil, ErrNoForm
	}
	relays := []string{home.Self}
	if c.Folder == nil { // the owner need not use this agent as a relay
		relays = append(relays, c.Relays()...)
	}
	var decisions []submissions.Decision
	for _, answer := range f.home.Query(ctx, relays, nostr.Filter{Kinds: []int{nostrx.KindDecision}, Tags: nostr.TagMap{"e": {s.ID}}}).Events() {
		if d, err := submissions.ParseDecision(answer); err == nil {
			decisions = append(decisions, d)
		}
	}
	return &FormOutcome{s, submissions.Judge(submissions.Case{Manifest: c.rulesForQueue(), Submission: s, Decisions: decisions, Flagged: true})}, nil
}
