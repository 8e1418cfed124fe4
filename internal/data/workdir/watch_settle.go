package workdir

import (
	"maps"
	"sync"
	"time"

	"github.com/colz-sync/colz/internal/base/fsx"
)

const (
	// earlyAfter is the pause after which a burst is guessed to be over. Saving a file takes less.
	earlyAfter = 25 * time.Millisecond
	// A long burst, such as a copy of many files, may pause; so the quiet that ends it grows with it, up to maxSettle.
	maxSettle = 5 * time.Second
	// maxDelay ends a burst that new files keep going.
	maxDelay = 15 * time.Second
	// recheckEvery catches what the system does not report, such as changes on a network drive.
	recheckEvery = 10 * time.Minute
	// patience is how long a doubt lasts.
	patience = 3 * time.Second
	// maxStirs bounds what is remembered of a folder that no publish takes.
	maxStirs = 200_000
	// unknownSize stands for the size of what has none.
	unknownSize = -1
)

// A settler turns single changes into bursts. Files that change at about the same time settle
// together, and make one release. One that goes on changing is busy, and settles by itself.
type settler struct {
	report func(*Burst)
	// quiet fires when the burst has settled, early when it may have, and review when a busy file or a doubt is due.
	quiet, early, review *time.Timer

	mu     sync.Mutex
	settle time.Duration
	// began is zero between bursts.
	began, ended time.Time
	content      bool
	guess        *Burst
	guessed      bool
	// owed says that something has become ready that the guess has passed over.
	owed     bool
	reviewAt time.Time

	// files has, by full name, all that has stirred since takenAt, and what may be in a run. busy is a part of it.
	files, busy map[string]*stir
	doubts      map[string]*doubt
	// takenAt is when the last burst that was published was reported, and blindAt when changes last went unseen.
	takenAt, blindAt time.Time
	// No scan from before distrustAt stands for the folder. It moves when watching starts anew, and at recheckAt.
	distrustAt, recheckAt time.Time
}

type doubt struct {
	until, asked time.Time
	over         bool
}

func newSettler(settle time.Duration, report func(*Burst)) *settler {
	s := &settler{
		settle: settle, report: report, quiet: time.NewTimer(settle), early: time.NewTimer(settle), review: time.NewTimer(settle),
		files: map[string]*stir{}, busy: map[string]*stir{}, doubts: map[string]*doubt{},
	}
	s.stop()
	s.distrust()
	return s
}

// start begins a burst that covers everything. With blind, changes may have gone unseen.
func (s *settler) start(settle time.Duration, blind bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.settle, s.guessed, s.began = settle, true, (time.Time{}); blind {
		s.blindAt = time.Now()
	}
	s.distrust()
	s.extend(true)
}

func (s *settler) distrust() { s.distrustAt, s.recheckAt = time.Now(), time.Now().Add(recheckEvery) }

// change notes a change that is to no one file of the collection.
func (s *settler) change(content bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.extend(content)
}

// stirred notes a change to a file or folder.
func (s *settler) stirred(name string, size int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if database := databaseOf(name); database != name {
		name, size = database, unknownSize
	}
	now, f, wasBusy := time.Now(), s.files[name], s.busy[name] != nil
	waiting := wasBusy || (f != nil && s.inBurst(f))
	if f == nil || (!waiting && now.Sub(f.last) > max(runGap, 2*s.settle)) {
		f, waiting = s.remember(name, max(size, 0)), true
	}
	if !waiting {
		f.resume(now)
	}
	if size != unknownSize {
		f.size = size
	}
	busy := wasBusy || now.Sub(f.first) > s.settle || f.heat >= maxHeat || (f.heat > 0 && f.growing())
	if busy {
		f.gap = max(f.gap, now.Sub(f.last))
		s.busy[name] = f
		s.reviewBy(now.Add(s.settle))
	}
	f.last, f.freed, f.tries, f.retryAt = now, false, 0, time.Time{}
	if !wasBusy {
		s.extend(true)
	}
}

func (s *settler) remember(name string, size int64) *stir {
	if len(s.files) >= maxStirs+len(s.busy) {
		s.files, s.blindAt = maps.Clone(s.busy), time.Now()
	}
	s.files[name] = newStir(time.Now(), size)
	return s.files[name]
}

func (s *settler) inBurst(f *stir) bool { return !f.freed && f.last.After(s.ended) }

