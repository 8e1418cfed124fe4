package media

import (
	"io"
	"path"
	"slices"
	"strings"

	"github.com/bep/imagemeta"

	"github.com/colz-sync/colz/internal/data/media/about"
)

// headSize is how much of a file tells its format.
const headSize = 512

// A family is what a format is for.
type family int

const (
	documents family = iota
	pictures
	sounds
	videos
	archives
)

// A format is a sort of file that colz recognises by its first bytes.
type format struct {
	name       string
	family     family
	extensions []string
	matches    func(head string) bool
	// needsName marks a format whose first bytes others share.
	needsName bool
	// facts, if set, runs only in a confined worker. It returns what it has found even if it fails.
	facts func(*io.SectionReader) (about.Facts, error)
}

// at matches any of the marks at an offset.
func at(offset int, marks ...string) func(string) bool {
	return func(head string) bool {
		return slices.ContainsFunc(marks, func(mark string) bool { return strings.HasPrefix(head[min(offset, len(head)):], mark) })
	}
}

func riff(form string) func(string) bool {
	return func(head string) bool { return strings.HasPrefix(head, "RIFF") && at(8, form)(head) }
}

var isZIP = at(0, "PK\x03\x04")

// formats has the more particular before the more general.
var formats = []format{
	{name: "PDF", extensions: []string{"pdf"}, matches: at(0, "%PDF-"), facts: pdfFacts},
	{name: "EPUB", extensions: []string{"epub"}, matches: at(30, "mimetypeapplication/epub+zip"), facts: epubFacts},
	{name: "EPUB", extensions: []string{"epub", "kepub"}, matches: isZIP, needsName: true, facts: epubFacts},
	{name: "DjVu", extensions: []string{"djvu"}, matches: at(0, "AT&TFORM")},
	{name: "Mobipocket", extensions: []string{"mobi", "azw", "azw3"}, matches: at(60, "BOOKMOBI")},
	{name: "office document", extensions: []string{"odt", "ods", "odp", "docx", "xlsx", "pptx"}, matches: isZIP, needsName: true},
	{name: "comic book", extensions: []string{"cbz"}, matches: isZIP, needsName: true},

	{name: "JPEG", family: pictures, extensions: []string{"jpg", "jpeg"}, matches: at(0, "\xff\xd8\xff"), facts: pictureFacts(imagemeta.JPEG)},
	{name: "PNG", family: pictures, extensions: []string{"png"}, matches: at(0, "\x89PNG"), facts: pictureFacts(imagemeta.PNG)},
	{name: "GIF", family: pictures, extensions: []string{"gif"}, matches: at(0, "GIF87a", "GIF89a"), facts: pictureFacts(imagemeta.GIF)},
	{name: "WebP", family: pictures, extensions: []string{"webp"}, matches: riff("WEBP"), facts: pictureFacts(imagemeta.WebP)},
	{name: "TIFF", family: pictures, extensions: []string{"tif", "tiff"}, matches: at(0, "II*\x00", "MM\x00*"), facts: pictureFacts(imagemeta.TIFF)},
	{name: "AVIF", family: pictures, extensions: []string{"avif"}, matches: at(4, "ftypavi"), facts: pictureFacts(imagemeta.AVIF)},
	{name: "HEIF", family: pictures, extensions: []string{"heic", "heif"}, matches: at(4, "ftyphei", "ftypmif1"), facts: pictureFacts(imagemeta.HEIF)},

	{name: "FLAC", family: sounds, extensions: []string{"flac"}, matches: at(0, "fLaC"), facts: tagged(flacFacts)},
	{name: "Ogg video", family: videos, extensions: []string{"ogv"}, matches: at(0, "OggS"), needsName: true, facts: oggFacts},
	{name: "Ogg", family: sounds, extensions: []string{"ogg", "oga", "opus"}, matches: at(0, "OggS"), facts: tagged(oggFacts)},
	{name: "WAV", family: sounds, extensions: []string{"wav"}, matches: riff("WAVE"), facts: wavFacts},
	{name: "MP3", family: sounds, extensions: []string{"mp3"}, matches: isMP3, facts: tagged(mp3Facts)},
	{name: "MP4 audio", family: sounds, extensions: []string{"m4a", "m4b"}, matches: at(4, "ftyp"), needsName: true, facts: tagged(mp4Facts)},

	{name: "MP4", family: videos, extensions: []string{"mp4", "m4v", "mov"}, matches: at(4, "ftyp"), facts: mp4Facts},
	{name: "QuickTime", family: videos, extensions: []string{"mov"}, matches: at(4, "moov", "mdat", "wide"), needsName: true, facts: mp4Facts},
	{name: "Matroska", family: videos, extensions: []string{"mkv", "webm"}, matches: at(0, "\x1a\x45\xdf\xa3"), facts: matroskaFacts},
	{name: "AVI", family: videos, extensions: []string{"avi"}, matches: riff("AVI "), facts: aviFacts},

	{name: "ZIP", family: archives, matches: isZIP},
	{name: "tar", family: archives, matches: at(257, "ustar")},
	{name: "gzip", family: archives, matches: at(0, "\x1f\x8b")},
	{name: "bzip2", family: archives, matches: at(0, "BZh")},
	{name: "xz", family: archives, matches: at(0, "\xfd7zXZ")},
	{name: "Zstandard", family: archives, matches: at(0, "\x28\xb5\x2f\xfd")},
}

var formatByExtension = func() map[string]*format {
	named := map[string]*format{}
	for i, f := range formats {
		for _, extension := range f.extensions {
			named[extension] = &formats[i]
		}
	}
	return named
}()

func extensionOf(name string) string { return strings.ToLower(strings.TrimPrefix(path.Ext(name), ".")) }

// identify returns the index in formats of a file's content, or -1.
func identify(name string, head []byte) int {
	start, extension := string(head[:min(len(head), headSize)]), extensionOf(name)
	return slices.IndexFunc(formats, func(f format) bool {
		return (!f.needsName || slices.Contains(f.extensions, extension)) && f.matches(start)
	})
}
