package app_test

import (
	"bytes"
	"context"
	"encoding/base64"
	"fmt"
	"iter"
	"maps"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/nbd-wtf/go-nostr"

	"github.com/colz-sync/colz/colz"
	. "github.com/colz-sync/colz/internal/app/apptest"
	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/internal/engine/catalog"
	"github.com/colz-sync/colz/internal/engine/deliver"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/keys"
	"github.com/colz-sync/colz/internal/home/release"
	"github.com/colz-sync/colz/nostrx"
)

// A simModel is what has happened, in plain sets and lists.
type simModel struct {
	// collections has the library first. The others are nested in it, or a neighbour's.
	collections []*simCollection
	// contents are by SHA-256, and releases by root.
	contents map[string]*simContent
	releases map[string]*simRelease
	// holds says which contents a blob has, be they sealed or not, and inClear those that anyone can read in it.
	holds, inClear map[string][]*simContent
	// submitted has the content of each submission, by its id.
	submitted map[string]*simContent
	purges    []simPurge
	parsed    map[string]*release.Signed
	// seen is the servers after the last step.
	seen simView
}

func newSimModel() simModel {
	return simModel{parsed: map[string]*release.Signed{}, submitted: map[string]*simContent{}, contents: map[string]*simContent{}, releases: map[string]*simRelease{}, holds: map[string][]*simContent{}, inClear: map[string][]*simContent{}}
}

// A simPurge has the release that a purge made, the blobs that had to go, and the releases that its machine knew.
type simPurge struct {
	after *simRelease
	blobs simBlobs
	known map[*simRelease]bool
}

const simNested = "inner"

// A simCollection lies at path in a machine's folder.
type simCollection struct {
	name, path string
	address    nostrx.Address
	foreign    bool
	// fewestKept is the smallest number of versions that any rule has asked for, or 0.
	fewestKept int
}

func (w *simWorld) library() *simCollection { return w.collections[0] }

func (w *simWorld) collectionAt(address nostrx.Address) *simCollection {
	for _, c := range w.collections {
		if c.address.Coordinate() == address.Coordinate() {
			return c
		}
	}
	panic("nobody has made the collection " + address.Coordinate())
}

// A simContent is random, so that it is stored as it is, and its ends mark it even in a shard.
type simContent struct {
	name string
	data []byte
	// openTo holds the people whom the curator has let read it, or simEveryone.
	openTo             map[string]bool
	released, approved bool
}

const simEveryone = "everyone"

func (c *simContent) String() string { return c.name }

func (w *simWorld) markersIn(data []byte) (found []*simContent) {
	for _, c := range w.contents {
		if bytes.Contains(data, c.data[:16]) || bytes.Contains(data, c.data[len(c.data)-16:]) {
			found = append(found, c)
		}
	}
	return found
}

var simBase64 = regexp.MustCompile(`[A-Za-z0-9+/]{100,}`)

func (w *simWorld) markersInEvent(event *nostr.Event) (found []*simContent) {
	for _, text := range simBase64.FindAllString(event.String(), -1) {
		data, _ := base64.RawStdEncoding.DecodeString(text) // what it could decode is enough
		found = append(found, w.markersIn(data)...)
	}
	return found
}

// simFiles maps a collection's paths to their contents, without the files that colz writes.
type simFiles map[string]*simContent

func (w *simWorld) contentNamed(sha string) *simContent {
	if content := w.contents[sha]; content != nil {
		return content
	}
	return &simContent{name: "bytes that nobody wrote whole"}
}

func isSimFile(name string) bool {
	return !strings.HasSuffix(name, "/") && !colz.IsControl(name) && !strings.HasPrefix(path.Base(name), ".") && !strings.HasPrefix(name, ".")
}

// filesIn leaves out a nested collection.
func (w *simWorld) filesIn(dir string) simFiles {
	files := simFiles{}
	for name, text := range ReadFolder(dir) {
		if isSimFile(name) && !strings.HasPrefix(name, simNested+"/") {
			files[name] = w.contentNamed(store.BlobName([]byte(text)))
		}
	}
	return files
}

