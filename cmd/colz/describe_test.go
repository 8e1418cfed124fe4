package main

import (
	"bytes"
	"fmt"
	"image"
	"image/png"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/colz-sync/colz/colz"
)

func TestDetailsAreSetByCommandOrByHand(t *testing.T) {
	t.Parallel()
	var picture bytes.Buffer
	check(t, png.Encode(&picture, image.NewNRGBA(image.Rect(0, 0, 40, 30))))
	curator, library := newUser(t), newFolder(t, files{"a.txt": "one", "cover.png": picture.String()})
	curator.run("init", library, "--title", "Maps", "--allow-submissions", "--tag", "old, paper")
	curator.run("set", library, "--licence", "CC0-1.0", "--untag", "paper", "--tag", "towns", "--thumbnail", filepath.Join(library, "cover.png"))
	curator.publish(library)
	manifest, err := colz.ParseManifest([]byte(readFile(t, library, colz.ManifestName)))
	check(t, err)
	if manifest.Collection.Title != "Maps" || manifest.Metadata.License != "CC0-1.0" || !manifest.Permissions.AllowSubmissions ||
		!slices.Equal(manifest.Tags, []string{"old", "towns"}) || len(manifest.Thumbnails) != 4 {
		t.Fatalf("collection.json is %s", manifest.Encode())
	}

	edit := func(name, old, next string) {
		writeFiles(t, library, files{name: strings.Replace(readFile(t, library, name), old, next, 1)})
	}
	edit(colz.ManifestName, `"title": "Maps"`, `"title": "Town maps", "shelf": 7`)
	edit(colz.TreeName, `"path":"a.txt"`, `"path":"a.txt","metadata":{"title":"By hand","pages":3}`)
	if result := curator.publish(library); result.Version != "1.0.1" || result.Title != "Town maps" {
		t.Fatalf("edits by hand gave %+v", result)
	}
	if !strings.Contains(readFile(t, library, colz.ManifestName), `"shelf": 7`) || !strings.Contains(readFile(t, library, colz.TreeName), `"pages":3`) {
		t.Error("an unknown key was lost")
	}
	edit(colz.ManifestName, `"version": "1.0.1"`, `"version": "2.0.0"`)
	if result := curator.publish(library); result.Version != "2.0.0" {
		t.Errorf("a version raised by hand became %s", result.Version)
	}
	newUser(t).exits(exitFailed, "belongs to", "set", library, "--title", "Mine")
}

func TestDescriptionsFollowEditsAndRenames(t *testing.T) {
	t.Parallel()
	var book string
	for i := range 300 {
		book += fmt.Sprintf("Chapter %d, in which %d things happen.\n", i, i*i)
	}
	curator, library := newUser(t), newFolder(t, files{"shelf/book.txt": book, "shelf/cover.jpg": "picture"})
	curator.run("describe", library, "shelf/book.txt", "--title", "The book", "--cover", "shelf/cover.jpg")
	curator.run("describe", library, filepath.Join(library, "shelf"), "--description", "Top shelf")
	curator.exits(exitFailed, "there is no", "describe", library, "../outside", "--title", "No")
	curator.publish(library)

	writeFiles(t, library, files{"shelf/book.txt": book + "The end.\n"})
	curator.publish(library)
	check(t, os.Rename(filepath.Join(library, "shelf"), filepath.Join(library, "attic")))
	curator.publish(library)
	check(t, os.Remove(filepath.Join(library, "attic/book.txt")))
	writeFiles(t, library, files{"attic/second edition.txt": book + "The very end.\n"})
	curator.publish(library)

	tree := readTree(t, library)
	file, _ := tree.Find("attic/second edition.txt")
	folder, _ := tree.Find("attic")
	if !file.Metadata.Equal(&colz.Metadata{Title: "The book", Cover: "attic/cover.jpg"}) || !folder.Metadata.Equal(&colz.Metadata{Description: "Top shelf"}) {
		t.Fatalf("tree.json is %s", tree.Encode())
	}
}
