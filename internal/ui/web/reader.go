package web

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"html/template"
	"io"
	"mime"
	"net/http"
	"path"
	"slices"
	"strconv"
	"time"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/plaintext"
	"github.com/colz-sync/colz/internal/data/media"
	"github.com/colz-sync/colz/internal/feature/library"
)

const (
	chapterParameter = "chapter"
	pictureParameter = "picture"
)

var errUnreadableBook = errors.New("not a readable EPUB")

type readerView struct {
	Book     link
	Language string
	Heading  string
	HTML     template.HTML
	Contents []link
	Pager    pager
}

func (v *visit) read(s *site) error {
	entry, found := findFile(s.tree, v.r.PathValue("path"))
	extension := extensionOf(entry.Path)
	if !found || extension != ".pdf" && extension != ".epub" {
		return library.ErrNotFound
	}
	file, err := s.open(v.r.Context(), entry)
	if err != nil {
		return err
	}
	defer file.Close()
	if extension == ".pdf" {
		v.showPDF(entry, file.section())
		return nil
	}
	done, err := takeTurn(v.r.Context())
	if err != nil {
		return err
	}
	defer done()
	respond, err := v.readEPUB(s, entry, file)
	if done(); err != nil {
		return err
	}
	return respond()
}

// showPDF leaves the file to the browser's viewer. The type and the sandbox keep it from being anything else.
func (v *visit) showPDF(entry colz.Entry, content io.ReadSeeker) {
	header := v.w.Header()
	header.Set("Content-Type", "application/pdf")
	header.Set("Content-Disposition", mime.FormatMediaType("inline", map[string]string{"filename": path.Base(entry.Path)}))
	header.Set("ETag", strconv.Quote(cmp.Or(entry.Hashes.SHA256, entry.Hashes.SHA1)))
	http.ServeContent(&watchedResponse{ResponseWriter: v.w}, v.r, "", time.Time{}, content)
}

// readEPUB does the work, and leaves the answer for later, since a slow visitor must not keep a turn.
func (v *visit) readEPUB(s *site, entry colz.Entry, file *openFile) (respond func() error, err error) {
	book, err := media.OpenEPUB(file.section())
	if err != nil || len(book.Spine) == 0 {
		return nil, cmp.Or(file.failure, errUnreadableBook)
	}
	query := v.r.URL.Query()
	if member := query.Get(pictureParameter); member != "" {
		data, err := book.Read(member)
		if err != nil || kindOf(member) != kindImage {
			return nil, cmp.Or(file.failure, library.ErrNotFound)
		}
		return func() error {
			v.attach(bytes.NewReader(data), path.Base(member), servedType(member), cmp.Or(entry.Hashes.SHA256, entry.Hashes.SHA1))
			return nil
		}, nil
	}
	asked, _ := strconv.Atoi(query.Get(chapterParameter))
	c := &chapter{book: book, number: min(max(asked, 1), len(book.Spine)), bookLink: s.Page("read/" + plaintext.EscapePath(entry.Path)), veiled: s.Veiled()}
	source, err := book.Read(book.Spine[c.number-1])
	if err != nil {
		return nil, cmp.Or(file.failure, errUnreadableBook)
	}
	view := c.view(source)
	view.Book = link{s.row(fileItem(s.tree, &entry)).Title, s.Browse(entry.Path)}
	return func() error { return v.show("reader", page{Title: view.Book.Text, Site: s, Script: true, Body: view}) }, nil
}

// A chapter is one member of an EPUB's spine.
type chapter struct {
	book     *media.EPUB
	number   int // from 1
	bookLink string
	veiled   bool
	numbers  map[string]int
}

func (c *chapter) link(number int) string {
	if number < 1 || number > len(c.book.Spine) {
		return ""
	}
	return withParameter(c.bookLink, chapterParameter, strconv.Itoa(number))
}

func (c *chapter) view(source []byte) readerView {
	const maxContents = 1000
	spine, titles := c.book.Spine, c.book.Titles()
	c.numbers = map[string]int{}
	for i, member := range slices.Backward(spine) {
		c.numbers[member] = i + 1
	}
	view := readerView{
		Language: c.book.Facts.Language, Heading: titles[spine[c.number-1]], HTML: c.rewrite(source),
		Pager: pager{Page: c.number, Pages: len(spine), Previous: c.link(c.number - 1), Next: c.link(c.number + 1)},
	}
	for i, member := range spine[:min(len(spine), maxContents)] {
		if title := titles[member]; title != "" || len(titles) == 0 {
			view.Contents = append(view.Contents, link{cmp.Or(title, fmt.Sprint("Part ", i+1)), c.link(i + 1)})
		}
	}
	return view
}
