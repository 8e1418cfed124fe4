package pull

import (
	"cmp"
	"errors"
	"os"
	"sync"
	"sync/atomic"

	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/data/chunk"
)

// A piecing is a staged file that is being put together from chunks.
type piecing struct {
	*want
	// single says that it has one chunk, which is named by the file's own hash.
	single bool
	// unchecked says that only the file's hash vouches for some of its chunks.
	unchecked atomic.Bool

	// mu guards what follows, and the want's err.
	mu      sync.Mutex
	lacking int32
	open    *os.File
}

// maxHeldOpen bounds the files that stay open from one chunk to the next.
const maxHeldOpen = 32

// write puts a chunk in its place, and finishes the file with its last. It fails only for a full disk.
func (a *assembly) write(at place, plain []byte) (err error) {
	p := at.piecing
	p.mu.Lock()
	defer p.mu.Unlock()
	p.lacking--
	if p.open == nil {
		if p.open, err = a.openStaged(p.want, 0); err == nil {
			a.held.Add(1)
		}
	}
	if err == nil {
		if at.offset < p.resumed {
			_, err = p.open.WriteAt(plain, at.offset) // a hole would leave what is there
		} else {
			_, err = (&fsx.SparseWriter{File: p.open, Offset: at.offset, Size: p.entry.Size}).Write(plain)
		}
		if p.lacking == 0 || a.held.Load() > maxHeldOpen {
			err, p.open = errors.Join(err, p.open.Close()), nil
			a.held.Add(-1)
		}
	}
	if p.err = cmp.Or(p.err, err); fsx.IsDiskFull(err) {
		return err
	}
	if p.lacking > 0 || p.err != nil {
		return nil
	}
	return a.finish(p)
}

// finish has a file that is whole checked against tree.json, unless its one chunk has been.
func (a *assembly) finish(p *piecing) error {
	if p.entry.Size == 0 {
		file, err := a.openStaged(p.want, os.O_TRUNC)
		if err == nil {
			err = file.Close()
		}
		if p.err = err; fsx.IsDiskFull(err) {
			return err
		}
	}
	if p.staged = p.single; p.staged {
		a.date(p.want)
	}
	if p.staged || p.err != nil {
		return nil
	}
	a.checks.Go(func() error {
		var hash chunk.Sum
		if hash, p.err = hashFile(a.checkCtx, a.abs(p.temp)); p.err == nil && hash != p.hash {
			p.err = unavailable{errWrongContent}
			a.wary.Store(true)
		}
		if p.staged = p.err == nil; p.staged {
			a.date(p.want)
		}
		return nil
	})
	return nil
}
