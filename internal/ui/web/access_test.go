package web

import (
	"net/url"
	"testing"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/feature/library"
	"github.com/colz-sync/colz/nostrx"
)

var (
	collectionRoutes = []string{"", "browse/", "browse/note.txt", "files/note.txt", "versions", "log", "search?q=note",
		"feed.rss", "feed.atom", "archive.colz", "announcement.json",
		"books", "thumbnails/a.png", "read/a.pdf", "zip/", "opds.xml", "opds.xml?q=note", "opensearch.xml", "podcast.rss"}
	listingRoutes = []string{"/", "/search?q=note", "/feed.rss", "/feed.atom", "/feeds.opml"}
	note          = map[string]string{"note.txt": "text"}
	withToken     = "?token=" + url.QueryEscape(secret)
)

func always() bool { return true }

func TestWhoSeesWhat(t *testing.T) {
	lib := newFolders(t)
	lib.add("Ours", library.Published, note)
	lib.add("Theirs", library.Hosted, note)
	files := map[string]string{"note.txt": "text", "a.png": "png", "a.pdf": "pdf"}
	followed, private := lib.add("Hobby", library.Followed, files), lib.add("Diary", library.Published, files)
	private.info.Private = true
	unknown := "/c/" + nostrx.Address{Author: curator, ID: "unknown"}.String() + "/"
	local, exposed := lib.client(Options{}), lib.client(Options{Exposed: always})

	for name, visitor := range map[string]struct {
		client
		headers           []string
		followed, private bool
	}{
		"local":          {client: local, followed: true},
		"localhost":      {client: local, headers: []string{"Host", "localhost:7447"}, followed: true},
		"proxied":        {client: local, headers: []string{"X-Forwarded-For", "127.0.0.1"}},
		"rebound name":   {client: local, headers: []string{"Host", "127.0.0.1.example:7447"}},
		"exposed":        {client: exposed},
		"wrong token":    {client: exposed, headers: []string{"Authorization", "Bearer " + secret + "x"}},
		"no token set":   {client: client{t, New(Options{Library: lib, Exposed: always})}, headers: []string{"Authorization", "Bearer "}},
		"with the token": {exposed, []string{"Authorization", "Bearer " + secret}, true, true},
	} {
		t.Run(name, func(t *testing.T) {
			visitor.t = t
			for f, visible := range map[*folder]bool{followed: visitor.followed, private: visitor.private} {
				for _, route := range listingRoutes {
					visitor.get(200, route, visitor.headers...).has("Ours", "Theirs").check(visible, []string{f.info.Manifest.Collection.Title})
				}
				for _, route := range collectionRoutes {
					if visible {
						visitor.get(200, f.url(route), visitor.headers...).header("Cache-Control", "private")
					} else {
						visitor.get(404, f.url(route), visitor.headers...).has(visitor.get(404, unknown+route, visitor.headers...).Body.String())
					}
				}
			}
		})
	}
}

func TestNestingDoesNotRevealWhatIsFollowed(t *testing.T) {
	lib := newFolders(t)
	parent, followed := lib.add("Parent", library.Published, nil), lib.add("Hobby", library.Followed, note)
	parent.list(colz.Entry{Type: colz.TypeCollection, Path: "link", Address: followed.info.Address.String()})
	lib.client(Options{}).get(303, parent.url("browse/link"))
	lib.client(Options{Exposed: always}).get(200, parent.url("browse/link")).has("colz subscribe naddr1").lacks("Hobby")
}

func TestTokenIsTradedForACookie(t *testing.T) {
	lib := newFolders(t)
	f := lib.add("Hobby", library.Followed, note)
	c := lib.client(Options{Exposed: always, BaseURL: func() string { return "https://example.org/shelf" }})
	a := c.get(303, f.url("versions"+withToken), "Accept", "text/html", "Host", "example.org").
		header("Referrer-Policy", "no-referrer").header("Set-Cookie", "Path=/shelf/").header("Set-Cookie", "HttpOnly; Secure")
	if location := a.Header().Get("Location"); location != "../.."+f.url("versions") {
		t.Errorf("redirected to %s", location)
	}
	cookie := a.Result().Cookies()[0]
	c.get(200, f.url(""), "Cookie", cookie.Name+"="+cookie.Value).has("feed.rss?token=")
	c.get(404, f.url(""), "Cookie", cookie.Name+"=")
}
