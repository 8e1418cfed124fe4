package pull

import (
	"context"
	"iter"
	"maps"
	"os"
	"path"
	"slices"
	"strings"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/base/work"
	"github.com/colz-sync/colz/internal/data/chunk"
	"github.com/colz-sync/colz/internal/data/digest"
	"github.com/colz-sync/colz/internal/home"
)

// plan compares the folder with what is known and what is wanted.
func (r *run) plan(ctx context.Context) error {
	interrupted := r.stage.readIntent()
	for path, hash := range r.Earlier {
		interrupted[path] = append(interrupted[path], hash)
	}
	entries := r.writableEntries()
	for dir := range r.Settled {
		if r.names.Local(dir) != dir || r.names.Real(dir) != dir {
			return ErrTooNarrow
		}
	}
	wanted := make(map[string]*colz.Entry, len(entries))
	wantedDirs := map[string]bool{}
	for _, entry := range entries {
		if entry.Type == colz.TypeFile {
			wanted[entry.Path] = entry
		} else {
			wantedDirs[entry.Path] = true
		}
		for parent := range fsx.Parents(entry.Path) {
			wantedDirs[parent] = true
		}
	}
	if err := r.scan(ctx, wantedDirs, interrupted); err != nil {
		return err
	}
	contents, err := r.identify(ctx, wanted, interrupted)
	if err != nil {
		return err
	}

	r.newDirs = slices.Sorted(maps.Keys(wantedDirs))
	untouchable := r.planDatabases(wanted, contents)
	movable := map[chunk.Sum][]*leftover{}
	for _, entry := range entries {
		if entry.Type == colz.TypeFile && !untouchable[entry.Path] {
			if err := r.planFile(entry, contents, movable); err != nil {
				return err
			}
		}
	}
	for _, path := range slices.Sorted(maps.Keys(r.inventory)) {
		if record := r.inventory[path]; record.IsDir && !wantedDirs[path] {
			r.oldDirs = append(r.oldDirs, path)
		} else if !record.IsDir && wanted[path] == nil {
			r.planRemoval(path, record, contents, movable)
		}
	}
	for _, w := range r.wants {
		if sources := movable[w.hash]; len(sources) > 0 && w.entry.Size > 0 {
			w.moveFrom, movable[w.hash] = sources[0], sources[1:]
		}
	}
	if len(r.Settled) > 0 {
		lacking := map[chunk.Sum]bool{}
		for _, w := range r.wants {
			lacking[w.hash] = true
		}
		r.Settled.addPaths(r.own, func(hash chunk.Sum) bool { return lacking[hash] })
	}
	return nil
}

// scan enters only the folders that are known or wanted, except the first time, when any file in
// the folder may save a download.
func (r *run) scan(ctx context.Context, wantedDirs map[string]bool, interrupted intent) (err error) {
	tracked := maps.Clone(wantedDirs)
	// A folder that is all settled has been listed, and is entered only for the folders inside it.
	maps.DeleteFunc(tracked, func(dir string, _ bool) bool { return r.Settled[dir].complete })
	for _, paths := range []iter.Seq[string]{maps.Keys(wantedDirs), maps.Keys(r.Known), maps.Keys(interrupted)} {
		for path := range paths {
			for parent := range fsx.Parents(path) {
				tracked[parent] = true
			}
		}
	}
	r.items, err = fsx.Walk(ctx, r.Dir, fsx.WalkOptions{
		Skip:  func(name string, isDir bool) bool { return !isDir && r.Settled.has(name) },
		Enter: func(path string) bool { return !isHidden(path) && (tracked[path] || len(r.Known) == 0) },
	})
	r.items = slices.DeleteFunc(r.items, func(item fsx.Item) bool {
		if dir := path.Dir(item.Path); isHidden(item.Path) && item.Mode.IsDir() && (dir == "." || tracked[dir]) {
			r.hidden = append(r.hidden, item.Path)
		}
		return isHidden(item.Path)
	})
	if err == nil {
		r.findRespelled()
	}
	return err
}

