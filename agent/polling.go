package agent

import (
	"context"
	"time"

	"github.com/colz-sync/colz/internal/feedsub"
	"github.com/colz-sync/colz/internal/folders"
	"github.com/colz-sync/colz/internal/follow"
	"github.com/colz-sync/colz/internal/home"
)

// offerPolls has each feed polled when it is due, and returns how the last polls went.
func (f *following) offerPolls(ctx context.Context, all []folders.Folder) (map[int64]feedsub.State, error) {
	interval, err := home.GetAs(ctx, f.h, home.FeedInterval, home.ParseDuration)
	if err != nil {
		return nil, err
	}
	states, err := feedsub.States(ctx, f.h.DB)
	if err != nil {
		return nil, err
	}
	for _, folder := range all {
		if folder.Options.Feed != "" {
			f.offerPoll(ctx, folder, states[folder.ID], interval)
		}
	}
	return states, nil
}

func (f *following) offerPoll(ctx context.Context, folder folders.Folder, last feedsub.State, interval time.Duration) {
	f.jobs.offer(ctx, jobKey{"feed poll", folder.Dir}, last.Due(interval), func(ctx context.Context) error {
		state, due, err := follow.PollFeed(ctx, f.h, &folder)
		if problem := state.Unheard(&folder, nil); problem != nil && last.Answered() {
			f.h.Log.Warn("no news from a feed", "dir", folder.Dir, "error", problem)
		}
		for _, behind := range due {
			f.jobs.hurry(syncKey(behind))
		}
		return err
	})
}
