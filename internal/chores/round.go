// Package chores is the work that a home does by itself: in one round for
// `colz sync`, or a piece at a time for the agent.
package chores

import (
	"context"
	"errors"
	"fmt"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/colz-sync/colz/internal/desk"
	"github.com/colz-sync/colz/internal/folders"
	"github.com/colz-sync/colz/internal/follow"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/mirror"
	"github.com/colz-sync/colz/internal/outbox"
	"github.com/colz-sync/colz/internal/progress"
	"github.com/colz-sync/colz/internal/publish"
)

// foldersAtOnce is how many folders a round works on, most of them waiting for a relay.
const foldersAtOnce = 8

// An Outcome is what a round did for one folder.
type Outcome struct {
	Dir        string            `json:"dir"`
	Kind       folders.Kind      `json:"kind"`
	Synced     *follow.Result    `json:"synced,omitempty"`
	Published  *publish.Result   `json:"published,omitempty"`
	Deliveries []outbox.Delivery `json:"deliveries,omitempty"`
	Withdrawn  bool              `json:"withdrawn,omitempty"`
	Error      string            `json:"error,omitempty"`
}

// A Report is what a round did.
type Report struct {
	Folders []Outcome `json:"folders"`
	// Submissions holds those that came, changed their status, or are stuck.
	Submissions []desk.Summary `json:"submissions"`
	// Events holds the answers to queued events.
	Events []outbox.Delivery `json:"events"`
}

// Round does everything once, without regard to pauses between retries. A
// folder's failure is in its Outcome, and stops no other.
func Round(ctx context.Context, h *home.Home, report progress.Func) (*Report, error) {
	defer h.Wake()
	all, err := folders.All(ctx, h.DB)
	if err != nil {
		return nil, err
	}
	done := &Report{Folders: make([]Outcome, len(all))}
	// Published folders go first, so that a home that follows its own collection gets this round's release.
	for _, kind := range []folders.Kind{folders.Published, folders.Followed} {
		var group errgroup.Group
		group.SetLimit(foldersAtOnce)
		for i, folder := range all {
			if folder.Kind == kind {
				group.Go(func() error {
					done.Folders[i] = attend(ctx, h, &folder, report)
					return nil
				})
			}
		}
		_ = group.Wait()
	}
	unoffered := mirror.Offer(ctx, h)
	var unsettled error
	done.Submissions, unsettled = attendSubmissions(ctx, h, all)
	UpdateLists(ctx, h)
	refreshSmart(ctx, h, all, done.Folders)
	events, err := outbox.Flush(ctx, h, time.Now().Add(24*time.Hour))
	done.Events = append([]outbox.Delivery{}, events...)
	return done, errors.Join(err, unsettled, collectReactions(ctx, h, all), unoffered, Tidy(ctx, h), ctx.Err())
}

func attend(ctx context.Context, h *home.Home, folder *folders.Folder, report progress.Func) Outcome {
	outcome := Outcome{Dir: folder.Dir, Kind: folder.Kind}
	var err error
	switch {
	case folder.Kind == folders.Followed:
		outcome.Synced, err = refreshAndSync(ctx, h, folder, report)
	case folder.Withdrawal != nil:
		outcome.Withdrawn = true
	case folder.Options.Watch:
		if outcome.Published, err = publish.Publish(ctx, h, folder.Dir, publish.Options{Progress: report}); err == nil {
			outcome.Deliveries = outcome.Published.Deliveries
		}
	case folder.Current != "":
		outcome.Deliveries, err = publish.Deliver(ctx, h, folder.ID, true)
	}
	if err == nil && len(outcome.Deliveries) > 0 && !outbox.Reached(outcome.Deliveries, outbox.Relay) {
		err = errors.New("no relay has the current release yet")
	}
	if err != nil {
		outcome.Error = err.Error()
	}
	return outcome
}

func refreshAndSync(ctx context.Context, h *home.Home, folder *folders.Folder, report progress.Func) (*follow.Result, error) {
	unheard := follow.Refresh(ctx, h, folder)
	result, err := follow.Sync(ctx, h, folder.ID, follow.SyncOptions{Check: true, Progress: report})
	if errors.Is(err, folders.ErrNotFound) {
		return nil, nil // its parent has just let it go
	}
	if unheard != nil {
		unheard = fmt.Errorf("cannot ask for a newer version: %w", unheard)
	}
	return result, errors.Join(err, unheard, follow.NoteRelays(ctx, h, folder.ID, unheard))
}
