package about

import (
	"encoding/json"
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/colz-sync/colz/colz"
)

var dune = Facts{Title: "Dune", Authors: []string{"Frank Herbert"}, Series: "Dune", SeriesIndex: 1, Pages: 412, Cover: "dune/cover.jpg", Tags: []string{"sand & spice"}}

func TestMergeFollowsTheFileUntilTheCuratorSpeaks(t *testing.T) {
	const file = "dune/dune.epub"
	messiah := Facts{Title: "Dune Messiah", Authors: []string{"F. Herbert"}, Date: "1969"}
	with := func(change func(*Facts)) Facts { f := messiah; change(&f); return f }
	for name, c := range map[string]struct {
		edit func(*colz.Metadata)
		want Facts
	}{
		"untouched": {func(*colz.Metadata) {}, messiah},
		"respelled": {func(m *colz.Metadata) {
			m.Custom["authors"], m.Custom["pages"] = []byte(`[ "Frank\u0020Herbert" ]`), []byte("412.0")
		}, messiah},
		"changed":  {func(m *colz.Metadata) { m.Title = "Mine" }, with(func(f *Facts) { f.Title = "Mine" })},
		"cleared":  {func(m *colz.Metadata) { m.Title = ""; delete(m.Custom, "authors") }, Facts{Date: "1969"}},
		"added":    {func(m *colz.Metadata) { m.Custom["date"] = []byte(`"1970"`) }, with(func(f *Facts) { f.Date = "1970" })},
		"claimed":  {func(m *colz.Metadata) { Claim(m, "title", "date") }, with(func(f *Facts) { f.Title, f.Date = "Dune", "" })},
		"all gone": {func(m *colz.Metadata) { *m = *KeepMarks(nil, m) }, Facts{Date: "1969"}},
	} {
		m := Merge(nil, file, dune)
		if got := Of(m); !reflect.DeepEqual(got, dune) || !Merge(m, file, dune).Equal(m) {
			t.Fatalf("the first reading gives %+v", got)
		}
		c.edit(m)
		// A file that once agrees with the curator does not win the field back.
		if name == "changed" {
			m = Merge(m, file, Facts{Title: "Mine"})
		}
		if got := Of(Merge(Merge(m, file, messiah), file, messiah)); !reflect.DeepEqual(got, c.want) {
			t.Errorf("%s: %+v, want %+v", name, got, c.want)
		}
	}
	m := Merge(nil, file, dune)
	m.Cover = "moved/cover.jpg"
	if left := Merge(m, "moved/dune.epub", Facts{}); left != nil {
		t.Errorf("a file that says nothing keeps %+v", left)
	}
}

func TestTidyBoundsWhatAFileSays(t *testing.T) {
	got := Facts{
		Title: " Caf\xe9\x1b[2J\n", Artist: strings.Repeat("é", 1<<16), Description: "a\r\n\n\u202eb", Tags: make([]string, 1000),
		Duration: math.NaN(), SeriesIndex: math.Inf(1), Width: -1, Date: "0101-01-01T00:00:00+00:00",
	}.Tidy()
	want := Facts{Title: "Café [2J", Artist: strings.Repeat("é", maxLineBytes/2) + "…", Description: "a\nb"}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%+v", got)
	}
}

func TestWords(t *testing.T) {
	m := Merge(&colz.Metadata{Custom: map[string]json.RawMessage{"shelf_mark": []byte(`{"row":[3,"b"]}`), "width": []byte(`"30 cm"`)}}, "dune.epub", dune)
	if got := Of(m).Summary(); got != "Dune, by Frank Herbert · Dune 1 · 412 pages" {
		t.Error(got)
	}
	want := []Field{{"authors", "Frank Herbert"}, {"series", "Dune 1"}, {"pages", "412"}, {"width", "30 cm"}, {"shelf mark", "3, b"}}
	if got := Fields(m); !reflect.DeepEqual(got, want) {
		t.Error(got)
	}
	if got := (Facts{Artist: "Nina", Duration: 3723.4}); got.Name("a/b.mp3") != "b.mp3, by Nina" || got.Length() != "1:02:03" {
		t.Error(got.Name("a/b.mp3"), got.Length())
	}
}
