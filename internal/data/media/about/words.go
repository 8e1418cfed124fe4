package about

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"path"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/plaintext"
)

// By names the authors, or else the artist.
func (f Facts) By() string {
	switch n := len(f.Authors); {
	case n > 3:
		return f.Authors[0] + " and others"
	case n > 1:
		return strings.Join(f.Authors[:n-1], ", ") + " and " + f.Authors[n-1]
	case n == 1:
		return f.Authors[0]
	}
	return cmp.Or(f.Artist, f.AlbumArtist)
}

// Name is what to call the file at a path: "Dune, by Frank Herbert".
func (f Facts) Name(file string) string {
	f.Title = cmp.Or(f.Title, path.Base(file))
	return f.credit()
}

func (f Facts) credit() string {
	if by := f.By(); by != "" {
		return join(", ", f.Title, "by "+by)
	}
	return f.Title
}

// Length spells the duration as "3:07" or "1:02:03".
func (f Facts) Length() string {
	if possible(f.Duration) == 0 {
		return ""
	}
	seconds := max(int(f.Duration+0.5), 1)
	if seconds < 3600 {
		return fmt.Sprintf("%d:%02d", seconds/60, seconds%60)
	}
	return fmt.Sprintf("%d:%02d:%02d", seconds/3600, seconds/60%60, seconds%60)
}

// Time returns the date as if it were in UTC, or zero.
func (f Facts) Time() time.Time {
	_, moment := parseDate(f.Date)
	return moment
}

// parseDate returns the longest start of text that is a date. Programs write years such as 101 for none.
func parseDate(text string) (string, time.Time) {
	for _, layout := range []string{"2006-01-02T15:04:05", time.DateOnly, "2006-01", "2006"} {
		if moment, err := time.Parse(layout, text[:min(len(text), len(layout))]); err == nil && moment.Year() >= 1000 {
			return moment.Format(layout), moment
		}
	}
	return "", time.Time{}
}

// Summary is one line for a listing.
func (f Facts) Summary() string {
	pages, taken := "", ""
	if f.Pages > 0 {
		pages = plaintext.Count(f.Pages, "page")
	}
	if f.Width > 0 {
		taken, _, _ = strings.Cut(f.Date, "T")
	}
	return join(" · ", f.credit(), f.series(), f.Album, pages, f.Length(), f.size(), taken)
}

func (f Facts) series() string {
	if f.Series == "" || f.SeriesIndex == 0 {
		return f.Series
	}
	return f.Series + " " + strconv.FormatFloat(f.SeriesIndex, 'f', -1, 64)
}

func (f Facts) size() string {
	if f.Width <= 0 || f.Height <= 0 {
		return ""
	}
	return fmt.Sprintf("%d×%d", f.Width, f.Height)
}

func join(separator string, parts ...string) string {
	return strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), separator)
}

// A Field is a row in a table of details.
type Field struct {
	Label string `json:"label"`
	Value string `json:"value"`
}

var familiarKeys = []string{
	"authors", "series", "series_index", "publisher", "language", "isbn", "pages", "artist", "album", "album_artist", "disc", "track",
	"duration", "width", "height", "date",
}

// Fields words all that metadata holds besides its title, description, cover and tags.
func Fields(m *colz.Metadata) []Field {
	others, f := m.OtherFields(), Of(m)
	var fields []Field
	add := func(label, value string, covered ...string) {
		if value == "" {
			return
		}
		fields = append(fields, Field{label, value})
		for _, key := range covered {
			delete(others, key)
		}
	}
	for _, key := range slices.Concat(familiarKeys, slices.Sorted(maps.Keys(others))) {
		switch {
		case others[key] == nil || IsBookkeeping(key):
		case key == "series" && f.Series != "":
			add(key, f.series(), key, "series_index")
		case key == "duration" && f.Length() != "":
			add("length", f.Length(), key)
		case key == "width" && f.size() != "":
			add("pixels", f.size(), key, "height")
		case key == "date" && !f.Time().IsZero():
			add(key, strings.Replace(f.Date, "T", " ", 1), key)
		default:
			add(strings.ReplaceAll(key, "_", " "), strings.Join(Scalars(others[key]), ", "), key)
		}
	}
	return fields
}

// IsBookkeeping reports whether a key in the custom object is for programs alone.
func IsBookkeeping(key string) bool { return key == scannedKey || key == "embedded_cover" }

// Scalars returns the texts, numbers and booleans in a JSON value, without the keys of its objects.
func Scalars(value json.RawMessage) (scalars []string) {
	decoder := jsontext.NewDecoder(bytes.NewReader(value))
	for token, err := decoder.ReadToken(); err == nil; token, err = decoder.ReadToken() {
		inside, count := decoder.StackIndex(decoder.StackDepth())
		if isKey := inside == '{' && count%2 == 1; !isKey && strings.ContainsRune(`"0tf`, rune(token.Kind())) {
			scalars = append(scalars, token.String())
		}
	}
	return scalars
}
