package find

import (
	"context"
	"crypto/sha1"
	"crypto/sha256"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/db"
	"github.com/colz-sync/colz/internal/base/dbx"
	"github.com/colz-sync/colz/internal/data/tlsh"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func openDatabase(t testing.TB) *sql.DB {
	t.Helper()
	database, err := db.Open(t.Context(), filepath.Join(t.TempDir(), "colz.db"))
	must(t, err)
	t.Cleanup(func() { _ = database.Close() })
	return database
}

func file(path, content string, metadata *colz.Metadata) colz.Entry {
	digest := new(tlsh.Hasher)
	_, _ = digest.Write([]byte(content))
	return colz.Entry{Type: colz.TypeFile, Path: path, Size: int64(len(content)), Metadata: metadata, Hashes: colz.Hashes{
		SHA1:   fmt.Sprintf("%x", sha1.Sum([]byte(content))),
		SHA256: fmt.Sprintf("%x", sha256.Sum256([]byte(content))),
		TLSH:   digest.Sum(),
	}}
}

func index(ctx context.Context, database *sql.DB, coordinate string, entries ...colz.Entry) error {
	manifest := &colz.Manifest{Collection: colz.Info{Title: "The " + coordinate}}
	return WriteIndex(ctx, database, coordinate, fmt.Sprint(len(entries)), manifest, &colz.Tree{Entries: entries})
}

func expect(t *testing.T, database *sql.DB, query Query, want ...string) {
	t.Helper()
	hits, err := QueryIndex(t.Context(), database, query)
	must(t, err)
	var got []string
	for _, hit := range hits {
		got = append(got, hit.Coordinate+":"+hit.Path)
	}
	if !slices.Equal(got, want) {
		t.Errorf("%+v found %q, want %q", query, got, want)
	}
}

func TestWordsAreFoundHoweverTheyAreTyped(t *testing.T) {
	paths := map[string][]string{
		"Cafe\u0301 Müller.txt": {"café", "CAFE", "ｃａｆｅ", "mull", "müller cafe\u0301", `"cafe`, "-cafe*", "(cafe)"},
		"Straße_Łódź.md":        {"strasse", "LODZ"},
		"Война и мир.epub":      {"ВОЙНА", "мир"},
		"中国历史/红楼梦.pdf":          {"梦", "历史", "红楼梦", "国 楼梦", "红楼梦pdf"},
		"東京のガイドブック2020.txt":     {"東京", "京", "ｶﾞｲﾄﾞ", "がいど", "カ\u3099イト\u3099", "2020"},
		"한국어사전.txt":             {"사전", "한"},
		"this AND that NOT.c":   {"AND", "NOT that", "this:that"},
		"🎉\ufe0f party.gif":     {"🎉"},
	}
	database := openDatabase(t)
	var entries []colz.Entry
	for path := range paths {
		entries = append(entries, file(path, path, nil))
	}
	must(t, index(t.Context(), database, "a", entries...))
	for path, queries := range paths {
		for _, words := range queries {
			expect(t, database, Query{Words: words}, "a:"+path)
		}
	}
	for _, words := range []string{"", " ", "*", `"`, "afe", "cafe OR мир", "京東", "カイト", "\x00\xff"} {
		expect(t, database, Query{Words: words})
	}
}

func TestAnISBNIsFoundWithOrWithoutItsHyphens(t *testing.T) {
	database := openDatabase(t)
	book := func(path, isbn string) colz.Entry {
		return file(path, path, &colz.Metadata{Custom: map[string]json.RawMessage{"isbn": json.RawMessage(isbn)}})
	}
	must(t, index(t.Context(), database, "a", book("bare", `"9780441172719"`), book("printed", `"0-8044-2957-X"`)))
	for words, want := range map[string]string{"9780441172719": "a:bare", "978-0-441-17271-9": "a:bare", "080442957x": "a:printed", "0-8044-2957-X": "a:printed"} {
		expect(t, database, Query{Words: words}, want)
	}
}

func TestRanksAndFilters(t *testing.T) {
	database := openDatabase(t)
	must(t, index(t.Context(), database, "a",
		file("moon/1.png", "1", nil),
		file("moon.tar.gz", "2", &colz.Metadata{Tags: []string{"C++", "Science Fiction"}}),
		file("x.bin", "3", &colz.Metadata{Title: "Moonlight", MIMEType: "image/x-raw", Tags: []string{"c"}}),
		file("y.txt", "4", &colz.Metadata{Title: "The Moon and Sixpence", Description: "A painter's life"}),
		file("log.txt", "5", nil),
	))
	must(t, index(t.Context(), database, "moons", file("copy", "4", nil)))

	expect(t, database, Query{Words: "moon"}, "moons:", "a:y.txt", "a:x.bin", "a:moon.tar.gz", "a:moon/1.png")
	expect(t, database, Query{Words: "moon", Limit: 2}, "moons:", "a:y.txt")
	expect(t, database, Query{Words: "painter sixp"}, "a:y.txt")
	expect(t, database, Query{Words: "fiction"}, "a:moon.tar.gz")
	expect(t, database, Query{Words: "log"})
	expect(t, database, Query{Tags: []string{"c++", "science fiction"}}, "a:moon.tar.gz")
	expect(t, database, Query{Tags: []string{"c"}}, "a:x.bin")
	expect(t, database, Query{Type: "image"}, "a:moon/1.png", "a:x.bin")
	expect(t, database, Query{Type: ".PNG", Words: "moon"}, "a:moon/1.png")
	expect(t, database, Query{Type: "tar.gz"}, "a:moon.tar.gz")
	expect(t, database, Query{Words: "moon", Coordinates: []string{"moons"}}, "moons:")
	expect(t, database, Query{Words: "moon", Coordinates: []string{"unknown"}})

	hashes := file("", "4", nil).Hashes
	expect(t, database, Query{Words: strings.ToUpper(hashes.SHA1)}, "a:y.txt", "moons:copy")
	expect(t, database, Query{Words: hashes.SHA256, Coordinates: []string{"moons"}}, "moons:copy")
	expect(t, database, Query{Words: hashes.SHA256[:8] + strings.Repeat("0", 56)})
}

func TestOnlyChangesAreWritten(t *testing.T) {
	database, ctx := openDatabase(t), t.Context()
	must(t, index(ctx, database, "a", file("gone", "1", nil), file("kept", "2", nil), file("edited", "3", &colz.Metadata{Title: "before"})))
	_, err := database.ExecContext(ctx, `CREATE TRIGGER untouched BEFORE INSERT ON search_entries WHEN new.path = 'kept'
		BEGIN SELECT raise(ABORT, 'rewrote an unchanged entry'); END`)
	must(t, err)
	must(t, index(ctx, database, "a", file("kept", "2", nil), file("edited", "3", &colz.Metadata{Title: "after"})))
	expect(t, database, Query{Words: "gone"})
	expect(t, database, Query{Words: "before"})
	expect(t, database, Query{Words: "after"}, "a:edited")
	expect(t, database, Query{Words: "kept"}, "a:kept")

	must(t, removeFromIndex(ctx, database, "a"))
	must(t, removeFromIndex(ctx, database, "never indexed"))
	expect(t, database, Query{Words: "kept"})
	if stamps, err := indexStamps(ctx, database); err != nil || len(stamps) != 0 {
		t.Errorf("after Remove, Stamps = %v, %v", stamps, err)
	}
}

func TestInterruptedIndexingIsHealed(t *testing.T) {
	database, ctx := openDatabase(t), t.Context()
	entries := manyBooks(4000)
	must(t, index(ctx, database, "a", file("old", "", nil)))
	_, err := database.ExecContext(ctx, `CREATE TRIGGER crash AFTER INSERT ON search_entries WHEN new.id > 3990
		BEGIN SELECT raise(ABORT, 'disk full'); END`)
	must(t, err)
	if index(ctx, database, "a", entries...) == nil {
		t.Fatal("the failure went unreported")
	}
	if stamps, _ := indexStamps(ctx, database); stamps["a"] != "" {
		t.Errorf("an unfinished index has the stamp %q", stamps["a"])
	}
	_, err = database.ExecContext(ctx, `DROP TRIGGER crash`)
	must(t, err)
	must(t, index(ctx, database, "a", entries...))
	hits, err := QueryIndex(ctx, database, Query{Type: "epub", Limit: 5000})
	if stamps, _ := indexStamps(ctx, database); err != nil || len(hits) != 4000 || stamps["a"] != "4000" {
		t.Errorf("after healing: %d hits, stamps %v, error %v", len(hits), stamps, err)
	}
}

func TestAnOvertakenRunWritesNothing(t *testing.T) {
	database, ctx := openDatabase(t), t.Context()
	must(t, index(ctx, database, "a"))
	earlier := &documentRun{database: database, collection: 1, id: -1, fresh: []document{{kind: FileHit, path: "late"}}}
	if err := dbx.Write(ctx, database, func(tx *sql.Tx) error { return earlier.takeTurn(ctx, tx) }); !errors.Is(err, errSuperseded) {
		t.Errorf("got %v, want ErrSuperseded", err)
	}
	expect(t, database, Query{Words: "late"})
}

func FuzzAnyTextFindsItself(f *testing.F) {
	for _, seed := range []string{`a" OR "b`, "NEAR(x y)", "^-*", "日本語 ﾃｷｽﾄ", "\xff\x00İ", "ǆ\u0301"} {
		f.Add(seed)
	}
	database := openDatabase(f)
	f.Fuzz(func(t *testing.T, text string) {
		text = "marker " + excerpt(text, 100)
		must(t, index(t.Context(), database, "a", file("f", "", &colz.Metadata{Title: text, Tags: []string{text}})))
		expect(t, database, Query{Words: text, Tags: []string{text}}, "a:f")
	})
}
