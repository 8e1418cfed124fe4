package publish

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/data/chunk"
	"github.com/colz-sync/colz/internal/data/workdir"
	"github.com/colz-sync/colz/internal/home"
)

// A look is a scan of a folder, before any content is read.
type look struct {
	dir string
	// sums has the hash of each control file that is there, and control the manifest and the feed.
	sums    map[string]chunk.Sum
	control workdir.Files
	// edited, if set, is the folder's tree.json without what is set aside.
	edited   *colz.Tree
	manifest *colz.Manifest
	scope    *scope
	// next is what the look after this one may rely on.
	next LastLook
	// items holds the files and folders that a tree can list.
	items  []fsx.Item
	nested map[string]*colz.Manifest
	// dissolved lists the private collections inside the folder that have lost their manifest.
	dissolved []string
	notes     []home.Note
	// proven has, for each item, the content that its stamp proves, if any. known has the inventory's other rows.
	proven []chunk.Sum
	known  home.Inventory
	screen *home.Screen
	names  workdir.Names
	// recorded lists the home's folders, and inherited what those have said about files that are now this one's.
	recorded  []home.Folder
	inherited *colz.Tree
	writers
	// drives lists the folders at which one is mounted, and links the paths that are symbolic links or the like.
	drives []string
	links  map[string]bool
	past   past
}

func (s *session) look(ctx context.Context) (*look, error) {
	l := &look{dir: s.folder.Dir, writers: writers{patient: s.options.Patient, confirmed: s.options.Confirmed, burst: s.options.Burst}}
	if err := s.readManifest(ctx, l); err != nil {
		return nil, err
	}
	var err error
	if l.screen, err = s.home.NewScreen(l.dir, s.isReleased(ctx, s.folder)); err != nil {
		return nil, err
	}
	if l.past, err = home.RecallJSON[past](ctx, s.home, pastFact(s.folder)); err != nil {
		return nil, err
	}
	if l.recorded, err = home.AllFolders(ctx, s.home.DB); err != nil {
		return nil, err
	}
	except := append(s.arriving(l), s.home.Dir)
	l.scope = s.options.LastLook.scope(l, s.folder.Current)
	if err := l.list(ctx, except...); err != nil {
		return nil, err
	}
	var group errgroup.Group
	group.Go(l.hashLarge)
	group.Go(func() error { return l.takeInventory(ctx, s.home.DB, s.folder) })
	if err := group.Wait(); err != nil {
		return nil, err
	}
	_, s.ignored = l.screen.Notes()
	if s.options.LastLook != nil {
		l.next = l.remembered(except)
	}
	return l, s.inherit(ctx, l)
}

func (s *session) readManifest(ctx context.Context, l *look) (err error) {
	dir := s.folder.Dir
	if _, err := os.Stat(dir); err != nil {
		return &home.HeldError{Reason: fmt.Sprintf("%s is missing (%v); if its drive is unplugged, plug it in; if it has moved, publish it once at its new place; to stop publishing it, run `colz unpublish %s`", dir, fsx.Cause(err), dir)}
	}
	if err := l.readSmall(); err != nil {
		return err
	}
	l.manifest, err = workdir.Manifest(dir)
	if errors.Is(err, workdir.ErrNotCollection) {
		l.manifest, err = s.lastManifest(ctx)
	}
	if err != nil {
		return err
	}
	if id := l.manifest.Collection.ID; id != s.folder.Address.ID {
		return &home.HeldError{Reason: fmt.Sprintf("%s now holds the collection %q, but was published as %q; put the id back, or run `colz unpublish %s` and publish it anew",
			dir, id, s.folder.Address.ID, dir)}
	}
	return nil
}

// lastManifest stands in for a missing collection.json.
func (s *session) lastManifest(ctx context.Context) (*colz.Manifest, error) {
	if s.folder.Current == nil && s.fresh != nil {
		return s.fresh, nil
	}
	if s.folder.Current == nil || !s.options.Confirmed {
		return nil, &home.HeldError{Reason: fmt.Sprintf("%s has lost its %s, so nothing was published; if its drive is unplugged, plug it in; "+
			"`colz verify --repair` brings back the last release, and `colz publish --yes` releases the folder as it is", s.folder.Dir, colz.ManifestName)}
	}
	r, err := s.out.OpenCurrent(ctx)
	if err != nil {
		return nil, err
	}
	return r.Manifest.Clone(), nil
}

