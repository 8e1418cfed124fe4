package app_test

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/app"
	. "github.com/colz-sync/colz/internal/app/apptest"
	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/internal/engine/publish"
	"github.com/colz-sync/colz/internal/home"
)

func inPlace(on bool) publishOption { return func(r *app.PublishRequest) { r.InPlace = &on } }

func mirroringInPlace(on bool) subscribeOption {
	return func(r *app.SubscribeRequest) { r.Mirror, r.InPlace = new(true), &on }
}

const filmSize = 500_000

// newFilmLover takes files of 100 KB for large.
func newFilmLover(t *testing.T) *user {
	u := newUser(t)
	u.configure("in-place-from", "100KB")
	return u
}

func (u *user) storeSize() (total int64) {
	for _, content := range ReadFolder(u.blobDir()) {
		total += int64(len(content))
	}
	return total
}

// requireCopies wants a home's store to be about as large as so many films.
func (u *user) requireCopies(films int64) {
	u.t.Helper()
	RequireBetween(u.t, "the store's size", u.storeSize(), films*filmSize, films*filmSize+filmSize*2/5)
}

func editedInTheMiddle(film string) string {
	return film[:len(film)/2] + "an edit" + film[len(film)/2:]
}

func TestInPlaceIsWholeAfterEachRelease(t *testing.T) {
	Heavy(t)
	t.Parallel()
	curator, subscriber, keeper := newFilmLover(t), newUser(t), newUser(t)
	_, wire := curator.startWiredAgent()
	a, b := Noise(1, filmSize), Noise(2, filmSize)
	library := NewFolder(t, Files{"a.mp4": a, "twin.mp4": a, "b.bin": b, "part.bin": b[:90_000], "note.txt": "small"})
	address := curator.publish(library, inPlace(true)).Address
	copy := subscriber.subscribe(address)
	keeper.subscribe(address, mirroring(true))
	move := func(from, to string) { Check(t, os.Rename(from, to)) }
	for _, change := range []struct {
		what string
		do   func()
	}{
		{"a twin's removal", func() { RemoveAll(t, library, "a.mp4") }},
		{"a rename", func() { move(filepath.Join(library, "twin.mp4"), filepath.Join(library, "c.mp4")) }},
		{"a touch", func() { Check(t, os.Chtimes(filepath.Join(library, "c.mp4"), time.Now(), time.Now().Add(-time.Hour))) }},
		{"an edit", func() { WriteFiles(t, library, Files{"c.mp4": editedInTheMiddle(a)}) }},
		{"the removal of a file that shares chunks", func() { RemoveAll(t, library, "b.bin") }},
		{"a move", func() { move(library, library+"-moved"); library += "-moved" }},
	} {
		change.do()
		curator.publish(library)
		wire.AtMost(t, 280_000, "syncing after "+change.what, func() { subscriber.sync() })
		RequireFolder(t, copy, ReadFolder(library))
		// A mirror takes whole packs, and checks each against its name.
		RequireFolder(t, newUser(t).subscribe(address, mirroring(true)), ReadFolder(library))
		keeper.sync()
		curator.requireCopies(0)
	}
	try(curator.app().Verify(t.Context(), library, nil)).ok(t)
}

func TestAChangedFileIsNeverServedAsItsOldSelf(t *testing.T) {
	t.Parallel()
	curator := newFilmLover(t)
	origin := curator.startAgent()
	film := Noise(1, filmSize)
	library := NewFolder(t, Files{"film.mp4": film, "note.txt": "small"})
	first := curator.publish(library, inPlace(true))
	recipes := try(os.ReadDir(filepath.Join(curator.blobDir(), "in-place"))).ok(t)
	pack := origin.url + "/" + recipes[0].Name()
	RequireArchiveOf(t, string(FetchOK(t, origin.url+"/"+first.ArchiveSHA256)), first)

	path := filepath.Join(library, "film.mp4")
	modified := try(os.Stat(path)).ok(t).ModTime()
	Check(t, os.Chtimes(path, modified, modified.Add(time.Hour)))
	if store.BlobName(FetchOK(t, pack)) != recipes[0].Name() {
		t.Error("a touched file gives another pack")
	}

	WriteFiles(t, library, Files{"film.mp4": film[:filmSize-6] + "secret"})
	Check(t, os.Chtimes(path, modified, modified))
	RequireNotServed(t, pack, origin.url+"/"+first.ArchiveSHA256)
	Visit(t, http.MethodGet, pack, http.StatusNotFound, "Range", "bytes=-100")
	Visit(t, http.MethodGet, pack, http.StatusPartialContent, "Range", "bytes=8-99").Is(film[:92])
	// Nobody could read a release that still has the old film, so it is not announced.
	try(curator.app().PostNews(t.Context(), library, publish.News{Text: "news"})).fails(t, "film.mp4 is kept in place", "colz publish")

	curator.publish(library)
	requireNewcomerGets(t, library, first.Address)
	versions := try(curator.app().Versions(t.Context(), library, 0)).ok(t)
	if versions[0].Elsewhere || !versions[2].Elsewhere {
		t.Errorf("the versions are %+v", versions)
	}
	old := TempDir(t)
	try(curator.app().Checkout(t.Context(), library, first.Version, old, nil)).leavesOut(t, "film.mp4", "only on other hosts")
	RequireContent(t, old, Files{"note.txt": "small"})
	try(curator.app().Revert(t.Context(), library, first.Version, "")).fails(t, "only on other hosts")
}

