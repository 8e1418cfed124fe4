package media

import (
	"bytes"
	"context"
	"errors"
	"image"
	"io"
	"strings"
)

const (
	// openingSize is how much text is gathered from a book's first openingParts pages or chapters.
	openingSize  = 3000
	openingParts = 8
)

var openingJob = defineJob("opening", readLimits, func(content *io.SectionReader, _ struct{}) (string, error) {
	book, err := OpenEPUB(content)
	if err != nil {
		return "", err
	}
	return opening(len(book.Spine), func(i int) (string, error) {
		chapter, err := book.Read(book.Spine[i])
		if body := bytes.Index(chapter, []byte("<body")); body >= 0 {
			chapter = chapter[body:]
		}
		text, _, _ := decodeText(chapter, true)
		if text = HTMLText(text); i < len(book.Spine)-1 && isContents(chapter, text) {
			return "", err
		}
		return text, err
	})
})

// isContents reports whether a chapter is little but links, as a table of contents is.
func isContents(chapter []byte, text string) bool {
	const minLinks, maxBytesPerLink = 5, 100
	links := bytes.Count(chapter, []byte("href="))
	return links >= minLinks && len(text) < links*maxBytesPerLink
}

// opening joins the first parts of a book, which often starts with pages that say little.
func opening(parts int, read func(i int) (string, error)) (text string, err error) {
	for i := 0; i < min(parts, openingParts) && len(text) < openingSize && err == nil; i++ {
		var part string
		part, err = read(i)
		text = strings.TrimSpace(text + "\n\n" + strings.TrimSpace(part))
	}
	return strings.ToValidUTF8(text[:min(len(text), openingSize)], ""), err
}

// describe adds what a file of a known format says of itself, and shows what can be had quickly.
func (r *Preview) describe(ctx context.Context, offer Candidate, index int) {
	f, content := formats[index], offer.Content
	var failures [3]error
	if r.Format = f.name; f.facts != nil {
		r.Facts, failures[0] = factsJob.Run(ctx, content, index)
	}
	if r.Facts.EmbeddedCover {
		var cover []byte
		if cover, failures[1] = coverJob.Run(ctx, content, index); failures[1] == nil {
			r.Image, failures[1] = smallPicture(cover)
		}
	}
	switch {
	case f.name == "PDF":
		r.Unfinished, failures[0] = true, nil // the renderer reads more kinds of PDF, and has the last word
	case f.name == "EPUB":
		r.Text, failures[2] = openingJob.Run(ctx, content, struct{}{})
	case f.family == archives || f.name == "comic book":
		var listing listing
		listing, failures[2] = listingJob.Run(ctx, content, f.name)
		r.Members, r.Truncated = listing.Members, listing.More
	}
	for _, err := range failures {
		if err != nil && r.Note == "" {
			r.Note = "It cannot be read whole: " + err.Error()
		}
	}
}

func smallPicture(data []byte) (image.Image, error) {
	picture, err := decodeImage(data)
	if err != nil {
		return nil, errors.New("its cover: " + err.Error())
	}
	return FitImage(picture, maxImageSide, maxImageSide), nil
}

// Finish returns an unfinished preview of content with its slow part, a PDF's first page and text.
// The renderer starts sooner if it may keep its compiled code in cacheDir. It fails only if ctx ends.
func (r Preview) Finish(ctx context.Context, content *io.SectionReader, cacheDir string) (Preview, error) {
	first, err := pageJob.Run(ctx, content, cacheDir)
	if ctx.Err() != nil {
		return r, ctx.Err()
	}
	if r.Unfinished, r.Text = false, first.Text; first.Picture != nil {
		r.Image, r.Facts.Pages = first.Picture, first.Pages
	}
	if err != nil {
		r.Note = "It cannot be shown: " + err.Error()
	}
	return r, nil
}
