package app_test

import (
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/colz-sync/colz/internal/app"
	. "github.com/colz-sync/colz/internal/app/apptest"
	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/internal/feature/upkeep"
)

func wholeSite(on bool) publishOption { return func(r *app.PublishRequest) { r.Site = &on } }

// wholeSiteFiles returns what a folder host has beyond blobs and front pages.
func wholeSiteFiles(dir string) (names []string) {
	for name := range ReadFolder(dir) {
		if !strings.HasSuffix(name, "/") && (strings.Contains(name, "/site") || strings.HasSuffix(name, "opds.xml") || strings.HasSuffix(name, "podcast.rss")) {
			names = append(names, name)
		}
	}
	return names
}

// requireOffered counts the sites on a folder host that have a content as a plain file.
func requireOffered(t *testing.T, dir, content string, sites int) (paths []string) {
	t.Helper()
	if paths = try(filepath.Glob(filepath.Join(dir, "c", "*", "site", store.BlobName([]byte(content))+"*"))).ok(t); len(paths) != sites {
		t.Fatalf("%.20q is offered as %q, want %d files", content, paths, sites)
	}
	return paths
}

func TestAWholeSiteOnABucketGetsOnlyWhatChanged(t *testing.T) {
	t.Parallel()
	curator, bucket := newStaticCurator(t), StartBucket(t)
	location, base := bucket.At("books")
	library := NewFolder(t, Files{"a/one.txt": "one", "b/two.txt": "two", "b/same.txt": "one", "c/run.php": "<?php"})
	first := curator.publish(library, onFolder(location, base))
	place := base + "/c/" + first.Address + "/"
	if Browse(t, place+"site/"+store.BlobName([]byte("<?php"))+".bin").Is("<?php"); first.BareSite {
		t.Error("a small new collection has no whole site")
	}
	if saved := Browse(t, base+"/"+first.ArchiveSHA256).Header.Get("Content-Disposition"); !strings.Contains(saved, "-v1.0.0.colz") {
		t.Errorf("the archive is saved as %q", saved)
	}

	var mu sync.Mutex
	var asked []string
	bucket.Misbehave(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		if mu.Lock(); strings.Contains(r.URL.Path, "/site/") || r.URL.Query().Has("list-type") {
			asked = append(asked, r.Method+" "+filepath.Ext(r.URL.Path))
		}
		mu.Unlock()
		next.ServeHTTP(w, r)
	})
	WriteFiles(t, library, Files{"a/one.txt": "changed"})
	RemoveAll(t, library, "c")
	curator.publish(library)
	// The new file, and the page and catalogue of its folder and the top's page; the other folder and its file go.
	want := []string{"DELETE .bin", "DELETE .html", "DELETE .xml", "PUT .html", "PUT .html", "PUT .txt", "PUT .xml"}
	if slices.Sort(asked); !slices.Equal(asked, want) {
		t.Errorf("the bucket was asked %q", asked)
	}
	Browse(t, place+"site/"+store.BlobName([]byte("one"))+".txt").Is("one")
}

func TestABucketThatCannotBeListedGetsTheReleaseWithoutAWholeSite(t *testing.T) {
	t.Parallel()
	bucket := StartBucket(t)
	bucket.Misbehave(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		if r.URL.Query().Has("list-type") {
			w.WriteHeader(http.StatusForbidden)
		} else {
			next.ServeHTTP(w, r)
		}
	})
	result := newStaticCurator(t).publish(NewFolder(t, Files{"a.txt": "one"}), onFolder(bucket.At("books")))
	if Browse(t, result.Page+"index.html").Has("a.txt").Lacks("site/"); !result.BareSite {
		t.Error("the result does not say what visitors lack")
	}
}

