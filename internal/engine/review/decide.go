package review

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/dbx"
	"github.com/colz-sync/colz/internal/engine/publish"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/nostrx"
	"github.com/colz-sync/colz/submissions"
)

// Decided is what came of a decision or withdrawal.
type Decided struct {
	Summary
	Deliveries []home.Delivery `json:"deliveries"`
}

// Waits reports that no relay has the event yet.
func (d Decided) Waits() bool {
	return len(d.Deliveries) > 0 && !home.Reached(d.Deliveries, home.ToRelay)
}

// Approve signs an approval of each submission, to another path if one is given.
// On the owner's machine, those that then have enough approvals go out in one
// release. It does as many as it can, and the error names the rest.
func (e *Engine) Approve(ctx context.Context, ids []string, path string) ([]Decided, error) {
	trees := map[string]*colz.Tree{}
	return e.decideEach(ctx, ids, submissions.Approved, func(c *Collection, r *record) (string, error) {
		return c.approve(ctx, r, path, func(changes []submissions.Change) (*colz.Tree, error) {
			if len(ids) == 1 {
				return c.treeFor(ctx, changes)
			}
			// Several share one reading of the whole tree.
			coordinate := c.Address.Coordinate()
			if trees[coordinate] == nil {
				current, err := c.Release(ctx)
				if err != nil {
					return nil, err
				}
				defer current.Close()
				trees[coordinate] = current.Tree
			}
			return trees[coordinate], nil
		})
	})
}

func (c *Collection) approve(ctx context.Context, r *record, path string, treeFor func([]submissions.Change) (*colz.Tree, error)) (event string, err error) {
	if err := c.CheckReviewer(); err != nil {
		return "", err
	}
	if r, err = c.examined(ctx, r, c.goal()); err != nil {
		return "", err
	}
	switch {
	case r.stage == unlisted:
		return "", errors.New(r.problem)
	case r.rejection != "":
		return "", errors.New("it is rejected: " + r.rejection)
	case r.stage == unfetched && c.Folder != nil && r.problem != errOverBudget.Error():
		return "", errors.New(r.problem)
	}
	moved, err := r.Retarget(path)
	if err != nil {
		return "", err
	}
	tree, err := treeFor(moved.Changes)
	if err != nil {
		return "", err
	}
	conflicts, err := c.conflicts(ctx, tree, moved)
	if err != nil {
		return "", err
	}
	if len(conflicts) > 0 {
		return "", fmt.Errorf("%w; it can be approved to another path, or rejected", conflictError(conflicts))
	}
	if event, err = c.queueDecision(ctx, r, submissions.Decision{Approved: true, Path: path}, nil); err != nil || r.stage != unfetched {
		return event, err
	}
	return event, c.examine(ctx, r.ID, c.goal())
}

// examined examines a submission, and reads it again.
func (c *Collection) examined(ctx context.Context, r *record, goal stage) (*record, error) {
	if err := c.examine(ctx, r.ID, goal); err != nil {
		return nil, err
	}
	return loadRecord(ctx, c.engine.home.DB, r.ID)
}

// Reject signs a rejection of each submission. Errors are as for Approve.
func (e *Engine) Reject(ctx context.Context, ids []string, reason string) ([]Decided, error) {
	return e.decideEach(ctx, ids, submissions.Rejected, func(c *Collection, r *record) (string, error) {
		if err := c.CheckReviewer(); err != nil {
			return "", err
		}
		return c.queueDecision(ctx, r, submissions.Decision{Reason: reason}, nil)
	})
}

// Withdraw takes back submissions that this home's key sent. Errors are as for Approve.
func (e *Engine) Withdraw(ctx context.Context, ids []string) ([]Decided, error) {
	return e.decideEach(ctx, ids, submissions.Withdrawn, func(c *Collection, r *record) (string, error) {
		if r.Submitter != c.self {
			return "", errors.New("only its sender can withdraw it; a reviewer can reject it")
		}
		event, err := r.Withdrawal(c.admins(), time.Now())
		if err != nil {
			return "", err
		}
		err = c.queue(ctx, event, func(tx *sql.Tx) error {
			return errors.Join(saveAnswer(ctx, tx, withdrawalOf(r.ID, event), true), home.CancelEvent(ctx, tx, r.ID))
		})
		return event.ID, err
	})
}

