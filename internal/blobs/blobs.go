// Package blobs keeps immutable files in a folder, each named by its SHA-256.
package blobs

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"hash"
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
	_, err := d.Copy(name, bytes.NewReader(data))
	return name, err
}

// Copy stores content durably under name. It stores nothing and returns
// ErrMismatch if content hashes to something else.
func (d Dir) Copy(name string, content io.Reader) (size int64, err error) {
	draft, err := d.Create()
	if err != nil {
		return 0, err
	}
	size, err = io.Copy(draft, content)
	if err == nil && hex.EncodeToString(draft.Sum()) != name {
		err = fmt.Errorf("blob %s: %w", name, ErrMismatch)
	}
	if err != nil {
		draft.Discard()
		return size, err
	}
	return size, draft.Commit()
}

// A Draft is a blob whose name is not known yet. End it with Commit or Discard.
type Draft struct {
	dir  Dir
	temp *fsx.Temp
	hash hash.Hash
}

// Create starts a blob.
func (d Dir) Create() (*Draft, error) {
	temp, err := fsx.CreateTemp(string(d), 0o644)
	if errors.Is(err, fs.ErrNotExist) {
		if err = cmp.Or(os.MkdirAll(string(d), 0o755), fsx.SyncDir(filepath.Dir(string(d)))); err == nil {
			temp, err = fsx.CreateTemp(string(d), 0o644)
		}
	}
	if err != nil {
		return nil, err
	}
	return &Draft{dir: d, temp: temp, hash: sha256.New()}, nil
}

func (d *Draft) Write(data []byte) (int, error) {
	d.hash.Write(data)
	return d.temp.Write(data)
}

// Sum is the SHA-256 of what has been written.
func (d *Draft) Sum() []byte { return d.hash.Sum(nil) }

// Commit makes the blob visible and durable.
func (d *Draft) Commit() error {
	return d.temp.Commit(filepath.Join(string(d.dir), hex.EncodeToString(d.Sum())))
}

// Discard drops the blob.
func (d *Draft) Discard() { d.temp.Discard() }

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
