package desk

import (
	"context"
	"database/sql"
	"errors"
	"os"
	"slices"
	"time"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/db"
	"github.com/colz-sync/colz/internal/blobs"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/inbox"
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

// Settle judges a collection's submissions that have news. On the owner's
// machine it also logs them, releases the approved ones and answers their senders.
// With eager, it does not wait for the pause after a failure.
func Settle(ctx context.Context, h *home.Home, address nostrx.Address, eager bool) error {
	var needed bool
	err := h.DB.QueryRowContext(ctx, `SELECT EXISTS (SELECT 1 FROM submissions WHERE coordinate = ?1 AND open)
		OR EXISTS (SELECT 1 FROM submissions WHERE coordinate = ?1 AND unanswered)
		OR EXISTS (SELECT 1 FROM submission_log WHERE coordinate = ?1)`, address.Coordinate()).Scan(&needed)
	if err != nil || !needed {
		return err
	}
	unlock, err := h.Lock(ctx, "submissions to "+address.Coordinate())
	if err != nil {
		return err
	}
	defer unlock()
	c, err := Open(ctx, h, address)
	if err != nil {
		return err
	}
	ids, err := c.unsettled(ctx, eager)
	for batch := range slices.Chunk(ids, batchSize) {
		if c, err = Open(ctx, h, address); err == nil {
			err = c.settle(ctx, batch)
		}
		if err != nil {
			break
		}
	}
	if c == nil || c.Folder == nil {
		return err
	}
	return errors.Join(err, c.writeLog(ctx), c.answer(ctx))
}

// unsettled lists what has to be judged: everything, if the rules have changed.
func (c *Collection) unsettled(ctx context.Context, eager bool) ([]string, error) {
	rules := colz.Manifest{Authors: c.Manifest.Authors, Permissions: c.Manifest.Permissions}
	coordinate, hash := c.Address.Coordinate(), blobs.Name(rules.Encode())
	var judgedBy string
	err := c.h.DB.QueryRowContext(ctx, "SELECT judged_by FROM submission_collections WHERE coordinate = ?", coordinate).Scan(&judgedBy)
	if err == nil && judgedBy != hash {
		err = db.Write(ctx, c.h.DB, func(tx *sql.Tx) error {
			_, marking := tx.ExecContext(ctx, "UPDATE submissions SET news = news + 1 WHERE coordinate = ? AND open", coordinate)
			_, noting := tx.ExecContext(ctx, "UPDATE submission_collections SET judged_by = ? WHERE coordinate = ?", hash, coordinate)
			return errors.Join(marking, noting)
		})
	}
	if err != nil {
		return nil, err
	}
	return db.Select(ctx, c.h.DB, db.Column[string], `SELECT id FROM submissions WHERE coordinate = ? AND open
		AND (news > 0 OR retry_at > 0 AND (`+examined+`) AND (? OR retry_at <= ?)) ORDER BY created_at, rowid`, coordinate, eager, time.Now().UnixMilli())
}

// examined holds for a submission that waits for nothing but a verdict.
const examined = "stage = 'ready' OR stage = 'fetched' AND NOT EXISTS (SELECT 1 FROM settings WHERE name = 'moderation-command')"

func (c *Collection) settle(ctx context.Context, ids []string) error {
	tree, err := c.treeForJudging(ctx)
	if err != nil {
		return err
	}
	var rulings, approved []ruling
	for _, id := range ids {
		ruled, err := c.rule(ctx, id, tree)
		if err != nil {
			return err
		}
		rulings = append(rulings, ruled)
	}
	err = db.Write(ctx, c.h.DB, func(tx *sql.Tx) error {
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
			err = errors.Join(err, discard(ctx, c.h, ruled.record))
		}
	}
	return errors.Join(err, c.apply(ctx, approved))
}

// treeForJudging is needed only to let a submission in without review, which only the owner does.
func (c *Collection) treeForJudging(ctx context.Context) (*colz.Tree, error) {
	if c.Folder == nil {
		return nil, nil
	}
	current, err := c.Release(ctx)
	if err != nil {
		return nil, err
	}
	return current.Tree, current.Close()
}

func (c *Collection) mustApply(r ruling) bool {
	return c.Folder != nil && r.State == submissions.Approved && !r.final
}

func (c *Collection) rule(ctx context.Context, id string, tree *colz.Tree) (ruling, error) {
	r, err := get(ctx, c.h.DB, id)
	if err != nil {
		return ruling{}, err
	}
	if command, err := c.h.Get(ctx, home.ModerationCommand); err != nil {
		return ruling{}, err
	} else if r.stage == fetched && command == "" && c.Folder != nil {
		r.stage = ready
	}
	decisions, withdrawn, err := r.answers(ctx, c.h.DB)
	if err != nil {
		return ruling{}, err
	}
	own := slices.IndexFunc(decisions, func(d submissions.Decision) bool { return d.Reviewer == c.Address.Author })
	if r.rejection != "" && own < 0 && c.Folder != nil {
		decisions = append(decisions, submissions.Decision{SubmissionID: r.ID, Reviewer: c.Address.Author, Reason: r.rejection})
	}
	// Closing a collection keeps new submissions out, and leaves the queue to be reviewed.
	manifest := *c.Manifest
	manifest.Permissions.SubmissionRequiresApproval = manifest.Permissions.SubmissionRequiresApproval || !manifest.Permissions.AllowSubmissions
	manifest.Permissions.AllowSubmissions = true
	ruled := ruling{record: r, Verdict: submissions.Judge(submissions.Case{
		Manifest: &manifest, Tree: tree, Submission: r.Submission, Decisions: decisions, Withdrawn: withdrawn,
		Flagged: c.Folder == nil || r.flag != "" || r.stage != ready,
	})}
	ruled.answered = ruled.Version != "" || own >= 0 && !decisions[own].Approved
	ruled.final = ruled.answered || c.Folder != nil && ruled.State != submissions.Pending && ruled.State != submissions.Approved
	// While the moderation command fails, only the owner's own approval goes past it.
	overruled := r.stage == fetched && r.problem != "" && own >= 0
	if c.mustApply(ruled) && r.stage != ready && !overruled {
		ruled.State = submissions.Pending
	}
	return ruled, nil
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
		waiting := *r.record
		waiting.news, r.State = 0, submissions.Pending
		return waiting.saveVerdict(ctx, tx, r.Verdict)
	}
	return r.saveVerdict(ctx, tx, r.Verdict)
}