// decideEach has sign queue an event for each open submission, and then settles
// them. One that already has the wanted state for good is left as it is.
func (e *Engine) decideEach(ctx context.Context, ids []string, wanted submissions.State, sign func(*Collection, *record) (event string, err error)) ([]Decided, error) {
	defer e.home.Wake()
	var failures []error
	var done []string
	events, collections := map[string]string{}, map[string]nostrx.Address{}
	released := map[int64]bool{}
	for _, id := range distinct(ids) {
		r, c, err := e.find(ctx, id)
		switch {
		case err != nil:
		case r.open && (r.state != submissions.Withdrawn || wanted == submissions.Withdrawn):
			events[id], err = sign(c, r)
			collections[c.Address.Coordinate()] = c.Address
		case r.state != wanted:
			err = fmt.Errorf("it is already %s", r.state)
		case wanted == submissions.Approved && c.Folder != nil:
			released[c.Folder.ID] = true
		}
		if err != nil {
			failures = append(failures, fmt.Errorf("%s: %w", ShortID(id), err))
		} else {
			done = append(done, id)
		}
	}
	// The run that released them may have died before the folder and the relays had them.
	for folderID := range released {
		_, err := e.publish.Finish(ctx, folderID, false)
		failures = append(failures, err)
	}
	for _, address := range collections {
		failures = append(failures, e.Settle(ctx, address, false))
	}
	_, err := e.home.FlushEvents(ctx, time.Now())
	decided := []Decided{}
	for _, id := range done {
		one, err := e.outcomeOf(ctx, id, events[id], wanted)
		if one != nil {
			decided = append(decided, *one)
		}
		failures = append(failures, err)
	}
	return decided, errors.Join(append(failures, err)...)
}

func (e *Engine) outcomeOf(ctx context.Context, id, event string, wanted submissions.State) (*Decided, error) {
	summary, err := e.summarise(ctx, id)
	if err != nil {
		return nil, err
	}
	deliveries, err := home.Deliveries(ctx, e.home.DB, event)
	decided := &Decided{summary, append([]home.Delivery{}, deliveries...)}
	switch {
	case err != nil:
	case summary.Status == submissions.Pending && summary.Problem != "" && len(summary.Reviewers) >= summary.Required:
		err = fmt.Errorf("%s is approved, but not released: %s", ShortID(id), summary.Problem)
	case summary.Status != submissions.Pending && summary.Status != wanted:
		err = fmt.Errorf("%s is %s all the same", ShortID(id), summary.Status)
	case allRefused(deliveries):
		err = fmt.Errorf("%s: no relay takes it: %s", ShortID(id), deliveries[0].Answer)
	}
	return decided, err
}

func allRefused(deliveries []home.Delivery) bool {
	return len(deliveries) > 0 && !slices.ContainsFunc(deliveries, func(d home.Delivery) bool { return d.State != home.Refused })
}

// abandon closes a sent submission if every relay has refused it, and then returns their reason.
func (e *Engine) abandon(ctx context.Context, id string, deliveries []home.Delivery) error {
	if !allRefused(deliveries) {
		return nil
	}
	refusal := fmt.Errorf("no relay of the collection takes the submission: %s", deliveries[0].Answer)
	return errors.Join(refusal, dbx.Write(ctx, e.home.DB, func(tx *sql.Tx) error {
		r, err := loadRecord(ctx, tx, id)
		if err != nil {
			return err
		}
		return errors.Join(r.close(ctx, tx, submissions.Verdict{State: submissions.Refused, Reason: refusal.Error()}, false), home.CancelEvent(ctx, tx, id))
	}))
}

// Block blocks the sender of each submission, which refuses all that they have pending. Only the owner can.
func (e *Engine) Block(ctx context.Context, ids []string) (err error) {
	for _, id := range ids {
		r, c, failure := e.find(ctx, id)
		if failure == nil && c.Folder == nil {
			failure = fmt.Errorf("only the owner of %q can block a key", c.Title())
		}
		if failure == nil {
			_, failure = e.EditRules(ctx, c.Folder.Dir, func(f *publish.Edit) error { return f.Block(nostrx.Npub(r.Submitter)) })
		}
		err = errors.Join(err, failure)
	}
	return err
}

// EditRules is publish.Engine.EditFolder for members and permissions: pending submissions are
// judged again at once.
func (e *Engine) EditRules(ctx context.Context, dir string, change func(*publish.Edit) error) (*publish.Edit, error) {
	edited, err := e.publish.EditFolder(ctx, dir, change)
	if err != nil {
		return nil, err
	}
	folder, err := home.FolderAt(ctx, e.home.DB, edited.Dir)
	if errors.Is(err, home.ErrUnknownFolder) || err == nil && folder.Current == nil {
		return edited, nil
	} else if err != nil {
		return nil, err
	}
	return edited, e.Settle(ctx, folder.Address, false)
}
