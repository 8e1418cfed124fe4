package app_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/colz-sync/colz/internal/app"
	. "github.com/colz-sync/colz/internal/app/apptest"
	"github.com/colz-sync/colz/internal/feature/upkeep"
)

// A deskAndLaptop is a library on one shelf and one relay, which the laptop has recovered.
type deskAndLaptop struct {
	desk, laptop              *user
	library, laptops, address string
	shelf                     *Shelf
	relay                     *FaultyRelay
}

func newDeskAndLaptop(t *testing.T, versions ...Files) *deskAndLaptop {
	d := &deskAndLaptop{desk: newStaticCurator(t), library: NewFolder(t, nil), laptops: filepath.Join(TempDir(t), "library"), shelf: StartShelf(t), relay: StartFaultyRelay(t)}
	for _, files := range versions {
		WriteFiles(t, d.library, files)
		d.address = d.desk.publish(d.library, onRelay(d.relay.URL), onShelves(d.shelf)).Address
	}
	d.laptop = d.desk.secondMachine()
	d.laptop.recover(d.address, d.laptops)
	return d
}

func TestASecondMachineDoesNotPutBackWhatWasPurged(t *testing.T) {
	t.Parallel()
	secret := Noise(1, 2000)
	d := newDeskAndLaptop(t, Files{"book.bin": Noise(2, 2000), "oops.bin": secret})
	RemoveAll(t, d.library, "oops.bin") // as most curators do first
	d.desk.publish(d.library)
	d.desk.purge(d.library, "oops.bin").ok(t)
	d.laptop.trySync().fails(t, "another machine")
	try(d.laptop.app().Health(t.Context(), app.HealthRequest{Collections: []string{d.laptops}, HealthOptions: upkeep.HealthOptions{Repair: true}})).fails(t, "another machine")
	requireGone(t, secret, d.shelf.Dir)
	d.laptop.recover(d.address, d.laptops)
	requireGone(t, secret, d.shelf.Dir)
	try(d.laptop.app().GC(t.Context(), upkeep.GCOptions{})).ok(t)
	requireGone(t, secret, d.shelf.Dir, d.laptop.blobDir())
}

func TestPurgingAgainRemovesWhatForceHasPutBack(t *testing.T) {
	t.Parallel()
	secret := Noise(1, 2000)
	d := newDeskAndLaptop(t, Files{"book.bin": Noise(2, 2000), "oops.bin": secret})
	pack := filepath.Join(d.shelf.Dir, filepath.Base(holding(t, secret, d.desk.blobDir())[0]))
	d.desk.purge(d.library, "oops.bin").ok(t)
	d.laptop.publish(d.laptops, forced)
	try(os.Stat(pack)).ok(t)
	d.desk.publish(d.library, forced)
	d.desk.purge(d.library, "oops.bin").ok(t)
	try(os.Stat(pack)).fails(t, pack)
}

func TestASubscriberWhoHearsTwoReleasesOfOneSequenceSaysSo(t *testing.T) {
	t.Parallel()
	d, subscriber, other := newDeskAndLaptop(t, Files{"a.txt": "one"}), newUser(t), StartFaultyRelay(t)
	subscriber.configure("relays", other.URL)
	subscriber.subscribe(d.address)
	WriteFiles(t, d.library, Files{"a.txt": "the desk's"})
	WriteFiles(t, d.laptops, Files{"a.txt": "the laptop's"})
	d.relay.Stop()
	d.laptop.publish(d.laptops, onRelay(other.URL), onShelves(StartShelf(t)))
	d.relay.Resume()
	d.desk.publish(d.library)
	subscriber.trySync().fails(t, "conflicting release")
}

func TestASecondMachineDoesNotPutBackWhatWasDeleted(t *testing.T) {
	t.Parallel()
	secret := Noise(1, 2000)
	d := newDeskAndLaptop(t, Files{"oops.bin": secret})
	try(d.desk.app().Delete(t.Context(), app.DeleteRequest{Collection: d.library, Purge: true, Confirmed: true})).ok(t)
	d.laptop.trySync().fails(t, "withdrawn")
	d.laptop.sync()
	requireGone(t, secret, d.shelf.Dir)

	d.laptop.publish(d.laptops)
	requireNewcomerGets(t, d.laptops, d.address)
	try(d.desk.app().Delete(t.Context(), app.DeleteRequest{Collection: d.library, Purge: true, Confirmed: true})).fails(t, "another machine")
}

func TestRecoveringSettlesOnOneLineOfReleases(t *testing.T) {
	t.Parallel()
	d := newDeskAndLaptop(t, Files{"a.txt": "first"})
	WriteFiles(t, d.library, Files{"a.txt": "the desk's"})
	d.desk.publish(d.library)
	WriteFiles(t, d.laptops, Files{"a.txt": "the laptop's"})
	last := d.laptop.publish(d.laptops, forced)
	d.desk.lose("colz.db")
	d.desk.configure("listen", ClosedAddr(t))
	for range 2 {
		if got := d.desk.recover(d.address, d.library); got.Version != last.Version || ReadFile(t, d.library, "a.txt") == "the desk's" {
			t.Errorf("recovered %s, want %s", got.Version, last.Version)
		}
	}
}
