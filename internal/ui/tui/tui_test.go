package tui

import (
	"bytes"
	"context"
	"errors"
	"image"
	"io"
	"slices"
	"testing"
	"time"

	tea "charm.land/bubbletea/v2"
	"go.uber.org/goleak"

	"github.com/colz-sync/colz/internal/data/media"
	"github.com/colz-sync/colz/internal/data/media/about"
	"github.com/colz-sync/colz/internal/engine/review"
	"github.com/colz-sync/colz/submissions"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestDecisionKeys(t *testing.T) {
	for keys, want := range map[string][]string{
		"a":                 {"approve a"},
		"jrquite bad\r":     {"reject (quite bad) b"},
		"m\b\b\bmd\r":       {"approve to a.md a"},
		"Gby":               {"block c"},
		" j ay":             {"approve a,c"},
		"*rspam\r":          {"reject (spam) a,b,c"},
		"/ABOUT b.txt\r*ay": {"approve b"},
		"*/c.txt\ray":       {"approve c"},
		"rno\x1b":           nil,
		"b\rn":              nil,
		"m\x15\r":           nil,
		"*m":                nil,
		"/nothing\ra":       nil,
		"?a":                nil,
		"\ta":               nil,
	} {
		onScreen(t, abc, func(s *screen) {
			s.Logf("keys %q", keys)
			s.press(keys)
			s.called(want...)
		})
	}
}

func TestWorkingThroughTheQueue(t *testing.T) {
	onScreen(t, abc, func(s *screen) {
		s.see("Queue 3", "about a", "Hashes match", "content 0 of a")
		s.press("a")
		s.see("Queue 2", "Approved a.txt", "content 0 of b")
		s.press("a")
		s.press("a")
		s.see("Nothing to review")
		s.press("ajkGJl \rm")
		s.called("approve a", "approve b", "approve c")
		s.change(func(d *fakeBackend) { d.items = append(d.items, item("d")) })
		s.see("content 0 of d")
	})
}

func TestApprovalInDoubtAsksFirst(t *testing.T) {
	onScreen(t, abc, func(s *screen) {
		s.press("aaaa")
		s.see("Approve b.txt? You have not seen its details.")
		s.called("approve a")
		s.change(func(d *fakeBackend) {
			d.details["b"] = review.Detail{Files: []review.File{{Path: "b", Check: review.Mismatch}}}
			d.items[1].Flag = "virus"
		})
		s.press("na")
		s.see("does not match its hashes", "A file has a problem.")
		s.press("nj")
		s.press("a")
		s.see("Flagged: virus", "It was flagged.")
		s.press("y")
		s.called("approve a", "approve c")
	})
}

func TestCursorAndSelectionFollowTheSubmission(t *testing.T) {
	onScreen(t, abc, func(s *screen) {
		s.press("j")
		s.change(func(d *fakeBackend) { d.items = slices.Insert(d.items, 0, item("new")) })
		s.press("a")
		s.press(" ")
		s.change(func(d *fakeBackend) { slices.Reverse(d.items) })
		s.press("ay")
		s.called("approve b", "approve c")
	})
}

func TestKeysNeverHitAStandIn(t *testing.T) {
	for name, keys := range map[string][2]string{
		"under the cursor": {"", "ay"},
		"selected":         {" ", "ay"},
		"in a prompt":      {"rspam", "\r"},
	} {
		onScreen(t, abc, func(s *screen) {
			s.Log(name)
			s.press(keys[0])
			s.change(func(d *fakeBackend) { d.items = d.items[1:] })
			s.change(func(*fakeBackend) {})
			s.press(keys[1])
			s.called()
			s.press("j")
			s.miss("a.txt")
		})
	}
}

func TestSlowBackend(t *testing.T) {
	onScreen(t, abc, func(s *screen) {
		s.fakeBackend.delay = time.Minute
		s.press("a")
		s.see("deciding…", "about b", "Loading…")
		s.press("ka")
		s.see("Nothing to decide")
		s.press("q")
		if s.quit {
			s.Fatal("quit with a decision on its way")
		}
		s.pass(time.Minute)
		s.called("approve a")
		if !s.quit {
			s.Fatal("still running")
		}
	})
}

func TestSlowDetailArrivesDespiteConstantChange(t *testing.T) {
	onScreen(t, abc, func(s *screen) {
		s.fakeBackend.delay = 5 * time.Second
		s.press("j")
		s.miss("content 0 of a")
		for range 5 {
			s.change(func(*fakeBackend) {})
		}
		s.see("content 0 of b")
	})
}

func TestErrorsAreShownAndPass(t *testing.T) {
	onScreen(t, abc, func(s *screen) {
		s.change(func(d *fakeBackend) { d.err = errors.New("disk full") })
		s.see("Cannot load the queue", "a.txt")
		s.press("aq")
		s.see("Cannot approve a.txt: disk full", "Cannot load the details")
		if s.quit {
			s.Fatal("quit without showing the failure")
		}
		s.change(func(d *fakeBackend) { d.err = nil })
		s.press("k")
		s.miss("disk full")
		s.press("a")
		s.called("approve a")
	})
}

func TestLongQueueLoadsOnlyWhatIsShown(t *testing.T) {
	onScreen(t, crowdedBackend, func(s *screen) {
		s.press("jjjjjjjjjjjjjjjjjjjjG")
		s.see("5000 of 5000", "content 0 of file4999")
		if s.fakeBackend.detailCalls != 2 {
			s.Errorf("%d details were loaded", s.fakeBackend.detailCalls)
		}
		s.press("/file123\r")
		s.see("1 of 11")
	})
}

func TestClosedChannelDoesNotSpin(t *testing.T) {
	onScreen(t, abc, func(s *screen) {
		close(s.fakeBackend.changed)
		s.pass(idleInterval / 2)
		if s.fakeBackend.detailCalls != 1 {
			s.Errorf("%d details were loaded", s.fakeBackend.detailCalls)
		}
	})
}

// watcher closes seen once the program has written text.
type watcher struct {
	text    string
	written []byte
	seen    chan struct{}
}

func (w *watcher) Write(p []byte) (int, error) {
	before := bytes.Contains(w.written, []byte(w.text))
	if w.written = append(w.written, p...); !before && bytes.Contains(w.written, []byte(w.text)) {
		close(w.seen)
	}
	return len(p), nil
}

func TestRunReadsTerminalBytesAndHonoursNoColor(t *testing.T) {
	d, out := abc(), &watcher{text: "Hashes", seen: make(chan struct{})}
	in, keyboard := io.Pipe()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	go func() {
		defer keyboard.Close()
		select {
		case <-out.seen:
			_, _ = io.WriteString(keyboard, "\x1b[Br\x1b[200~pasted\x1b[201~\rq")
		case <-ctx.Done():
		}
	}()
	err := Run(ctx, d, tea.WithInput(in), tea.WithOutput(out), tea.WithWindowSize(80, 24),
		tea.WithEnvironment([]string{"TERM=xterm-256color", "TTY_FORCE=1", "NO_COLOR=1"}))
	if want := []string{"reject (pasted) b"}; err != nil || !slices.Equal(d.calls, want) {
		t.Errorf("backend got %q, want %q: %v", d.calls, want, err)
	}
	if bytes.Contains(out.written, []byte("38;")) {
		t.Errorf("colour in %q", out.written)
	}
}

func BenchmarkKeyInLongQueue(b *testing.B) {
	m := newModel(b.Context(), crowdedBackend())
	m.Update(tea.WindowSizeMsg{Width: 80, Height: 24})
	m.Update(m.refresh()())
	keys := []tea.KeyPressMsg{{Code: tea.KeyEnd}, {Code: tea.KeyHome}}
	for i := 0; b.Loop(); i++ {
		m.Update(keys[i%2])
		m.View()
	}
}

func TestASlowPageAndASlowViewerBlockNothing(t *testing.T) {
	offering := func(d *fakeBackend, preview media.Preview) {
		preview.Kind, preview.Format, preview.Facts = media.BinaryPreview, "PDF", about.Facts{Title: "Dune\x1b[2J", Authors: []string{"Frank Herbert"}}
		d.details["a"] = review.Detail{Files: []review.File{{Op: submissions.Add, Path: "a.pdf", Check: review.Verified, Preview: &preview}}}
	}
	onScreen(t, func() *fakeBackend {
		d := abc()
		d.delay = 700 * time.Millisecond
		offering(d, media.Preview{Unfinished: true})
		return d
	}, func(s *screen) {
		s.see("Hashes match", `title: Dune\x1b[2J`, "authors: Frank Herbert", "Drawing the first page")
		s.fakeBackend.mu.Lock() // no signal tells of the finished page
		offering(s.fakeBackend, media.Preview{Text: "A beginning is the time", Image: image.NewGray(image.Rect(0, 0, 20, 10))})
		s.fakeBackend.mu.Unlock()
		s.pass(time.Second)
		s.see("│ A beginning is")
		s.miss("Drawing")

		s.rush("ooj")
		s.see("Opening…", "about b")
		s.pass(time.Second)
		s.see("Opened a copy")
		s.called("open 0 of a ")
	})
}
