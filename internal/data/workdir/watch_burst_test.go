package workdir

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"testing"
	"testing/synctest"
	"time"
)

const testSettle = 300 * time.Millisecond

// A bench runs a settler on a fake clock, with a publisher that takes no time.
type bench struct {
	*settler
	dir      string
	zero     time.Time
	bursts   []*Burst
	changed  map[string]time.Time
	released map[string][]time.Duration
	// last was published last, and wholeScans counts the bursts that could not say what had stirred.
	last       *Burst
	wholeScans int
}

func onBench(t *testing.T, test func(*testing.T, *bench)) {
	dir := t.TempDir()
	synctest.Test(t, func(t *testing.T) {
		b := &bench{dir: dir, changed: map[string]time.Time{}, released: map[string][]time.Duration{}}
		b.settler = newSettler(testSettle, func(burst *Burst) { b.bursts = append(b.bursts, burst) })
		defer b.stop()
		b.start(testSettle, true)
		b.pass(time.Second)
		b.zero, b.bursts = time.Now(), nil
		test(t, b)
	})
}

func (b *bench) write(name string, size int) {
	b.changed[name] = time.Now()
	b.stirred(filepath.Join(b.dir, name), int64(size))
}

func (b *bench) pass(length time.Duration) {
	for over := time.After(length); ; {
		reported, guess := len(b.bursts), b.guess
		select {
		case <-over:
			return
		case <-b.early.C:
			b.makeGuess()
			continue
		case <-b.quiet.C:
			if b.end(); guess != nil {
				b.publish(guess)
			}
		case <-b.review.C:
			b.reviewWaiting()
		}
		for _, burst := range b.bursts[reported:] {
			b.publish(burst)
		}
	}
}

func (b *bench) publish(burst *Burst) {
	if _, complete := burst.StirredSince(b.last); !complete {
		b.wholeScans++
	}
	b.last = burst
	for name, changed := range b.changed {
		if burst.Waits(filepath.Join(b.dir, name), changed) == nil {
			b.released[name] = append(b.released[name], time.Since(b.zero))
			delete(b.changed, name)
		}
	}
	burst.Taken()
}

func outcome(t *testing.T, b *Burst) error {
	ctx, settle, done := b.While(t.Context())
	defer done()
	return settle(ctx)
}

func TestARightGuessIsTheOnlyReport(t *testing.T) {
	onBench(t, func(t *testing.T, b *bench) {
		b.write("a", 1)
		b.pass(time.Second)
		if len(b.bursts) != 1 || b.bursts[0].reported.Sub(b.zero) != earlyAfter || outcome(t, b.bursts[0]) != nil {
			t.Fatalf("reported %+v", b.bursts)
		}
	})
}

func TestAWrongGuessIsCalledOffAndReportedAgain(t *testing.T) {
	onBench(t, func(t *testing.T, b *bench) {
		b.write("a", 1)
		b.pass(2 * earlyAfter)
		b.change(false)
		if err := outcome(t, b.bursts[0]); !errors.Is(err, ErrChangedAgain) {
			t.Fatalf("the guess ended with %v", err)
		}
		b.pass(time.Second)
		if len(b.bursts) != 2 || b.bursts[1].ControlOnly || outcome(t, b.bursts[1]) != nil {
			t.Fatalf("reported %+v", b.bursts)
		}
		b.change(false)
		b.pass(recheckEvery + time.Second)
		if !b.bursts[2].ControlOnly || b.bursts[3].ControlOnly {
			t.Errorf("a control file's change and a calm reported %+v and %+v", b.bursts[2], b.bursts[3])
		}
	})
}

func TestSavesAreNotHeldBackByABusyFile(t *testing.T) {
	onBench(t, func(t *testing.T, b *bench) {
		var want []time.Duration
		for i := range 300 {
			if b.write("log", 10*i); i%20 == 10 {
				b.write("essay", 1000+i)
				want = append(want, time.Since(b.zero)+testSettle)
			}
			b.pass(100 * time.Millisecond)
		}
		if got := b.released["essay"]; !slices.Equal(got, want) {
			t.Errorf("the saves went out at %v, want %v", got, want)
		}
	})
}

func TestAFileThatKeepsChangingBacksOff(t *testing.T) {
	for _, every := range []time.Duration{100 * time.Millisecond, 800 * time.Millisecond, 4 * time.Second} {
		onBench(t, func(t *testing.T, b *bench) {
			for size := 0; time.Since(b.zero) < time.Hour; size += 8 {
				b.write("log", size)
				b.pass(every)
			}
			if count := len(b.released["log"]); count < 8 || count > 30 {
				t.Errorf("a line each %v made %d releases in an hour", every, count)
			}
			if b.pass(runGap + time.Second); len(b.changed)+len(b.busy) > 0 {
				t.Errorf("the last of a line each %v has not gone out", every)
			}
		})
	}
}

func TestAGrowingFileGoesOutWhenItIsWhole(t *testing.T) {
	onBench(t, func(t *testing.T, b *bench) {
		for piece := range 100 {
			b.write("film", (piece+1)<<17)
			b.pass(time.Second)
		}
		b.pass(time.Minute)
		// Nothing tells the first piece from a save.
		if got := b.released["film"]; len(got) != 2 || got[1] < 99*time.Second {
			t.Errorf("it went out at %v", got)
		}
	})
}

func TestADoubtEndsWithABurst(t *testing.T) {
	onBench(t, func(t *testing.T, b *bench) {
		if !b.settledBurst().Doubts("gone") {
			t.Fatal("it was believed at once")
		}
		<-b.review.C
		b.reviewWaiting()
		if len(b.bursts) != 1 || b.bursts[0].Doubts("gone") || !b.bursts[0].Doubts("more gone") {
			t.Errorf("after %v came %d bursts", time.Since(b.zero), len(b.bursts))
		}
	})
}

func TestOnlyWhatWasWatchedThroughoutIsUntouched(t *testing.T) {
	onBench(t, func(t *testing.T, b *bench) {
		untouched := func(name string) bool { return b.settledBurst().Untouched(filepath.Join(b.dir, name)) }
		b.write("moved", unknownSize)
		b.write("db-wal", 1)
		if !untouched("a") || untouched("moved/a") || untouched("db") {
			t.Error("changes were not told from the rest")
		}
		if b.pass(time.Second); !untouched("moved/a") {
			t.Error("a change still counts after it was published")
		}
		if b.start(testSettle, true); untouched("a") {
			t.Error("it vouches for a time when it was blind")
		}
	})
}

func TestAWholeScanIsAskedForNowAndThen(t *testing.T) {
	onBench(t, func(t *testing.T, b *bench) {
		b.wholeScans = 0
		for minute := range 25 {
			b.write(fmt.Sprint(minute), 1)
			b.pass(time.Minute + time.Second)
		}
		// On this clock, the burst that asks for one does not come after its own request.
		if b.wholeScans != 4 {
			t.Errorf("%d whole scans in 25 busy minutes, want 4", b.wholeScans)
		}
		b.wholeScans = 0
		b.start(testSettle, false)
		if b.pass(time.Second); b.wholeScans != 1 {
			t.Error("new watches vouch for the time before them")
		}
	})
}
