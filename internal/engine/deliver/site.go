package deliver

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"net/url"
	"path"
	"slices"
	"strings"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/engine/catalog"
	"github.com/colz-sync/colz/internal/home/release"
	"github.com/colz-sync/colz/internal/net/hosts"
	"github.com/colz-sync/colz/nostrx"
)

const (
	pageName = "index.html"
	// pageMark is in the head of each page that colz writes.
	pageMark = `<link rel="alternate" href="nostr:naddr1`
)

// siteShows reports whether a picture at this path can go on a site. A static host
// sends none of our headers, so an SVG could run script there.
func siteShows(picture string) bool {
	return strings.HasPrefix(contentTypes[strings.ToLower(path.Ext(picture))], "image/") && !strings.ContainsAny(picture, `\:`)
}

type renderAt = func(baseURL string) (map[string][]byte, error)

// A staticSite keeps a collection's page, feeds and signed announcement on a folder or bucket, so
// that it can be followed with no relay and no colz there. Each collection has a place of its own,
// at the path that an agent would give it. The first to find the top of the host unused also gets
// that.
type staticSite struct {
	Host hosts.Site
	// URL is where the top of the host is read, without a last slash.
	URL     string
	Address nostrx.Address
	// Nested leaves an unused top to the collection around this one, which is written later.
	Nested bool
}

// Announced returns the announcement in the collection's place, or nil if no valid one is there.
func (s staticSite) Announced(ctx context.Context) (*release.Signed, error) {
	return s.announcedIn(ctx, catalog.SitePlace(s.Address))
}

func (s staticSite) announcedIn(ctx context.Context, folder string) (*release.Signed, error) {
	data, _, err := s.Read(ctx, folder+catalog.SiteAnnouncementName)
	return catalog.ParseAnnouncementOf(s.Address, data), err
}

// Read returns one of the host's files, if it is there.
func (s staticSite) Read(ctx context.Context, name string) (data []byte, found bool, err error) {
	if data, err = s.Host.ReadFile(ctx, name); errors.Is(err, fs.ErrNotExist) {
		return nil, false, nil
	}
	return data, err == nil, err
}

// Write shows the collection, with extra files for its place, and returns the
// URL of its page. Announced changes last, so a write that broke off is noticed.
func (s staticSite) Write(ctx context.Context, render renderAt, extra map[string][]byte) (page string, err error) {
	place := catalog.SitePlace(s.Address)
	files, err := render(s.URL + "/" + place)
	if err != nil {
		return "", err
	}
	announcement := files[catalog.SiteAnnouncementName]
	delete(files, catalog.SiteAnnouncementName)
	maps.Copy(files, extra)
	if err := errors.Join(s.putAll(ctx, place, files), s.dropOldPictures(ctx, place, files)); err != nil {
		return "", err
	}
	page = s.URL + "/" + place
	if shown, err := s.writeTop(ctx, render); err != nil {
		return "", err
	} else if shown {
		page = s.URL + "/"
	}
	return page, s.put(ctx, place+catalog.SiteAnnouncementName, announcement)
}

// writeTop reports whether the host's front page is now the collection's.
func (s staticSite) writeTop(ctx context.Context, render renderAt) (shown bool, err error) {
	files, err := render(s.URL)
	if err != nil {
		return false, err
	}
	if ours, err := s.mayHaveTop(ctx, files); err != nil || !ours {
		return false, err
	}
	if err := s.dropOldPictures(ctx, "", files); err != nil {
		return false, err
	}
	// The announcement claims the top, so it goes first.
	if err := s.put(ctx, catalog.SiteAnnouncementName, files[catalog.SiteAnnouncementName]); err != nil {
		return false, err
	}
	delete(files, catalog.SiteAnnouncementName)
	present, found, err := s.Read(ctx, pageName)
	if err != nil {
		return false, err
	}
	// Feeds have readers who depend on them, so they go on beside a page of the user's own.
	if shown = !found || bytes.Contains(present, []byte(pageMark)); !shown {
		delete(files, pageName)
	}
	return shown, s.putAll(ctx, "", files)
}

func (s staticSite) mayHaveTop(ctx context.Context, files map[string][]byte) (bool, error) {
	if claim, err := s.announcedIn(ctx, ""); err != nil || claim != nil || s.Nested {
		return claim != nil, err
	}
	for _, name := range append(slices.Collect(maps.Keys(files)), "index.htm", "index.php") {
		// A withdrawn site leaves its picture behind, and finds it again.
		if present, taken, err := s.Read(ctx, name); err != nil || (taken && !bytes.Equal(present, files[name])) {
			return false, err
		}
	}
	return true, nil
}

// Remove deletes the collection's pages, feeds and announcements, and nothing of anyone else's.
func (s staticSite) Remove(ctx context.Context) error {
	for _, folder := range []string{"", catalog.SitePlace(s.Address)} {
		ours, err := s.announcedIn(ctx, folder)
		if err != nil {
			return err
		}
		if ours == nil {
			continue
		}
		names := append(picturesOf(ours), ChoicesName, colz.FeedName, "feed.atom", catalog.SiteAnnouncementName)
		if page, _, err := s.Read(ctx, folder+pageName); err == nil && bytes.Contains(page, []byte(pageMark)) {
			names = slices.Insert(names, 0, pageName)
		}
		for _, name := range names {
			if err := s.Host.DeleteFile(ctx, folder+name); err != nil {
				return err
			}
		}
	}
	return nil
}

// picturesOf names the files in which a site may show an announcement's picture.
func picturesOf(shown *release.Signed) (names []string) {
	picture, _ := url.PathUnescape(announcedThumbnail(shown.Announcement)) // it was escaped here
	if !siteShows(picture) || !fs.ValidPath(picture) {
		return nil
	}
	return []string{filesRoute + picture, "thumbnail" + strings.ToLower(path.Ext(picture))}
}

// dropOldPictures deletes what the release that is shown in a folder has, and its next files lack.
func (s staticSite) dropOldPictures(ctx context.Context, folder string, next map[string][]byte) error {
	shown, err := s.announcedIn(ctx, folder)
	if shown == nil {
		return err
	}
	for _, name := range picturesOf(shown) {
		if next[name] == nil {
			err = errors.Join(err, s.Host.DeleteFile(ctx, folder+name))
		}
	}
	return err
}

func (s staticSite) putAll(ctx context.Context, folder string, files map[string][]byte) error {
	for _, name := range slices.Sorted(maps.Keys(files)) {
		if err := s.put(ctx, folder+name, files[name]); err != nil {
			return err
		}
	}
	return nil
}

func (s staticSite) put(ctx context.Context, name string, data []byte) error {
	if err := s.Host.PutFile(ctx, name, contentType(name), data); err != nil {
		return fmt.Errorf("write the site's %s: %w", path.Base(name), err)
	}
	return nil
}
