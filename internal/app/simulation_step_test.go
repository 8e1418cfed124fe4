package app_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/nbd-wtf/go-nostr"

	"github.com/colz-sync/colz/internal/app"
	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/internal/data/workdir"
	"github.com/colz-sync/colz/internal/engine/publish"
	"github.com/colz-sync/colz/internal/home"
)

var errNotNow = errors.New("there is nothing to do this to")

// A simStep is one operation at work. It tells the checks who acts, and what they may bring about.
type simStep struct {
	*simWorld
	*rand.Rand
	ctx  context.Context
	said []string
	// diverted says that it has done something other than was drawn.
	diverted bool

	// actor is nil for a fault, and machine also for anyone but the curator.
	actor      *simHome
	machine    *simMachine
	collection *simCollection
	// before is the actor's records, files and store as it found them.
	before struct {
		records []home.Folder
		files   map[*simCollection]simFiles
		store   simBlobs
		// readable is store without the packs whose files have changed.
		readable simBlobs
	}

	// fromFolder lets a release have the folder's files. Any other has those of the last, changed by amend if that is set.
	fromFolder bool
	amend      func(last simFiles) simFiles
	// unfinished is a path that must stay as it was released, and secret a content that must not go out in the clear.
	unfinished string
	secret     *simContent
	// replaces is the collection that is published by force, and recovers says that the machine takes others' releases over.
	replaces *simCollection
	recovers bool
	withdrew bool
	// synced says that the subscriber has asked its relays. then, if set, is a check of the operation's own.
	synced bool
	then   func()

	published *publish.Result
	made      []*simRelease
	sent      []*nostr.Event

	ticksLeft atomic.Int64
	die       func()
	died      atomic.Bool
}

// step takes one, and checks every promise.
func (w *simWorld) step(operation string, seed uint64, do func(*simStep) error) error {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	s := &simStep{simWorld: w, Rand: rand.New(rand.NewPCG(seed, 1)), ctx: ctx, die: cancel}
	w.steps.Add(1)
	w.current.Store(s)
	err := do(s)
	if s.ticksLeft.Store(0); s.died.Load() {
		w.settleServers()
		s.actor.shut()
		s.say("and dies")
	}
	w.stopOverhearing()
	if errors.Is(err, errNotNow) {
		w.steps.Add(-1)
		return err
	}
	s.takeRecords()
	name := operation
	if s.actor != nil {
		name = s.actor.name + ": " + name
	}
	for _, r := range s.made {
		s.say("→ %s", r)
	}
	if err != nil {
		cause, _, _ := strings.Cut(err.Error(), "; ")
		s.say("✗ %s", cause)
		if s.machine != nil {
			s.machine.advised = strings.Contains(err.Error(), "colz recover")
		}
	}
	w.tell(fmt.Sprintf("%3d %s %s", w.steps.Load(), name, strings.Join(s.said, " ")))
	if s.check(); err == nil && !s.diverted {
		w.history.succeeded = append(w.history.succeeded, operation)
	}
	return err
}

func (s *simStep) say(format string, args ...any) {
	s.said = append(s.said, fmt.Sprintf(format, args...))
}

func (s *simStep) oneIn(n int) bool { return s.IntN(n) == 0 }

func pick[T any](s *simStep, among []T) T { return among[s.IntN(len(among))] }

// as returns the service of the home that acts, and starts the countdown to a crash if one is due.
func (s *simStep) as(h *simHome) *app.App {
	if s.actor == nil {
		s.actor, s.before.records, s.before.store, s.before.files = h, h.records(), blobsIn(h.blobDir()), map[*simCollection]simFiles{}
		for _, c := range s.collections {
			if s.machine != nil && !c.foreign {
				s.before.files[c] = s.filesIn(h.dirOf(c))
			}
		}
		s.before.readable = readableIn(h.blobDir())
		s.ticksLeft.Store(int64(s.crashIn))
		s.crashIn = 0
	}
	return h.app()
}

// app is the service on the chosen machine.
func (s *simStep) app() *app.App { return s.as(s.machine.simHome) }

func (s *simStep) dir() string { return s.machine.dirOf(s.collection) }

// tick is a moment at which the process may die.
func (w *simWorld) tick() {
	if s := w.current.Load(); s != nil && s.ticksLeft.Add(-1) == 0 {
		s.died.Store(true)
		s.die()
	}
}

func (m *simMachine) has(c *simCollection) bool {
	manifest, err := workdir.Manifest(m.dirOf(c))
	return err == nil && manifest.Collection.ID == c.address.ID
}

func (s *simStep) pickMachine() *simMachine { return s.machines[s.IntN(3)/2] }