func (f simFiles) without(drop func(string, *simContent) bool) simFiles {
	f = maps.Clone(f)
	maps.DeleteFunc(f, drop)
	return f
}

// A simRelease is one arrangement of a version. A repacked version has several, with one identity.
type simRelease struct {
	*release.Signed
	collection *simCollection
	identity   string
	previous   *simRelease
	files      simFiles
	nests      bool
	packs      []store.Pack
	// maker is nil for the neighbour's. words are what it had been told.
	maker *simMachine
	words simWords
	// rings are the keys that its key list gives to each person.
	rings map[string]*store.Keys
	// mayGo says that a purge has listed it, and announced that a relay or site has shown it.
	mayGo, announced bool
}

func (r *simRelease) String() string {
	return fmt.Sprintf("%s %s (sequence %d, root %.6s, private %t)", r.collection.name, r.Version, r.Sequence, r.Store.Root, r.Private())
}

// line is the release and those before it.
func (r *simRelease) line() iter.Seq[*simRelease] {
	return func(yield func(*simRelease) bool) {
		for at := r; at != nil && yield(at); {
			at = at.previous
		}
	}
}

// needs lists the blobs without which it cannot be read. A step only saves bytes.
func (r *simRelease) needs() []string {
	names := slices.DeleteFunc(r.LooseBlobs(), func(name string) bool { return name == r.Store.Step })
	for _, pack := range r.packs {
		names = append(names, pack.Hash.String())
	}
	return names
}

// blobs lists all that it may put on a host.
func (r *simRelease) blobs() []string {
	names := append(r.needs(), r.Store.Step, r.ArchiveSHA256)
	for _, pack := range r.packs {
		for _, shard := range pack.Shards {
			names = append(names, shard.String())
		}
	}
	return names
}

// lackingIn lists what it needs and the places together cannot give. Any one shard of a pack may be missing.
func (r *simRelease) lackingIn(places ...simBlobs) []string {
	has := func(name string) bool {
		return slices.ContainsFunc(places, func(blobs simBlobs) bool { return blobs[name] })
	}
	return slices.DeleteFunc(r.needs(), func(name string) bool {
		at := slices.IndexFunc(r.packs, func(pack store.Pack) bool { return pack.Hash.String() == name })
		if at < 0 || len(r.packs[at].Shards) == 0 || has(name) {
			return has(name)
		}
		lost := 0
		for _, shard := range r.packs[at].Shards {
			if !has(shard.String()) {
				lost++
			}
		}
		return lost <= 1
	})
}

// learn reads a release from the store of the home that is at work, unless the model has it. It
// returns nil for one that the store has dropped.
func (s *simStep) learn(signed *release.Signed) *simRelease {
	if signed == nil {
		return nil
	}
	if known := s.releases[signed.Store.Root]; known != nil {
		return known
	}
	ctx, inside := context.Background(), s.actor.inside()
	signed = sure(signed.UnsealHeld(ctx, inside.DB))
	opened, err := release.Open(ctx, signed, store.Reader{Source: store.Local(inside.Blobs), Keys: signed.Keys()})
	if err != nil {
		return nil
	}
	r := &simRelease{
		Signed: signed, collection: s.collectionAt(signed.Address), identity: signed.TreeSHA256, maker: s.machine,
		files: simFiles{}, packs: opened.Snapshot.Packs(), rings: map[string]*store.Keys{},
	}
	r.previous = s.learn(sure(release.ParseStored(string(sure(opened.Snapshot.Previous(ctx))))))
	s.restoreLine(r)
	for _, other := range s.releases {
		if other.identity == r.identity && other.Sequence == r.Sequence && other.words != nil {
			r.words = other.words // only arranged anew, perhaps by the other machine
		}
	}
	nested, _ := opened.Tree.Find(simNested)
	r.nests = nested.Type == colz.TypeCollection
	for entry := range opened.Tree.Files() {
		if !isSimFile(entry.Path) {
			continue
		}
		content := s.contentNamed(entry.Hashes.SHA256)
		r.files[entry.Path], content.released = content, true
		hash, _ := opened.Hash(entry.Path)
		file, _ := opened.Snapshot.File(hash)
		for _, pack := range opened.Snapshot.PacksOf(file) {
			s.holds[pack.Hash.String()] = append(s.holds[pack.Hash.String()], content)
			for _, shard := range pack.Shards {
				s.holds[shard.String()] = append(s.holds[shard.String()], content)
			}
		}
	}
	if r.previous != nil && r.previous.Store.Keys == r.Store.Keys {
		r.rings = r.previous.rings
	} else if r.Private() {
		for _, person := range simOutsiders {
			if ring, err := keys.UnwrapKeyring(ctx, r.Address, sure(inside.Blobs.Read(r.Store.Keys)), s.template.signers[person]); err == nil {
				r.rings[person] = ring
			}
		}
	}
	s.releases[r.Store.Root], s.made = r, append(s.made, r)
	return r
}

