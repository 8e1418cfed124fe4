package review

import (
	"context"
	"database/sql"
	"errors"
	"slices"
	"time"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/dbx"
	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/nostrx"
	"github.com/colz-sync/colz/submissions"
)

// batchSize bounds the submissions in memory, in a transaction and in one release.
const batchSize = 200

// A ruling is a submission and its verdict.
type ruling struct {
	*record
	submissions.Verdict
	// final says that nothing can change the verdict, and answered that the owner has signed it.
	final, answered bool
}

// Settle judges a collection's submissions that have changed since their last verdict. On the
// owner's machine it also logs them, releases the approved ones and answers their senders. With
// eager, it does not wait for the pause after a failure.
func (e *Engine) Settle(ctx context.Context, address nostrx.Address, eager bool) error {
	var needed bool
	err := e.home.DB.QueryRowContext(ctx, `SELECT EXISTS (SELECT 1 FROM submissions WHERE coordinate = ?1 AND open)
		OR EXISTS (SELECT 1 FROM submissions WHERE coordinate = ?1 AND unanswered)
		OR EXISTS (SELECT 1 FROM submission_log WHERE coordinate = ?1)`, address.Coordinate()).Scan(&needed)
	if err != nil || !needed {
		return err
	}
	unlock, err := e.home.Lock(ctx, "submissions to "+address.Coordinate())
	if err != nil {
		return err
	}
	defer unlock()
	c, err := e.Open(ctx, address)
	if err != nil {
		return err
	}
	// The second pass queues for review what the first could not let in directly.
	if err = c.settleAll(ctx, eager); err == nil {
		err = c.settleAll(ctx, false)
	}
	if c.Folder == nil {
		return err
	}
	return errors.Join(err, c.writeLog(ctx), c.answer(ctx))
}

