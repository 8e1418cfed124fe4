package web

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"html/template"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/colz-sync/colz/internal/base/plaintext"
	"github.com/colz-sync/colz/nostrx"
)

//go:embed templates/*.html
var templateFiles embed.FS

//go:embed style.css
var styleFile string

// A Windows checkout may add carriage returns, which browsers drop before they check the hash.
var stylesheet = strings.ReplaceAll(styleFile, "\r", "")

// inertPolicy covers all that is not one of our pages. Should a browser show
// such a response as a document, it gets an origin of its own and no script.
const inertPolicy = "sandbox; default-src 'none'; img-src 'self' data:; media-src 'self'; style-src 'unsafe-inline'"

//go:embed page.js
var scriptFile string

var script = strings.ReplaceAll(scriptFile, "\r", "")

func hashSource(inline string) string {
	sum := sha256.Sum256([]byte(inline))
	return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
}

var styleSource, scriptSource = hashSource(stylesheet), hashSource(script)

// Policy allows our stylesheet, our script where the page has it, and pictures and media from this origin.
func (p page) Policy() string {
	policy := "default-src 'none'; style-src " + styleSource
	if p.Stylesheet != "" {
		policy += " 'self'"
	}
	if p.Script {
		policy += "; script-src " + scriptSource
	}
	return policy + "; img-src 'self' data:; media-src 'self'; form-action 'self'; base-uri 'none'"
}

var templates = template.Must(template.New("").Funcs(template.FuncMap{
	"stylesheet": func() template.CSS { return template.CSS(stylesheet) }, // our own file
	"script":     func() template.JS { return template.JS(script) },
	"bytes":      plaintext.Bytes,
	"count":      plaintext.Count,
	"line":       line,
	"text":       block,
	"brief":      brief,
	"npub":       nostrx.Npub,
	"short":      shortKey,
	"date":       func(t time.Time) string { return t.UTC().Format("2 Jan 2006") },
	"clock":      func(t time.Time) string { return t.UTC().Format("2 Jan 2006, 15:04 UTC") },
}).ParseFS(templateFiles, "templates/*.html"))

func shortKey(key string) string {
	const start, end = 12, 6
	npub := []rune(line(nostrx.Npub(key)))
	if len(npub) <= start+end {
		return string(npub)
	}
	return string(npub[:start]) + "…" + string(npub[len(npub)-end:])
}

// A page is what the frame around every body needs.
type page struct {
	Title  string
	Root   string // leads to the list of collections
	Site   *site  // nil outside a collection
	Tab    string
	Query  string // in the search box
	Token  string // for links to the feeds of all collections
	Unveil string // this page with its pictures
	Script bool   // the page has a player, or neighbours that arrow keys lead to
	// Stylesheet, if set, is a link in place of the inline one, which the many pages of a static site share.
	Stylesheet string
	Body       any // what the named template takes
}

func (p page) Feed(name string) string { return withParameter(p.Root+name, tokenParameter, p.Token) }

func (p page) render(name string) ([]byte, error) {
	var html bytes.Buffer
	err := templates.ExecuteTemplate(&html, name, p)
	return html.Bytes(), err
}

// show answers with a page. A token in a browser's address bar is first traded for its
// cookie, so that people do not pass it on with the link.
func (v *visit) show(name string, p page) error {
	query := v.r.URL.Query()
	if tokenValue(v.token).is(query.Get(tokenParameter)) && strings.HasPrefix(v.r.Header.Get("Accept"), "text/html") {
		query.Del(tokenParameter)
		v.redirect(v.up(0) + v.r.URL.EscapedPath()[1:] + querySuffix(query))
		return nil
	}
	query.Set(picturesParameter, "show")
	p.Root, p.Token, p.Unveil = v.up(0), v.token, querySuffix(query)
	return v.writePage(http.StatusOK, name, p)
}

func (v *visit) writePage(status int, name string, p page) error {
	if p.Site != nil && p.Site.loadTree(v.r.Context()) == nil { // the versions are shown even without one
		p.Site.survey()
	}
	html, err := p.render(name)
	if err != nil {
		return err
	}
	header := v.w.Header()
	header.Set("Content-Type", "text/html; charset=utf-8")
	header.Set("Content-Length", strconv.Itoa(len(html)))
	header.Set("Content-Security-Policy", p.Policy()+"; frame-ancestors 'none'")
	v.w.WriteHeader(status)
	_, _ = v.w.Write(html) // fails only when the visitor has left
	return nil
}
