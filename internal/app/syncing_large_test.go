package app_test

import (
	"bytes"
	"os"
	"testing"

	. "github.com/colz-sync/colz/internal/app/apptest"
)

func TestWrongChunksThatOnlyTheFilesHashRevealsComeFromAnotherHost(t *testing.T) {
	t.Parallel()
	const size = 1 << 20
	shelves, content := StartShelves(t, 2), Files{"film.mkv": Noise(1, size)}
	feed := newStaticCurator(t).publish(NewFolder(t, content), onShelves(shelves...)).Feed
	// Each host has a flaw of its own, so it does not matter which is asked first.
	for i, shelf := range shelves {
		pack := BlobsBySize(t, shelf.Dir)[0]
		data, err := os.ReadFile(pack)
		Check(t, err)
		for _, at := range []int{size/8 + 1, size * 5 / 8} {
			data[bytes.Index(data, []byte(content["film.mkv"][at+i*size/4:][:16]))]++
		}
		Check(t, os.Remove(pack))
		Check(t, os.WriteFile(pack, data, 0o644))
	}
	RequireContent(t, newUser(t).subscribe(feed), content)
	RequireBetween(t, "the download", shelves.Sent(), size, 2*size)
}

func TestAnUnchangedSubfolderStillSavesDownloads(t *testing.T) {
	t.Parallel()
	shelves, curator, subscriber, film := StartShelves(t, 1), newStaticCurator(t), newUser(t), Noise(2, 1<<20)
	library := NewFolder(t, Files{"old/film.mkv": film})
	dir := subscriber.subscribe(curator.publish(library, onShelves(shelves...)).Feed)
	WriteFiles(t, library, Files{"new/copy.mkv": film, "new/longer.mkv": film + "credits"})
	curator.publish(library)
	before := shelves.Sent()
	subscriber.sync()
	RequireContent(t, dir, ContentIn(library))
	RequireBetween(t, "the download", shelves.Sent()-before, 1, 200<<10)
}
