package feed

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"encoding/xml"
	"net/url"
	"regexp"
	"strings"
	"time"
	"unicode"
)

const (
	atomNamespace = "http://www.w3.org/2005/Atom"
	colzNamespace = "urn:colz:1"
	dcNamespace   = "http://purl.org/dc/elements/1.1/"

	untitled = "Untitled"
)

// document writes XML. Every text and attribute passes through cleanText.
type document struct {
	buffer  bytes.Buffer
	encoder *xml.Encoder
}

func render(fill func(*document)) []byte {
	var d document
	d.buffer.WriteString(xml.Header)
	d.encoder = xml.NewEncoder(&d.buffer)
	d.encoder.Indent("", " ")
	fill(&d)
	_ = d.encoder.Close() // see token
	d.buffer.WriteByte('\n')
	return d.buffer.Bytes()
}

func (d *document) token(token xml.Token) {
	// Only a failing writer or unbalanced tags make an error: a buffer does not
	// fail, and element closes what it opens.
	_ = d.encoder.EncodeToken(token)
}

// element writes name around children, which may be nil. Attributes come as
// name and value in turn; empty ones are left out.
func (d *document) element(name string, children func(), attributes ...string) {
	start := xml.StartElement{Name: xml.Name{Local: name}}
	for i := 0; i+1 < len(attributes); i += 2 {
		if value := cleanText(attributes[i+1]); value != "" {
			start.Attr = append(start.Attr, xml.Attr{Name: xml.Name{Local: attributes[i]}, Value: value})
		}
	}
	d.token(start)
	if children != nil {
		children()
	}
	d.token(start.End())
}

// text writes an element that holds value, or nothing when value is empty.
func (d *document) text(name, value string, attributes ...string) {
	if value = cleanText(value); value != "" {
		d.element(name, func() { d.token(xml.CharData(value)) }, attributes...)
	}
}

// link writes an Atom link, or nothing when there is no usable target.
func (d *document) link(name, rel, target string, attributes ...string) {
	if target = cleanURL(target); target != "" {
		d.element(name, nil, append([]string{"rel", rel, "href", target}, attributes...)...)
	}
}

// announcement falls back to base64 for JSON that XML would alter, which would
// void its signature.
func (d *document) announcement(event string) {
	var encoding string
	if cleanText(event) != event {
		event, encoding = base64.StdEncoding.EncodeToString([]byte(event)), "base64"
	}
	d.text("colz:announcement", event, "xmlns:colz", colzNamespace, "encoding", encoding)
}

// cleanText leaves what every parser reads back unchanged: valid UTF-8 without
// control characters (but for tab and newline) or surrounding space.
func cleanText(text string) string {
	return strings.TrimSpace(strings.Map(func(r rune) rune {
		if unwritable(r) {
			return -1
		}
		return r
	}, text))
}

func unwritable(r rune) bool {
	return r == 0xFFFE || r == 0xFFFF || unicode.IsControl(r) && r != '\n' && r != '\t'
}

func titleOf(title string) string {
	return cmp.Or(cleanText(title), untitled)
}

var (
	scriptURL = regexp.MustCompile(`(?i)^(javascript|vbscript|data):`)
	urlSpace  = strings.NewReplacer("\n", "", "\t", "", " ", "%20")
)

// cleanURL returns "" for a link that would run a script.
func cleanURL(link string) string {
	link = urlSpace.Replace(cleanText(link))
	if scriptURL.MatchString(link) {
		return ""
	}
	if parsed, err := url.Parse(link); err == nil {
		return cleanText(parsed.String()) // as gofeed will read it back
	}
	return link
}

// validDate reports whether t is known and has the four-digit year that both
// date formats need.
func validDate(t time.Time) bool {
	year := t.UTC().Year()
	return year >= 1000 && year <= 9999
}

func formatDate(t time.Time, layout string) string {
	if !validDate(t) {
		return ""
	}
	return t.UTC().Format(layout)
}

// cleanEnclosure fills in what RSS requires. It reports false when there is
// nothing to download.
func cleanEnclosure(e *Enclosure) (Enclosure, bool) {
	if e == nil {
		return Enclosure{}, false
	}
	clean := Enclosure{
		URL:    cleanURL(e.URL),
		Type:   cmp.Or(cleanText(e.Type), "application/octet-stream"),
		Length: max(e.Length, 0),
	}
	return clean, clean.URL != ""
}
