package web

import (
	"bytes"
	"context"
	"crypto/sha256"
	"fmt"
	"hash/crc32"
	"io"
	"slices"
	"strings"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/data/media"
	"github.com/colz-sync/colz/internal/engine/catalog"
	"github.com/colz-sync/colz/internal/engine/deliver"
)

// safeExtensions are those that no web server runs or reads as settings, and that no browser opens as a page.
var safeExtensions = strings.Fields(`.jpg .jpeg .png .gif .webp .avif .bmp .mp3 .m4a .m4b .aac .flac .ogg .oga .opus .wav
	.mp4 .m4v .mov .mkv .webm .ogv .avi .pdf .epub .mobi .azw3 .djvu .cbz .zip .txt`)

const unknownExtension = ".bin"

func safeExtension(name string) string {
	if extension := extensionOf(name); slices.Contains(safeExtensions, extension) {
		return extension
	}
	return unknownExtension
}

// A staticLayout names everything by a hash, never by what a submitter chose. It notes each file
// that it links to, so what is uploaded is exactly what the pages need.
type staticLayout struct {
	site *staticSite
	// prefix leads to the collection's place.
	prefix string
	// reach, if set, limits the files and folders that can be linked to.
	reach func(path string) bool
	files map[string]deliver.SiteFile
}

func (s *staticSite) newLayout(prefix string) *staticLayout {
	return &staticLayout{site: s, prefix: prefix, files: map[string]deliver.SiteFile{}}
}

func hashedName(extension string, key ...string) string {
	return fmt.Sprintf("%s/%.16x%s", deliver.SiteFolder, sha256.Sum256([]byte(strings.Join(key, "\x00"))), extension)
}

func listingName(at spot) string {
	switch {
	case at == catalogStart:
		return deliver.CatalogName
	case at == spot{view: viewPodcast}:
		return deliver.PodcastName
	case at.view == viewPodcast:
		return hashedName(".rss", string(at.view), at.page)
	case at.view == viewFolder || at.view == viewBooks:
		return hashedName(".html", string(at.view), at.subject, at.page)
	}
	return hashedName(".xml", string(at.view), at.subject, at.page)
}

func hasStaticPage(it item) bool { return it.section == sectionBooks || inSequence(it) }

func itemPageName(it item) string { return hashedName(".html", "item", it.entry.Path) }

func (l *staticLayout) listing(at spot) string { return l.prefix + listingName(at) }

func (l *staticLayout) find(path string) (colz.Entry, bool) {
	if l.reach != nil && !l.reach(path) {
		return colz.Entry{}, false
	}
	entry, found := l.site.tree.Find(path)
	if !found && (path == "" || len(below(l.site.tree, path)) > 0) {
		return colz.Entry{Type: colz.TypeDirectory, Path: path}, true
	}
	return entry, found
}

func (l *staticLayout) page(path string) string {
	switch entry, _ := l.find(path); entry.Type {
	case colz.TypeDirectory:
		return l.listing(spot{view: viewFolder, subject: path})
	case colz.TypeCollection:
		if address := nestedAddress(l.site.Address, entry); l.site.sharesHost(address) {
			return l.prefix + "../../" + catalog.SitePlace(address)
		}
	case colz.TypeFile:
		if it := fileItem(l.site.tree, &entry); hasStaticPage(it) {
			return l.prefix + itemPageName(it)
		}
	}
	return l.content(path)
}

func (l *staticLayout) content(path string) string {
	entry, _ := l.find(path)
	if entry.Type != colz.TypeFile {
		return ""
	}
	return l.need(deliver.SiteFile{Name: deliver.SiteFolder + "/" + entry.Hashes.SHA256 + safeExtension(path), Size: entry.Size,
		Open: func(ctx context.Context) (deliver.SiteContent, error) {
			file, err := l.site.open(ctx, entry) // what a release opens holds only memory
			return deliver.SiteContent{SectionReader: file.section(), SHA256: entry.Hashes.SHA256}, err
		}})
}

func (l *staticLayout) thumbnail(path string) string {
	const typicalSize = 30_000
	entry, _ := l.find(path)
	if entry.Type != colz.TypeFile {
		return ""
	}
	return l.need(deliver.SiteFile{Name: fmt.Sprintf("%s/%s-%d.jpg", deliver.SiteFolder, entry.Hashes.SHA256, media.ThumbnailSide), Size: typicalSize,
		Open: func(ctx context.Context) (deliver.SiteContent, error) {
			data, err := l.site.makeThumbnail(ctx, entry)
			return contentOf(data), err
		}})
}

var stylesheetName = hashedName(".css", stylesheet)

func (l *staticLayout) stylesheet() string {
	return l.need(deliver.SiteFile{Name: stylesheetName, Size: int64(len(stylesheet)),
		Open: func(context.Context) (deliver.SiteContent, error) { return contentOf([]byte(stylesheet)), nil }})
}

func contentOf(data []byte) deliver.SiteContent {
	return deliver.SiteContent{SectionReader: io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data))), SHA256: fmt.Sprintf("%x", sha256.Sum256(data))}
}

func (l *staticLayout) need(file deliver.SiteFile) string {
	l.files[file.Name] = file
	return l.prefix + file.Name
}

// cut starts pages at items that their names pick, so that one more item changes one page and not all after it.
func (l *staticLayout) cut(items []item, size int) (starts []int, names []string) {
	starts, names = []int{0}, []string{""}
	for i := 0; i < len(items) && len(items) > size; i++ {
		name, length := items[i].entry.Path, i-starts[len(starts)-1]
		if length >= size/4 && crc32.ChecksumIEEE([]byte(name))%uint32(size*3/4) == 0 || length == 3*size {
			starts, names = append(starts, i), append(names, name)
		}
	}
	return starts, names
}

// within limits a document's links to its own folder, which is all that its page's stamp covers.
func (l *staticLayout) within(folder string) layout {
	limited := *l
	limited.reach = func(path string) bool { return folder == "" || path == folder || strings.HasPrefix(path, folder+"/") }
	return &limited
}
