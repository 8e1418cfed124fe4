// Package site keeps a collection's page, feeds and signed announcement on a
// folder or bucket, so that it can be followed with no relay and no colz there.
//
// Each collection has a place of its own, at the path that an agent would give
// it. The first to find the top of the host unused also gets that.
package site

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/hosts"
	"github.com/colz-sync/colz/internal/release"
	"github.com/colz-sync/colz/internal/web"
	"github.com/colz-sync/colz/nostrx"
)

const (
	announcementName = "announcement.json"
	pageName         = "index.html"
	// pageMark is in the head of each page that colz writes.
	pageMark = `<link rel="alternate" href="nostr:naddr1`
)

var contentTypes = map[string]string{
	".html": "text/html; charset=utf-8", ".json": "application/json",
	".rss": "application/rss+xml; charset=utf-8", ".atom": "application/atom+xml; charset=utf-8",
	".png": "image/png", ".jpg": "image/jpeg", ".jpeg": "image/jpeg", ".webp": "image/webp", ".gif": "image/gif",
}

// Place is a collection's own folder on any host. It ends in a slash.
func Place(address nostrx.Address) string {
	return "c/" + nostrx.Address{Author: address.Author, ID: address.ID}.String() + "/"
}

// Shows reports whether a picture at this path can go on a site. A static host
// sends none of our headers, so an SVG could run script there.
func Shows(picture string) bool {
	return strings.HasPrefix(contentTypes[strings.ToLower(path.Ext(picture))], "image/") && !strings.ContainsAny(picture, `\:`)
}

// A Site is one collection on one host.
type Site struct {
	Host hosts.Site
	// URL is where the top of the host is read, without a last slash.
	URL     string
	Address nostrx.Address
	// Nested leaves an unused top to the collection around this one, which is written later.
	Nested bool
}

// Announced returns the announcement in the collection's place, or nil if no valid one is there.
func (s Site) Announced(ctx context.Context) (*release.Signed, error) {
	return s.announcedIn(ctx, Place(s.Address))
}

func (s Site) announcedIn(ctx context.Context, folder string) (*release.Signed, error) {
	data, _, err := s.Read(ctx, folder+announcementName)
	return announcementOf(s.Address, data), err
}

// Read returns one of the host's files, if it is there.
func (s Site) Read(ctx context.Context, name string) (data []byte, found bool, err error) {
	if data, err = s.Host.ReadFile(ctx, name); errors.Is(err, fs.ErrNotExist) {
		return nil, false, nil
	}
	return data, err == nil, err
}

// Write shows the collection, with extra files for its place, and returns the
// URL of its page. Announced changes last, so a write that broke off is noticed.
func (s Site) Write(ctx context.Context, collection web.Collection, extra map[string][]byte) (page string, err error) {
	place := Place(s.Address)
	files, err := web.Static(ctx, collection, s.URL+"/"+place)
	if err != nil {
		return "", err
	}
	announcement := files[announcementName]
	delete(files, announcementName)
	maps.Copy(files, extra)
	if err := s.putAll(ctx, place, files); err != nil {
		return "", err
	}
	page = s.URL + "/" + place
	if shown, err := s.writeTop(ctx, collection); err != nil {
		return "", err
	} else if shown {
		page = s.URL + "/"
	}
	return page, s.put(ctx, place+announcementName, announcement)
}

// writeTop reports whether the host's front page is now the collection's.
func (s Site) writeTop(ctx context.Context, collection web.Collection) (shown bool, err error) {
	files, err := web.Static(ctx, collection, s.URL)
	if err != nil {
		return false, err
	}
	if ours, err := s.mayHaveTop(ctx, files); err != nil || !ours {
		return false, err
	}
	// The announcement claims the top, so it goes first.
	if err := s.put(ctx, announcementName, files[announcementName]); err != nil {
		return false, err
	}
	delete(files, announcementName)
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

func (s Site) mayHaveTop(ctx context.Context, files map[string][]byte) (bool, error) {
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
func (s Site) Remove(ctx context.Context) error {
	for _, folder := range []string{"", Place(s.Address)} {
		ours, err := s.announcedIn(ctx, folder)
		if err != nil {
			return err
		}
		if ours == nil {
			continue
		}
		names := []string{colz.FeedName, "feed.atom", announcementName}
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

func (s Site) putAll(ctx context.Context, folder string, files map[string][]byte) error {
	for _, name := range slices.Sorted(maps.Keys(files)) {
		if err := s.put(ctx, folder+name, files[name]); err != nil {
			return err
		}
	}
	return nil
}

func (s Site) put(ctx context.Context, name string, data []byte) error {
	if err := s.Host.PutFile(ctx, name, contentTypes[strings.ToLower(path.Ext(name))], data); err != nil {
		return fmt.Errorf("write the site's %s: %w", path.Base(name), err)
	}
	return nil
}

// FeedOf is the URL of the feed beside a page that Write returned.
func FeedOf(page string) string { return page + colz.FeedName }

// BaseOf is the top of the host that serves a collection's feed or announcement at link.
func BaseOf(link string) string {
	if base, _, inPlace := strings.Cut(link, "/c/naddr1"); inPlace {
		return base
	}
	link, _, _ = strings.Cut(link, "?")
	return link[:max(0, strings.LastIndex(link, "/"))]
}
