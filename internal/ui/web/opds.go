package web

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/feed"
	"github.com/colz-sync/colz/internal/base/plaintext"
	"github.com/colz-sync/colz/internal/data/media"
	"github.com/colz-sync/colz/internal/data/media/about"
	"github.com/colz-sync/colz/internal/engine/deliver"
	"github.com/colz-sync/colz/internal/feature/find"
	"github.com/colz-sync/colz/internal/feature/library"
)

const (
	entriesPerPage = 50
	maxCatalogHits = 500
	openSearchName = "opensearch.xml"
)

// bookTypes are those by which reading apps pick the formats that they can open.
var bookTypes = map[string]string{
	".kepub": "application/kepub+zip", ".mobi": "application/x-mobipocket-ebook", ".azw": "application/vnd.amazon.ebook",
	".azw3": "application/x-mobi8-ebook", ".fb2": "application/x-fictionbook+xml", ".djvu": "image/vnd.djvu", ".rtf": "application/rtf",
	".cbz": "application/vnd.comicbook+zip", ".cbr": "application/vnd.comicbook-rar", ".odt": "application/vnd.oasis.opendocument.text",
	".docx": "application/vnd.openxmlformats-officedocument.wordprocessingml.document",
}

func (v *visit) catalog(s *site) error {
	s.survey()
	query := v.r.URL.Query()
	at := spot{view: cmp.Or(view(query.Get("list")), viewCatalogFolders), subject: query.Get("folder")}
	var items []item
	switch {
	case query.Has("q"):
		at = spot{view: viewCatalogSearch, subject: clip(strings.TrimSpace(query.Get("q")), maxLineRunes)}
		hits, err := v.Library.FindHits(v.r.Context(), find.Query{Words: at.subject, Coordinates: []string{s.Address.Coordinate()}, Limit: maxCatalogHits})
		if err != nil {
			return err
		}
		items = those(s.hitItems(hits), isPublication)
	case at == spot{view: viewCatalogBooks}:
		items = slices.Collect(books(s.tree))
	case at.subject != "" && len(below(s.tree, at.subject)) == 0:
		return library.ErrNotFound
	case at.view == viewCatalogFiles:
		items = those(list(s.tree, at.subject), isPublication)
	case at.view == viewCatalogFolders:
		items = those(list(s.tree, at.subject), isSection)
	default:
		return library.ErrNotFound
	}
	v.serveBytes(s.catalog(v.askedSheet(s.sheets(at, items, entriesPerPage))).OPDS(), at.catalogType()+";charset=utf-8")
	return nil
}

func (v *visit) openSearch(s *site) error {
	link := s.anywhere(deliver.CatalogName + "?q={searchTerms}")
	v.serveBytes(feed.OpenSearch(s.Title(), link), feed.OpenSearchType+"; charset=utf-8")
	return nil
}

func isSection(it item) bool     { return isFolder(it) && it.files > 0 }
func isPublication(it item) bool { return isFile(it) && !about.IsSidecar(it.entry.Path) }

func (s *site) folderHas(folder string, wanted func(item) bool) bool {
	for it := range children(s.tree, folder) {
		if wanted(it) {
			return true
		}
	}
	return false
}

// catalogOf is where a folder's entry leads: straight to its files, if it has no subfolders.
func (s *site) catalogOf(folder string) spot {
	if folder == "" || s.folderHas(folder, isSection) {
		return spot{view: viewCatalogFolders, subject: folder}
	}
	return spot{view: viewCatalogFiles, subject: folder}
}

func (at spot) catalogType() string {
	if at.view == viewCatalogFolders {
		return feed.NavigationType
	}
	return feed.AcquisitionType
}

// urn names a thing of the collection alike on every host.
func (s *site) urn(what, name string) string {
	return fmt.Sprintf("urn:colz:%s:%.16x", what, sha256.Sum256([]byte(s.Address.Coordinate()+"\x00"+name)))
}

