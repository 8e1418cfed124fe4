package workdir

import (
	"cmp"
	"strings"
	"time"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/feed"
	"github.com/colz-sync/colz/internal/base/plaintext"
)

// FeedRelease is a version that is about to go out.
type FeedRelease struct {
	Manifest *colz.Manifest // with the new version number
	Message  string
	Changes  []colz.ChangeRef
	Notes    []string // plain lines, such as "title changed"
	Time     time.Time
	Author   string // npub
	PageURL  string // may be empty
	First    bool
	Previous *FeedArchive // of the version before; may be nil
}

// FeedArchive says where the ZIP file of a version can be downloaded.
type FeedArchive struct {
	Version string
	URL     string
	Size    int64
}

// enclosure is nil for an archive that has no address.
func (a FeedArchive) enclosure() *feed.Enclosure {
	if a.URL == "" {
		return nil
	}
	return &feed.Enclosure{URL: a.URL, Type: "application/zip", Length: a.Size}
}

// NextFeed returns the feed.rss of a release, given the folder's present one. If an
// interrupted attempt left an item for this version, it is rewritten and keeps
// its date. The new item has no enclosure, as its archive will contain it.
func NextFeed(existing []byte, r FeedRelease) ([]byte, error) {
	f, err := reopenFeed(existing, r.Manifest, r.Time)
	if err != nil {
		return nil, err
	}
	id := r.Manifest.Collection.ID
	if r.PageURL != "" {
		f.Link = r.PageURL
		f.ImageURL = cmp.Or(thumbnailURL(r.Manifest, r.PageURL), f.ImageURL)
	}
	if r.Previous != nil {
		if at := indexOf(f, releaseGUID(id, r.Previous.Version)); at >= 0 {
			f.Items[at].Enclosure = r.Previous.enclosure()
		}
	}
	release := r.item(r.date(f))
	items := []feed.Item{release}
	if creation := r.creationItem(release.Published); r.First && indexOf(f, creation.GUID) < 0 {
		items = append(items, creation)
	}
	f.Add(items...)
	return f.RSS(), nil
}

// date keeps releases in order even when the clock was set back.
func (r FeedRelease) date(f *feed.Feed) time.Time {
	info, date := r.Manifest.Collection, r.Time
	for _, item := range f.Items {
		if version, ok := versionOf(item, info.ID); ok {
			if version == info.Version {
				return item.Published
			}
			date = laterItem(date, item.Published)
		}
	}
	return date
}

func (r FeedRelease) item(date time.Time) feed.Item {
	info, sections := r.Manifest.Collection, sectionsOf(r.Changes)
	title := strings.TrimSpace(line(info.Title, maxTitle) + " " + info.Version)
	subject, _, _ := strings.Cut(strings.TrimSpace(r.Message), "\n")
	if topic := cmp.Or(strings.TrimSpace(subject), headline(sections), strings.Join(r.Notes, ", ")); topic != "" {
		title += ": " + line(topic, maxTitle)
	}
	body := paragraphs(clip(r.Message, maxMessage)) + noteList(r.Notes) + changeList(sections, r.Author)
	return feed.Item{
		GUID:      releaseGUID(info.ID, info.Version),
		Title:     title,
		HTML:      linkFiles(cmp.Or(body, paragraphs("No files changed.")), r.PageURL),
		Link:      r.PageURL,
		Author:    r.Author,
		Published: date,
	}
}

func (r FeedRelease) creationItem(firstRelease time.Time) feed.Item {
	info := r.Manifest.Collection
	date := info.Created
	if date.IsZero() || date.After(firstRelease) {
		date = firstRelease
	}
	return feed.Item{
		GUID:      feedID(info.ID) + ":created",
		Title:     "New collection: " + line(info.Title, maxTitle),
		HTML:      cmp.Or(paragraphs(clip(info.Description, maxMessage)), paragraphs("The collection was created.")),
		Link:      r.PageURL,
		Author:    cmp.Or(r.Manifest.Owner(), r.Author),
		Published: date,
	}
}

// thumbnailURL picks the smallest picture, as RSS wants at most 144 pixels.
func thumbnailURL(m *colz.Manifest, pageURL string) string {
	var best colz.Thumbnail
	for _, t := range m.Thumbnails {
		if strings.HasPrefix(t.Type, "image/") && (best.Path == "" || t.Width < best.Width) {
			best = t
		}
	}
	if best.Path == "" {
		return ""
	}
	return fileURL(pageURL, plaintext.EscapePath(best.Path))
}