func (c *Collection) settleAll(ctx context.Context, eager bool) error {
	ids, err := c.unsettled(ctx, eager)
	if err != nil {
		return err
	}
	for batch := range slices.Chunk(ids, batchSize) {
		// The batch before may have made a release.
		current, err := c.engine.Open(ctx, c.Address)
		if err == nil {
			err = current.settle(ctx, batch)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// unsettled lists what has to be judged: everything, if the rules have changed.
func (c *Collection) unsettled(ctx context.Context, eager bool) ([]string, error) {
	rules := colz.Manifest{Authors: c.Manifest.Authors, Permissions: c.Manifest.Permissions}
	coordinate, hash := c.Address.Coordinate(), store.BlobName(rules.Encode())
	var judgedBy string
	err := c.engine.home.DB.QueryRowContext(ctx, "SELECT judged_by FROM submission_collections WHERE coordinate = ?", coordinate).Scan(&judgedBy)
	if err == nil && judgedBy != hash {
		err = dbx.Write(ctx, c.engine.home.DB, func(tx *sql.Tx) error {
			_, marking := tx.ExecContext(ctx, "UPDATE submissions SET news = news + 1 WHERE coordinate = ? AND open", coordinate)
			_, noting := tx.ExecContext(ctx, "UPDATE submission_collections SET judged_by = ? WHERE coordinate = ?", hash, coordinate)
			return errors.Join(marking, noting)
		})
	}
	if err != nil {
		return nil, err
	}
	own, moderated, err := c.engine.ownAndModerated(ctx)
	if err != nil {
		return nil, err
	}
	return dbx.Select(ctx, c.engine.home.DB, dbx.Column[string], "SELECT id FROM ("+awaitingVerdict+") WHERE coordinate = ?3 AND (?4 OR due <= ?5) ORDER BY created_at, serial",
		own, moderated, coordinate, eager, time.Now().UnixMilli())
}

// awaitingVerdict selects the submissions that have news and, where this home is the
// owner, those that failed to be applied or have no moderation to wait for. Its two
// parameters come from ownAndModerated.
const awaitingVerdict = `SELECT rowid AS serial, id, coordinate, created_at, iif(news = 0 AND stage = 'ready', retry_at, 0) AS due
	FROM submissions WHERE open AND (news > 0 OR (stage = 'ready' AND retry_at > 0 OR stage = 'fetched' AND NOT ?2) AND coordinate IN (` + selectOwn + `))`

func (c *Collection) settle(ctx context.Context, ids []string) error {
	var records []*record
	var changes []submissions.Change
	for _, id := range ids {
		r, err := loadRecord(ctx, c.engine.home.DB, id)
		if err != nil {
			return err
		}
		records, changes = append(records, r), append(changes, r.Changes...)
	}
	tree, err := c.treeForJudging(ctx, changes)
	if err != nil {
		return err
	}
	var rulings, approved []ruling
	for _, r := range records {
		ruled, err := c.rule(ctx, r, tree)
		if err != nil {
			return err
		}
		rulings = append(rulings, ruled)
	}
	err = dbx.Write(ctx, c.engine.home.DB, func(tx *sql.Tx) error {
		for _, ruled := range rulings {
			if err := c.record(ctx, tx, ruled); err != nil {
				return err
			}
			if c.mustApply(ruled) {
				approved = append(approved, ruled)
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	for _, ruled := range rulings {
		if ruled.final {
			err = errors.Join(err, c.engine.discard(ctx, ruled.record))
		}
	}
	return errors.Join(err, c.apply(ctx, approved))
}

// treeForJudging is needed only to let a submission in without review, which only the owner does.
func (c *Collection) treeForJudging(ctx context.Context, changes []submissions.Change) (*colz.Tree, error) {
	if c.Folder == nil {
		return nil, nil
	}
	return c.treeFor(ctx, changes)
}

func (c *Collection) mustApply(r ruling) bool {
	return c.Folder != nil && r.State == submissions.Approved && !r.final
}

func (c *Collection) rule(ctx context.Context, r *record, tree *colz.Tree) (ruling, error) {
	if command, err := c.engine.home.Get(ctx, home.ModerationCommand); err != nil {
		return ruling{}, err
	} else if r.stage == fetched && command == "" && c.Folder != nil {
		r.stage = ready
	}
	decisions, withdrawn, err := r.answers(ctx, c.engine.home.DB)
	if err != nil {
		return ruling{}, err
	}
	var owners submissions.Decision
	if at := slices.IndexFunc(decisions, func(d submissions.Decision) bool { return d.Reviewer == c.Address.Author }); at >= 0 {
		owners = decisions[at]
	}
	answered := owners.Version != "" || owners.ID != "" && !owners.Approved
	// Moderation rejects in the owner's name, even what was approved before it had been fetched.
	if r.rejection != "" && !answered && c.Folder != nil {
		decisions = []submissions.Decision{{SubmissionID: r.ID, Reviewer: c.Address.Author, Reason: r.rejection}}
	}
	ruled := ruling{record: r, answered: answered, Verdict: submissions.Judge(submissions.Case{
		Manifest: c.rulesForQueue(), Tree: tree, Submission: r.Submission, Decisions: decisions, Withdrawn: withdrawn,
		Flagged: c.Folder == nil || r.flag != "" || r.stage != ready,
	})}
	ruled.final = ruled.answered || c.Folder != nil && ruled.State != submissions.Pending && ruled.State != submissions.Approved
	// While the moderation command fails, only the owner's own approval goes past it.
	overruled := r.stage == fetched && r.problem != "" && owners.Approved
	if c.mustApply(ruled) && overruled {
		r.stage = ready
	} else if c.mustApply(ruled) && r.stage != ready {
		ruled.Verdict = ruled.waiting()
	}
	return ruled, nil
}

// rulesForQueue lets a closed collection review what it took while it was open.
func (c *Collection) rulesForQueue() *colz.Manifest {
	manifest := *c.Manifest
	if p := &manifest.Permissions; !p.AllowSubmissions {
		p.AllowSubmissions, p.SubmissionRequiresApproval = true, true
	}
	return &manifest
}

// record stores a verdict with its log lines. An approved submission stays
// pending, with its news, until the release that holds it.
func (c *Collection) record(ctx context.Context, tx *sql.Tx, r ruling) error {
	if err := c.queueLines(ctx, tx, r); err != nil {
		return err
	}
	switch {
	case r.final:
		return r.close(ctx, tx, r.Verdict, c.Folder != nil && !r.answered && r.State != submissions.Withdrawn)
	case c.mustApply(r):
		unread := *r.record
		unread.news = 0
		return unread.saveVerdict(ctx, tx, r.waiting())
	}
	return r.saveVerdict(ctx, tx, r.Verdict)
}

// Unsettled says when each collection that has something to settle is due.
func (e *Engine) Unsettled(ctx context.Context) (map[string]time.Time, error) {
	own, moderated, err := e.ownAndModerated(ctx)
	if err != nil {
		return nil, err
	}
	due := map[string]time.Time{}
	_, err = dbx.Select(ctx, e.home.DB, func(rows *sql.Rows, _ *struct{}) error {
		var coordinate string
		var at int64
		err := rows.Scan(&coordinate, &at)
		due[coordinate] = dbx.Time(at)
		return err
	}, `SELECT coordinate, min(due) FROM (SELECT coordinate, due FROM (`+awaitingVerdict+`)
		UNION ALL SELECT coordinate, 0 FROM submissions WHERE unanswered AND coordinate IN (`+selectOwn+`)
		UNION ALL SELECT coordinate, 0 FROM submission_log WHERE coordinate IN (`+selectOwn+`)) GROUP BY coordinate`, own, moderated)
	return due, err
}