func isHidden(name string) bool { return strings.HasPrefix(path.Base(name), fsx.TempPrefix) }

// findRespelled adds the known paths that the file system has, but lists in
// another case or normalisation.
func (r *run) findRespelled() {
	var unlisted []string
	for path := range r.Known {
		if _, listed := fsx.FindItem(r.items, path); !listed {
			unlisted = append(unlisted, path)
		}
	}
	slices.Sort(unlisted)
	var found []fsx.Item
	for _, name := range unlisted {
		// Only through real folders, or a planted link would be followed.
		if parent := path.Dir(name); parent != "." && !hasDir(r.items, parent) && !hasDir(found, parent) {
			continue
		}
		if info, err := r.root.Lstat(name); err == nil {
			found = append(found, fsx.Item{Path: name, Mode: info.Mode(), Stamp: fsx.StampOf(info)})
		}
	}
	if len(found) > 0 {
		r.items = append(r.items, found...)
		slices.SortFunc(r.items, func(a, b fsx.Item) int { return strings.Compare(a.Path, b.Path) })
	}
}

func hasDir(items []fsx.Item, path string) bool {
	item, _ := fsx.FindItem(items, path)
	return item.Mode.IsDir()
}

// identify returns the hash of each file that could be a known or a wanted one.
// Files that an interrupted run wrote become known.
func (r *run) identify(ctx context.Context, wanted map[string]*colz.Entry, interrupted intent) (map[string]chunk.Sum, error) {
	wantedSizes := map[int64]bool{}
	if len(r.Known) == 0 {
		for _, entry := range wanted {
			wantedSizes[entry.Size] = true
		}
	}
	contents := make(map[string]chunk.Sum, len(r.items))
	var unsure []*fsx.Item
	for i := range r.items {
		item := &r.items[i]
		record, known := r.Known[item.Path]
		entry := wanted[item.Path]
		switch {
		case !item.Mode.IsRegular() || item.Err != nil:
		// A stamp that is no proof is good enough only for leaving a file alone.
		case known && record.Stamp == item.Stamp && !r.Repair && (item.Stamp.IsProof() || (entry != nil && entry.Hashes.SHA256 == record.Hash.String())):
			contents[item.Path] = record.Hash
		case known, interrupted[item.Path] != nil, wantedSizes[item.Stamp.Size], entry != nil && entry.Size == item.Stamp.Size:
			unsure = append(unsure, item)
		}
	}
	hashes := make([]chunk.Sum, len(unsure))
	err := work.Each(ctx, len(unsure), func(i int) error {
		hashes[i], unsure[i].Err = hashFile(ctx, fsx.Join(r.Dir, unsure[i].Path))
		return nil
	})
	if err != nil {
		return nil, err
	}
	for i, item := range unsure {
		if item.Err != nil {
			continue
		}
		contents[item.Path] = hashes[i]
		if record := r.Known[item.Path]; slices.Contains(interrupted[item.Path], hashes[i]) && (!record.Own || record.Hash != hashes[i]) {
			r.inventory[item.Path] = home.FileRecord{Hash: hashes[i], Stamp: item.Stamp}
			for parent := range fsx.Parents(item.Path) {
				r.inventory[parent] = home.FileRecord{IsDir: true}
			}
		}
	}
	for path, hash := range contents {
		r.own[hash] = path
	}
	return contents, nil
}

func hashFile(ctx context.Context, path string) (chunk.Sum, error) {
	file, _, err := fsx.OpenRegular(path)
	if err != nil {
		return chunk.Sum{}, err
	}
	defer file.Close()
	sums, err := digest.Read(ctx, file, digest.SHA256)
	return sums.SHA256, err
}

