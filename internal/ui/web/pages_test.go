package web

import (
	"fmt"
	"html"
	"maps"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/feature/find"
	"github.com/colz-sync/colz/internal/feature/library"
	"github.com/colz-sync/colz/nostrx"
)

var references = regexp.MustCompile(`(?:href|src|action)="([^"]*)"`)

func TestEveryLinkWorksBehindAPathPrefix(t *testing.T) {
	lib := newFolders(t)
	odd := "a b/50% #1 & ü+;.txt"
	f := lib.add("Atlas", library.Published, map[string]string{
		"README.md": "![map](pics/map.png) [odd](a%20b/) [top](/pics/map.png)", "pics/map.png": "png",
		odd: "odd content", "a b/README.md": "[back](../README.md)", "a b.txt": "", "log.txt": "",
	})
	nested := lib.add("Inner", library.Hosted, nil)
	f.list(colz.Entry{Type: colz.TypeCollection, Path: "inner", CollectionID: nested.info.Address.ID},
		colz.Entry{Type: colz.TypeCollection, Path: "elsewhere", CollectionID: "unknown"},
		colz.Entry{Type: colz.TypeDirectory, Path: "empty"})
	c := lib.client(Options{BaseURL: func() string { return "https://example.org/shelf/" }})

	queue, seen := []string{"/shelf/"}, map[string]bool{}
	for ; len(queue) > 0; queue = queue[1:] {
		if seen[queue[0]] {
			continue
		}
		seen[queue[0]] = true
		status := 200
		if strings.HasSuffix(queue[0], "browse/inner") {
			status = 303
		}
		a := c.get(status, queue[0])
		c.get(status, strings.TrimPrefix(queue[0], "/shelf")).has(a.Body.String()) // a proxy may strip it
		targets := []string{a.Header().Get("Location")}
		for _, match := range references.FindAllStringSubmatch(a.Body.String(), -1) {
			targets = append(targets, html.UnescapeString(match[1]))
		}
		for _, target := range targets {
			from, _ := url.Parse(queue[0])
			if to, err := from.Parse(target); err == nil && to.Scheme == "" {
				queue = append(queue, to.RequestURI())
			}
		}
	}
	for visited := range seen {
		if !strings.HasPrefix(visited, "/shelf/") {
			t.Errorf("a link leads out of the prefix, to %s", visited)
		}
	}
	if !seen["/shelf"+f.url("files/pics/map.png?preview=1")] || f.downloads[library.Download{Path: odd}] == 0 {
		t.Errorf("links did not reach every file: %q", slices.Sorted(maps.Keys(seen)))
	}
	c.get(303, f.url("browse/inner")).header("Location", nested.url(""))
	c.get(303, "/shelf").header("Location", "/shelf/")
	c.get(303, strings.TrimSuffix(f.url(""), "/")).header("Location", strings.TrimPrefix(f.url(""), "/c/"))
	c.get(303, f.url("files/pics")).header("Location", "browse/pics")
}

func TestOverviewTellsANewcomerEverything(t *testing.T) {
	lib := newFolders(t)
	f := lib.add("Star Charts", library.Published, map[string]string{"README.md": "# Welcome\n\n*Look* up."})
	details := &f.info.Manifest.Metadata
	details.License, details.Contact.Email, details.LightningAddress = "CC0-1.0", "curator@example.org", "tips@example.org"
	f.reactions = find.Reactions{Likes: 3, Comments: []find.Comment{{Author: curator, Time: released, Text: "Lovely maps"}}}
	withoutHints := nostrx.Address{Author: curator, ID: f.info.Address.ID}
	lib.client(Options{}).get(200, "/c/"+withoutHints.String()+"/").
		has("<em>Look</em>", "CC0-1.0", "mailto:curator@example.org", "lightning:tips@example.org", "3 likes", "Lovely maps",
			"ordinary ZIP", `class="qr"`, `type="application/atom+xml"`,
			`<link rel="alternate" href="nostr:`+f.info.Address.String(), "colz subscribe "+f.info.Address.String()+" ").
		lacks("ZgotmplZ", "<script").header("Content-Security-Policy", "default-src 'none'")
}

