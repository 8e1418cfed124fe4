package web

import (
	"archive/zip"
	"bytes"
	"encoding/json"
	"fmt"
	"image"
	"image/jpeg"
	"image/png"
	"io"
	"maps"
	"regexp"
	"strings"
	"testing"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/data/media"
	"github.com/colz-sync/colz/internal/feature/library"
)

func grey(t testing.TB, width, height int) string {
	var data bytes.Buffer
	must(t, png.Encode(&data, image.NewGray(image.Rect(0, 0, width, height))))
	return data.String()
}

func epub(t testing.TB, firstChapter string) string {
	var data bytes.Buffer
	archive := zip.NewWriter(&data)
	for _, member := range [][2]string{
		{"mimetype", "application/epub+zip"}, {"META-INF/container.xml", `<container><rootfile full-path="o/book.opf"/></container>`},
		{"o/book.opf", `<package><manifest><item id="a" href="a.xhtml"/><item id="b" href="b.xhtml"/><item id="n" href="toc.ncx" media-type="application/x-dtbncx+xml"/>
			<item id="c" href="c.png" media-type="image/png" properties="cover-image"/></manifest><spine><itemref idref="a"/><itemref idref="b"/></spine></package>`},
		{"o/toc.ncx", `<ncx><navPoint><navLabel><text>Box Hill</text></navLabel><content src="b.xhtml#x"/></navPoint></ncx>`},
		{"o/a.xhtml", firstChapter}, {"o/b.xhtml", `<p id="x">The second chapter</p>`}, {"o/c.png", grey(t, 30, 40)},
	} {
		w, err := archive.Create(member[0])
		must(t, err)
		_, _ = io.WriteString(w, member[1])
	}
	must(t, archive.Close())
	return data.String()
}

func custom(t testing.TB, object string) (fields map[string]json.RawMessage) {
	must(t, json.Unmarshal([]byte(object), &fields))
	return fields
}

// addMedia is a Calibre library, an album whose names are out of order, and photos.
func (l *fakeLibrary) addMedia(chapter string) *folder {
	f := l.add("Shelf", library.Published, map[string]string{
		"Austen/Emma (1)/Emma.epub": epub(l.t, chapter), "Austen/Emma (1)/Emma.pdf": "%PDF-1.4", "Austen/Emma (1)/cover.jpg": grey(l.t, 600, 900),
		"Austen/Emma (1)/metadata.opf": "<package/>", "loose.epub": epub(l.t, "loose"),
		"album/b.wav": oneSecondOfSilence, "album/a.wav": oneSecondOfSilence + "\x80\x80",
		"photos/1.png": grey(l.t, 2000, 1000), "photos/2.png": grey(l.t, 9, 9), "photos/10.png": "damaged",
		"odd/run.php": "<?php", "odd/.htaccess": "Options", "odd/page.html": "<script>", "odd/a.svg": "<svg/>", "odd/README.md": "![](../photos/1.png) [a](run.php)",
	})
	for _, format := range []string{"epub", "pdf"} {
		f.describe("Austen/Emma (1)/Emma."+format, colz.Metadata{Title: "Emma & co", Description: "A match is made", Cover: "Austen/Emma (1)/cover.jpg",
			Custom: custom(l.t, `{"authors": ["Jane Austen"], "date": "1815", "shelf_mark": "B 12"}`)})
	}
	f.describe("loose.epub", colz.Metadata{Custom: custom(l.t, `{"embedded_cover": true}`)})
	f.describe("album/b.wav", colz.Metadata{Title: "Overture", Custom: custom(l.t, `{"album": "Rests", "track": 1, "duration": 61}`)})
	f.describe("album/a.wav", colz.Metadata{Title: "Finale", Custom: custom(l.t, `{"album": "Rests", "track": 2, "duration": 1}`)})
	return f
}

const emma = "Austen/Emma%20%281%29/Emma"

