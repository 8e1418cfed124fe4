package app_test

import (
	"bytes"
	"context"
	"errors"
	"net/http"
	"os"
	"path"
	"path/filepath"
	"time"

	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/internal/engine/catalog"
	"github.com/colz-sync/colz/internal/home"
)

// simInPlaceFrom makes every content of the model a large file.
const simInPlaceFrom = "100"

// simLarge is what large collections do: keep files in place, and announce before the archive is hashed.
var simLarge = []*simOperation{
	{"publish --in-place", 3, "Publish", curating(func(s *simStep) error { return s.publish(inPlace(true)) })},
	{"publish --in-place=false", 1, "Publish", curating(func(s *simStep) error { return s.publish(inPlace(false)) })},
	{"mirror in place or not", 2, "Subscribe", func(s *simStep) error { return s.subscribe(s.subscriber("mirror"), mirroringInPlace(!s.oneIn(4))) }},
	{"edit in the middle", 2, "", curating((*simStep).editMiddle)},
	{"touch", 1, "", curating(changingFile(func(from, _ string) error { return os.Chtimes(from, time.Now(), time.Unix(1e9, 0)) }))},
	{"hash later from now on", 2, "", onAMachine(func(s *simStep, m *simMachine) error { return m.app().Configure(s.ctx, home.HashLaterAbove.Name, "1") })},
	{"publish and wait for the hash", 2, "AwaitArchiveHash", curating((*simStep).awaitHash)},
}

// editMiddle publishes a file of several chunks, and then changes all but those in its middle.
func (s *simStep) editMiddle() error {
	name, files := "c.bin", s.filesIn(s.dir())
	content := s.newContent(300 << 10)
	if old := files[name]; old != nil && len(old.data) == len(content.data) {
		delete(s.contents, store.BlobName(content.data))
		copy(content.data[16:len(content.data)-16], old.data[16:])
		s.contents[store.BlobName(content.data)] = content
	}
	writeContent(s.dir(), name, content)
	s.say("%s=%s", name, content)
	return s.publish()
}

func (s *simStep) awaitHash() error {
	if err := s.publish(); err != nil {
		return err
	}
	if err := s.app().AwaitArchiveHash(s.ctx, s.published, nil); err != nil {
		return err
	}
	var archive bytes.Buffer
	current := sure(catalog.New(s.actor.inside()).OpenFolder(context.Background(), recordOf(s.actor.records(), s.collection)))
	if _, err := archive.ReadFrom(sure(current.Archive()).Open(context.Background())); err == nil && store.BlobName(archive.Bytes()) != s.published.ArchiveSHA256 {
		violate(simReadable, "version %s reports the hash %q, which is not its archive's", s.published.Version, s.published.ArchiveSHA256)
	}
	return nil
}

// readableIn is blobsIn without the packs whose files have changed or gone. None may pass for its old self.
func readableIn(dir string) simBlobs {
	blobs := blobsIn(dir)
	for name := range blobsIn(filepath.Join(dir, "in-place")) {
		if _, err := store.BlobDir(dir).Read(name); errors.Is(err, store.ErrNotInPlace) {
			delete(blobs, name)
		} else if err != nil {
			violate(simFaithful, "the recipe of %.6s gives something else: %v", name, err)
		}
	}
	return blobs
}

// checkWholeInPlace wants the release that a publish leaves to need no file that the folder has lost, and as the curator chose.
func (s *simStep) checkWholeInPlace(current *simRelease) {
	dir := s.actor.blobDir()
	stored, readable, recipes := blobsIn(dir), readableIn(dir), blobsIn(filepath.Join(dir, "in-place"))
	copies := !s.machine.recorded[s.collection].Options.IsInPlace()
	for _, name := range current.needs() {
		if stored[name] && !readable[name] {
			violate(simReadable, "after a publish, %s needs %.6s, whose file has changed or gone", current, name)
		} else if copies && recipes[name] {
			violate(simProof, "after a publish that copies, %s has %.6s only in place", current, name)
		}
	}
}

// storedBytes returns a blob, or of a pack that has lost its file, all that the store still has.
func storedBytes(dir, name string) []byte {
	data, err := store.BlobDir(dir).Read(name)
	if errors.Is(err, store.ErrNotInPlace) {
		data, err = os.ReadFile(filepath.Join(dir, "in-place", name))
	}
	return sure(data, err)
}

// servingStore stands in for the Blossom server of a home's agent.
func servingStore(dir string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if data, err := store.BlobDir(dir).Read(path.Base(r.URL.Path)); err != nil {
			http.NotFound(w, r)
		} else {
			http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(data))
		}
	}
}
