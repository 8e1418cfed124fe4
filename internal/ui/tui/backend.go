package tui

import (
	"context"

	"github.com/colz-sync/colz/internal/app"
	"github.com/colz-sync/colz/internal/engine/review"
)

// Backend is what the screen uses of *app.ReviewSession. Every string from it may be
// a stranger's raw text, which the screen makes harmless.
//
// Its methods are called off the UI
// loop, several at once, and must return soon after their context ends. Any
// error is shown to the reviewer, who can try again.
//
// Methods that take several ids do as many as they can, so that one release
// can cover them all, and return an error that names the rest.
type Backend interface {
	// Queue lists the pending submissions in the order to show them.
	Queue(ctx context.Context) ([]review.Summary, error)
	// Detail describes one submission and previews its change number file,
	// counted from 0. It is asked again after each signal on Changed, and if the preview is unfinished.
	Detail(ctx context.Context, id string, file int) (*review.Detail, error)
	// Open shows that change's content in the system's viewer.
	Open(ctx context.Context, id string, file int) error
	Approve(ctx context.Context, ids []string) error
	// ApproveTo approves to another path, as in submissions.Submission.Retarget.
	ApproveTo(ctx context.Context, id, path string) error
	Reject(ctx context.Context, ids []string, reason string) error
	// Block blocks each submission's sender from the collection it was sent to.
	Block(ctx context.Context, ids []string) error
	Collections(ctx context.Context) ([]app.Overview, error)
	// Log returns at most limit recent log lines, newest first.
	Log(ctx context.Context, limit int) ([]app.TitledLogLine, error)
	// Changed signals that any answer above may be out of date. A channel with
	// room for one signal and a send that never blocks are enough. It may be nil.
	Changed() <-chan struct{}
}
