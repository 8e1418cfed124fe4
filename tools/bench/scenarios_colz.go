package main

import (
	"io/fs"
	"os"
	"strings"
	"time"
)

const (
	versionsBehind = 100
	slowRoundTrip  = 100 * time.Millisecond
)

// syncedPair returns a curator and an up-to-date subscriber without an agent.
func (t *trial) syncedPair(start func(*trial) (*colzPair, error), fill func() error) (*colzPair, error) {
	c, err := start(t)
	if err != nil {
		return nil, err
	}
	return c, inOrder(fill, c.publish, c.pull, t.checkEqual)
}

func hostedUpdates(t *trial) error {
	c, err := t.syncedPair(startHostedColz, t.fillWithTree)
	if err != nil {
		return err
	}
	if err := c.recordHosted(hostedAppend, t.appendLine); err != nil {
		return err
	}
	if err := c.recordHosted(hostedRename, t.renameFolder); err != nil {
		return err
	}
	return t.withTrial(t.name, func(t *trial) error {
		c, err := t.syncedPair(startHostedColz, t.fillWithLargeFile)
		if err != nil {
			return err
		}
		return c.recordHosted(hostedInsert, t.insertBytes)
	})
}

func (c *colzPair) recordHosted(rows hostedRows, edit func() error) error {
	before, err := storeSize(c.path(hostHome))
	if err != nil {
		return err
	}
	upload, err := c.counted(edit, c.publish)
	if err != nil {
		return err
	}
	after, err := storeSize(c.path(hostHome))
	if err != nil {
		return err
	}
	download, err := c.counted(c.pull, c.checkEqual)
	if err != nil {
		return err
	}
	c.recordTraffic(rows.upload, upload)
	c.record(rows.growth, float64(after-before))
	c.recordTraffic(rows.download, download)
	return nil
}

// storeSize adds up a home's files, except SQLite's write-ahead log, which is
// scratch space that it reuses.
func storeSize(home string) (int64, error) {
	_, size, err := measureTree(home)
	if err != nil {
		return 0, err
	}
	entries, err := os.ReadDir(home)
	for _, entry := range entries {
		if strings.HasSuffix(entry.Name(), "-wal") {
			var info fs.FileInfo
			if info, err = entry.Info(); err != nil {
				break
			}
			size -= info.Size()
		}
	}
	return size, err
}

func farBehind(t *trial) error {
	c, err := t.syncedPair(startColz, t.fillWithTree)
	if err != nil {
		return err
	}
	for range versionsBehind {
		if err := inOrder(t.appendLine, c.publish); err != nil {
			return err
		}
	}
	seen, err := t.counted(c.pull, t.checkEqual)
	if err == nil {
		t.recordTraffic(behindBytes, seen)
	}
	return err
}

// slowLink measures what distance adds to a first sync and to a small update.
func slowLink(t *trial) error {
	near, err := t.firstCost((*trial).fillWithTree)
	if err != nil {
		return err
	}
	c, err := startColz(t)
	if err != nil {
		return err
	}
	if err := inOrder(t.fillWithTree, c.publish); err != nil {
		return err
	}
	t.proxy.setRoundTrip(slowRoundTrip)
	far, seen, err := t.timedPull(c)
	if err != nil {
		return err
	}
	files, _, err := measureTree(t.src)
	if err != nil {
		return err
	}
	added := (far - near.sync) / slowRoundTrip.Seconds()
	t.report.add(firstTrips, t.name, sample{value: added * 100 / float64(files), requests: seen.requests})

	if err := c.connect(); err != nil {
		return err
	}
	if seen, err = t.counted(t.appendLine, c.publish, c.pull); err != nil {
		return err
	}
	t.report.add(updateTrips, t.name, sample{value: float64(seen.roundTrips), requests: seen.requests})
	return nil
}

// A cost is the seconds and peak bytes of a first publish and a first sync.
type cost struct{ publish, sync, memory float64 }

// firstCost measures a workload in a trial of its own.
func (t *trial) firstCost(fill func(*trial) error) (c cost, err error) {
	err = t.withTrial(t.name, func(t *trial) error {
		s, err := t.start(func() error { return fill(t) })
		if err != nil {
			return err
		}
		if c.publish, err = t.timed(s.publish); err != nil {
			return err
		}
		if c.sync, _, err = t.timedPull(s); err != nil {
			return err
		}
		c.memory, err = t.peakMemory()
		return err
	})
	return c, err
}
