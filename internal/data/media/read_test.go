package media

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"image"
	"image/jpeg"
	"image/png"
	"io"
	"math"
	"path"
	"reflect"
	"runtime/debug"
	"slices"
	"strings"
	"testing"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/data/media/about"
)

func zipOf(members ...string) string {
	var data bytes.Buffer
	archive := zip.NewWriter(&data)
	for pair := range slices.Chunk(members, 2) {
		member, _ := archive.Create(pair[0])
		_, _ = io.WriteString(member, pair[1])
	}
	_ = archive.Close()
	return data.String()
}

func pngOf(width, height int) string {
	var data bytes.Buffer
	_ = png.Encode(&data, image.NewGray(image.Rect(0, 0, width, height)))
	return data.String()
}

const bookPackage = `<?xml version="1.0" encoding="ISO-8859-1"?><package xmlns:dc="http://purl.org/dc/elements/1.1/"><metadata>
<dc:title>Caf` + "\xe9" + ` &amp; sand</dc:title><dc:title>A subtitle</dc:title><dc:creator>Frank Herbert</dc:creator>
<dc:creator id="t">A translator</dc:creator><meta refines="#t" property="role">trl</meta><dc:language>eng</dc:language>
<dc:identifier>urn:isbn:9780441172719</dc:identifier><dc:description>&lt;p&gt;Spice&lt;/p&gt;</dc:description><dc:date>0101-01-01T00:00:00+00:00</dc:date>
<meta property="belongs-to-collection">Dune</meta><meta property="group-position">1.5</meta></metadata>
<manifest><item id="c" href="a%20b.png" media-type="image/png" properties="cover-image"/><item id="1" href="one.html"/><item id="2" href="../../lost.html"/></manifest>
<spine><itemref idref="2"/><itemref idref="1"/></spine></package>`

func epubOf(document string) string {
	return zipOf("META-INF/container.xml", `<container><rootfile full-path="b/p.opf"/></container>`, "b/p.opf", document,
		"b/a b.png", pngOf(6, 9), "b/one.html", "<html><head><title>x</title></head><body><p>A beginning</p></body></html>")
}

// pdfOf has one page. In the trailer, XREF stands for the place of the table.
func pdfOf(info, trailer string) string {
	const text = "BT /F 20 Tf 10 50 Td (Hello) Tj ET"
	file, table := "%PDF-2.0\n", "0000000000 65535 f \n"
	for i, object := range []string{
		"<</Type/Catalog/Pages 2 0 R>>", "<</Type/Pages/Kids[3 0 R]/Count 1>>",
		"<</Type/Page/Parent 2 0 R/MediaBox[0 0 100 200]/Contents 4 0 R/Resources<</Font<</F<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>>>>>>>",
		fmt.Sprintf("<</Length %d>>\nstream\n%s\nendstream", len(text), text), "<<" + info + ">>",
	} {
		table += fmt.Sprintf("%010d 00000 n \n", len(file))
		file += fmt.Sprintf("%d 0 obj\n%s\nendobj\n", i+1, object)
	}
	trailer = strings.ReplaceAll(trailer, "XREF", fmt.Sprint(len(file)))
	return fmt.Sprintf("%sxref\n0 6\n%strailer\n<</Size 6/Root 1 0 R/Info 5 0 R%s>>\nstartxref\n%d\n%%%%EOF\n\x00junk", file, table, trailer, len(file))
}

func packed[T uint16 | uint32 | uint64](order binary.ByteOrder, numbers ...T) string {
	data, _ := binary.Append(nil, order, numbers)
	return string(data)
}

func be(numbers ...uint32) string     { return packed(binary.BigEndian, numbers...) }
func le(numbers ...uint32) string     { return packed(binary.LittleEndian, numbers...) }
func zeros(n int) string              { return strings.Repeat("\x00", n) }
func box(kind, content string) string { return be(uint32(8+len(content))) + kind + content }

func comments(all ...string) string {
	text := le(0, uint32(len(all)))
	for _, comment := range all {
		text += le(uint32(len(comment))) + comment
	}
	return text
}

