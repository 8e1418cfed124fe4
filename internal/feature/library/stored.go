package library

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"sync"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/internal/data/zipread"
	"github.com/colz-sync/colz/internal/engine/catalog"
	"github.com/colz-sync/colz/internal/home/release"
)

// An opened version holds nothing but memory, so it may be dropped while in use.
type opened struct {
	*release.Release
	// skimmed says that its tree has only the control files, so that it has no layout.
	skimmed bool
	layout  func() (*store.View, error)
}

func newOpened(r *release.Release) *opened {
	return &opened{Release: r, layout: sync.OnceValues(r.Archive)}
}

// release opens the current version for its files. Of a followed one, only the control files can be read through it.
func (c *collection) release() (*opened, error) {
	l := c.library
	switch {
	case c.given != nil:
		return c.given, nil
	case c.Signed.Store == nil && c.Relation == Followed:
		return nil, ErrNotHere
	case c.Signed.Store == nil:
		return l.openStored(c.Signed)
	}
	return l.releases.get(fmt.Sprint("skimmed ", c.Relation == Followed, versionKey(c.Signed)), func() (_ *opened, weight int, err error) {
		defer l.takeTurn()()
		weigh := func(_ *release.Release, entries iter.Seq[colz.Entry]) error {
			for range entries {
				weight += recordWeight
			}
			return nil
		}
		var r *release.Release
		if c.Relation == Followed {
			r, err = l.catalog.SkimFolder(l.life, c.Folder, weigh)
		} else {
			r, err = l.catalog.Skim(l.life, catalog.Access{Offline: true}, c.Signed, weigh)
		}
		if err != nil {
			return nil, 0, notHere(err)
		}
		return &opened{Release: r, skimmed: true}, weight + entryWeight*len(r.Tree.Entries) + eventWeight, nil
	})
}

func (l *Library) openStored(signed *release.Signed) (*opened, error) {
	return l.load(versionKey(signed), func() (*release.Release, error) {
		if signed.Store != nil {
			return l.catalog.Open(l.life, catalog.Access{Offline: true}, signed)
		}
		size, err := l.h.Blobs.Stat(signed.ArchiveSHA256)
		if err != nil {
			return nil, err
		}
		zip, err := zipread.Open(blobReader{l.h.Blobs, signed.ArchiveSHA256}, size)
		if err != nil {
			return nil, err
		}
		return release.FromZip(l.life, zip)
	})
}

func (l *Library) load(key string, open func() (*release.Release, error)) (*opened, error) {
	return l.releases.get(key, func() (*opened, int, error) {
		defer l.takeTurn()()
		r, err := open()
		if err != nil {
			return nil, 0, notHere(err)
		}
		return newOpened(r), 2*entryWeight*len(r.Tree.Entries) + eventWeight, nil
	})
}

func (l *Library) takeTurn() (done func()) {
	l.opening <- struct{}{}
	return func() { <-l.opening }
}

// notHere tells a missing blob from a failure.
func notHere(err error) error {
	if errors.Is(err, store.ErrMissing) || errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%w: %w", ErrNotHere, err)
	}
	return err
}

// openFile reads the first byte, since it is too late to say that a file is missing once its headers are sent.
func (r *opened) openFile(ctx context.Context, entry colz.Entry) (io.ReadSeekCloser, error) {
	version := r.Release
	if r.skimmed {
		version = r.With(entry)
	}
	file, err := version.OpenFile(ctx, entry.Path)
	if err != nil {
		return nil, notHere(err)
	}
	seeker, seeks := file.(io.ReadSeekCloser)
	if !seeks {
		return &rewinder{current: file, size: entry.Size, reopen: func() (io.ReadCloser, error) { return r.OpenFile(ctx, entry.Path) }}, nil
	}
	if _, err := seeker.Read(make([]byte, 1)); err != nil && !errors.Is(err, io.EOF) {
		return nil, notHere(err)
	}
	_, err = seeker.Seek(0, io.SeekStart)
	return seeker, err
}

// download makes old versions take turns. Each needs a layout of its own, and a
// feed reader may ask for fifty at once.
func (c *collection) download(ctx context.Context, signed *release.Signed) (io.ReadSeekCloser, error) {
	l := c.library
	if signed.Store == nil || signed.Sequence == c.Signed.Sequence {
		return l.openArchive(ctx, signed)
	}
	r, err := l.openStored(signed)
	if err != nil {
		return nil, err
	}
	weight := int64(min(entryWeight*len(r.Tree.Entries), pastBudget))
	if err := l.past.Acquire(ctx, weight); err != nil {
		return nil, err
	}
	archive, err := l.openArchive(ctx, signed)
	if err != nil {
		l.past.Release(weight)
		return nil, err
	}
	return &turn{archive, sync.OnceFunc(func() { l.past.Release(weight) })}, nil
}

// A turn is a download that makes room for the next when it is closed.
type turn struct {
	io.ReadSeekCloser
	end func()
}

func (t *turn) Close() error {
	t.end()
	return t.ReadSeekCloser.Close()
}

func (l *Library) openArchive(ctx context.Context, signed *release.Signed) (io.ReadSeekCloser, error) {
	if signed.Store == nil {
		file, err := l.h.Blobs.Open(signed.ArchiveSHA256)
		return file, notHere(err)
	}
	r, err := l.openStored(signed)
	if err != nil {
		return nil, err
	}
	for _, pack := range r.Snapshot.Packs() {
		if _, err := l.h.Blobs.Stat(pack.Hash.String()); err != nil {
			return nil, notHere(err)
		}
	}
	view, err := r.layout()
	if err != nil {
		return nil, err
	}
	return viewReader{view.Open(ctx)}, nil
}

type viewReader struct{ *io.SectionReader }

func (viewReader) Close() error { return nil }

// A blobReader keeps no file open between reads.
type blobReader struct {
	dir  store.BlobDir
	name string
}

func (b blobReader) ReadAt(p []byte, offset int64) (int, error) {
	file, err := b.dir.Open(b.name)
	if err != nil {
		return 0, err
	}
	defer file.Close()
	return file.ReadAt(p, offset)
}
