package publish

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/data/chunk"
	"github.com/colz-sync/colz/internal/data/media"
	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/release"
)

// An Amendment is a release made from the last one instead of from the folder,
// so that the curator's unfinished edits stay at home. The folder then gets
// the amended files.
type Amendment struct {
	Message string
	// IfChanged makes no release of an amendment that changes nothing and logs nothing.
	IfChanged bool
	// KeepFiles leaves the folder's files as they are, also those that the amendment removes.
	KeepFiles bool
	// Narrow says that Edit looks at, and changes, nothing but Paths and what could clash with them.
	// The tree that it gets then leaves out the other files.
	Narrow bool
	Paths  []string
	// Edit makes the changes, while the folder is locked.
	Edit func(*Editor) error
	// Commit, if set, runs in the transaction that records the release, so that
	// its own bookkeeping happens exactly when the release does.
	Commit func(tx *sql.Tx, version string) error
}

// An Editor changes the tree of the next release.
type Editor struct {
	// Current is the release that is amended.
	Current *release.Release
	Folder  *home.Folder
	// Manifest starts as a copy of the current one.
	Manifest *colz.Manifest
	// Lines, if set, are logged in place of those that follow from the changes.
	Lines []colz.LogLine

	draft    *draft
	blobs    store.BlobDir
	entries  map[string]colz.Entry
	incoming media.Opener
}

// Amend releases an amendment to a published folder.
func (e *Engine) Amend(ctx context.Context, folderID int64, amendment Amendment) (*Result, error) {
	s, err := e.resume(ctx, folderID)
	if err != nil {
		return nil, err
	}
	defer s.out.End()
	defer e.home.Wake()
	s.options.Message, s.options.Unattended = amendment.Message, true
	if err := s.checkNotWithdrawn(); err != nil {
		return nil, err
	}
	if err := s.finishWriting(ctx); err != nil {
		return nil, err
	}
	// A broken collection.json is an unfinished edit too, but a missing one may be a missing drive.
	if held, isHeld := errors.AsType[*home.HeldError](s.readManifest(ctx, &look{dir: s.folder.Dir})); isHeld {
		return nil, held
	}
	previous, err := s.out.OpenCurrentAside(ctx, amendment.picker())
	if err != nil {
		return nil, err
	}
	known, err := inventoryBeside(ctx, e.home.DB, s.folder, previous.Aside)
	if err != nil {
		return nil, err
	}
	d := s.newDraft(previous, previous.Manifest, storing)
	defer d.abandon()
	d.inventory = maps.Clone(known)
	if err := d.takeAmendment(ctx, s.folder, e.home.Blobs, amendment); err != nil {
		return nil, err
	}
	if amendment.IfChanged && len(d.changes)+len(d.details)+len(d.lines) == 0 {
		return s.unchanged(ctx, nil)
	}
	if amendment.KeepFiles {
		maps.DeleteFunc(d.inventory, func(path string, _ home.FileRecord) bool {
			return entryIn(d.tree, path) == nil && !colz.IsControl(path)
		})
	}
	return s.commit(ctx, d, known, &amendment)
}

func (d *draft) takeAmendment(ctx context.Context, folder *home.Folder, store store.BlobDir, amendment Amendment) (err error) {
	d.manifest = d.previous.Manifest.Clone()
	editor := &Editor{Current: d.previous, Folder: folder, Manifest: d.manifest, draft: d, blobs: store, entries: map[string]colz.Entry{}}
	for _, entry := range d.previous.Tree.Entries {
		editor.entries[entry.Path] = entry
	}
	if err := amendment.Edit(editor); err != nil {
		return err
	}
	if d.tree, err = editor.tree(); err != nil {
		return err
	}
	d.diff()
	if err := d.scanAmended(ctx, editor.incoming); err != nil {
		return err
	}
	if d.lines = editor.Lines; d.lines == nil {
		d.lines = d.changeLines(d.changes)
	}
	d.noteManifestChanges()
	// The folder's log has the lines that made no release of their own.
	if err := d.takeLog(ctx, false); err != nil {
		return err
	}
	return d.takeFeed(ctx, &look{dir: folder.Dir})
}

