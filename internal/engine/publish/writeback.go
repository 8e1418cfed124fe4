package publish

import (
	"bytes"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/dbx"
	"github.com/colz-sync/colz/internal/data/chunk"
	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/internal/data/workdir"
	"github.com/colz-sync/colz/internal/engine/catalog"
	"github.com/colz-sync/colz/internal/engine/pull"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/release"
)

// finishWriting writes a release to the folder that an interrupted run only recorded.
func (s *session) finishWriting(ctx context.Context) error {
	if s.folder.Current == nil {
		return nil
	}
	paths, pending, err := s.folder.Unwritten(ctx, s.home.DB)
	if err != nil || !pending {
		return err
	}
	if manifest, err := workdir.Manifest(s.folder.Dir); err != nil || manifest.Collection.ID != s.folder.Address.ID {
		// An unplugged drive's mount point must not be written to.
		return errors.Join(err, &home.HeldError{Reason: fmt.Sprintf("version %s has yet to be written to %s, which does not hold the collection now", s.folder.Version, s.folder.Dir)})
	}
	current, err := s.out.OpenCurrent(ctx)
	if err != nil {
		return err
	}
	d := &draft{dir: s.folder.Dir, control: map[string]controlText{}, sums: map[string]chunk.Sum{}}
	for _, name := range workdir.ControlNames {
		d.control[name] = func(ctx context.Context, w io.Writer) error {
			err := releasedText(current, d.dir, name)(ctx, w)
			if errors.Is(err, store.ErrCorrupt) || errors.Is(err, store.ErrMissing) {
				return s.out.ExplainDamage(err)
			}
			return err
		}
		d.sums[name], _ = current.Hash(name)
	}
	if before, err := release.Before(ctx, s.home.DB, s.folder.Address, s.folder.Current.Sequence); err == nil && before != nil {
		d.previous, _ = s.catalog.Open(ctx, catalog.Access{Offline: true}, before) // without it, more passes for the curator's edits
	}
	return s.writeBack(ctx, s.folder, d, current, paths)
}

// writeBack brings the given paths and the control files of a recorded release into the folder.
func (e *Engine) writeBack(ctx context.Context, folder *home.Folder, d *draft, current *release.Release, paths []string) error {
	err := e.writeContent(ctx, folder, current, paths)
	if err == nil {
		err = d.writeControl(ctx, current)
	}
	if err != nil {
		return fmt.Errorf("version %s is released, and the next run writes it to the folder: %w", current.Manifest.Collection.Version, err)
	}
	return folder.Written(ctx, e.home.DB)
}

// writeContent pulls, so that whatever the curator has at these paths is kept
// in the trash or as a conflict copy.
func (e *Engine) writeContent(ctx context.Context, folder *home.Folder, current *release.Release, paths []string) error {
	if len(paths) == 0 {
		return nil
	}
	all, err := inventoryBeside(ctx, e.home.DB, folder, current.Aside)
	if err != nil {
		return err
	}
	job := pull.Job{Dir: folder.Dir, Content: pull.ContentOf(current), Known: home.Inventory{}, Trash: e.home.NewBin(ctx, folder.Dir, folder.Current)}
	for _, path := range slices.Compact(slices.Sorted(slices.Values(paths))) {
		if entry, found := current.Find(path); found {
			job.Entries = append(job.Entries, entry)
		}
		if record, known := all[path]; known {
			job.Known[path] = record
		}
	}
	job.Record = func(written home.Inventory, _ *pull.Result) error {
		return dbx.Write(ctx, e.home.DB, func(tx *sql.Tx) error {
			return errors.Join(folder.SaveInventory(ctx, tx, job.Known, written),
				catalog.UpdateHints(ctx, tx, folder, catalog.FolderContents{}, catalog.FolderContents{Inventory: written}))
		})
	}
	result, err := pull.Run(ctx, job)
	if err != nil {
		return err
	}
	for _, note := range result.Notes {
		if note.Kind == home.Failed {
			return fmt.Errorf("%s: %s", note.Path, note.Detail)
		}
	}
	return folder.SaveNotes(ctx, e.home.DB, result.Notes)
}

// writeControl gives the folder the released control files, plus whatever the
// curator has written in them that is not released yet.
func (d *draft) writeControl(ctx context.Context, current *release.Release) error {
	ctx = context.WithoutCancel(ctx)
	var group errgroup.Group
	for _, name := range workdir.ControlNames {
		group.Go(func() error {
			sum, err := workdir.Sum(d.dir, name)
			switch {
			case errors.Is(err, os.ErrNotExist):
			case err != nil || sum == d.sums[name]:
				return err
			case sum != d.source[name] && !d.isReleased(name, sum):
				return d.writeMerged(ctx, name, current)
			}
			return workdir.WriteStream(d.dir, name, func(w io.Writer) error { return d.control[name](ctx, w) })
		})
	}
	return group.Wait()
}

func (d *draft) writeMerged(ctx context.Context, name string, current *release.Release) error {
	present, err := workdir.ReadFile(d.dir, name)
	if err != nil {
		return err
	}
	merged, err := d.merge(ctx, name, present, current)
	if err != nil || bytes.Equal(merged, present) {
		return err
	}
	return workdir.Write(d.dir, name, merged)
}

// merge leaves alone a file that cannot be read, as the curator is in the middle of editing it.
func (d *draft) merge(ctx context.Context, name string, present []byte, current *release.Release) ([]byte, error) {
	switch name {
	case colz.ManifestName:
		if manifest, err := colz.ParseManifest(present); err == nil {
			stampLike(manifest, current.Manifest)
			return manifest.Encode(), nil
		}
	case colz.TreeName:
		if tree, err := colz.ParseTree(present); err == nil {
			return d.mergeTree(ctx, tree, current)
		}
	case colz.LogName:
		if colz.IsLog(present) {
			released, err := d.control[name].bytes(ctx)
			return workdir.MergeLog(released, present), err
		}
	case colz.FeedName:
		released, err := d.control[name].bytes(ctx)
		if merged, broken := workdir.MergeFeed(released, present); err != nil || broken == nil {
			return merged, err
		}
	}
	return present, nil
}

func (d *draft) mergeTree(ctx context.Context, working *colz.Tree, current *release.Release) ([]byte, error) {
	var base *colz.Tree
	released, err := current.WholeTree(ctx)
	if err == nil && d.previous != nil {
		base, err = d.previous.WholeTree(ctx)
	}
	if err != nil {
		return nil, err
	}
	entries := make(map[string]colz.Entry, len(released.Entries))
	for _, entry := range released.Entries {
		entries[entry.Path] = entry
	}
	for _, change := range colz.Diff(base, working) {
		edit := change.Entry
		entry, isReleased := entries[edit.Path]
		switch {
		case change.Kind == colz.Removed && edit.Address != "":
			delete(entries, edit.Path)
		case change.Kind == colz.Removed:
		case isReleased && entry.Type == edit.Type:
			edit.Size, edit.Hashes, edit.Executable = entry.Size, entry.Hashes, entry.Executable
			edit.Added, edit.Modified, edit.Author = entry.Added, entry.Modified, entry.Author
			entries[edit.Path] = edit
		case !isReleased && change.Kind == colz.Added && fits(released, edit.Path):
			entries[edit.Path] = edit
		}
	}
	merged := *working
	merged.Generated, merged.RootHash, merged.Entries = released.Generated, released.RootHash, slices.Collect(maps.Values(entries))
	return merged.Encode(), nil
}
