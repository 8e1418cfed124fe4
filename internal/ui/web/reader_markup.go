package web

import (
	"bytes"
	"fmt"
	"html/template"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/net/html"

	"github.com/colz-sync/colz/internal/base/plaintext"
)

const (
	maxChapterDepth = 100
	maxChapterBytes = 16 << 20
	// anchorPrefix keeps a book's ids apart from the page's.
	anchorPrefix = "book-"
)

var (
	keptElements = strings.Fields(`a abbr aside b bdi blockquote caption cite code dd del dfn div dl dt em figcaption figure h1 h2 h3 h4 h5 h6
		i ins kbd li mark ol p pre q rp rt ruby s samp section small span strong sub sup table tbody td tfoot th thead tr u ul var`)
	// Of any other element, the content is shown.
	hiddenElements = []string{"title", "script", "style", "template"}
)

// rewrite builds a chapter anew from its text and a few elements, so that none of its markup reaches
// the page. The tokenizer, unlike an HTML parser, knows that XHTML may close any element with "/>".
func (c *chapter) rewrite(source []byte) template.HTML {
	source, _ = plaintext.Guess(source, true)
	var out strings.Builder
	var open []string
	var hidden string
	closeFrom := func(at int) {
		for _, name := range slices.Backward(open[at:]) {
			out.WriteString("</" + name + ">")
		}
		open = open[:at]
	}
	tokens := html.NewTokenizer(bytes.NewReader(source))
	for tokens.AllowCDATA(true); tokens.Next() != html.ErrorToken && out.Len() < maxChapterBytes; {
		token := tokens.Token()
		if token.Type == html.SelfClosingTagToken || !slices.Contains(hiddenElements, token.Data) {
			tokens.NextIsNotRawText()
		}
		switch opens := token.Type == html.StartTagToken || token.Type == html.SelfClosingTagToken; {
		case token.Type == html.EndTagToken && token.Data == hidden:
			hidden = ""
		case hidden != "":
		case token.Type == html.TextToken:
			out.WriteString(html.EscapeString(token.Data))
		case token.Type == html.EndTagToken:
			for at := len(open) - 1; at >= 0; at-- {
				if open[at] == token.Data {
					closeFrom(at)
					break
				}
			}
		case !opens:
		case token.Type == html.StartTagToken && slices.Contains(hiddenElements, token.Data):
			hidden = token.Data
		case token.Data == "br" || token.Data == "hr":
			out.WriteString("<" + token.Data + ">")
		case token.Data == "img" || token.Data == "image": // the second is how SVG wraps a cover
			out.WriteString(c.picture(token))
		case slices.Contains(keptElements, token.Data) && len(open) < maxChapterDepth:
			out.WriteString("<" + token.Data + c.attributes(token) + ">")
			if open = append(open, token.Data); token.Type == html.SelfClosingTagToken {
				closeFrom(len(open) - 1)
			}
		}
	}
	closeFrom(0)
	return template.HTML(out.String())
}

func attributeText(name, value string) string {
	return fmt.Sprintf(` %s="%s"`, name, html.EscapeString(value))
}

func (c *chapter) attributes(token html.Token) (kept string) {
	const most = 16
	for _, a := range token.Attr[:min(len(token.Attr), most)] {
		switch number, err := strconv.Atoi(a.Val); {
		case a.Key == "id" || a.Key == "name" && token.Data == "a":
			kept += attributeText("id", anchorPrefix+a.Val)
		case a.Key == "lang" || a.Key == "dir":
			kept += attributeText(a.Key, a.Val)
		case (a.Key == "colspan" || a.Key == "rowspan" || a.Key == "start") && err == nil:
			kept += attributeText(a.Key, strconv.Itoa(number))
		case a.Key == "href" && token.Data == "a":
			kept += c.target(a.Val)
		}
	}
	return kept
}

func (c *chapter) target(href string) string {
	if outside := webLink(href); outside != "" {
		return attributeText("href", outside) + ` rel="nofollow ugc"`
	}
	member, fragment := c.book.Member(c.book.Spine[c.number-1], href)
	link := c.link(c.numbers[member])
	if link == "" {
		return ""
	}
	if fragment, _ = url.PathUnescape(fragment); fragment != "" {
		link += "#" + url.PathEscape(anchorPrefix+fragment)
	}
	return attributeText("href", link)
}

// picture shows only what is in the book.
func (c *chapter) picture(token html.Token) string {
	var member, description string
	for _, a := range token.Attr {
		switch a.Key {
		case "src", "href", "xlink:href":
			member, _ = c.book.Member(c.book.Spine[c.number-1], a.Val)
		case "alt":
			description = a.Val
		}
	}
	if kindOf(member) != kindImage || c.veiled {
		return html.EscapeString(description)
	}
	return "<img" + attributeText("src", withParameter(c.bookLink, pictureParameter, member)) + attributeText("alt", description) + ` loading="lazy">`
}
