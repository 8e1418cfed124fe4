package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/colz-sync/colz/internal/base/work"
)

// patience bounds each wait for another process.
const patience = 5 * time.Minute

// A trial is one tool's go at one scenario: a curator's folder, a subscriber's
// folder and the proxy between them.
type trial struct {
	*bench
	name     string
	root     string
	src, dst string
	// front is the address at which the subscriber finds the curator: the proxy's, unless the trial is unmetered.
	front          string
	proxy          *proxy
	unmetered      bool
	incompressible bool
	notes          int
	daemons        []*daemon
	peak           int64 // bytes resident in the largest finished command
	cleanups       []func()
}

// withTrial runs a trial, then ends its processes and removes its files.
func (b *bench) withTrial(name string, run func(*trial) error) error {
	root, err := os.MkdirTemp(b.dir, name+"-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(root)
	t := &trial{bench: b, name: name, root: root}
	t.src, t.dst = t.path("src"), t.path("dst")
	if err := os.Mkdir(t.src, 0o755); err != nil {
		return err
	}
	defer func() {
		for _, cleanup := range slices.Backward(t.cleanups) {
			cleanup()
		}
	}()
	return run(t)
}

func (t *trial) path(names ...string) string { return filepath.Join(t.root, filepath.Join(names...)) }

func (t *trial) onClose(cleanup func()) { t.cleanups = append(t.cleanups, cleanup) }

// openProxy starts the trial's proxy, and returns the address behind it for the
// tool's server to listen on.
func (t *trial) openProxy() (backend string, err error) {
	if t.unmetered {
		t.front, err = freeAddress()
		return t.front, err
	}
	listener, err := listen()
	if err != nil {
		return "", err
	}
	if backend, err = freeAddress(); err != nil {
		listener.Close()
		return "", err
	}
	t.proxy = newProxy(listener, backend)
	t.front = t.proxy.address()
	t.onClose(t.proxy.close)
	return backend, nil
}

// waitFor polls done, which says with an error what is still missing. It gives
// up at once if a daemon exits.
func (t *trial) waitFor(interval time.Duration, done func() error) error {
	ctx, cancel := context.WithTimeout(t.ctx, patience)
	defer cancel()
	for {
		missing := done()
		if missing == nil {
			return nil
		}
		for _, d := range t.daemons {
			if err := d.check(); err != nil {
				return err
			}
		}
		if err := work.Sleep(ctx, interval); err != nil {
			return fmt.Errorf("%w: %w", err, missing)
		}
	}
}

// inOrder runs steps until one fails.
func inOrder(steps ...func() error) error {
	for _, step := range steps {
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}

// timed returns the seconds that step takes, from a flushed disk to a flushed
// disk, so that a tool gains nothing by leaving its writes in the cache.
func (t *trial) timed(step func() error) (float64, error) {
	if err := flushDisk(t.root); err != nil {
		return 0, err
	}
	start := time.Now()
	if err := step(); err != nil {
		return 0, err
	}
	err := flushDisk(t.root)
	return time.Since(start).Seconds(), err
}

// counted returns the traffic that steps cause, with whatever trails them.
func (t *trial) counted(steps ...func() error) (traffic, error) {
	if err := t.settle(); err != nil {
		return traffic{}, err
	}
	t.proxy.reset()
	if err := inOrder(append(steps, t.settle)...); err != nil {
		return traffic{}, err
	}
	return t.proxy.traffic(), nil
}

// settle waits until the proxy has been silent for longer than any tool holds
// back an acknowledgement.
func (t *trial) settle() error {
	const silence = 1500 * time.Millisecond
	return t.waitFor(50*time.Millisecond, func() error {
		if t.proxy.silentFor() < silence {
			return fmt.Errorf("traffic never paused for %v", silence)
		}
		return nil
	})
}

func (t *trial) checkEqual() error { return compareTrees(t.src, t.dst) }

func (t *trial) waitUntilEqual() error { return t.waitFor(300*time.Millisecond, t.checkEqual) }

func (t *trial) record(r *row, value float64) { t.report.add(r, t.name, sample{value: value}) }

func (t *trial) recordTraffic(r *row, seen traffic) {
	t.report.add(r, t.name, sample{value: float64(seen.bytes), requests: seen.requests})
}

func (t *trial) recordTime(r *row, step func() error) error {
	seconds, err := t.timed(step)
	if err == nil {
		t.record(r, seconds)
	}
	return err
}
