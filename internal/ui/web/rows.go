package web

import (
	"cmp"
	"hash/crc32"
	"path"
	"slices"
	"strings"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/plaintext"
	"github.com/colz-sync/colz/internal/data/media/about"
)

// A row is an item as a list or a grid shows it. Any field may be empty.
type row struct {
	Kind                          kind
	Title, By, Place, Description string
	Link, Cover                   string
	// Direct says that Link is the download.
	Direct   bool
	Download download
	Formats  []format
	Amount   string
	Hue      uint32

	// Of a track:
	Number         int
	Length, Source string
}

type format struct {
	download
	Name, Amount string
}

func (s *site) row(it item) row {
	entry, facts := it.entry, about.Of(it.entry.Metadata)
	r := row{Kind: kindFolder, Title: path.Base(entry.Path), By: facts.By(), Description: facts.Description, Link: s.Browse(entry.Path), Length: facts.Length()}
	switch entry.Type {
	case colz.TypeFile:
		r.Kind, r.Amount, r.Download = kindOf(entry.Path), plaintext.Bytes(entry.Size), s.download(entry)
		r.Direct = r.Link != "" && r.Link == r.Download.URL
	case colz.TypeCollection:
		r.Kind, r.Amount = kindCollection, "Collection"
	default:
		r.Amount = plaintext.Count(it.files, "file")
	}
	if strings.TrimSpace(facts.Title) != "" {
		r.Title, r.Place = facts.Title, r.Title
	} else if len(it.formats) > 1 {
		r.Title = stemOf(r.Title)
	}
	for _, f := range it.formats {
		r.Kind, r.Formats = kindBook, append(r.Formats, format{s.download(f), strings.ToUpper(path.Ext(f.Path)[1:]), plaintext.Bytes(f.Size)})
	}
	if it.section == sectionTracks {
		r.Number, r.Source = facts.Track, s.embedded(entry.Path)
	}
	r.Hue = crc32.ChecksumIEEE([]byte(r.Title)) % hues
	return r
}

// A group is the items of one section, in the form that suits them.
type group struct {
	// Form is "rows", "folders", "books", "pictures" or "album".
	Form string
	Rows []row

	// Of an album:
	Title, By, Cover, Summary string
}

type groups []group

// Playable reports whether the page needs its script.
func (all groups) Playable() bool {
	return slices.ContainsFunc(all, func(g group) bool { return g.Form == "album" })
}

func (s *site) groups(items []item) (all groups) {
	for len(items) > 0 {
		count := slices.IndexFunc(items, func(it item) bool { return it.section != items[0].section })
		if count < 0 {
			count = len(items)
		}
		if g, last := s.group(items[:count]), len(all)-1; g.Form == "rows" && last >= 0 && all[last].Form == "rows" {
			all[last].Rows = append(all[last].Rows, g.Rows...)
		} else {
			all = append(all, g)
		}
		items = items[count:]
	}
	return all
}

func (s *site) group(items []item) group {
	g, covered, credited := group{Form: "rows"}, 0, 0
	for _, it := range items {
		r := s.row(it)
		if it.section != sectionTracks || g.Cover == "" {
			r.Cover = s.picture(s.coverOf(it))
		}
		if r.Cover != "" {
			covered, g.Cover = covered+1, cmp.Or(g.Cover, r.Cover)
		}
		if r.By != "" {
			credited++
		}
		g.Rows = append(g.Rows, r)
	}
	switch section := items[0].section; {
	case g.Rows[0].Link == "":
	case section == sectionFolders && 2*covered >= len(items):
		g.Form = "folders"
	case section == sectionBooks && covered+credited > 0:
		g.Form = "books"
	case section == sectionPictures && covered > 0:
		g.Form = "pictures"
	case section == sectionTracks && g.Rows[0].Source != "":
		g.describeAlbum(items)
	}
	return g
}

// describeAlbum names what all tracks have in common.
func (g *group) describeAlbum(items []item) {
	var whole about.Facts
	var seconds float64
	for i, it := range items {
		facts := about.Of(it.entry.Metadata)
		facts.Artist, seconds = cmp.Or(facts.AlbumArtist, facts.Artist), seconds+facts.Duration
		if i == 0 {
			whole = facts
		}
		if facts.Album != whole.Album {
			whole.Album, whole.Date = "", ""
		}
		if facts.Artist != whole.Artist {
			whole.Artist = ""
		}
	}
	g.Form, g.Title, g.By, whole.Duration = "album", whole.Album, whole.Artist, seconds
	year, _, _ := strings.Cut(whole.Date, "-")
	g.Summary = joinKnown(year, plaintext.Count(len(items), "track"), whole.Length())
	for i := range g.Rows {
		if g.Rows[i].By == g.By {
			g.Rows[i].By = ""
		}
	}
}

func joinKnown(parts ...string) string {
	return strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), " · ")
}

// coverOf returns the file that pictures an item: a picture, or a book or song that holds one. It may be nil.
func (s *site) coverOf(it item) *colz.Entry {
	if it.entry.Type == colz.TypeDirectory {
		return cmp.Or(s.namedCover(it.entry), s.firstCover(below(s.tree, it.entry.Path)))
	}
	cover := s.ownCover(it.entry)
	for _, format := range it.formats {
		cover = cmp.Or(cover, s.ownCover(format))
	}
	if cover == nil && (it.section == sectionTracks || it.folder != "") {
		if beside, found := findFile(s.tree, path.Join(parent(it.entry.Path), "cover.jpg")); found {
			return &beside
		}
	}
	return cover
}

func (s *site) namedCover(entry *colz.Entry) *colz.Entry {
	if entry.Metadata != nil {
		if cover, found := findFile(s.tree, companion(s.tree, *entry, entry.Metadata.Cover)); found && kindOf(cover.Path) == kindImage {
			return &cover
		}
	}
	return nil
}

func (s *site) ownCover(entry *colz.Entry) *colz.Entry {
	if named := s.namedCover(entry); named != nil || entry.Type != colz.TypeFile {
		return named
	}
	if kindOf(entry.Path) == kindImage || about.Of(entry.Metadata).EmbeddedCover {
		return entry
	}
	return nil
}

// firstCover looks only so far, since a page asks it for a hundred folders.
func (s *site) firstCover(entries []colz.Entry) *colz.Entry {
	const lookAhead = 40
	for i := range entries[:min(len(entries), lookAhead)] {
		if cover := s.ownCover(&entries[i]); cover != nil {
			return cover
		}
	}
	return nil
}

// picture links to a small version of a cover, which may be nil. One that only browsers can decode is its own, if it is light.
func (s *site) picture(cover *colz.Entry) string {
	const maxOwnBytes = 1 << 20
	switch {
	case cover == nil || s.Veiled():
		return ""
	case canShrink(cover.Path):
		return s.within(s.layout.thumbnail(cover.Path))
	case cover.Size <= maxOwnBytes:
		return s.embedded(cover.Path)
	}
	return ""
}

// companion finds a file that an entry's metadata names, from the root or from
// beside the entry. It returns "" if there is none.
func companion(tree *colz.Tree, entry colz.Entry, name string) string {
	for _, folder := range []string{"", path.Dir(entry.Path)} {
		if found, ok := findFile(tree, path.Join(folder, name)); ok {
			return found.Path
		}
	}
	return ""
}
