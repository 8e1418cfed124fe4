package app

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/nostrx"
)

const (
	collectTask = "collecting submissions"
	// profileLag is how long after a submission its sender's profile is expected.
	profileLag = 2 * time.Second
	// lateProfileLag is how long after that a slow sender's is looked for once more.
	lateProfileLag = 20 * time.Second
	// examinedAhead is how many submissions a look offers. Those being examined are among them.
	examinedAhead = 2 * jobsAtOnce

	missingSubmissions = "some submissions may be missing"
)

// reviewTasks hear of submissions and decisions, and have them examined and settled.
type reviewTasks struct {
	*loop
	mu sync.Mutex
	// announced holds, by coordinate, the id of an announcement heard since the start.
	announced map[string]string
	// done holds, for work that is done once per version, the version that it was last done for.
	done map[jobKey]string
	// namesAt is when to ask for the names of new senders, or zero.
	namesAt    time.Time
	namesAgain bool
	// told holds, by coordinate, the newest waiting submission that the log has told of.
	told map[string]int64
}

func (r *reviewTasks) receive(ctx context.Context, event *nostr.Event) {
	var err error
	switch event.Kind {
	case nostrx.KindAnnouncement:
	case nostrx.KindSubmission, nostrx.KindDecision, nostrx.KindDeletion:
		err = r.review.Take(ctx, event)
	default:
		return
	}
	defer r.poke()
	r.mu.Lock()
	defer r.mu.Unlock()
	switch {
	case err != nil && ctx.Err() == nil:
		r.home.Log.Error("cannot record a submission or decision", "error", err)
		// Collecting again is retried until it works, as when a remote signer is back.
		delete(r.done, jobKey{collectTask, nostrx.TagValue(event, "a")})
	case event.Kind == nostrx.KindAnnouncement:
		r.announced[nostrx.Address{Author: event.PubKey, ID: nostrx.TagValue(event, "d")}.Coordinate()] = event.ID
	case event.Kind == nostrx.KindSubmission && !r.namesAgain:
		r.namesAt, r.namesAgain = time.Now().Add(profileLag), true
	}
}

// oncePer returns a job unless work has been done for this version. The caller holds r.mu.
func (r *reviewTasks) oncePer(key jobKey, version string, do func(context.Context) error) []job {
	if last, done := r.done[key]; done && last == version {
		return nil
	}
	return []job{{about: key.dir, do: func(ctx context.Context) error {
		err := do(ctx)
		if err == nil {
			r.mu.Lock()
			defer r.mu.Unlock()
			r.done[key] = version
		}
		return err
	}}}
}

// roleChecks reads each followed version once, to see whether it makes this home an
// admin. One job does them all.
func (r *reviewTasks) roleChecks(_ context.Context, all []home.Folder) ([]job, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	var checks []job
	for _, folder := range all {
		if folder.Kind == home.Followed && folder.Current != nil {
			checks = append(checks, r.oncePer(jobKey{"role", folder.Dir}, folder.Version, func(ctx context.Context) error { return r.review.ReviewFollowed(ctx, folder) })...)
		}
	}
	// Only a copy that may be out of date needs the relays, which would learn this home's key from the question.
	var stale []string
	for _, folder := range all {
		if folder.Kind == home.Followed && (r.scope == theScreen || (folder.Latest.EventID() != folder.Current.EventID() && !isSyncing(folder))) {
			stale = append(stale, folder.Latest.EventID())
		}
	}
	if r.scope == theScreen {
		stale = append(stale, time.Now().Truncate(lookEvery).String())
	}
	if len(stale) > 0 {
		checks = append(checks, r.oncePer(jobKey{"role", ""}, strings.Join(stale, " "), r.review.Discover)...)
	}
	if len(checks) == 0 {
		return nil, nil
	}
	return []job{{do: func(ctx context.Context) (failures error) {
		for _, check := range checks {
			failures = errors.Join(failures, check.do(ctx))
		}
		return r.tolerate(missingSubmissions, failures)
	}}}, nil
}

// isSyncing reports whether a followed folder is about to reach its newest version, or can read none.
func isSyncing(folder home.Folder) bool {
	return folder.State == home.MirrorOnly || (folder.Options.Pinned == "" && folder.Error == "")
}

