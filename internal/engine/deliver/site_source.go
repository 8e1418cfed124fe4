package deliver

import (
	"cmp"
	"context"
	"io"
	"iter"
	"path"
	"strings"

	"github.com/colz-sync/colz/internal/data/media"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/release"
)

// What a whole site adds to a collection's place: two feeds, and a folder with all the rest.
const (
	CatalogName = "opds.xml"
	PodcastName = "podcast.rss"
	SiteFolder  = "site"
)

// A SiteRenderer returns a release's static site for the host that is read at hostURL.
type SiteRenderer func(ctx context.Context, h *home.Home, r *release.Release, hostURL string, whole bool) (SiteSource, error)

// A SiteSource makes a site's files.
type SiteSource interface {
	// Front returns, by name, the page, feeds and announcement for the folder that is read at baseURL.
	Front(ctx context.Context, baseURL string) (map[string][]byte, error)
	// Parts yields the rest of a whole site.
	Parts(ctx context.Context) iter.Seq2[SitePart, error]
}

// A SitePart is a page with the files that it shows or offers. Stamp changes whenever they would,
// so a part that a host has is not even rendered.
type SitePart struct {
	Stamp string
	Files func() ([]SiteFile, error)
}

// A SiteFile has a name within the collection's place, and either Data or Open.
type SiteFile struct {
	Name string
	Data []byte
	// Open is set where the name stands for the content. Size is then an estimate.
	Open func(context.Context) (SiteContent, error)
	Size int64
}

// SiteContent is an opened SiteFile.
type SiteContent struct {
	*io.SectionReader
	SHA256 string
}

var contentTypes = map[string]string{
	".html": "text/html; charset=utf-8", ".json": "application/json", ".css": "text/css; charset=utf-8", ".txt": "text/plain; charset=utf-8",
	".rss": "application/rss+xml; charset=utf-8", ".atom": "application/atom+xml; charset=utf-8", ".xml": "application/atom+xml; charset=utf-8",
	".png": "image/png", ".jpg": "image/jpeg", ".jpeg": "image/jpeg", ".webp": "image/webp", ".gif": "image/gif",
}

func contentType(name string) string {
	return cmp.Or(contentTypes[strings.ToLower(path.Ext(name))], media.TypeOf(name))
}
