package feed

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"html"
	"strconv"
	"strings"

	"github.com/mmcdole/gofeed"
	"github.com/mmcdole/gofeed/atom"
	"github.com/mmcdole/gofeed/rss"
)

// maxFeedBytes leaves room for a podcast with thousands of episodes.
const maxFeedBytes = 32 << 20

// Parse reads RSS or Atom in any common encoding, and returns all its items in
// the order of the file, each with a GUID. It fails on anything else, and on
// input that is cut short, over 32 MiB or absurdly nested. The items' HTML is as
// its author wrote it: sanitise it before showing it in a page.
func Parse(data []byte) (*Feed, error) {
	if len(data) > maxFeedBytes {
		return nil, fmt.Errorf("feed is larger than %d MiB", maxFeedBytes>>20)
	}
	data, err := toUTF8(data)
	if err != nil {
		return nil, err
	}
	found, err := survey(data)
	if err != nil {
		return nil, fmt.Errorf("not a readable feed: %w", err)
	}
	var f *Feed
	switch strings.ToLower(found.root.Local) {
	case "rss", "rdf":
		f, err = parseRSS(data)
	case "feed":
		f, err = parseAtom(data)
	default:
		err = errors.New("it is neither RSS nor Atom")
	}
	if err == nil && len(f.Items) < found.items {
		// Going on would lose it when the feed is next written.
		err = errors.New("an item is out of place: look for a missing or early closing tag")
	}
	if err != nil {
		return nil, fmt.Errorf("not a readable feed: %w", err)
	}
	f.Announcement = found.announcement
	return f, nil
}

func parseRSS(data []byte) (*Feed, error) {
	source, err := new(rss.Parser).Parse(bytes.NewReader(data))
	if err != nil {
		return nil, err
	}
	generic, err := (&gofeed.DefaultRSSTranslator{DisableContentImageScan: true}).Translate(source)
	if err != nil {
		return nil, err
	}
	for i, item := range source.Items {
		restoreRSS(generic.Items[i], item)
	}
	f := convert(generic)
	if dc := source.DublinCoreExt; dc != nil && len(dc.Identifier) > 0 {
		f.ID = cleanText(dc.Identifier[0])
	}
	return f, nil
}

// restoreRSS puts back what gofeed's translation loses: a creator with brackets
// or an @, and a GUID that doubles as the link.
func restoreRSS(generic *gofeed.Item, source *rss.Item) {
	generic.Description = strings.TrimSuffix(generic.Description, "</description>") // left in after a bare <br>
	if dc := source.DublinCoreExt; dc != nil && len(dc.Creator) > 0 {
		generic.Authors = []*gofeed.Person{{Name: dc.Creator[0]}}
	}
	if guid := source.GUID; generic.Link == "" && guid != nil && guid.IsPermalink != "false" &&
		(strings.HasPrefix(guid.Value, "https://") || strings.HasPrefix(guid.Value, "http://")) {
		generic.Link = guid.Value
	}
}

func parseAtom(data []byte) (*Feed, error) {
	source, err := new(atom.Parser).Parse(bytes.NewReader(data))
	if err != nil {
		return nil, err
	}
	generic, err := new(gofeed.DefaultAtomTranslator).Translate(source)
	if err != nil {
		return nil, err
	}
	for i, entry := range source.Entries {
		if c := entry.Content; c != nil && !strings.Contains(strings.ToLower(c.Type), "html") {
			generic.Items[i].Content = html.EscapeString(c.Value)
		}
	}
	f := convert(generic)
	f.ID = cleanText(source.ID)
	return f, nil
}

func convert(source *gofeed.Feed) *Feed {
	f := &Feed{
		Title:       cleanText(source.Title),
		Description: cleanText(source.Description),
		Link:        cleanURL(source.Link),
		Language:    cleanText(source.Language),
		SelfURL:     cleanURL(source.FeedLink),
		Categories:  cleanList(source.Categories),
	}
	if source.Image != nil {
		f.ImageURL = cleanURL(source.Image.URL)
	}
	for _, item := range source.Items {
		f.Items = append(f.Items, convertItem(item))
	}
	return f
}

func convertItem(source *gofeed.Item) Item {
	item := Item{
		GUID:       source.GUID,
		Title:      cleanText(source.Title),
		HTML:       cleanText(cmp.Or(source.Content, source.Description)),
		Link:       cleanURL(source.Link),
		Categories: cleanList(source.Categories),
	}
	if len(source.Authors) > 0 {
		item.Author = cleanText(cmp.Or(source.Authors[0].Name, source.Authors[0].Email))
	}
	if date := source.PublishedParsed; date != nil && validDate(*date) {
		item.Published = date.UTC()
	}
	if len(source.Enclosures) > 0 {
		first := source.Enclosures[0]
		length, _ := strconv.ParseInt(strings.TrimSpace(first.Length), 10, 64) // often missing or made up
		if e, ok := cleanEnclosure(&Enclosure{URL: first.URL, Type: first.Type, Length: length}); ok {
			item.Enclosure = &e
		}
	}
	item.GUID = item.guid()
	return item
}

func cleanList(words []string) []string {
	var clean []string
	for _, word := range words {
		if word = cleanText(word); word != "" {
			clean = append(clean, word)
		}
	}
	return clean
}