func TestABookIsOneEntry(t *testing.T) {
	lib := newFolders(t)
	f, c := lib.addMedia(""), lib.client(Options{})
	for _, target := range []string{"", "books", "browse/Austen", "search?q=emma"} {
		page := c.get(200, f.url(target)).has("Jane Austen", "files/"+emma+".epub", "files/"+emma+".pdf", "thumbnails/Austen/Emma%20%281%29/cover.jpg")
		if count := strings.Count(page.Body.String(), ">Emma &amp; co<"); count != 1 {
			t.Errorf("%q shows the book %d times", target, count)
		}
	}
	c.get(200, f.url("search?q=emma")).has("1 result").lacks("metadata.opf")
	c.get(200, f.url("search?q=opf")).has("metadata.opf")
	c.get(200, f.url("browse/"+emma+".pdf")).has("A match is made", "B 12", "read/"+emma+".epub", "read/"+emma+".pdf")
	c.get(200, f.url("browse/Austen/Emma%20%281%29")).has("metadata.opf", "cover.jpg")
	c.get(200, f.url("read/"+emma+".pdf")).header("Content-Disposition", "inline").header("Content-Type", "application/pdf")
	c.get(404, f.url("read/odd/page.html"))
}

func TestListingsMissNothingAndRepeatNothing(t *testing.T) {
	f := newFolders(t).add("Names", library.Published, map[string]string{
		"a/x": "", "a.txt": "", "a b/x": "", "a.pdf": "", "a.b.pdf": "", "a.pdf.txt": "", "a.PDF": "", "a.epub/x": "", "log.txt": "", "log.pdf": "", "b/c/d": "", "b-c": "",
	})
	f.list(colz.Entry{Type: colz.TypeDirectory, Path: "a"})
	items := list(f.tree, "")
	if files, _ := totals(items); files != 11 || len(items) != 9 {
		t.Errorf("%d items hold %d files", len(items), files)
	}
}

func TestThumbnails(t *testing.T) {
	lib := newFolders(t)
	f, c := lib.addMedia(""), lib.client(Options{})
	for name, width := range map[string]int{"photos/1.png": media.ThumbnailSide, "photos/2.png": 9, "photos/10.png": 1, "loose.epub": 30} {
		a := c.get(200, f.url("thumbnails/"+name))
		if config, err := jpeg.DecodeConfig(a.Body); err != nil || config.Width != width {
			t.Errorf("%s is %d pixels wide (%v)", name, config.Width, err)
		}
		lib.client(Options{}).get(304, f.url("thumbnails/"+name), "If-None-Match", a.Header().Get("ETag"))
	}
	c.get(404, f.url("thumbnails/odd/run.php"))
	c.get(200, f.url("browse/photos")).has("thumbnails/photos/1.png").lacks("preview=1")
	c.get(200, f.url("browse/photos/2.png")).has(`rel="prev" href="../../browse/photos/1.png"`, `rel="next" href="../../browse/photos/10.png"`)
	c.get(200, f.url("browse/photos/10.png")).lacks(`rel="next"`)
	if len(f.downloads) > 0 {
		t.Errorf("counted %v", f.downloads)
	}
}

func TestReader(t *testing.T) {
	lib := newFolders(t)
	f := lib.addMedia(`<html><head><title/><style>p{color:red}</style></head><body><a id="top"/><h1>Hartfield</h1><img src="c.png"/><a href="b.xhtml#x">on</a></body></html>`)
	f.release("1.1.0", map[string]string{"broken.epub": "PK"})
	c, book := lib.client(Options{}), f.url("read/"+emma+".epub")
	c.get(200, book).has(`<a id="book-top"></a><h1>Hartfield</h1>`, "?picture=o%2Fc.png", "?chapter=2#book-x", "Box Hill").lacks("color:red")
	c.get(200, book+"?chapter=99").has("The second chapter", "Page 2 of 2")
	c.get(200, book+"?picture=o/c.png").header("Content-Type", "image/png").header("Content-Security-Policy", "sandbox")
	c.get(404, book+"?picture=o/a.xhtml")
	c.get(422, f.url("read/broken.epub")).has("cannot be shown")
}

