package media

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"io"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/net/html/charset"
	"golang.org/x/text/language"

	"github.com/colz-sync/colz/internal/base/plaintext"
	"github.com/colz-sync/colz/internal/data/media/about"
)

const (
	maxPackageSize = 4 << 20
	maxXMLDepth    = 64
)

// A packageDocument is the OPF file of an EPUB, or Calibre's record of a book.
type packageDocument struct {
	about.Facts
	items   []packageItem
	spine   []string
	coverID string

	creators []creator
	// roles has what EPUB 3 says of creators, by their ids.
	roles map[string]string
}

type packageItem struct {
	id, href, mediaType string
	isCover             bool
}

type creator struct{ id, name, role string }

func parsePackage(data []byte) (packageDocument, error) {
	d := packageDocument{roles: map[string]string{}}
	if err := eachElement(data, d.take); err != nil {
		return packageDocument{}, err
	}
	for _, c := range d.creators {
		if role := cmp.Or(c.role, d.roles["#"+c.id], "aut"); role == "aut" && !isPlaceholder(c.name) {
			d.Authors = append(d.Authors, c.name)
		}
	}
	if d.Series == "" {
		d.SeriesIndex = 0 // Calibre gives every book one
	}
	return d, nil
}

// isPlaceholder reports whether a program has written a word for want of any.
func isPlaceholder(text string) bool {
	return slices.Contains([]string{"unknown", "untitled", "und"}, strings.ToLower(strings.TrimSpace(text)))
}

func (d *packageDocument) take(element xml.StartElement, text string) {
	first := func(field *string, value string) {
		if *field == "" && !isPlaceholder(value) {
			*field = value
		}
	}
	switch strings.ToLower(element.Name.Local) {
	case "title":
		first(&d.Title, text)
	case "description":
		first(&d.Description, descriptionText(text))
	case "publisher":
		first(&d.Publisher, text)
	case "language":
		if tag, err := language.Parse(text); err == nil {
			first(&d.Language, tag.String()) // Calibre writes "eng" for "en"
		}
	case "subject":
		d.Tags = append(d.Tags, text)
	case "creator":
		d.creators = append(d.creators, creator{attribute(element, "id"), text, attribute(element, "role")})
	case "date":
		if day, _, _ := strings.Cut(text, "T"); attribute(element, "event") != "modification" {
			first(&d.Date, day)
		}
	case "identifier":
		_, number, prefixed := strings.Cut(strings.ToUpper(text), "ISBN:")
		if prefixed || strings.EqualFold(attribute(element, "scheme"), "isbn") {
			first(&d.ISBN, cmp.Or(number, text))
		}
	case "item":
		d.items = append(d.items, packageItem{attribute(element, "id"), attribute(element, "href"), attribute(element, "media-type"),
			slices.Contains(strings.Fields(attribute(element, "properties")), "cover-image")})
	case "itemref":
		d.spine = append(d.spine, attribute(element, "idref"))
	case "meta":
		switch value := cmp.Or(attribute(element, "content"), text); cmp.Or(attribute(element, "name"), attribute(element, "property")) {
		case "cover":
			d.coverID = value
		case "calibre:series", "belongs-to-collection":
			first(&d.Series, value)
		case "calibre:series_index", "group-position":
			d.SeriesIndex, _ = strconv.ParseFloat(value, 64)
		case "role":
			d.roles[attribute(element, "refines")] = value
		}
	}
}

// descriptionText takes HTML, as Calibre writes it, or plain text.
func descriptionText(text string) string {
	if strings.Contains(text, "</") || strings.Contains(text, "<br") {
		return HTMLText(text)
	}
	return text
}

func attribute(element xml.StartElement, name string) string {
	for _, a := range element.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

// eachElement visits each element as it ends, with the text that stands directly in it.
func eachElement(data []byte, visit func(element xml.StartElement, text string)) error {
	text, notUnicode := plaintext.Decode(data)
	if declaration := strings.ToLower(string(data[:min(len(data), 100)])); notUnicode != nil {
		if text = data; !strings.Contains(declaration, "encoding") || strings.Contains(declaration, "utf-8") {
			text = bytes.ToValidUTF8(data, []byte("\ufffd")) // a stray byte costs only its character
		}
	}
	decoder := xml.NewDecoder(bytes.NewReader(text))
	decoder.Strict, decoder.Entity = false, xml.HTMLEntity
	decoder.CharsetReader = func(label string, input io.Reader) (io.Reader, error) {
		if notUnicode == nil {
			return input, nil
		}
		notUnicode = nil // a second declaration adds no second conversion
		return charset.NewReaderLabel(label, input)
	}
	type opened struct {
		xml.StartElement
		text []byte
	}
	for open := []opened{{}}; len(open) <= maxXMLDepth; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		switch last := &open[len(open)-1]; token := token.(type) {
		case xml.StartElement:
			open = append(open, opened{StartElement: token})
		case xml.CharData:
			last.text = append(last.text, token...)
		case xml.EndElement:
			visit(last.StartElement, string(bytes.TrimSpace(last.text)))
			open = open[:len(open)-1]
		}
	}
	return errors.New("its XML is nested too deeply")
}
