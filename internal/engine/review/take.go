package review

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"slices"
	"strconv"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"github.com/colz-sync/colz/internal/base/dbx"
	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/nostrx"
	"github.com/colz-sync/colz/submissions"
)

const (
	// lifetime is how old a submission may be when it arrives. A home remembers
	// each for at least that long, so none is taken twice.
	lifetime  = 90 * 24 * time.Hour
	maxFuture = 24 * time.Hour

	maxOpen         = 10_000 // for one collection
	maxOpenOfSender = 1_000
	// A day's arrivals are bounded too, since each change leaves a line in the log.
	maxDaily         = 10_000
	maxDailyOfSender = 1_000
	maxDailyChanges  = 50_000

	maxWithdrawnAtOnce = 100
	maxWithdrawals     = 20_000
)

var submissionKind = strconv.Itoa(nostrx.KindSubmission)

// Take records a submission, decision or withdrawal from anywhere. One that is
// invalid, known, or no business of this home is dropped without an error.
func (e *Engine) Take(ctx context.Context, event *nostr.Event) error {
	if known, err := e.isKnown(ctx, event); err != nil || known {
		return err
	}
	if event.Kind == nostrx.KindDeletion {
		return e.takeWithdrawal(ctx, event)
	}
	address, err := nostrx.ParseCoordinate(nostrx.TagValue(event, "a"))
	if err != nil {
		return nil
	}
	c, err := e.Open(ctx, address)
	if errors.Is(err, ErrUnknown) {
		return nil
	} else if err != nil {
		return err
	}
	return c.take(ctx, event)
}

// isKnown spares the replays of every connection a signature check and a write.
func (e *Engine) isKnown(ctx context.Context, event *nostr.Event) (known bool, err error) {
	err = e.home.DB.QueryRowContext(ctx, `SELECT EXISTS (SELECT 1 FROM submissions WHERE id = ?1)
		OR EXISTS (SELECT 1 FROM submission_answers WHERE event = ?1)`, event.ID).Scan(&known)
	return known, err
}

func timely(event *nostr.Event) bool {
	age := time.Since(event.CreatedAt.Time())
	return -maxFuture < age && age < lifetime
}

func (c *Collection) take(ctx context.Context, event *nostr.Event) error {
	switch event.Kind {
	case nostrx.KindSubmission:
		return c.takeSubmission(ctx, event)
	case nostrx.KindDecision:
		return c.takeDecision(ctx, event)
	case nostrx.KindDeletion:
		return c.engine.takeWithdrawal(ctx, event)
	}
	return nil
}

func (c *Collection) takeSubmission(ctx context.Context, event *nostr.Event) error {
	envelope, err := submissions.ParseEnvelope(event)
	if err != nil || !timely(event) || c.withdrawn() || envelope.Collection.Coordinate() != c.Address.Coordinate() || !c.Receives() && event.PubKey != c.self {
		return nil
	}
	if full, err := c.noRoom(ctx, event.PubKey); err != nil || full != "" {
		c.engine.home.Log.Debug("left a submission on its relay", "id", event.ID, "reason", full)
		return err
	}
	s, refusal, err := c.readPayload(ctx, envelope, event)
	if err != nil {
		return err
	}
	if refusal == nil {
		r := c.newRecord(s)
		if nostrx.TagValue(event, formTag) != "" {
			r.flag = cmp.Or(r.flag, formFlag)
		}
		return r.insert(ctx, c.engine.home.DB, false)
	}
	refused := &record{Submission: envelope, state: submissions.Refused, stage: ready, outcome: outcome{Reason: refusal.Error()}}
	return refused.insert(ctx, c.engine.home.DB, c.Folder != nil)
}

// newRecord recomputes the hashes at once if all content came in the event.
func (c *Collection) newRecord(s submissions.Submission) *record {
	r := &record{Submission: s, state: submissions.Pending, open: true, stage: unfetched}
	r.outcome.Required = max(1, c.Manifest.Permissions.ApprovalsRequired)
	if len(s.Changes) == 0 {
		r.stage = unlisted
	} else if !slices.ContainsFunc(s.Changes, isRemote) {
		r.stage, r.Changes = fetched, slices.Clone(s.Changes)
		for i := range r.Changes {
			r.recomputeInline(i)
		}
	}
	return r
}