func TestPeoplesTextStaysText(t *testing.T) {
	const markup = `"><img src=x onerror=alert(1)>`
	lib := newFolders(t)
	f := lib.add(markup, library.Published, map[string]string{
		"page.html": markup, "evil\u202egnp.exe": "",
		"log.txt": colz.LogLine{Time: released, Action: colz.ActionAdded, Target: markup, Actor: nostrx.Npub(curator), Details: markup}.String(),
	})
	f.describe("page.html", colz.Metadata{Title: markup, Description: markup, Tags: []string{markup}, Cover: markup})
	m := f.info.Manifest
	m.Collection.Description, m.Tags, m.Metadata.Website, m.Metadata.Contact.Email = markup, []string{markup}, "javascript:alert(1)", markup
	f.reactions.Comments = []find.Comment{{Author: markup, Text: markup}}
	f.versions[0].Message, f.versions[0].Here, f.versions[0].ArchiveURL = markup, false, "javascript:alert(1)"
	c := lib.client(Options{})
	for _, target := range []string{"/", "/search?q=" + url.QueryEscape(markup), f.url(""), f.url("browse/"), f.url("browse/page.html"), f.url("log"), f.url("versions")} {
		c.get(200, target).has("&lt;img src=x").lacks("<img src=x", `href="javascript`, "\u202e")
	}
}

func FuzzMarkdownStaysHarmless(f *testing.F) {
	for _, seed := range []string{
		"<script>alert(1)</script>", "[a](javascript:alert(1))", "[a](JaVa&#115;cript:x)", "<javascript:alert(1)>", "[a](data:text/html,x)",
		"![a](https://example.org/a.png)", "![a](//example.org/a.png)", `![a](\\\\example.org/a.png)`, "![a](data:image/png;base64,AAAA)",
		"[![a](https://example.org/a.png)](b)", "![![a](b)](https://example.org)", "![a](../../../../x.png)", "![a](%2e%2e/%2e%2e/x)",
		"[a]: vbscript:x\n\n[a] ![a]", "www.example.org a@example.org",
	} {
		f.Add(seed)
	}
	s := &site{Info: library.Info{Manifest: &colz.Manifest{}}, home: "./", layout: agentLayout{}}
	harmless := regexp.MustCompile(`^(src="\./files/|href="(?i:\./browse/|#|https?:|mailto:|nostr:|magnet:))`)
	f.Fuzz(func(t *testing.T, source string) {
		rendered, err := s.renderMarkdown([]byte(source), "folder")
		must(t, err)
		for _, tag := range regexp.MustCompile(`<(?:a|img) ([^>]*)>`).FindAllStringSubmatch(string(rendered), -1) {
			if !harmless.MatchString(tag[1]) || strings.HasPrefix(tag[1], `src="./files/../`) {
				t.Errorf("%q became %s", source, rendered)
			}
		}
		if strings.Contains(string(rendered), "<script") {
			t.Errorf("%q became %s", source, rendered)
		}
	})
}

func TestCostlyMarkdownIsShownAsText(t *testing.T) {
	repeat := strings.Repeat
	lib := newFolders(t)
	costly := map[string]string{
		"quotes.md": repeat(">", 60_000), "brackets.md": repeat("[a](", 15_000),
		"table.md":      repeat("|a", 3000) + "\n" + repeat("|-", 3000) + "\n" + repeat("a\n", 1000),
		"references.md": "[a]: b" + repeat("c", 30_000) + "\n\n" + repeat("[a] ", 1000),
	}
	f := lib.add("Costly", library.Published, costly)
	f.release("1.1.0", map[string]string{"long.md": repeat("- [a_b](c_d.txt) is **good** to `read` on a long_day\n", 1200)})
	c := lib.client(Options{})
	for name := range costly {
		c.get(200, f.url("browse/"+name)).has("<pre").lacks("<article")
	}
	c.get(200, f.url("browse/long.md")).has("<strong>good")
}

func TestMaturePicturesWaitToBeAskedFor(t *testing.T) {
	lib := newFolders(t)
	f := lib.add("Figures", library.Published, map[string]string{"README.md": "![a study](a.png)", "a.png": "png", "b.mp4": "video"})
	f.describe("b.mp4", colz.Metadata{Cover: "a.png"})
	f.info.Manifest.Thumbnails = []colz.Thumbnail{{Path: "a.png"}}
	f.info.Manifest.Metadata.MatureContent = true
	c := lib.client(Options{})
	for _, target := range []string{"/", "/search?q=png", f.url(""), f.url("browse/"), f.url("browse/a.png"), f.url("browse/b.mp4")} {
		c.get(200, target).has("Mature").lacks("<img", "<video", "og:image")
	}
	c.get(200, f.url("feed.rss")).lacks("<image>")
	c.get(200, f.url("?pictures=show")).has(`alt="a study"`, "browse/b.mp4?pictures=show")
	c.get(200, f.url("browse/b.mp4?pictures=show")).has("<video")
}

