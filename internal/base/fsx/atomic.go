// Package fsx is careful work on files: writes that leave the old or the new content after a crash
// or power loss, stamps that tell cheaply whether a file has changed, scans of a folder, and a
// trash for the files that a sync removes or replaces.
package fsx

import (
	"crypto/rand"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"syscall"
)

// TempPrefix starts the name of every unfinished file or folder that colz
// leaves beside people's files. Scans skip such names.
const TempPrefix = ".colz-tmp"

// WriteFile replaces path with data, atomically and durably.
func WriteFile(path string, data []byte, mode fs.FileMode) error {
	return WriteStream(path, mode, func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	})
}

// WriteStream replaces path with what fill writes, atomically and durably. If
// fill fails, path is untouched.
func WriteStream(path string, mode fs.FileMode, fill func(io.Writer) error) error {
	temp, err := CreateTemp(filepath.Dir(path), mode)
	if err != nil {
		return err
	}
	if err := fill(temp); err != nil {
		temp.Discard()
		return err
	}
	return temp.Commit(path)
}

// A Temp is a file under a temporary name. End it with Commit or Discard.
type Temp struct{ *os.File }

// CreateTemp starts a file in dir.
func CreateTemp(dir string, mode fs.FileMode) (*Temp, error) {
	file, err := os.OpenFile(filepath.Join(dir, TempPrefix+"-"+rand.Text()), os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return nil, err
	}
	return &Temp{file}, nil
}

// Rewrite is WriteFile for a path that has one writer at a time. Its temporary
// name is always the same, so each write clears up after one that was killed.
func Rewrite(path string, data []byte, mode fs.FileMode) error {
	return RewriteStream(path, mode, func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	})
}

// RewriteStream is Rewrite with what fill writes.
func RewriteStream(path string, mode fs.FileMode, fill func(io.Writer) error) error {
	name := filepath.Join(filepath.Dir(path), TempPrefix+"-"+filepath.Base(path))
	_ = os.Remove(name) // if it stays, the open says why
	file, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return err
	}
	temp := &Temp{file}
	if err := fill(temp); err != nil {
		temp.Discard()
		return err
	}
	return temp.Commit(path)
}

// Commit gives the file its name, durably. After a failure the file is gone.
func (t *Temp) Commit(path string) error {
	err := errors.Join(t.Sync(), t.Close())
	if err == nil {
		err = os.Rename(t.Name(), path)
	}
	if err != nil {
		_ = os.Remove(t.Name())
		return err
	}
	return SyncDir(filepath.Dir(path))
}

// Discard removes the file.
func (t *Temp) Discard() {
	_ = t.Close()
	_ = os.Remove(t.Name())
}

// SyncDir makes the creations, renames and removals in dir durable.
func SyncDir(dir string) error {
	handle, err := os.Open(dir)
	if err != nil {
		return err
	}
	defer handle.Close()
	return SyncOpenDir(handle)
}

// SyncOpenDir is SyncDir for a folder that is already open. Windows and some
// network file systems cannot sync folders, which is no error.
func SyncOpenDir(dir *os.File) error {
	if runtime.GOOS == "windows" {
		return nil
	}
	err := dir.Sync()
	if errors.Is(err, syscall.EINVAL) || errors.Is(err, errors.ErrUnsupported) {
		return nil
	}
	return err
}
