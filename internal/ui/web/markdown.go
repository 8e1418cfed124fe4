package web

import (
	"bytes"
	"context"
	"errors"
	"html/template"
	"net/url"
	"path"
	"slices"
	"strings"

	"github.com/yuin/goldmark"
	"github.com/yuin/goldmark/ast"
	"github.com/yuin/goldmark/extension"
	"github.com/yuin/goldmark/parser"
	"github.com/yuin/goldmark/text"
	"github.com/yuin/goldmark/util"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/plaintext"
	"github.com/colz-sync/colz/internal/feature/library"
)

// maxTextBytes is how much of a text file a page shows.
const maxTextBytes = 64 << 10

// Raw HTML is left out, as is goldmark's default. Alignment by style would break the CSP.
var markdown = goldmark.New(
	goldmark.WithParserOptions(parser.WithAutoHeadingID()),
	goldmark.WithExtensions(extension.Linkify, extension.Strikethrough, extension.TaskList,
		extension.NewTable(extension.WithTableCellAlignMethod(extension.TableCellAlignAttribute))),
)

var linkSchemes = []string{"http", "https", "mailto", "nostr", "magnet"}

// A document is the start of a text file, as Markdown or as it stands.
type document struct {
	HTML template.HTML
	Text string
	Cut  bool
	// Guessed says that the file is in a legacy code page.
	Guessed bool
}

// document returns nil if the file is missing, not here, or not text.
func (s *site) document(ctx context.Context, tree *colz.Tree, name string) (*document, error) {
	entry, found := findFile(tree, name)
	if !found || entry.Size == 0 {
		return nil, nil
	}
	source, err := s.readStart(ctx, entry, maxTextBytes)
	if errors.Is(err, library.ErrNotHere) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	source, notUnicode := plaintext.Guess(source, entry.Size <= maxTextBytes)
	if bytes.IndexByte(source, 0) >= 0 {
		return nil, nil
	}
	d := &document{Text: plaintext.Block(string(plaintext.WithLineFeeds(source))), Guessed: notUnicode != nil, Cut: entry.Size > maxTextBytes}
	if extension := strings.ToLower(path.Ext(name)); extension == ".md" || extension == ".markdown" {
		d.HTML, err = s.renderMarkdown([]byte(d.Text), path.Dir(name))
	}
	return d, err
}

var readmeNames = []string{"README.md", "readme.md", "Readme.md", "README.txt", "README"}

func (s *site) readme(ctx context.Context, tree *colz.Tree, folder string) (*document, error) {
	for _, name := range readmeNames {
		if d, err := s.document(ctx, tree, path.Join(folder, name)); d != nil || err != nil {
			return d, err
		}
	}
	return nil, nil
}

// renderMarkdown resolves relative links against folder. It returns nothing for
// a source that would cost too much.
func (s *site) renderMarkdown(source []byte, folder string) (template.HTML, error) {
	if !cheapToParse(source) {
		return "", nil
	}
	if static, is := s.layout.(*staticLayout); is {
		s = new(*s)
		s.layout = static.within(parent(path.Join(folder, "file")))
	}
	root := markdown.Parser().Parse(text.NewReader(source))
	var links []ast.Node
	_ = ast.Walk(root, func(node ast.Node, entering bool) (ast.WalkStatus, error) {
		if entering && slices.Contains([]ast.NodeKind{ast.KindLink, ast.KindImage, ast.KindAutoLink}, node.Kind()) {
			links = append(links, node)
		}
		return ast.WalkContinue, nil
	})
	if !cheapToRender(links) {
		return "", nil
	}
	for _, node := range links {
		switch node := node.(type) {
		case *ast.Link:
			s.rewriteLink(node, folder)
		case *ast.Image:
			s.rewriteImage(node, folder)
		case *ast.AutoLink:
			if outside, _ := resolve(node.URL(source), folder); outside == "" && node.AutoLinkType == ast.AutoLinkURL {
				node.Parent().ReplaceChild(node.Parent(), node, ast.NewString(node.Label(source)))
			}
		}
	}
	var html bytes.Buffer
	err := markdown.Renderer().Render(&html, source, root)
	return template.HTML(html.String()), err // no raw HTML, and every link was vetted
}

func (s *site) rewriteLink(link *ast.Link, folder string) {
	switch outside, inside := resolve(link.Destination, folder); {
	case bytes.HasPrefix(link.Destination, []byte("#")):
	case outside != "":
		link.SetAttributeString("rel", "nofollow ugc")
	case inside != "" && s.Browse(inside[1:]) != "":
		link.Destination = []byte(s.Browse(inside[1:]))
	default:
		unwrap(link)
	}
}

// Loading a picture from another host would tell that host who reads the page,
// so it becomes a link.
func (s *site) rewriteImage(image *ast.Image, folder string) {
	outside, inside := resolve(image.Destination, folder)
	if source := s.embedded(strings.TrimPrefix(inside, "/")); source != "" {
		image.Destination = []byte(source)
		image.SetAttributeString("loading", "lazy")
		return
	}
	if outside != "" && image.Parent().Kind() != ast.KindLink {
		link := ast.NewLink()
		link.Destination = image.Destination
		link.SetAttributeString("rel", "nofollow ugc")
		image.Parent().ReplaceChild(image.Parent(), image, link)
		link.AppendChild(link, image)
	}
	unwrap(image)
}

// resolve returns a safe absolute URL, or a rooted path within the collection, or neither.
func resolve(destination []byte, folder string) (outside, inside string) {
	link, err := url.Parse(string(util.URLEscape(destination, true))) // as the renderer will write it
	switch {
	case err != nil:
		return "", ""
	case slices.Contains(linkSchemes, link.Scheme):
		return link.String(), ""
	case link.Scheme != "" || link.Host != "" || link.Path == "":
		return "", ""
	case path.IsAbs(link.Path):
		return "", path.Clean(link.Path)
	}
	return "", path.Join("/", folder, link.Path)
}

// unwrap replaces a node with its children.
func unwrap(node ast.Node) {
	parent := node.Parent()
	for node.HasChildren() {
		parent.InsertBefore(parent, node, node.FirstChild())
	}
	parent.RemoveChild(parent, node)
}
