package web

import (
	"cmp"
	"fmt"
	"iter"
	"path"
	"slices"
	"sort"
	"strings"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/data/media/about"
)

// A section is a kind of item that a page shows together. They stand in this order.
type section byte

const (
	sectionFolders section = iota
	sectionBooks
	sectionTracks
	sectionPictures
	sectionOthers
)

// An item is what a visitor sees as one thing: a file, a book in all its formats, or a subfolder.
type item struct {
	entry   *colz.Entry
	section section
	formats []*colz.Entry // of a book; the first is entry
	// folder is set for a subfolder, also where it is shown as the one book in it.
	folder string
	files  int
	size   int64
	order  string
}

// below returns all entries inside a folder, at any depth.
func below(tree *colz.Tree, folder string) []colz.Entry {
	prefix := strings.TrimPrefix(folder+"/", "/")
	start, _ := tree.Search(prefix)
	rest := tree.Entries[start:]
	return rest[:sort.Search(len(rest), func(i int) bool { return !strings.HasPrefix(rest[i].Path, prefix) })]
}

// parent is "" for the top folder.
func parent(name string) string { return name[:max(strings.LastIndexByte(name, '/'), 0)] }

// list returns a folder's items by section, and within one in natural order.
func list(tree *colz.Tree, folder string) []item {
	var items []item
	for it := range children(tree, folder) {
		it.order = orderOf(it)
		items = append(items, it)
	}
	slices.SortFunc(items, func(a, b item) int {
		return cmp.Or(cmp.Compare(a.section, b.section), strings.Compare(a.order, b.order), strings.Compare(a.entry.Path, b.entry.Path))
	})
	return items
}

// children is list without the sorting. A subfolder needs no entry of its own in the tree.
func children(tree *colz.Tree, folder string) iter.Seq[item] {
	return func(yield func(item) bool) {
		entries, prefix := below(tree, folder), len(strings.TrimPrefix(folder+"/", "/"))
		for len(entries) > 0 {
			entry, it, shown, passed := &entries[0], item{}, true, 1
			if name, _, deeper := strings.Cut(entry.Path[prefix:], "/"); deeper {
				entry = &colz.Entry{Type: colz.TypeDirectory, Path: entry.Path[:prefix+len(name)]}
				_, listed := tree.Find(entry.Path)
				shown, passed = !listed, len(below(tree, entry.Path))
			}
			if entry.Type == colz.TypeFile {
				it = fileItem(tree, entry)
				shown = it.entry == entry && !colz.IsControl(entry.Path)
			} else if shown {
				it = folderItem(tree, entry)
			}
			if entries = entries[passed:]; shown && !yield(it) {
				return
			}
		}
	}
}

// fileItem returns the item that a file belongs to.
func fileItem(tree *colz.Tree, entry *colz.Entry) item {
	it := item{entry: entry, section: sectionOthers, files: 1, size: entry.Size}
	if formats := formatsOf(tree, entry.Path); formats != nil {
		it = item{entry: formats[0], section: sectionBooks, formats: formats, files: len(formats)}
		for _, format := range formats {
			it.size += format.Size
		}
		return it
	}
	switch kind := kindOf(entry.Path); {
	case kind == kindAudio:
		it.section = sectionTracks
	case kind == kindVideo, kind == kindImage && !about.IsSidecar(entry.Path) && !strings.HasPrefix(entry.Path, "thumbnail-"):
		it.section = sectionPictures
	}
	return it
}

func folderItem(tree *colz.Tree, entry *colz.Entry) item {
	it := item{entry: entry, folder: entry.Path}
	inside := below(tree, entry.Path)
	for i := range inside {
		if inside[i].Type == colz.TypeFile {
			it.files, it.size = it.files+1, it.size+inside[i].Size
		}
	}
	if formats := onlyBook(tree, entry.Path, inside); formats != nil && entry.Metadata == nil {
		it.entry, it.section, it.formats = formats[0], sectionBooks, formats
	}
	return it
}