func TestEveryWayOutTakesAWholeSiteAndSparesItsNeighbour(t *testing.T) {
	t.Parallel()
	for name, leave := range map[string]func(*testing.T, *user, string){
		"switched off": func(_ *testing.T, u *user, dir string) { u.publish(dir, wholeSite(false)) },
		"private":      func(_ *testing.T, u *user, dir string) { u.edit(dir, private); u.publish(dir) },
		"deleted after the database was lost": func(t *testing.T, u *user, dir string) {
			address := u.statusOf(dir).Address
			u.lose("colz.db")
			u.recover(address, dir)
			try(u.app().Delete(t.Context(), app.DeleteRequest{Collection: dir, Confirmed: true})).ok(t)
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			curator, shelf, relay := newStaticCurator(t), StartShelf(t), StartFaultyRelay(t)
			curator.publish(NewFolder(t, Files{"a.txt": "shared"}), onRelay(relay.URL), onShelves(shelf))
			neighbours := wholeSiteFiles(shelf.Dir)
			library := NewFolder(t, Files{"b.txt": "shared", "c/d.png": "picture"})
			curator.publish(library, onRelay(relay.URL), onShelves(shelf))
			requireOffered(t, shelf.Dir, "shared", 2)
			leave(t, curator, library)
			if left := wholeSiteFiles(shelf.Dir); !slices.Equal(slices.Sorted(slices.Values(left)), slices.Sorted(slices.Values(neighbours))) {
				t.Errorf("the host has %q, want %q", left, neighbours)
			}
		})
	}
}

func TestASiteKeepsOldFilesUntilThereIsProof(t *testing.T) {
	t.Parallel()
	d := newDeskAndLaptop(t, Files{"a.txt": "old", "b.txt": "stays"})
	d.relay.Stop()
	WriteFiles(t, d.library, Files{"a.txt": "new"})
	d.desk.tryPublish(d.library)
	requireOffered(t, d.shelf.Dir, "new", 1)
	requireOffered(t, d.shelf.Dir, "old", 1)
	d.relay.Resume()
	stray := filepath.Join(filepath.Dir(requireOffered(t, d.shelf.Dir, "stays", 1)[0]), store.BlobName([]byte("stray"))+".txt")
	Check(t, os.WriteFile(stray, []byte("stray"), 0o600))
	try(d.desk.app().GC(t.Context(), upkeep.GCOptions{})).ok(t)
	requireOffered(t, d.shelf.Dir, "old", 0)
	requireOffered(t, d.shelf.Dir, "stray", 0)

	// What the host loses comes back.
	Check(t, os.Remove(requireOffered(t, d.shelf.Dir, "stays", 1)[0]))
	try(d.desk.app().GC(t.Context(), upkeep.GCOptions{})).ok(t)
	requireOffered(t, d.shelf.Dir, "stays", 1)
}

func TestTwoMachinesTakeTurnsWithOneSite(t *testing.T) {
	t.Parallel()
	d := newDeskAndLaptop(t, Files{"a.txt": "first", "b.txt": "stays"})
	WriteFiles(t, d.laptops, Files{"a.txt": "second", "oops.png": "a mistake"})
	d.laptop.publish(d.laptops)
	requireOffered(t, d.shelf.Dir, "first", 0)
	try(d.desk.app().GC(t.Context(), upkeep.GCOptions{}))
	requireOffered(t, d.shelf.Dir, "a mistake", 2) // with its thumbnail

	d.desk.recover(d.address, d.library)
	WriteFiles(t, d.library, Files{"a.txt": "first"})
	d.desk.publish(d.library)
	d.desk.purge(d.library, "oops.png").ok(t)
	for content, sites := range map[string]int{"first": 1, "stays": 1, "second": 0, "a mistake": 0} {
		requireOffered(t, d.shelf.Dir, content, sites)
	}
}

func TestNeitherMachineUndoesTheOthersChoiceOfSite(t *testing.T) {
	t.Parallel()
	d := newDeskAndLaptop(t, Files{"a.txt": "stays"})
	d.laptop.sync()
	d.desk.publish(d.library, wholeSite(false))
	d.laptop.sync()
	requireOffered(t, d.shelf.Dir, "stays", 0)
	d.laptop.publish(d.laptops, wholeSite(true))
	d.desk.sync()
	requireOffered(t, d.shelf.Dir, "stays", 1)
}
