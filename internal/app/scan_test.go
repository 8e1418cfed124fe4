package app_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/app"
	. "github.com/colz-sync/colz/internal/app/apptest"
	"github.com/colz-sync/colz/internal/data/media/about"
	"github.com/colz-sync/colz/internal/feature/find"
)

// song is an MP3 file with the oldest sort of tag.
func song(title, artist string) string {
	field := func(text string, size int) string { return text + strings.Repeat("\x00", size-len(text)) }
	return strings.Repeat(field("\xff\xfb\x94", 384), 125) + "TAG" + field(title, 30) + field(artist, 94) + "\xff"
}

func calibreRecord(title string) string {
	return "<package><title>" + title + "</title><creator>Frank Herbert</creator></package>"
}

func factsIn(t *testing.T, dir, path string) about.Facts {
	t.Helper()
	entry, _ := ReadTree(t, dir).Find(path)
	return about.Of(entry.Metadata)
}

func requireNames(t *testing.T, dir string, want map[string]string) {
	t.Helper()
	for path, name := range want {
		if got := factsIn(t, dir, path).Name(path); got != name {
			t.Fatalf("%s is %q, want %q", path, got, name)
		}
	}
}

func TestFilesDescribeThemselvesAndTheCuratorWins(t *testing.T) {
	t.Parallel()
	curator := newUser(t)
	library := NewFolder(t, Files{"a.mp3": song("A", "Joni"), "b.mp3": song("B", "Joni"), "c.mp3": song("C", "Joni"), "d.mp3": song("D", "Joni"),
		"dune/d.mobi": "a book", "dune/cover.jpg": "a picture", "dune/metadata.opf": calibreRecord("Dnue")})
	try(curator.app().Describe(t.Context(), app.DescribeRequest{Dir: library, Path: "b.mp3", Title: new("")})).ok(t)
	curator.publish(library)
	requireNames(t, library, map[string]string{"a.mp3": "A, by Joni", "b.mp3": "b.mp3, by Joni", "dune/d.mobi": "Dnue, by Frank Herbert"})
	if hits := try(curator.app().Search(t.Context(), find.Query{Words: "joni"})).ok(t); len(hits) != 4 {
		t.Errorf("a search for the artist finds %v", hits)
	}

	tree := ReadTree(t, library)
	c, _ := tree.Search("c.mp3")
	d, _ := tree.Search("d.mp3")
	tree.Entries[c].Metadata.Title, tree.Entries[d].Metadata = "Mine", nil
	WriteFiles(t, library, Files{colz.TreeName: string(tree.Encode())})
	curator.publish(library)
	Check(t, os.Rename(filepath.Join(library, "dune"), filepath.Join(library, "moved")))
	WriteFiles(t, library, Files{"a.mp3": song("A2", "Nina"), "b.mp3": song("B2", "Nina"), "c.mp3": song("C2", "Nina"), "d.mp3": song("D2", "Nina"), "moved/metadata.opf": calibreRecord("Dune")})
	curator.publish(library)
	requireNames(t, library, map[string]string{"a.mp3": "A2, by Nina", "b.mp3": "b.mp3, by Nina", "c.mp3": "Mine, by Nina", "d.mp3": "d.mp3", "moved/d.mobi": "Dune, by Frank Herbert"})
	if cover := factsIn(t, library, "moved/d.mobi").Cover; cover != "moved/cover.jpg" {
		t.Errorf("the cover is %q", cover)
	}

	WriteFiles(t, library, Files{"moved/d.azw3": "another format"})
	curator.publish(library)
	requireNames(t, library, map[string]string{"moved/d.azw3": "Dune, by Frank Herbert"})
	WriteFiles(t, library, Files{"moved/metadata.opf": calibreRecord("Dune, revised")})
	curator.publish(library)
	requireNames(t, library, map[string]string{"moved/d.mobi": "Dune, revised, by Frank Herbert"})

	// A file that only describes itself does not displace the curator's words.
	WriteFiles(t, library, Files{"e.mp3": song("E", "Ella")})
	curator.publish(library)
	Check(t, os.Rename(filepath.Join(library, "e.mp3"), filepath.Join(library, "c.mp3")))
	Check(t, os.Remove(filepath.Join(library, "moved/cover.jpg")))
	curator.publish(library)
	requireNames(t, library, map[string]string{"c.mp3": "Mine, by Ella"})
	scanned := try(curator.app().Scan(t.Context(), library, "", nil)).ok(t)
	if cover := factsIn(t, library, "moved/d.mobi").Cover; cover != "" || scanned.Changed != 0 || curator.publish(library).Changed {
		t.Errorf("the cover is %q, and a scan changes %d files", cover, scanned.Changed)
	}
}

