package feed

import (
	"cmp"
	"strconv"
	"time"
)

// Podcast is an RSS feed with the elements that podcast players read.
type Podcast struct {
	// Feed describes the channel. Its Items are not written.
	Feed
	Author, Copyright string
	Explicit          bool
	// NextURL leads to older episodes (RFC 5005).
	NextURL  string
	Episodes []Episode
}

// Episode is an item whose enclosure can be played.
type Episode struct {
	Item
	Duration time.Duration
	Number   int
	ImageURL string
}

// RSS returns the podcast as RSS 2.0.
func (p *Podcast) RSS() []byte {
	channel := p.Feed
	channel.Items = nil
	return render(func(d *document) {
		d.element("rss", func() {
			d.element("channel", func() {
				channel.writeChannel(d)
				d.link("atom:link", "next", p.NextURL, "type", "application/rss+xml")
				d.text("copyright", p.Copyright)
				d.text("itunes:author", cmp.Or(cleanText(p.Author), titleOf(p.Title)))
				d.text("itunes:explicit", strconv.FormatBool(p.Explicit))
				d.artwork(p.ImageURL)
				for _, category := range p.Categories {
					d.element("itunes:category", nil, "text", category)
				}
				for _, episode := range p.Episodes {
					d.element("item", func() { episode.write(d) })
				}
			})
		}, "version", "2.0", "xmlns:atom", atomNamespace, "xmlns:dc", dcNamespace, "xmlns:itunes", "http://www.itunes.com/dtds/podcast-1.0.dtd")
	})
}

func (e Episode) write(d *document) {
	e.writeRSS(d)
	d.text("itunes:author", e.Author)
	if e.Duration > 0 {
		d.text("itunes:duration", strconv.FormatInt(int64(max(e.Duration.Round(time.Second)/time.Second, 1)), 10))
	}
	if e.Number > 0 {
		d.text("itunes:episode", strconv.Itoa(e.Number))
	}
	d.artwork(e.ImageURL)
}

func (d *document) artwork(link string) {
	if link = cleanURL(link); link != "" {
		d.element("itunes:image", nil, "href", link)
	}
}
