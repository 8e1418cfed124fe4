// Package trash keeps the files that a sync removes or replaces, for a while.
package trash

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/colz-sync/colz/internal/fsx"
	"github.com/colz-sync/colz/internal/scan"
)

const timeLayout = "20060102T150405Z"

// Dir holds one folder per sync, named TIME-FOLDERNAME-NUMBER.
type Dir string

// A Bin takes the files of one sync. A nil *Bin keeps nothing.
type Bin struct {
	create func() (string, error)
}

// NewBin returns a bin for files from folder. It appears on disk with its first file.
func (d Dir) NewBin(folder string, now time.Time) *Bin {
	return &Bin{create: sync.OnceValues(func() (string, error) {
		if err := os.MkdirAll(string(d), 0o700); err != nil {
			return "", err
		}
		name := []rune(strings.Trim(filepath.Base(folder), `*/\:`))
		return os.MkdirTemp(string(d), now.UTC().Format(timeLayout)+"-"+string(name[:min(len(name), 40)])+"-*")
	})}
}

// Keep puts the file at source into the bin under its slash path, and leaves
// source for the caller to remove or replace. Within one file system it costs
// no copy, and source then has a new change time.
func (b *Bin) Keep(source, path string) (copied bool, err error) {
	if b == nil {
		return false, nil
	}
	dir, err := b.create()
	if err != nil {
		return false, err
	}
	target := filepath.Join(dir, filepath.FromSlash(path))
	if err := os.MkdirAll(filepath.Dir(target), 0o700); err != nil {
		return false, err
	}
	if os.Link(source, target) == nil {
		return false, nil
	}
	file, info, err := fsx.OpenRegular(source)
	if err != nil {
		return false, err
	}
	defer file.Close()
	err = fsx.WriteStream(target, info.Mode().Perm(), func(w io.Writer) error {
		_, err := io.Copy(w, file)
		return err
	})
	if err != nil {
		return false, err
	}
	return true, os.Chtimes(target, time.Time{}, info.ModTime())
}

// A batch is what one sync put into the trash.
type batch struct {
	dir string
	at  time.Time
}

func (d Dir) batches() ([]batch, error) {
	entries, err := os.ReadDir(string(d))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	var batches []batch
	for _, entry := range entries {
		stamp, _, _ := strings.Cut(entry.Name(), "-")
		if at, err := time.Parse(timeLayout, stamp); err == nil {
			batches = append(batches, batch{filepath.Join(string(d), entry.Name()), at})
		}
	}
	return batches, err
}

// A File is one that a sync removed or replaced.
type File struct {
	// Path is what it had in its collection, and File is where it is now.
	Path string    `json:"path"`
	File string    `json:"file"`
	Size int64     `json:"size"`
	Time time.Time `json:"time"`
}

// Files lists the trash, oldest first.
func (d Dir) Files(ctx context.Context) ([]File, error) {
	batches, err := d.batches()
	files := []File{}
	for _, batch := range batches {
		items, walkErr := scan.Walk(ctx, batch.dir, scan.Options{})
		err = errors.Join(err, walkErr)
		for _, item := range items {
			if item.Mode.IsRegular() {
				files = append(files, File{Path: item.Path, File: scan.Join(batch.dir, item.Path), Size: item.Stamp.Size, Time: batch.at})
			}
		}
	}
	return files, err
}

// Expire deletes for good what was put into the trash before cutoff.
func (d Dir) Expire(cutoff time.Time) error {
	batches, err := d.batches()
	for _, batch := range batches {
		if batch.at.Before(cutoff) {
			err = errors.Join(err, os.RemoveAll(batch.dir))
		}
	}
	return err
}
