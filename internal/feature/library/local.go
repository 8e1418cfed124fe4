package library

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"time"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/data/chunk"
	"github.com/colz-sync/colz/internal/data/digest"
	"github.com/colz-sync/colz/internal/data/workdir"
	"github.com/colz-sync/colz/internal/home"
)

var errEdited = fmt.Errorf("%w: the folder's copy has been changed", ErrNotHere)

// readLocal reads a control file from the folder if it is still as released.
// One that the release lacks gives fs.ErrNotExist, which no other failure matches.
func (c *collection) readLocal(ctx context.Context, name string, maxSize int64) ([]byte, error) {
	record, err := c.Folder.Lookup(ctx, c.library.h.DB, name)
	if err != nil {
		return nil, err
	}
	if record == (home.FileRecord{}) {
		return nil, fs.ErrNotExist
	}
	file, info, err := fsx.OpenRegular(fsx.Join(c.Folder.Dir, name))
	if err != nil {
		return nil, errEdited
	}
	defer file.Close()
	data := make([]byte, min(info.Size(), maxSize))
	if _, err := io.ReadFull(file, data); err != nil || chunk.SumOf(data) != record.Hash {
		return nil, errEdited
	}
	return data, nil
}

// openLocal opens the folder's copy of a file if it still has the published bytes.
func (c *collection) openLocal(ctx context.Context, entry colz.Entry) (io.ReadSeekCloser, error) {
	local := workdir.Locate(c.Folder.Dir, entry.Path)
	record, err := c.Folder.Lookup(ctx, c.library.h.DB, local)
	if err != nil {
		return nil, err
	}
	file, info, err := fsx.OpenRegular(fsx.Join(c.Folder.Dir, local))
	if err != nil {
		return nil, ErrNotHere
	}
	// Another tool's tree may have only a SHA-1. The sync then took the hash from the verified archive.
	want, stamp := cmp.Or(entry.Hashes.SHA256, record.Hash.String()), fsx.StampOf(info)
	if stamp != record.Stamp || !stamp.IsProof() || want != record.Hash.String() {
		if err := c.library.checkUnchanged(file, stamp, want); err != nil {
			_ = file.Close()
			return nil, err
		}
	}
	return &steadyFile{io.NewSectionReader(file, 0, stamp.Size), file, stamp}, nil
}

// checkUnchanged reads a touched file once, not for each range that a player asks for.
func (l *Library) checkUnchanged(file *os.File, stamp fsx.Stamp, want string) error {
	key := fmt.Sprint(file.Name(), stamp, want, stamp.Settled(time.Now()))
	same, err := l.unchanged.get(key, func() (bool, int, error) {
		sums, err := digest.Read(l.life, file, digest.SHA256)
		return chunk.Sum(sums.SHA256).String() == want, 2 * len(key), err
	})
	if err == nil && !same {
		return errEdited
	}
	return err
}

// A steadyFile fails once it has been written to, so that no edit goes out in the middle of a download.
type steadyFile struct {
	io.ReadSeeker
	file  *os.File
	stamp fsx.Stamp
}

func (f *steadyFile) Read(p []byte) (int, error) {
	count, err := f.ReadSeeker.Read(p)
	// The change time is left out, because it also moves when a sync puts the file in the trash.
	if info, statErr := f.file.Stat(); statErr != nil || info.ModTime().UnixNano() != f.stamp.ModTime || info.Size() != f.stamp.Size {
		return 0, errors.Join(errEdited, statErr)
	}
	return count, err
}

func (f *steadyFile) Close() error { return f.file.Close() }
