package derive

import (
	"context"
	"fmt"
	"os"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/work"
	"github.com/colz-sync/colz/internal/data/chunk"
	"github.com/colz-sync/colz/internal/data/workdir"
	"github.com/colz-sync/colz/internal/engine/catalog"
	"github.com/colz-sync/colz/internal/engine/follow"
	"github.com/colz-sync/colz/internal/engine/pull"
	"github.com/colz-sync/colz/internal/home"
)

// Checkout writes a version into dir, which no subscription then looks after.
// It fetches only what no folder of this home has. What is in dir already and
// differs is kept as a conflict copy.
func (s *History) Checkout(ctx context.Context, version, dir string, report work.Progress) (*follow.Unpacked, error) {
	dir, err := s.checkTarget(ctx, dir)
	if err != nil {
		return nil, err
	}
	r, err := s.open(ctx, version)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	unlock, err := s.engine.home.Lock(ctx, dir)
	if err != nil {
		return nil, err
	}
	defer unlock()
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, fmt.Errorf("cannot make the folder: %w", err)
	}
	pulled, err := pull.Run(ctx, pull.Job{
		Dir: dir, Entries: r.Entries(workdir.Selection{}), Content: pull.ContentOf(r), Copy: true, Progress: report,
		LocalSources: func(ctx context.Context, wanted []chunk.Sum) []pull.LocalSource {
			return s.engine.catalog.LocalSources(ctx, 0, wanted)
		},
	})
	if err != nil {
		return nil, err
	}
	pulled.Notes = append([]home.Note{}, pulled.Notes...)
	if elsewhere, err := s.elsewhere(ctx); err == nil && elsewhere(r.Signed) && home.LeftOut(pulled.Notes) > 0 {
		pulled.Notes = append(pulled.Notes, home.Note{Kind: home.Warning, Path: ".", Detail: onlyElsewhere})
	}
	for _, entry := range r.Tree.Entries {
		if entry.Type == colz.TypeCollection {
			pulled.Notes = append(pulled.Notes, home.Note{Kind: home.Warning, Path: entry.Path, Detail: "a collection with versions of its own, so it is left out"})
		}
	}
	return &follow.Unpacked{Dir: dir, Title: r.Manifest.Collection.Title, Version: catalog.VersionName(r.Signed), Result: *pulled}, nil
}

// checkTarget keeps a checkout from being published by accident, undone by a sync, or written over the home.
func (s *History) checkTarget(ctx context.Context, dir string) (string, error) {
	dir, err := home.ResolveDir(dir)
	if err != nil {
		return "", err
	}
	all, err := home.AllFolders(ctx, s.engine.home.DB)
	if err != nil {
		return "", err
	}
	if folder := around(all, dir); folder != nil && (folder.Kind == home.Published || folder.Dir == dir) {
		return "", errInside(dir, folder)
	}
	if around([]home.Folder{{Dir: dir}}, s.engine.home.Dir) != nil {
		return "", fmt.Errorf("%s holds colz's own home; check out into a folder of its own", dir)
	}
	return dir, nil
}

func errInside(dir string, folder *home.Folder) error {
	way := "`colz pin` takes that folder to an old version"
	if folder.Kind == home.Published {
		way = "`colz revert` releases an old version again"
	}
	return fmt.Errorf("%s is part of %s, a %s folder; check out to a place outside it (%s)", dir, folder.Dir, folder.Kind, way)
}
