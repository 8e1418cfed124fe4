package app_test

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/colz-sync/colz/internal/app"
	. "github.com/colz-sync/colz/internal/app/apptest"
	"github.com/colz-sync/colz/internal/feature/upkeep"
)

func (u *user) purge(dir string, paths ...string) outcome[*upkeep.Purged] {
	return try(u.app().Purge(u.t.Context(), app.PurgeRequest{Collection: dir, Paths: paths, Confirmed: true}))
}

func TestPurgeRemovesEveryContentUnderEveryName(t *testing.T) {
	t.Parallel()
	first, second := Noise(1, 2000), Noise(2, 2000)
	curator, shelves := newStaticCurator(t), StartShelves(t, 2)
	library := NewFolder(t, Files{"book.bin": Noise(3, 50_000)})
	address := curator.publish(library, onRelay(StartFaultyRelay(t).URL), onShelves(shelves[0])).Address
	WriteFiles(t, library, Files{"tax [1].bin": first, "innocent.bin": Noise(4, 2000)})
	curator.publish(library)
	WriteFiles(t, library, Files{"tax [1].bin": second, "copy.bin": first})
	curator.publish(library, onShelves(shelves[1]))

	curator.purge(library, "tax.bin").fails(t, "no version")
	curator.purge(library, "log.txt").isMalformed(t)
	try(curator.app().Purge(t.Context(), app.PurgeRequest{Collection: library, Paths: []string{"tax [1].bin"}})).fails(t, "--yes")
	purged := curator.purge(library, filepath.Join(library, "tax [1].bin")).ok(t)
	if fmt.Sprint(purged.Paths, purged.Versions) != "[copy.bin tax [1].bin] [1.2.0 1.1.0]" {
		t.Errorf("purged %+v", purged)
	}
	curator.publish(library)
	for _, secret := range []string{first, second} {
		requireGone(t, secret, curator.blobDir(), shelves[0].Dir, shelves[1].Dir)
	}
	if ReadFile(t, library, "tax [1].bin") != second {
		t.Error("the curator's own file has changed")
	}
	if got := ContentIn(newUser(t).subscribe(address)); got["innocent.bin"] != Noise(4, 2000) || got["copy.bin"] != "" {
		t.Errorf("a newcomer gets %v", slices.Collect(maps.Keys(got)))
	}
	try(curator.app().Checkout(t.Context(), library, "1.0.0", filepath.Join(TempDir(t), "old"), nil)).ok(t)
	laptop, laptops := curator.secondMachine(), filepath.Join(TempDir(t), "library")
	laptop.recover(address, laptops)
	try(laptop.app().Checkout(t.Context(), laptops, "1.0.0", filepath.Join(TempDir(t), "old"), nil)).ok(t)
	if again := curator.purge(library, "tax [1].bin").ok(t); len(again.Versions) > 0 {
		t.Errorf("purging again drops %v", again.Versions)
	}
}

func TestPurgeFindsWhatExpiredVersionsLeftInALivePack(t *testing.T) {
	t.Parallel()
	secret, curator, shelves := Noise(1, 2000), newStaticCurator(t), StartShelves(t, 3)
	library := NewFolder(t, Files{"book.bin": Noise(2, 100_000), "oops.bin": secret})
	address := curator.publish(library, onRelay(StartFaultyRelay(t).URL), onShelves(shelves...), parity(true)).Address
	RemoveAll(t, library, "oops.bin")
	curator.publish(library)
	curator.keepOnlyNewest(library)
	if len(holding(t, secret, curator.blobDir())) == 0 {
		t.Fatal("expiring has removed it")
	}
	Check(t, os.Rename(shelves[2].Dir, shelves[2].Dir+".away"))
	curator.purge(library, "oops.bin").fails(t, "not deleted everywhere yet")
	Check(t, os.Rename(shelves[2].Dir+".away", shelves[2].Dir))
	curator.sync()
	for _, part := range []string{secret[:500], secret[1500:]} {
		requireGone(t, part, curator.blobDir(), shelves[0].Dir, shelves[1].Dir, shelves[2].Dir)
	}
	requireNewcomerGets(t, library, address)
}

func TestAPurgeThatWaitedAlsoReachesAFormerHost(t *testing.T) {
	t.Parallel()
	secret, curator, shelves, relay := Noise(1, 2000), newStaticCurator(t), StartShelves(t, 2), StartFaultyRelay(t)
	library := NewFolder(t, Files{"book.bin": Noise(2, 2000), "oops.bin": secret})
	curator.publish(library, onRelay(relay.URL), onShelves(shelves[0]))
	curator.publish(library, onShelves(shelves[1]))
	if left := try(curator.app().Status(t.Context())).ok(t).StillServed; len(left) != 1 || !slices.Equal(left[0].Hosts, []string{shelves[0].Dir}) {
		t.Errorf("status lists %v as still served", left)
	}
	relay.Stop()
	curator.purge(library, "oops.bin").fails(t, "not deleted everywhere yet")
	relay.Resume()
	try(curator.app().GC(t.Context(), upkeep.GCOptions{})).ok(t)
	requireGone(t, secret, shelves[0].Dir, shelves[1].Dir)
}

