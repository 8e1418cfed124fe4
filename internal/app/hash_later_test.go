package app_test

import (
	"bytes"
	"path/filepath"
	"strings"
	"testing"

	"github.com/colz-sync/colz/internal/app"
	. "github.com/colz-sync/colz/internal/app/apptest"
	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/release"
)

// announced is the current announcement of a published or followed folder.
func (u *user) announced(dir string) *release.Signed {
	u.t.Helper()
	return try(home.FolderAt(u.t.Context(), app.HomeOf(u.app()).DB, dir)).ok(u.t).Current
}

func TestALargeReleaseGoesOutBeforeItsHash(t *testing.T) {
	t.Parallel()
	curator, subscriber := newUser(t), newUser(t)
	curator.configure("hash-later-above", "100KB")
	origin := curator.startAgent()
	library := NewFolder(t, Files{"film.mp4": Noise(1, 300_000)})
	first := curator.publish(library)
	firstLink := curator.announced(library).DownloadHints[0]
	firstArchive := FetchOK(t, firstLink)
	if first.ArchiveSHA256 != "" || int64(len(firstArchive)) != first.ArchiveSize {
		t.Fatalf("announced the hash %q and %d bytes, and the link gives %d", first.ArchiveSHA256, first.ArchiveSize, len(firstArchive))
	}
	copy := subscriber.subscribe(first.Address)

	WriteFiles(t, library, Files{"note.txt": "added"})
	second := curator.publish(library)
	subscriber.sync()
	RequireFolder(t, copy, ReadFolder(library))
	if !bytes.Equal(FetchOK(t, firstLink), firstArchive) {
		t.Error("the first version's link leads to another archive")
	}

	// The budget ends in the middle of the archive, and a new one takes up from there.
	curator.configure("hash-budget", "200KB")
	curator.configure("hash-quiet-time", "1ms")
	h := curator.open()
	Eventually(t, "the budget to be spent", func() bool {
		spent, _ := h.Recall(t.Context(), "hashed today")
		return strings.Contains(spent, `"read":200000`)
	})
	if !curator.announced(library).AwaitsHash() {
		t.Error("the agent has hashed more than its budget")
	}
	curator.configure("hash-budget", "350KB")
	Eventually(t, "the hash to be announced", func() bool {
		subscriber.sync()
		return !subscriber.announced(copy).AwaitsHash()
	})
	hashed := subscriber.announced(copy)
	if archive := FetchOK(t, hashed.DownloadHints[0]); store.BlobName(archive) != hashed.ArchiveSHA256 || hashed.Sequence != second.Sequence {
		t.Errorf("release %d announces the hash %s, and its archive has %s", hashed.Sequence, hashed.ArchiveSHA256, store.BlobName(archive))
	}
	FetchOK(t, origin.url+"/"+hashed.ArchiveSHA256)
}

func TestWhatReportsTheArchivesHashWaitsForIt(t *testing.T) {
	t.Parallel()
	r := newRig(t, Files{"film.mp4": Noise(1, 50_000)})
	r.curator.configure("hash-later-above", "10KB")
	result := r.publish()
	Check(t, r.curator.app().AwaitArchiveHash(t.Context(), &result, nil))
	RequireArchiveOf(t, string(FetchOK(t, r.host.URL+"/"+result.ArchiveSHA256)), result)

	r.release(Files{"a.txt": "packed"})
	packed := r.curator.pack(r.library)
	Check(t, try(release.ReadAnnouncement(packed.Announcement)).ok(t).Vouch(t.Context(), packed.File))

	r.release(Files{"b.txt": "shared"})
	other := r.curator.secondMachine()
	otherLibrary := filepath.Join(TempDir(t), "library")
	other.recover(r.address, otherLibrary)
	torrent := try(r.curator.app().Torrent(t.Context(), r.library, app.TorrentOptions{Output: TempDir(t)})).ok(t)
	sha := try(release.ReadAnnouncement(torrent.Announcement)).ok(t).ArchiveSHA256
	if other.sync(); sha == "" || other.announced(otherLibrary).ArchiveSHA256 != sha {
		t.Errorf("the torrent's announcement has the hash %q, and the second machine's %q", sha, other.announced(otherLibrary).ArchiveSHA256)
	}

	r.curator.edit(r.library, private)
	if r.publish().ArchiveSHA256 == "" {
		t.Error("a private release went out without its hash")
	}
}