func (s *settler) postpone(name string, open bool) {
	f := s.files[name]
	if f == nil {
		f = s.remember(name, 0)
	}
	if f.open, f.turn = open, (time.Time{}); !open || f.tries > 0 {
		f.retryAt = time.Now().Add(min(max(s.settle, earlyAfter)<<min(f.tries, 10), maxRetryGap))
	}
	f.tries++
	s.busy[name] = f
	s.reviewBy(f.restsAt(s.settle))
}

func (s *settler) extend(content bool) {
	s.withdrawGuess()
	if s.began.IsZero() {
		s.began = time.Now()
	}
	length := time.Since(s.began)
	s.quiet.Reset(min(max(s.settle, min(length/2, maxSettle)), max(s.settle, maxDelay)-length))
	// A burst is reported early only once, which bounds the work that is thrown away.
	if s.content = s.content || content; s.content && !s.guessed && s.settle > earlyAfter && s.settle <= maxSettle {
		s.early.Reset(earlyAfter)
	}
}

func (s *settler) makeGuess() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.guess, s.guessed = s.newBurst(), true
	s.report(s.guess)
}

func (s *settler) withdrawGuess() {
	if s.guess != nil {
		s.guess.markChanged()
		s.guess = nil
	}
}

// end reports the burst, unless the guess already stands for it. Now and
// then it asks for a whole scan, in case the system missed something.
func (s *settler) end() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.guess != nil {
		close(s.guess.settled)
	}
	if !time.Now().Before(s.recheckAt) {
		s.owed = true
		s.distrust()
	}
	if s.guess == nil || s.owed {
		b := s.settledBurst()
		b.ControlOnly = !s.began.IsZero() && !s.content && !s.owed
		s.report(b)
	}
	s.began, s.ended, s.content, s.guess, s.guessed, s.owed = time.Time{}, time.Now(), false, nil, false, false
	s.early.Stop()
	s.quiet.Reset(time.Until(s.recheckAt))
}

func (s *settler) reviewBy(at time.Time) {
	if s.reviewAt.IsZero() || at.Before(s.reviewAt) {
		s.reviewAt = at
		s.review.Reset(time.Until(at))
	}
}

// reviewWaiting reports a burst if a busy file has become ready, or a doubt has run out.
func (s *settler) reviewWaiting() {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := time.Now()
	s.reviewAt = time.Time{}
	var ready bool
	for name, f := range s.busy {
		ready = s.reviewFile(name, f, now) || ready
	}
	for _, d := range s.doubts {
		if now.Before(d.until) {
			s.reviewBy(d.until)
		} else if !d.over {
			d.over, ready = true, true
		}
	}
	if ready && s.began.IsZero() {
		s.report(s.settledBurst())
	} else if ready {
		s.owed = true
	}
}

func (s *settler) reviewFile(name string, f *stir, now time.Time) (ready bool) {
	if f.open {
		// No event tells of a close. Asking costs far less than a scan.
		if f.open, _ = fsx.OpenForWriting(name); f.open {
			s.reviewBy(now.Add(min(max(earlyAfter, now.Sub(f.first)/4), maxProbeGap)))
			return false
		}
	}
	rests := f.restsAt(s.settle)
	if !now.Before(rests) {
		delete(s.busy, name)
		f.freed, f.heat, f.pause, f.turn = true, 0, firstPause, time.Time{}
		return true
	}
	s.reviewBy(rests)
	if ready = f.mayTakeTurn(name, now); ready {
		f.turn = now
	}
	return ready
}

// taken forgets what a publish of the burst that was reported at the given time has dealt with.
func (s *settler) taken(reported time.Time) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.takenAt = reported
	for name, f := range s.files {
		if !f.turn.IsZero() && !f.turn.After(reported) {
			f.turn, f.first, f.base, f.pause = time.Time{}, time.Now(), f.size, min(2*f.pause, maxPause)
		}
		if s.busy[name] == nil && reported.Sub(f.last) > max(maxRetryGap, 2*s.settle) {
			delete(s.files, name)
		}
	}
	maps.DeleteFunc(s.doubts, func(_ string, d *doubt) bool { return d.asked.Before(reported) })
}

func (s *settler) stop() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.withdrawGuess()
	s.quiet.Stop()
	s.early.Stop()
	s.review.Stop()
}
