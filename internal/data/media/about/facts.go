// Package about says where the facts of a book, a song, a video or a picture stand in an entry's
// metadata, words them for people, and keeps the curator's words apart from the file's own.
package about

import (
	"encoding/json"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/plaintext"
)

// Facts are what is known of a file. The first four have fields of their own in the metadata, and
// the others stand in its custom object. All text is a stranger's.
type Facts struct {
	Title       string   `json:"title,omitempty"`
	Description string   `json:"description,omitempty"`
	Cover       string   `json:"cover,omitempty"` // path of a picture in the collection
	Tags        []string `json:"tags,omitempty"`

	Authors     []string `json:"authors,omitempty"`
	Series      string   `json:"series,omitempty"`
	SeriesIndex float64  `json:"series_index,omitempty"`
	Publisher   string   `json:"publisher,omitempty"`
	Language    string   `json:"language,omitempty"`
	ISBN        string   `json:"isbn,omitempty"`
	Pages       int      `json:"pages,omitempty"`

	Artist      string `json:"artist,omitempty"`
	Album       string `json:"album,omitempty"`
	AlbumArtist string `json:"album_artist,omitempty"`
	Disc        int    `json:"disc,omitempty"`
	Track       int    `json:"track,omitempty"`

	Duration float64 `json:"duration,omitempty"` // in seconds
	Width    int     `json:"width,omitempty"`    // in pixels, as shown
	Height   int     `json:"height,omitempty"`
	// Date is the start of 2019-07-14T18:03:22, as far as it is known.
	Date string `json:"date,omitempty"`
	// EmbeddedCover says that the file holds a picture of itself.
	EmbeddedCover bool `json:"embedded_cover,omitempty"`
}

// Of reads the facts in metadata, which may be nil. A value of the wrong type counts as none.
func Of(m *colz.Metadata) Facts {
	var f Facts
	if m == nil {
		return f
	}
	if others := m.OtherFields(); len(others) > 0 {
		object, _ := json.Marshal(others)
		_ = json.Unmarshal(object, &f) // which skips what does not fit
	}
	f.Title, f.Description, f.Cover, f.Tags = m.Title, m.Description, m.Cover, m.Tags
	return f
}

// values returns the facts that are known, by their keys.
func (f Facts) values() map[string]json.RawMessage {
	values := map[string]json.RawMessage{}
	object, _ := json.Marshal(f)
	_ = json.Unmarshal(object, &values)
	return values
}

// Over returns f, with what it lacks taken from other.
func (f Facts) Over(other Facts) Facts {
	other.Tags, other.Authors = slices.Clone(other.Tags), slices.Clone(other.Authors)
	object, _ := json.Marshal(f)
	_ = json.Unmarshal(object, &other)
	return other
}

// What one file can add to tree.json.
const (
	maxLineBytes = 400
	maxTextBytes = 4000
	maxItems     = 24
	maxNumber    = 1e8
)

// Tidy returns the facts without control characters, overlong text and impossible numbers.
func (f Facts) Tidy() Facts {
	for _, line := range []*string{&f.Title, &f.Series, &f.Publisher, &f.Language, &f.ISBN, &f.Artist, &f.Album, &f.AlbumArtist} {
		*line = tidyLine(*line, maxLineBytes)
	}
	var lines []string
	for line := range strings.Lines(cut(f.Description, maxTextBytes)) {
		if line = tidyLine(line, 2*maxTextBytes); line != "" {
			lines = append(lines, line)
		}
	}
	f.Description, f.Tags, f.Authors = strings.Join(lines, "\n"), tidyList(f.Tags), tidyList(f.Authors)
	for _, number := range []*int{&f.Pages, &f.Disc, &f.Track, &f.Width, &f.Height} {
		*number = possible(*number)
	}
	f.SeriesIndex, f.Duration = possible(f.SeriesIndex), float64(int64(possible(f.Duration)*1000+0.5))/1000
	f.Date, _ = parseDate(f.Date)
	return f
}

func possible[T int | float64](number T) T {
	if number > 0 && number < maxNumber {
		return number
	}
	return 0
}

func tidyLine(text string, limit int) string {
	return strings.Join(strings.FieldsFunc(cut(text, limit), func(char rune) bool { return char == ' ' || plaintext.IsControl(char) }), " ")
}

func tidyList(items []string) (tidy []string) {
	for _, item := range items {
		if item = tidyLine(item, maxLineBytes/4); item != "" && len(tidy) < maxItems && !slices.Contains(tidy, item) {
			tidy = append(tidy, item)
		}
	}
	return tidy
}

// cut returns valid UTF-8. Old taggers wrote a code page, which is read as the commonest.
func cut(text string, limit int) string {
	if !utf8.ValidString(text) {
		guessed, _ := plaintext.Guess([]byte(text), true)
		text = strings.ToValidUTF8(string(guessed), "")
	}
	if len(text) <= limit {
		return text
	}
	return strings.ToValidUTF8(text[:limit], "") + "…"
}