// Put stores content as the file that entry names, and returns the entry with
// its size, hashes and dates filled in.
func (e *Editor) Put(ctx context.Context, entry colz.Entry, content io.Reader) (colz.Entry, error) {
	sums, err := storeFile(ctx, e.draft.writer, entry.Path, entry.Size, nil, content, nil)
	if err != nil {
		return colz.Entry{}, store.ExplainFull(err)
	}
	entry.Type, entry.Size, entry.Hashes = colz.TypeFile, sums.Size, sums.Hashes()
	if entry.Added.IsZero() {
		entry.Added = e.draft.now
	}
	if entry.Modified.IsZero() {
		entry.Modified = e.draft.now
	}
	return entry, e.Set(entry)
}

// Set lists a folder, or a file whose content is already stored.
func (e *Editor) Set(entry colz.Entry) error {
	if err := colz.CheckPath(entry.Path); err != nil {
		return err
	}
	if colz.IsControl(entry.Path) {
		return fmt.Errorf("%s is written by colz itself", entry.Path)
	}
	if entry.Type == colz.TypeFile && !e.Has(entry) {
		return fmt.Errorf("the content of %s is not in the store", entry.Path)
	}
	e.entries[entry.Path] = entry
	return nil
}

// Has reports whether a file's content is stored, so that Set would take it.
func (e *Editor) Has(entry colz.Entry) bool {
	hash, err := chunk.ParseSum(entry.Hashes.SHA256)
	return err == nil && e.draft.writer.Has(hash)
}

// Remove takes one entry out.
func (e *Editor) Remove(path string) { delete(e.entries, path) }

// tree lists the folders that new files need, and fails if a file stands where one must be.
func (e *Editor) tree() (*colz.Tree, error) {
	for _, path := range slices.Collect(maps.Keys(e.entries)) {
		if e.draft.aside.Has(path) || (e.entries[path].Type != colz.TypeDirectory && e.draft.aside.HasInside(path)) {
			return nil, fmt.Errorf("%s clashes with a file that the amendment has not asked for", path)
		}
		for parent := range fsx.Parents(path) {
			if entry, listed := e.entries[parent]; e.draft.aside.Has(parent) {
				return nil, fmt.Errorf("%s cannot lie inside %s, which is a file", path, parent)
			} else if !listed {
				e.entries[parent] = colz.Entry{Type: colz.TypeDirectory, Path: parent}
			} else if entry.Type != colz.TypeDirectory {
				return nil, fmt.Errorf("%s cannot lie inside %s, which is a %s", path, parent, entry.Type)
			}
		}
	}
	tree := *e.Current.Tree
	tree.Entries = slices.AppendSeq(make([]colz.Entry, 0, len(e.entries)), maps.Values(e.entries))
	tree.Sort()
	return &tree, nil
}

// fits reports whether a file can be added at path without clashing with what a tree has.
func fits(tree *colz.Tree, path string) bool {
	for parent := range fsx.Parents(path) {
		if entry, found := tree.Find(parent); found && entry.Type != colz.TypeDirectory {
			return false
		}
	}
	return !slices.ContainsFunc(tree.Entries, func(entry colz.Entry) bool { return strings.HasPrefix(entry.Path, path+"/") })
}

// paths lists what the folder has to be given. A release made from the folder has none.
func (a *Amendment) paths(d *draft) []string {
	if a == nil || a.KeepFiles {
		return nil
	}
	var paths []string
	for _, change := range d.changes {
		if change.Kind == colz.Renamed {
			paths = append(paths, change.Old.Path)
		}
		if change.Kind != colz.Described {
			paths = append(paths, change.Entry.Path)
		}
	}
	return paths
}

func (a *Amendment) commit(tx *sql.Tx, version string) error {
	if a == nil || a.Commit == nil {
		return nil
	}
	return a.Commit(tx, version)
}
