package colz

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"
)

func parseTree(t testing.TB, data []byte) *Tree {
	t.Helper()
	tree, err := ParseTree(data)
	if err != nil {
		t.Fatal(err)
	}
	return tree
}

func file(path, content string) Entry {
	return Entry{Type: TypeFile, Path: path, Size: int64(len(content)), Hashes: Hashes{SHA256: fmt.Sprintf("%x", sha256.Sum256([]byte(content)))}}
}

func TestCheckPath(t *testing.T) {
	for _, path := range []string{"a", `..\a`, "a\nb:c", "...", " ", strings.Repeat("a/", maxPathDepth-1) + "a"} {
		if err := CheckPath(path); err != nil {
			t.Error(err)
		}
	}
	for _, path := range []string{"", ".", "..", "a/", "./a", "\xff", strings.Repeat("a/", maxPathDepth) + "a", strings.Repeat("a", maxPathLength+1)} {
		if CheckPath(path) == nil {
			t.Errorf("CheckPath accepts %q", path)
		}
	}
}

func TestPathThatWouldShareARootHashIsRefused(t *testing.T) {
	a, b := file("a", "1"), file("b", "2")
	honest := Tree{Entries: []Entry{a, b}}
	forged := Tree{Entries: []Entry{file("a:"+a.Hashes.SHA256+"\nb", "2")}}
	if honest.ComputeRootHash() != forged.ComputeRootHash() {
		t.Fatal("the forgery does not work, so it tests nothing")
	}
	if _, err := ParseTree(forged.Encode()); err == nil {
		t.Error("the forged tree is accepted")
	}
}

func TestTreeSharesNothingWithInputOrClone(t *testing.T) {
	data := readFile(t, "testdata/tree/valid/full.json")
	input := bytes.Clone(data)
	tree := parseTree(t, input)
	clear(input)
	entry, _ := tree.Clone().Find("a.txt")
	entry.Metadata.Title, entry.Metadata.Tags[0], entry.Metadata.Custom["isbn"][0] = "", "", '9'
	if !bytes.Equal(tree.Encode(), data) {
		t.Errorf("the tree changed:\n%s", tree.Encode())
	}
}

func TestTreeLookups(t *testing.T) {
	tree := parseTree(t, readFile(t, "testdata/tree/valid/full.json"))
	var paths []string
	for entry := range tree.Files() {
		paths = append(paths, entry.Path)
	}
	if want := []string{"a", "a.txt", "back\\slash\nnewline:colon", "é/地図.png"}; !slices.Equal(paths, want) {
		t.Errorf("Files yields %q", paths)
	}
	if entry, ok := tree.Find("a.txt"); !ok || entry.Hashes.Other("md5") != "c81e728d9d4c2f636f067f89cc14862c" || entry.Hashes.Other("blake3") != "" {
		t.Errorf("Find gives %+v, %v", entry, ok)
	}
	if _, ok := tree.Find("é"); ok {
		t.Error("Find gives a folder that is not listed")
	}
}

func TestEncodeWritesWhatCanBeRead(t *testing.T) {
	entry := file("a", "")
	entry.Modified = time.Date(30828, 1, 1, 0, 0, 0, 0, time.UTC)
	entry.Metadata = &Metadata{Title: "\xff", Custom: map[string]json.RawMessage{"bare": []byte("word"), "spaced": []byte("[1,\n 2]")}}
	got := parseTree(t, (&Tree{Entries: []Entry{entry}}).Encode()).Entries[0]
	if got.Modified.Year() != 9999 || string(got.Metadata.Custom["bare"]) != `"word"` || string(got.Metadata.Custom["spaced"]) != "[1,2]" {
		t.Errorf("got %+v with %s", got, got.Metadata.Custom)
	}
}

func TestTreeRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		tree := &Tree{Version: formatVersion, Entries: []Entry{}}
		name := rapid.String().Filter(func(s string) bool { return CheckPath(s) == nil && !strings.Contains(s, "/") })
		for _, path := range rapid.SliceOfDistinct(name, rapid.ID).Draw(t, "paths") {
			entry := file(path, path)
			entry.Author = rapid.String().Draw(t, "author")
			entry.Modified = time.Unix(0, rapid.Int64().Draw(t, "modified")).UTC()
			entry.Metadata = &Metadata{Title: rapid.StringN(1, -1, -1).Draw(t, "title")}
			tree.Entries = append(tree.Entries, entry)
		}
		data := tree.Encode()
		tree.Sort()
		if read, err := ParseTree(data); err != nil || !reflect.DeepEqual(read, tree) || bytes.Count(data, []byte("\n")) != len(tree.Entries)+2 {
			t.Fatalf("error %v reading\n%s", err, data)
		}
	})
}

