// Package fsx writes files so that a crash or power loss leaves the old or the
// new content, and tells cheaply whether a file has changed.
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
	dir := filepath.Dir(path)
	file, err := os.OpenFile(filepath.Join(dir, TempPrefix+"-"+rand.Text()), os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return err
	}
	if err = fill(file); err == nil {
		err = file.Sync()
	}
	if err = errors.Join(err, file.Close()); err == nil {
		err = os.Rename(file.Name(), path)
	}
	if err != nil {
		_ = os.Remove(file.Name())
		return err
	}
	return SyncDir(dir)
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