// openCounts says how much a collection has open and has taken in a day: in all, and from one
// sender.
type openCounts struct{ open, openOfSender, daily, dailyOfSender, dailyChanges int }

func (c *Collection) countOpen(ctx context.Context, sender string) (q openCounts, err error) {
	err = c.engine.home.DB.QueryRowContext(ctx, `SELECT * FROM
		(SELECT count(*) FROM submissions WHERE coordinate = ?1 AND open),
		(SELECT count(*) FILTER (WHERE open), count(*) FILTER (WHERE received_at > ?3) FROM submissions WHERE submitter = ?2 AND coordinate = ?1),
		(SELECT count(*), coalesce(sum(count), 0) FROM submissions WHERE coordinate = ?1 AND received_at > ?3)`,
		c.Address.Coordinate(), sender, time.Now().Add(-24*time.Hour).UnixMilli()).
		Scan(&q.open, &q.openOfSender, &q.dailyOfSender, &q.daily, &q.dailyChanges)
	return q, err
}

// noRoom says which limit one more submission by key would pass, or "". Reviewers have none.
func (c *Collection) noRoom(ctx context.Context, key string) (string, error) {
	if c.isReviewer(key) {
		return "", nil
	}
	switch q, err := c.countOpen(ctx, key); {
	case err != nil:
		return "", err
	case q.openOfSender >= maxOpenOfSender || q.dailyOfSender >= maxDailyOfSender:
		return "this key has sent too many submissions; try again once they are reviewed", nil
	case q.open >= maxOpen || q.daily >= maxDaily || q.dailyChanges >= maxDailyChanges:
		return "the collection has more submissions than it can take; try again tomorrow", nil
	}
	return "", nil
}

func (c *Collection) takeDecision(ctx context.Context, event *nostr.Event) error {
	if !c.isReviewer(event.PubKey) {
		return nil
	}
	// A sender keeps only the answers to what it has sent, or any curator could fill its database.
	if !c.Receives() {
		var sent bool
		err := c.engine.home.DB.QueryRowContext(ctx, "SELECT EXISTS (SELECT 1 FROM submissions WHERE id = ? AND coordinate = ?)",
			nostrx.TagValue(event, "e"), c.Address.Coordinate()).Scan(&sent)
		if err != nil || !sent {
			return err
		}
	}
	d, invalid, err := c.readDecision(ctx, event)
	if invalid != nil || err != nil {
		c.engine.home.Log.Debug("ignored a decision", "event", event.ID, "error", errors.Join(invalid, err))
		return err
	}
	return dbx.Write(ctx, c.engine.home.DB, func(tx *sql.Tx) error { return saveAnswer(ctx, tx, d, false) })
}

// takeWithdrawal also keeps one whose submission has not come yet, while there is room.
func (e *Engine) takeWithdrawal(ctx context.Context, event *nostr.Event) error {
	ids := slices.DeleteFunc(nostrx.TagValues(event, "e"), func(id string) bool { return !store.ValidBlobName(id) })
	if len(ids) == 0 || nostrx.Verify(event) != nil {
		return nil
	}
	return dbx.Write(ctx, e.home.DB, func(tx *sql.Tx) error {
		for _, id := range ids[:min(len(ids), maxWithdrawnAtOnce)] {
			var wanted bool
			err := tx.QueryRowContext(ctx, `SELECT EXISTS (SELECT 1 FROM submissions WHERE id = ? AND submitter = ?)
				OR ? AND (SELECT count(*) FROM submission_answers WHERE withdraws) < ?`,
				id, event.PubKey, nostrx.TagValue(event, "k") == submissionKind, maxWithdrawals).Scan(&wanted)
			if err == nil && wanted {
				err = saveAnswer(ctx, tx, withdrawalOf(id, event), true)
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}

func withdrawalOf(id string, event *nostr.Event) submissions.Decision {
	return submissions.Decision{ID: event.ID, SubmissionID: id, Reviewer: event.PubKey, Created: event.CreatedAt.Time()}
}