// onlyBook recognises a folder as Calibre keeps it: one book, with its cover or record.
func onlyBook(tree *colz.Tree, folder string, inside []colz.Entry) (formats []*colz.Entry) {
	sidecars := 0
	for i := range inside {
		switch name := inside[i].Path; {
		case parent(name) != folder:
			return nil
		case about.IsSidecar(name):
			sidecars++
		case formats == nil:
			if formats = formatsOf(tree, name); formats == nil {
				return nil
			}
		}
	}
	if sidecars == 0 || sidecars+len(formats) != len(inside) {
		return nil
	}
	return formats
}

func extensionOf(name string) string { return strings.ToLower(path.Ext(name)) }
func stemOf(name string) string      { return strings.TrimSuffix(name, path.Ext(name)) }

// Plain text is a format only beside another.
func mayBeFormat(name string) bool {
	return about.IsBook(name) || extensionOf(name) == ".txt" && !colz.IsControl(name)
}

var formatRanks = map[string]int{".epub": -2, ".pdf": -1, ".txt": 1}

// formatsOf returns the files of the book that a file belongs to, or nil. Those that a browser can show come first.
func formatsOf(tree *colz.Tree, name string) (formats []*colz.Entry) {
	if !mayBeFormat(name) {
		return nil
	}
	const maxNeighbours = 64 // that share the start of the name
	stem := stemOf(name)
	start, _ := tree.Search(stem + ".")
	isBook, found := false, false
	for i := start; i < min(len(tree.Entries), start+maxNeighbours) && strings.HasPrefix(tree.Entries[i].Path, stem); i++ {
		if entry := &tree.Entries[i]; entry.Type == colz.TypeFile && stemOf(entry.Path) == stem && mayBeFormat(entry.Path) {
			formats, isBook, found = append(formats, entry), isBook || about.IsBook(entry.Path), found || entry.Path == name
		}
	}
	if !isBook || !found {
		return nil
	}
	rank := func(entry *colz.Entry) int {
		return formatRanks[extensionOf(entry.Path)]
	}
	slices.SortStableFunc(formats, func(a, b *colz.Entry) int { return rank(a) - rank(b) })
	return formats
}

// books yields every book of the collection, in the order of their paths.
func books(tree *colz.Tree) iter.Seq[item] {
	return func(yield func(item) bool) {
		for i := range tree.Entries {
			if entry := &tree.Entries[i]; entry.Type == colz.TypeFile && about.IsBook(entry.Path) {
				if it := fileItem(tree, entry); it.entry == entry && it.formats != nil && !yield(it) {
					return
				}
			}
		}
	}
}

// orderOf keeps each album of a folder together, in the order of its tracks.
func orderOf(it item) string {
	name := path.Base(cmp.Or(it.folder, it.entry.Path))
	if it.section == sectionTracks {
		if facts := about.Of(it.entry.Metadata); facts.Track > 0 {
			name = fmt.Sprintf("%s\x00%d\x00%d\x00%s", facts.Album, max(facts.Disc, 1), facts.Track, name)
		}
	}
	return naturalOrder(name)
}

// naturalOrder returns a sort key that ignores case and puts "2" before "10".
func naturalOrder(name string) string {
	key := make([]byte, 0, len(name)+8)
	for rest := strings.ToLower(name); rest != ""; {
		after := strings.TrimLeft(rest, "0123456789")
		if len(after) == len(rest) {
			key, rest = append(key, rest[0]), rest[1:]
			continue
		}
		number := strings.TrimLeft(rest[:len(rest)-len(after)], "0")
		key, rest = append(append(key, '0', byte(len(number)&0xff)), number...), after
	}
	return string(key)
}

func totals(items []item) (files int, size int64) {
	for _, it := range items {
		files, size = files+it.files, size+it.size
	}
	return files, size
}

func isFolder(it item) bool { return it.entry.Type == colz.TypeDirectory }
func isFile(it item) bool   { return it.entry.Type == colz.TypeFile }

func those(items []item, keep func(item) bool) (kept []item) {
	for _, it := range items {
		if keep(it) {
			kept = append(kept, it)
		}
	}
	return kept
}