func (s *site) catalog(shown sheet) *feed.Catalog {
	at := shown.at
	c := &feed.Catalog{ID: s.urn(string(at.view), at.subject), Title: s.Title(), Author: s.Title(), Updated: s.Manifest.Collection.Created}
	if at.subject != "" {
		c.Title = line(path.Base(at.subject))
	}
	link := func(rel string, to *spot) {
		if to != nil {
			c.Links = append(c.Links, feed.Link{Rel: rel, URL: s.anywhere(s.layout.listing(*to)), Type: to.catalogType()})
		}
	}
	link("self", &at)
	link("start", &catalogStart)
	link("previous", shown.previous)
	link("next", shown.next)
	if at.subject != "" && at.view != viewCatalogSearch {
		link("up", &spot{view: viewCatalogFolders, subject: parent(at.subject)})
	}
	if !s.Static {
		c.Links = append(c.Links, feed.Link{Rel: "search", URL: s.anywhere(openSearchName), Type: feed.OpenSearchType})
		c.Updated = s.Manifest.Collection.Updated
	}
	if at.view == viewCatalogFolders {
		c.Sections = s.sections(shown)
	}
	// A static feed is dated by its entries, so that it changes only with them.
	for _, it := range shown.items {
		if updated := updatedOf(it.entry); updated.After(c.Updated) {
			c.Updated = updated
		}
		if at.view != viewCatalogFolders {
			c.Publications = append(c.Publications, s.publication(it))
		}
	}
	return c
}

func updatedOf(entry *colz.Entry) time.Time {
	if entry.Modified.After(entry.Added) {
		return entry.Modified
	}
	return entry.Added
}

func (s *site) sections(shown sheet) (sections []feed.Section) {
	add := func(to spot, title, summary string) {
		sections = append(sections, feed.Section{
			ID: s.urn(string(to.view), to.subject), Title: line(title), Summary: summary, URL: s.anywhere(s.layout.listing(to)), Type: to.catalogType()})
	}
	if folder := shown.at.subject; shown.previous == nil {
		if folder == "" && s.hasBooks {
			add(spot{view: viewCatalogBooks}, "All books", "Every book, whatever its folder")
		}
		if s.folderHas(folder, isPublication) {
			add(spot{view: viewCatalogFiles, subject: folder}, "In this folder", "What is in none of the subfolders")
		}
	}
	for _, it := range shown.items {
		facts := about.Of(it.entry.Metadata)
		add(s.catalogOf(it.folder), cmp.Or(facts.Title, path.Base(it.folder)), cmp.Or(block(facts.Description), plaintext.Count(it.files, "file")))
	}
	return sections
}

func (s *site) publication(it item) feed.Publication {
	entry, facts, formats := it.entry, about.Of(it.entry.Metadata).Tidy(), it.formats
	name := stemOf(entry.Path) + "." // a book stays the same when it gains a format
	title := path.Base(stemOf(entry.Path))
	if formats == nil {
		name, title, formats = entry.Path, path.Base(entry.Path), []*colz.Entry{entry}
	}
	if facts.Authors == nil && facts.By() != "" {
		facts.Authors = []string{facts.By()}
	}
	issued, _, _ := strings.Cut(facts.Date, "T")
	p := feed.Publication{
		ID: s.urn("file", name), Title: line(cmp.Or(facts.Title, title)), Summary: facts.Description, Updated: updatedOf(entry),
		Authors: facts.Authors, Categories: facts.Tags, Issued: issued, Language: facts.Language, Publisher: facts.Publisher, ISBN: facts.ISBN,
	}
	if !s.Static || hasStaticPage(it) {
		p.Page = s.anywhere(s.layout.page(entry.Path))
	}
	for _, format := range formats {
		p.Files = append(p.Files, s.enclosure(format))
	}
	p.Cover, p.Thumbnail = s.artwork(it)
	return p
}

func (s *site) enclosure(entry *colz.Entry) feed.Enclosure {
	return feed.Enclosure{URL: s.anywhere(s.layout.content(entry.Path)), Type: cmp.Or(media.TypeOf(entry.Path), bookTypes[extensionOf(entry.Path)]), Length: entry.Size}
}

// artwork is in the formats that both feeds allow. An app cannot ask first, so a mature collection has none.
func (s *site) artwork(it item) (large, small feed.Enclosure) {
	cover := s.coverOf(it)
	if cover == nil || s.Mature() || !canShrink(cover.Path) {
		return large, small
	}
	small = feed.Enclosure{URL: s.anywhere(s.layout.thumbnail(cover.Path)), Type: "image/jpeg"}
	if large = s.enclosure(cover); large.Type != "image/jpeg" && large.Type != "image/png" {
		return small, small
	}
	if !s.Static {
		large.URL = withParameter(large.URL, previewParameter, "1")
	}
	return large, small
}
