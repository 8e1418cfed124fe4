package feed

// Outline is one feed in an OPML list.
type Outline struct {
	Title   string
	FeedURL string
	PageURL string // may be empty
}

// OPML returns an OPML 2.0 subscription list, which feed readers import.
// Outlines without a feed URL are left out.
func OPML(title string, outlines []Outline) []byte {
	return render(func(d *document) {
		d.element("opml", func() {
			d.element("head", func() { d.text("title", title) })
			d.element("body", func() {
				for _, outline := range outlines {
					outline.write(d)
				}
			})
		}, "version", "2.0")
	})
}

func (o Outline) write(d *document) {
	if feedURL := cleanURL(o.FeedURL); feedURL != "" {
		title := titleOf(o.Title)
		d.element("outline", nil, "type", "rss", "text", title, "title", title, "xmlUrl", feedURL, "htmlUrl", cleanURL(o.PageURL))
	}
}
