package web

import (
	"cmp"
	"html"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/feed"
	"github.com/colz-sync/colz/internal/data/media"
	"github.com/colz-sync/colz/internal/data/media/about"
)

const episodesPerPage = 2000

func isEpisode(entry *colz.Entry) bool {
	general, _, _ := strings.Cut(media.TypeOf(entry.Path), "/")
	return entry.Type == colz.TypeFile && (general == "audio" || general == "video")
}

// episodes returns the sound and video files, newest first. Players sort by date alone, so those
// that came together are dated a second apart, in the order of their tracks.
func episodes(tree *colz.Tree) (items []item) {
	for i := range tree.Entries {
		if entry := tree.Entries[i]; isEpisode(&tree.Entries[i]) {
			it := fileItem(tree, new(entry))
			it.entry.Added, it.order = cmp.Or(entry.Added, entry.Modified), naturalOrder(parent(entry.Path))+"\x00"+orderOf(it)
			items = append(items, it)
		}
	}
	slices.SortStableFunc(items, func(a, b item) int {
		return cmp.Or(b.entry.Added.Compare(a.entry.Added), strings.Compare(b.order, a.order))
	})
	for i := 1; i < len(items); i++ {
		if later := items[i-1].entry.Added; !items[i].entry.Added.Before(later) && !later.IsZero() {
			items[i].entry.Added = later.Add(-time.Second)
		}
	}
	return items
}

func (v *visit) podcast(s *site) error {
	shown := v.askedSheet(s.sheets(spot{view: viewPodcast}, episodes(s.tree), episodesPerPage))
	v.serveBytes(s.podcast(shown).RSS(), "application/rss+xml; charset=utf-8")
	return nil
}

func (s *site) podcast(shown sheet) *feed.Podcast {
	details := s.Manifest.Metadata
	p := &feed.Podcast{Copyright: brief(cmp.Or(details.Copyright, details.License)), Explicit: s.Mature(), Feed: feed.Feed{
		ID: s.urn("podcast", ""), Title: s.Title(), Description: block(s.Manifest.Collection.Description), Language: line(cmp.Or(details.Language, "und")),
		Link: s.unlock(s.absolute), SelfURL: s.anywhere(s.layout.listing(shown.at)), ImageURL: s.unlock(s.ImageURL()),
	}}
	if details.Category != "" {
		p.Categories = []string{line(details.Category)}
	}
	if shown.next != nil {
		p.NextURL = s.anywhere(s.layout.listing(*shown.next))
	}
	for i, it := range shown.items {
		facts := about.Of(it.entry.Metadata).Tidy()
		cover, _ := s.artwork(it)
		episode := feed.Episode{Duration: time.Duration(facts.Duration * float64(time.Second)), Number: facts.Track, ImageURL: cover.URL, Item: feed.Item{
			GUID: s.urn("file", it.entry.Path), Title: line(cmp.Or(facts.Title, path.Base(stemOf(it.entry.Path)))), Author: facts.By(),
			HTML: html.EscapeString(cmp.Or(facts.Description, facts.Summary())), Published: it.entry.Added, Enclosure: new(s.enclosure(it.entry)),
		}}
		if !s.Static || hasStaticPage(it) {
			episode.Link = s.anywhere(s.layout.page(it.entry.Path))
		}
		if by := cmp.Or(facts.AlbumArtist, facts.By()); i == 0 {
			p.Author = by
		} else if by != p.Author {
			p.Author = ""
		}
		p.ImageURL, p.Episodes = cmp.Or(p.ImageURL, cover.URL), append(p.Episodes, episode)
	}
	return p
}
