package pull

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"slices"
	"syscall"

	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/base/work"
	"github.com/colz-sync/colz/internal/home"
)

// Inspect compares a folder with its inventory and changes nothing. It reads
// the files whose stamp differs, or with thorough all of them, and notes each
// one that is Edited, Missing or Failed.
func Inspect(ctx context.Context, dir string, known home.Inventory, thorough bool) ([]home.Note, error) {
	return InspectRecords(ctx, dir, recordsOf(known), thorough)
}

// InspectRecords is Inspect for an inventory that is not held.
func InspectRecords(ctx context.Context, dir string, known Records, thorough bool) ([]home.Note, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	all, records := []home.Note{}, readAhead(ctx, known)
	for batch := range records.batches {
		notes := make([]home.Note, len(batch))
		err := work.Each(ctx, len(batch), func(i int) error {
			notes[i] = inspectOne(ctx, dir, batch[i].path, batch[i].FileRecord, thorough)
			return nil
		})
		if err != nil {
			return nil, err
		}
		all = append(all, slices.DeleteFunc(notes, func(note home.Note) bool { return note.Kind == "" })...)
	}
	return all, records.err
}

const editedDetail = "edited here, and left as it is"

func inspectOne(ctx context.Context, dir, path string, record home.FileRecord, thorough bool) home.Note {
	info, err := os.Lstat(fsx.Join(dir, path))
	switch {
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, syscall.ENOTDIR):
		return home.Note{Kind: home.Missing, Path: path, Detail: "missing"}
	case err != nil:
		return home.Note{Kind: home.Failed, Path: path, Detail: fsx.Cause(err).Error()}
	case record.IsDir && !info.IsDir(), !record.IsDir && !info.Mode().IsRegular():
		return home.Note{Kind: home.Missing, Path: path, Detail: "something else has taken its place"}
	case record.IsDir, fsx.StampOf(info) == record.Stamp && !thorough:
		return home.Note{}
	}
	hash, err := hashFile(ctx, fsx.Join(dir, path))
	switch {
	case err != nil:
		return home.Note{Kind: home.Failed, Path: path, Detail: fsx.Cause(err).Error()}
	case hash != record.Hash:
		return home.Note{Kind: home.Edited, Path: path, Detail: editedDetail}
	}
	return home.Note{}
}
