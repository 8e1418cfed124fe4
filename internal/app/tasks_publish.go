package app

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"sync"
	"sync/atomic"
	"time"

	"github.com/colz-sync/colz/internal/data/workdir"
	"github.com/colz-sync/colz/internal/engine/publish"
	"github.com/colz-sync/colz/internal/feature/derive"
	"github.com/colz-sync/colz/internal/home"
)

// reannounceEvery is how often the agent checks that relays still have its announcements.
const reannounceEvery = 30 * time.Minute

// publishTasks release watched folders and smart collections, and deliver what relays and hosts are owed.
type publishTasks struct {
	*loop
	// watched and checks belong to the loop's own goroutine.
	watched map[string]*watchedFolder
	checks  map[int64]*schedule
	// filled holds, by folder ID, the stamp of the sources that a smart collection was last filled from.
	filled sync.Map
}

type watchedFolder struct {
	settle time.Duration
	stop   context.CancelFunc
	// burst is what no publish has taken up yet, and latest the last that was reported.
	burst, latest atomic.Pointer[workdir.Burst]
	// look belongs to the folder's one running job.
	look publish.LastLook
}

func isWatched(folder home.Folder) bool {
	return folder.Kind == home.Published && folder.Options.Watch && folder.Withdrawal == nil
}

func (p *publishTasks) watchedFolders(ctx context.Context, all []home.Folder) (due []job, err error) {
	settle, err := home.GetAs(ctx, p.home, home.SettleTime, home.ParseDuration)
	if err != nil {
		return nil, err
	}
	unwanted := maps.Clone(p.watched)
	for _, folder := range all {
		switch {
		case !isWatched(folder):
		case p.round != nil:
			due = append(due, job{about: folder.Dir, do: func(ctx context.Context) error { return p.publishNow(ctx, folder) }})
		default:
			delete(unwanted, folder.Dir)
			w, at := p.watch(ctx, folder.Dir, settle), folder.RetryAt
			if w.burst.Load() != nil {
				at = time.Time{}
			} else if folder.Error == "" || w.latest.Load() == nil {
				continue
			}
			due = append(due, job{folder.Dir, at, func(ctx context.Context) error { return p.publishBurst(ctx, folder, w) }})
		}
	}
	for dir, w := range unwanted {
		w.stop()
		delete(p.watched, dir)
	}
	return due, nil
}

func (p *publishTasks) watch(ctx context.Context, dir string, settle time.Duration) *watchedFolder {
	if w := p.watched[dir]; w != nil && w.settle == settle {
		return w
	} else if w != nil {
		w.stop()
	}
	w := &watchedFolder{settle: settle}
	ctx, w.stop = context.WithCancel(ctx)
	p.watched[dir] = w
	p.jobs.running.Go(func() {
		workdir.Watcher{Dir: dir, Settle: settle, Log: p.home.Log, Changed: func(burst *workdir.Burst) {
			if w.latest.Store(burst); burst.ControlOnly {
				w.burst.CompareAndSwap(nil, burst) // one that is waiting covers it
			} else {
				w.burst.Store(burst)
			}
			p.hurry(publishTask, dir)
		}}.Run(ctx)
	})
	return w
}

func (p *publishTasks) publishNow(ctx context.Context, folder home.Folder) error {
	result, err := p.publish.Publish(ctx, folder.Dir, publish.Options{Patient: true, Progress: p.round.progress})
	if err != nil {
		return p.delivered(folder, nil, err)
	}
	p.published(folder, result)
	return p.delivered(folder, result.Deliveries, nil)
}

func (p *publishTasks) publishBurst(ctx context.Context, folder home.Folder, w *watchedFolder) error {
	burst := cmp.Or(w.burst.Swap(nil), w.latest.Load().Again())
	if burst.ControlOnly && folder.Error == "" && p.publish.ControlReleased(ctx, &folder) {
		return nil
	}
	ctx, settle, done := burst.While(ctx)
	defer done()
	result, err := p.publish.Publish(ctx, folder.Dir, publish.Options{Unattended: true, Patient: true, Burst: burst, LastLook: &w.look, Settle: settle})
	if err == nil {
		burst.Taken()
	}
	switch {
	case errors.Is(err, home.ErrUnknownFolder), err != nil && ctx.Err() != nil:
		return nil // unpublished meanwhile, or reported again once it has settled
	case err != nil || !result.Changed:
		return err
	}
	p.published(folder, result)
	return p.delivered(folder, result.Deliveries, nil)
}

// published tells the round, or the log, what a publish did.
func (p *publishTasks) published(folder home.Folder, result *publish.Result) {
	if p.round != nil {
		p.round.note(folder.Dir, nil, func(o *Outcome) { o.Published, o.Deliveries = result, result.Deliveries })
		return
	}
	if result.Changed {
		p.home.Log.Info("published", "dir", folder.Dir, "version", result.Version, "changes", len(result.Changes), "new_bytes", result.NewBytes)
	}
	p.logNotes(folder.Dir, result.Notes)
}

