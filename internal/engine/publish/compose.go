package publish

import (
	"context"
	"fmt"
	"slices"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/work"
	"github.com/colz-sync/colz/internal/data/chunk"
	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/internal/data/workdir"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/release"
)

const firstVersion = "1.0.0"

// compose writes and stores the draft's control files.
func (d *draft) compose(ctx context.Context, pageURL string) error {
	d.control = map[string]controlText{colz.ManifestName: textOf(d.sourceManifest), colz.TreeName: d.treeText, colz.LogName: d.logText(nil), colz.FeedName: textOf(d.feed)}
	if !d.packed {
		if err := d.advance(ctx, pageURL); err != nil {
			return err
		}
	}
	listed := []string{colz.ManifestName, colz.LogName, colz.FeedName}
	entries := make([]colz.Entry, len(listed))
	err := work.Each(ctx, len(listed), func(i int) (err error) {
		entries[i], err = d.storeControl(ctx, listed[i])
		return err
	})
	if err != nil {
		return err
	}
	d.lines, d.control[colz.LogName] = nil, nil // the store has them, and finish reads them from there
	d.tree.Entries = append(slices.DeleteFunc(d.tree.Entries, func(entry colz.Entry) bool { return colz.IsControl(entry.Path) }), entries...)
	d.tree.Sort()
	d.diff()
	if count := len(d.tree.Entries) + len(d.aside.Files()); count > colz.MaxEntries {
		return fmt.Errorf("the folder has %d files and folders, and a collection holds at most %d; split it into nested collections", count, colz.MaxEntries)
	}
	d.tree.RootHash = d.aside.RootHash(d.tree)
	// No entry lists the tree, so its SHA-1 and TLSH would be wasted.
	sums, err := d.control[colz.TreeName].store(ctx, d.writer, store.AddOptions{Profile: chunk.Control, Unlisted: true})
	d.sums = map[string]chunk.Sum{colz.TreeName: sums.SHA256}
	for _, entry := range entries {
		d.sums[entry.Path], _ = chunk.ParseSum(entry.Hashes.SHA256)
	}
	return err
}

// advance raises the version and tells of it in the log and the feed.
func (d *draft) advance(ctx context.Context, pageURL string) error {
	info := &d.manifest.Collection
	info.Version, info.Updated, d.tree.Generated = d.nextVersion(), d.now, d.now
	notes := workdir.FeedRelease{
		Manifest: d.manifest, Message: d.message, Changes: d.changes, Notes: d.details,
		Time: d.now, Author: d.owner, PageURL: pageURL, First: d.baseline == nil,
	}
	if previous := d.previous; previous != nil {
		d.manifest.Nostr.EventID = previous.Event.ID
		if len(previous.DownloadHints) > 0 {
			notes.Previous = &workdir.FeedArchive{Version: previous.Version, URL: previous.DownloadHints[0], Size: previous.ArchiveSize}
		}
	}
	lines, err := d.unlogged(ctx)
	if err != nil {
		return err
	}
	feed, err := workdir.NextFeed(d.feed, notes)
	if err != nil {
		return fmt.Errorf("%s: %w; mend it, or move it away and colz writes a new one", colz.FeedName, err)
	}
	if d.news != nil {
		feed, err = workdir.News(feed, d.manifest, d.news.Title, d.news.Text, d.now, d.owner)
	}
	d.control[colz.ManifestName], d.control[colz.LogName], d.control[colz.FeedName] = textOf(d.manifest.Encode()), d.logText(lines), textOf(feed)
	return err
}

// nextVersion keeps a number that the curator raised by hand.
func (d *draft) nextVersion() string {
	if wanted := d.manifest.Collection.Version; colz.CompareVersions(wanted, d.floor) > 0 {
		return wanted
	}
	if colz.CompareVersions(d.floor, "0.0.0") == 0 {
		return firstVersion
	}
	return colz.NextVersion(d.floor, slices.ContainsFunc(d.changes, func(change colz.ChangeRef) bool {
		return change.Kind == colz.Added || change.Kind == colz.Removed
	}))
}

func (d *draft) storeControl(ctx context.Context, name string) (colz.Entry, error) {
	sums, err := d.control[name].store(ctx, d.writer, store.AddOptions{Profile: chunk.Control})
	return colz.Entry{Type: colz.TypeFile, Path: name, Size: sums.Size, Hashes: sums.Hashes(), Modified: d.tree.Generated}, err
}

// finish writes the index. The result has no announcement yet.
func (d *draft) finish(ctx context.Context) (*release.Release, error) {
	sums, aside := d.sums, d.aside.Files()
	version := store.Version{Sequence: d.sequence, Tree: sums[colz.TreeName], Files: make([]chunk.Sum, 0, len(aside)+len(d.tree.Entries)+1)}
	if version.Holding = d.holding; d.previous != nil {
		version.Previous = []byte(d.previous.JSON())
	}
	for i := range aside {
		version.Files = append(version.Files, aside[i].Hash)
	}
	for entry := range d.tree.Files() {
		hash, err := chunk.ParseSum(entry.Hashes.SHA256)
		if err != nil {
			return nil, err
		}
		version.Files = append(version.Files, hash)
	}
	// Control files go last, where each release changes the index anyway.
	for _, name := range workdir.ControlNames {
		version.Files, d.inventory[name] = append(version.Files, sums[name]), home.FileRecord{Hash: sums[name]}
	}
	snapshot, err := d.writer.Finish(ctx, version)
	if err != nil {
		return nil, store.ExplainFull(err)
	}
	next := release.New(nil, d.manifest, d.tree, snapshot)
	next.Aside, d.control[colz.LogName] = d.aside, releasedText(next, d.dir, colz.LogName)
	return next, nil
}

// step lists what an up-to-date subscriber lacks of next.
func (d *draft) step(next *release.Release) store.Step {
	step := store.Step{OldControl: d.previous.ControlHashes(), NewControl: next.ControlHashes()}
	for _, change := range colz.DiffRefs(d.previous.Tree, next.Tree) {
		hash, isFile := next.Hash(change.Entry.Path)
		old, wasFile := d.previous.Hash(change.Entry.Path)
		switch {
		case isFile && wasFile && change.Kind == colz.Updated:
			step.Edited = append(step.Edited, store.Edit{Old: old, New: hash})
		case isFile && change.Kind == colz.Added:
			step.Added = append(step.Added, hash)
		}
	}
	return step
}
