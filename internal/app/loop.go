package app

import (
	"context"
	"errors"
	"log/slog"
	"maps"
	"path/filepath"
	"sync"
	"time"

	"github.com/fsnotify/fsnotify"
	"github.com/nbd-wtf/go-nostr"

	"github.com/colz-sync/colz/internal/base/work"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/net/relay"
)

const (
	// lookEvery is the longest that the loop sleeps, in case a wake-up was lost.
	lookEvery = time.Minute
	// blindLookEvery replaces it where the system cannot notify of wake-ups.
	blindLookEvery = 500 * time.Millisecond
	// relayCheckEvery is how often the loop looks whether a relay has gone or come back.
	relayCheckEvery = 5 * time.Second
	// A look reads every folder, so the next waits this long for each, unless it is hurried. Due jobs go on meanwhile.
	pausePerFolder   = time.Millisecond
	longestLookPause = 2 * time.Second
)

// A loop runs the tasks of one scope.
type loop struct {
	*App
	scope          scope
	list           []task
	jobs           *jobs
	poked, hurried chan struct{}
	// pausedUntil belongs to the loop's own goroutine.
	pausedUntil time.Time
	// round collects the outcomes of a single round, and is nil otherwise.
	round  *round
	direct *directServer
}

func (a *App) newLoop(in scope) *loop {
	l := &loop{App: a, scope: in, poked: make(chan struct{}, 1), hurried: make(chan struct{}, 1), direct: &directServer{home: a.home}}
	l.jobs, l.list = newJobs(a.home.Log, l.poke), l.tasks()
	return l
}

func (l *loop) poke() { nudge(l.poked) }

func nudge(waiter chan struct{}) {
	select {
	case waiter <- struct{}{}:
	default:
	}
}

// hurry ends the pause of a failing job, because something has changed that may help.
func (l *loop) hurry(task, about string) {
	l.jobs.hurry(jobKey{task, about})
	nudge(l.hurried)
}

// run starts each job when it is due, until ctx ends. before runs ahead of each look.
func (l *loop) run(ctx context.Context, before func(context.Context) error) {
	defer l.jobs.running.Wait()
	watches := map[string]*relay.Watch{}
	for _, t := range l.list {
		if t.filters != nil {
			watches[t.name] = l.home.Relays.Watch(func(url string, event *nostr.Event) {
				t.surveyor.hear(url, event)
				t.receive(ctx, event)
			})
			defer watches[t.name].Close()
		}
	}
	l.jobs.running.Go(func() { l.pokeOnRelayChange(ctx) })
	stop, notified := l.pokeOnWake()
	defer stop()
	longest := lookEvery
	if !notified {
		longest = blindLookEvery
	}
	resting := time.NewTimer(restAfter)
	defer resting.Stop()
	for ctx.Err() == nil {
		err := errors.Join(before(ctx), l.home.Reload(ctx))
		if err == nil {
			err = l.look(ctx, watches)
		}
		if err != nil && ctx.Err() == nil {
			l.home.Log.Error("cannot read the home's state", "error", err)
		}
		if !l.jobs.idle() {
			resting.Reset(restAfter)
		}
		select {
		case <-ctx.Done():
		case <-l.poked:
			resting.Reset(restAfter)
		case <-l.hurried:
			resting.Reset(restAfter)
			continue
		case <-resting.C:
			l.jobs.rest()
		case <-time.After(l.jobs.nextDue(longest)):
		}
		l.pause(ctx)
	}
}

// pause lets one look answer all the jobs that end, and all the wake-ups that come, meanwhile.
func (l *loop) pause(ctx context.Context) {
	select {
	case <-ctx.Done():
	case <-l.hurried:
	case <-time.After(time.Until(l.pausedUntil)):
	}
	select {
	case <-l.poked:
	default:
	}
}

// look brings the watches up to date, and starts whatever is due.
func (l *loop) look(ctx context.Context, watches map[string]*relay.Watch) (failures error) {
	all, err := home.AllFolders(ctx, l.home.DB)
	if err != nil {
		return err
	}
	defer func() { l.pausedUntil = time.Now().Add(min(time.Duration(len(all))*pausePerFolder, longestLookPause)) }()
	for _, t := range l.list {
		if t.filters != nil {
			filters, err := t.filters(ctx, all)
			if failures = errors.Join(failures, err); err == nil {
				watches[t.name].Set(filters)
			}
		}
		due, err := t.due(ctx, all)
		shared := t.surveyor.share(ctx, l.home, all, due)
		l.jobs.offer(shared, t.name, due)
		failures = errors.Join(failures, err)
	}
	return failures
}

// hearOwnRelay hands on an event that the agent's own relay has taken from the network.
func (l *loop) hearOwnRelay(ctx context.Context, event *nostr.Event) {
	for _, t := range l.list {
		if t.hearsOwnRelay {
			t.receive(ctx, event)
		}
	}
}

func (l *loop) relayFailures() map[string]string {
	failures := map[string]string{}
	for _, relay := range l.home.Relays.Status() {
		if relay.LastError != "" {
			failures[relay.URL] = relay.LastError
		}
	}
	return failures
}

func (l *loop) pokeOnRelayChange(ctx context.Context) {
	var before map[string]string
	for work.Sleep(ctx, relayCheckEvery) == nil {
		if now := l.relayFailures(); !maps.Equal(now, before) {
			before = now
			l.poke()
		}
	}
}

func (l *loop) pokeOnWake() (stop func(), notified bool) {
	watcher, err := fsnotify.NewWatcher()
	if err != nil {
		return func() {}, false
	}
	var forwarding sync.WaitGroup
	forwarding.Go(func() {
		for {
			select {
			case event, open := <-watcher.Events:
				if !open {
					return
				}
				if event.Name == l.home.WakePath() {
					l.poke()
				}
			case err := <-watcher.Errors:
				if err != nil { // nil once the watcher is closed
					l.home.Log.Debug("a wake may have been missed", "error", err)
				}
				l.poke()
			}
		}
	})
	return func() {
		_ = watcher.Close()
		forwarding.Wait()
	}, watcher.Add(filepath.Dir(l.home.WakePath())) == nil
}

// maxLoggedNotes keeps a folder full of problems from flooding the log; status has them all.
const maxLoggedNotes = 20

func (l *loop) logNotes(dir string, notes []home.Note) {
	for _, note := range notes[:min(len(notes), maxLoggedNotes)] {
		level := slog.LevelWarn
		if note.Kind == home.Deferred {
			level = slog.LevelInfo
		}
		l.home.Log.Log(context.Background(), level, string(note.Kind), "dir", dir, "path", note.Path, "detail", note.Detail)
	}
}
