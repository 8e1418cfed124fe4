package web

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"io/fs"
	"iter"
	"maps"
	"slices"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/engine/deliver"
)

// renderingVersion goes up when the same entries are to give other pages or feeds, unless a template has changed too.
const renderingVersion = "1"

// A partWalk goes through a whole site, and stamps each page with all that it is made from.
type partWalk struct {
	*staticSite
	ctx   context.Context
	yield func(deliver.SitePart, error) bool
	// frame stands for what all pages share.
	frame   []byte
	stopped bool
}

// Parts yields the pages below the front one, both feeds, and the files that any of them needs.
func (s *staticSite) Parts(ctx context.Context) iter.Seq2[deliver.SitePart, error] {
	return func(yield func(deliver.SitePart, error) bool) {
		w := &partWalk{staticSite: s, ctx: ctx, yield: yield}
		if err := w.start(); err != nil {
			yield(deliver.SitePart{}, err)
			return
		}
		w.folder("")
		if all := slices.Collect(books(s.tree)); len(all) > 0 {
			for _, shown := range w.pages(spot{view: viewBooks}, all, rowsPerPage) {
				w.page(listingName(shown.at), w.stampOf(shown), func(s *site) (string, page, error) { return "folder", s.booksPage(shown), nil })
			}
			w.catalogs(spot{view: viewCatalogBooks}, all)
		}
		for _, shown := range w.pages(spot{view: viewPodcast}, episodes(s.tree), episodesPerPage) {
			details := s.Manifest.Metadata
			w.part(listingName(shown.at), w.stampOf(shown).text(details.Copyright, details.License, details.Language, details.Category, s.Manifest.Collection.Description),
				func(s *site) ([]byte, error) { return s.podcast(shown).RSS(), nil })
		}
	}
}

// start makes the frame, and yields what the front page needs.
func (w *partWalk) start() error {
	inner, _ := w.inner()
	blank, err := page{Site: inner, Body: folderView{}, Script: true}.render("folder")
	if err != nil {
		return err
	}
	frame := stamp(blank).text(renderingVersion, w.absolute, w.Manifest.Collection.Created.String())
	names, _ := fs.Glob(templateFiles, "templates/*") // they are embedded
	for _, name := range names {
		source, _ := templateFiles.ReadFile(name)
		frame = append(frame, source...)
	}
	w.frame = []byte(frame.sum())

	front, layout := w.site, w.newLayout("")
	front.layout = layout
	if _, err := w.frontPage(w.ctx, &front); err != nil {
		return err
	}
	if len(layout.files) > 0 {
		needed := stamp(nil).text(slices.Sorted(maps.Keys(layout.files))...)
		w.stopped = !w.yield(deliver.SitePart{Stamp: needed.sum(), Files: func() ([]deliver.SiteFile, error) { return slices.Collect(maps.Values(layout.files)), nil }}, nil)
	}
	return nil
}

// inner is the site as seen from its folder of pages.
func (w *partWalk) inner() (*site, *staticLayout) {
	inner, layout := w.site, w.newLayout("")
	inner.home, inner.layout = "../", layout
	return &inner, layout
}

func (w *partWalk) pages(first spot, items []item, size int) []sheet {
	inner, _ := w.inner()
	return inner.sheets(first, items, size)
}

func (w *partWalk) part(name string, inputs stamp, render func(*site) ([]byte, error)) {
	if w.stopped {
		return
	}
	part := deliver.SitePart{Stamp: append(inputs.text(name), w.frame...).sum(), Files: func() ([]deliver.SiteFile, error) {
		inner, layout := w.inner()
		data, err := render(inner)
		return slices.AppendSeq([]deliver.SiteFile{{Name: name, Data: data, Size: int64(len(data))}}, maps.Values(layout.files)), err
	}}
	w.stopped = !w.yield(part, w.ctx.Err())
}

func (w *partWalk) page(name string, inputs stamp, build func(*site) (template string, p page, err error)) {
	w.part(name, inputs, func(s *site) ([]byte, error) {
		template, p, err := build(s)
		if err != nil {
			return nil, err
		}
		p.Root, p.Unveil, p.Stylesheet = s.home, s.within(s.thumbnail), s.within(s.layout.(*staticLayout).stylesheet())
		return p.render(template)
	})
}