// restoreLine keeps in the model's line the versions that a purge has led past.
func (s *simStep) restoreLine(r *simRelease) {
	if s.machine == nil || r.previous == nil {
		return
	}
	for last := range s.machine.tips[r.collection].line() {
		if last.mayGo && r.previous.Sequence < last.Sequence && last.Sequence < r.Sequence {
			r.previous = last
		}
	}
}

// simOutsiders are those whom the curator lets in and shuts out.
var simOutsiders = []string{"reader", "submitter"}

// overhear is told of each event that is sent to a relay.
func (w *simWorld) overhear(event *nostr.Event) {
	w.learning.Lock()
	defer w.learning.Unlock()
	s := w.current.Load()
	if s == nil {
		return
	}
	if s.sent = append(s.sent, event); event.Kind == nostrx.KindAnnouncement {
		s.learn(sure(release.ParseStored(event.String())))
	}
}

func (w *simWorld) stopOverhearing() {
	w.learning.Lock()
	defer w.learning.Unlock()
	w.current.Store(nil)
}

// A simSubject is whether a person, or simEveryone, may read a collection.
type simSubject struct {
	collection *simCollection
	person     string
}

// A simWord is the curator's last answer to that, and the step at which it was given.
type simWord struct {
	open bool
	at   int64
}

type simWords map[simSubject]simWord

// hear takes from a release what the curator has said later, on another machine.
func (words simWords) hear(r *simRelease) {
	for subject, word := range r.words {
		if subject.collection == r.collection && word.at > words[subject].at {
			words[subject] = word
		}
	}
}

// A simMachine is one of the curator's, with the model of what it can know.
type simMachine struct {
	*simHome
	simMemory
	// words lie in the folder, and tips, the last release of each collection, in the store.
	words simWords
	tips  map[*simCollection]*simRelease
	// restored says that its home or database has been replaced since its last release of a collection.
	restored map[*simCollection]bool
	// places are those that the curator names when the home has none.
	places simPlaces
	backup *simBackup
	// advised says that colz has told the curator to recover, or to use force.
	advised bool
}

// A simMemory is what lies in a machine's database.
type simMemory struct {
	// known holds the releases that it has made or recovered, and used the hosts on which it has put each blob.
	known map[*simRelease]bool
	used  map[simCopy]bool
	// recorded keeps a folder's last record after it is unpublished.
	recorded map[*simCollection]home.Folder
}

type simCopy struct {
	host *simHost
	blob string
}

func newSimMemory() simMemory {
	return simMemory{map[*simRelease]bool{}, map[simCopy]bool{}, map[*simCollection]home.Folder{}}
}

func (m simMemory) clone() simMemory {
	return simMemory{maps.Clone(m.known), maps.Clone(m.used), maps.Clone(m.recorded)}
}

func newSimMachine(h *simHome) *simMachine {
	return &simMachine{simHome: h, simMemory: newSimMemory(), words: simWords{}, tips: map[*simCollection]*simRelease{}, restored: map[*simCollection]bool{}}
}

func (h *simHome) dirOf(c *simCollection) string { return filepath.Join(h.folder, c.path) }

