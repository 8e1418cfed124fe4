package store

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
	"slices"
	"strings"
	"time"

	"github.com/colz-sync/colz/internal/base/fsx"
)

// ErrBlobMismatch means that content does not hash to the name it came under.
var ErrBlobMismatch = errors.New("content does not match its SHA-256")

// BlobDir is a folder of immutable files, each named by its SHA-256. Several processes may use one
// at once. A missing blob is an error that matches fs.ErrNotExist. A pack that is kept in place has a
// recipe instead of a file, and reads like any other while the files that it draws on are unchanged.
type BlobDir string

// BlobName returns the name that data is stored under.
func BlobName(data []byte) string {
	sum := sha256.Sum256(data)
	return hex.EncodeToString(sum[:])
}

// ValidBlobName reports whether name is 64 lower-case hex digits.
func ValidBlobName(name string) bool {
	return len(name) == 2*sha256.Size && strings.Trim(name, "0123456789abcdef") == ""
}

func (d BlobDir) path(name string) (string, error) {
	if !ValidBlobName(name) {
		return "", fmt.Errorf("blob %q: %w", name, fs.ErrNotExist)
	}
	return filepath.Join(string(d), name), nil
}

// Put stores data durably and returns its name.
func (d BlobDir) Put(data []byte) (string, error) {
	name := BlobName(data)
	_, err := d.Copy(name, bytes.NewReader(data))
	return name, err
}

// Copy stores content durably under name. It stores nothing and returns
// ErrBlobMismatch if content hashes to something else.
func (d BlobDir) Copy(name string, content io.Reader) (size int64, err error) {
	draft, err := d.Create()
	if err != nil {
		return 0, err
	}
	size, err = io.Copy(draft, content)
	if err == nil && hex.EncodeToString(draft.Sum()) != name {
		err = fmt.Errorf("blob %s: %w", name, ErrBlobMismatch)
	}
	if err != nil {
		draft.Discard()
		return size, err
	}
	return size, draft.Commit()
}

// A BlobDraft is a blob whose name is not known yet. End it with Commit or Discard.
type BlobDraft struct {
	dir  BlobDir
	temp *fsx.Temp
	hash hash.Hash
}

// Create starts a blob.
func (d BlobDir) Create() (*BlobDraft, error) {
	temp, err := fsx.CreateTemp(string(d), 0o644)
	if errors.Is(err, fs.ErrNotExist) {
		if err = cmp.Or(os.MkdirAll(string(d), 0o755), fsx.SyncDir(filepath.Dir(string(d)))); err == nil {
			temp, err = fsx.CreateTemp(string(d), 0o644)
		}
	}
	if err != nil {
		return nil, err
	}
	return &BlobDraft{dir: d, temp: temp, hash: sha256.New()}, nil
}

func (d *BlobDraft) Write(data []byte) (int, error) {
	d.hash.Write(data)
	return d.temp.Write(data)
}

// Sum is the SHA-256 of what has been written.
func (d *BlobDraft) Sum() []byte { return d.hash.Sum(nil) }

// Commit makes the blob visible and durable.
func (d *BlobDraft) Commit() error {
	return d.temp.Commit(filepath.Join(string(d.dir), hex.EncodeToString(d.Sum())))
}

// Discard drops the blob.
func (d *BlobDraft) Discard() { d.temp.Discard() }

// A Blob is an open blob.
type Blob interface {
	io.ReadSeekCloser
	io.ReaderAt
}

func (d BlobDir) openFile(name string) (*os.File, error) {
	path, err := d.path(name)
	if err != nil {
		return nil, err
	}
	return os.Open(path)
}

func (d BlobDir) statFile(name string) (fs.FileInfo, error) {
	path, err := d.path(name)
	if err != nil {
		return nil, err
	}
	return os.Stat(path)
}

// Open opens a blob without checking its content. A read of one that is kept in place may fail with ErrNotInPlace.
func (d BlobDir) Open(name string) (Blob, error) {
	file, err := d.openFile(name)
	if errors.Is(err, fs.ErrNotExist) {
		if placed, err := d.openPlaced(name); err == nil {
			return placed, nil
		} else if !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
		file, err = d.openFile(name) // a copy may have just replaced the recipe
	}
	if err != nil {
		return nil, err
	}
	return file, nil
}

// Read returns a whole blob, or ErrBlobMismatch if it is damaged.
func (d BlobDir) Read(name string) ([]byte, error) {
	blob, err := d.Open(name)
	if err != nil {
		return nil, err
	}
	defer blob.Close()
	size, err := blob.Seek(0, io.SeekEnd)
	if err != nil {
		return nil, err
	}
	data := make([]byte, size)
	if _, err := io.ReadFull(io.NewSectionReader(blob, 0, size), data); err != nil {
		return nil, err
	}
	if BlobName(data) != name {
		return nil, fmt.Errorf("blob %s: %w", name, ErrBlobMismatch)
	}
	return data, nil
}

// Stat returns the size of a blob that is there to be read. With ErrNotInPlace it still has the size.
func (d BlobDir) Stat(name string) (size int64, err error) {
	size, placed, err := d.describe(name)
	if placed != nil {
		err = d.checkFiles(name, placed)
	}
	return size, err
}

// Size is Stat without a look at the files that a recipe draws on.
func (d BlobDir) Size(name string) (int64, error) {
	size, _, err := d.describe(name)
	return size, err
}

// describe returns the head of the blob's recipe, if it has no copy.
func (d BlobDir) describe(name string) (size int64, placed *recipe, err error) {
	info, err := d.statFile(name)
	if err == nil {
		return info.Size(), nil, nil
	}
	if errors.Is(err, fs.ErrNotExist) {
		if placed, headErr := d.head(name); headErr == nil {
			return placed.size, placed, nil
		}
	}
	return 0, nil, err
}

// Footprint describes the file that a blob takes in the folder, which may be a recipe.
func (d BlobDir) Footprint(name string) (fs.FileInfo, error) {
	info, err := d.statFile(name)
	if errors.Is(err, fs.ErrNotExist) {
		return d.recipes().statFile(name)
	}
	return info, err
}

// Remove deletes a blob, and no file that it draws on. One that is already gone is no error.
func (d BlobDir) Remove(name string) error {
	return errors.Join(d.recipes().removeFile(name), d.removeFile(name))
}

func (d BlobDir) removeFile(name string) error {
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
func (d BlobDir) Names() ([]string, error) {
	copies, err := d.fileNames()
	placed, placedErr := d.recipes().fileNames()
	return slices.Compact(slices.Sorted(slices.Values(append(copies, placed...)))), errors.Join(err, placedErr)
}

func (d BlobDir) fileNames() ([]string, error) {
	entries, err := os.ReadDir(string(d))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	var names []string
	for _, entry := range entries {
		if ValidBlobName(entry.Name()) {
			names = append(names, entry.Name())
		}
	}
	return names, err
}

// Sweep removes what writers that died before cutoff left unfinished.
func (d BlobDir) Sweep(cutoff time.Time) {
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
