package publish

import (
	"context"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/data/chunk"
	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/internal/data/workdir"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/release"
)

// checkInPlace refuses the flag before it is remembered.
func checkInPlace(dir string, given Options) error {
	if given.InPlace == nil || !*given.InPlace {
		return nil
	}
	if manifest, err := workdir.Manifest(dir); err == nil && !manifest.Permissions.PublicRead {
		return home.ErrPrivateInPlace
	}
	return nil
}

// inheritInPlace passes a parent's choice on to a nested collection, which may be new. A private one is always copied.
func (o *Options) inheritInPlace(parent, child *home.Folder, manifest *colz.Manifest) {
	if o.InPlace = parent.Options.InPlace; o.InPlace == nil {
		return
	}
	o.InPlace = new(*o.InPlace && manifest.Permissions.PublicRead)
	o.Unattended = o.Unattended && child.Options.IsInPlace() == *o.InPlace
}

// chooseInPlace returns the size from which this release keeps files in place, or 0. It decides that before any is read.
func (s *session) chooseInPlace(ctx context.Context, l *look, previous *release.Release, mode draftMode) (int64, error) {
	least, err := home.GetAs(ctx, s.home, home.InPlaceFrom, home.ParseLimit)
	if err != nil {
		return 0, err
	}
	if s.folder.Options.InPlace == nil && l.manifest.Permissions.PublicRead {
		large, small := l.growth(previous, least)
		err = s.home.ConsiderInPlace(ctx, s.folder, large, small, mode == measuring)
	}
	if !s.folder.Options.IsInPlace() {
		return 0, err
	}
	return least, err
}

// growth is by how much the folder's large and small files outweigh those of the last release, if a large one has to be read.
// Counting the files to read instead would take a renamed library for a new one.
func (l *look) growth(previous *release.Release, least int64) (large, small int64) {
	var unread bool
	for i := range l.items {
		unread = unread || (l.items[i].Stamp.Size >= least && !l.isProven(i))
	}
	if !unread {
		return 0, 0
	}
	add := func(size, sign int64) {
		if size >= least {
			large += sign * size
		} else {
			small += sign * size
		}
	}
	for _, item := range l.items {
		if item.Mode.IsRegular() && (previous == nil || !previous.Aside.Has(item.Path)) {
			add(item.Stamp.Size, 1)
		}
	}
	if previous != nil {
		for entry := range previous.Tree.Files() {
			if !colz.IsControl(entry.Path) {
				add(entry.Size, -1)
			}
		}
	}
	return large, max(small, 0)
}

// origin is nil for a file that is copied.
func (c collector) origin(path string, stamp fsx.Stamp) *store.Origin {
	if c.draft.inPlaceFrom == 0 || stamp.Size < c.draft.inPlaceFrom {
		return nil
	}
	return &store.Origin{Dir: c.dir, Path: c.names.Local(path), Stamp: stamp}
}

// holdingAfter describes what the folder will still hold once an amendment has written paths. It leaves out
// what they are written from, too, so that the store has that whatever the curator edits meanwhile.
func (s *session) holdingAfter(ctx context.Context, d *draft, paths []string) (*store.Holding, error) {
	if !s.out.MayBePlaced() {
		return nil, nil
	}
	written, contents := map[string]bool{}, map[chunk.Sum]bool{}
	for _, path := range paths {
		entry, _ := d.tree.Find(path)
		content, _ := chunk.ParseSum(entry.Hashes.SHA256)
		written[path], contents[content] = true, true
	}
	return s.home.HoldingOf(ctx, s.folder, func(yield func(string, home.FileRecord) bool) {
		for _, file := range d.aside.Files() {
			if !contents[file.Hash] && !yield(file.Path, home.FileRecord{Hash: file.Hash}) {
				return
			}
		}
		for path, record := range d.inventory {
			if !written[path] && !contents[record.Hash] && !yield(path, record) {
				return
			}
		}
	})
}
