package app

import (
	"context"
	"slices"
	"strings"

	"github.com/colz-sync/colz/internal/engine/review"
	"github.com/colz-sync/colz/nostrx"
	"github.com/colz-sync/colz/submissions"
)

// maxPreviews is how many of a submission's files Submission looks into.
const maxPreviews = 200

// A SubmissionsRequest chooses among the submissions that were received and sent.
type SubmissionsRequest struct {
	// Collection, if set, is a folder or an address. The home reviews it from then on, if its key may.
	Collection  string
	OnlyPending bool
	// SkipCatchUp lists what the home knows, and asks no relay.
	SkipCatchUp bool
}

// A SubmissionList is the answer to a SubmissionsRequest.
type SubmissionList struct {
	Submissions []review.Summary
	// NotReviewer, if set, says why the named collection shows only the user's own submissions.
	NotReviewer error
}

// Submissions asks the relays, and then lists submissions.
func (a *App) Submissions(ctx context.Context, request SubmissionsRequest) (list SubmissionList, err error) {
	var only *nostrx.Address
	if request.Collection != "" {
		named, err := a.join(ctx, request.Collection)
		if err != nil {
			return list, err
		}
		only, list.NotReviewer = &named.Address, named.CheckReviewer()
	}
	if !request.SkipCatchUp {
		a.catchUp(ctx, a.review.EffortBeside())
	}
	all, err := a.review.List(ctx, only)
	list.Submissions = slices.DeleteFunc(all, func(s review.Summary) bool { return request.OnlyPending && s.Status != submissions.Pending })
	return list, err
}

// JoinReview has the home review a collection from now on. It fails if the home's key may not.
func (a *App) JoinReview(ctx context.Context, collection string) error {
	named, err := a.join(ctx, collection)
	if err != nil {
		return err
	}
	return named.CheckReviewer()
}

func (a *App) join(ctx context.Context, collection string) (*review.Collection, error) {
	address, err := a.review.Address(ctx, collection)
	if err != nil {
		return nil, err
	}
	return a.review.Review(ctx, address)
}

// SaveSubmission asks the relays, and then writes a pending submission's files into a new or empty folder.
func (a *App) SaveSubmission(ctx context.Context, id, dir string) ([]review.SavedFile, error) {
	ids, err := a.resolveIDs(ctx, DecideRequest{IDs: []string{id}})
	if err != nil {
		return nil, err
	}
	viewer := a.review.NewViewer(true)
	defer viewer.Close()
	return viewer.Save(ctx, ids[0], dir)
}

// Submission asks the relays, and then tells all that a reviewer needs of the submission with this id or start of one.
func (a *App) Submission(ctx context.Context, id string) (*review.Detail, error) {
	ids, err := a.resolveIDs(ctx, DecideRequest{IDs: []string{id}})
	if err != nil {
		return nil, err
	}
	viewer := a.review.NewViewer(true)
	defer viewer.Close()
	return viewer.Detail(ctx, ids[0], func(file int) bool { return file < maxPreviews })
}

// A DecideRequest names the submissions to decide on. A decision that fails for some of them
// returns the others together with the error.
type DecideRequest struct {
	// IDs are ids, or starts of ids that only one submission has.
	IDs []string
	// To, for Approve, is another path for the file, or a folder for several. A folder ends with a slash.
	To string
	// Reason, for Reject, is told to the sender.
	Reason string
	// SkipCatchUp is for a caller that listens to the relays already.
	SkipCatchUp bool
}

// Approve accepts submissions. The owner's approval releases their files at once.
func (a *App) Approve(ctx context.Context, request DecideRequest) ([]review.Decided, error) {
	ids, err := a.resolveIDs(ctx, request)
	if err != nil {
		return nil, err
	}
	return a.review.Approve(ctx, ids, request.To)
}

// Reject turns submissions down.
func (a *App) Reject(ctx context.Context, request DecideRequest) ([]review.Decided, error) {
	ids, err := a.resolveIDs(ctx, request)
	if err != nil {
		return nil, err
	}
	return a.review.Reject(ctx, ids, request.Reason)
}

// Withdraw takes back submissions that this home sent.
func (a *App) Withdraw(ctx context.Context, request DecideRequest) ([]review.Decided, error) {
	ids, err := a.resolveIDs(ctx, request)
	if err != nil {
		return nil, err
	}
	return a.review.Withdraw(ctx, ids)
}

// Block refuses all that the senders of these submissions offer, now and later.
func (a *App) Block(ctx context.Context, request DecideRequest) error {
	ids, err := a.resolveIDs(ctx, request)
	if err != nil {
		return err
	}
	return a.review.Block(ctx, ids)
}

// resolveIDs catches up first, so that nobody decides on what has been withdrawn or decided elsewhere.
func (a *App) resolveIDs(ctx context.Context, request DecideRequest) (ids []string, err error) {
	if !request.SkipCatchUp {
		a.catchUp(ctx, review.NoFetching)
	}
	ids = make([]string, len(request.IDs))
	for i, prefix := range request.IDs {
		if ids[i], err = a.review.Resolve(ctx, prefix); err != nil {
			return nil, err
		}
	}
	return ids, nil
}

// catchUp takes what the relays hold. What fails is a warning, since what the home knows can still be used.
func (a *App) catchUp(ctx context.Context, effort review.Effort) {
	undiscovered := a.review.Discover(ctx)
	warnings, err := a.review.Round(ctx, effort)
	for _, warning := range append(warnings, undiscovered, err) {
		if warning != nil && ctx.Err() == nil {
			a.warnf("%s", strings.ReplaceAll(warning.Error(), "\n", "; "))
		}
	}
	a.home.Wake()
}
