package media

import (
	"archive/zip"
	"context"
	"errors"
	"io"
	"time"

	pdfium "github.com/klippa-app/go-pdfium/errors"
	"github.com/ledongthuc/pdf"

	"github.com/colz-sync/colz/internal/data/media/about"
	"github.com/colz-sync/colz/internal/data/media/confine"
)

// maxCoverSize bounds a picture that is taken out of a file.
const maxCoverSize = 16 << 20

var readLimits = confine.Limits{CPU: 3 * time.Second, Memory: 256 << 20, Workers: 4}

var (
	factsJob = defineJob("facts", readLimits, func(content *io.SectionReader, format int) (about.Facts, error) {
		facts, err := formats[format].facts(content)
		return facts.Tidy(), err
	})
	recordJob = defineJob("record", readLimits, func(content *io.SectionReader, _ struct{}) (about.Facts, error) {
		data, err := readStart(content, maxPackageSize)
		if err != nil {
			return about.Facts{}, err
		}
		record, err := parsePackage(data)
		return record.Tidy(), err
	})
	coverJob = defineJob("cover", readLimits, func(content *io.SectionReader, format int) ([]byte, error) {
		if formats[format].family == sounds {
			return albumArt(content), nil
		}
		book, err := OpenEPUB(content)
		if err != nil || book.Cover == "" {
			return nil, err
		}
		return book.Read(book.Cover)
	})
)

// defineJob is confine.Define, with plain words for the libraries' commonest errors.
func defineJob[In, Out any](name string, limits confine.Limits, run func(*io.SectionReader, In) (Out, error)) *confine.Job[In, Out] {
	return confine.Define(name, limits, func(content *io.SectionReader, in In) (Out, error) {
		out, err := run(content, in)
		switch {
		case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
			err = errors.New("it is cut short")
		case errors.Is(err, zip.ErrFormat), errors.Is(err, pdfium.ErrFormat):
			err = errors.New("it is damaged or cut short")
		case errors.Is(err, pdf.ErrInvalidPassword), errors.Is(err, pdfium.ErrPassword):
			err = errors.New("it needs a password")
		}
		return out, err
	})
}

func init() { confine.Serve() }

var errNotAsNamed = errors.New("its content is not what its name says")

// readFacts returns what a file says of itself, which may be something even if it fails.
func readFacts(ctx context.Context, name string, content *io.SectionReader) (about.Facts, error) {
	head, err := readStart(content, headSize)
	if err != nil {
		return about.Facts{}, err
	}
	switch format := identify(name, head); {
	case format < 0:
		return about.Facts{}, errNotAsNamed
	case formats[format].facts == nil:
		return about.Facts{}, nil
	default:
		return factsJob.Run(ctx, content, format)
	}
}

// ErrNoCover means that a file holds no picture of itself.
var ErrNoCover = errors.New("the file holds no cover")

// Cover returns an EPUB's cover, or the album art in an audio file. The bytes are the file's own,
// and need not be a picture.
func Cover(ctx context.Context, name string, content *io.SectionReader) ([]byte, error) {
	head, err := readStart(content, headSize)
	if err != nil {
		return nil, err
	}
	format := identify(name, head)
	if format < 0 || formats[format].family != sounds && formats[format].name != "EPUB" {
		return nil, ErrNoCover
	}
	picture, err := coverJob.Run(ctx, content, format)
	if err == nil && len(picture) == 0 {
		err = ErrNoCover
	}
	return picture, err
}

// bytesAt returns up to size bytes from an offset, padded with zeros, so that fixed fields can be sliced from it.
func bytesAt(content *io.SectionReader, offset int64, size int) []byte {
	data := make([]byte, size)
	_, _ = content.ReadAt(data, offset) // the parent of a confined worker reports a failure
	return data
}
