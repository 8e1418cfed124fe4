package app

import (
	"context"
	"slices"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"github.com/colz-sync/colz/internal/home"
)

// A task is one kind of background work. It stores no queue: due reads from the
// database what is to be done, so a command need only commit and wake the loop.
type task struct {
	// name appears in the log, as in "sync failed".
	name string
	in   scope
	due  func(context.Context, []home.Folder) ([]job, error)
	// filters, if set, says what to listen for on each relay, and receive gets it.
	filters func(context.Context, []home.Folder) (map[string][]nostr.Filter, error)
	receive func(context.Context, *nostr.Event)
	// hearsOwnRelay also gives receive what the agent's own relay takes.
	hearsOwnRelay bool
	// surveyor is set if each job asks relays about its own collection.
	surveyor *surveyor
}

// A job is a task's work on one thing.
type job struct {
	// about is a folder, a collection or a submission, or empty for the whole home.
	about string
	// at is when it is due. A single round does not wait for that.
	at time.Time
	do func(context.Context) error
}

// A scope is a set of those who run tasks.
type scope int

// The scopes.
const (
	// theAgent runs until it is stopped, and listens to relays.
	theAgent scope = 1 << iota
	// theScreen is the review screen, which also runs and listens, but only for submissions.
	theScreen
	// oneRound is `colz sync`, which asks the relays and then ends.
	oneRound

	everywhere = theAgent | theScreen | oneRound
)

// The tasks that others hurry.
const (
	publishTask = "publish"
	syncTask    = "sync"
)

// tasks lists all background work, in the order of a round.
func (l *loop) tasks() []task {
	publishing, following := &publishTasks{loop: l, watched: map[string]*watchedFolder{}, checks: map[int64]*schedule{}}, &followTasks{loop: l}
	reviewing, finding := &reviewTasks{loop: l, announced: map[string]string{}, done: map[jobKey]string{}, told: map[string]int64{}}, &findTasks{loop: l, started: time.Now()}
	// The agent's publishes and syncs ask nothing at the start, and later must hear what is new.
	var publishes, syncs *surveyor
	if l.scope == oneRound {
		publishes, syncs = newPublishersSurveyor(), &surveyor{questions: following.questions, life: home.ReadersSurvey}
	}
	collecting := &surveyor{questions: l.review.Questions, life: home.ReadersSurvey}
	all := []task{
		// Publishing goes first, so that a home that follows its own collection gets this round's release.
		{name: publishTask, in: theAgent | oneRound, due: publishing.watchedFolders, surveyor: publishes},
		{name: "delivery", in: theAgent | oneRound, due: publishing.deliveries, surveyor: newPublishersSurveyor()},
		{name: "taking direct connections", in: theAgent, due: l.direct.update},
		{name: "feed poll", in: theAgent, due: following.feedPolls},
		{name: syncTask, in: theAgent | oneRound, due: following.syncs, filters: following.filters, receive: following.receive, hearsOwnRelay: true, surveyor: syncs},
		{name: "offering mirrors", in: theAgent | oneRound, due: following.mirrorOffers, filters: following.mirrorFilters, receive: following.receiveFromMirrors},
		{name: "looking for a role", in: everywhere, due: reviewing.roleChecks},
		{name: collectTask, in: everywhere, due: reviewing.collections, filters: l.review.Filters, receive: reviewing.receive, hearsOwnRelay: true, surveyor: collecting},
		// What is decided or withdrawn need not be fetched, so judging comes before examining, and again after it.
		{name: "judging submissions", in: everywhere, due: reviewing.newRules},
		{name: "examining a submission", in: everywhere, due: reviewing.examinations},
		{name: "settling submissions", in: everywhere, due: reviewing.unsettled},
		{name: "learning names", in: theAgent | theScreen, due: reviewing.names},
		{name: "sending the lists", in: theAgent | oneRound, due: l.lists},
		{name: "filling a smart collection", in: theAgent | oneRound, due: publishing.smartCollections},
		{name: "sending events", in: everywhere, due: publishing.queuedEvents},
		{name: "collecting reactions", in: theAgent | oneRound, due: finding.reactions, filters: finding.reactionFilters, receive: finding.receiveReaction},
		{name: "hashing an archive", in: theAgent, due: (&hashTasks{loop: l}).archives},
		{name: "indexing", in: theAgent, due: finding.indexing},
		{name: "tidying", in: theAgent | oneRound, due: l.recurring(tidyEvery, l.tidy)},
	}
	return slices.DeleteFunc(all, func(t task) bool { return t.in&l.scope == 0 })
}

// recurring makes work due at the start, and then at each interval.
func (l *loop) recurring(interval time.Duration, do func(context.Context) error) func(context.Context, []home.Folder) ([]job, error) {
	var next schedule
	return func(context.Context, []home.Folder) ([]job, error) {
		return []job{{at: next.due(), do: func(ctx context.Context) error {
			next.postpone(interval)
			return do(ctx)
		}}}, nil
	}
}
