package feed

import (
	"reflect"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"
)

const handWritten = `<rss version="2.0" xmlns:content="http://purl.org/rss/1.0/modules/content/"><channel><title>Q & A</title>
<item><title>One</title><link>https://a.example/1</link><description>short</description>
 <content:encoded><![CDATA[<p>The <b>whole</b> text</p>]]></content:encoded>
 <author>me@a.example</author><pubDate>Sun, 1 Mar 2026 13:00:00 +0100</pubDate>
 <enclosure url="https://a.example/1 a.mp3" length="unknown"/></item>
<item><guid>https://a.example/2</guid><description>caf&eacute;<br>bar</description><pubDate>soon</pubDate></item>
</channel></rss>`

func TestHandWrittenItemsAreKept(t *testing.T) {
	f := mustParse(t, []byte(handWritten))
	want := []Item{{
		GUID: f.Items[0].GUID, Title: "One", HTML: "<p>The <b>whole</b> text</p>", Link: "https://a.example/1", Author: "me@a.example",
		Published: noon, Enclosure: &Enclosure{URL: "https://a.example/1%20a.mp3", Type: "application/octet-stream"},
	}, {GUID: "https://a.example/2", Link: "https://a.example/2", HTML: "café<br>bar"}}
	if f.Title != "Q & A" || !reflect.DeepEqual(f.Items, want) {
		t.Errorf("read %+v", f)
	}
	corrected := mustParse(t, []byte(strings.Replace(handWritten, "whole", "entire", 1)))
	if guid := f.Items[0].GUID; guid == "" || corrected.Items[0].GUID != guid {
		t.Errorf("GUID %q became %q after a correction", guid, corrected.Items[0].GUID)
	}
}

func TestPlainAtomContentStaysText(t *testing.T) {
	f := mustParse(t, []byte(`<feed xmlns="http://www.w3.org/2005/Atom"><entry><content>use &lt;b></content></entry></feed>`))
	if got := f.Items[0].HTML; got != "use &lt;b&gt;" {
		t.Errorf("HTML %q", got)
	}
}

func TestEncodings(t *testing.T) {
	for _, c := range []struct {
		declared, title string
		actual          encoding.Encoding
	}{
		{"UTF-8", "é地", unicode.UTF8BOM},
		{"ISO-8859-1", "é地", unicode.UTF8BOM},
		{"UTF-16", "é地😀", unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)},
		{"UTF-8", "é地", unicode.UTF16(unicode.BigEndian, unicode.UseBOM)},
		{"UTF-16", "é地", unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)},
		{"UTF-16", "é地", unicode.UTF8},
		{"ISO-8859-1", "é", charmap.ISO8859_1},
		{"UTF-8", "é “a”", charmap.Windows1252},
		{"Shift_JIS", "地図", japanese.ShiftJIS},
	} {
		data, err := c.actual.NewEncoder().String(`<?xml version="1.0" encoding="` + c.declared + `"?><!--` +
			strings.Repeat(" ", 5000) + "--><rss><channel><title>" + c.title + "\x01</title></channel></rss>")
		if err != nil {
			t.Fatal(err)
		}
		if got := mustParse(t, []byte(data)).Title; got != c.title {
			t.Errorf("%s declared as %s: title %q, want %q", c.actual, c.declared, got, c.title)
		}
	}
}

func TestAnnouncementIsFoundByNamespaceAndPlace(t *testing.T) {
	for channel, want := range map[string]string{
		`<x:announcement xmlns:x="urn:colz:1">{}</x:announcement>`:              "{}",
		`<colz:announcement xmlns:colz="urn:other">{}</colz:announcement>`:      "",
		`<item><x:announcement xmlns:x="urn:colz:1">{}</x:announcement></item>`: "",
	} {
		if got := mustParse(t, []byte("<rss><channel>"+channel+"</channel></rss>")).Announcement; got != want {
			t.Errorf("got %q from %s", got, channel)
		}
	}
}

func TestRefusals(t *testing.T) {
	for _, c := range []struct{ data, want string }{
		{"", "neither RSS nor Atom"},
		{"<html><body>404</body></html>", "neither RSS nor Atom"},
		{strings.Replace(handWritten, "</item>", "", 1), "out of place"},
		{handWritten + "<item><title>Late</title></item>", "out of place"},
		{handWritten[:200], "unexpected EOF"},
		{`<?xml version="1.0" encoding="klingon"?><rss/>`, "unknown encoding"},
		{"<rss>" + strings.Repeat("<a>", maxDepth), "nested"},
		{"<rss>" + strings.Repeat("<a/>", maxNodes), "elements and attributes"},
		{"<rss" + strings.Repeat(" a", maxTagBytes) + "/>", "tag is longer"},
		{strings.Repeat(" ", maxFeedBytes+1), "larger than"},
	} {
		if _, err := Parse([]byte(c.data)); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.40q: got %v, want %q", c.data, err, c.want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(handWritten))
	f.Add(sample().RSS())
	f.Add(sample().Atom())
	f.Fuzz(func(t *testing.T, data []byte) {
		if parsed, err := Parse(data); err == nil {
			checkWritten(t, parsed)
		}
	})
}