func TestDiff(t *testing.T) {
	with := func(e Entry, change func(*Entry)) Entry { change(&e); return e }
	old := &Tree{Entries: []Entry{
		file(LogName, "1"), file("edited", "1"), file("gone", "2"), file("mode", "3"), file("titled", "4"), file("touched", "5"),
		file("x/one", "same"), file("x/two", "same"), file("retyped", "6"), file("future", "7"), file("moved", "8"),
	}}
	next := &Tree{Entries: []Entry{
		file(LogName, "2"), file("edited", "9"), file("new", "0"), file("y/two", "same"), file("z/one", "same"), file("renamed", "8"),
		{Type: TypeDirectory, Path: "retyped"},
		with(file("mode", "3"), func(e *Entry) { e.Executable = true }),
		with(file("titled", "4"), func(e *Entry) { e.Metadata = &Metadata{Title: "T"} }),
		with(file("touched", "5"), func(e *Entry) { e.Modified, e.Metadata = time.Now(), &Metadata{} }),
		with(file("future", "7"), func(e *Entry) { e.unknown = `"x":1` }),
	}}
	var got []string
	for _, c := range Diff(old, next) {
		got = append(got, fmt.Sprintf("%s %s>%s", c.Kind, c.Old.Path, c.Entry.Path))
	}
	want := []string{
		"updated edited>edited", "described future>future", "removed gone>gone", "updated mode>mode", "added >new",
		"renamed moved>renamed", "removed retyped>retyped", "added >retyped", "described titled>titled",
		"renamed x/two>y/two", "renamed x/one>z/one",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestDiffLeadsFromOldToNext(t *testing.T) {
	folder := rapid.MapOf(rapid.StringMatching(`[xy]/[a-d]`), rapid.StringMatching(`[1-3]`))
	build := func(contents map[string]string) (*Tree, map[string]Entry) {
		entries := map[string]Entry{}
		for path, content := range contents {
			entries[path] = file(path, content)
		}
		return &Tree{Entries: slices.Collect(maps.Values(entries))}, entries
	}
	rapid.Check(t, func(t *rapid.T) {
		old, state := build(folder.Draw(t, "old"))
		next, want := build(folder.Draw(t, "next"))
		for _, c := range Diff(old, next) {
			if c.Old != state[c.Old.Path] || c.Kind == Renamed && c.Old.Hashes != c.Entry.Hashes {
				t.Fatalf("cannot apply %+v", c)
			}
			if delete(state, c.Old.Path); c.Kind != Removed {
				state[c.Entry.Path] = c.Entry
			}
		}
		if !maps.Equal(state, want) || len(Diff(nil, next)) != len(want) {
			t.Fatalf("got %v, want %v", state, want)
		}
	})
}

func largeTree(count int) *Tree {
	tree := &Tree{Entries: make([]Entry, count)}
	for i := range tree.Entries {
		e := file(fmt.Sprintf("shelf-%04d/section/volume-%07d.txt", i/100, i), fmt.Sprint(i))
		e.Hashes.SHA1, e.Hashes.TLSH = e.Hashes.SHA256[:40], "T1ABCDEF"+strings.ToUpper(e.Hashes.SHA256)
		e.Added, e.Modified, e.Author = time.Unix(1.7e9, 0), time.Unix(1.7e9+int64(i), 0), "npub1"+strings.Repeat("q", 58)
		tree.Entries[i] = e
	}
	return tree
}

func BenchmarkTree(b *testing.B) {
	for _, count := range []int{11_500, 1_000_000} {
		b.Run(fmt.Sprint(count), func(b *testing.B) {
			tree := largeTree(count)
			data := tree.Encode()
			run := func(name string, step func()) {
				b.Run(name, func(b *testing.B) {
					b.SetBytes(int64(len(data)))
					b.ReportAllocs()
					for b.Loop() {
						step()
					}
				})
			}
			run("parse", func() { parseTree(b, data) })
			run("encode", func() { tree.Encode() })
			run("root", func() { tree.ComputeRootHash() })
			run("diff", func() { Diff(tree, tree) })
		})
	}
}