// curating chooses a machine, and a collection that it has a folder of.
func curating(do func(*simStep) error) func(*simStep) error {
	return func(s *simStep) error {
		s.machine, s.collection = s.pickMachine(), s.library()
		if nested := s.nested(); s.oneIn(3) && nested != nil && s.machine.has(nested) {
			s.collection = nested
			s.say("in %s", nested.name)
		}
		if !s.machine.has(s.collection) {
			return errNotNow
		}
		// Else most of a history would be refused for the same reason.
		if !s.oneIn(3) && s.machine.advised {
			return s.takeAdvice()
		}
		return do(s)
	}
}

func (s *simStep) takeAdvice() error {
	s.machine.advised, s.diverted = false, true
	if s.oneIn(3) {
		s.say("(in its place, as advised: publish --force)")
		return s.publish(forced)
	}
	s.say("(in its place, as advised: recover)")
	return s.recover(s.oneIn(2))
}

func (w *simWorld) nested() *simCollection {
	if at := slices.IndexFunc(w.collections, func(c *simCollection) bool { return c.path == simNested }); at >= 0 {
		return w.collections[at]
	}
	return nil
}

func recordOf(records []home.Folder, c *simCollection) *home.Folder {
	if at := slices.IndexFunc(records, func(f home.Folder) bool { return f.Address.Coordinate() == c.address.Coordinate() }); at >= 0 {
		return &records[at]
	}
	return nil
}

// takeRecords brings the model up to what the actor has released or recovered.
func (s *simStep) takeRecords() {
	if s.actor == nil || slices.Contains(s.subscribers, s.actor) {
		return
	}
	for _, folder := range s.actor.records() {
		if folder.Kind != home.Published {
			continue
		}
		c, current, m := s.collectionAt(folder.Address), s.learn(folder.Current), s.machine
		if m == nil {
			continue
		}
		m.recorded[c] = folder
		if was := recordOf(s.before.records, c); current == nil || (was != nil && was.Current != nil && was.Current.Store.Root == current.Store.Root && !s.recovers) {
			continue
		}
		if m.tips[c] = current; s.recovers {
			m.words.hear(current)
			for r := range current.line() {
				m.known[r] = m.known[r] || len(r.lackingIn(blobsIn(m.blobDir()))) == 0
			}
		}
	}
}

func (s *simStep) newContent(size int) *simContent {
	content := &simContent{name: fmt.Sprint("content", len(s.contents)), data: make([]byte, size), openTo: map[string]bool{}}
	_, _ = rand.NewChaCha8([32]byte([]byte(fmt.Sprintf("%032d", s.Uint64()^uint64(len(s.contents)))))).Read(content.data) // never fails
	s.contents[store.BlobName(content.data)] = content
	return content
}

var simPaths = []string{"a.bin", "b.bin", "c.bin", "shelf/d.bin", "shelf/e.bin", "box/f.bin"}

func writeContent(dir, name string, content *simContent) {
	surely(os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o755))
	surely(os.WriteFile(filepath.Join(dir, name), content.data, 0o644))
}

// write gives a path of the chosen folder a new content. A few are large enough to be worth a repack.
func (s *simStep) write(name string) {
	size := 128
	if s.oneIn(40) {
		size = 260 << 10
	}
	content := s.newContent(size)
	writeContent(s.dir(), name, content)
	s.say("%s=%s", name, content)
}

// pickPath returns "" if there are no files.
func (s *simStep) pickPath(files simFiles) string {
	if len(files) == 0 {
		return ""
	}
	return pick(s, slices.Sorted(maps.Keys(files)))
}

// simPlaces are a choice of relays and hosts.
type simPlaces struct {
	relays, hosts, publicURLs []string
	parity                    bool
}

func (s *simStep) placesOn(relays []*simRelay, hosts []*simHost) (p simPlaces) {
	for _, relay := range relays {
		p.relays = append(p.relays, relay.url)
	}
	for _, host := range hosts {
		if !host.static {
			p.hosts = append(p.hosts, host.url)
		} else {
			p.hosts, p.publicURLs = append(p.hosts, host.dir), append(p.publicURLs, host.url)
		}
	}
	p.parity = len(hosts) >= store.MinParityWidth && !s.oneIn(4)
	s.say("on %s %s parity=%t", p.relays, p.hosts, p.parity)
	return p
}

func (s *simStep) pickPlaces() simPlaces {
	hosts := slices.Clone(s.hosts)
	s.Shuffle(len(hosts), func(i, j int) { hosts[i], hosts[j] = hosts[j], hosts[i] })
	return s.placesOn(pick(s, [][]*simRelay{s.relays, s.relays, s.relays[:1], s.relays[1:]}), hosts[:pick(s, []int{1, 1, 1, 2, 2, 3})])
}

func (p simPlaces) option(r *app.PublishRequest) {
	r.Relays, r.Hosts, r.PublicURLs, r.Parity = p.relays, p.hosts, p.publicURLs, &p.parity
}
