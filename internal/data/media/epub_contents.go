package media

import (
	"bytes"
	"maps"
	"path"
	"slices"
	"strings"

	"golang.org/x/net/html"
)

// Member returns the member that a link in another one leads to, or "", and the link's fragment.
func (b *EPUB) Member(from, link string) (member, fragment string) {
	if link, fragment, _ = strings.Cut(link, "#"); link == "" {
		return from, fragment
	}
	return b.resolve(from, link), fragment
}

// Titles returns, by member, what the table of contents first calls it.
func (b *EPUB) Titles() map[string]string {
	names := slices.Sorted(maps.Keys(b.types))
	at := slices.IndexFunc(names, func(name string) bool { return b.types[name] == "application/x-dtbncx+xml" })
	if at < 0 {
		at = slices.IndexFunc(names, func(name string) bool { return path.Base(name) == "nav.xhtml" || path.Base(name) == "toc.xhtml" })
	}
	if at < 0 {
		return nil
	}
	data, _ := b.read(names[at], maxPackageSize) // a book can do without
	titles := map[string]string{}
	var words []byte
	var target string
	// EPUB 2 has <text>TITLE</text><content src>, and EPUB 3 <a href>TITLE</a>.
	for tokens := html.NewTokenizer(bytes.NewReader(data)); tokens.Next() != html.ErrorToken; {
		tokens.NextIsNotRawText()
		token := tokens.Token()
		for _, a := range token.Attr {
			if a.Key == "src" || a.Key == "href" {
				target, _ = b.Member(names[at], a.Val)
			}
		}
		switch opens := token.Type != html.EndTagToken; {
		case token.Type == html.TextToken:
			words = append(words, token.Data...)
		case opens && (token.Data == "text" || token.Data == "a"):
			words = words[:0]
		case (opens && token.Data == "content" || !opens && token.Data == "a") && titles[target] == "":
			titles[target], words = strings.Join(strings.Fields(string(words)), " "), words[:0]
		}
	}
	return titles
}
