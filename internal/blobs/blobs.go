// Package blobs keeps immutable files in a folder, each named by its SHA-256.
package blobs

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/colz-sync/colz/internal/fsx"
)

// ErrMismatch means that content does not hash to the name it came under.
var ErrMismatch = errors.New("content does not match its SHA-256")

// Dir is a folder of blobs. Several processes may use one at once. A missing
// blob is an error that matches fs.ErrNotExist.
type Dir string

// Name returns the name that data is stored under.
func Name(data []byte) string {
	sum := sha256.Sum256(data)
	return hex.EncodeToString(sum[:])
}

// ValidName reports whether name is 64 lower-case hex digits.
func ValidName(name string) bool {
	return len(name) == 2*sha256.Size && strings.Trim(name, "0123456789abcdef") == ""
}

func (d Dir) path(name string) (string, error) {
	if !ValidName(name) {
		return "", fmt.Errorf("blob %q: %w", name, fs.ErrNotExist)
	}
	return filepath.Join(string(d), name), nil
}

// Put stores data durably and returns its name.
func (d Dir) Put(data []byte) (string, error) {
	name := Name(data)
	return name, d.write(name, func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	})
}

// Copy stores content durably under name. It stores nothing and returns
// ErrMismatch if content hashes to something else.
func (d Dir) Copy(name string, content io.Reader) (size int64, err error) {
	err = d.write(name, func(w io.Writer) error {
		hash := sha256.New()
		if size, err = io.Copy(io.MultiWriter(w, hash), content); err != nil {
			return err
		}
		if hex.EncodeToString(hash.Sum(nil)) != name {
			return fmt.Errorf("blob %s: %w", name, ErrMismatch)
		}
		return nil
	})
	return size, err
}

func (d Dir) write(name string, fill func(io.Writer) error) error {
	path, err := d.path(name)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(string(d), 0o755); err != nil {
		return err
	}
	return fsx.WriteStream(path, 0o644, fill)
}

// Open opens a blob without checking its content.
func (d Dir) Open(name string) (*os.File, error) {
	path, err := d.path(name)
	if err != nil {
		return nil, err
	}
	return os.Open(path)
}

// Read returns a whole blob, or ErrMismatch if it is damaged.
func (d Dir) Read(name string) ([]byte, error) {
	path, err := d.path(name)
	if err != nil {
		return nil, err
	}
	data, err := os.ReadFile(path)
	if err == nil && Name(data) != name {
		return nil, fmt.Errorf("blob %s: %w", name, ErrMismatch)
	}
	return data, err
}

// Stat describes a blob.
func (d Dir) Stat(name string) (fs.FileInfo, error) {
	path, err := d.path(name)
	if err != nil {
		return nil, err
	}
	return os.Stat(path)
}

// Remove deletes a blob. One that is already gone is no error.
func (d Dir) Remove(name string) error {
	path, err := d.path(name)
	if err == nil {
		err = os.Remove(path)
	}
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}

// Names lists the blobs in order.
func (d Dir) Names() ([]string, error) {
	entries, err := os.ReadDir(string(d))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	var names []string
	for _, entry := range entries {
		if ValidName(entry.Name()) {
			names = append(names, entry.Name())
		}
	}
	return names, err
}

// Sweep removes what writers that died before cutoff left unfinished.
func (d Dir) Sweep(cutoff time.Time) {
	entries, _ := os.ReadDir(string(d))
	for _, entry := range entries {
		if !strings.HasPrefix(entry.Name(), fsx.TempPrefix) {
			continue
		}
		if info, err := entry.Info(); err == nil && info.ModTime().Before(cutoff) {
			_ = os.Remove(filepath.Join(string(d), entry.Name()))
		}
	}
}
