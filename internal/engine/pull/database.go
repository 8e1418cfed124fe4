package pull

import (
	"cmp"
	"context"
	"errors"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/data/chunk"
	"github.com/colz-sync/colz/internal/home"
)

// A SQLite database has its latest changes, or the undoing of half-made ones, in files beside it. With
// those of another state it is corrupt, so they are kept, replaced and set aside only together.
var companionSuffixes = []string{"-wal", "-journal", sharedMemory}

// sharedMemory ends the name of a file that any reader changes, and that holds no data.
const sharedMemory = "-shm"

// A database is one that the version changes.
type database struct {
	path string
	// edited says that the user has changed it too.
	edited bool
}

func (d database) files() []string {
	files := []string{d.path}
	for _, suffix := range companionSuffixes {
		files = append(files, d.path+suffix)
	}
	return files
}

// databaseOf returns the name of the database whose companion name may be, or "".
func databaseOf(name string) string {
	for _, suffix := range companionSuffixes {
		if base, isCompanion := strings.CutSuffix(name, suffix); isCompanion {
			return base
		}
	}
	return ""
}

// findDatabases lists the databases in the folder that have a companion there or in the version.
func (r *run) findDatabases(wanted map[string]*colz.Entry) []string {
	found := map[string]bool{}
	consider := func(name string) {
		if base := databaseOf(name); wanted[base] != nil || r.inventory[base].Hash != (chunk.Sum{}) {
			if item, _ := fsx.FindItem(r.items, base); item.Stamp.Size > 0 && isSQLite(r.abs(base)) {
				found[base] = true
			}
		}
	}
	for name := range wanted {
		consider(name)
	}
	for _, item := range r.items {
		consider(item.Path)
	}
	return slices.Sorted(maps.Keys(found))
}

func isSQLite(path string) bool {
	const magic = "SQLite format 3\x00"
	file, _, err := fsx.OpenRegular(path)
	if err != nil {
		return false
	}
	defer file.Close()
	var start [len(magic)]byte
	_, err = io.ReadFull(file, start[:])
	return err == nil && string(start[:]) == magic
}

// planDatabases makes all of a database's files the user's if they have changed one. It
// returns the files that must be left as they are, since the version does not change that database.
func (r *run) planDatabases(wanted map[string]*colz.Entry, contents map[string]chunk.Sum) (untouchable map[string]bool) {
	untouchable = map[string]bool{}
	for _, base := range r.findDatabases(wanted) {
		d := database{path: base}
		changed, edited := r.compareDatabase(d, wanted, contents)
		d.edited = edited
		switch {
		case edited && !changed:
			r.note(home.Edited, base, editedDetail)
			for _, name := range d.files() {
				untouchable[name] = true
			}
		case edited:
			for _, name := range d.files() {
				delete(contents, name)
				delete(r.inventory, name)
			}
			if wanted[base] == nil {
				r.keepEdited(base)
			} else {
				r.databases = append(r.databases, d)
			}
		default:
			if content, found := contents[base+sharedMemory]; found {
				r.inventory[base+sharedMemory] = home.FileRecord{Hash: content}
			}
			r.databases = append(r.databases, d)
		}
	}
	return untouchable
}

// compareDatabase reports whether the version, and whether the user, has changed any of a database's data.
func (r *run) compareDatabase(d database, wanted map[string]*colz.Entry, contents map[string]chunk.Sum) (changed, edited bool) {
	differs, own := false, false
	for _, name := range d.files() {
		if name == d.path+sharedMemory {
			continue
		}
		var next chunk.Sum
		if entry := wanted[name]; entry != nil {
			next, _ = chunk.ParseSum(entry.Hashes.SHA256) // planFile refuses a bad one
		}
		record := r.inventory[name]
		item, _ := fsx.FindItem(r.items, name)
		content, identified := contents[name]
		changed, own = changed || next != record.Hash, own || record.Own
		differs = differs || content != next
		if item.Stamp.Size > 0 && (!identified || (content != record.Hash && content != next)) {
			edited = true
		}
	}
	return changed || r.Repair, edited || (own && changed && differs)
}

var errPartOfDatabase = errors.New("it waits for the rest of its database")

// settleDatabases holds back each database that has not come whole, and sets aside those that the user has changed.
func (r *run) settleDatabases(ctx context.Context) {
	for _, d := range r.databases {
		files := d.files()
		wants := slices.DeleteFunc(slices.Clone(r.wants), func(w *want) bool { return !slices.Contains(files, w.entry.Path) })
		var err error
		switch {
		case len(wants) == 0:
		case slices.ContainsFunc(wants, func(w *want) bool { return w.err != nil }), r.result.Unavailable != nil:
			err = errPartOfDatabase
		case d.edited:
			err = r.setAside(d.path, companionSuffixes...)
		case r.inUse(d):
			err = errors.New("a program has this database open, and would write its old state over the new one; close that, and the next sync brings it")
		case !r.databaseUnchanged(ctx, d):
			err = errors.New("its database changed during the sync; the next sync keeps both")
		}
		if err == nil {
			continue
		}
		for _, w := range wants {
			w.err = cmp.Or(w.err, err)
		}
		r.removals = slices.DeleteFunc(r.removals, func(file *leftover) bool { return slices.Contains(files, file.path) })
		for _, name := range files {
			if record, known := r.Known[name]; known {
				r.inventory[name] = record
			}
		}
	}
}

// inUse goes by the shared memory where the system cannot tell, since SQLite removes that on closing.
func (r *run) inUse(d database) bool {
	open, known := fsx.OpenForWriting(r.abs(d.path))
	_, shared := fsx.FindItem(r.items, d.path+sharedMemory)
	_, released := r.Known[d.path+sharedMemory]
	return open || (!known && shared && !released)
}

func (r *run) databaseUnchanged(ctx context.Context, d database) bool {
	for _, name := range d.files() {
		item, _ := fsx.FindItem(r.items, name)
		info, err := r.root.Lstat(name)
		if err == nil && info.Size() > 0 && name != d.path+sharedMemory && !r.stillHolds(ctx, &leftover{path: name, hash: r.inventory[name].Hash, stamp: item.Stamp}) {
			return false
		}
	}
	return true
}
