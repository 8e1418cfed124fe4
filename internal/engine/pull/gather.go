package pull

import (
	"cmp"
	"context"
	"errors"
	"io"
	"math"
	"os"
	"slices"

	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/base/work"
	"github.com/colz-sync/colz/internal/data/chunk"
	"github.com/colz-sync/colz/internal/data/digest"
	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/internal/home/release"
)

// Content is where a job gets the bytes that are not on this machine.
type Content interface {
	// fill stages each want, verified, or says in its err why not.
	fill(ctx context.Context, r *run, wants []*want, meter *work.Meter) error
	// holes is how much of a want is known to take no room.
	holes(w *want) int64
}

// A LocalSource is a folder whose files may save a download. Nothing from it is used unverified.
type LocalSource struct {
	Dir string
	// Paths says where each content was last seen.
	Paths map[chunk.Sum]string
	// Layout, if set, tells the chunks of those contents.
	Layout *store.Snapshot
}

// ReadChunk reads a chunk from the folder's copy of file, without verifying it.
func (d LocalSource) ReadChunk(file store.File, offset int64, ref store.Ref) ([]byte, bool) {
	path, held := d.Paths[file.Hash]
	if !held {
		return nil, false
	}
	source, _, err := fsx.OpenRegular(fsx.Join(d.Dir, path))
	if err != nil {
		return nil, false
	}
	defer source.Close()
	plain := make([]byte, ref.Size)
	_, err = source.ReadAt(plain, offset)
	return plain, err == nil
}

var errWrongContent = errors.New("its content does not match the hash in tree.json")

// An unavailable error is the content's failure, as opposed to the folder's.
type unavailable struct{ error }

func (u unavailable) Unwrap() error { return u.error }

// gather stages every want that does not arrive by a move, and makes that durable.
func (r *run) gather(ctx context.Context) error {
	if len(r.wants) == 0 {
		return nil
	}
	if r.Ready != nil {
		if err := r.Ready(); err != nil {
			return err
		}
	}
	if err := r.prepareStages(ctx); err != nil {
		return err
	}
	r.findParked(ctx)
	if err := r.makeRoom(ctx); err != nil {
		if !slices.ContainsFunc(r.wants, func(w *want) bool { return w.resumed > 0 }) {
			r.dropStagedFiles()
		}
		return err
	}
	var total int64
	for _, w := range r.unstaged() {
		total += w.entry.Size
	}
	meter := r.Progress.Start("Syncing", total)
	// A few large files keep the disk as busy as many small ones.
	stop := fsx.WriteBehind(r.Dir, max(len(r.unstaged()), int(min(total/(4<<20), math.MaxInt32))))
	if err := cmp.Or(r.stageAll(ctx, meter), stop()); err != nil {
		return err
	}
	for _, w := range r.wants {
		if cause, lacking := errors.AsType[unavailable](w.err); lacking && r.result.Unavailable == nil {
			r.result.Unavailable = cause.error
		}
	}
	if r.result.Unavailable != nil {
		if err := r.copyInsteadOfMoving(ctx); err != nil {
			return err
		}
	}
	return r.seal(ctx)
}

func (r *run) stageAll(ctx context.Context, meter *work.Meter) error {
	if err := r.reuseFiles(ctx, r.unstaged(), r.ownSource(), meter); err != nil {
		return err
	}
	if err := r.takeSeedFiles(ctx, meter); err != nil {
		return err
	}
	return r.Content.fill(ctx, r, r.unstaged(), meter)
}

func (r *run) unstaged() []*want {
	var wants []*want
	for _, w := range r.wants {
		if !w.staged && w.err == nil && w.moveFrom == nil {
			wants = append(wants, w)
		}
	}
	return wants
}

func (r *run) ownSource() LocalSource { return LocalSource{Dir: r.Dir, Paths: r.own, Layout: r.Layout} }

