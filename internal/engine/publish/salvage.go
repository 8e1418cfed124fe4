package publish

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"math"
	"slices"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/base/plaintext"
	"github.com/colz-sync/colz/internal/data/chunk"
	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/internal/data/workdir"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/release"
)

func countBlobs(names []string) string { return plaintext.Count(len(names), "blob") }

// storeAnew releases the current version's files again, reading from the folder
// those that the store has lost. current is nil if even its tree is lost.
func (r *repair) storeAnew(ctx context.Context, current *release.Release) (err error) {
	if current == nil {
		if current, err = r.currentFromFolder(ctx); err != nil {
			return fmt.Errorf("neither the store nor a host has version %s, and the folder cannot stand in for it: %w", r.folder.Version, err)
		}
	}
	kept, err := release.KeptBlobs(ctx, r.home.DB, r.folder.Address)
	if err != nil {
		return err
	}
	r.options.Message = "Stored anew after damage to the curator's store"
	r.rekey = true // the key list may be lost, and with the manifest who was on it
	d := r.newDraft(current, current.Manifest, storing)
	defer d.abandon()
	d.writer.Salvage(r.lost, len(kept))
	d.manifest, d.inventory, d.salvaged = current.Manifest.Clone(), maps.Clone(r.known), true
	d.log, d.feed = r.survivingControl(ctx, current, colz.LogName), r.survivingControl(ctx, current, colz.FeedName)
	if folderLog, _ := workdir.ReadFile(r.folder.Dir, colz.LogName); colz.IsLog(folderLog) {
		d.log = workdir.MergeLog(d.log, folderLog)
	}
	if err := r.rereadLost(ctx, d); err != nil {
		return err
	}
	if held := d.hold(0); held != nil {
		return fmt.Errorf("most files of version %s are in neither the store nor %s, so nothing was released; "+
			"plug in its drive or bring a host back, then repair again", r.folder.Version, r.folder.Dir)
	}
	result, err := r.commit(ctx, d, r.known, &Amendment{Commit: func(tx *sql.Tx, _ string) error { return r.forgetLost(ctx, tx, d.sequence) }})
	if err != nil {
		return err
	}
	r.result.Released = result.Version
	r.warn("store", fmt.Sprintf("%s could not be had again, so earlier versions may be incomplete", countBlobs(r.lost)))
	return nil
}

// currentFromFolder stands in for the current version with the folder's control
// files, and the newest index that can be read, whose chunks need not be stored again.
func (r *repair) currentFromFolder(ctx context.Context) (*release.Release, error) {
	manifest, err := workdir.Manifest(r.folder.Dir)
	if err != nil {
		return nil, err
	}
	if manifest.Permissions.PublicRead == r.folder.Current.Private() {
		return nil, fmt.Errorf("put public_read in %s back as it was released, then repair again", colz.ManifestName)
	}
	tree, err := workdir.Tree(r.folder.Dir)
	if err != nil {
		return nil, err
	}
	current := &release.Release{Signed: r.folder.Current, Manifest: manifest, Tree: loggedEntries(tree)}
	if data, _ := workdir.ReadFile(r.folder.Dir, colz.ManifestName); chunk.SumOf(data) != r.known[colz.ManifestName].Hash {
		r.warn(colz.ManifestName, "its released form is lost, so its changes went out")
	}
	if len(tree.Entries) == 0 {
		current.Tree = r.treeOfInventory(tree)
	}
	history, err := release.History(ctx, r.home.DB, r.folder.Address, math.MaxInt)
	for _, known := range history {
		if known.Private() == r.folder.Current.Private() && current.Snapshot == nil {
			current.Snapshot = r.indexOf(ctx, known.Signed, nil)
		}
	}
	return current, err
}

// treeOfInventory lists the released paths when tree.json is gone too.
func (r *repair) treeOfInventory(empty *colz.Tree) *colz.Tree {
	tree := *empty
	for path, record := range r.known {
		entry := colz.Entry{Type: colz.TypeDirectory, Path: path}
		if !record.IsDir {
			entry.Type, entry.Hashes.SHA256 = colz.TypeFile, record.Hash.String()
		}
		if !colz.IsControl(path) {
			tree.Entries = append(tree.Entries, entry)
		}
	}
	tree.Sort()
	return &tree
}

// survivingControl returns a control file as it was released or, failing that, as the folder has it.
func (r *repair) survivingControl(ctx context.Context, current *release.Release, name string) []byte {
	if current.Snapshot != nil {
		if data, err := current.ReadFile(ctx, name, release.MaxControlSize); err == nil {
			return data
		}
	}
	data, _ := workdir.ReadFile(r.folder.Dir, name) // a missing one starts again
	return data
}

// rereadLost makes the draft's tree. Where the folder no longer has the released
// content either, the curator's edit or removal is all that can go out. If only files in place are at
// fault, a publish can release that, and a repair must not: subscribers may have the last good copies.
func (r *repair) rereadLost(ctx context.Context, d *draft) error {
	tree := *d.baseline
	tree.Entries = slices.Clone(tree.Entries)
	storeIsSound := r.lostOnlyInPlace()
	for i := range tree.Entries {
		entry := &tree.Entries[i]
		hash, _ := chunk.ParseSum(entry.Hashes.SHA256)
		if entry.Type != colz.TypeFile || colz.IsControl(entry.Path) || (d.writer.Has(hash) && entry.Hashes.SHA1 != "") {
			continue
		}
		released := entry.Hashes.SHA256
		err := r.reread(ctx, d, entry)
		if storeIsSound && (errors.Is(err, fs.ErrNotExist) || entry.Hashes.SHA256 != released) {
			return fmt.Errorf("%s is kept in place, has changed or gone, and no host has it as it was, so nothing was released; put it back from a backup "+
				"or a subscriber's folder, or release the folder as it is with `colz publish %s` (touch the file first if that sees no change)", entry.Path, r.folder.Dir)
		}
		if errors.Is(err, fs.ErrNotExist) {
			r.warn(entry.Path, "is in neither the store nor the folder, so it has left the collection")
			delete(d.inventory, entry.Path)
			entry.Path = ""
		} else if err != nil {
			return store.ExplainFull(fmt.Errorf("%s: %w", entry.Path, err))
		}
	}
	tree.Entries = slices.DeleteFunc(tree.Entries, func(entry colz.Entry) bool { return entry.Path == "" })
	d.tree = &tree
	d.diff()
	d.lines = d.changeLines(d.changes)
	return nil
}

func (r *repair) lostOnlyInPlace() bool {
	return len(r.lost) > 0 && !slices.ContainsFunc(r.lost, func(name string) bool {
		_, err := r.home.Blobs.Read(name)
		return !errors.Is(err, store.ErrNotInPlace)
	})
}

func (r *repair) reread(ctx context.Context, d *draft, entry *colz.Entry) error {
	file, info, err := fsx.OpenRegular(fsx.Join(r.folder.Dir, entry.Path))
	if err != nil {
		return err
	}
	defer file.Close()
	sums, err := storeFile(ctx, d.writer, entry.Path, info.Size(), nil, file, nil)
	if err != nil {
		return err
	}
	if sums.Hashes().SHA256 != entry.Hashes.SHA256 {
		r.warn(entry.Path, "its released content is lost, so what the folder has went out")
		entry.Hashes, entry.Modified = sums.Hashes(), listedTime(info.ModTime())
		d.inventory[entry.Path] = home.FileRecord{Hash: sums.SHA256}
	}
	entry.Size, entry.Hashes.SHA1, entry.Hashes.TLSH = sums.Size, sums.Hashes().SHA1, sums.Hashes().TLSH
	return nil
}
