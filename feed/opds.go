package feed

import (
	"cmp"
	"strconv"
	"time"
)

// The media types of OPDS 1.2.
const (
	NavigationType  = "application/atom+xml;profile=opds-catalog;kind=navigation"
	AcquisitionType = "application/atom+xml;profile=opds-catalog;kind=acquisition"
	OpenSearchType  = "application/opensearchdescription+xml"
)

// Catalog is one page of an OPDS 1.2 feed. OPDS forbids one that has both Sections and Publications.
type Catalog struct {
	ID, Title, Author string
	Updated           time.Time
	// Links lead to the feed itself, the start, other pages and the search.
	Links        []Link
	Sections     []Section
	Publications []Publication
}

// Link is an Atom link.
type Link struct{ Rel, URL, Type string }

// Section is an entry of a navigation feed. It leads to another feed, of the given Type.
type Section struct {
	ID, Title, Summary string
	URL, Type          string
}

// Publication is an entry of an acquisition feed. It needs at least one of Files.
type Publication struct {
	ID, Title, Summary string
	Updated            time.Time
	Authors            []string
	Categories         []string
	// Issued is a year, month or day in ISO 8601.
	Issued, Language, Publisher, ISBN string
	Page                              string
	// Cover and Thumbnail must be JPEG, PNG or GIF.
	Cover, Thumbnail Enclosure
	Files            []Enclosure
}

// OPDS returns the page as Atom.
func (c *Catalog) OPDS() []byte {
	return render(func(d *document) {
		d.element("feed", func() {
			d.text("id", atomID("feed", c.ID))
			d.text("title", titleOf(c.Title))
			d.text("updated", atomDate(c.Updated))
			d.element("author", func() { d.text("name", titleOf(c.Author)) })
			for _, link := range c.Links {
				d.link("link", link.Rel, link.URL, "type", link.Type)
			}
			for _, section := range c.Sections {
				d.element("entry", func() { section.write(d, c.Updated) })
			}
			for _, publication := range c.Publications {
				d.element("entry", func() { publication.write(d) })
			}
		}, "xmlns", atomNamespace, "xmlns:dc", "http://purl.org/dc/terms/")
	})
}

func (s Section) write(d *document, updated time.Time) {
	d.text("id", atomID("item", s.ID))
	d.text("title", titleOf(s.Title))
	d.text("updated", atomDate(updated))
	d.text("content", cmp.Or(cleanText(s.Summary), titleOf(s.Title)), "type", "text")
	d.link("link", "subsection", s.URL, "type", s.Type)
}

func (p Publication) write(d *document) {
	d.text("id", atomID("item", p.ID))
	d.text("title", titleOf(p.Title))
	d.text("updated", atomDate(p.Updated))
	for _, author := range p.Authors {
		d.element("author", func() { d.text("name", titleOf(author)) })
	}
	d.text("dc:issued", p.Issued)
	d.text("dc:language", p.Language)
	d.text("dc:publisher", p.Publisher)
	if p.ISBN != "" {
		d.text("dc:identifier", "urn:isbn:"+p.ISBN)
	}
	writeAtomCategories(d, p.Categories)
	if d.text("summary", p.Summary, "type", "text"); cleanURL(p.Page) == "" {
		d.text("content", titleOf(p.Title), "type", "text") // Atom needs this or the link
	}
	d.link("link", "alternate", p.Page, "type", "text/html")
	d.link("link", "http://opds-spec.org/image", p.Cover.URL, "type", p.Cover.Type)
	d.link("link", "http://opds-spec.org/image/thumbnail", p.Thumbnail.URL, "type", p.Thumbnail.Type)
	for _, file := range p.Files {
		if e, ok := cleanEnclosure(&file); ok {
			d.link("link", "http://opds-spec.org/acquisition", e.URL, "type", e.Type, "length", strconv.FormatInt(e.Length, 10))
		}
	}
}

// OpenSearch describes a catalog's search. A reader puts its words in place of {searchTerms} in template.
func OpenSearch(title, template string) []byte {
	const maxShortName = 16
	name := []rune(titleOf(title))
	return render(func(d *document) {
		d.element("OpenSearchDescription", func() {
			d.text("ShortName", string(name[:min(len(name), maxShortName)]))
			d.text("Description", "Search "+string(name))
			d.text("InputEncoding", "UTF-8")
			d.element("Url", nil, "type", AcquisitionType, "template", template)
		}, "xmlns", "http://a9.com/-/spec/opensearch/1.1/")
	})
}
