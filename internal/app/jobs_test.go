package app

import (
	"context"
	"fmt"
	"log/slog"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

func TestDueJobsTakeTurnsWithoutAnotherLook(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var done atomic.Int32
		due := make([]job, 5*jobsAtOnce)
		for i := range due {
			due[i] = job{about: fmt.Sprint(i), do: func(context.Context) error {
				time.Sleep(time.Second)
				done.Add(1)
				return nil
			}}
		}
		j, began := newJobs(slog.New(slog.DiscardHandler), func() {}), time.Now()
		j.offer(t.Context(), "task", due)
		j.offer(t.Context(), "task", due) // which must not queue those that run
		j.running.Wait()
		if int(done.Load()) != len(due) || time.Since(began) != 5*time.Second {
			t.Errorf("%d of %d jobs ran, in %v", done.Load(), len(due), time.Since(began))
		}
	})
}
