package web

import (
	"cmp"
	"errors"
	"log/slog"
	"net/http"
	"strings"

	"github.com/colz-sync/colz/internal/base/plaintext"
	"github.com/colz-sync/colz/internal/feature/library"
	"github.com/colz-sync/colz/nostrx"
)

// Options configures [New]. Only Library is required.
type Options struct {
	Library Library
	Forms   Forms
	// Token returns what unlocks private collections, pending submissions and, for
	// outsiders, followed collections. A visitor gives it as ?token=, after which a
	// cookie keeps it, or as a Bearer token. While it is empty, nothing unlocks them.
	Token func() string
	// BaseURL returns where visitors reach the handler, such as
	// "https://example.org/colz". A proxy may strip that path or pass it on.
	// When it returns "", links in feeds use the host that each request names.
	BaseURL func() string
	// Exposed reports whether other machines can reach the handler. A request that
	// shows signs of coming from one is treated so whatever it returns.
	Exposed func() bool
	Logger  *slog.Logger
}

// New returns a handler for GET and HEAD of the paths below. It answers any
// other path with a 404 page, so it suits the last place in a server's routes.
//
//	/  /search?q=  /feed.rss  /feed.atom  /feeds.opml
//	/submissions.rss  /submissions.atom
//	/c/NADDR/  and below it:
//	    feed.rss  feed.atom  announcement.json  archive.colz[?version=]
//	    files/PATH  browse/PATH  books  versions  log  search?q=
//	    thumbnails/PATH  read/PATH  zip/PATH  opds.xml  opensearch.xml  podcast.rss
func New(options Options) *Handler {
	options.Logger = cmp.Or(options.Logger, slog.Default())
	h := &Handler{Options: options, routes: http.NewServeMux()}
	for pattern, serve := range map[string]func(*visit) error{
		"/{$}":              (*visit).index,
		"/search":           (*visit).searchAll,
		"/feed.rss":         (*visit).combinedFeed,
		"/feed.atom":        (*visit).combinedFeed,
		"/feeds.opml":       (*visit).opml,
		"/submissions.rss":  (*visit).submissionsFeed,
		"/submissions.atom": (*visit).submissionsFeed,
	} {
		h.route(pattern, serve)
	}
	for pattern, serve := range map[string]func(*visit, *site) error{
		"":                   (*visit).addSlash,
		"/versions":          (*visit).versions,
		"/feed.rss":          (*visit).collectionFeed,
		"/feed.atom":         (*visit).collectionFeed,
		"/archive.colz":      (*visit).archive,
		"/announcement.json": (*visit).announcement,
		"/opensearch.xml":    (*visit).openSearch,
	} {
		h.route("/c/{address}"+pattern, inCollection(serve))
	}
	for pattern, serve := range map[string]func(*visit, *site) error{
		"/{$}":                  (*visit).overview,
		"/browse/{path...}":     (*visit).browse,
		"/browse":               (*visit).browse,
		"/books":                (*visit).books,
		"/files":                (*visit).download,
		"/files/{path...}":      (*visit).download,
		"/thumbnails/{path...}": (*visit).thumbnail,
		"/read/{path...}":       (*visit).read,
		"/zip":                  (*visit).folderZip,
		"/zip/{path...}":        (*visit).folderZip,
		"/log":                  (*visit).log,
		"/search":               (*visit).searchOne,
		"/opds.xml":             (*visit).catalog,
		"/podcast.rss":          (*visit).podcast,
	} {
		h.route("/c/{address}"+pattern, inCollection(withTree(serve)))
	}
	h.routeForms()
	return h
}

// A Handler serves a Library.
type Handler struct {
	Options
	routes     *http.ServeMux
	feeds      feedCache
	thumbnails thumbnailCache
}

func (h *Handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	header := w.Header()
	protect(header)
	if r.Method != http.MethodGet && r.Method != http.MethodHead && !h.isFormSent(r) {
		header.Set("Allow", "GET, HEAD")
		http.Error(w, "only GET and HEAD are served here", http.StatusMethodNotAllowed)
		return
	}
	prefix := h.baseURL().Path
	switch {
	case h.knows(r):
		h.routes.ServeHTTP(w, r)
	case prefix != "" && r.URL.Path == prefix:
		h.newVisit(w, r).redirect(prefix + "/")
	case prefix != "" && strings.HasPrefix(r.URL.Path, prefix+"/"):
		http.StripPrefix(prefix, http.HandlerFunc(h.serveStripped)).ServeHTTP(w, r)
	default:
		h.serveStripped(w, r)
	}
}

func protect(header http.Header) {
	header.Set("Content-Security-Policy", inertPolicy) // pages replace it
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("Referrer-Policy", "no-referrer")
}

func (h *Handler) knows(r *http.Request) bool {
	_, pattern := h.routes.Handler(r)
	return pattern != ""
}

func (h *Handler) serveStripped(w http.ResponseWriter, r *http.Request) {
	if h.knows(r) {
		h.routes.ServeHTTP(w, r)
	} else {
		h.newVisit(w, r).fail(library.ErrNotFound)
	}
}

func (h *Handler) route(pattern string, serve func(*visit) error) {
	h.routes.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
		v := h.newVisit(w, r)
		if err := serve(v); err != nil {
			v.fail(err)
		}
	})
}

func inCollection(serve func(*visit, *site) error) func(*visit) error {
	return func(v *visit) error {
		address, err := nostrx.ParseAddress(v.r.PathValue("address"))
		if err != nil {
			return library.ErrNotFound
		}
		collection, err := v.open(address)
		if err != nil {
			return err
		}
		s := v.site(collection)
		s.home = v.up(2) // keeps the visitor's spelling of the address, and links short
		if !isPublic(s.Info) {
			v.keepPrivate()
		}
		return serve(v, s)
	}
}

func withTree(serve func(*visit, *site) error) func(*visit, *site) error {
	return func(v *visit, s *site) error {
		if err := s.loadTree(v.r.Context()); err != nil {
			return err
		}
		return serve(v, s)
	}
}

func (v *visit) addSlash(*site) error {
	v.redirect("./" + plaintext.EscapePath(v.r.PathValue("address")) + "/" + querySuffix(v.r.URL.Query()))
	return nil
}

type problem struct{ Heading, Advice string }

// fail gives one answer for what is hidden and what does not exist.
func (v *visit) fail(err error) {
	status, p := http.StatusNotFound, problem{"Nothing here",
		"The link may be mistyped or out of date, or it may need a token from whoever runs this server."}
	switch {
	case v.r.Context().Err() != nil:
		return
	case errors.Is(err, library.ErrNotHere):
		p = problem{"Not on this server", "This is part of the collection, but this server keeps no copy. Follow the collection to get it."}
	case errors.Is(err, errUnreadableBook):
		status, p = http.StatusUnprocessableEntity, problem{"This book cannot be shown", "It is damaged or too large. Download it, and try a reading app."}
	case !errors.Is(err, library.ErrNotFound):
		v.Logger.Error("web request failed", "path", v.r.URL.Path, "error", err)
		status, p = http.StatusInternalServerError, problem{"Something went wrong", "Try again in a moment. The server's log has the cause."}
	}
	v.keepPrivate()
	if err := v.writePage(status, "problem", page{Title: p.Heading, Root: v.up(0), Body: p}); err != nil {
		http.Error(v.w, p.Heading, status)
	}
}
