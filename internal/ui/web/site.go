package web

import (
	"cmp"
	"context"
	"fmt"
	"hash/crc32"
	"html/template"
	"io"
	"net/url"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/plaintext"
	"github.com/colz-sync/colz/internal/data/media/about"
	"github.com/colz-sync/colz/internal/feature/library"
	"github.com/colz-sync/colz/nostrx"
)

const (
	picturesParameter = "pictures"
	hues              = 5 // of tiles, as in the stylesheet
)

// A site is a collection as one visitor sees it. Templates call its exported methods.
type site struct {
	library.Info
	collection library.Collection
	home       string // leads from the current page to the collection's; ends in a slash
	absolute   string // the same, from anywhere
	token      string // for links that leave the browser; empty when they need none
	revealed   bool   // the visitor asked for a mature collection's pictures
	Static     bool   // no colz stands behind the page
	thumbnail  string // a static site's picture
	hostURL    string // the top of a static site's host
	layout     layout

	// These are set by loadTree, which a feed poll does without.
	tree                  *colz.Tree
	hasBooks, hasEpisodes bool
}

func (v *visit) site(collection library.Collection) *site {
	s := newSite(collection.Info(), v.absoluteRoot(), v.token)
	s.collection, s.home = collection, v.up(0)+strings.TrimPrefix(s.absolute, v.absoluteRoot())
	s.revealed = s.Mature() && v.r.URL.Query().Has(picturesParameter)
	return s
}

// newSite knows only the absolute links. The root ends in a slash.
func newSite(info library.Info, root, token string) *site {
	// Without relay hints, a feed's address stays the same when the relays change.
	bare := nostrx.Address{Author: info.Address.Author, ID: info.Address.ID}
	s := &site{Info: info, layout: agentLayout{}, absolute: root + "c/" + bare.String() + "/"}
	if !isPublic(info) {
		s.token = token
	}
	return s
}

func (s *site) loadTree(ctx context.Context) (err error) {
	if s.tree == nil {
		s.tree, err = s.collection.Tree(ctx)
	}
	return err
}

// survey finds out which tabs and feeds apply.
func (s *site) survey() {
	for i := 0; i < len(s.tree.Entries) && (!s.hasBooks || !s.hasEpisodes); i++ {
		if entry := &s.tree.Entries[i]; entry.Type == colz.TypeFile {
			s.hasBooks, s.hasEpisodes = s.hasBooks || about.IsBook(entry.Path), s.hasEpisodes || isEpisode(entry)
		}
	}
}

func (s *site) Title() string {
	return line(cmp.Or(strings.TrimSpace(s.Manifest.Collection.Title), "Untitled collection"))
}

func (s *site) Curator() string { return nostrx.Npub(s.Address.Author) }
func (s *site) Mature() bool    { return s.Manifest.Metadata.MatureContent }
func (s *site) Veiled() bool    { return s.Mature() && !s.revealed }
func (s *site) Public() bool    { return isPublic(s.Info) }

func (s *site) Tags() []string {
	const maxTags = 12
	return s.Manifest.Tags[:min(len(s.Manifest.Tags), maxTags)]
}

// Page links to one of the collection's pages.
func (s *site) Page(name string) string {
	if s.revealed {
		return withParameter(s.home+name, picturesParameter, "show")
	}
	return s.home + name
}

// Feed links to a file that people paste into another program.
func (s *site) Feed(name string) string { return withParameter(s.home+name, tokenParameter, s.token) }

// A tile stands for a collection: its picture, over a letter or emoji.
type tile struct {
	Picture, Letter string
	Hue             uint32
}