// A simView is what the servers have at one time.
type simView struct {
	blobs map[*simHost]simBlobs
	// plain holds the contents that whole sites offer.
	plain []simPlain
	shown []simShown
}

// A simPlain is a content that lies as it is in a collection's place on a host.
type simPlain struct {
	host       *simHost
	collection *simCollection
	content    *simContent
}

func (w *simWorld) plainOn(host *simHost, c *simCollection) (found []simPlain) {
	dir := filepath.Join(host.disk(), catalog.SitePlace(c.address), deliver.SiteFolder)
	entries, _ := os.ReadDir(dir) // it may have no whole site
	for _, entry := range entries {
		if extension := filepath.Ext(entry.Name()); extension != ".html" && extension != ".xml" && extension != ".css" {
			for _, content := range w.markersIn(sure(os.ReadFile(filepath.Join(dir, entry.Name())))) {
				found = append(found, simPlain{host, c, content})
			}
		}
	}
	return found
}

// A simShown is an announcement on a relay, or else on a host's site.
type simShown struct {
	*release.Signed
	release *simRelease
	relay   *simRelay
	site    *simHost
}

func (w *simWorld) look() simView {
	view := simView{blobs: map[*simHost]simBlobs{}}
	show := func(event string, relay *simRelay, site *simHost) {
		if w.parsed[event] == nil {
			w.parsed[event] = sure(release.ParseStored(event))
		}
		signed := w.parsed[event]
		r := w.releases[signed.Store.Root]
		if r == nil {
			violate(simReadable, "sequence %d is announced, and its maker's store could not give it", signed.Sequence)
		}
		view.shown = append(view.shown, simShown{signed, r, relay, site})
	}
	for _, host := range w.hosts {
		view.blobs[host] = blobsIn(host.disk())
		for _, c := range w.collections {
			if !host.static {
				break
			}
			view.plain = append(view.plain, w.plainOn(host, c)...)
			if event, err := os.ReadFile(filepath.Join(host.disk(), catalog.SitePlace(c.address), catalog.SiteAnnouncementName)); err == nil {
				show(string(event), nil, host)
			}
		}
	}
	for _, relay := range w.relays {
		for _, event := range relay.announcements() {
			show(event, relay, nil)
		}
	}
	return view
}

// on returns what the hosts at some URLs have.
func (v simView) on(urls []string) (places []simBlobs) {
	for host, blobs := range v.blobs {
		if slices.Contains(urls, host.url) {
			places = append(places, blobs)
		}
	}
	return places
}

// isAskedBy reports whether a folder's home asks this relay or site.
func (s simShown) isAskedBy(folder home.Folder) bool {
	if s.release.Address.Coordinate() != folder.Address.Coordinate() {
		return false
	}
	if s.relay != nil {
		return slices.Contains(folder.Relays(), s.relay.url)
	}
	for _, spec := range folder.Options.Hosts {
		if spec.Location == s.site.dir {
			return true
		}
	}
	return false
}

func (s simShown) answers() bool {
	return (s.relay != nil && !s.relay.down.Load()) || (s.site != nil && !s.site.down.Load())
}

// heardBy lists the announcements that a folder's home gets if it asks.
func (v simView) heardBy(folder home.Folder) []simShown {
	return slices.DeleteFunc(slices.Clone(v.shown), func(s simShown) bool { return !s.isAskedBy(folder) || !s.answers() })
}

func hostURLs(folder home.Folder) (urls []string) {
	for _, spec := range folder.Options.Hosts {
		urls = append(urls, spec.WebURL())
	}
	return urls
}

// describeBlob says which releases have a blob.
func (w *simWorld) describeBlob(name string) string {
	var of []string
	for _, r := range w.releases {
		if slices.Contains(r.blobs(), name) {
			of = append(of, fmt.Sprintf("%.6s (needed %t)", r.Store.Root, slices.Contains(r.needs(), name)))
		}
	}
	return fmt.Sprintf("blob %.6s of the roots %s", name, of)
}