// discard frees the content of a submission that is closed.
func discard(ctx context.Context, h *home.Home, r *record) error {
	err := os.RemoveAll(string(held(h, r.ID)))
	var hashes []string
	for _, change := range r.Changes {
		if isRemote(change) {
			hashes = append(hashes, change.Hashes.SHA256)
		}
	}
	if r.ChangesRef != nil {
		hashes = append(hashes, r.ChangesRef.SHA256)
	}
	for _, sha := range hashes {
		var wanted bool
		if err == nil {
			err = h.DB.QueryRowContext(ctx, "SELECT EXISTS (SELECT 1 FROM submissions WHERE submitter = ? AND open AND instr(content, ?))", r.Submitter, sha).Scan(&wanted)
		}
		if err == nil && !wanted {
			err = inbox.Upload{Collection: r.Collection, Uploader: r.Submitter, SHA256: sha}.Release(ctx, h, r.received)
		}
	}
	return err
}

// Unsettled says when each collection that has something to settle is due.
func Unsettled(ctx context.Context, h *home.Home) (map[string]time.Time, error) {
	due := map[string]time.Time{}
	_, err := db.Select(ctx, h.DB, func(rows *sql.Rows, _ *struct{}) error {
		var coordinate string
		var at int64
		err := rows.Scan(&coordinate, &at)
		due[coordinate] = db.Time(at)
		return err
	}, `SELECT coordinate, min(at) FROM (
		SELECT coordinate, iif(news > 0, 0, retry_at) AS at FROM submissions WHERE open AND (news > 0 OR retry_at > 0 AND (`+examined+`) AND coordinate IN (`+published+`))
		UNION ALL SELECT coordinate, 0 FROM submissions WHERE unanswered AND coordinate IN (`+published+`)
		UNION ALL SELECT coordinate, 0 FROM submission_log WHERE coordinate IN (`+published+`)) GROUP BY coordinate`)
	return due, err
}