func mp3Of(first string, frames ...string) string {
	var tag string
	for pair := range slices.Chunk(frames, 2) {
		tag += pair[0] + be(uint32(len(pair[1])+1)) + zeros(3) + pair[1]
	}
	frame := func(content string) string { return "\xff\xfb\x94\x00" + content + zeros(380-len(content)) } // 128 kbit/s at 48 kHz
	return "ID3\x03\x00\x00" + be(uint32(len(tag)>>7<<8|len(tag)&127)) + tag + frame(first) + strings.Repeat(frame(""), 124)
}

func turnedPhoto() string {
	entry := func(tag, kind uint16, count, value uint32) string {
		return packed(binary.BigEndian, tag, kind) + be(count, value)
	}
	exif := exifPrefix + "MM\x00*" + be(8) + "\x00\x03" + entry(0x112, 3, 1, 6<<16) + entry(0x8769, 4, 1, 50) + entry(0x8825, 4, 1, 68) + be(0) +
		"\x00\x01" + entry(0x9003, 2, 20, 86) + be(0) + "\x00\x01" + entry(2, 5, 3, 106) + be(0) + "2019:07:14 18:03:22\x00" + be(48, 1, 51, 1, 30, 1)
	var data bytes.Buffer
	_ = jpeg.Encode(&data, image.NewGray(image.Rect(0, 0, 30, 20)), nil)
	return "\xff\xd8\xff\xe1" + packed(binary.BigEndian, uint16(len(exif)+2)) + exif + data.String()[2:]
}

func TestFilesSayWhatTheyAre(t *testing.T) {
	t.Parallel()
	flacTags := comments("TITLE=River", "ARTIST=Joni", "PERFORMER=A band", "TRACKNUMBER=8/10", "DATE=1971-06-22")
	onItsSide := zeros(40) + be(0, 1<<16, 0, 0xffff0000, 0, 0, 0, 0, 1<<30, 640<<16, 360<<16)
	for name, c := range map[string]struct {
		content string
		want    about.Facts
	}{
		"a.epub": {epubOf(bookPackage), about.Facts{Title: "Café & sand", Description: "Spice", Authors: []string{"Frank Herbert"},
			Series: "Dune", SeriesIndex: 1.5, Language: "en", ISBN: "9780441172719", EmbeddedCover: true}},
		"a.pdf": {pdfOf(`/Title<FEFF004400FC006E0065>/Author(A; B)/Keywords(sand, spice)`, ""), about.Facts{Title: "Düne", Authors: []string{"A", "B"}, Tags: []string{"sand", "spice"}, Pages: 1}},
		"b.pdf": {pdfOf(`/Title(C:\\Users\\me\\draft)/Author(Unknown)`, ""), about.Facts{Pages: 1}},
		"a.mp3": {mp3Of("", "TIT2", "River", "TPE1", "Joni", "TALB", "Blue", "TRCK", "8/10", "APIC", "image/png\x00\x03\x00"+pngOf(4, 4)),
			about.Facts{Title: "River", Artist: "Joni", Album: "Blue", Track: 8, Duration: 3, EmbeddedCover: true}},
		"varying.mp3": {mp3Of(zeros(32)+"Xing"+be(1, 2500), "TIT2", "Long"), about.Facts{Title: "Long", Duration: 60}},
		"a.flac": {"fLaC" + be(34) + zeros(10) + packed(binary.BigEndian, uint64(44100<<44|88200)) + zeros(16) + be(0x84<<24|uint32(len(flacTags))) + flacTags,
			about.Facts{Title: "River", Artist: "Joni", Track: 8, Date: "1971-06-22", Duration: 2}},
		"a.ogv": {"OggS\x00" + zeros(9) + "1111" + zeros(10) + "\x80theora" + zeros(7) + "\x00\x02\x80\x00\x01\x68" + "OggS\x00" + zeros(9) + "2222" + zeros(10) + "\x01vorbis" + zeros(5) + le(8000) +
			"OggS\x00\x04" + le(20000, 0) + "2222" + "OggS\x00\x04" + le(999999, 0) + "1111", about.Facts{Duration: 2.5, Width: 640, Height: 360}},
		"a.wav": {"RIFF" + le(0) + "WAVEfmt " + le(16, 0, 0, 100, 0) + "data" + le(150) + zeros(150), about.Facts{Duration: 1.5}},
		"a.mov": {box("ftyp", "qt  "+zeros(4)) + be(1) + "mdat" + be(0, 200_016) + zeros(200_000) + box("moov", box("mvhd", zeros(12)+be(600, 4500)+zeros(80))+
			box("trak", box("tkhd", onItsSide))+box("udta", box("\xa9xyz", "+48.8584+002.2945/"))), about.Facts{Duration: 7.5, Width: 360, Height: 640}},
		"a.webm": {"\x1a\x45\xdf\xa3\x80\x18\x53\x80\x67\xff\x15\x49\xa9\x66\x87\x44\x89\x84" + be(math.Float32bits(6500)) +
			"\x16\x54\xae\x6b\x8c\xae\x8a\xe0\x88\xb0\x82\x02\x80\xba\x82\x01\x68", about.Facts{Duration: 6.5, Width: 640, Height: 360}},
		"a.avi":        {"RIFF" + le(0) + "AVI LIST" + le(0) + "hdrlavih" + le(56, 40000, 0, 0, 0, 50, 0, 0, 0, 640, 360), about.Facts{Duration: 2, Width: 640, Height: 360}},
		"a.JPG":        {turnedPhoto(), about.Facts{Width: 20, Height: 30, Date: "2019-07-14T18:03:22"}},
		"misnamed.jpg": {pngOf(3, 2), about.Facts{Width: 3, Height: 2}},
	} {
		if got, err := readFacts(t.Context(), name, section(c.content)); err != nil || !reflect.DeepEqual(got, c.want) {
			t.Errorf("%s: %+v, %v, want %+v", name, got, err, c.want)
		}
		if cover, err := Cover(t.Context(), name, section(c.content)); bytes.HasPrefix(cover, []byte("\x89PNG")) != c.want.EmbeddedCover || errors.Is(err, ErrNoCover) == c.want.EmbeddedCover {
			t.Errorf("%s has a cover of %d bytes: %v", name, len(cover), err)
		}
	}
}