// delivered tells the round, or the log, how a folder's delivery went. It returns what the job should.
func (p *publishTasks) delivered(folder home.Folder, deliveries []home.Delivery, err error) error {
	if p.round == nil {
		p.logDeliveries(deliveries)
		return err
	}
	if err == nil && len(deliveries) > 0 && !home.Reached(deliveries, home.ToRelay) {
		err = errors.New("no relay has the current release yet")
	}
	p.round.note(folder.Dir, err, func(o *Outcome) { o.Deliveries = deliveries })
	return nil
}

func (p *publishTasks) logDeliveries(deliveries []home.Delivery) {
	for _, d := range deliveries {
		if d.State != home.Accepted && d.Answer != "" {
			p.home.Log.Warn("not delivered yet", string(d.Kind), d.Target, "answer", d.Answer, "retry_at", d.RetryAt)
		}
	}
}

// owed says when each folder's undelivered release is next due. Queued events are under 0.
func (p *publishTasks) owed(ctx context.Context) (map[int64]time.Time, error) {
	undelivered, err := home.AllUndelivered(ctx, p.home.DB)
	owed := map[int64]time.Time{}
	for _, u := range undelivered {
		owed[u.Folder] = u.Due
	}
	return owed, err
}

// deliveries retries what is owed. At the start, and now and then, it also checks
// everything else, which is how announcements follow a new public URL.
func (p *publishTasks) deliveries(ctx context.Context, all []home.Folder) (due []job, err error) {
	owed, err := p.owed(ctx)
	if err != nil {
		return nil, err
	}
	for _, folder := range all {
		// A round has just published, and so delivered, the watched ones.
		if folder.Kind != home.Published || folder.Current == nil || (p.round != nil && (folder.Options.Watch || folder.Withdrawal != nil)) {
			continue
		}
		check := cmp.Or(p.checks[folder.ID], new(schedule))
		p.checks[folder.ID] = check
		at := check.due()
		if retry, owes := owed[folder.ID]; owes && retry.Before(at) {
			at = retry
		}
		due = append(due, job{folder.Dir, at, func(ctx context.Context) error {
			eager := !check.due().After(time.Now())
			deliveries, err := p.publish.Finish(ctx, folder.ID, eager)
			if errors.Is(err, home.ErrUnknownFolder) {
				return nil
			}
			if eager && err == nil {
				check.postpone(reannounceEvery)
			}
			return p.delivered(folder, deliveries, err)
		}})
	}
	return due, nil
}

func (p *publishTasks) queuedEvents(ctx context.Context, _ []home.Folder) ([]job, error) {
	owed, err := p.owed(ctx)
	at, queued := owed[0]
	if !queued {
		return nil, err
	}
	return []job{{at: at, do: func(ctx context.Context) error {
		if p.round != nil {
			answers, err := p.home.FlushEvents(ctx, time.Now().Add(24*time.Hour))
			p.round.report.Events = append(p.round.report.Events, answers...)
			return err
		}
		answers, err := p.home.FlushEvents(ctx, time.Now())
		p.logDeliveries(answers)
		return err
	}}}, err
}

func (p *publishTasks) smartCollections(_ context.Context, all []home.Folder) (due []job, err error) {
	sources := sync.OnceValue(func() string { return sourceStamp(all) })
	for _, folder := range all {
		if !derive.SmartActive(folder) {
			continue
		}
		if filled, _ := p.filled.Load(folder.ID); filled != sources() {
			due = append(due, job{folder.Dir, folder.RetryAt, func(ctx context.Context) error { return p.fill(ctx, folder, sources()) }})
		}
	}
	return due, nil
}

func (p *publishTasks) fill(ctx context.Context, folder home.Folder, stamp string) error {
	result, err := p.derive.RefreshSmart(ctx, &folder)
	switch {
	case errors.Is(err, home.ErrUnknownFolder):
		return nil // unpublished meanwhile
	case err != nil && p.round != nil:
		p.round.note(folder.Dir, err, func(*Outcome) {})
		return nil
	case err != nil:
		return err
	case result.Changed || len(result.Notes) > 0:
		p.published(folder, result)
	}
	if home.LeftOut(result.Notes) == 0 {
		p.filled.Store(folder.ID, stamp)
	}
	return nil
}

// sourceStamp changes whenever a search over the followed folders may find something else.
func sourceStamp(all []home.Folder) string {
	hash := sha256.New()
	for _, folder := range all {
		if folder.Kind == home.Followed {
			_, _ = fmt.Fprintln(hash, folder.Current.EventID(), folder.Latest.EventID(), folder.Withdrawal != nil, folder.Selection()) // a hash never fails
		}
	}
	return string(hash.Sum(nil))
}
