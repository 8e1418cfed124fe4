package tui

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	tea "charm.land/bubbletea/v2"
	"github.com/charmbracelet/x/ansi"

	"github.com/colz-sync/colz/internal/app"
	"github.com/colz-sync/colz/internal/data/media"
	"github.com/colz-sync/colz/internal/engine/review"
	"github.com/colz-sync/colz/submissions"
)

// fakeBackend is a backend in memory.
type fakeBackend struct {
	mu          sync.Mutex
	items       []review.Summary
	details     map[string]review.Detail
	collections []app.Overview
	log         []app.TitledLogLine
	err         error
	delay       time.Duration // of details and decisions
	calls       []string
	detailCalls int
	changed     chan struct{}
}

func item(id string) review.Summary {
	return review.Summary{
		ID: id, Collection: "Library", Submitter: "npub1" + strings.Repeat("q", 58), Message: "about " + id,
		Created: time.Now().Add(-time.Hour), Paths: []string{id + ".txt"},
	}
}

func newFakeBackend(ids ...string) *fakeBackend {
	d := &fakeBackend{changed: make(chan struct{}, 1), details: map[string]review.Detail{}}
	for _, id := range ids {
		d.items = append(d.items, item(id))
	}
	return d
}

func crowdedBackend() *fakeBackend {
	d := newFakeBackend()
	for i := range 5000 {
		d.items = append(d.items, item(fmt.Sprint("file", i)))
	}
	return d
}

func (d *fakeBackend) edit(change func()) {
	d.mu.Lock()
	defer d.mu.Unlock()
	change()
	select {
	case d.changed <- struct{}{}:
	default:
	}
}

func (d *fakeBackend) wait(ctx context.Context) {
	select {
	case <-time.After(d.delay):
	case <-ctx.Done():
	}
}

func (d *fakeBackend) Changed() <-chan struct{} { return d.changed }

func (d *fakeBackend) Queue(context.Context) ([]review.Summary, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	return slices.Clone(d.items), d.err
}

func (d *fakeBackend) Detail(ctx context.Context, id string, file int) (*review.Detail, error) {
	d.wait(ctx)
	d.mu.Lock()
	defer d.mu.Unlock()
	d.detailCalls++
	detail, found := d.details[id]
	if !found {
		detail.Files = []review.File{{Op: submissions.Add, Path: id + ".txt", Check: review.Verified}}
	}
	if detail.Files = slices.Clone(detail.Files); file < len(detail.Files) && detail.Files[file].Preview == nil {
		detail.Files[file].Preview = &media.Preview{Kind: media.TextPreview, Text: fmt.Sprintf("content %d of %s", file, id)}
	}
	return &detail, d.err
}

func (d *fakeBackend) decide(ctx context.Context, call string, ids []string) (err error) {
	d.wait(ctx)
	d.edit(func() {
		if err = d.err; err == nil {
			d.calls = append(d.calls, call+" "+strings.Join(ids, ","))
			d.items = slices.DeleteFunc(d.items, func(i review.Summary) bool { return slices.Contains(ids, i.ID) })
		}
	})
	return err
}

func (d *fakeBackend) Open(ctx context.Context, id string, file int) error {
	return d.decide(ctx, fmt.Sprintf("open %d of %s", file, id), nil)
}

func (d *fakeBackend) Approve(ctx context.Context, ids []string) error {
	return d.decide(ctx, "approve", ids)
}
func (d *fakeBackend) Block(ctx context.Context, ids []string) error {
	return d.decide(ctx, "block", ids)
}

func (d *fakeBackend) ApproveTo(ctx context.Context, id, path string) error {
	return d.decide(ctx, "approve to "+path, []string{id})
}

func (d *fakeBackend) Reject(ctx context.Context, ids []string, reason string) error {
	return d.decide(ctx, "reject ("+reason+")", ids)
}

func (d *fakeBackend) Collections(context.Context) ([]app.Overview, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	return slices.Clone(d.collections), d.err
}

func (d *fakeBackend) Log(context.Context, int) ([]app.TitledLogLine, error) { return d.log, nil }

// screen runs the model as Bubble Tea does, on the fake clock of synctest.
type screen struct {
	*testing.T
	fakeBackend *fakeBackend
	model       *model
	msgs        chan tea.Msg
	quit        bool
}

func onScreen(t *testing.T, d func() *fakeBackend, test func(s *screen)) {
	synctest.Test(t, func(t *testing.T) {
		s := &screen{T: t, fakeBackend: d(), msgs: make(chan tea.Msg, 1000)}
		s.model = newModel(t.Context(), s.fakeBackend)
		s.start(s.model.Init())
		s.send(tea.WindowSizeMsg{Width: 80, Height: 24})
		s.pass(time.Second)
		test(s)
	})
}

func abc() *fakeBackend { return newFakeBackend("a", "b", "c") }

func (s *screen) start(cmd tea.Cmd) {
	if cmd != nil {
		go func() { s.msgs <- cmd() }()
	}
}

func (s *screen) send(msg tea.Msg) {
	switch msg := msg.(type) {
	case nil:
	case tea.QuitMsg:
		s.quit = true
	case tea.BatchMsg:
		for _, cmd := range msg {
			s.start(cmd)
		}
	default:
		_, cmd := s.model.Update(msg)
		s.model.View()
		s.start(cmd)
	}
}

// pass lets time go by, and delivers what the commands return meanwhile.
func (s *screen) pass(d time.Duration) {
	for end := time.After(d); ; {
		select {
		case msg := <-s.msgs:
			s.send(msg)
		case <-end:
			return
		}
	}
}

var namedKeys = map[rune]tea.KeyPressMsg{
	'\r': {Code: tea.KeyEnter}, '\x1b': {Code: tea.KeyEscape}, '\t': {Code: tea.KeyTab}, '\b': {Code: tea.KeyBackspace},
	'\x15': {Code: 'u', Mod: tea.ModCtrl}, '\x12': {Code: 'r', Mod: tea.ModCtrl},
}

// rush types keys with no time in between.
func (s *screen) rush(keys string) {
	for _, char := range keys {
		msg, named := namedKeys[char]
		if !named {
			msg = tea.KeyPressMsg{Code: char, Text: string(char)}
		}
		s.send(msg)
	}
}

func (s *screen) press(keys string) {
	s.rush(keys)
	s.pass(time.Second)
}

func (s *screen) change(edit func(d *fakeBackend)) {
	s.fakeBackend.edit(func() { edit(s.fakeBackend) })
	s.pass(time.Second)
}

func (s *screen) text() string { return ansi.Strip(s.model.View().Content) }

func (s *screen) see(parts ...string) {
	s.Helper()
	for _, part := range parts {
		if !strings.Contains(s.text(), part) {
			s.Fatalf("no %q on the screen:\n%s", part, s.text())
		}
	}
}

func (s *screen) miss(part string) {
	s.Helper()
	if strings.Contains(s.text(), part) {
		s.Fatalf("%q is on the screen:\n%s", part, s.text())
	}
}

func (s *screen) called(want ...string) {
	s.Helper()
	s.fakeBackend.mu.Lock()
	defer s.fakeBackend.mu.Unlock()
	if !slices.Equal(s.fakeBackend.calls, want) {
		s.Fatalf("backend got %q, want %q:\n%s", s.fakeBackend.calls, want, s.text())
	}
}
