package media

import (
	"archive/zip"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math"
	"net/url"
	"path"
	"strings"

	"github.com/colz-sync/colz/internal/base/plaintext"
	"github.com/colz-sync/colz/internal/data/media/about"
)

const (
	maxDirectorySize = 4 << 20 // of a ZIP file, which is enough for 40,000 members
	maxMemberSize    = 16 << 20
)

// An EPUB is an opened book. Its time and memory are bounded, whatever the file holds, and all in it is a stranger's.
type EPUB struct {
	Facts about.Facts
	// Cover is the name of a member, or empty.
	Cover string
	// Spine has the names of the members that are read, in order.
	Spine []string

	members map[string]*zip.File
	types   map[string]string
}

// OpenEPUB reads a book's package document.
func OpenEPUB(content *io.SectionReader) (*EPUB, error) {
	archive, err := openZIP(content)
	if err != nil {
		return nil, err
	}
	book := &EPUB{members: map[string]*zip.File{}, types: map[string]string{}}
	for _, member := range archive.File {
		book.members[member.Name] = member
	}
	name, err := book.packageName()
	if err != nil {
		return nil, err
	}
	data, err := book.read(name, maxPackageSize)
	if err != nil {
		return nil, err
	}
	document, err := parsePackage(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	byID := map[string]string{}
	for _, item := range document.items {
		member := book.resolve(name, item.href)
		if member == "" {
			continue
		}
		byID[item.id], book.types[member] = member, item.mediaType
		if strings.HasPrefix(item.mediaType, "image/") && (item.isCover || book.Cover == "" && item.id == document.coverID) {
			book.Cover = member
		}
	}
	for _, id := range document.spine {
		if member := byID[id]; member != "" {
			book.Spine = append(book.Spine, member)
		}
	}
	book.Facts = document.Tidy()
	book.Facts.EmbeddedCover = book.Cover != ""
	return book, nil
}

func (b *EPUB) packageName() (name string, err error) {
	data, err := b.read("META-INF/container.xml", maxPackageSize)
	if err != nil {
		return "", err
	}
	err = eachElement(data, func(element xml.StartElement, _ string) {
		if element.Name.Local == "rootfile" && name == "" {
			name = attribute(element, "full-path")
		}
	})
	return name, err
}

// resolve returns the member that a link in another one leads to, or "".
func (b *EPUB) resolve(from, href string) string {
	unescaped, _ := url.PathUnescape(href)
	for _, spelling := range []string{unescaped, href} {
		if name := path.Join(path.Dir(from), spelling); b.members[name] != nil {
			return name
		}
	}
	return ""
}

// Type returns the media type that the book claims for a member.
func (b *EPUB) Type(member string) string { return b.types[member] }

// Read returns a member, unless it is over 16 MiB.
func (b *EPUB) Read(member string) ([]byte, error) { return b.read(member, maxMemberSize) }

func (b *EPUB) read(name string, limit int64) ([]byte, error) {
	member := b.members[name]
	if member == nil {
		return nil, fmt.Errorf("the book has no %q", name)
	}
	// Package zip yields no more than the stated size.
	if max(member.UncompressedSize64, member.CompressedSize64) > uint64(limit) {
		return nil, fmt.Errorf("%q is over %s", name, plaintext.Bytes(limit))
	}
	reader, err := member.Open()
	if err != nil {
		return nil, err
	}
	defer reader.Close()
	return io.ReadAll(reader)
}

func epubFacts(content *io.SectionReader) (about.Facts, error) {
	book, err := OpenEPUB(content)
	if err != nil {
		return about.Facts{}, err
	}
	return book.Facts, nil
}

// openZIP bounds the memory that the list of members takes.
func openZIP(content *io.SectionReader) (*zip.Reader, error) {
	rationed := &rationedReader{content, maxDirectorySize}
	archive, err := zip.NewReader(rationed, content.Size())
	if rationed.left = math.MaxInt64; errors.Is(err, zip.ErrInsecurePath) {
		err = nil // no name is used as a path
	}
	return archive, err
}

type rationedReader struct {
	content io.ReaderAt
	left    int64
}

func (r *rationedReader) ReadAt(p []byte, offset int64) (int, error) {
	if r.left != math.MaxInt64 {
		if r.left -= int64(len(p)); r.left < 0 {
			return 0, errors.New("it has too many members")
		}
	}
	return r.content.ReadAt(p, offset)
}
