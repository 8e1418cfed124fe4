package workdir

import (
	"context"
	"errors"
	"path/filepath"
	"time"
)

// ErrChangedAgain means that the folder changed again before a burst had settled.
var ErrChangedAgain = errors.New("the folder is still changing")

// A Burst is a run of changes. It may be reported before it has settled, so
// that work on it can use the waiting time; if the folder then changes again, it is
// reported again when it has.
//
// Whoever publishes it asks it about single files, by their full names. A file that
// is made to wait brings another burst once it is ready. A nil Burst makes none wait.
type Burst struct {
	// ControlOnly says that nothing changed but control files, as after each release.
	ControlOnly bool

	from         *settler
	reported     time.Time
	settled      chan struct{}
	changedAgain context.Context
	markChanged  context.CancelFunc
}

func (s *settler) newBurst() *Burst {
	b := &Burst{from: s, reported: time.Now(), settled: make(chan struct{})}
	b.changedAgain, b.markChanged = context.WithCancel(context.Background())
	return b
}

func (s *settler) settledBurst() *Burst {
	b := s.newBurst()
	close(b.settled)
	return b
}

// Again returns a settled burst of the same folder, for another try.
func (b *Burst) Again() *Burst { return b.from.settledBurst() }

// While returns a context that ends if the folder changes again before it has settled,
// and a function that waits until it has, or fails with ErrChangedAgain once that context has ended.
func (b *Burst) While(ctx context.Context) (_ context.Context, settle func(context.Context) error, done func()) {
	ctx, cancel := context.WithCancelCause(ctx)
	stop := context.AfterFunc(b.changedAgain, func() { cancel(ErrChangedAgain) })
	settle = func(waiting context.Context) error {
		select {
		case <-b.settled:
			return nil
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-waiting.Done():
			return context.Cause(waiting)
		}
	}
	return ctx, settle, func() {
		stop()
		cancel(nil)
	}
}

// A Wait says why a file does not go out yet.
type Wait string

func (w Wait) Error() string { return string(w) }

// The reasons that the watcher knows of.
const (
	OpenForWriting Wait = "a program has it open for writing; it goes out once that closes it"
	StillGrowing   Wait = "it is still growing; it goes out once it holds still"
	KeepsChanging  Wait = "it keeps changing; it goes out now and then, and once it holds still"
	JustChanged    Wait = "it has only just changed"
)

// Waits returns a Wait if a file, which was last changed at the given time, has not settled.
func (b *Burst) Waits(name string, changed time.Time) error {
	if b == nil {
		return nil
	}
	s := b.from
	s.mu.Lock()
	defer s.mu.Unlock()
	name = databaseOf(name)
	switch f, age := s.files[name], time.Since(changed); {
	case s.busy[name] != nil:
		return f.wait()
	case b == s.guess: // which any further change calls off
	case f != nil && s.inBurst(f):
		return JustChanged
	case age >= 0 && age < s.settle: // no word of it has come
		s.postpone(name, false)
		return JustChanged
	}
	return nil
}

// Postpone asks for another burst for a file that has turned out not to be ready.
func (b *Burst) Postpone(name string, why Wait) {
	if b != nil {
		b.from.mu.Lock()
		defer b.from.mu.Unlock()
		b.from.postpone(databaseOf(name), why == OpenForWriting)
	}
}

// Doubts reports whether something that is often only half of a change, such as a
// removal, has yet to last long enough to be believed. The same state must give the same key.
func (b *Burst) Doubts(key string) bool {
	if b == nil {
		return false
	}
	s, now := b.from, time.Now()
	s.mu.Lock()
	defer s.mu.Unlock()
	d := s.doubts[key]
	if d == nil {
		d = &doubt{until: now.Add(patience)}
		s.doubts[key] = d
		s.reviewBy(d.until)
	}
	d.asked = now
	return now.Before(d.until)
}

// Untouched reports that the watcher has seen nothing happen to a file since
// a publish took it. That stands in for the proof that some drives' stamps are not.
func (b *Burst) Untouched(name string) bool {
	if b == nil {
		return false
	}
	s := b.from
	s.mu.Lock()
	defer s.mu.Unlock()
	for name = databaseOf(name); name != filepath.Dir(name); name = filepath.Dir(name) {
		if f := s.files[name]; f != nil && !f.last.Before(s.takenAt) {
			return false
		}
	}
	return s.takenAt.After(s.blindAt)
}

// Taken tells the watcher that a publish has dealt with all that did not have to wait.
func (b *Burst) Taken() { b.from.taken(b.reported) }

// StirredSince lists, by their full names, the files and folders that may have changed since an earlier
// burst was reported. It fails if the watcher cannot vouch for all others.
func (b *Burst) StirredSince(earlier *Burst) (names []string, complete bool) {
	if b == nil || earlier == nil || b.from != earlier.from {
		return nil, false
	}
	s, since := b.from, earlier.reported
	s.mu.Lock()
	defer s.mu.Unlock()
	if since.Before(s.takenAt) || !since.After(s.blindAt) || !since.After(s.distrustAt) {
		return nil, false
	}
	for name, f := range s.files {
		if !f.last.Before(since) || s.busy[name] != nil {
			names = append(names, name, name+WALSuffix, name+JournalSuffix, name+SharedMemorySuffix)
		}
	}
	return names, true
}
