package app

import (
	"cmp"
	"context"
	"log/slog"
	"runtime/debug"
	"sync"
	"time"

	"github.com/colz-sync/colz/internal/net/netx"
)

// jobsAtOnce bounds the jobs of each task, so that a thousand due folders take
// turns and long syncs cannot hold up a publish.
const jobsAtOnce = 4

// A jobKey names a task, and the folder that it is for, if any.
type jobKey struct {
	task string
	dir  string
}

type jobState struct {
	// failure is the last one, which the log need not repeat.
	failure  string
	running  bool
	failures int
	retryAt  time.Time
}

// jobs runs each job at most once at a time, and pauses one that keeps failing.
type jobs struct {
	log *slog.Logger
	// finished is called after each job, which may have left or made more to do.
	finished func()

	mu     sync.Mutex
	states map[jobKey]*jobState
	busy   map[string]int
	// waiting holds, by task, the due jobs of the last look for which there was no room.
	waiting map[string][]offer
	// next is the earliest time that a job was put off to.
	next    time.Time
	running sync.WaitGroup
}

func newJobs(log *slog.Logger, finished func()) *jobs {
	return &jobs{log: log, finished: finished, states: map[jobKey]*jobState{}, busy: map[string]int{}, waiting: map[string][]offer{}}
}

// An offer is a job with what it needs to start.
type offer struct {
	job
	ctx context.Context
}

// offer starts those of a task's jobs that are due, as room comes free. They replace the last offer's.
func (j *jobs) offer(ctx context.Context, task string, offered []job) {
	j.mu.Lock()
	defer j.mu.Unlock()
	var waiting []offer
	for _, one := range offered {
		state := cmp.Or(j.states[jobKey{task, one.about}], new(jobState))
		if state.retryAt.After(one.at) {
			one.at = state.retryAt
		}
		if !one.at.After(time.Now()) && !state.running {
			waiting = append(waiting, offer{one, ctx})
		} else if !state.running && (j.next.IsZero() || one.at.Before(j.next)) {
			j.next = one.at
		}
	}
	j.waiting[task] = waiting
	j.startWaiting(task)
}

func (j *jobs) startWaiting(task string) {
	for ; len(j.waiting[task]) > 0 && j.busy[task] < jobsAtOnce; j.waiting[task] = j.waiting[task][1:] {
		next := j.waiting[task][0]
		key := jobKey{task, next.about}
		state := cmp.Or(j.states[key], new(jobState))
		if state.running {
			continue
		}
		j.states[key], state.running = state, true
		j.busy[task]++
		j.running.Go(func() {
			if err := next.do(next.ctx); next.ctx.Err() == nil {
				j.finish(key, state, err)
			}
		})
	}
}

func (j *jobs) finish(key jobKey, state *jobState, err error) {
	j.mu.Lock()
	state.running = false
	j.busy[key.task]--
	if err == nil {
		delete(j.states, key)
	} else {
		level := slog.LevelWarn
		if state.failure == err.Error() {
			level = slog.LevelDebug
		}
		state.failure = err.Error()
		j.log.Log(context.Background(), level, key.task+" failed", "dir", key.dir, "error", err)
		state.retryAt = time.Now().Add(netx.Backoff(state.failures))
		state.failures++
	}
	j.startWaiting(key.task)
	j.mu.Unlock()
	j.finished()
}

// hurry ends a failing job's pause, because something has changed that may help.
func (j *jobs) hurry(key jobKey) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if state := j.states[key]; state != nil {
		state.failures, state.retryAt = 0, time.Time{}
	}
}

// idle reports whether no job is running.
func (j *jobs) idle() bool {
	j.mu.Lock()
	defer j.mu.Unlock()
	for _, count := range j.busy {
		if count > 0 {
			return false
		}
	}
	return true
}

// nextDue returns how long until the first job that was put off since the last call, at most limit.
func (j *jobs) nextDue(limit time.Duration) time.Duration {
	j.mu.Lock()
	defer j.mu.Unlock()
	if !j.next.IsZero() {
		limit = min(limit, time.Until(j.next))
	}
	j.next = time.Time{}
	return limit
}

// restAfter is how long the agent must have been idle before it hands memory back.
const restAfter = 5 * time.Second

// rest returns what a publish or sync used to the system, which an idle program would otherwise keep for minutes.
func (j *jobs) rest() {
	if j.idle() {
		debug.FreeOSMemory()
	}
}

// A schedule is when a recurring job is next due. The zero value is due now.
type schedule struct {
	mu sync.Mutex
	at time.Time
}

func (s *schedule) due() time.Time {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.at
}

func (s *schedule) postpone(by time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.at = time.Now().Add(by)
}
