package web

import (
	"fmt"
	"html"
	"io"
	"maps"
	"net/url"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/engine/catalog"
	"github.com/colz-sync/colz/internal/feature/library"
	"github.com/colz-sync/colz/nostrx"
)

const staticHost = "https://example.org/atlas"

func staticOf(f *folder, whole bool) *staticSite {
	s, err := newStaticSite(f.t.Context(), f, staticHost, whole, func(nostrx.Address) bool { return false })
	must(f.t, err)
	return s
}

// partsOf returns each part's files by its stamp. Where a name stands for the content, only withContent reads that.
func partsOf(f *folder, withContent bool) map[string]map[string]string {
	parts := map[string]map[string]string{}
	for part, err := range staticOf(f, true).Parts(f.t.Context()) {
		must(f.t, err)
		files, err := part.Files()
		must(f.t, err)
		parts[part.Stamp] = map[string]string{}
		for _, file := range files {
			if file.Open != nil && withContent {
				content, err := file.Open(f.t.Context())
				must(f.t, err)
				file.Data, err = io.ReadAll(content)
				must(f.t, err)
			}
			parts[part.Stamp][file.Name] = string(file.Data)
		}
	}
	return parts
}

func TestBareSiteNeedsNoAgent(t *testing.T) {
	f := newFolders(t).add("Atlas", library.Published, map[string]string{"README.md": "![map](t.png) [see](t.png)", "t.png": "png", "a.pdf": "", "a.epub": "", "a.mp3": ""})
	f.info.Manifest.Thumbnails = []colz.Thumbnail{{Path: "t.png"}}
	f.release("1.1.0", nil)
	f.versions[0].ArchiveURL = "https://cdn.example/abc"
	files, err := staticOf(f, false).Front(t.Context(), staticHost)
	must(t, err)
	for _, match := range references.FindAllStringSubmatch(string(files["index.html"]), -1) {
		if name := strings.TrimPrefix(match[1], "./"); files[name] == nil && !strings.ContainsAny(name, ":#") && match[1] != "./" {
			t.Errorf("index.html refers to %q, which the site lacks", name)
		}
	}
	for name, text := range map[string]string{
		"index.html": "colz subscribe https://example.org/atlas/feed.rss ", "feed.rss": `url="https://cdn.example/abc"`,
		"feed.atom": "https://example.org/atlas/thumbnail.png", "announcement.json": "1.1.0", "thumbnail.png": "png",
	} {
		if content := string(files[name]); !strings.Contains(content, text) || strings.Contains(content, "archive.colz") {
			t.Errorf("%s lacks %q, or links to an agent's archive", name, text)
		}
	}
	f.info.Private = true
	if _, err := newStaticSite(t.Context(), f, staticHost, false, nil); err == nil {
		t.Error("a private collection got a static site")
	}
}

