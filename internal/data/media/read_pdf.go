package media

import (
	"bytes"
	"io"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/ledongthuc/pdf"

	"github.com/colz-sync/colz/internal/data/media/about"
)

// fileAsTitle matches what word processors and printers put in place of a title. It may be a path on the author's machine.
var fileAsTitle = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`(?i)^Microsoft \w+ - |^([a-z]:\\|\\\\|/|file:)|\.(docx?|odt|rtf|pdf|dvi|ps|tex|indd|qx[dp]|pptx?|xlsx?|tiff?|jpe?g|txt)$`)
})

func pdfFacts(content *io.SectionReader) (f about.Facts, err error) {
	// The library refuses a version after 1.7, and anything after the last end mark.
	const tailSize, endMark = 4096, "%%EOF"
	size := content.Size()
	tail := max(size-tailSize, 0)
	if end := bytes.LastIndex(bytesAt(content, tail, tailSize), []byte(endMark)); end >= 0 {
		size = tail + int64(end+len(endMark))
	}
	document, err := pdf.NewReader(olderPDF{content}, size)
	if err != nil {
		return f, err
	}
	info := document.Trailer().Key("Info")
	text := func(key string) string {
		if value := strings.TrimSpace(strings.TrimPrefix(info.Key(key).Text(), "\ufeff")); !isPlaceholder(value) {
			return value
		}
		return ""
	}
	if title := text("Title"); !fileAsTitle().MatchString(title) {
		f.Title = title
	}
	f.Authors = slices.DeleteFunc(strings.Split(strings.ReplaceAll(text("Author"), " & ", ";"), ";"), isPlaceholder)
	f.Tags = strings.FieldsFunc(text("Keywords"), func(char rune) bool { return char == ',' || char == ';' })
	f.Description, f.Pages = text("Subject"), document.NumPage()
	return f, nil
}

// olderPDF reads as a file of version 1.7, whose structure later ones keep.
type olderPDF struct{ io.ReaderAt }

func (p olderPDF) ReadAt(data []byte, offset int64) (int, error) {
	n, err := p.ReaderAt.ReadAt(data, offset)
	if offset == 0 {
		copy(data[:n], "%PDF-1.7\n")
	}
	return n, err
}