func (r *run) findLocalSources(ctx context.Context, wanted []chunk.Sum) []LocalSource {
	if r.LocalSources == nil || len(wanted) == 0 {
		return nil
	}
	return r.LocalSources(ctx, wanted)
}

// reuseFiles stages the wants that an interrupted run finished, or of which local has a whole copy.
func (r *run) reuseFiles(ctx context.Context, wants []*want, local LocalSource, meter *work.Meter) error {
	return work.Each(ctx, len(wants), func(i int) error {
		w := wants[i]
		if w.resumed > 0 {
			hash, err := hashFile(ctx, r.abs(w.temp))
			w.staged = err == nil && hash == w.hash
		}
		if path, held := local.Paths[w.hash]; held && !w.staged {
			if source, info, err := fsx.OpenRegular(fsx.Join(local.Dir, path)); err == nil {
				defer source.Close()
				if info.Size() == w.entry.Size {
					if err = r.stageFrom(ctx, w, source); fsx.IsDiskFull(err) {
						return err
					}
				}
			}
		}
		if w.staged {
			meter.Add(w.entry.Size)
		}
		return nil
	})
}

// stageFrom stages a whole file if it has the wanted hash. A failure of source is unavailable.
func (r *run) stageFrom(ctx context.Context, w *want, source io.Reader) error {
	file, err := r.openStaged(w, os.O_TRUNC)
	if err != nil {
		return err
	}
	sink := &failureKeeper{Writer: &fsx.SparseWriter{File: file, Size: w.entry.Size}}
	sums, err := digest.Read(ctx, io.TeeReader(io.LimitReader(source, w.entry.Size+1), sink), digest.SHA256)
	if err == nil && (sums.SHA256 != w.hash || sums.Size != w.entry.Size) {
		err = errWrongContent
	}
	if local := errors.Join(sink.err, file.Close()); local != nil {
		err = local
	} else if err != nil {
		err = unavailable{err}
	}
	if w.staged, w.resumed = err == nil, 0; err != nil {
		_ = os.Remove(file.Name())
	}
	return err
}

type failureKeeper struct {
	io.Writer
	err error
}

func (k *failureKeeper) Write(data []byte) (written int, err error) {
	written, k.err = k.Writer.Write(data)
	return written, k.err
}

var errChangedMeanwhile = errors.New("the local file that it comes from changed during the sync; the next sync fetches it")

// copyInsteadOfMoving leaves the old files in place while the version is incomplete.
func (r *run) copyInsteadOfMoving(ctx context.Context) error {
	for _, w := range r.wants {
		w.moveFrom = nil
	}
	err := r.reuseFiles(ctx, r.unstaged(), r.ownSource(), nil)
	for _, w := range r.unstaged() {
		w.err = errChangedMeanwhile
	}
	return err
}

// seal dates the staged files and flushes them, so that no rename can expose an unwritten one.
func (r *run) seal(ctx context.Context) error {
	paths := []string{fsx.TempPrefix + "/intent", fsx.TempPrefix, "."}
	var staged []*want
	for _, w := range r.wants {
		if w.staged {
			staged, paths = append(staged, w), append(paths, w.temp)
		}
	}
	err := work.Each(ctx, len(staged), func(i int) error {
		r.date(staged[i])
		return nil
	})
	if err != nil {
		return err
	}
	if err := r.stage.appendIntent(r.wants); err != nil {
		return err
	}
	return r.flush(paths)
}

// date gives a staged file its time. Done as soon as the file is whole, it spares the disk writing the inode twice.
func (r *run) date(w *want) {
	if !w.dated {
		_ = os.Chtimes(r.abs(w.temp), r.began, r.timeOf(w.entry)) // a file system that keeps no times is no reason to fail
		w.dated = true
	}
}

// ContentOf is where a pull gets a version's bytes.
func ContentOf(r *release.Release) Content {
	if r.Snapshot != nil {
		return chunkContent{Snapshot: r.Snapshot}
	}
	return wholeFiles(r.Zip().Open)
}
