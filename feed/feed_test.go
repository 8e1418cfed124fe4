package feed

import (
	"bytes"
	"encoding/xml"
	"flag"
	"fmt"
	"reflect"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"
)

var noon = time.Date(2026, time.March, 1, 12, 0, 0, 0, time.UTC)

func sample() *Feed {
	return &Feed{
		ID: "urn:colz:abc", Title: "Maps & 地図", Description: "Old maps,\n1 < 2", Link: "https://a.example/?a=1&b=2",
		Language: "en", ImageURL: "https://a.example/i.png", SelfURL: "https://a.example/feed", Categories: []string{"maps", "a&b"},
		Announcement: `{"content":"{\"title\":\"<&amp;]]>\"}"}`,
		Items: []Item{{
			GUID: "urn:colz:abc:release:1.0.0", Title: `Maps 1.0.0: "]]>" & more`, HTML: "<p>a &lt;b&gt; ]]&gt;</p>",
			Link: "https://a.example/1", Author: "npub1abc (at@home)", Published: noon, Categories: []string{"x"},
			Enclosure: &Enclosure{URL: "https://a.example/1.colz", Type: "application/zip", Length: 5 << 30},
		}, {
			GUID: "urn:colz:abc:created", Title: "Created", HTML: "<p>Hello</p>", Published: noon.Add(-time.Hour),
			Enclosure: &Enclosure{URL: "https://a.example/0.mp3", Type: "audio/mpeg"},
		}},
	}
}

type failer interface {
	Helper()
	Fatalf(string, ...any)
}

func mustParse(t failer, data []byte) *Feed {
	t.Helper()
	f, err := Parse(data)
	if err != nil {
		t.Fatalf("%v\n%s", err, data)
	}
	return f
}

func TestBothFormatsKeepEveryField(t *testing.T) {
	for _, data := range [][]byte{sample().RSS(), sample().Atom()} {
		if got := mustParse(t, data); !reflect.DeepEqual(got, sample()) {
			t.Errorf("read %+v from\n%s", got, data)
		}
	}
}

func TestRequiredForms(t *testing.T) {
	f := sample()
	f.Items[0].Published = noon.In(time.FixedZone("", 3600))
	f.Items = append(f.Items, Item{GUID: "not an IRI", Link: " Java\tScript:alert(1)"})
	for data, wanted := range map[string][]string{
		string(f.RSS()): {
			`<pubDate>Sun, 01 Mar 2026 12:00:00 +0000</pubDate>`, `<lastBuildDate>Sun, 01 Mar 2026 12:00:00 +0000<`,
			`<guid isPermaLink="false">not an IRI<`, `<dc:creator>npub1abc`, `length="0"`, `<title>Untitled<`,
		},
		string(f.Atom()): {`<updated>2026-03-01T12:00:00Z<`, `<id>urn:colz:item:`, `<updated>1970-`, `"html">Untitled<`},
	} {
		for _, want := range wanted {
			if !strings.Contains(data, want) || strings.Contains(data, "alert") {
				t.Errorf("want %s and no script in\n%s", want, data)
			}
		}
	}
}

// checkWritten fails unless f gives strict XML that reads back to the same RSS.
func checkWritten(t failer, f *Feed) {
	t.Helper()
	rss := f.RSS()
	for _, data := range [][]byte{rss, f.Atom()} {
		if err := xml.Unmarshal(data, new(struct{})); err != nil {
			t.Fatalf("%v\n%s", err, data)
		}
		if read := mustParse(t, data); read.Announcement != f.Announcement || len(read.Items) != len(f.Items) {
			t.Fatalf("read %+v from\n%s", read, data)
		}
	}
	if again := mustParse(t, rss).RSS(); !bytes.Equal(again, rss) {
		t.Fatalf("wrote\n%s\nthen\n%s", rss, again)
	}
}

func TestAnyTextIsWrittenSafelyAndStably(t *testing.T) {
	if flag.Lookup("rapid.seed").Value.String() == "0" {
		_ = flag.Set("rapid.seed", "1")
	}
	piece := rapid.OneOf(rapid.StringN(0, 4, -1), rapid.SampledFrom([]string{
		"<", "&", "&amp;", "&#0;", "]]>", "<![CDATA[", "</item>", `"`, "\x00", "\r\n", "\t", " ", "\xff", "\uFFFF", "\u0085", "http://a/", "data:",
	}))
	rapid.Check(t, func(t *rapid.T) {
		text := func() string { return strings.Join(rapid.SliceOfN(piece, 0, 4).Draw(t, "text"), "") }
		f := &Feed{text(), text(), text(), text(), text(), text(), text(), []string{text()}, nil, text()}
		for range rapid.IntRange(0, 2).Draw(t, "items") {
			date := time.Unix(rapid.Int64Range(-1e12, 1e12).Draw(t, "date"), 5)
			f.Items = append(f.Items, Item{text(), text(), text(), text(), text(), date, []string{text()}, &Enclosure{text(), text(), rapid.Int64().Draw(t, "length")}})
		}
		checkWritten(t, f)
	})
}

func TestAdd(t *testing.T) {
	var f Feed
	f.Add(Item{GUID: "a", Published: noon.Add(time.Millisecond)}, Item{GUID: "old", Published: noon.Add(-time.Hour)})
	f.Add(Item{GUID: "b", Published: noon}, Item{GUID: "c", Published: noon})
	f.Add(Item{GUID: "a", Title: "!", Published: noon})
	var order []string
	for _, item := range f.Items {
		order = append(order, item.GUID+item.Title)
	}
	if got := strings.Join(order, " "); got != "b c a! old" {
		t.Errorf("order %s", got)
	}

	for i := range 60 {
		f.Add(Item{Title: fmt.Sprint(i), Published: noon})
	}
	if len(f.Items) != 50 || f.Items[0].Title != "59" || f.Items[49].Title != "10" {
		t.Errorf("kept %d items, from %s", len(f.Items), f.Items[0].Title)
	}
}

func TestOPML(t *testing.T) {
	type outline struct {
		Text string `xml:"text,attr"`
		Feed string `xml:"xmlUrl,attr"`
		Page string `xml:"htmlUrl,attr"`
	}
	var list struct {
		Title    string    `xml:"head>title"`
		Outlines []outline `xml:"body>outline"`
	}
	data := OPML("<all>", []Outline{{"\"a\" & b\x01", "https://a.example/f?a&b", "https://a.example/"}, {Title: "no feed"}})
	if err := xml.Unmarshal(data, &list); err != nil {
		t.Fatal(err)
	}
	if want := []outline{{`"a" & b`, "https://a.example/f?a&b", "https://a.example/"}}; list.Title != "<all>" || !reflect.DeepEqual(list.Outlines, want) {
		t.Errorf("read %+v from\n%s", list, data)
	}
}
