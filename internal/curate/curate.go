// Package curate changes what a curator's folder says about itself. The next
// publish releases the change, as it would an edit by hand.
package curate

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/folders"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/workdir"
	"github.com/colz-sync/colz/nostrx"
)

// A Folder is a collection that the home owns, locked for editing.
type Folder struct {
	Dir      string
	Manifest *colz.Manifest
	// Created says that the folder was no collection before.
	Created bool

	tree *colz.Tree
}

// Edit runs change on the collection in dir, and saves it unless change fails.
// A folder that is no collection yet becomes one.
func Edit(ctx context.Context, h *home.Home, dir string, change func(*Folder) error) (*Folder, error) {
	dir, err := folders.Resolve(dir)
	if err != nil {
		return nil, err
	}
	unlock, err := h.Lock(ctx, dir)
	if err != nil {
		return nil, err
	}
	defer unlock()
	f, err := open(ctx, h, dir)
	if err != nil {
		return nil, err
	}
	before := string(f.Manifest.Encode())
	if err := change(f); err != nil {
		return nil, err
	}
	after := f.Manifest.Encode()
	if _, err := colz.ParseManifest(after); err != nil {
		return nil, err
	}
	switch {
	case f.Created:
		err = workdir.Init(dir, f.Manifest)
	case before != string(after):
		err = workdir.Write(dir, colz.ManifestName, after)
	}
	if err == nil && f.tree != nil {
		f.tree.RootHash = f.tree.ComputeRootHash()
		err = workdir.Write(dir, colz.TreeName, f.tree.Encode())
	}
	return f, err
}

func open(ctx context.Context, h *home.Home, dir string) (*Folder, error) {
	if info, err := os.Stat(dir); err != nil || !info.IsDir() {
		return nil, fmt.Errorf("%s is not a folder", dir)
	}
	recorded, err := folders.At(ctx, h.DB, dir)
	if err != nil && !errors.Is(err, folders.ErrNotFound) {
		return nil, err
	}
	if recorded != nil && recorded.Kind == folders.Followed {
		return nil, fmt.Errorf("%s is a collection that you follow, and only its curator can change it; `colz fork` makes it your own", dir)
	}
	key, err := h.PublicKey()
	if err != nil {
		return nil, err
	}
	manifest, err := workdir.Manifest(dir)
	if errors.Is(err, workdir.ErrNotCollection) {
		if recorded != nil && recorded.Current != "" {
			return nil, fmt.Errorf("%s is published but has lost its %s; `colz verify --repair` brings it back, and `colz unpublish` lets you start anew", dir, colz.ManifestName)
		}
		files, err := workdir.Read(dir)
		if err != nil {
			return nil, err
		}
		return &Folder{Dir: dir, Manifest: workdir.NewManifest(dir, nostrx.Npub(key), time.Now()), Created: true}, files.CheckUnused(dir)
	}
	if err != nil {
		return nil, err
	}
	return &Folder{Dir: dir, Manifest: manifest}, workdir.CheckOwner(dir, manifest, nostrx.Npub(key))
}