// list scans the folder, leaving out what is ignored and the absolute paths in except.
func (l *look) list(ctx context.Context, except ...string) error {
	excepted := map[string]bool{}
	for _, path := range except {
		if path == l.dir {
			return fmt.Errorf("%s is colz's own home, which holds your secret key; publish another folder", path)
		}
		if relative, err := filepath.Rel(l.dir, path); err == nil {
			excepted[filepath.ToSlash(relative)] = true
		}
	}
	l.nested = map[string]*colz.Manifest{}
	broken := map[string]error{}
	var nesting sync.Mutex
	items, err := fsx.Walk(ctx, l.dir, fsx.WalkOptions{
		Skip: func(path string, isDir bool) bool {
			return !l.scope.covers(path) || excepted[path] || colz.IsControl(path) || l.screen.Skip(path, isDir)
		},
		Enter: func(path string) bool {
			manifest, err := nestedManifest(fsx.Join(l.dir, path))
			nesting.Lock()
			defer nesting.Unlock()
			if err != nil {
				broken[path] = err
			} else if manifest != nil {
				l.nested[path] = manifest
			}
			return manifest == nil && err == nil
		},
	})
	for i := range items {
		if items[i].Closed {
			items[i].Err = broken[items[i].Path]
		}
	}
	l.notes, _ = l.screen.Notes()
	l.restoreNames(items)
	l.sift(items)
	return err
}

// nestedManifest returns nil for a folder that is no collection, even if it has
// some other program's collection.json. One that cannot be read beside a tree and
// a log is an error, since the parent would otherwise publish what may be private.
func nestedManifest(dir string) (*colz.Manifest, error) {
	exists := func(name string) bool {
		_, err := os.Lstat(fsx.Join(dir, name))
		return err == nil
	}
	if info, err := os.Lstat(fsx.Join(dir, colz.ManifestName)); err != nil || info.Size() > colz.MaxManifestSize {
		return nil, nil
	}
	manifest, err := workdir.Manifest(dir)
	if err != nil && (!exists(colz.TreeName) || !exists(colz.LogName)) {
		return nil, nil
	}
	return manifest, err
}

// sift names and drops what no tree can list.
func (l *look) sift(items []fsx.Item) {
	l.items, l.links = items[:0], map[string]bool{}
	for _, item := range items {
		if l.isScratch(item) {
			continue
		}
		if item.Mount {
			l.drives = append(l.drives, item.Path)
		}
		problem := unlistable(item.Mode)
		if problem != "" {
			l.links[item.Path] = true
		}
		if err := colz.CheckPath(item.Path); err != nil && problem == "" {
			problem = err.Error() + "; rename it"
		}
		if problem != "" {
			l.notes = append(l.notes, home.Note{Kind: home.Skipped, Path: item.Path, Detail: problem + ", or list it in " + workdir.IgnoreName})
			continue
		}
		l.items = append(l.items, item)
	}
}

func unlistable(mode fs.FileMode) string {
	switch {
	case mode.IsRegular(), mode.IsDir():
		return ""
	case mode&fs.ModeSymlink != 0:
		return "a symbolic link, which is never followed; put the file itself here"
	case mode&fs.ModeNamedPipe != 0:
		return "a pipe; remove it"
	case mode&fs.ModeSocket != 0:
		return "a socket; remove it"
	}
	return "a device or other special file; remove it"
}

// dirRecord tells a nested collection from a plain folder, and from another collection.
func (l *look) dirRecord(path string) home.FileRecord {
	record := home.FileRecord{IsDir: true}
	if manifest := l.nested[path]; manifest != nil {
		record.Hash = nestedSum(manifest)
	} else if known := l.known[path]; known.IsDir && known != record && l.mayBeNested(path) {
		return known
	}
	return record
}

// ControlReleased reports that a folder's control files are those of its last
// release, which is all that needs checking after nothing else has changed.
func (e *Engine) ControlReleased(ctx context.Context, folder *home.Folder) bool {
	for _, name := range workdir.ControlNames {
		sum, err := workdir.Sum(folder.Dir, name)
		record, lookupErr := folder.Lookup(ctx, e.home.DB, name)
		if err != nil || lookupErr != nil || sum != record.Hash {
			return false
		}
	}
	return true
}

// matches reports, from stamps alone, that the folder is as it was released.
func (l *look) matches() bool {
	rows := len(workdir.ControlNames)
	for i, item := range l.items {
		if l.isProven(i) {
			continue
		}
		rows++
		record, known := l.known[item.Path]
		if !known || item.Err != nil || (item.Mode.IsDir() && record != l.dirRecord(item.Path)) || (!item.Mode.IsDir() && !l.unchanged(item, record)) {
			return false
		}
	}
	for _, name := range workdir.ControlNames {
		if l.sums[name] != l.known[name].Hash {
			return false
		}
	}
	return rows == len(l.known)
}

// unchanged reports whether a file is sure to have the content that was recorded for its path.
func (l *look) unchanged(item fsx.Item, record home.FileRecord) bool {
	return record.Stamp == item.Stamp && (item.Stamp.IsProof() || l.burst.Untouched(l.fileAt(item.Path)))
}