func TestScanningIsRememberedAndMakesNoReleaseByItself(t *testing.T) {
	t.Parallel()
	scanning := func(on bool) publishOption { return func(r *app.PublishRequest) { r.Scan = &on } }
	curator, library := newUser(t), NewFolder(t, Files{"a.mp3": song("A", "Joni")})
	curator.publish(library, scanning(false))
	WriteFiles(t, library, Files{"b.mp3": song("B", "Joni")})
	curator.publish(library)
	WriteFiles(t, library, Files{"a.mp3": song("A", "Joni")})
	if curator.publish(library, scanning(true)).Changed {
		t.Fatal("files that have not changed made a release")
	}
	WriteFiles(t, library, Files{"c.mp3": song("C", "Joni")})
	curator.publish(library)
	requireNames(t, library, map[string]string{"a.mp3": "a.mp3", "b.mp3": "b.mp3", "c.mp3": "C, by Joni"})

	if scanned := try(curator.app().Scan(t.Context(), library, "", nil)).ok(t); scanned.Changed != 2 || len(curator.publish(library).Changes) != 2 {
		t.Fatalf("a scan gives %+v", scanned)
	}
	WriteFiles(t, library, Files{"b.mp3": song("Other", "Nina")})
	curator.publish(library, scanning(false))
	requireNames(t, library, map[string]string{"a.mp3": "A, by Joni", "b.mp3": "b.mp3"})
}

func TestSubmittedFilesAreSavedHarmlesslyAndDescribedOnApproval(t *testing.T) {
	t.Parallel()
	owner, stranger := newUser(t), newUser(t)
	owner.startAgent()
	library := NewFolder(t, Files{"in/metadata.opf": calibreRecord("Dune")})
	owner.edit(library, openToSubmissions)
	address := owner.publish(library).Address
	offer := NewFolder(t, Files{"in/a.mp3": song("River", "Joni"), "in/d.mobi": "a book", "in/.profile": "one", "in/_.profile": "two", "in/-rf": "three"})
	id := try(stranger.app().Submit(t.Context(), app.SubmitRequest{Address: address, Files: []string{filepath.Join(offer, "in")}})).ok(t).ID

	try(owner.app().SaveSubmission(t.Context(), id, library)).fails(t, "is not empty")
	out := filepath.Join(TempDir(t), "new")
	saved := try(owner.app().SaveSubmission(t.Context(), id, out)).ok(t)
	for _, file := range saved {
		name, _ := filepath.Rel(out, file.File)
		if len(saved) != 5 || strings.ContainsAny(filepath.Base(name)[:1], ".-") || ReadFile(t, out, name) != ReadFile(t, offer, file.Path) {
			t.Fatalf("%s is wrong among %v", name, saved)
		}
	}

	Check(t, owner.app().ReviewLive(t.Context(), func(s *app.ReviewSession) error {
		if err := s.Open(t.Context(), id, 0); err == nil || !strings.Contains(err.Error(), "only documents and media") {
			t.Errorf("opening %s: %v", saved[0].Path, err)
		}
		return nil
	}))

	try(owner.app().Approve(t.Context(), app.DecideRequest{IDs: []string{id}})).ok(t)
	requireNames(t, library, map[string]string{"in/a.mp3": "River, by Joni", "in/d.mobi": "Dune, by Frank Herbert"})
	if feed := ReadFile(t, library, colz.FeedName); !strings.Contains(feed, "Added River, by Joni; Dune, by Frank Herbert") || owner.publish(library).Changed {
		t.Errorf("the folder is not as released, or its feed is\n%s", feed)
	}
}
