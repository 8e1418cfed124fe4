package web

import (
	"maps"
	"slices"
	"strings"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/data/media/about"
	"github.com/colz-sync/colz/internal/feature/find"
)

type searchView struct {
	Rows []row
	More bool
}

func (v *visit) searchAll() error {
	sites, err := v.sites()
	if err != nil {
		return err
	}
	return v.search(page{}, sites)
}

func (v *visit) searchOne(s *site) error { return v.search(page{Site: s}, []*site{s}) }

func (v *visit) search(p page, sites []*site) error {
	p.Title, p.Query = "Search", clip(strings.TrimSpace(v.r.URL.Query().Get("q")), maxLineRunes)
	byCoordinate := map[string]*site{}
	for _, s := range sites {
		byCoordinate[s.Address.Coordinate()] = s
	}
	var view searchView
	if p.Query != "" && len(sites) > 0 { // a query that names no collection would search the hidden ones
		hits, err := v.Library.FindHits(v.r.Context(),
			find.Query{Words: p.Query, Coordinates: slices.Sorted(maps.Keys(byCoordinate)), Limit: rowsPerPage + 1})
		if err != nil {
			return err
		}
		view.More = len(hits) > rowsPerPage
		hits = hits[:min(len(hits), rowsPerPage)]
		for _, hit := range hits {
			s := byCoordinate[hit.Coordinate]
			if s == nil || s.belongsToBook(hit, hits) {
				continue
			}
			// The formats of a book are one result.
			if r := s.hitRow(hit, p.Site == nil); !slices.ContainsFunc(view.Rows, func(other row) bool { return other.Link == r.Link }) {
				view.Rows = append(view.Rows, r)
			}
		}
	}
	p.Body = view
	return v.show("search", p)
}

// belongsToBook reports whether a hit is only the cover, record or folder of a book that was found too.
func (s *site) belongsToBook(hit find.Hit, hits []find.Hit) bool {
	folder := parent(hit.Path)
	if hit.Kind == find.CollectionHit {
		return false
	} else if s.tree != nil && onlyBook(s.tree, hit.Path, below(s.tree, hit.Path)) != nil {
		folder = hit.Path
	} else if !about.IsSidecar(hit.Path) {
		return false
	}
	return slices.ContainsFunc(hits, func(book find.Hit) bool {
		return book.Coordinate == hit.Coordinate && parent(book.Path) == folder && about.IsBook(book.Path)
	})
}

func (s *site) hitRow(hit find.Hit, nameCollection bool) row {
	if hit.Kind == find.CollectionHit {
		return row{Kind: kindCollection, Title: s.Title(), Description: hit.Summary, Link: s.Page(""), Cover: s.Tile().Picture, Amount: "Collection"}
	}
	it := s.hitItem(hit)
	r := s.row(it)
	if r.Place = it.entry.Path; isFolder(it) {
		r.Amount = ""
	}
	if s.tree != nil || isFile(it) {
		r.Cover = s.picture(s.coverOf(it))
	}
	if nameCollection {
		r.Place = s.Title() + " › " + hit.Path
		if s.Mature() {
			r.Place = "Mature · " + r.Place
		}
	}
	return r
}

// hitItem makes do with the hit where the tree is not loaded, as in a search of all collections.
func (s *site) hitItem(hit find.Hit) item {
	if entry, found := findFile(s.tree, hit.Path); found {
		return fileItem(s.tree, &entry)
	}
	entry := colz.Entry{Type: colz.TypeFile, Path: hit.Path, Size: hit.Size, Metadata: &colz.Metadata{Title: hit.Title, Description: hit.Summary}}
	if hit.Kind != find.FileHit {
		entry.Type = colz.TypeDirectory
	}
	return item{entry: &entry}
}

func (s *site) hitItems(hits []find.Hit) (items []item) {
	for _, hit := range hits {
		if it := s.hitItem(hit); !slices.ContainsFunc(items, func(other item) bool { return other.entry.Path == it.entry.Path }) {
			items = append(items, it)
		}
	}
	return items
}
