package follow

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"maps"
	"os"
	"reflect"
	"strings"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/dbx"
	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/data/workdir"
	"github.com/colz-sync/colz/internal/engine/catalog"
	"github.com/colz-sync/colz/internal/engine/pull"
	"github.com/colz-sync/colz/internal/home"
)

func (n *nesting) startAll(ctx context.Context, children []*home.Folder) error {
	if len(children) == 0 {
		return nil
	}
	defer n.home.Wake()
	count, err := n.line[len(n.line)-1].CountNested(ctx, n.home.DB)
	if err != nil {
		return err
	}
	for i, child := range children {
		path, _ := n.folder.PathOf(child.Dir)
		if count+i >= maxNested {
			n.note(home.Warning, path, fmt.Sprintf("not followed, nor are those after it: a subscription brings at most %d collections along; choose with --include or --exclude", maxNested))
			break
		}
		if err := n.start(ctx, child, path); err != nil {
			return err
		}
	}
	return nil
}

// start records a child, and hands it the files that the parent has written at its path.
func (n *nesting) start(ctx context.Context, child *home.Folder, path string) error {
	if err := errors.Join(pull.CheckName(path), checkPlace(child.Dir)); err != nil {
		n.note(home.Failed, path, err.Error())
		return nil
	}
	unlock, err := n.home.Lock(ctx, child.Dir)
	if err != nil {
		return err
	}
	defer unlock()
	if taken, err := n.taken(ctx, child, path); taken || err != nil {
		return err
	}
	kept, handed := maps.Clone(n.known), home.Inventory{}
	for name, record := range n.known {
		if inner, inside := strings.CutPrefix(name, path+"/"); inside {
			handed[inner] = record
			delete(kept, name)
		}
	}
	if kept[path].IsDir {
		delete(kept, path)
	}
	return n.transferFiles(ctx, kept, func(tx *sql.Tx) error {
		if err := child.Save(ctx, tx); err != nil {
			return err
		}
		return saveContents(ctx, tx, child, nil, handed)
	})
}

// taken reports whether the user has a subscription or collection of their own at a child's place.
func (n *nesting) taken(ctx context.Context, child *home.Folder, path string) (bool, error) {
	there, err := home.FolderAt(ctx, n.home.DB, child.Dir)
	if err != nil && !errors.Is(err, home.ErrUnknownFolder) {
		return false, err
	}
	if there != nil && there.Address.Coordinate() == child.Address.Coordinate() {
		return true, nil
	}
	_, written := n.known[path+"/"+colz.ManifestName]
	manifest, err := workdir.Manifest(child.Dir)
	taken := there != nil || (err == nil && !written && manifest.Collection.ID != child.Address.ID)
	if taken {
		n.note(home.Warning, path, "not followed: this folder holds another collection")
	}
	return taken, nil
}

// takeBack ends a child's subscription and makes its files the parent's. The
// parent's pull then keeps those that it lists and puts the others in the trash.
func (s *syncer) takeBack(ctx context.Context, childID int64) error {
	child, unlock, err := s.home.LockFolder(ctx, childID)
	if err != nil {
		return err
	}
	defer unlock()
	inner := &syncer{Engine: s.Engine, folder: child}
	if inner.known, err = child.Inventory(ctx, s.home.DB); err != nil {
		return err
	}
	if _, err := inner.arrangeNested(ctx, nil); err != nil {
		return err
	}
	path, _ := s.folder.PathOf(child.Dir)
	all := maps.Clone(s.known)
	for dir := range fsx.Parents(path + "/") {
		if _, known := all[dir]; !known {
			all[dir] = home.FileRecord{IsDir: true}
		}
	}
	for name, record := range inner.known {
		all[path+"/"+name] = record
	}
	defer s.dropCache(child)
	return s.transferFiles(ctx, all, func(tx *sql.Tx) error { return child.Forget(ctx, tx) })
}

// transferFiles changes the folder's inventory and, through otherSide, that of its nested
// collection, in one transaction.
func (s *syncer) transferFiles(ctx context.Context, next home.Inventory, otherSide func(*sql.Tx) error) error {
	err := dbx.Write(ctx, s.home.DB, func(tx *sql.Tx) error {
		return errors.Join(otherSide(tx), saveContents(ctx, tx, s.folder, s.known, next))
	})
	if err == nil {
		s.known = next
	}
	return err
}

func saveContents(ctx context.Context, tx *sql.Tx, folder *home.Folder, old, next home.Inventory) error {
	return errors.Join(folder.SaveInventory(ctx, tx, old, next),
		catalog.UpdateHints(ctx, tx, folder, catalog.FolderContents{Inventory: old}, catalog.FolderContents{Inventory: next}))
}

// passOn gives a child its parent's present choices.
func (s *syncer) passOn(ctx context.Context, child home.Folder, from home.FolderOptions) error {
	inherit := func(o home.FolderOptions) home.FolderOptions {
		o.Nest, o.Relays, o.Sites, o.Feed = from.Nest, from.Relays, from.Sites, from.Feed
		o.Include, o.Exclude, o.References = from.Include, from.Exclude, from.References
		if from.Nest.References == 0 {
			o.Mirror, o.Direct = from.Mirror, from.Direct
			o.InPlace = cmp.Or(from.InPlace, o.InPlace)
		}
		if len(from.Hints) > 0 {
			o.Hints = from.Hints
		}
		return o
	}
	if reflect.DeepEqual(inherit(child.Options), child.Options) {
		return nil
	}
	locked, unlock, err := s.home.LockFolder(ctx, child.ID)
	if err != nil {
		return err
	}
	defer unlock()
	locked.Options = inherit(locked.Options)
	return s.Engine.record(ctx, locked, nil)
}

// Detach stops following a folder, but goes on following its nested collections, each on its own.
func (e *Engine) Detach(ctx context.Context, folder *home.Folder) error {
	return e.end(ctx, folder, func(child *home.Folder) error {
		child, unlock, err := e.home.LockFolder(ctx, child.ID)
		if err != nil {
			return err
		}
		defer unlock()
		if child.Parent() != 0 {
			child.Options.Nest.Parent = 0
		}
		return child.Save(ctx, e.home.DB)
	})
}

// Unsubscribe stops following, nested collections included. The folder and its files stay.
func (e *Engine) Unsubscribe(ctx context.Context, folder *home.Folder) error {
	return e.end(ctx, folder, func(child *home.Folder) error { return e.Unsubscribe(ctx, child) })
}

func (e *Engine) end(ctx context.Context, folder *home.Folder, release func(child *home.Folder) error) error {
	unlock, err := e.home.Lock(ctx, folder.Dir)
	if err != nil {
		return err
	}
	defer unlock()
	defer e.home.Wake()
	children, err := folder.Children(ctx, e.home.DB)
	if err != nil {
		return err
	}
	for _, child := range children {
		if err := release(&child); err != nil {
			return err
		}
	}
	if err := e.rememberOwnFiles(ctx, folder); err != nil {
		return err
	}
	defer e.dropCache(folder)
	return dbx.Write(ctx, e.home.DB, func(tx *sql.Tx) error { return folder.Forget(ctx, tx) })
}

// dropCache ignores failures, since what cannot be removed does no harm.
func (e *Engine) dropCache(folder *home.Folder) {
	_ = os.Remove(e.catalog.CachePath(folder))
	_ = os.Remove(e.catalog.CachePath(folder) + ".next") // the first release kept an arriving version there
}
