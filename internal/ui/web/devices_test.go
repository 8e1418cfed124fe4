package web

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"os/exec"
	"strings"
	"testing"

	"github.com/mmcdole/gofeed/atom"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/feed"
	"github.com/colz-sync/colz/internal/feature/library"
)

func TestAReadingAppReachesEveryFileOfAPrivateCatalog(t *testing.T) {
	lib := newFolders(t)
	f := lib.addMedia("")
	f.info.Private = true
	for i := range entriesPerPage + 1 {
		f.list(colz.Entry{Type: colz.TypeFile, Path: fmt.Sprintf("many/%d.mobi", i)})
	}
	c := lib.client(Options{Exposed: always})
	var search struct {
		URL struct {
			Template string `xml:"template,attr"`
		} `xml:"Url"`
	}
	must(t, xml.Unmarshal(c.get(200, f.url(openSearchName+withToken)).Body.Bytes(), &search))
	c.get(200, strings.Replace(search.URL.Template, "{searchTerms}", "emma", 1)).has("Jane Austen", "Emma.pdf").lacks("loose", "<title>cover")

	ids, seen := map[string]bool{}, map[string]bool{}
	for queue := []*atom.Link{{Href: f.url("opds.xml" + withToken), Type: feed.NavigationType}}; len(queue) > 0; queue = queue[1:] {
		if seen[queue[0].Href] || strings.Contains(queue[0].Href, "/many/") { // those are not on this machine
			continue
		}
		seen[queue[0].Href] = true
		a := c.get(200, queue[0].Href)
		if !strings.Contains(queue[0].Type, "opds-catalog") {
			continue
		}
		page, err := new(atom.Parser).Parse(a.header("Content-Type", queue[0].Type).Body)
		must(t, err)
		queue = append(queue, page.Links...)
		for _, entry := range page.Entries {
			acquired := strings.HasSuffix(entry.Links[len(entry.Links)-1].Rel, "/acquisition")
			if queue = append(queue, entry.Links...); acquired != (queue[0].Type == feed.AcquisitionType) {
				t.Errorf("%s mixes folders and files", queue[0].Href)
			} else if acquired {
				ids[entry.ID] = true
			}
		}
	}
	if want := entriesPerPage + 1 + 12; len(ids) != want {
		t.Errorf("reached %d publications, want %d", len(ids), want)
	}
}

func TestFeedsAreLinkedWhereTheyApply(t *testing.T) {
	lib := newFolders(t)
	media, plain, c := lib.addMedia(""), lib.add("Notes", library.Published, note), lib.client(Options{})
	c.get(200, media.url("")).has("opds.xml", "podcast.rss")
	c.get(200, plain.url("")).lacks("opds.xml", "podcast.rss", ">Books<")
	media.info.Manifest.Metadata.MatureContent = true
	c.get(200, media.url("opds.xml?list=all")).has("Emma").lacks("/image")
	c.get(200, media.url("podcast.rss")).has("explicit>true")
}

func TestFeedparserReadsTheCatalogAndThePodcast(t *testing.T) {
	const python = "/usr/bin/python3"
	if exec.Command(python, "-c", "import feedparser").Run() != nil {
		t.Skip("feedparser is not installed")
	}
	const script = `import feedparser, sys
f = feedparser.parse(sys.stdin.buffer.read())
print(f.version, bool(f.bozo), *[(e.title, e.get("author"), e.get("itunes_duration"), e.updated_parsed[5], [l.type for l in e.links][1:]) for e in f.entries])`
	lib := newFolders(t)
	f := lib.addMedia("")
	for target, want := range map[string]string{
		"podcast.rss": `rss20 False ('Finale', None, '1', 0, ['audio/wav']) ('Overture', None, '61', 59, ['audio/wav'])`,
		"opds.xml?list=all": `atom10 False ('Emma & co', 'Jane Austen', None, 0, ['image/jpeg', 'image/jpeg', 'application/epub+zip', 'application/pdf']) ` +
			`('loose', None, None, 0, ['image/jpeg', 'image/jpeg', 'application/epub+zip'])`,
	} {
		command := exec.Command(python, "-W", "ignore", "-c", script)
		command.Stdin = bytes.NewReader(lib.client(Options{}).get(200, f.url(target)).Body.Bytes())
		if output, err := command.CombinedOutput(); err != nil || string(output) != want+"\n" {
			t.Errorf("got  %s(%v)\nwant %s", output, err, want)
		}
	}
}
