package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/curate"
)

// privateFolder makes a private collection that readers may read.
func (u *user) privateFolder(content files, readers ...*user) string {
	u.t.Helper()
	dir := newFolder(u.t, content)
	u.run("init", dir, "--private")
	for _, reader := range readers {
		u.run("reader", "add", dir, reader.npub())
	}
	return dir
}

func setPublicRead(t *testing.T, dir string, public bool) {
	t.Helper()
	manifest, err := colz.ParseManifest([]byte(readFile(t, dir, colz.ManifestName)))
	check(t, err)
	manifest.Permissions.PublicRead = public
	writeFiles(t, dir, files{colz.ManifestName: string(manifest.Encode())})
}

func TestOnlyReadersFollowAPrivateCollection(t *testing.T) {
	t.Parallel()
	curator, staying, leaving, late := newUser(t), newUser(t), newUser(t), newUser(t)
	curator.startAgent()
	library := curator.privateFolder(files{"a.txt": "one", "big.bin": noise(1, 400_000), "long.txt": strings.Repeat("words ", 50_000)}, staying, leaving)
	address := curator.publish(library).Address
	stayingCopy, leavingCopy := staying.subscribe(address), leaving.subscribe(address)
	requireFolder(t, stayingCopy, readFolder(library))

	lateCopy := filepath.Join(tempDir(t), "copy")
	late.exits(exitFailed, "colz reader add DIR "+late.npub(), "subscribe", address, lateCopy)
	requireFolder(t, lateCopy, files{})
	curator.run("reader", "add", library, late.npub())
	curator.publish(library)
	late.run("sync")
	leaving.run("sync")
	requireFolder(t, lateCopy, readFolder(library))

	before := readFolder(library)
	curator.run("reader", "remove", library, leaving.npub())
	writeFiles(t, library, files{"a.txt": "one, edited", "new.txt": "after the removal"})
	curator.exits(exitDone, "has a new key", "publish", library)
	staying.run("sync")
	requireFolder(t, stayingCopy, readFolder(library))
	leaving.exits(exitFailed, "no longer", "sync")
	requireFolder(t, leavingCopy, before)
	if status := leaving.run("status"); !strings.Contains(status, "no longer") {
		t.Errorf("status does not tell of the removal:\n%s", status)
	}
	if readers := runJSON[[]curate.Reader](curator, "reader", "list", library); len(readers) != 3 {
		t.Errorf("readers: %v", readers)
	}
	staying.run("verify", stayingCopy)
	curator.run("verify", library)
}

func TestACollectionTurnsPrivateAndPublicAgain(t *testing.T) {
	t.Parallel()
	curator, reader, stranger := newUser(t), newUser(t), newUser(t)
	curator.startAgent()
	library := newFolder(t, files{"a.txt": "one", "big.bin": noise(2, 300_000)})
	address := curator.publish(library).Address
	readerCopy, strangerCopy := reader.subscribe(address), stranger.subscribe(address)
	curator.exits(exitFailed, "anyone can read", "reader", "add", library, reader.npub())

	curator.run("init", library, "--private")
	curator.run("reader", "add", library, reader.npub())
	writeFiles(t, library, files{"b.txt": "two"})
	curator.exits(exitDone, "1.0.0 and the versions before it stay public", "publish", library)
	reader.run("sync")
	requireFolder(t, readerCopy, readFolder(library))
	stranger.exits(exitFailed, "private", "sync")

	setPublicRead(t, library, true)
	check(t, os.Remove(filepath.Join(library, "a.txt")))
	curator.exits(exitFailed, "public for good", "publish", library)
	if result := curator.publish(library, "--yes"); result.NewBytes < 300_000 {
		t.Errorf("a public release stored %d bytes, so it leans on encrypted packs", result.NewBytes)
	}
	for subscriber, copy := range map[*user]string{reader: readerCopy, stranger: strangerCopy} {
		subscriber.run("sync")
		requireFolder(t, copy, readFolder(library))
	}
}
