package find

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/data/media/about"
)

func (e *Entry) describe(m *colz.Metadata) {
	if m == nil {
		return
	}
	e.Title, e.Description, e.Tags, e.Cover, e.Custom = m.Title, m.Description, m.Tags, m.Cover, m.OtherFields()
	maps.DeleteFunc(e.Custom, func(key string, _ json.RawMessage) bool { return about.IsBookkeeping(key) })
}

// Summary says in a line what the entry is: "Dune, by Frank Herbert · 412 pages".
func (e Entry) Summary() string {
	return about.Of(&colz.Metadata{Title: e.Title, Custom: e.Custom}).Summary()
}

// Fields words the entry's other fields.
func (e Entry) Fields() []about.Field { return about.Fields(&colz.Metadata{Custom: e.Custom}) }

// maxCreators is how many authors and artists an overview names.
const maxCreators = 8

// A factTally sums up what a collection's files are.
type factTally struct {
	files    map[string]int // by author or artist
	duration float64
}

func (t *factTally) add(m *colz.Metadata) {
	if m == nil {
		return
	}
	facts := about.Of(m).Tidy()
	if t.duration += facts.Duration; t.files == nil {
		t.files = map[string]int{}
	}
	for _, name := range append(facts.Authors, facts.Artist) {
		t.files[name]++
	}
}

// creators returns those with the most files.
func (t *factTally) creators() []string {
	delete(t.files, "")
	names := slices.SortedFunc(maps.Keys(t.files), func(a, b string) int { return cmp.Or(t.files[b]-t.files[a], cmp.Compare(a, b)) })
	return names[:min(len(names), maxCreators)]
}

// Length spells how long all audio and video plays, or is empty.
func (d *Details) Length() string { return about.Facts{Duration: d.Duration}.Length() }
