package web

import (
	"net/url"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/plaintext"
	"github.com/colz-sync/colz/internal/engine/deliver"
)

// A view is one way to list items.
type view string

const (
	viewFolder view = "folder"
	viewBooks  view = "books"
	// OPDS lists a folder's subfolders and its files in feeds of their own.
	viewCatalogFolders view = "catalog"
	viewCatalogFiles   view = "files"
	viewCatalogBooks   view = "all"
	viewCatalogSearch  view = "search"
	viewPodcast        view = "podcast"
)

// A spot names one page of a view. The first page's is "".
type spot struct {
	view view
	// subject is a folder, or the words of a search.
	subject string
	page    string
}

var catalogStart = spot{view: viewCatalogFolders}

// A layout says where things are, from the collection's own page. It is all that tells an agent's
// pages from a static site's. It returns "" for what it does not have.
type layout interface {
	listing(at spot) string
	// page leads to what best shows a file or folder.
	page(path string) string
	content(path string) string
	thumbnail(path string) string
	// cut divides items into pages of about size, and names each.
	cut(items []item, size int) (starts []int, names []string)
}

// A sheet is one page of items.
type sheet struct {
	at             spot
	items          []item
	previous, next *spot
	number, count  int
}

func (s *site) sheets(first spot, items []item, size int) []sheet {
	starts, names := s.layout.cut(items, size)
	sheets := make([]sheet, len(starts))
	for i, end := range append(slices.Clone(starts[1:]), len(items)) {
		sheets[i] = sheet{at: spot{first.view, first.subject, names[i]}, items: items[starts[i]:end], number: i + 1, count: len(sheets)}
		if i > 0 {
			sheets[i].previous, sheets[i-1].next = &sheets[i-1].at, &sheets[i].at
		}
	}
	return sheets
}

// askedSheet returns the page that the visitor asked for, or the nearest.
func (v *visit) askedSheet(sheets []sheet) sheet {
	asked, _ := strconv.Atoi(v.r.URL.Query().Get("page"))
	return sheets[min(max(asked, 1), len(sheets))-1]
}

type agentLayout struct{}

func (agentLayout) page(path string) string      { return "browse/" + plaintext.EscapePath(path) }
func (agentLayout) content(path string) string   { return "files/" + plaintext.EscapePath(path) }
func (agentLayout) thumbnail(path string) string { return "thumbnails/" + plaintext.EscapePath(path) }

func (l agentLayout) listing(at spot) string {
	link, query := deliver.CatalogName, url.Values{}
	switch at.view {
	case viewFolder:
		link = l.page(at.subject)
	case viewBooks:
		link = "books"
	case viewPodcast:
		link = deliver.PodcastName
	case viewCatalogSearch:
		query.Set("q", at.subject)
	default:
		if at.view != viewCatalogFolders {
			query.Set("list", string(at.view))
		}
		if at.subject != "" {
			query.Set("folder", at.subject)
		}
	}
	return withParameter(link+querySuffix(query), "page", at.page)
}

func (agentLayout) cut(items []item, size int) (starts []int, names []string) {
	starts, names = []int{0}, []string{""}
	for start := size; start < len(items); start += size {
		starts, names = append(starts, start), append(names, strconv.Itoa(len(names)+1))
	}
	return starts, names
}

// A bareLayout is that of a static site with only a front page.
type bareLayout struct{ agentLayout }

func (bareLayout) listing(spot) string     { return "" }
func (bareLayout) page(string) string      { return "" }
func (bareLayout) content(string) string   { return "" }
func (bareLayout) thumbnail(string) string { return "" }

// within makes a layout's link one from the current page.
func (s *site) within(link string) string {
	if link == "" {
		return ""
	}
	return s.home + link
}

// anywhere makes a layout's link one for another program, which has no cookie.
func (s *site) anywhere(link string) string {
	if link == "" {
		return ""
	}
	return withParameter(s.absolute+link, tokenParameter, s.token)
}

// toPage is within for a link that keeps a mature collection's pictures shown.
func (s *site) toPage(link string) string {
	if link == "" {
		return ""
	}
	return s.Page(link)
}

func (s *site) Browse(path string) string { return s.toPage(s.layout.page(path)) }
func (s *site) File(path string) string   { return s.within(s.layout.content(path)) }

// Books leads to all books, if there are any.
func (s *site) Books() string {
	if !s.hasBooks {
		return ""
	}
	return s.toPage(s.layout.listing(spot{view: viewBooks}))
}

// Catalog and Podcast are for people to paste into an app, and are empty where they do not apply.
func (s *site) Catalog() string { return s.feedIf(s.hasBooks, catalogStart) }
func (s *site) Podcast() string { return s.feedIf(s.hasEpisodes, spot{view: viewPodcast}) }

func (s *site) feedIf(applies bool, at spot) string {
	if link := s.layout.listing(at); applies && link != "" {
		return s.Feed(link)
	}
	return ""
}

// Absolute makes a link from the current page one that people can copy.
func (s *site) Absolute(link string) string { return s.absolute + strings.TrimPrefix(link, s.home) }

// embedded links to a picture, sound or video for a page to show, if it may.
func (s *site) embedded(path string) string {
	switch {
	case s.Veiled() || path == "" || s.Static && safeExtension(path) == unknownExtension:
		return ""
	case s.Static:
		return s.File(path)
	}
	return withParameter(s.File(path), previewParameter, "1")
}

// A download is a link to a file. A static host does not know its name, so the link gives it.
type download struct{ URL, SaveAs string }

func (s *site) download(entry *colz.Entry) download {
	d := download{URL: s.File(entry.Path)}
	if s.Static {
		d.SaveAs = path.Base(entry.Path)
	}
	return d
}