func TestAPurgeReachesWhatExpiredVersionsLeftOnAFormerHost(t *testing.T) {
	t.Parallel()
	secret, curator, shelves := Noise(1, 2000), newStaticCurator(t), StartShelves(t, 2)
	library := NewFolder(t, Files{"book.bin": Noise(2, 2000)})
	curator.publish(library, onRelay(StartFaultyRelay(t).URL), onShelves(shelves[0]))
	WriteFiles(t, library, Files{"oops.bin": secret})
	curator.publish(library)
	RemoveAll(t, library, "oops.bin")
	curator.publish(library, onShelves(shelves[1]))
	curator.keepOnlyNewest(library)
	if len(holding(t, secret, shelves[0].Dir)) == 0 {
		t.Fatal("gc has deleted from a host that the collection has left")
	}
	curator.purge(library, "oops.bin").ok(t)
	requireGone(t, secret, shelves[0].Dir, shelves[1].Dir)
}

func TestDeleteWithPurgeFindsOnTheHostsWhatGCHasTakenFromTheStore(t *testing.T) {
	t.Parallel()
	secret, curator, shelf := Noise(1, 2000), newStaticCurator(t), StartShelf(t)
	library := NewFolder(t, Files{"oops.bin": secret})
	curator.publish(library, onRelay(StartFaultyRelay(t).URL), onShelves(shelf))
	try(curator.app().Unpublish(t.Context(), library)).ok(t)
	try(curator.app().GC(t.Context(), upkeep.GCOptions{})).ok(t)
	requireGone(t, secret, curator.blobDir())
	try(curator.app().Delete(t.Context(), app.DeleteRequest{Collection: library, Purge: true, Confirmed: true})).ok(t)
	requireGone(t, secret, shelf.Dir)
}

func TestDeleteWithPurgeLeavesNothingAlsoAfterUnpublish(t *testing.T) {
	t.Parallel()
	for _, unpublished := range []bool{false, true} {
		curator, subscriber, shelf := newStaticCurator(t), newUser(t), StartShelf(t)
		library := NewFolder(t, Files{"a.bin": Noise(1, 2000)})
		places := []publishOption{onRelay(StartFaultyRelay(t).URL), onShelves(shelf)}
		curator.publish(library, places...)
		WriteFiles(t, library, Files{"b.txt": "b"})
		copied := subscriber.subscribe(curator.publish(library).Address)
		stillServed := func() int { return len(try(curator.app().Status(t.Context())).ok(t).StillServed) }
		if unpublished {
			try(curator.app().Unpublish(t.Context(), library)).ok(t)
		}
		try(curator.app().Delete(t.Context(), app.DeleteRequest{Collection: library, Confirmed: true})).ok(t)
		before := stillServed()
		try(curator.app().Delete(t.Context(), app.DeleteRequest{Collection: library, Confirmed: true, Purge: true})).ok(t)
		left := slices.Concat(BlobsBySize(t, shelf.Dir), BlobsBySize(t, curator.blobDir()), holding(t, "b.txt", shelf.Dir))
		if after := stillServed(); before != 1 || after != 0 || len(left) > 0 {
			t.Errorf("status lists %d, then %d; left are %v", before, after, left)
		}
		WriteFiles(t, library, Files{"c.txt": "back"})
		if unpublished {
			places = append(places, forced)
		}
		curator.publish(library, places...)
		subscriber.sync()
		RequireContent(t, copied, ContentIn(library))
	}
}

func TestPurgedContentIsHeldUnderANewNameAndFoundInAParent(t *testing.T) {
	t.Parallel()
	secret, curator, shelf := Noise(1, 2000), newStaticCurator(t), StartShelf(t)
	library := NewFolder(t, Files{"kid/tax": secret, "kid/a.txt": "a", "b.txt": "b"})
	kid := filepath.Join(library, "kid")
	curator.publish(library, onRelay(StartFaultyRelay(t).URL), onShelves(shelf))
	curator.edit(kid)
	curator.publish(library, confirmed)
	if left := fmt.Sprint(curator.purge(kid, "tax").ok(t).OutOfReach); !strings.Contains(left, " kid/tax`") {
		t.Errorf("out of reach are %s", left)
	}
	curator.purge(library, "kid/tax").ok(t)
	Check(t, os.Rename(filepath.Join(kid, "tax"), filepath.Join(kid, "tidy")))
	curator.tryPublish(kid).fails(t, "tidy has content that you have purged")
	requireGone(t, secret, shelf.Dir)
}

func TestALostDatabaseAndADeadRelayDoNotStopAPurge(t *testing.T) {
	t.Parallel()
	curator, shelf, dead := newStaticCurator(t), StartShelf(t), "ws://"+ClosedAddr(t)
	library := NewFolder(t, Files{"kid/a.bin": Noise(1, 2000), "b.txt": "b"})
	curator.edit(filepath.Join(library, "kid"))
	address := curator.publish(library, onRelay(StartFaultyRelay(t).URL), onRelay(dead), onShelves(shelf)).Address
	curator.lose("colz.db")
	curator.configure("listen", ClosedAddr(t))
	curator.tryPublish(library).fails(t, "colz recover")
	curator.recover(address, library)
	request := app.DeleteRequest{Collection: library, Confirmed: true, Purge: true}
	try(curator.app().Delete(t.Context(), request)).fails(t, "--without URL")
	request.Without = []string{dead + "/typo"}
	try(curator.app().Delete(t.Context(), request)).isMalformed(t)
	request.Without = []string{dead}
	try(curator.app().Delete(t.Context(), request)).ok(t)
	if left := BlobsBySize(t, shelf.Dir); len(left) > 0 {
		t.Errorf("the host still has %v", left)
	}
}
