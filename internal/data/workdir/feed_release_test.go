package workdir

import (
	"bytes"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/feed"
	"github.com/colz-sync/colz/internal/data/media/about"
)

const page = "https://a.example/c/naddr1/"

var (
	noon    = time.Date(2026, time.March, 1, 12, 0, 0, 0, time.UTC)
	curator = "npub1" + strings.Repeat("c", 58)
	visitor = "npub1" + strings.Repeat("v", 58)
)

func release(version string, changes ...colz.ChangeRef) FeedRelease {
	m := colz.NewManifest("Maps", curator, noon)
	m.Collection.ID, m.Collection.Version = "abc", version
	return FeedRelease{Manifest: m, Changes: changes, Time: noon, Author: curator, PageURL: page}
}

func change(kind colz.ChangeKind, path string) colz.ChangeRef {
	return colz.ChangeRef{Kind: kind, Old: new(colz.Entry), Entry: &colz.Entry{Type: colz.TypeFile, Path: path, Size: 1500, Author: curator}}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func items(data []byte) []feed.Item { return must(feed.Parse(data)).Items }

func wantIn(t *testing.T, text string, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(text, phrase) {
			t.Errorf("no %s in\n%s", phrase, text)
		}
	}
}

func TestReleaseReadsWell(t *testing.T) {
	added, renamed := change(colz.Added, "old maps/a#1?.png"), change(colz.Renamed, "new.txt")
	added.Entry.Metadata, added.Entry.Author = &colz.Metadata{Title: "Lisbon"}, visitor
	renamed.Old.Path = "old.txt"
	folder := colz.ChangeRef{Kind: colz.Added, Old: new(colz.Entry), Entry: &colz.Entry{Type: colz.TypeDirectory, Path: "old maps"}}
	r := release("1.2.0", folder, added, change(colz.Updated, "b"), renamed, change(colz.Removed, "gone"))
	r.Notes = []string{"title changed"}

	item := items(must(NextFeed(nil, r)))[0]
	if item.Title != "Maps 1.2.0: Added Lisbon (1 changed, 1 renamed, 1 removed)" || item.GUID != "urn:colz:abc:release:1.2.0" ||
		item.Author != curator || item.Link != page || item.Enclosure != nil {
		t.Errorf("item %+v", item)
	}
	wantIn(t, item.HTML, "<li>title changed</li>", "(1.5 KB, was old.txt)", "<li>gone (1.5 KB)</li>", "Contributed by "+visitor+".",
		`<a href="`+page+`files/old%20maps/a%231%3F.png">Lisbon</a> (old maps/a#1?.png, 1.5 KB, by npub1vvvvvvvv…)`)

	r.Message = "Spring\r\n\r\nMore\r\nsoon"
	item = items(must(NextFeed(nil, r)))[0]
	wantIn(t, item.Title+item.HTML, "Maps 1.2.0: Spring<p>Spring</p><p>More<br>soon</p>")
}

func TestPeoplesTextStaysText(t *testing.T) {
	const markup = `"><img src=x>]]></item>` + "\x00\xff"
	c := change(colz.Renamed, markup)
	c.Old.Path, c.Entry.Metadata = markup, &colz.Metadata{Title: markup}
	other := change(colz.Added, "a")
	other.Entry.Author = markup
	r := release("1.0.0", c, other)
	r.First, r.Message, r.Notes = true, markup, []string{markup}
	r.Manifest.Collection.Title, r.Manifest.Collection.Description = markup, markup
	all := items(must(News(must(NextFeed(nil, r)), r.Manifest, markup, markup, noon, curator)))
	for _, item := range all {
		if len(all) != 3 || strings.Contains(item.HTML, "<img") || !strings.Contains(item.HTML, "&lt;img") {
			t.Errorf("one of %d items: %s", len(all), item.HTML)
		}
	}
}