func TestAHostileFileCostsOnlyItsOwnFacts(t *testing.T) {
	t.Parallel()
	hugePicture := be(3, 0, 0, 0, 0, 0, 0, 1<<31-1)
	files := map[string]string{
		"bomb.epub":    epubOf("<package>" + strings.Repeat(" ", 2*maxPackageSize)),
		"deep.epub":    epubOf(strings.Repeat("<a>", 100_000)),
		"loop.pdf":     pdfOf("/Title(x)", "/Prev XREF"),
		"huge.flac":    "fLaC" + be(0x86<<24|uint32(len(hugePicture))) + hugePicture,
		"huge.mp3":     "ID3\x03\x00\x00\x7f\x7f\x7f\x7fTIT2\x7f\xff\xff\xff" + zeros(100),
		"noise.mp4":    "no video",
		"sound.pdf":    pdfOf("/Title(Sound)", ""),
		"unknown.data": "is never opened",
	}
	tree := treeOf(files)
	changed, unread, err := Scan(t.Context(), tree, Affected(tree, colz.DiffRefs(nil, tree)), openerOf(files), nil)
	sound, _ := tree.Find("sound.pdf")
	if err != nil || changed != 1 || len(unread) != 6 || sound.Metadata.Title != "Sound" {
		t.Errorf("%d changed, with %v and %v", changed, unread, err)
	}
}

func treeOf(files map[string]string) *colz.Tree {
	tree := &colz.Tree{}
	for file, content := range files {
		tree.Entries = append(tree.Entries, colz.Entry{Type: colz.TypeFile, Path: file, Hashes: hashes(content)})
	}
	tree.Sort()
	return tree
}

func openerOf(files map[string]string) Opener {
	return func(path string) (*io.SectionReader, func(), error) { return section(files[path]), func() {}, nil }
}

