package hosts

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/data/store"
)

// The web server runs as another user, so these modes are set whatever the umask.
const (
	publicFile   = 0o644
	publicFolder = 0o755
)

// abandonedAfter is the age at which an unfinished file has no writer any more.
const abandonedAfter = time.Hour

// A folder is a host that some web server serves.
type folder struct {
	dir, url string
	sweeping sync.Once
}

func (f *folder) URL() string { return f.url }

// Prepare creates the folder. Nothing else does: a folder that has gone is
// probably on a drive that is not mounted.
func (f *folder) Prepare(context.Context) error {
	if err := os.MkdirAll(filepath.Dir(f.dir), publicFolder); err != nil {
		return err
	}
	if err := makePublicFolder(f.dir); err != nil {
		return err
	}
	return f.check()
}

func (f *folder) check() error {
	info, err := os.Stat(f.dir)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return fmt.Errorf("host folder is missing; plug its drive in, or create it again: %w", err)
	case err == nil && !info.IsDir():
		return fmt.Errorf("host %s is not a folder", f.dir)
	}
	return err
}

func (f *folder) Has(ctx context.Context, sha string) (bool, error) {
	if err := cmp.Or(ctx.Err(), checkBlobName(sha), f.check()); err != nil {
		return false, err
	}
	info, err := os.Stat(filepath.Join(f.dir, sha))
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	}
	return err == nil && info.Mode().IsRegular(), err
}

func (f *folder) Put(ctx context.Context, blob Blob) error {
	if err := cmp.Or(ctx.Err(), checkBlobName(blob.SHA256)); err != nil {
		return err
	}
	f.sweeping.Do(func() { store.BlobDir(f.dir).Sweep(time.Now().Add(-abandonedAfter)) })
	return f.write(blob.SHA256, blob.copyTo)
}

func (f *folder) PutFile(ctx context.Context, name, _ string, data []byte) error {
	if err := cmp.Or(ctx.Err(), checkFileName(name)); err != nil {
		return err
	}
	return f.write(name, func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	})
}

func (f *folder) PutContent(ctx context.Context, name string, content Blob) error {
	if err := cmp.Or(ctx.Err(), checkFileName(name)); err != nil {
		return err
	}
	return f.write(name, content.copyTo)
}

func (f *folder) ListFiles(ctx context.Context, folder string) (map[string]int64, error) {
	if err := cmp.Or(ctx.Err(), checkFileName(folder), f.check()); err != nil {
		return nil, err
	}
	entries, err := os.ReadDir(filepath.Join(f.dir, folder))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	sizes := make(map[string]int64, len(entries))
	for _, entry := range entries {
		if info, err := entry.Info(); err == nil && !info.IsDir() {
			sizes[entry.Name()] = info.Size()
		} else if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
	}
	return sizes, nil
}

func (f *folder) ReadFile(ctx context.Context, name string) ([]byte, error) {
	if err := cmp.Or(ctx.Err(), checkFileName(name)); err != nil {
		return nil, err
	}
	if err := f.check(); err != nil {
		return nil, errors.New(err.Error()) // a missing drive does not mean that the file is not there
	}
	file, _, err := fsx.OpenRegular(filepath.Join(f.dir, name))
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(file, maxFileRead))
}

func (f *folder) Delete(ctx context.Context, sha string) error {
	if err := cmp.Or(ctx.Err(), checkBlobName(sha)); err != nil {
		return err
	}
	return f.remove(sha)
}

func (f *folder) DeleteFile(ctx context.Context, name string) error {
	if err := cmp.Or(ctx.Err(), checkFileName(name)); err != nil {
		return err
	}
	return f.remove(name)
}

func (f *folder) write(name string, fill func(io.Writer) error) error {
	if err := f.check(); err != nil {
		return err
	}
	dir, steps := f.dir, strings.Split(name, "/")
	for _, step := range steps[:len(steps)-1] {
		dir = filepath.Join(dir, step)
		if err := makePublicFolder(dir); err != nil {
			return err
		}
	}
	return fsx.WriteStream(filepath.Join(f.dir, name), publicFile, func(w io.Writer) error {
		if file, ok := w.(*fsx.Temp); ok {
			_ = file.Chmod(publicFile) // some file systems have no modes
		}
		return fill(w)
	})
}

func (f *folder) remove(name string) error {
	if err := f.check(); err != nil {
		return err
	}
	if err := os.Remove(filepath.Join(f.dir, name)); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

// makePublicFolder leaves an existing folder's mode alone.
func makePublicFolder(dir string) error {
	if err := os.Mkdir(dir, publicFolder); errors.Is(err, fs.ErrExist) {
		return nil
	} else if err != nil {
		return err
	}
	_ = os.Chmod(dir, publicFolder)
	return fsx.SyncDir(filepath.Dir(dir))
}