func TestLargeReleasesAreSummarised(t *testing.T) {
	kinds := []colz.ChangeKind{colz.Added, colz.Updated, colz.Renamed, colz.Removed, colz.Described}
	for want, changeAt := range map[string]func(int) colz.ChangeRef{
		"<li>src/d0/: 100 files, 150 KB</li>": func(i int) colz.ChangeRef { return change(colz.Added, fmt.Sprintf("src/d%d/x/%d", i%100, i)) },
		"more files</li>":                     func(i int) colz.ChangeRef { return change(colz.Added, fmt.Sprint(i)) },
		"<li>net/ → lib/web/: 10,000 files": func(i int) colz.ChangeRef {
			c := change(colz.Renamed, fmt.Sprintf("lib/web/d%d/%d", i%7, i))
			c.Old.Path = fmt.Sprintf("net/d%d/%d", i%7, i)
			return c
		},
		"<b>Removed</b>: 2,000 files, 3.0 MB": func(i int) colz.ChangeRef {
			c := change(kinds[i%5], fmt.Sprintf("%d%s/f", i, strings.Repeat("&地", 60)))
			c.Entry.Author = fmt.Sprint(visitor, i)
			return c
		},
	} {
		r := release("1.0.0")
		r.PageURL = page + strings.Repeat("q", 140) + "/"
		for i := range 10_000 {
			r.Changes = append(r.Changes, changeAt(i))
		}
		data := must(NextFeed(nil, r))
		wantIn(t, items(data)[0].HTML, want)
		if size := bytes.Index(data, []byte("</item>")) - bytes.Index(data, []byte("<item>")); size > 2560 {
			t.Errorf("an item of %d bytes:\n%s", size, data)
		}
	}
}

func TestSuccessiveReleases(t *testing.T) {
	first := release("1.0.0", change(colz.Added, "a"))
	first.First = true
	one := must(NextFeed(nil, first))
	first.Time = noon.Add(time.Hour)
	if again := must(NextFeed(one, first)); !bytes.Equal(again, one) {
		t.Errorf("a second attempt changed the feed:\n%s", again)
	}

	second := release("1.0.1", change(colz.Updated, "a"))
	second.Time = noon.Add(-time.Hour) // the clock was set back
	second.Previous = &FeedArchive{Version: "1.0.0", URL: "https://a.example/1", Size: 77}
	two := must(NextFeed(one, second))
	all := items(two)
	if len(all) != 3 || all[0].Title != "Maps 1.0.1: Changed a" || all[2].Title != "New collection: Maps" {
		t.Fatalf("items %+v", all)
	}
	if e := all[1].Enclosure; e == nil || *e != (feed.Enclosure{URL: "https://a.example/1", Type: "application/zip", Length: 77}) {
		t.Errorf("enclosure %+v", e)
	}
	if old := two[bytes.Index(two, []byte("<item>")):]; !bytes.HasSuffix(must(NextFeed(two, release("1.0.2"))), old) {
		t.Error("a release changed the bytes of older items")
	}
}

const curatorsFeed = `<feed xmlns="http://www.w3.org/2005/Atom"><title>Mine</title><entry><title>Undated</title>
<link href="https://b.example/"/><link rel="enclosure" href="https://b.example/a.mp3"/><content type="html">&lt;i>Hi&lt;/i></content></entry></feed>`

func TestCuratorsItemsSurvive(t *testing.T) {
	r := release("1.0.0")
	served := must(ServeFeed(must(NextFeed([]byte(curatorsFeed), r)), ServedFeed{Manifest: r.Manifest, PageURL: page}))
	item := served.Items[1]
	if item.Link != "https://b.example/" || item.HTML != "<i>Hi</i>" || item.Enclosure == nil || !item.Published.Equal(noon) {
		t.Errorf("item %+v", item)
	}
	if _, err := NextFeed([]byte("<rss><channel>"), r); err == nil || !strings.Contains(err.Error(), "correct the file") {
		t.Errorf("got %v for a broken feed", err)
	}
}

