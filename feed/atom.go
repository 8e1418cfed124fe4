package feed

import (
	"cmp"
	"html"
	"regexp"
	"strconv"
	"time"
)

// Atom returns the feed as Atom 1.0. Atom requires dates, so an undated item is
// dated 1970, and ids that are IRIs, so another kind of GUID is hashed into one.
func (f *Feed) Atom() []byte {
	return render(func(d *document) {
		d.element("feed", func() { f.writeAtom(d) }, "xmlns", atomNamespace, "xml:lang", f.Language)
	})
}

func (f *Feed) writeAtom(d *document) {
	title := titleOf(f.Title)
	d.text("id", atomID("feed", cmp.Or(cleanText(f.ID), cleanURL(f.SelfURL), cleanURL(f.Link), title)))
	d.text("title", title)
	d.text("subtitle", f.Description)
	d.text("updated", atomDate(f.updated()))
	d.element("author", func() { d.text("name", title) }) // stands in for entries that name nobody
	d.link("link", "alternate", f.Link)
	d.link("link", "self", f.SelfURL, "type", "application/atom+xml")
	d.text("logo", cleanURL(f.ImageURL))
	writeAtomCategories(d, f.Categories)
	d.announcement(f.Announcement)
	for _, item := range f.Items {
		d.element("entry", func() { item.writeAtom(d) })
	}
}

func (item Item) writeAtom(d *document) {
	title := titleOf(item.Title)
	d.text("id", atomID("item", item.guid()))
	d.text("title", title)
	d.text("published", formatDate(item.Published, time.RFC3339))
	d.text("updated", atomDate(item.Published))
	if cleanText(item.Author) != "" {
		d.element("author", func() { d.text("name", item.Author) })
	}
	d.link("link", "alternate", item.Link)
	if e, ok := cleanEnclosure(item.Enclosure); ok {
		d.link("link", "enclosure", e.URL, "type", e.Type, "length", strconv.FormatInt(e.Length, 10))
	}
	writeAtomCategories(d, item.Categories)
	body := cleanText(item.HTML)
	if body == "" && cleanURL(item.Link) == "" {
		body = html.EscapeString(title) // an entry needs one of the two
	}
	d.text("content", body, "type", "html")
}

func writeAtomCategories(d *document, categories []string) {
	for _, category := range categories {
		if cleanText(category) != "" {
			d.element("category", nil, "term", category)
		}
	}
}

var absoluteIRI = regexp.MustCompile("^[A-Za-z][A-Za-z0-9+.-]*:[^\\s<>\"{}|\\\\^`]+$")

func atomID(kind, id string) string {
	if absoluteIRI.MatchString(id) {
		return id
	}
	return derivedID(kind, id)
}

func atomDate(t time.Time) string {
	return cmp.Or(formatDate(t, time.RFC3339), "1970-01-01T00:00:00Z")
}