func (r *run) planFile(entry *colz.Entry, contents map[string]chunk.Sum, movable map[chunk.Sum][]*leftover) error {
	hash, err := chunk.ParseSum(entry.Hashes.SHA256)
	if err != nil {
		return err
	}
	item, exists := fsx.FindItem(r.items, entry.Path)
	content, identified := contents[entry.Path]
	record, known := r.inventory[entry.Path]
	switch {
	case r.unreadable(entry.Path) != nil:
		r.fail(entry.Path, r.unreadable(entry.Path))
	case identified && content == hash:
		r.adopt(entry, item, hash)
	case exists && item.Mode.IsRegular() && known && record.Hash == hash && !r.Repair:
		r.note(home.Edited, entry.Path, editedDetail)
	default:
		pristine := identified && known && content == record.Hash && !record.Own
		w := &want{entry: entry, hash: hash, present: &nothing, pristine: pristine}
		if r.wants = append(r.wants, w); exists {
			w.present = new(item)
		}
		if pristine && !colz.IsControl(entry.Path) {
			movable[content] = append(movable[content], &leftover{path: entry.Path, hash: content, stamp: item.Stamp})
		}
	}
	return nil
}

// unreadable returns the scan's error for a path or a folder above it.
func (r *run) unreadable(path string) error {
	if item, exists := fsx.FindItem(r.items, path); exists {
		return item.Err
	}
	for parent := range fsx.Parents(path) {
		if item, _ := fsx.FindItem(r.items, parent); item.Err != nil {
			return item.Err
		}
	}
	return nil
}

// adopt records a file that already has the right content, after mending its mode and time.
func (r *run) adopt(entry *colz.Entry, item fsx.Item, hash chunk.Sum) {
	before, known := r.inventory[entry.Path]
	record := home.FileRecord{Hash: hash, Stamp: item.Stamp}
	mode := r.modeFor(entry, item.Mode, before)
	wrongTime := !entry.Modified.IsZero() && !sameTime(item.Stamp, entry.Modified)
	if (wrongTime || mode != item.Mode.Perm()) && r.unchanged(entry.Path, item.Stamp) {
		r.setModeAndTime(entry.Path, mode, entry)
		record = r.recordOf(entry, hash)
	}
	record.Own = r.Copy && (before.Own || !known) && !colz.IsControl(entry.Path)
	record.Executable = r.Copy && entry.Executable
	r.inventory[entry.Path] = record
}

// recordOf stamps a file that was just given its time. One that shows another
// time may have been edited since, so it gets no stamp and is read next time.
func (r *run) recordOf(entry *colz.Entry, hash chunk.Sum) home.FileRecord {
	record := home.FileRecord{Hash: hash, Executable: r.Copy && entry.Executable}
	if info, err := os.Lstat(fsx.Join(r.Dir, entry.Path)); err == nil {
		if stamp := fsx.StampOf(info); stamp.Size == entry.Size && sameTime(stamp, r.timeOf(entry)) {
			record.Stamp = stamp
		}
	}
	return record
}

func (r *run) planRemoval(path string, record home.FileRecord, contents map[string]chunk.Sum, movable map[chunk.Sum][]*leftover) {
	item, exists := fsx.FindItem(r.items, path)
	content, identified := contents[path]
	switch {
	case r.unreadable(path) != nil:
		r.fail(path, r.unreadable(path))
	case identified && content == record.Hash && record.Own:
		delete(r.inventory, path)
		r.note(home.Warning, path, "no longer followed, but it was yours before it was the collection's, so it stays")
	case identified && content == record.Hash:
		removal := &leftover{path: path, hash: content, stamp: item.Stamp}
		r.removals = append(r.removals, removal)
		movable[content] = append(movable[content], removal)
	case exists && item.Mode.IsRegular():
		r.keepEdited(path)
	default:
		delete(r.inventory, path)
	}
}

func (r *run) keepEdited(path string) {
	delete(r.inventory, path)
	if _, needed := slices.BinarySearch(r.newDirs, path); needed {
		return // a folder takes its name, so it is set aside and noted then
	}
	r.result.Notes = append(r.result.Notes, home.Note{
		Kind: home.Conflict, Path: path, Copy: path, Detail: "no longer in the collection, but edited here, so it stays",
	})
}