func TestIsOurs(t *testing.T) {
	data := must(NextFeed(nil, release("1.0.0")))
	if !IsOwnFeed(data, "abc") || !IsOwnFeed(data[:len(data)-20], "abc") {
		t.Error("disowned our feed")
	}
	if IsOwnFeed(data, "ab") || IsOwnFeed([]byte(curatorsFeed), "abc") || IsOwnFeed(nil, "abc") {
		t.Error("claimed another's feed")
	}
}

func TestNews(t *testing.T) {
	m := release("1.0.0").Manifest
	data := must(News(nil, m, "", "We moved\nto a new host", noon, curator))
	data = must(News(data, m, "Other", "", noon, curator))
	if all := items(data); len(all) != 2 || all[0].Title != "Other" || all[1].Title != "We moved" || all[1].HTML != "<p>We moved<br>to a new host</p>" {
		t.Errorf("items %+v", all)
	}
	for _, text := range []string{" \n", strings.Repeat("a", maxNewsBytes+1)} {
		if _, err := News(data, m, "", text, noon, curator); err == nil {
			t.Errorf("accepted %.10q", text)
		}
	}
}

func TestMerge(t *testing.T) {
	var stale, released []byte
	for i := range 52 {
		stale, released = released, must(NextFeed(released, release(fmt.Sprint("1.0.", i))))
	}
	for _, folder := range [][]byte{nil, released, stale} {
		if !bytes.Equal(must(MergeFeed(released, folder)), released) {
			t.Error("a folder with nothing new changed the feed")
		}
	}
	folder := must(News(stale, release("").Manifest, "Hello", "", noon, curator))
	for _, base := range [][]byte{released, nil} {
		if all := items(must(MergeFeed(base, folder))); len(all) != 50 || all[0].Title != "Hello" {
			t.Errorf("%d items, first %q", len(all), all[0].Title)
		}
	}
}

func TestHeadlinesNameWhatCame(t *testing.T) {
	added := func(path string, facts about.Facts) colz.ChangeRef {
		c := change(colz.Added, path)
		c.Entry.Metadata = about.Merge(nil, path, facts)
		return c
	}
	dune := about.Facts{Title: "Dune", Authors: []string{"Frank Herbert"}}
	track := func(title, artist string) colz.ChangeRef {
		return added("blue/"+title+".mp3", about.Facts{Title: title, Artist: artist, Album: "Blue"})
	}
	for want, changes := range map[string][]colz.ChangeRef{
		"Added Dune, by Frank Herbert": {added("d/cover.jpg", about.Facts{}), added("d/d.epub", dune), added("d/d.pdf", dune), added("d/metadata.opf", about.Facts{})},
		"Added River, by Joni":         {track("River", "Joni")},
		"Added Blue, by Joni":          {track("River", "Joni"), track("Carey", "Joni"), track("Blue", "Joni")},
		"Added Blue":                   {track("River", "Joni"), track("Carey", "Nina"), track("Blue", "Joni")},
		"Added a; b; c; and 1 more":    {change(colz.Added, "a"), change(colz.Added, "b"), change(colz.Added, "c"), change(colz.Added, "d")},
		"Removed d.epub (1 changed)":   {change(colz.Updated, "metadata.db"), change(colz.Removed, "d.epub")},
		"Changed d/cover.jpg":          {change(colz.Updated, "d/cover.jpg")},
		`Added <b>\n</b>`:              {added("x.pdf", about.Facts{Title: "<b>\n</b>"})},
	} {
		if item := items(must(NextFeed(nil, release("1.2.0", changes...))))[0]; item.Title != "Maps 1.2.0: "+want || strings.Contains(item.HTML, `<b>\n`) {
			t.Errorf("%q with %s, want %q", item.Title, item.HTML, want)
		}
	}
}