func FuzzChaptersStayHarmless(f *testing.F) {
	for _, seed := range []string{
		`<script>alert(1)</script><p onclick="x" style="y">a`, `<a href="javascript:x">a</a><a href="//example.org/a">`, `</article></main><p id='"><x'>`,
		`<img src="https://example.org/a.png" alt="<b>"><image xlink:href="c.png"/>`, `<iframe src="b.xhtml"><form><input><meta http-equiv="refresh">`,
		`<svg><script>x</script><![CDATA[<script>]]><textarea></textarea><base href="x"><link rel="x">`,
	} {
		f.Add(seed)
	}
	data := epub(f, "")
	book, err := media.OpenEPUB(io.NewSectionReader(strings.NewReader(data), 0, int64(len(data))))
	must(f, err)
	harmless := regexp.MustCompile(`^</?(` + strings.Join(keptElements, "|") + `|br|hr|img)` +
		`( (id|lang|dir|colspan|rowspan|start|alt|rel|loading)="[^"]*"| src="\./read\?[^"]*"| href="(\./read\?|(?i:https?)://)[^"]*")*>$`)
	f.Fuzz(func(t *testing.T, source string) {
		shown := string((&chapter{book: book, number: 1, bookLink: "./read"}).view([]byte(source)).HTML)
		for _, tag := range regexp.MustCompile(`<[^>]*>?`).FindAllString(shown, -1) {
			if !harmless.MatchString(tag) {
				t.Errorf("%q became %s", source, tag)
			}
		}
	})
}

func TestAFolderAsZip(t *testing.T) {
	lib := newFolders(t)
	f := lib.add("Atlas", library.Published, map[string]string{"a/é.txt": "one", "a/b/c": "two", "ab": "other", "log.txt": "log"})
	f.list(colz.Entry{Type: colz.TypeFile, Path: "a/away.txt"}, colz.Entry{Type: colz.TypeDirectory, Path: "a/empty"})
	c := lib.client(Options{})
	body := c.get(200, f.url("zip/a")).header("Content-Disposition", "a.zip").Body.Bytes()
	archive, err := zip.NewReader(bytes.NewReader(body), int64(len(body)))
	must(t, err)
	got := map[string]string{}
	for _, member := range archive.File {
		r, err := member.Open()
		must(t, err)
		data, err := io.ReadAll(r)
		must(t, err)
		got[member.Name] = string(data)
		if member.Name != missingName && member.Modified.Year() < 1980 {
			t.Errorf("%s is dated %v", member.Name, member.Modified)
		}
	}
	if want := (map[string]string{"a/é.txt": "one", "a/b/c": "two", "a/empty/": "", missingName: "away.txt\n"}); !maps.Equal(got, want) {
		t.Errorf("it holds %q", got)
	}
	c.get(200, f.url("zip/")).has("atlas/ab").lacks("log.txt")
	c.get(404, f.url("zip/ab"))
}

func BenchmarkFolderOf300000Files(b *testing.B) {
	lib := newFolders(b)
	f := lib.add("Scans", library.Published, nil)
	for i := range 300_000 {
		f.tree.Entries = append(f.tree.Entries, colz.Entry{Type: colz.TypeFile, Path: fmt.Sprintf("all/scan %d.jpg", i)})
	}
	f.tree.Sort()
	b.Run("a page", func(b *testing.B) {
		for c := lib.client(Options{}); b.Loop(); {
			c.get(200, f.url("browse/all?page=7"))
		}
	})
	b.Run("stamping a site", func(b *testing.B) {
		for b.Loop() {
			for _, err := range staticOf(f, true).Parts(b.Context()) {
				must(b, err)
			}
		}
	})
}