func TestOldVersionsInPlaceSurviveOnHosts(t *testing.T) {
	t.Parallel()
	film := Noise(1, filmSize)
	r := newRig(t, Files{"film.mp4": film, "gone.mp4": Noise(2, filmSize)})
	r.curator.configure("in-place-from", "100KB")
	first := r.publish(inPlace(true))
	RemoveAll(t, r.library, "gone.mp4")
	r.release(Files{"film.mp4": editedInTheMiddle(film)})

	late := StartFaultyHost(t)
	r.publish(onHost(late.URL))
	try(r.curator.app().Revert(t.Context(), r.library, first.Version, "")).ok(t)
	RequireContent(t, r.library, Files{"film.mp4": film, "gone.mp4": Noise(2, filmSize)})
	r.curator.keepOnlyNewest(r.library)
	r.curator.requireCopies(0)
	try(r.curator.app().Verify(t.Context(), r.library, nil)).ok(t)
	r.host.Vanish()
	requireNewcomerGets(t, r.library, r.address)

	RemoveAll(t, r.library, "gone.mp4")
	try(r.curator.app().Repair(t.Context(), r.library, nil)).ok(t)
	RequireContent(t, r.library, Files{"film.mp4": film, "gone.mp4": Noise(2, filmSize)})
}

func TestACollectionSwitchesEitherWay(t *testing.T) {
	t.Parallel()
	curator := newFilmLover(t)
	curator.startAgent()
	content := Files{"a.mp4": Noise(1, filmSize), "b.mp4": Noise(2, filmSize), "note.txt": "small"}
	library := NewFolder(t, content)
	first := curator.publish(library)
	curator.requireCopies(2)
	if curator.publish(library, inPlace(true)).Changed {
		t.Error("the switch has made a version")
	}
	curator.requireCopies(0)
	requireNewcomerGets(t, library, first.Address, mirroring(true))

	curator.edit(library, private)
	curator.tryPublish(library).fails(t, "private", "--in-place=false")
	curator.edit(library, func(m *colz.Manifest) { m.Permissions.PublicRead = true })

	curator.publish(library, inPlace(false))
	curator.requireCopies(2)
	RemoveAll(t, library, "a.mp4", "b.mp4")
	RequireContent(t, newUser(t).subscribe(first.Address), content)
}

func TestInPlaceRecoversFromKeyStoreAndMovedFolder(t *testing.T) {
	t.Parallel()
	curator := newFilmLover(t)
	curator.configure("listen", ClosedAddr(t))
	library := NewFolder(t, Files{"film.mp4": Noise(1, filmSize)})
	address := curator.publish(library, inPlace(true)).Address
	curator.replaceApp(nil)
	RemoveAll(t, curator.home, "colz.db", "colz.db-wal", "colz.db-shm")
	moved := library + "-moved"
	Check(t, os.Rename(library, moved))
	curator.configure("in-place-from", "100KB")
	curator.recover(address, moved)
	WriteFiles(t, moved, Files{"second.mp4": Noise(2, filmSize)})
	curator.startAgent()
	requireNewcomerGets(t, moved, curator.publish(moved).Address)
	curator.requireCopies(0)
}