func TestWholeSiteLeadsToEveryFileByLinksAlone(t *testing.T) {
	// Only a release's files need no closing, and Windows keeps an open one from being removed.
	if runtime.GOOS == "windows" {
		t.Skip("leaves files open")
	}
	f := newFolders(t).addMedia("")
	f.versions[0].ArchiveURLs = []string{"https://cdn.example/abc", staticHost + "/" + f.versions[0].ArchiveTag}
	place := staticHost + "/" + catalog.SitePlace(f.info.Address)
	hosted := map[string]string{f.versions[0].ArchiveURLs[1]: "the archive"}
	safe := regexp.MustCompile(`^(opds\.xml|podcast\.rss|site/([0-9a-f]{32}\.(html|xml|css)|[0-9a-f]{64}(-480)?\.(bin|jpg|png|wav|epub|pdf)))$`)
	for _, files := range partsOf(f, true) {
		for name, content := range files {
			if hosted[place+name] = content; !safe.MatchString(name) {
				t.Errorf("the host gets %s", name)
			}
		}
	}
	for _, base := range []string{place, staticHost + "/"} {
		files, err := staticOf(f, true).Front(t.Context(), base)
		must(t, err)
		for name, content := range files {
			hosted[base+strings.TrimSuffix(name, "index.html")] = string(content)
		}
	}
	links := regexp.MustCompile(`(?:href|src|url|data-source)="([^"#]+)"(?: rel="nofollow" download="([^"]*)")?`)
	saved, seen := map[string]string{}, map[string]bool{}
	for queue := []string{staticHost + "/"}; len(queue) > 0; queue = queue[1:] {
		content, found := hosted[queue[0]]
		if !found {
			t.Errorf("a link leads to %s, which the host lacks", queue[0])
		}
		for _, match := range links.FindAllStringSubmatch(content, -1) {
			from, _ := url.Parse(queue[0])
			if to, err := from.Parse(html.UnescapeString(match[1])); err == nil && to.Host == from.Host {
				if saved[match[2]] = hosted[to.String()]; !seen[to.String()] {
					queue, seen[to.String()] = append(queue, to.String()), true
				}
			}
		}
	}
	for entry := range f.tree.Files() {
		want, err := os.ReadFile(filepath.Join(f.dir, entry.Path))
		if must(t, err); saved[path.Base(entry.Path)] != string(want) {
			t.Errorf("no link saves %s under its name", entry.Path)
		}
	}
	if saved["shelf-v1.0.0.colz"] != "the archive" {
		t.Errorf("no link saves the archive under its name, of %q", slices.Sorted(maps.Keys(saved)))
	}
}

// A part whose stamp stays is never rendered again, so the stamp must cover all that goes into it.
func TestAStampChangesWheneverItsFilesDo(t *testing.T) {
	f := newFolders(t).addMedia("")
	before := partsOf(f, false)
	for i, change := range []func(){
		func() { f.release("1.1.0", map[string]string{"photos/3.png": "new", "photos/deep/4.png": "new"}) },
		func() {
			f.release("1.2.0", map[string]string{"album/cover.jpg": "art", "Austen/Emma (1)/Emma.mobi": "mobi"})
		},
		func() {
			f.release("1.3.0", map[string]string{"Austen/note.txt": "note", "album/README.md": "![](x.png) [up](../odd/later.txt)"})
		},
		func() { f.release("1.4.0", map[string]string{"album/x.png": "x", "odd/later.txt": "later"}) },
		func() {
			f.describe("album/a.wav", colz.Metadata{Custom: custom(t, `{"artist": "Nobody"}`), Cover: "photos/2.png"})
		},
		func() { f.describe("album/a.wav", colz.Metadata{SubtitleFile: "README.md"}) },
		func() {
			f.list(colz.Entry{Type: colz.TypeDirectory, Path: "photos", Metadata: &colz.Metadata{Title: "Views"}})
		},
		func() { f.info.Manifest.Collection.Title = "Renamed" },
		func() { f.info.Manifest.Metadata.License = "CC0-1.0" },
		func() { f.info.Manifest.Metadata.MatureContent = true },
	} {
		change()
		after := partsOf(f, false)
		for stamp, files := range after {
			if old, kept := before[stamp]; kept && !maps.Equal(old, files) {
				t.Errorf("change %d goes unnoticed in %q", i, slices.Sorted(maps.Keys(files)))
			}
		}
		before = after
	}
}

func TestOneMoreFileChangesFewPartsOfALargeSite(t *testing.T) {
	f := newFolders(t).add("Scans", library.Published, nil)
	for i := range 5000 {
		f.tree.Entries = append(f.tree.Entries, colz.Entry{Type: colz.TypeFile, Path: fmt.Sprintf("all/%d.jpg", i+1)})
	}
	f.tree.Sort()
	seen := map[string]bool{}
	fresh := func() (count int) {
		for part, err := range staticOf(f, true).Parts(t.Context()) {
			if must(t, err); !seen[part.Stamp] {
				count, seen[part.Stamp] = count+1, true
			}
		}
		return count
	}
	fresh()
	if f.release("1.0.1", nil); fresh() != 0 {
		t.Error("a release without changes has new parts")
	}
	f.list(colz.Entry{Type: colz.TypeFile, Path: "all/0.jpg"})
	if count := fresh(); count == 0 || count > 12 {
		t.Errorf("%d parts are new", count)
	}
}
