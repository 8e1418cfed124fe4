package curate

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/digest"
	"github.com/colz-sync/colz/internal/folders"
	"github.com/colz-sync/colz/internal/fsx"
	"github.com/colz-sync/colz/internal/scan"
	"github.com/colz-sync/colz/internal/workdir"
)

// Locate turns a path that is relative to the collection, or else to the
// working directory, into the path that the tree has.
func (f *Folder) Locate(name string) (string, error) {
	target := filepath.Join(f.Dir, name)
	if _, err := os.Lstat(target); err != nil || filepath.IsAbs(name) {
		if target, err = folders.Resolve(name); err != nil {
			return "", err
		}
	}
	path, inside := fsx.Within(f.Dir, target)
	if _, err := os.Lstat(target); err != nil || !inside {
		return "", fmt.Errorf("there is no %s in %s", name, f.Dir)
	}
	if path == "." || colz.IsControl(path) {
		return "", fmt.Errorf("%s stands for the collection itself, which `colz set` describes", name)
	}
	return path, colz.CheckPath(path)
}

// Describe changes the metadata of a file or folder, and returns its entry. One
// that tree.json does not list yet is added to it.
func (f *Folder) Describe(ctx context.Context, path string, change func(*colz.Metadata)) (entry colz.Entry, err error) {
	if f.tree == nil {
		if f.tree, err = workdir.Tree(f.Dir); err != nil {
			return colz.Entry{}, err
		}
	}
	at, listed := f.tree.Search(path)
	if !listed {
		if entry, err = f.newEntry(ctx, path); err != nil {
			return colz.Entry{}, err
		}
		f.tree.Entries = slices.Insert(f.tree.Entries, at, entry)
	}
	described := &f.tree.Entries[at]
	if described.Metadata == nil {
		described.Metadata = new(colz.Metadata)
	}
	change(described.Metadata)
	return *described, nil
}

func (f *Folder) newEntry(ctx context.Context, path string) (colz.Entry, error) {
	for parent := range scan.Parents(path) {
		if above, listed := f.tree.Find(parent); listed && above.Type != colz.TypeDirectory {
			return colz.Entry{}, fmt.Errorf("%s lists %s as a %s, so it cannot describe what is inside; describe that in its own collection, or publish first", colz.TreeName, parent, above.Type)
		}
	}
	if info, err := os.Lstat(scan.Join(f.Dir, path)); err == nil && info.IsDir() {
		return colz.Entry{Type: colz.TypeDirectory, Path: path}, nil
	}
	file, _, err := fsx.OpenRegular(scan.Join(f.Dir, path))
	if err != nil {
		return colz.Entry{}, err
	}
	defer file.Close()
	sums, err := digest.Read(ctx, file, digest.All)
	return colz.Entry{Type: colz.TypeFile, Path: path, Size: sums.Size, Hashes: sums.Hashes()}, err
}