func TestAFolderSpeaksForItsOneBookAndItsMusic(t *testing.T) {
	t.Parallel()
	const record = "<package><title>Dune</title>\xe9</package>"
	own := pdfOf("/Title(Own)", "")
	files := map[string]string{
		"one/a.pdf": own, "one/a.mobi": "x", "one/notes.txt": "x", "one/data/b.pdf": own, "one/cover.jpg": "x", "one/metadata.opf": record,
		"two/a.pdf": own, "two/b.pdf": own, "two/cover.jpg": "x", "two/metadata.opf": record,
		"text/a.txt": "x", "text/metadata.opf": record, "broken/a.pdf": own, "broken/metadata.opf": "<package><title>Du",
		"a.mp3": mp3Of("", "TIT2", "River"), "Folder.JPG": "x", "front.png": "x",
	}
	tree := treeOf(files)
	if _, _, err := Scan(t.Context(), tree, Affected(tree, colz.DiffRefs(nil, tree)), openerOf(files), nil); err != nil {
		t.Fatal(err)
	}
	want := map[string]string{
		"one/a.pdf": "Dune one/cover.jpg", "one/a.mobi": "Dune one/cover.jpg", "one/data/b.pdf": "Own", "two/a.pdf": "Own", "two/b.pdf": "Own",
		"text/a.txt": "Dune", "broken/a.pdf": "Own", "a.mp3": "River Folder.JPG",
	}
	for _, entry := range tree.Entries {
		if facts := about.Of(entry.Metadata); strings.TrimSpace(facts.Title+" "+facts.Cover) != want[entry.Path] {
			t.Errorf("%s: %+v", entry.Path, facts)
		}
	}
}

func TestPreviewsOfBooksAndArchives(t *testing.T) {
	t.Parallel()
	book := report(t, Candidate{Path: "a.epub", Content: section(epubOf(bookPackage))}, nil)
	if book.Format != "EPUB" || book.Text != "A beginning" || book.Image == nil || book.Facts.By() != "Frank Herbert" || book.Note != "" {
		t.Errorf("%+v", book)
	}
	var tarred bytes.Buffer
	compressed := gzip.NewWriter(&tarred)
	archive := tar.NewWriter(compressed)
	for range maxListedMembers + 1 {
		_ = archive.WriteHeader(&tar.Header{Name: "../a\nb", Typeflag: tar.TypeSymlink, Linkname: "/etc"})
	}
	_ = compressed.Close()
	if r := report(t, Candidate{Content: section(tarred.String())}, nil); !strings.HasPrefix(r.Contents(), `     0 B  ../a\nb → /etc`+"\n") || !r.Truncated {
		t.Errorf("a tar file: %.50q, %s", r.Contents(), r.Note)
	}
	if r := report(t, Candidate{Content: section(zipOf("a.txt", "four"))}, nil); r.Contents() != "     4 B  a.txt\n" || r.Truncated {
		t.Errorf("a ZIP file: %q, %s", r.Contents(), r.Note)
	}
}

func TestAnOpeningSkipsTheTableOfContents(t *testing.T) {
	t.Parallel()
	book := zipOf("META-INF/container.xml", `<container><rootfile full-path="p.opf"/></container>`,
		"p.opf", `<package><item id="1" href="1.html"/><item id="2" href="2.html"/><itemref idref="1"/><itemref idref="2"/></package>`,
		"1.html", strings.Repeat(`<p><a href="2.html">A chapter</a></p>`, 20), "2.html", "<p>A beginning</p>")
	if r := report(t, Candidate{Path: "a.epub", Content: section(book)}, nil); r.Text != "A beginning" {
		t.Errorf("%q, %s", r.Text, r.Note)
	}
}

func TestAReviewerIsToldOfAFalseNameAndOfDamage(t *testing.T) {
	t.Parallel()
	for _, c := range [][3]string{
		{"a.pdf", "<html><script>", "Its name ends in .pdf, but its content is text/html."},
		{"a.JPG", "MZ\x90\x00", "Its name ends in .jpg, but its content is application/octet-stream."},
		{"a.mp3", zipOf("a", "b"), "Its name ends in .mp3, but its content is ZIP."},
		{"a.pdf", pngOf(3, 2), "Its name ends in .pdf, but its content is PNG."},
		{"a.jpg", pngOf(3, 2), "image/png, 3×2"},
		{"a.bin", zipOf("a", "b"), "ZIP"},
		{"a.epub", epubOf(bookPackage)[:100], "It cannot be read whole: it is damaged or cut short"},
	} {
		if r := report(t, Candidate{Path: c[0], Content: section(c[1])}, nil); r.Caption() != c[2] {
			t.Errorf("%s with %.10q: %q", c[0], c[1], r.Caption())
		}
	}
}

