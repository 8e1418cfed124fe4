package fetch

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/colz-sync/colz/internal/base/work"
	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/internal/net/netx"
)

const (
	// Without progress, a source gets three tries, or two that time out, or
	// twelve that it asks us to repeat later.
	retryBudget = 12
	failureCost = 4
	timeoutCost = 6
	busyCost    = 1

	// How long a host may take over each pacedBytes, with and without a host
	// of clean record to turn to.
	shortPatience = 3 * time.Second
	longPatience  = 5 * time.Minute
)

// errAgain asks for another attempt, with no blame on the source.
var errAgain = errors.New("ask again")

// An attempt is one request to one source.
type attempt struct {
	*source
	patience time.Duration
	// progressed is set by the caller once the request has brought something new.
	progressed bool
}

// failover calls try with the best source until try returns nil. Errors that
// are the sources' fault come back as failure, once none is left to ask; any
// other comes back as abort.
func (f *Fetcher) failover(ctx context.Context, sources []source, try func(*attempt) error) (failure, abort error) {
	for {
		a, pause := f.choose(sources)
		if a == nil {
			if f.waitOut(ctx, sources) {
				continue
			}
			return exhausted(sources), ctx.Err()
		}
		err := work.Sleep(ctx, pause)
		start := time.Now()
		if err == nil {
			err = try(a)
		}
		if stop, ok := errors.AsType[*callerError](err); ok {
			f.finish(a, start, errAgain)
			return nil, stop.cause
		}
		if err != nil && ctx.Err() != nil {
			err = ctx.Err()
		}
		f.finish(a, start, err)
		if err == nil || !a.charge(err) {
			return nil, err
		}
	}
}

// waitOut pauses once every source has failed, and gives those whose failure may
// pass one more try. It reports whether there is any.
func (f *Fetcher) waitOut(ctx context.Context, sources []source) (again bool) {
	lackedElsewhere := slices.ContainsFunc(sources, func(s source) bool { return errors.Is(s.verdict, store.ErrMissing) })
	for i := range sources {
		s := &sources[i]
		failure, is := errors.AsType[*setback](s.verdict)
		if !is || !failure.passing || s.hasty {
			continue
		}
		again = again || f.options.Patience.Wait(ctx, netx.Failure{
			Host: s.host.name, Cause: failure.cause, RetryAfter: failure.retryAfter, Spare: lackedElsewhere && !s.content,
		})
		if again {
			s.verdict, s.spent = nil, retryBudget-1
			f.mu.Lock()
			s.host.notBefore = time.Time{}
			f.mu.Unlock()
		}
	}
	return again
}

func (f *Fetcher) choose(sources []source) (*attempt, time.Duration) {
	f.mu.Lock()
	defer f.mu.Unlock()
	var best *source
	clean := 0
	for i := range sources {
		s := &sources[i]
		if s.verdict == nil && s.host.down() {
			s.verdict = s.host.lastError
		}
		if s.verdict == nil && s.hasty && s.host.slow() {
			s.verdict = &setback{cause: errSlow}
		}
		if s.verdict != nil {
			continue
		}
		if s.host.standing() == 0 {
			clean++
		}
		if best == nil || cmp.Or(s.host.standing()-best.host.standing(), s.detour-best.detour, s.host.load()-best.host.load()) < 0 {
			best = s
		}
	}
	if best == nil {
		return nil, 0
	}
	best.host.active++
	a := &attempt{source: best, patience: longPatience}
	if clean > 1 || best.hasty {
		a.patience = f.patience
	}
	return a, time.Until(best.host.notBefore)
}

func (f *Fetcher) finish(a *attempt, start time.Time, err error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	a.host.active--
	a.host.record(start, a.progressed, err)
	if a.progressed {
		f.options.Patience.Answered(a.host.name)
	}
}

// charge counts err against the source, and reports whether the source is to blame for it.
func (a *attempt) charge(err error) bool {
	if a.progressed {
		a.spent = 0
	}
	var failure *setback
	switch {
	case errors.Is(err, errAgain):
	case errors.As(err, &failure):
		if a.spent += failure.cost(); a.spent >= retryBudget {
			a.verdict = err
		}
	case errors.As(err, new(*verdict)):
		a.verdict = err
	default:
		return false
	}
	return true
}

// A verdict is a failure after which a source is not asked for this blob again.
type verdict struct{ error }

func (v *verdict) Unwrap() error { return v.error }

// A setback is a failure that may pass. It matches ErrUnreachable.
type setback struct {
	cause      error
	timedOut   bool
	busy       bool
	retryAfter time.Duration
	// passing says that it is worth a longer wait than the quick tries that any setback gets.
	passing bool
}

func (s *setback) Error() string {
	if cause := netx.DirectCause(s.cause); cause != nil {
		return cause.Error()
	}
	return store.ErrUnreachable.Error() + ": " + s.cause.Error()
}

func (s *setback) Unwrap() []error { return []error{store.ErrUnreachable, s.cause} }

func (s *setback) cost() int {
	switch {
	case errors.Is(s.cause, netx.ErrOffline):
		return retryBudget
	case s.timedOut:
		return timeoutCost
	case s.busy:
		return busyCost
	}
	return failureCost
}

// A callerError carries the caller's own error. That may wrap one of ours from another fetch, and
// must not be blamed on the source.
type callerError struct{ cause error }

func (a *callerError) Error() string { return a.cause.Error() }
