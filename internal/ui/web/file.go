package web

import (
	"context"
	"errors"
	"path"
	"slices"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/plaintext"
	"github.com/colz-sync/colz/internal/data/media/about"
	"github.com/colz-sync/colz/internal/feature/library"
)

type fileView struct {
	row
	Crumbs   []link
	Entry    *colz.Entry
	Fields   []about.Field
	Here     bool
	Embedded string // the source for a picture or player
	// Readers open a book in the browser, one for each format that can be.
	Readers        []link
	Previous, Next string
	Documents      []*document
	Downloads      int
}

func (v *visit) filePage(s *site, entry *colz.Entry) error {
	ctx, it := v.r.Context(), fileItem(s.tree, entry)
	var previous, next string
	if inSequence(it) {
		items := list(s.tree, parent(entry.Path))
		previous, next = neighbours(items, slices.IndexFunc(items, func(other item) bool { return other.entry.Path == entry.Path }))
	}
	it.entry = entry // each format has a page, with its own size and hashes
	view, err := s.fileView(ctx, it, previous, next)
	if err != nil {
		return err
	}
	downloads, err := s.collection.Downloads(ctx)
	if err != nil {
		return err
	}
	view.Downloads = downloads[library.Download{Path: entry.Path}]
	return v.show("file", view.page(s))
}

func inSequence(it item) bool { return it.section == sectionPictures || it.section == sectionTracks }

// neighbours returns the paths of the pictures or tracks around one, or "".
func neighbours(items []item, at int) (previous, next string) {
	path := func(i int) string {
		if at < 0 || i < 0 || i >= len(items) || !inSequence(items[i]) || items[i].section != items[at].section {
			return ""
		}
		return items[i].entry.Path
	}
	return path(at - 1), path(at + 1)
}

func (view fileView) Pager() pager { return pager{Previous: view.Previous, Next: view.Next} }

func (view fileView) page(s *site) page {
	return page{Title: view.Title, Site: s, Tab: "files", Script: view.Previous+view.Next != "", Body: view}
}

func (s *site) fileView(ctx context.Context, it item, previous, next string) (fileView, error) {
	entry := it.entry
	view := fileView{row: s.row(it), Crumbs: s.crumbs(entry.Path), Entry: entry, Fields: about.Fields(entry.Metadata)}
	if previous != "" {
		view.Previous = s.Browse(previous)
	}
	if next != "" {
		view.Next = s.Browse(next)
	}
	if view.Kind != kindImage {
		view.Cover = s.picture(s.coverOf(it))
	}
	if file, err := s.collection.OpenFile(ctx, *entry); err == nil {
		_ = file.Close()
		view.Here, view.Embedded, view.Readers = true, s.embedded(entry.Path), s.readers(it)
	} else if !errors.Is(err, library.ErrNotHere) || s.Static {
		return view, err
	}
	texts := []string{s.subtitleOf(entry)}
	if kindOf(entry.Path) == kindText || path.Ext(entry.Path) == "" {
		texts = append(texts, entry.Path)
	}
	for _, name := range texts {
		d, err := s.document(ctx, s.tree, name)
		if err != nil {
			return view, err
		}
		if d != nil {
			view.Documents = append(view.Documents, d)
		}
	}
	return view, nil
}

func (s *site) subtitleOf(entry *colz.Entry) string {
	if entry.Metadata == nil {
		return ""
	}
	return companion(s.tree, *entry, entry.Metadata.SubtitleFile)
}

// readers offers an EPUB only on an agent, which takes it apart. Browsers show a PDF themselves.
func (s *site) readers(it item) (readers []link) {
	for _, format := range it.formats {
		reader := link{"Read", s.Page("read/" + plaintext.EscapePath(format.Path))}
		switch extension := extensionOf(format.Path); {
		case s.Veiled():
			continue
		case extension == ".pdf" && s.Static:
			reader.URL = s.File(format.Path)
		case extension != ".pdf" && (extension != ".epub" || s.Static):
			continue
		}
		if len(readers) > 0 {
			reader.Text = "Read the PDF"
		}
		readers = append(readers, reader)
	}
	return readers
}
