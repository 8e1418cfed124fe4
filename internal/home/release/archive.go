package release

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/base/work"
	"github.com/colz-sync/colz/internal/data/chunk"
	"github.com/colz-sync/colz/internal/data/digest"
	"github.com/colz-sync/colz/internal/data/store"
)

// Archive lays a stored version out as its .colz file.
func (r *Release) Archive() (*store.View, error) {
	if r.Snapshot == nil {
		return nil, errors.New("this version is a plain archive, which only its own hosts serve")
	}
	return store.ArchiveView(r.Snapshot, r.Manifest, r.Tree, r.Aside.files...)
}

// WriteArchive writes the .colz file to path, atomically. It replaces another
// ZIP file but nothing else, and fails unless an announced version has the hash that it announces, if any.
func (r *Release) WriteArchive(ctx context.Context, path string, report work.Progress) (sha string, size int64, err error) {
	if err := checkReplaceable(path); err != nil {
		return "", 0, err
	}
	view, err := r.Archive()
	if err != nil {
		return "", 0, err
	}
	meter := report.Start("Writing", view.Size())
	err = fsx.WriteStream(path, 0o666, func(file io.Writer) error {
		sums, err := digest.Read(ctx, io.TeeReader(meter.Reader(view.Open(ctx)), file), digest.SHA256)
		sha = chunk.Sum(sums.SHA256).String()
		if err == nil && r.Signed != nil && !r.AwaitsHash() && sha != r.ArchiveSHA256 {
			return fmt.Errorf("the archive %w", ErrMismatch)
		}
		return err
	})
	return sha, view.Size(), err
}

func checkReplaceable(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return nil // writing it names the cause, if there is one
	}
	defer file.Close()
	start, _ := io.ReadAll(io.LimitReader(file, 2))
	if len(start) > 0 && !bytes.Equal(start, []byte("PK")) {
		return fmt.Errorf("%s exists and is no archive; choose another name", path)
	}
	return nil
}
