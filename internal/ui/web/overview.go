package web

import (
	"context"
	"slices"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/feature/find"
	"github.com/colz-sync/colz/internal/feature/library"
)

const (
	overviewRows = 12
	maxComments  = 50
)

type shelf struct {
	Heading string
	Sites   []*site
}

func (v *visit) index() error {
	sites, err := v.sites()
	if err != nil {
		return err
	}
	shelves := []shelf{library.Published: {Heading: "Published here"}, library.Hosted: {Heading: "Hosted for others"}, library.Followed: {Heading: "Followed"}}
	for _, s := range sites {
		shelves[s.Relation].Sites = append(shelves[s.Relation].Sites, s)
	}
	slices.Reverse(shelves)
	shelves = slices.DeleteFunc(shelves, func(s shelf) bool { return len(s.Sites) == 0 })
	return v.show("index", page{Title: "Collections", Body: shelves})
}

type overviewView struct {
	Files            int
	Size             int64
	Shelf, Groups    groups
	More             int // children of the root that Groups leaves out
	Readme           *document
	News             []newsView
	Versions         []versionView // newest first
	Downloads        int
	Reactions        find.Reactions
	About            []fact
	Contact, Support []fact
}

func (v *visit) overview(s *site) error {
	view, err := s.overview(v.r.Context(), overviewRows)
	if err != nil {
		return err
	}
	if view.Reactions, err = v.Library.StoredReactions(v.r.Context(), s.Address, s.Manifest); err != nil {
		return err
	}
	view.Reactions.Comments = view.Reactions.Comments[:min(len(view.Reactions.Comments), maxComments)]
	downloads, err := s.collection.Downloads(v.r.Context())
	if err != nil {
		return err
	}
	for _, count := range downloads {
		view.Downloads += count
	}
	return v.show("overview", page{Site: s, Tab: "overview", Script: view.Groups.Playable(), Body: view})
}

// overview gathers what stays the same until the next release.
func (s *site) overview(ctx context.Context, rows int) (overviewView, error) {
	view := overviewView{About: details(s.Manifest), Contact: contact(s.Manifest.Metadata), Support: support(s.Manifest.Metadata)}
	items := list(s.tree, "")
	view.Files, view.Size = totals(items)
	if view.Shelf = s.shelf(); view.Shelf != nil {
		items = those(items, func(it item) bool { return it.section != sectionBooks })
	}
	items = slices.DeleteFunc(items, func(it item) bool {
		return slices.ContainsFunc(s.Manifest.Thumbnails, func(t colz.Thumbnail) bool { return t.Path == it.entry.Path })
	})
	for rows < min(len(items), rowsPerPage) && items[rows].section == sectionTracks { // an album is not cut short
		rows++
	}
	view.Groups, view.More = s.groups(items[:min(len(items), rows)]), max(len(items)-rows, 0)
	versions, err := s.collection.Versions(ctx)
	if err != nil {
		return view, err
	}
	view.Versions = s.versionViews(versions[:min(len(versions), overviewRows)], nil)
	if view.News, err = s.news(ctx); err != nil {
		return view, err
	}
	view.Readme, err = s.readme(ctx, s.tree, "")
	return view, err
}

// shelf returns the first books, wherever they lie, if they have covers or authors to show.
func (s *site) shelf() groups {
	var first []item
	for it := range books(s.tree) {
		if first = append(first, it); len(first) == overviewRows {
			break
		}
	}
	if shelf := s.groups(first); len(shelf) > 0 && shelf[0].Form == "books" {
		return shelf
	}
	return nil
}