func (w *partWalk) folder(name string) {
	items := list(w.tree, name)
	for _, shown := range w.pages(spot{view: viewFolder, subject: name}, items, rowsPerPage) {
		var files int
		var size int64
		entry, _ := w.tree.Find(name)
		inputs := w.stampOf(shown).entry(&entry)
		if shown.previous == nil {
			files, size = totals(items)
			inputs = w.withReadme(inputs.number(int64(files), size), name)
		}
		w.page(listingName(shown.at), inputs, func(s *site) (string, page, error) {
			p, err := s.folderPage(w.ctx, shown, files, size)
			return "folder", p, err
		})
	}
	sections, publications := those(items, isSection), those(items, isPublication)
	if len(sections) > 0 || name == "" {
		w.catalogs(spot{view: viewCatalogFolders, subject: name}, sections)
	}
	if len(publications) > 0 || len(sections) == 0 {
		w.catalogs(spot{view: viewCatalogFiles, subject: name}, publications)
	}
	for i, it := range items {
		switch {
		case w.stopped || it.entry.Type == colz.TypeCollection:
		case it.folder != "":
			w.folder(it.folder)
		case hasStaticPage(it):
			previous, next := neighbours(items, i)
			subtitle, _ := w.tree.Find(w.subtitleOf(it.entry))
			inputs := w.withItem(nil, it).text(previous, next).entry(&subtitle)
			if subtitle.Path != "" {
				inputs = w.withAllBelow(inputs, parent(subtitle.Path))
			}
			w.page(itemPageName(it), inputs, func(s *site) (string, page, error) {
				view, err := s.fileView(w.ctx, it, previous, next)
				return "file", view.page(s), err
			})
		}
	}
}

func (w *partWalk) catalogs(first spot, items []item) {
	for _, shown := range w.pages(first, items, entriesPerPage) {
		inputs := w.stampOf(shown)
		if first.view == viewCatalogFolders {
			inputs = inputs.text(fmt.Sprint(w.folderHas(first.subject, isPublication)))
			for _, it := range shown.items {
				inputs = inputs.text(string(w.catalogOf(it.folder).view))
			}
		}
		w.part(listingName(shown.at), inputs, func(s *site) ([]byte, error) { return s.catalog(shown).OPDS(), nil })
	}
}

func (w *partWalk) stampOf(shown sheet) (inputs stamp) {
	for _, beside := range []*spot{shown.previous, shown.next} {
		if inputs = inputs.text("beside"); beside != nil {
			inputs = inputs.text(beside.page)
		}
	}
	for _, it := range shown.items {
		inputs = w.withItem(inputs, it)
	}
	return inputs
}

func (w *partWalk) withItem(inputs stamp, it item) stamp {
	inputs = inputs.entry(it.entry).entry(w.coverOf(it)).number(int64(it.files), it.size, int64(it.section))
	for _, format := range it.formats {
		inputs = inputs.entry(format)
	}
	if it.entry.Type == colz.TypeCollection {
		inputs = inputs.text(w.newLayout("").page(it.entry.Path))
	}
	return inputs
}

// withReadme covers what a folder's README can link to.
func (w *partWalk) withReadme(inputs stamp, folder string) stamp {
	for _, name := range readmeNames {
		if _, found := findFile(w.tree, folder+"/"+name); found {
			return w.withAllBelow(inputs, folder)
		}
	}
	return inputs
}

func (w *partWalk) withAllBelow(inputs stamp, folder string) stamp {
	const digestEvery = 1 << 16
	for _, entry := range below(w.tree, folder) {
		if inputs = inputs.text(entry.Path, entry.Hashes.SHA256); len(inputs) > digestEvery {
			inputs = append(inputs[:0], inputs.sum()...)
		}
	}
	return inputs
}

// A stamp gathers what a part is made from.
type stamp []byte

func (s stamp) sum() string { return fmt.Sprintf("%.12x", sha256.Sum256(s)) }

func (s stamp) number(numbers ...int64) stamp {
	for _, number := range numbers {
		s = binary.AppendVarint(s, number)
	}
	return s
}

func (s stamp) text(texts ...string) stamp {
	for _, text := range texts {
		s = append(s.number(int64(len(text))), text...)
	}
	return s
}

// entry takes nil too.
func (s stamp) entry(e *colz.Entry) stamp {
	if e == nil {
		return s.text("")
	}
	s = s.text(e.Path, string(e.Type), e.Hashes.SHA256, e.Author).number(e.Added.Unix(), e.Modified.Unix())
	if m := e.Metadata; m != nil {
		s = s.text(m.Title, m.Description).number(int64(len(m.Tags))).text(m.Tags...)
		others := m.OtherFields()
		for _, key := range slices.Sorted(maps.Keys(others)) {
			s = s.text(key, string(others[key]))
		}
	}
	return s
}