func TestLargeFoldersArePagedInNaturalOrder(t *testing.T) {
	lib := newFolders(t)
	f := lib.add("Scans", library.Published, nil)
	var entries []colz.Entry
	for i := range 10_000 {
		entries = append(entries, colz.Entry{Type: colz.TypeFile, Path: fmt.Sprintf("all/page %d.pdf", i+1), Size: 1})
	}
	f.list(entries...)
	c := lib.client(Options{})
	c.get(200, f.url("browse/")).has("10,000 files")
	c.get(200, f.url("browse/all?page=2")).has(">page 101.pdf", ">page 200.pdf", "Page 2 of 100").lacks(">page 100.pdf", ">page 201.pdf")
	c.get(200, f.url("browse/all?page=99999")).has("Page 100 of 100")
	c.get(200, f.url("browse/all?page=-x")).has("Page 1 of 100")
	c.get(200, f.url("browse/all/page%207.pdf")).has("keeps no copy")
	c.get(404, f.url("files/all/page%207.pdf")).has("keeps no copy")
	c.get(404, f.url("browse/al"))
}

func TestLogPagesShowEveryLineOnce(t *testing.T) {
	var log strings.Builder
	for i := range 500 {
		fmt.Fprintln(&log, colz.LogLine{Time: released, Action: colz.ActionAdded, Target: fmt.Sprint("file-", i), Actor: nostrx.Npub(curator)})
	}
	lib := newFolders(t)
	f := lib.add("Logged", library.Published, map[string]string{"log.txt": log.String()})
	next := 499
	for target := "log"; target != ""; {
		body := lib.client(Options{}).get(200, f.url(target)).Body.String()
		for _, name := range regexp.MustCompile(`file-\d+`).FindAllString(body, -1) {
			if name != fmt.Sprint("file-", next) {
				t.Fatalf("%s shows %s, want file-%d", target, name, next)
			}
			next--
		}
		target = regexp.MustCompile(`log\?before=\d+`).FindString(body)
	}
	if next != -1 {
		t.Errorf("the pages stop before file-%d", next)
	}
}

func TestDownloadsSeekAndCountOnce(t *testing.T) {
	lib := newFolders(t)
	f := lib.add("Films", library.Published, map[string]string{"é.mp4": strings.Repeat("0123456789", 500), "x.html": "<script>", "x.xml": "<a/>"})
	f.release("1.1.0", nil)
	c, film := lib.client(Options{}), f.url("files/%C3%A9.mp4")
	c.get(206, film, "Range", "bytes=0-1")
	first := c.get(206, film, "Range", "bytes=0-1999").header("Content-Type", "video/mp4").header("Content-Disposition", "%C3%A9.mp4")
	c.get(206, film, "Range", "bytes=2003-2005").has("345").header("Content-Length", "3")
	c.get(304, film, "If-None-Match", first.Header().Get("ETag"))
	c.get(200, film+"?preview=1")
	c.get(200, f.url("archive.colz")).has("1.1.0").
		header("Content-Disposition", colz.ArchiveName("Films", "1.1.0")).header("ETag", f.versions[0].ArchiveTag)
	c.get(206, f.url("archive.colz?version=1.0.0"), "Range", "bytes=-5").has("1.0.0")
	if want := (map[library.Download]int{{Path: "é.mp4"}: 1, {Version: "1.1.0"}: 1}); !maps.Equal(f.downloads, want) {
		t.Errorf("counted %v, want %v", f.downloads, want)
	}
	c.get(404, f.url("archive.colz?version=9.0.0"))
	c.get(404, f.url("files/1.0.0.colz")) // in the folder, but not in the tree
	c.get(404, f.url("files/..%2F001%2Fcolz.db"))
	for _, name := range []string{"x.html", "x.xml"} {
		c.get(200, f.url("files/"+name)).header("Content-Type", "text/plain").
			header("X-Content-Type-Options", "nosniff").header("Content-Security-Policy", "sandbox;")
	}
}