func (s *site) Tile() tile {
	const maxEmojiRunes = 8
	first, _ := utf8.DecodeRuneInString(s.Title())
	t := tile{
		Letter: strings.ToUpper(string(first)),
		Hue:    crc32.ChecksumIEEE([]byte(s.Address.ID)) % hues,
	}
	if !s.Static {
		t.Picture = s.embedded(s.thumbnailPath())
	} else if !s.Veiled() {
		t.Picture = s.within(s.thumbnail)
	}
	icon := s.Manifest.Metadata.Icon
	if icon != "" && icon[0] >= utf8.RuneSelf && !strings.Contains(icon, ".") && utf8.RuneCountInString(icon) <= maxEmojiRunes {
		t.Letter = icon
	}
	return t
}

// thumbnailPath picks the widest picture.
func (s *site) thumbnailPath() (path string) {
	width := -1
	for _, thumbnail := range s.Manifest.Thumbnails {
		if kindOf(thumbnail.Path) == kindImage && colz.CheckPath(thumbnail.Path) == nil && thumbnail.Width > width {
			path, width = thumbnail.Path, thumbnail.Width
		}
	}
	return path
}

// ImageURL is the picture for link previews and feeds, which cannot ask first.
func (s *site) ImageURL() string {
	picture := s.Tile().Picture
	if picture == "" || s.Mature() {
		return ""
	}
	return s.absolute + strings.TrimPrefix(picture, s.home)
}

// NostrURI names the collection to programs.
func (s *site) NostrURI() template.URL {
	return template.URL("nostr:" + s.Address.String()) // an naddr is letters and digits
}

// Command subscribes through the feed where no relay can be counted on.
func (s *site) Command() string {
	source := s.Address.String()
	if s.Static || len(s.Address.Relays) == 0 {
		source = shellWord(withParameter(s.absolute+colz.FeedName, tokenParameter, s.token))
	}
	return fmt.Sprintf("colz subscribe %s %s", source, s.folderName())
}

func (s *site) folderName() string {
	return strings.TrimSuffix(colz.ArchiveName(s.Manifest.Collection.Title, "1.0.0"), "-v1.0.0.colz")
}

func shellWord(text string) string {
	if !strings.ContainsAny(text, " !\"#$&'()*;<>?[\\]`{|}~") {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}

// QR holds the page's URL where a phone could open it. colz subscribe takes either form.
func (s *site) QR() template.HTML {
	if page, err := url.Parse(s.absolute); err == nil && !isLoopback(page.Host) && s.Public() {
		return qrCode(s.absolute)
	}
	return qrCode(string(s.NostrURI()))
}

// archiveLink is empty if the version's archive cannot be had. A link to this
// server starts with home.
func (s *site) archiveLink(home string, version library.Version) string {
	if version.Here && !s.Static {
		return withParameter(home+"archive.colz", versionParameter, version.Number)
	}
	// A browser takes a link's name for the file only from the page's own host.
	if own := s.hostURL + "/" + version.ArchiveTag; s.Static && slices.Contains(version.ArchiveURLs, own) {
		return own
	}
	return webLink(version.ArchiveURL)
}

// readStart returns at most limit bytes of a file.
func (s *site) readStart(ctx context.Context, entry colz.Entry, limit int64) ([]byte, error) {
	file, err := s.collection.OpenFile(ctx, entry)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(file, limit))
}

func findFile(tree *colz.Tree, path string) (colz.Entry, bool) {
	entry, found := tree.Find(path)
	return entry, found && entry.Type == colz.TypeFile
}

// Longer text is cut, so that one field cannot swell every page that shows it.
const (
	maxLineRunes  = 300
	maxBlockRunes = 4000
)

func line(text string) string  { return plaintext.Line(clip(text, maxLineRunes)) }
func block(text string) string { return plaintext.Block(clip(text, maxBlockRunes)) }

// brief makes one line of a text that may have many.
func brief(text string) string {
	return line(strings.Join(strings.Fields(clip(text, maxBlockRunes)), " "))
}

func clip(text string, runes int) string {
	if clipped := fmt.Sprintf("%.*s", runes, text); len(clipped) < len(text) {
		return clipped + "…"
	}
	return text
}
