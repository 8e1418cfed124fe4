package main

import (
	"archive/zip"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/db"
	. "github.com/colz-sync/colz/internal/app/apptest"
	"github.com/colz-sync/colz/internal/engine/publish"
	"github.com/colz-sync/colz/internal/engine/review"
	"github.com/colz-sync/colz/internal/feature/upkeep"
)

// Each file in releasedDir holds what one release of colz stored: a curator's
// home with a public, a private and in later ones an in-place collection, a subscriber's home, their
// folders, and an archive. Its keys were made for it and protect nothing.
const releasedDir = "testdata/released"

// The saved databases name these in place of the real folder and agent.
const (
	releasedRoot   = "/released"
	releasedListen = "127.0.0.1:7446"
)

func releasedContent() Files {
	return Files{"book.txt": strings.Repeat("a line of prose\n", 20_000), "film.bin": Noise(1, 140_000), "shelf/ä.txt": "second edition", "empty/": ""}
}

func releasedFilms() Files { return Files{"film.bin": Noise(2, 30_000)} }

// A stored is the folder that such a file unpacks to.
type stored struct {
	root                string
	curator, subscriber *user
}

func storedIn(t *testing.T, root string) stored {
	return stored{root, &user{t: t, home: filepath.Join(root, "curator")}, &user{t: t, home: filepath.Join(root, "subscriber")}}
}

func (s stored) path(name string) string { return filepath.Join(s.root, name) }

// rewrite replaces a text in the paths and options of both homes' folders.
func (s stored) rewrite(t *testing.T, old, next string) {
	t.Helper()
	for _, u := range []*user{s.curator, s.subscriber} {
		database, err := db.Open(t.Context(), filepath.Join(u.home, "colz.db"))
		Check(t, err)
		_, err = database.Exec("UPDATE folders SET dir = replace(dir, ?1, ?2), options = replace(options, ?1, ?2); VACUUM", old, next)
		Check(t, errors.Join(err, database.Close()))
	}
}

func TestWhatEarlierReleasesStoredOpensWhole(t *testing.T) {
	t.Parallel()
	saved, _ := filepath.Glob(filepath.Join(releasedDir, "*.zip"))
	if len(saved) == 0 {
		t.Fatal("no saved homes")
	}
	for _, file := range saved {
		t.Run(filepath.Base(file), func(t *testing.T) {
			archive, err := zip.OpenReader(file)
			Check(t, err)
			defer archive.Close()
			s := storedIn(t, TempDir(t))
			Check(t, os.CopyFS(s.root, archive))
			s.rewrite(t, releasedRoot+"/", s.root+string(filepath.Separator))
			s.checkArchive(t)
			s.checkHomes(t)
		})
	}
}

func (s stored) checkArchive(t *testing.T) {
	if report := runJSON[upkeep.VerifyReport](newUser(t), "verify", s.path("library.colz")); !report.OK || report.Version != "1.0.1" {
		t.Errorf("the archive: %+v", report)
	}
	unpacked := TempDir(t)
	newUser(t).run("unpack", s.path("library.colz"), unpacked)
	RequireFolder(t, unpacked, ReadFolder(s.path("library")))
	if packed := s.curator.pack(s.path("library")); ReadFile(t, "", packed.File) != ReadFile(t, s.root, "library.colz") {
		t.Error("the store no longer yields the archive that was signed")
	}
}

func (s stored) checkHomes(t *testing.T) {
	agent := s.curator.startAgent()
	s.rewrite(t, releasedListen, agent.addr)
	if pending := runJSON[[]review.Summary](s.curator, "submissions"); len(pending) != 1 || pending[0].Paths[0] != "offer.txt" {
		t.Fatalf("the submissions are %+v", pending)
	}
	first := ReadFile(t, s.root, "first-archive.sha256")
	response, err := http.Get(agent.url + "/" + first)
	Check(t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if Check(t, err); fmt.Sprintf("%x", sha256.Sum256(body)) != first {
		t.Errorf("the first version's archive: %s, %d bytes", response.Status, len(body))
	}

	if _, err := os.Stat(filepath.Join(s.curator.home, "blobs", "in-place")); err == nil {
		again := s.curator.publish(s.path("films")) // which tells the recipes where the folder is now
		if RequireContent(t, s.subscriber.subscribe(again.Address), releasedFilms()); again.Changed {
			t.Errorf("an untouched folder in place made a release: %+v", again.Changes)
		}
	}

	for name, content := range map[string]Files{"library": releasedContent(), "diary": {"secret.txt": "secret"}} {
		library, copy := s.path(name), s.path(name+"-copy")
		s.curator.run("verify", library)
		s.subscriber.run("verify", copy)
		if again := s.curator.publish(library); again.Changed {
			t.Errorf("%s: an untouched folder made a release: %+v", name, again.Changes)
		}
		WriteFiles(t, library, Files{"later.txt": "later in the " + name})
		address := s.curator.publish(library).Address
		s.subscriber.run("subscribe", address, copy)
		RequireFolder(t, copy, ReadFolder(library))

		fresh := ReadFolder(s.subscriber.subscribe(address))
		for path, want := range content {
			if got, found := fresh[path]; got != want || !found {
				t.Errorf("%s: %s is not as it was stored", name, path)
			}
		}
	}
}

// Run with COLZ_SAVE_RELEASE=NAME when a release changes what is stored.
func TestSaveWhatThisReleaseStores(t *testing.T) {
	name := os.Getenv("COLZ_SAVE_RELEASE")
	if name == "" {
		t.Skip("COLZ_SAVE_RELEASE is not set")
	}
	s := storedIn(t, TempDir(t))
	library, diary := s.path("library"), s.path("diary")
	agent := s.curator.startAgent("--listen", releasedListen)
	WriteFiles(t, library, releasedContent())
	WriteFiles(t, library, Files{"shelf/ä.txt": "first edition"})
	s.curator.run("init", library, "--allow-submissions")
	s.curator.run("describe", library, "book.txt", "--title", "The book")
	first := s.curator.publish(library)
	WriteFiles(t, library, releasedContent())
	s.curator.publish(library)
	s.subscriber.run("subscribe", first.Address, library+"-copy")
	runJSON[publish.Packed](s.curator, "pack", library, "-o", s.path("library.colz"))

	WriteFiles(t, diary, Files{"secret.txt": "secret"})
	s.curator.run("init", diary, "--private")
	s.curator.run("reader", "add", diary, s.subscriber.npub())
	s.subscriber.run("subscribe", s.curator.publish(diary).Address, diary+"-copy")

	WriteFiles(t, s.path("films"), releasedFilms())
	s.curator.run("config", "in-place-from", "20KB")
	s.curator.run("publish", s.path("films"), "--in-place")

	released := ReadFile(t, library, colz.LogName)
	newUser(t).run("submit", first.Address, filepath.Join(NewFolder(t, Files{"offer.txt": "offer"}), "offer.txt"))
	Eventually(t, "the submission's log line", func() bool { return ReadFile(t, library, colz.LogName) != released })
	agent.stop()
	WriteFiles(t, s.root, Files{"first-archive.sha256": first.ArchiveSHA256, "library/" + colz.LogName: released})
	s.rewrite(t, s.root, releasedRoot)

	Check(t, os.MkdirAll(releasedDir, 0o755))
	file, err := os.OpenFile(filepath.Join(releasedDir, name+".zip"), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
	Check(t, err)
	archive := zip.NewWriter(file)
	Check(t, errors.Join(archive.AddFS(os.DirFS(s.root)), archive.Close(), file.Close()))
}
