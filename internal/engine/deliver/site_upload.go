package deliver

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"iter"
	"maps"
	"slices"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/colz-sync/colz/internal/base/work"
	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/internal/net/hosts"
)

const filesPerBatch = 500

// A siteWriter uploads the parts that a host lacks. It deletes nothing.
type siteWriter struct {
	*wholeSite
	progress work.Progress
	batch    []renderedPart
	waiting  int // files in the batch
	// live holds the stamps under which the site's parts are recorded.
	live map[string]bool
	// unread is a failure to read the home's store. It leaves a gap in the site, and holds up no release.
	unread error
}

type renderedPart struct {
	stamp string
	files []SiteFile
}

func (w *siteWriter) write(ctx context.Context, parts iter.Seq2[SitePart, error]) error {
	if err := w.begin(ctx); err != nil {
		return err
	}
	had, err := w.record.parts(ctx)
	if err != nil {
		return err
	}
	w.live = make(map[string]bool, len(had))
	for part, err := range parts {
		if err != nil {
			return err
		}
		if had[part.Stamp] {
			w.live[part.Stamp] = true
			continue
		}
		files, err := part.Files()
		if err != nil {
			w.unread = err
			continue
		}
		w.batch, w.waiting = append(w.batch, renderedPart{part.Stamp, files}), w.waiting+len(files)
		if w.waiting >= filesPerBatch {
			if err := w.flush(ctx); err != nil {
				return err
			}
		}
	}
	if err := w.flush(ctx); err != nil {
		return err
	}
	maps.DeleteFunc(had, func(stamp string, _ bool) bool { return w.live[stamp] })
	if err := w.record.retire(ctx, slices.Collect(maps.Keys(had))); err != nil {
		return err
	}
	state := sha256.New()
	for _, stamp := range slices.Sorted(maps.Keys(w.live)) {
		_, _ = io.WriteString(state, stamp) // a hash does not fail
	}
	return w.setState(ctx, fmt.Sprintf("%x", state.Sum(nil)))
}

func (f SiteFile) sum() string {
	if f.Open != nil {
		return ""
	}
	return store.BlobName(f.Data)[:32]
}

func (w *siteWriter) flush(ctx context.Context) error {
	var contents, pages []SiteFile
	seen := map[string]bool{}
	for _, part := range w.batch {
		for _, file := range part.files {
			switch held, err := w.record.has(ctx, file.Name, file.sum()); {
			case err != nil:
				return err
			case held || seen[file.Name]:
			case file.Open != nil:
				contents = append(contents, file)
			default:
				pages = append(pages, file)
			}
			seen[file.Name] = true
		}
	}
	gaps, err := w.upload(ctx, contents)
	if err == nil {
		_, err = w.upload(ctx, pages)
	}
	if err != nil {
		return err
	}
	var rows []siteRow
	for _, part := range w.batch {
		sent := slices.DeleteFunc(slices.Clone(part.files), func(file SiteFile) bool { return gaps[file.Name] })
		if len(sent) < len(part.files) {
			part.stamp += "?" // so that the next run tries again
		}
		w.live[part.stamp] = true
		for _, file := range sent {
			rows = append(rows, siteRow{part.stamp, file.Name, file.sum()})
		}
	}
	w.batch, w.waiting = nil, 0
	return w.record.add(ctx, rows)
}

// upload returns the names of the files that could not be read.
func (w *siteWriter) upload(ctx context.Context, files []SiteFile) (gaps map[string]bool, err error) {
	if len(files) == 0 {
		return nil, nil
	}
	var total int64
	for _, file := range files {
		total += file.Size
	}
	var mu sync.Mutex
	gaps = map[string]bool{}
	meter := w.progress.Start("Uploading the site to "+w.record.host, total)
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(uploadsAtOnce)
	for _, file := range files {
		group.Go(func() error {
			defer meter.Add(file.Size)
			unread, err := w.send(ctx, file)
			if unread != nil {
				mu.Lock()
				defer mu.Unlock()
				gaps[file.Name], w.unread = true, unread
				return ctx.Err()
			}
			return err
		})
	}
	return gaps, group.Wait()
}

func (w *siteWriter) send(ctx context.Context, file SiteFile) (unread, unsent error) {
	if file.Open == nil {
		return nil, w.put(ctx, w.path(file.Name), file.Data)
	}
	content, err := file.Open(ctx)
	if err != nil {
		return err, nil
	}
	source := &watchedReader{ReaderAt: content}
	err = w.Host.PutContent(ctx, w.path(file.Name), hosts.Blob{SHA256: content.SHA256, Size: content.Size(), Type: contentType(file.Name), Content: source})
	if errors.Is(err, store.ErrBlobMismatch) {
		return err, nil
	}
	if failure := source.failure.Load(); failure != nil {
		return *failure, nil
	}
	return nil, err
}

// A watchedReader tells a failure of the store from one of the host.
type watchedReader struct {
	io.ReaderAt
	failure atomic.Pointer[error]
}

func (r *watchedReader) ReadAt(p []byte, offset int64) (int, error) {
	count, err := r.ReaderAt.ReadAt(p, offset)
	if err != nil && !errors.Is(err, io.EOF) {
		r.failure.Store(&err)
	}
	return count, err
}
