package feed

import (
	"cmp"
	"strconv"
	"time"
)

// RSS returns the feed as RSS 2.0. Parsing the result and writing it again
// gives the same bytes.
func (f *Feed) RSS() []byte {
	return render(func(d *document) {
		d.element("rss", func() {
			d.element("channel", func() { f.writeChannel(d) })
		}, "version", "2.0", "xmlns:atom", atomNamespace, "xmlns:dc", dcNamespace)
	})
}

func (f *Feed) writeChannel(d *document) {
	// RSS requires a title, a link and a description.
	title := titleOf(f.Title)
	link := cmp.Or(cleanURL(f.Link), cleanURL(f.SelfURL))
	d.text("title", title)
	if link == "" {
		d.element("link", nil)
	}
	d.text("link", link)
	d.text("description", cmp.Or(cleanText(f.Description), title))

	d.text("dc:identifier", f.ID)
	d.text("language", f.Language)
	d.link("atom:link", "self", f.SelfURL, "type", "application/rss+xml")
	for _, category := range f.Categories {
		d.text("category", category)
	}
	if image := cleanURL(f.ImageURL); image != "" {
		d.element("image", func() {
			d.text("url", image)
			d.text("title", title)
			d.text("link", cmp.Or(link, image))
		})
	}
	d.text("lastBuildDate", formatDate(f.updated(), time.RFC1123Z))
	d.announcement(f.Announcement)
	for _, item := range f.Items {
		d.element("item", func() { item.writeRSS(d) })
	}
}

func (item Item) writeRSS(d *document) {
	if cleanText(item.HTML) == "" {
		item.Title = titleOf(item.Title) // an item needs one of the two
	}
	d.text("title", item.Title)
	d.text("guid", item.guid(), "isPermaLink", "false")
	d.text("pubDate", formatDate(item.Published, time.RFC1123Z))
	d.text("link", cleanURL(item.Link))
	d.text("dc:creator", item.Author) // RSS's own author must be an e-mail address
	for _, category := range item.Categories {
		d.text("category", category)
	}
	if e, ok := cleanEnclosure(item.Enclosure); ok {
		d.element("enclosure", nil, "url", e.URL, "type", e.Type, "length", strconv.FormatInt(e.Length, 10))
	}
	d.text("description", item.HTML)
}
