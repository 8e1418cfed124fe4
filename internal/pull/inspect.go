package pull

import (
	"context"
	"errors"
	"io/fs"
	"maps"
	"os"
	"slices"
	"syscall"

	"github.com/colz-sync/colz/internal/folders"
	"github.com/colz-sync/colz/internal/fsx"
	"github.com/colz-sync/colz/internal/parallel"
	"github.com/colz-sync/colz/internal/scan"
)

// Inspect compares a folder with its inventory and changes nothing. It reads
// the files whose stamp differs, or with thorough all of them, and notes each
// one that is Edited, Missing or Failed.
func Inspect(ctx context.Context, dir string, known folders.Inventory, thorough bool) ([]folders.Note, error) {
	paths := slices.Sorted(maps.Keys(known))
	notes := make([]folders.Note, len(paths))
	err := parallel.Each(ctx, len(paths), func(i int) error {
		notes[i] = inspectOne(ctx, dir, paths[i], known[paths[i]], thorough)
		return nil
	})
	return slices.DeleteFunc(notes, func(note folders.Note) bool { return note.Kind == "" }), err
}

const editedDetail = "edited here, and left as it is"

func inspectOne(ctx context.Context, dir, path string, record folders.Record, thorough bool) folders.Note {
	info, err := os.Lstat(scan.Join(dir, path))
	switch {
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, syscall.ENOTDIR):
		return folders.Note{Kind: folders.Missing, Path: path, Detail: "missing"}
	case err != nil:
		return folders.Note{Kind: folders.Failed, Path: path, Detail: fsx.Cause(err).Error()}
	case record.IsDir && !info.IsDir(), !record.IsDir && !info.Mode().IsRegular():
		return folders.Note{Kind: folders.Missing, Path: path, Detail: "something else has taken its place"}
	case record.IsDir, fsx.StampOf(info) == record.Stamp && !thorough:
		return folders.Note{}
	}
	hash, err := hashFile(ctx, scan.Join(dir, path))
	switch {
	case err != nil:
		return folders.Note{Kind: folders.Failed, Path: path, Detail: fsx.Cause(err).Error()}
	case hash != record.Hash:
		return folders.Note{Kind: folders.Edited, Path: path, Detail: editedDetail}
	}
	return folders.Note{}
}