func TestAPDFsFirstPageComesSecond(t *testing.T) {
	if build, _ := debug.ReadBuildInfo(); build != nil && slices.Contains(build.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		t.Skip("with the race detector, compiling PDFium takes longer than a preview may")
	}
	t.Parallel()
	content, cache := section(pdfOf("/Title(Dune)", "")), t.TempDir()
	quick := report(t, Candidate{Path: "a.pdf", Content: content}, nil)
	whole, err := quick.Finish(t.Context(), content, cache)
	if err != nil || !quick.Unfinished || quick.Facts.Title != "Dune" || whole.Unfinished || whole.Text != "Hello" || whole.Image.Bounds().Size() != image.Pt(256, 512) {
		t.Fatalf("%+v, then %q, %q, %v", quick, whole.Text, whole.Note, err)
	}
	if pixels := whole.Image.(*image.RGBA).Pix; pixels[0] != 255 || slices.Min(pixels) > 50 {
		t.Error("the page is not black on white")
	}
	if broken, err := quick.Finish(t.Context(), section("%PDF-1.4 and no more"), cache); err != nil || !strings.HasSuffix(broken.Note, "it is damaged or cut short") {
		t.Errorf("a broken one: %q, %v", broken.Note, err)
	}
	key := "<" + strings.Repeat("ab", 32) + ">"
	locked := pdfOf("", "/ID[(a)(a)]/Encrypt<</Filter/Standard/V 1/R 2/P -4/O"+key+"/U"+key+">>")
	if r, err := quick.Finish(t.Context(), section(locked), cache); err != nil || !strings.HasSuffix(r.Note, "it needs a password") {
		t.Errorf("a locked one: %q, %v", r.Note, err)
	}
}

func TestOnlyDocumentsAndMediaAreViewable(t *testing.T) {
	for _, c := range [][3]string{
		{"a.pdf", pdfOf("", ""), ".pdf"}, {"a.desktop", pdfOf("", ""), ".pdf"}, {"a.JPEG", turnedPhoto(), ".jpeg"}, {"a.epub", epubOf(""), ".epub"}, {"a.md", "# Words", ".txt"},
		{"a.pdf", "#!/bin/sh\n", ""}, {"a.jar", zipOf("a", "b"), ""}, {"a.docm", zipOf("a", "b"), ""}, {"a.svg", "<svg/>", ""}, {"a.jpg", "MZ\x90\x00", ""},
		{"a.txt", "<html><script>", ""}, {"a.txt", "# x\n[Desktop Entry]\n", ""}, {"a.sh", "echo", ""},
	} {
		if got, err := ViewableAs(c[0], section(c[1])); got != c[2] || err != nil {
			t.Errorf("%s with %.10q: %q, %v", c[0], c[1], got, err)
		}
	}
}

func TestOnlyWhatHasOtherContentOrCompanyIsReadAgain(t *testing.T) {
	withFolders := func(files map[string]string) *colz.Tree {
		tree := treeOf(files)
		for file := range files {
			if at, listed := tree.Search(path.Dir(file)); !listed {
				tree.Entries = slices.Insert(tree.Entries, at, colz.Entry{Type: colz.TypeDirectory, Path: path.Dir(file)})
			}
		}
		return tree
	}
	before := withFolders(map[string]string{"a/1.mp3": "1", "a/cover.jpg": "2", "b/2.mp3": "3", "b/3.mp3": "4", "b/4.jpg": "5", "b/5.bin": "6", "c/6.mp3": "7", "c/7.jpg": "8", "d/8.mp3": "9"})
	after := withFolders(map[string]string{"z/1.mp3": "1", "z/cover.jpg": "2", "b/two.mp3": "3", "d/3.mp3": "4", "d/4.jpg": "5", "b/5.pdf": "6", "c/6.mp3": "7", "c/cover.jpg": "8", "d/8.mp3": "9", "d/9.txt": "10"})
	if got := Affected(after, colz.DiffRefs(before, after)); !slices.Equal(got, []string{"b/5.pdf", "c/6.mp3", "d/3.mp3"}) {
		t.Error(got)
	}
}