func TestAMirrorInPlaceKeepsNoCopy(t *testing.T) {
	Heavy(t)
	t.Parallel()
	for _, curatorInPlace := range []bool{false, true} {
		curator, keeper := newFilmLover(t), newFilmLover(t)
		origin, wire := curator.startWiredAgent()
		a := Noise(1, filmSize)
		library := NewFolder(t, Files{"a.mp4": a, "b.mp4": Noise(2, filmSize), "c.mp4": Noise(3, 150_000), "note.txt": "small"})
		address := curator.publish(library, inPlace(curatorInPlace)).Address
		WriteFiles(t, library, Files{"d.mp4": Noise(4, filmSize)})
		curator.publish(library)
		keeper.trySubscribe(address, TempDir(t), func(r *app.SubscribeRequest) { r.InPlace = new(true) }).fails(t, "--mirror")
		kept := keeper.subscribe(address, mirroringInPlace(true))
		keeper.requireCopies(0)

		RemoveAll(t, library, "c.mp4")
		Check(t, os.Rename(filepath.Join(library, "b.mp4"), filepath.Join(library, "renamed.mp4")))
		WriteFiles(t, library, Files{"a.mp4": editedInTheMiddle(a), "e.mp4": Noise(5, filmSize)})
		curator.publish(library)
		wire.AtMost(t, filmSize+350_000, "the mirror's sync", func() { keeper.sync() })
		keeper.keepOnlyNewest(kept)
		RequireBetween(t, "the mirror's store", keeper.storeSize(), 0, filmSize*3/4) // packs keep what they hold of dropped files
		WriteFiles(t, kept, Files{"d.mp4": "the subscriber's own"})
		keeper.trySync()
		origin.stop()
		mirror := keeper.startAgent()
		Eventually(t, "the mirror to serve all", func() bool {
			_, err := newUser(t).app().Subscribe(t.Context(), with(app.SubscribeRequest{Address: address, Dir: TempDir(t)}, []subscribeOption{asking(mirror.relay), mirroring(true)}))
			return err == nil
		})
	}
}

func TestAMirrorInPlaceCopiesWhatLeavesItsFolder(t *testing.T) {
	t.Parallel()
	curator, keeper := newFilmLover(t), newFilmLover(t)
	origin := curator.startAgent()
	library := NewFolder(t, Files{"a.mp4": Noise(1, filmSize)})
	first := curator.publish(library, inPlace(true))
	WriteFiles(t, library, Files{"b.mp4": Noise(2, filmSize)})
	curator.publish(library)
	kept := keeper.subscribe(first.Address, mirroringInPlace(true))
	RemoveAll(t, library, "a.mp4", "b.mp4") // the mirror's are the last

	try(keeper.app().Pin(t.Context(), kept, first.Version, nil)).ok(t)
	keeper.requireCopies(1)
	origin.stop()
	keeper.trySubscribe(first.Address, kept, excluding("a.mp4")).ok(t)
	keeper.requireCopies(2)
}

func TestARepairReleasesNoLossInPlace(t *testing.T) {
	t.Parallel()
	curator := newFilmLover(t)
	curator.startAgent()
	film := Noise(1, filmSize)
	library := NewFolder(t, Files{"film.mp4": film, "note.txt": "small"})
	first := curator.publish(library, inPlace(true))
	WriteFiles(t, library, Files{"film.mp4": film[:filmSize-3] + "rot"})
	try(curator.app().Repair(t.Context(), library, nil)).fails(t, "film.mp4 is kept in place", "nothing was released")
	reports, err := curator.app().Health(t.Context(), app.HealthRequest{})
	Check(t, err)
	RequireMention(t, reports[0].Places[1].Error, "film.mp4", "colz publish")
	RemoveAll(t, library, "film.mp4")
	try(curator.app().Repair(t.Context(), library, nil)).fails(t, "film.mp4 is kept in place", "nothing was released")

	WriteFiles(t, library, Files{"film.mp4": film})
	if curator.publish(library).Changed {
		t.Error("the file that was put back has made a version")
	}
	requireNewcomerGets(t, library, first.Address)
}

func TestInPlaceIsChosenWhenTheCopyWouldNotFit(t *testing.T) {
	t.Parallel()
	var said Transcript
	h := try(home.Open(t.Context(), home.Options{Dir: TempDir(t), Log: slog.New(slog.NewTextHandler(&said, nil))})).ok(t)
	defer h.Close()
	library := NewFolder(t, Files{"film.mp4": ""})
	free, _ := fsx.FreeSpace(h.Dir)
	if os.Truncate(filepath.Join(library, "film.mp4"), 2*free) != nil || runtime.GOOS == "windows" {
		t.Skip("needs sparse files")
	}
	// The choice comes before the first byte is read, and reading this file would take minutes.
	ctx, cancel := context.WithCancel(t.Context())
	a := try(app.Open(ctx, app.Options{Options: home.Options{Dir: h.Dir, Log: h.Log}})).ok(t)
	defer a.Close()
	_, err := a.Publish(ctx, app.PublishRequest{Dir: library, Progress: func(string, int64, int64) { cancel() }})
	RequireMention(t, said.String(), "would not fit", "--in-place=false")
	if folder := try(home.FolderAt(t.Context(), h.DB, library)).ok(t); !errors.Is(err, context.Canceled) || !folder.Options.IsInPlace() {
		t.Errorf("the publish ended with %v, and the options are %+v", err, folder.Options)
	}
	if free > 4e9 {
		for range 2 {
			Check(t, h.ConsiderInPlace(t.Context(), &home.Folder{}, 3e9, 0, false))
		}
		if times := strings.Count(said.String(), "--in-place serves them"); times != 1 {
			t.Errorf("the choice was mentioned %d times", times)
		}
	}
}
