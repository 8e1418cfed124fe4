package app

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/colz-sync/colz/internal/base/work"
	"github.com/colz-sync/colz/internal/home"
)

const (
	// restPerRead is how many times as long as a slice took the agent then rests, which leaves the disk to others.
	restPerRead = 3
	budgetFact  = "hashed today"
)

// A hashingDay is how much of the daily budget is spent.
type hashingDay struct {
	Start time.Time `json:"start"`
	Read  int64     `json:"read"`
}

// hashTasks add the archive's hash to the releases that went out without it.
type hashTasks struct {
	*loop
	// reading lets one archive be read at a time.
	reading sync.Mutex
}

// archives makes each due once its release has stood for a while, on a day that has budget left.
func (h *hashTasks) archives(ctx context.Context, all []home.Folder) (due []job, err error) {
	for _, folder := range all {
		if folder.Kind == home.Published && folder.Withdrawal == nil && folder.Current.AwaitsHash() {
			due = append(due, job{folder.Dir, folder.Current.Updated, func(ctx context.Context) error { return h.hash(ctx, folder) }})
		}
	}
	if len(due) == 0 {
		return nil, nil
	}
	quiet, err := home.GetAs(ctx, h.home, home.HashQuietTime, home.ParseDuration)
	day, left, dayErr := h.today(ctx)
	for i := range due {
		if due[i].at = due[i].at.Add(quiet); left <= 0 {
			due[i].at = day.Start.Add(24 * time.Hour)
		}
	}
	return due, errors.Join(err, dayErr)
}

// today returns the day that is running, and how many bytes it still allows.
func (h *hashTasks) today(ctx context.Context) (day hashingDay, left int64, err error) {
	budget, err := home.GetAs(ctx, h.home, home.HashBudget, home.ParseLimit)
	if err != nil {
		return day, 0, err
	}
	day, err = home.RecallJSON[hashingDay](ctx, h.home, budgetFact)
	if time.Since(day.Start).Abs() >= 24*time.Hour {
		day = hashingDay{Start: time.Now()}
	}
	return day, budget - day.Read, err
}

// hash stops without an error when the budget is spent, or when the release is no longer the one to hash.
func (h *hashTasks) hash(ctx context.Context, folder home.Folder) error {
	h.reading.Lock()
	defer h.reading.Unlock()
	hasher, err := h.deliver.NewArchiveHasher(ctx, folder.ID, folder.Current)
	if err != nil {
		return err
	}
	for rest := time.Duration(0); hasher.Left() > 0; {
		if err := work.Sleep(ctx, rest); err != nil {
			return err
		}
		now, err := home.FolderByID(ctx, h.home.DB, folder.ID)
		if errors.Is(err, home.ErrUnknownFolder) || (err == nil && now.Current.EventID() != folder.Current.EventID()) {
			return nil
		}
		day, left, dayErr := h.today(ctx)
		if err = errors.Join(err, dayErr); err != nil || left <= 0 {
			return err
		}
		started := time.Now()
		read, err := hasher.Advance(ctx, left)
		rest, day.Read = restPerRead*time.Since(started), day.Read+read
		if err = errors.Join(err, home.RememberJSON(ctx, h.home, budgetFact, day)); err != nil {
			return err
		}
	}
	_, err = hasher.Announce(ctx)
	return err
}
