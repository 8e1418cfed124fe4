package submissions

import (
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/colz-sync/colz/colz"
)

func TestCheckPath(t *testing.T) {
	for _, path := range []string{
		"a", "README.md", "a/b c/日本.txt", "blog.txt", "log.txt.bak", ".gitignore", "colz.md", "sub/feed.xml",
		"Dune: part two.txt", "tree~1.png", "👩\u200d🚀.png",
	} {
		if err := CheckPath(path); err != nil {
			t.Error(err)
		}
	}
	for _, path := range []string{
		"", ".", "/a", "../a", "a/../../b", "a//b", "a/", ".. /a", "C:/a", "c:a", `a\b`, "a\nb", "a\x1b", "a\u202eb", "\xff",
		"collection.json", "a/b/Tree.JSON", "LOG.TXT", "feed.rss/a", "Feed.xml", "log.txt.", "log.txt ", "log.txt::$DATA",
		"ｌｏｇ.txt", "feed.rſſ", "lo\u200cg.txt", "COLLEC~1.JSO", ".git", "a/.GIT/config", ".gıt/x", "git~1/x",
		".colzignore", "a/.ColzIgnore", ".colz/x", ".colz-tmp", "COLZIG~1",
		strings.Repeat("a", maxNameLength+1), strings.Repeat("a/", maxPathDepth) + "a",
	} {
		if CheckPath(path) == nil {
			t.Errorf("%q is allowed", path)
		}
	}
}

func FuzzCheckPath(f *testing.F) {
	f.Add("a/Log.txt.")
	f.Fuzz(func(t *testing.T, path string) {
		if CheckPath(path) != nil {
			return
		}
		if !fs.ValidPath(path) || colz.IsControl(strings.ToLower(filepath.Base(path))) {
			t.Errorf("%q is allowed", path)
		}
	})
}

func TestOverlap(t *testing.T) {
	for _, c := range [][3]string{
		{"a", "a", "one path"}, {"é", "E\u0301", "one path"},
		{"a/b/c", "A/b", "also a folder"}, {"a", "A/b", "also a folder"}, {"d/x", "D/y", "spelled both"},
	} {
		_, err := offer(stranger, add(c[0]), remove(c[1])).Event(nil)
		wantError(t, err, c[2])
	}
}

func TestRetarget(t *testing.T) {
	for _, c := range []struct {
		from, to []Change
		target   string
	}{
		{[]Change{add("a/x")}, []Change{add("b/y")}, "b/y"},
		{[]Change{add("a/x")}, []Change{add("b/x")}, "b/"},
		{[]Change{add("a/x")}, []Change{add("x")}, "."},
		{[]Change{update("x")}, []Change{add("y")}, "y"},
		{[]Change{update("x")}, []Change{update("x")}, "x"},
		{[]Change{add("a/bb/x"), add("a/b/y")}, []Change{add("n/bb/x"), add("n/b/y")}, "n"},
		{[]Change{add("x"), add("a/y")}, []Change{add("n/x"), add("n/a/y")}, "n"},
		{[]Change{remove("x")}, nil, "y"},
		{[]Change{add("x")}, nil, "../y"},
		{[]Change{add("x")}, nil, "/"},
		{[]Change{add("a/feed.xml")}, nil, "."},
	} {
		same := func(a, b Change) bool { return a.Op == b.Op && a.Path == b.Path && a.Base == b.Base }
		before := slices.Clone(c.from)
		got, err := offer(stranger, c.from...).Retarget(c.target)
		if (err != nil) != (c.to == nil) || !slices.EqualFunc(got.Changes, c.to, same) || !slices.EqualFunc(before, c.from, same) {
			t.Errorf("%s to %q: got %+v, %v", before[0].Path, c.target, got.Changes, err)
		}
	}
}

func TestConflicts(t *testing.T) {
	stale := update("docs/é.txt")
	stale.Base = hash("older")
	for _, c := range []struct {
		change Change
		want   string
	}{
		{add("docs/new"), ""}, {add("new/a"), ""}, {update("docs/é.txt"), ""}, {remove("mine"), ""},
		{add("mine"), "already exists"},
		{add("docs/E\u0301.txt"), "only in case"},
		{add("Docs/new"), "only in case"},
		{add("docs"), "is a folder"},
		{add("Empty"), "is a folder"},
		{add("nested"), "is a folder"},
		{add("MINE/a"), "is a file"},
		{add("Nested/a/b"), "collection of its own"},
		{remove("nested/a"), "collection of its own"},
		{remove("empty"), "no file"},
		{update("Mine"), "no file"},
		{stale, "has changed"},
	} {
		got := Conflicts(tree(), offer(stranger, c.change))
		if c.want == "" && got != nil || c.want != "" && (len(got) != 1 || !strings.Contains(got[0].Reason, c.want)) {
			t.Errorf("%s %s: got %v, want %q", c.change.Op, c.change.Path, got, c.want)
		}
	}
	if got := Conflicts(nil, offer(stranger, add("a"), remove("b"))); len(got) != 1 || got[0].Path != "b" {
		t.Errorf("without a tree: %v", got)
	}
}
