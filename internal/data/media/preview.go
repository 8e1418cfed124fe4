package media

import (
	"cmp"
	"context"
	"fmt"
	"image"
	"io"
	"net/http"
	"slices"
	"strings"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/plaintext"
	"github.com/colz-sync/colz/internal/data/media/about"
)

const (
	maxTextSize  = 2 << 20  // read of a text; a longer one is previewed but not compared
	maxImageSize = 32 << 20 // of a picture's file
	maxImageSide = 512      // of Preview.Image, in pixels
)

// PreviewKind is the sort of preview that a file has.
type PreviewKind string

// The kinds. They follow from the content, never from the name.
const (
	TextPreview   PreviewKind = "text"
	ImagePreview  PreviewKind = "image"
	BinaryPreview PreviewKind = "binary"
)

// Candidate is a file that someone proposes.
type Candidate struct {
	Path     string
	Content  *io.SectionReader
	Hashes   colz.Hashes       // recomputed from Content, not as claimed
	Replaces *io.SectionReader // the file now at Path, or nil
}

// Preview is what is shown about a Candidate.
type Preview struct {
	Kind      PreviewKind `json:"kind"`
	MediaType string      `json:"media_type"`
	Note      string      `json:"note,omitempty"` // what is amiss, such as why a diff or picture is missing

	Text      string `json:"text,omitempty"` // the start, in UTF-8; of a book, its opening
	Encoding  string `json:"encoding,omitempty"`
	Diff      string `json:"diff,omitempty"`      // unified, against Candidate.Replaces
	Truncated bool   `json:"truncated,omitempty"` // Diff, or without one Text or Members, is cut short

	Image  image.Image `json:"-"`               // scaled down; also a cover or a first page
	Width  int         `json:"width,omitempty"` // of the original
	Height int         `json:"height,omitempty"`

	// Format names what the content is, such as "EPUB", if colz knows it.
	Format  string      `json:"format,omitempty"`
	Facts   about.Facts `json:"facts,omitzero"`
	Members []Member    `json:"members,omitempty"` // of an archive
	// Unfinished says that Finish has more to show.
	Unfinished bool `json:"-"`

	Duplicates []Duplicate `json:"duplicates,omitempty"`
}

// Inspect works out what a reviewer is shown about a file that is offered to the collection with
// tree, which may be nil. Its time and memory do not grow with the file. It fails only if a file
// cannot be read: odd content is described in the preview. The preview's text is a stranger's, so
// pass it through package plaintext before showing it.
func Inspect(ctx context.Context, offer Candidate, tree *colz.Tree) (Preview, error) {
	head, err := readStart(offer.Content, maxTextSize)
	if err != nil {
		return Preview{}, fmt.Errorf("read offered file: %w", err)
	}
	r := Preview{Kind: BinaryPreview, Duplicates: duplicates(tree, offer)}
	r.MediaType, _, _ = strings.Cut(http.DetectContentType(head), ";")
	whole := offer.Content.Size() <= maxTextSize
	text, encoding, isText := decodeText(head, whole)
	index := identify(offer.Path, head)
	if index >= 0 && (!isText || formats[index].name == "PDF") {
		if r.describe(ctx, offer, index); ctx.Err() != nil {
			return Preview{}, ctx.Err()
		}
	}
	if isText && r.Format == "" {
		r.Kind, r.Encoding = TextPreview, encoding
		r.Text, r.Truncated = clip(withLineFeeds(text))
		if err = r.compare(offer, text); encoding == guessedEncoding && r.Note == "" {
			r.Note = "The text is not UTF-8, and is shown as Windows-1252."
		}
	} else if strings.HasPrefix(r.MediaType, "image/") {
		err = r.decodeImage(offer.Content)
	}
	if err != nil {
		return Preview{}, err
	}
	if extension := extensionOf(offer.Path); isMisnamed(extension, index) {
		r.Note = strings.TrimSpace(fmt.Sprintf("Its name ends in .%s, but its content is %s. %s", extension, cmp.Or(r.Format, r.MediaType), r.Note))
	}
	return r, nil
}

// isMisnamed reports whether an extension promises another sort of file than the format that identify found.
// One sort of picture under the name of another is common, and harmless.
func isMisnamed(extension string, index int) bool {
	named := formatByExtension[extension]
	return named != nil && (index < 0 || formats[index].family != named.family)
}

func (r *Preview) decodeImage(content *io.SectionReader) error {
	if content.Size() > maxImageSize {
		r.Note = "The picture is over " + plaintext.Bytes(maxImageSize) + ", too large to preview."
		return nil
	}
	data, err := readStart(content, maxImageSize)
	if err != nil {
		return fmt.Errorf("read offered picture: %w", err)
	}
	picture, err := decodeImage(data)
	if err != nil {
		r.Note = "The picture cannot be shown: " + err.Error()
		return nil
	}
	r.Kind, r.Image, r.Width, r.Height = ImagePreview, picture, picture.Bounds().Dx(), picture.Bounds().Dy()
	if max(r.Width, r.Height) > maxImageSide {
		r.Image = FitImage(picture, maxImageSide, maxImageSide)
	}
	return nil
}

// readStart returns up to limit bytes from the start, and leaves the reader's position alone.
func readStart(content *io.SectionReader, limit int64) ([]byte, error) {
	data := make([]byte, min(content.Size(), limit))
	_, err := io.ReadFull(io.NewSectionReader(content, 0, content.Size()), data)
	return data, err
}

// Caption says in a line what a preview is of. It is empty for text that speaks for itself.
func (p *Preview) Caption() string {
	switch p.Kind {
	case ImagePreview:
		return cmp.Or(p.Note, fmt.Sprintf("%s, %d×%d", p.MediaType, p.Width, p.Height))
	case TextPreview:
		return p.Note
	}
	return cmp.Or(p.Note, p.Format, p.MediaType)
}

// Details words what the file says of itself. A picture's size is in the caption.
func (p *Preview) Details() []about.Field {
	facts := p.Facts
	if p.Kind == ImagePreview {
		facts.Width, facts.Height = 0, 0
	}
	fields := about.Fields(about.Merge(nil, "", facts))
	fields = slices.Insert(fields, 0, about.Field{Label: "title", Value: facts.Title})
	fields = append(fields, about.Field{Label: "tags", Value: strings.Join(facts.Tags, ", ")})
	return slices.DeleteFunc(fields, func(field about.Field) bool { return field.Value == "" })
}

// Contents is the text to show: that of the file, or an archive's members, one a line.
func (p *Preview) Contents() string {
	var lines strings.Builder
	for _, member := range p.Members {
		fmt.Fprintf(&lines, "%8s  %s\n", plaintext.Bytes(member.Size), plaintext.Line(member.Name))
	}
	return p.Text + lines.String()
}
