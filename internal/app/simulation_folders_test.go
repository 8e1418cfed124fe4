package app_test

import (
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/data/workdir"
)

// simMishaps is what happens to a curator's folder while colz looks at it.
var simMishaps = []*simOperation{
	{"sync during a slow write", 2, "RunOnce", curating((*simStep).writeSlowly)},
	{"publish while a subfolder is away", 2, "Publish", curating((*simStep).publishWithoutSubfolder)},
	{"publish a private file by mistake", 2, "Publish", curating((*simStep).disclose)},
}

// writeSlowly has a watched folder published while a file is open and half written. Those bytes are no
// content of the model, so any release or subscriber with them breaks a promise.
func (s *simStep) writeSlowly() error {
	if runtime.GOOS != "linux" { // elsewhere only the watcher can tell, by waiting
		return errNotNow
	}
	if record := recordOf(s.machine.records(), s.collection); record == nil || !record.Options.Watch {
		s.diverted = true
		s.say("(in its place: publish --watch)")
		return s.publish(watched)
	}
	s.write(pick(s, simPaths))
	name, content := pick(s, simPaths), s.newContent(128)
	writeContent(s.dir(), name, content)
	s.app()
	file := sure(os.Create(filepath.Join(s.dir(), name)))
	defer func() {
		sure(file.Write(content.data[64:]))
		surely(file.Close())
	}()
	sure(file.Write(content.data[:64]))
	s.say("of %s=%s", name, content)
	s.unfinished = name
	return s.syncMachine()
}

// publishWithoutSubfolder leaves a link in the place of a released subfolder, or the empty mount point of a nested collection.
func (s *simStep) publishWithoutSubfolder() error {
	record := recordOf(s.machine.records(), s.collection)
	if record == nil || record.Current == nil {
		return errNotNow
	}
	last, name := s.releases[record.Current.Store.Root], pick(s, []string{"shelf", simNested})
	path, away := filepath.Join(s.dir(), name), filepath.Join(s.simWorld.dir, "away")
	// A file that is also elsewhere in the folder has only moved.
	files := s.filesIn(s.dir())
	outside := slices.Collect(maps.Values(files.without(func(at string, _ *simContent) bool { return strings.HasPrefix(at, name+"/") })))
	onlyThere := last.files.without(func(at string, content *simContent) bool {
		return !strings.HasPrefix(at, name+"/") || files[at] != content || slices.Contains(outside, content)
	})
	if _, err := os.Stat(path); err != nil || !last.has(name) || (name != simNested && len(onlyThere) == 0) {
		return errNotNow
	}
	s.say("%s", name)
	s.write("a.bin")
	s.app()
	surely(os.Rename(path, away))
	defer func() {
		surely(os.RemoveAll(path))
		surely(os.Rename(away, path))
	}()
	if name == simNested {
		surely(os.Mkdir(path, 0o755))
	} else if os.Symlink(away, path) != nil {
		return nil // Windows lets few users make links
	}
	err := s.publish()
	s.then = func() {
		if at := slices.IndexFunc(s.made, func(r *simRelease) bool { return r.collection == s.collection && !r.has(name) }); at >= 0 {
			violate(simFaithful, "%s takes %s from every subscriber, although it was only away", s.made[at], name)
		}
	}
	return heldIsRight(err)
}

// has reports whether a release has the nested collection, or any file in another subfolder.
func (r *simRelease) has(subfolder string) bool {
	for name := range r.files {
		if strings.HasPrefix(name, subfolder+"/") {
			return true
		}
	}
	return subfolder == simNested && r.nests
}

// heldIsRight counts a hold as the success of an operation that is meant to cause one.
func heldIsRight(err error) error {
	if err != nil && strings.Contains(err.Error(), "is held") {
		return nil
	}
	return err
}

func (s *simStep) isPublic() bool { return sure(workdir.Manifest(s.dir())).Permissions.PublicRead }

// disclose publishes a public library with a released file of its private nested collection: a copy, or
// the whole folder without its manifest. A --yes that was meant for something else must not let that out.
func (s *simStep) disclose() error {
	m, nested := s.machine, s.nested()
	if s.collection = s.library(); nested == nil {
		s.diverted = true // which also makes it private
		s.say("(in its place: nest)")
		return s.nest()
	} else if !m.has(nested) {
		return errNotNow
	}
	records := m.records()
	outer, inner := recordOf(records, s.library()), recordOf(records, nested)
	if outer == nil || outer.Current == nil || outer.Error != "" || inner == nil || !inner.Current.Private() {
		return errNotNow
	}
	files := s.releases[inner.Current.Store.Root].files
	secret := files[s.pickPath(files)]
	if secret == nil || secret.openTo[simEveryone] || !s.isPublic() {
		return errNotNow
	}
	s.app()
	if manifest := filepath.Join(m.dirOf(nested), colz.ManifestName); s.oneIn(2) && s.releases[outer.Current.Store.Root].nests {
		s.say("without the nested manifest")
		text := sure(os.ReadFile(manifest))
		surely(os.Remove(manifest))
		defer func() { surely(os.WriteFile(manifest, text, 0o644)) }()
	} else {
		s.say("with a copy of %s", secret)
		writeContent(m.folder, "copied.bin", secret)
		defer func() { surely(os.Remove(filepath.Join(m.folder, "copied.bin"))) }()
	}
	s.secret = secret
	return heldIsRight(s.publish(confirmed))
}
