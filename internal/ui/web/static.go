package web

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/engine/catalog"
	"github.com/colz-sync/colz/internal/engine/deliver"
	"github.com/colz-sync/colz/internal/feature/library"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/release"
	"github.com/colz-sync/colz/internal/net/hosts"
	"github.com/colz-sync/colz/nostrx"
)

const (
	bareRows          = 500
	maxThumbnailBytes = 4 << 20
)

// A staticSite is a collection as a host that runs no colz shows it. It stays the same until the collection changes.
type staticSite struct {
	// site is as seen from the collection's place.
	site
	whole bool
	// picture is the content of site.thumbnail.
	picture []byte
	// sharesHost reports whether a nested collection has a site on the same host.
	sharesHost func(nostrx.Address) bool
}

// RenderSite is a deliver.SiteRenderer.
func RenderSite(ctx context.Context, h *home.Home, r *release.Release, hostURL string, whole bool) (deliver.SiteSource, error) {
	collection, err := library.OfRelease(ctx, h, r)
	if err != nil {
		return nil, err
	}
	return newStaticSite(ctx, collection, hostURL, whole, func(address nostrx.Address) bool {
		folders, _ := home.FoldersOf(ctx, h.DB, address) // without them it gets no link
		return slices.ContainsFunc(folders, func(folder home.Folder) bool {
			return folder.Kind == home.Published && folder.Current != nil && !folder.Current.Private() && folder.Withdrawal == nil &&
				slices.ContainsFunc(folder.Options.Hosts, func(spec hosts.Spec) bool { return spec.PublicURL == hostURL })
		})
	})
}

func newStaticSite(ctx context.Context, collection library.Collection, hostURL string, whole bool, sharesHost func(nostrx.Address) bool) (*staticSite, error) {
	info := collection.Info()
	if info.Private {
		return nil, errors.New("a private collection has no static site, because anyone could read it")
	}
	if webLink(hostURL) == "" {
		return nil, fmt.Errorf("the site's address %q must start with https:// or http://", hostURL)
	}
	s := &staticSite{whole: whole, sharesHost: sharesHost, site: site{
		Info: info, collection: collection, Static: true, layout: bareLayout{}, hostURL: hostURL, home: "./", absolute: hostURL + "/" + catalog.SitePlace(info.Address),
	}}
	if err := s.loadTree(ctx); err != nil {
		return nil, err
	}
	s.survey()
	return s, s.readPicture(ctx)
}

// A static host sends none of our headers, so an SVG could run script there.
func (s *staticSite) readPicture(ctx context.Context) (err error) {
	entry, found := findFile(s.tree, s.thumbnailPath())
	if !found || entry.Size > maxThumbnailBytes || extensionOf(entry.Path) == ".svg" {
		return nil
	}
	if s.picture, err = s.readStart(ctx, entry, maxThumbnailBytes); errors.Is(err, library.ErrNotHere) {
		return nil
	}
	s.thumbnail = "thumbnail" + extensionOf(entry.Path)
	return err
}

// Front returns index.html, feed.rss, feed.atom, announcement.json and perhaps a thumbnail.
func (s *staticSite) Front(ctx context.Context, baseURL string) (map[string][]byte, error) {
	front := s.site
	front.absolute = strings.TrimRight(baseURL, "/") + "/"
	if s.whole {
		front.layout = s.newLayout(strings.TrimPrefix(s.absolute, front.absolute))
	}
	files := map[string][]byte{catalog.SiteAnnouncementName: s.Announcement}
	if s.thumbnail != "" {
		files[s.thumbnail] = s.picture
	}
	source, err := front.feedSource(ctx)
	if err != nil {
		return nil, err
	}
	for _, name := range []string{colz.FeedName, "feed.atom"} {
		served, err := source.build(name)
		if err != nil {
			return nil, err
		}
		files[name] = encodeFeed(served, name)
	}
	files["index.html"], err = s.frontPage(ctx, &front)
	return files, err
}

func (s *staticSite) frontPage(ctx context.Context, front *site) ([]byte, error) {
	rows := bareRows
	if s.whole {
		rows = overviewRows
	}
	view, err := front.overview(ctx, rows)
	if err != nil {
		return nil, err
	}
	return page{Root: "./", Site: front, Tab: "overview", Unveil: s.thumbnail, Script: view.Groups.Playable(), Body: view}.render("overview")
}
