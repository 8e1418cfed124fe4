package publish

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"sync"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/data/chunk"
	"github.com/colz-sync/colz/internal/data/digest"
	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/internal/data/workdir"
	"github.com/colz-sync/colz/internal/home/release"
)

// A control file is held as a way to write it, since the tree and the log grow with the collection.
type controlText func(context.Context, io.Writer) error

func textOf(data []byte) controlText {
	return func(_ context.Context, w io.Writer) error {
		_, err := w.Write(data)
		return err
	}
}

func (t controlText) bytes(ctx context.Context) ([]byte, error) {
	var all bytes.Buffer
	err := t(ctx, &all)
	return all.Bytes(), err
}

func (t controlText) store(ctx context.Context, writer *store.Writer, options store.AddOptions) (digest.Sums, error) {
	in, out := io.Pipe()
	var writing sync.WaitGroup
	defer writing.Wait()
	defer in.Close()
	writing.Go(func() { out.CloseWithError(t(ctx, out)) })
	sums, err := writer.Add(ctx, in, options)
	return sums, store.ExplainFull(err)
}

// readReleased gives use one of a release's control files. The copy in dir spares inflating what it shares with that.
func readReleased(ctx context.Context, r *release.Release, dir, name string, use func(io.Reader) error) error {
	hash, _ := r.Hash(name)
	file, found := r.Snapshot.File(hash)
	if !found {
		return fmt.Errorf("%w: the index lacks %s", store.ErrMalformed, name)
	}
	var twin io.ReaderAt
	if own, _, err := workdir.Open(dir, name); err == nil {
		defer own.Close()
		twin = own
	}
	return use(r.Snapshot.OpenBeside(ctx, file, twin))
}

func releasedText(r *release.Release, dir, name string) controlText {
	return func(ctx context.Context, w io.Writer) error {
		return readReleased(ctx, r, dir, name, func(text io.Reader) error {
			_, err := io.CopyBuffer(struct{ io.Writer }{w}, text, make([]byte, textBufferSize))
			return err
		})
	}
}

const textBufferSize = 128 << 10

// readSmall reads the control files that do not grow with the collection.
func (l *look) readSmall() error {
	l.control, l.sums = workdir.Files{}, map[string]chunk.Sum{}
	for _, name := range []string{colz.ManifestName, colz.FeedName} {
		if data, err := workdir.ReadFile(l.dir, name); err == nil {
			l.control[name], l.sums[name] = data, chunk.SumOf(data)
		} else if !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}

// hashLarge hashes the others.
func (l *look) hashLarge() error {
	for _, name := range []string{colz.TreeName, colz.LogName} {
		if sum, err := workdir.Sum(l.dir, name); err == nil {
			l.sums[name] = sum
		} else if !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}

// treeText is the draft's tree.json.
func (d *draft) treeText(ctx context.Context, w io.Writer) error {
	if len(d.aside.Files()) == 0 {
		return d.aside.WriteTree(w, d.tree, nil)
	}
	return readReleased(ctx, d.previous, d.dir, colz.TreeName, func(released io.Reader) error { return d.aside.WriteTree(w, d.tree, released) })
}
