package publish

import (
	"context"
	"errors"
	"io"
	"path"
	"runtime"
	"sync"
	"time"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/base/work"
	"github.com/colz-sync/colz/internal/data/chunk"
	"github.com/colz-sync/colz/internal/data/digest"
	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/internal/data/workdir"
)

const (
	readAttempts = 4
	// quietFor is how long a file must have gone unwritten before it is read. A
	// write marks the file when it begins, not when it ends.
	quietFor = 25 * time.Millisecond
)

// A reading is what is known of one file's content.
type reading struct {
	hash   chunk.Sum
	hashes colz.Hashes
	stamp  fsx.Stamp
	// modified is the time to list, which a stamp cannot hold for all years.
	modified time.Time
	// settled says that an equal stamp proves equal content.
	settled    bool
	isDatabase bool
	err        error
}

// readAll stores the files whose content no stamp proves.
func (c collector) readAll(ctx context.Context, report work.Progress) ([]reading, error) {
	vanished := sync.OnceValue(c.vanished)
	readings := make([]reading, len(c.items))
	var unread []int
	var total int64
	for i, item := range c.items {
		if readings[i].err = item.Err; item.Err != nil || item.Mode.IsDir() {
			continue
		}
		source := item.Path
		record, known := c.known[source]
		if !known && item.Stamp.IsProof() && runtime.GOOS != "windows" {
			source = vanished()[traitsOf(item.Path, item.Stamp)]
			record, known = c.known[source]
		}
		if known && c.unchanged(item, record) && c.draft.previous != nil {
			released, _ := c.draft.previous.Tree.Find(source)
			if hash, err := chunk.ParseSum(released.Hashes.SHA256); err == nil && hash == record.Hash && c.draft.writer.Has(hash) {
				readings[i] = reading{hash: hash, hashes: released.Hashes, stamp: item.Stamp, modified: released.Modified, settled: true}
				continue
			}
		}
		unread, total = append(unread, i), total+item.Stamp.Size
	}
	meter := report.Start("Reading", total)
	return readings, work.Each(ctx, len(unread), func(n int) error {
		i := unread[n]
		readings[i] = c.read(ctx, c.items[i], meter)
		return readings[i].fatal()
	})
}

// fatal returns the error of a reading that the store could not take.
func (r reading) fatal() error {
	if _, fatal := errors.AsType[*store.WriteError](r.err); fatal {
		return store.ExplainFull(r.err)
	}
	return nil
}

// traits are what a file keeps when a folder above it moves, apart from its inode, which some drives make up.
type traits struct {
	name  string
	stamp fsx.Stamp
}

func traitsOf(file string, stamp fsx.Stamp) traits {
	stamp.Inode = 0
	return traits{path.Base(file), stamp}
}

// vanished finds the files that have left their paths by their traits, so that a moved
// folder is not read again. Traits that several share lead nowhere.
func (l *look) vanished() map[traits]string {
	paths := map[traits]string{}
	for file, record := range l.known {
		if _, present := fsx.FindItem(l.items, file); present || record.IsDir {
			continue
		}
		key := traitsOf(file, record.Stamp)
		if _, shared := paths[key]; shared {
			file = ""
		}
		paths[key] = file
	}
	return paths
}

const errStillChanging workdir.Wait = "it kept changing while it was read; it goes out once it holds still"

// read gives a writer a few moments to finish, unless a watcher will come back for the file.
func (c collector) read(ctx context.Context, item fsx.Item, meter *work.Meter) (read reading) {
	if err := c.unsettled(item); err != nil {
		return reading{err: err}
	}
	for attempt := range readAttempts {
		if err := work.Sleep(ctx, time.Duration(attempt*attempt)*quietFor); err != nil {
			return reading{err: err}
		}
		read = c.readOnce(ctx, item.Path, meter)
		wait, waits := errors.AsType[workdir.Wait](read.err)
		if waits {
			c.burst.Postpone(c.fileAt(item.Path), wait)
		}
		if !waits || c.burst != nil {
			break
		}
	}
	return read
}

func (c collector) readOnce(ctx context.Context, path string, meter *work.Meter) reading {
	file, info, err := fsx.OpenRegular(c.fileAt(path))
	if err != nil {
		return reading{err: err}
	}
	defer file.Close()
	stamp := fsx.StampOf(info)
	if age := time.Since(time.Unix(0, stamp.ChangeTime)); age >= 0 && age < quietFor {
		time.Sleep(quietFor - age)
	}
	if c.beingWritten(file, stamp) {
		return reading{err: workdir.OpenForWriting}
	}
	settled := stamp.Settled(time.Now())
	var head [32]byte
	_, _ = file.ReadAt(head[:], 0) // a failure shows in the read that follows
	// The limit ends the read of a file that keeps growing.
	sums, err := c.storeScreened(ctx, path, stamp.Size, c.origin(path, stamp), io.LimitReader(file, stamp.Size), meter)
	if err != nil {
		return reading{err: err}
	}
	if info, err = file.Stat(); err == nil && (fsx.StampOf(info) != stamp || sums.Size != stamp.Size) {
		err = errStillChanging
	}
	return reading{hash: sums.SHA256, hashes: sums.Hashes(), stamp: stamp, modified: listedTime(info.ModTime()), settled: settled, isDatabase: sizeInHead(head) >= 0, err: err}
}

// storeFile copies content into the store, unless origin says where it stays.
func storeFile(ctx context.Context, writer *store.Writer, path string, size int64, origin *store.Origin, content io.Reader, meter *work.Meter) (digest.Sums, error) {
	return writer.Add(ctx, content, store.AddOptions{Profile: chunk.ForSize(size), Raw: chunk.AlreadyCompressed(path), InPlace: origin, Progress: meter.Add})
}
