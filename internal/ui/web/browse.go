package web

import (
	"cmp"
	"context"
	"errors"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/plaintext"
	"github.com/colz-sync/colz/internal/feature/library"
	"github.com/colz-sync/colz/nostrx"
)

const rowsPerPage = 100

type link struct{ Text, URL string }

type pager struct {
	Page, Pages    int
	Previous, Next string
}

// paginate returns the part of all that the visitor asked for, or the nearest.
func paginate[T any](v *visit, all []T, address string) ([]T, pager) {
	asked, _ := strconv.Atoi(v.r.URL.Query().Get("page"))
	p := pager{Pages: max(1, (len(all)+rowsPerPage-1)/rowsPerPage)}
	p.Page = min(max(asked, 1), p.Pages)
	if p.Page > 1 {
		p.Previous = withParameter(address, "page", strconv.Itoa(p.Page-1))
	}
	if p.Page < p.Pages {
		p.Next = withParameter(address, "page", strconv.Itoa(p.Page+1))
	}
	return all[(p.Page-1)*rowsPerPage : min(p.Page*rowsPerPage, len(all))], p
}

// crumbs lead from the root to name, which itself is no link.
func (s *site) crumbs(name string) []link {
	crumbs := []link{{"Files", s.Browse("")}}
	var walked string
	for part := range strings.FieldsFuncSeq(name, func(r rune) bool { return r == '/' }) {
		walked = path.Join(walked, part)
		crumbs = append(crumbs, link{part, s.toPage(s.layout.listing(spot{view: viewFolder, subject: walked}))})
	}
	crumbs[len(crumbs)-1].URL = ""
	return crumbs
}

func (v *visit) browse(s *site) error {
	ctx, name := v.r.Context(), strings.TrimSuffix(v.r.PathValue("path"), "/")
	entry, listed := s.tree.Find(name)
	switch entry.Type {
	case colz.TypeFile:
		return v.filePage(s, &entry)
	case colz.TypeCollection:
		return v.nestedPage(s, entry)
	}
	items := list(s.tree, name)
	if len(items) == 0 && !listed && name != "" {
		return library.ErrNotFound
	}
	files, size := totals(items)
	p, err := s.folderPage(ctx, v.askedSheet(s.sheets(spot{view: viewFolder, subject: name}, items, rowsPerPage)), files, size)
	if err != nil {
		return err
	}
	return v.show("folder", p)
}

func (s *site) pager(page sheet) (p pager) {
	if page.previous != nil {
		p.Previous = s.toPage(s.layout.listing(*page.previous))
	}
	if page.next != nil {
		p.Next = s.toPage(s.layout.listing(*page.next))
	}
	if !s.Static { // where one more page would change all
		p.Page, p.Pages = page.number, page.count
	}
	return p
}

// folderPage takes the sums of the whole folder.
func (s *site) folderPage(ctx context.Context, shown sheet, files int, size int64) (_ page, err error) {
	name := shown.at.subject
	folder := folderView{Crumbs: s.crumbs(name), Files: files, Size: size, Groups: s.groups(shown.items), Pager: s.pager(shown)}
	if entry, _ := s.tree.Find(name); entry.Metadata != nil {
		folder.Title, folder.Description = entry.Metadata.Title, entry.Metadata.Description
	}
	if !s.Static && files > 0 {
		folder.Zip = s.home + "zip/" + plaintext.EscapePath(name)
	}
	if name != "" && shown.previous == nil {
		folder.Readme, err = s.readme(ctx, s.tree, name)
	}
	return page{Title: cmp.Or(name, "Files"), Site: s, Tab: "files", Script: folder.Groups.Playable(), Body: folder}, err
}

func (v *visit) books(s *site) error {
	return v.show("folder", s.booksPage(v.askedSheet(s.sheets(spot{view: viewBooks}, slices.Collect(books(s.tree)), rowsPerPage))))
}

func (s *site) booksPage(shown sheet) page {
	return page{Title: "Books", Site: s, Tab: "books", Body: folderView{Groups: s.groups(shown.items), Pager: s.pager(shown)}}
}

type folderView struct {
	Crumbs             []link
	Title, Description string
	Files              int
	Size               int64
	Zip                string
	Groups             groups
	Pager              pager
	Readme             *document
}

type nestedView struct {
	row
	Crumbs  []link
	Address string
}

// nestedPage leads to the collection's own page if the visitor may see one here.
func (v *visit) nestedPage(s *site, entry colz.Entry) error {
	address := nestedAddress(s.Address, entry)
	nested, err := v.open(address)
	if errors.Is(err, library.ErrNotFound) {
		view := nestedView{row: s.row(item{entry: &entry}), Crumbs: s.crumbs(entry.Path), Address: address.String()}
		return v.show("nested", page{Title: view.Title, Site: s, Tab: "files", Body: view})
	}
	if err == nil {
		v.keepPrivate()
		v.redirect(v.site(nested).home)
	}
	return err
}

func nestedAddress(around nostrx.Address, entry colz.Entry) nostrx.Address {
	if address, err := nostrx.ParseAddress(entry.Address); err == nil {
		return address
	}
	return nostrx.Address{Author: around.Author, ID: entry.CollectionID, Relays: around.Relays}
}