// collections fetches what was sent while nobody listened, and again after each new announcement.
func (r *reviewTasks) collections(ctx context.Context, _ []home.Folder) (due []job, err error) {
	active, err := r.review.Active(ctx)
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, address := range active {
		coordinate := address.Coordinate()
		due = append(due, r.oncePer(jobKey{collectTask, coordinate}, r.announced[coordinate], func(ctx context.Context) error {
			relayErr, err := r.review.Refresh(ctx, address)
			_ = r.tolerate(missingSubmissions, relayErr) // a watch catches up with a relay that is down now
			return err
		})...)
	}
	return due, err
}

// collected lists the collections whose relays have been asked, so that nothing
// is judged without the withdrawal or answer that a relay holds for it.
func (r *reviewTasks) collected(ctx context.Context) ([]nostrx.Address, error) {
	active, err := r.review.Active(ctx)
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.DeleteFunc(active, func(address nostrx.Address) bool {
		_, done := r.done[jobKey{collectTask, address.Coordinate()}]
		return !done
	}), err
}

// newRules has everything judged at the start, and again for each version, which may have other rules.
func (r *reviewTasks) newRules(ctx context.Context, all []home.Folder) (due []job, err error) {
	versions := map[string]string{}
	for _, folder := range all {
		if folder.Kind == home.Published {
			versions[folder.Address.Coordinate()] = folder.Version
		}
	}
	collected, err := r.collected(ctx)
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, address := range collected {
		coordinate := address.Coordinate()
		due = append(due, r.oncePer(jobKey{"rules", coordinate}, versions[coordinate]+r.announced[coordinate], func(ctx context.Context) error {
			return r.settle(ctx, address, r.round != nil)
		})...)
	}
	return due, err
}

// settle then tells the agent's log if new submissions are left for a person to decide.
func (r *reviewTasks) settle(ctx context.Context, address nostrx.Address, eager bool) error {
	if err := r.review.Settle(ctx, address, eager); err != nil || r.scope != theAgent {
		return err
	}
	count, newest, err := r.review.CountPending(ctx, address)
	if err != nil || count == 0 {
		return err
	}
	c, err := r.review.Open(ctx, address)
	r.mu.Lock()
	defer r.mu.Unlock()
	if err == nil && newest > r.told[address.Coordinate()] {
		r.told[address.Coordinate()] = newest
		r.home.Log.Info("submissions wait for `colz review`", "collection", c.Title(), "submissions", count)
	}
	return err
}

func (r *reviewTasks) unsettled(ctx context.Context, _ []home.Folder) (due []job, err error) {
	times, err := r.review.Unsettled(ctx)
	if err != nil || len(times) == 0 {
		return nil, err
	}
	collected, err := r.collected(ctx)
	for _, address := range collected {
		if at, unsettled := times[address.Coordinate()]; unsettled {
			due = append(due, job{address.Coordinate(), at, func(ctx context.Context) error { return r.settle(ctx, address, false) }})
		}
	}
	return due, err
}

func (r *reviewTasks) examinations(ctx context.Context, _ []home.Folder) (due []job, err error) {
	limit := examinedAhead
	if r.round != nil {
		limit = math.MaxInt32
	} else if r.scope == theScreen && r.home.AgentRuns() {
		return nil, nil // the agent fetches and moderates
	}
	waiting, err := r.review.ToExamine(ctx, limit)
	for _, submission := range waiting {
		due = append(due, job{submission.ID, submission.Due, func(ctx context.Context) error { return r.review.Examine(ctx, submission.ID) }})
	}
	return due, err
}

func (r *reviewTasks) names(context.Context, []home.Folder) ([]job, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.namesAt.IsZero() {
		return nil, nil
	}
	return []job{{at: r.namesAt, do: func(ctx context.Context) error {
		r.mu.Lock()
		if r.namesAt = (time.Time{}); r.namesAgain && r.round == nil {
			r.namesAt = time.Now().Add(lateProfileLag)
		}
		r.namesAgain = false
		r.mu.Unlock()
		return r.review.LearnNames(ctx)
	}}}, nil
}
