package media

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"image"
	"image/png"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/data/digest"
)

func section(data string) *io.SectionReader {
	return io.NewSectionReader(strings.NewReader(data), 0, int64(len(data)))
}

func hashes(data string) colz.Hashes {
	sums := digest.Bytes([]byte(data), digest.All)
	return colz.Hashes{SHA1: hex.EncodeToString(sums.SHA1[:]), SHA256: hex.EncodeToString(sums.SHA256[:]), TLSH: sums.TLSH}
}

func report(t testing.TB, offer Candidate, tree *colz.Tree) Preview {
	t.Helper()
	r, err := Inspect(t.Context(), offer, tree)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func utf16(order unicode.Endianness, text string) string {
	encoded, _ := unicode.UTF16(order, unicode.UseBOM).NewEncoder().String(text)
	return encoded
}

func prose(seed uint64, lines int) string {
	random := rand.New(rand.NewPCG(seed, 0))
	var text strings.Builder
	for range lines {
		fmt.Fprintf(&text, "%x and %d\n", random.Uint64(), random.Uint32())
	}
	return text.String()
}

func TestKinds(t *testing.T) {
	for _, c := range []struct {
		data           string
		kind           PreviewKind
		encoding, text string
	}{
		{"", TextPreview, "UTF-8", ""},
		{"héllo\n", TextPreview, "UTF-8", "héllo\n"},
		{"\ufeffhi", TextPreview, "UTF-8 with BOM", "hi"},
		{utf16(unicode.LittleEndian, "日本 😀"), TextPreview, "UTF-16", "日本 😀"},
		{utf16(unicode.BigEndian, "hi"), TextPreview, "UTF-16", "hi"},
		{"caf\xe9 au lait", TextPreview, "not UTF-8", "café au lait"},
		{"BMW makes cars", TextPreview, "UTF-8", "BMW makes cars"},
		{"\x1b[31mred", TextPreview, "UTF-8", "\x1b[31mred"},
		{"\x7fELF\x02\x01\x01\x00\x00", BinaryPreview, "", ""},
		{"%PDF-1.4\n", BinaryPreview, "", ""},
		{strings.Repeat("\x81\x93\xf7", 50), BinaryPreview, "", ""},
	} {
		if r := report(t, Candidate{Content: section(c.data)}, nil); r.Kind != c.kind || r.Encoding != c.encoding || r.Text != c.text {
			t.Errorf("%q: got %s, %q, %q", c.data, r.Kind, r.Encoding, r.Text)
		}
	}
}

func TestLongTextIsCutBetweenCharacters(t *testing.T) {
	for encoding, data := range map[string]string{
		"UTF-8":  strings.Repeat("語", maxTextSize/3+1),
		"UTF-16": utf16(unicode.LittleEndian, strings.Repeat("😀", maxTextSize/4+1)),
	} {
		r := report(t, Candidate{Content: section(data), Replaces: section("old")}, nil)
		if r.Encoding != encoding || !r.Truncated || len(r.Text) > maxPreviewSize || !utf8.ValidString(r.Text) || !strings.HasPrefix(r.Note, "No diff") {
			t.Errorf("%s: got %s, %d bytes, truncated %v, note %q", encoding, r.Encoding, len(r.Text), r.Truncated, r.Note)
		}
	}
}

func TestDiff(t *testing.T) {
	for _, c := range []struct{ old, next, diff, note string }{
		{"a\nb\n", "a\nc\n", "--- a/f\n+++ b/f\n@@ -1,2 +1,2 @@\n a\n-b\n+c\n", ""},
		{"a\nb\n", "a\r\nb\r\n", "", "The line ends change. The text reads the same."},
		{"a\n", utf16(unicode.BigEndian, "b\n"), "--- a/f\n+++ b/f\n@@ -1 +1 @@\n-a\n+b\n", "The encoding changes from UTF-8 to UTF-16."},
		{strings.Repeat("\n", maxDiffLines+1), "a", "", "No diff: a file has over 50,000 lines."},
		{"\x00\x00\x00", "a", "", "No diff: the file that it replaces is not text."},
	} {
		if r := report(t, Candidate{Path: "f", Content: section(c.next), Replaces: section(c.old)}, nil); r.Diff != c.diff || r.Note != c.note {
			t.Errorf("%q to %q: diff %q, note %q", c.old, c.next, r.Diff, r.Note)
		}
	}
}

func TestDiffShowsAChangeBeyondThePreview(t *testing.T) {
	old := prose(1, 5000)
	r := report(t, Candidate{Path: "f", Content: section(old + "hidden\n"), Replaces: section(old)}, nil)
	if !strings.Contains(r.Diff, "@@ -4998,3 +4998,4 @@") || !strings.HasSuffix(r.Diff, "\n+hidden\n") || r.Truncated {
		t.Errorf("diff %q, truncated %v", r.Diff, r.Truncated)
	}
	r = report(t, Candidate{Content: section(prose(2, 5000)), Replaces: section(old)}, nil)
	if !r.Truncated || len(r.Diff) > maxPreviewSize {
		t.Errorf("unrelated files: %d bytes, truncated %v", len(r.Diff), r.Truncated)
	}
}

func TestImage(t *testing.T) {
	var file bytes.Buffer
	if err := png.Encode(&file, image.NewGray(image.Rect(0, 0, 1024, 256))); err != nil {
		t.Fatal(err)
	}
	r := report(t, Candidate{Content: section(file.String())}, nil)
	if r.Kind != ImagePreview || r.Width != 1024 || r.Height != 256 || r.Image.Bounds().Size() != image.Pt(512, 128) {
		t.Errorf("got %s of %d by %d", r.Kind, r.Width, r.Height)
	}
	r = report(t, Candidate{Content: section(file.String()[:60])}, nil)
	if r.Kind != BinaryPreview || r.MediaType != "image/png" || r.Note == "" {
		t.Errorf("damaged picture: %+v", r)
	}
}

func TestDuplicates(t *testing.T) {
	text := prose(1, 200)
	tree := &colz.Tree{}
	add := func(path, data string) {
		tree.Entries = append(tree.Entries, colz.Entry{Type: colz.TypeFile, Path: path, Hashes: hashes(data)})
	}
	add("edited", text+"one more line\n")
	add("other", strings.Repeat("Nothing like it, at all; quite unrelated words follow.\n", 20))
	add("replaced", text+"x")
	add("same", text)
	add("tiny", "x")
	offer := Candidate{Path: "replaced", Content: section(text), Hashes: hashes(text), Replaces: section(text + "x")}
	got := report(t, offer, tree).Duplicates
	if len(got) != 2 || got[0] != (Duplicate{Path: "same", Exact: true}) || got[1].Path != "edited" || got[1].Exact {
		t.Errorf("got %+v", got)
	}
	if got := report(t, Candidate{Content: section("y"), Hashes: hashes("y")}, tree).Duplicates; got != nil {
		t.Errorf("files without a digest resemble each other: %+v", got)
	}
	for i := range 2 * maxDuplicates {
		add(fmt.Sprint("z", i), text)
	}
	got = report(t, offer, tree).Duplicates
	if len(got) != maxDuplicates || slices.ContainsFunc(got, func(d Duplicate) bool { return !d.Exact }) {
		t.Errorf("exact copies should crowd out near ones: %+v", got)
	}
}

func TestShortReadFails(t *testing.T) {
	if _, err := Inspect(t.Context(), Candidate{Content: io.NewSectionReader(strings.NewReader("abc"), 0, 10)}, nil); err == nil {
		t.Error("no error")
	}
}

func FuzzFile(f *testing.F) {
	f.Add("a\nb", "a\r\nc\n")
	f.Add("\xff\xfea\x00", "GIF89a\x01\x00\x01\x00")
	f.Fuzz(func(t *testing.T, old, next string) {
		r := report(t, Candidate{Content: section(next), Replaces: section(old)}, nil)
		if !utf8.ValidString(r.Text+r.Diff) || max(len(r.Text), len(r.Diff)) > maxPreviewSize {
			t.Errorf("text %q, diff %q", r.Text, r.Diff)
		}
	})
}

// BenchmarkWorstDiff compares the most lines that fit, nearly all of them alike.
func BenchmarkWorstDiff(b *testing.B) {
	old := strings.Repeat("\n", maxDiffLines)
	next := strings.Repeat(strings.Repeat("\n", maxDiffLines/128-1)+"x", 128)
	for b.Loop() {
		report(b, Candidate{Content: section(next), Replaces: section(old)}, nil)
	}
}
