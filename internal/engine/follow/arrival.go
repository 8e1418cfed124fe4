package follow

import (
	"context"
	"errors"
	"iter"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/engine/catalog"
	"github.com/colz-sync/colz/internal/engine/pull"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/release"
)

// An arrival is the version that a sync brings. Its tree is not held, but for the part in scope.
type arrival struct {
	*release.Release
	scope *pull.Scope
	notes []home.Note
}

func (s *syncer) openLatest(ctx context.Context, access catalog.Access) (_ *arrival, err error) {
	a := new(arrival)
	findScope := func(head *release.Release, entries iter.Seq[colz.Entry]) (err error) {
		a.scope, err = s.scopeOf(ctx, s.selected(head, entries))
		return err
	}
	r := s.options.start.release(ctx, s.latest)
	if r == nil && s.latest.Store != nil {
		a.Release, err = s.catalog.Skim(ctx, access, s.latest, findScope)
		return a, err
	}
	if r == nil {
		if r, err = s.catalog.Open(ctx, access, s.latest); err != nil {
			return nil, err
		}
	}
	if a.Release, a.notes, err = s.takeEmbedded(ctx, r); err == nil {
		err = a.Visit(findScope)
	}
	if err != nil {
		return nil, errors.Join(err, r.Close())
	}
	return a, nil
}

func (s *syncer) scopeOf(ctx context.Context, entries iter.Seq[colz.Entry]) (*pull.Scope, error) {
	if s.narrow {
		return pull.Narrow(ctx, s.folder.Dir, entries, s.records(ctx))
	}
	known, err := s.folder.Inventory(ctx, s.home.DB)
	if err != nil {
		return nil, err
	}
	return pull.Whole(entries, known), nil
}

func (s *syncer) records(ctx context.Context) pull.Records {
	return func(visit func(string, home.FileRecord) error) error {
		return s.folder.EachRecord(ctx, s.home.DB, visit)
	}
}

// selected yields the control files, what the subscriber wants of the rest, and the nested collections that may hold more.
func (s *syncer) selected(head *release.Release, entries iter.Seq[colz.Entry]) iter.Seq[colz.Entry] {
	selection := s.folder.Selection()
	tree, _ := head.Find(colz.TreeName)
	tree.Modified = head.Tree.Generated
	return func(yield func(colz.Entry) bool) {
		treeDue := true
		for entry := range entries {
			if treeDue && entry.Path >= tree.Path {
				if treeDue = false; !yield(tree) {
					return
				}
			}
			wanted := colz.IsControl(entry.Path) || selection.Selects(entry.Path) || (entry.Type == colz.TypeCollection && selection.Enters(entry.Path))
			if wanted && entry.Path != tree.Path && !yield(entry) {
				return
			}
		}
		if treeDue {
			yield(tree)
		}
	}
}
