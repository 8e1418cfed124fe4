package derive

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/engine/catalog"
	"github.com/colz-sync/colz/internal/engine/publish"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/release"
)

// Revert releases an old version's files and descriptions as a new version.
// Members and permissions stay as they are, and so do nested collections, which
// have their own history.
func (s *History) Revert(ctx context.Context, version, message string) (*publish.Result, error) {
	if s.folder == nil || s.folder.Kind != home.Published {
		return nil, errors.New("only the curator can revert a collection; `colz pin` holds a subscription at an old version")
	}
	signed, err := s.chain.Find(ctx, version)
	if err != nil {
		return nil, err
	}
	return s.engine.publish.Amend(ctx, s.folder.ID, publish.Amendment{
		Message:   cmp.Or(message, "Reverted to version "+catalog.VersionName(signed)),
		IfChanged: true,
		Edit: func(e *publish.Editor) error {
			// Only here is the store safe from garbage collection.
			old, err := s.chain.Open(ctx, signed)
			if err != nil {
				return err
			}
			defer old.Close()
			restoreDescription(e.Manifest, old.Manifest)
			if err = restoreEntries(ctx, e, old); err != nil {
				if elsewhere, _ := s.elsewhere(ctx); elsewhere(signed) {
					return fmt.Errorf("%w; %s", err, onlyElsewhere)
				}
			}
			return err
		},
	})
}

func restoreDescription(manifest, old *colz.Manifest) {
	old = old.Clone()
	manifest.Collection.Title, manifest.Collection.Description = old.Collection.Title, old.Collection.Description
	manifest.Tags, manifest.Thumbnails, manifest.Metadata = old.Tags, old.Thumbnails, old.Metadata
}

func restoreEntries(ctx context.Context, e *publish.Editor, old *release.Release) error {
	nested := map[string]bool{}
	for _, entry := range slices.Concat(e.Current.Tree.Entries, old.Tree.Entries) {
		if entry.Type == colz.TypeCollection && entry.Address == "" {
			nested[entry.Path] = true
		}
	}
	stays := func(path string) bool {
		for parent := range fsx.Parents(path + "/") {
			if nested[parent] {
				return true
			}
		}
		return colz.IsControl(path)
	}
	for _, entry := range e.Current.Tree.Entries {
		if !stays(entry.Path) {
			e.Remove(entry.Path)
		}
	}
	e.Reuse(old)
	for _, entry := range old.Tree.Entries {
		if stays(entry.Path) {
			continue
		}
		if err := e.Restore(ctx, old, entry); err != nil {
			return fmt.Errorf("cannot bring back %s: %w", entry.Path, err)
		}
	}
	return nil
}
