package app_test

import (
	"context"
	"fmt"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"github.com/colz-sync/colz/db"
	"github.com/colz-sync/colz/internal/app"
	. "github.com/colz-sync/colz/internal/app/apptest"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/ui/web"
	"github.com/colz-sync/colz/nostrx"
)

// sure is for the simulation's own work on files and servers, which has no reason to fail.
func sure[T any](value T, err error) T {
	surely(err)
	return value
}

func surely(err error) {
	if err != nil {
		panic(err)
	}
}

// A simTemplate holds what would cost too much to make for each history.
type simTemplate struct {
	dir string
	// database is migrated, and empty but for the address of the home's agent.
	database []byte
	// began lies a little in the past, so that relays take the events of a whole history.
	began   time.Time
	signers map[string]nostrx.Signer
}

func newSimTemplate(t *testing.T) *simTemplate {
	template := &simTemplate{dir: TempDir(t), began: time.Now().Add(-10 * time.Minute), signers: map[string]nostrx.Signer{}}
	if inMemory, err := os.MkdirTemp("/dev/shm", "colz-simulation-"); err == nil {
		template.dir = sure(filepath.EvalSymlinks(inMemory))
		t.Cleanup(func() { Check(t, os.RemoveAll(inMemory)) })
	}
	// No agent runs, and a refusal is not asked again, as a closed port would be.
	absent := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusForbidden) }))
	t.Cleanup(absent.Close)
	path := filepath.Join(template.dir, "colz.db")
	blank := &home.Home{DB: sure(db.Open(t.Context(), path))}
	Check(t, blank.Remember(t.Context(), home.Listen.Name, absent.Listener.Addr().String()))
	Check(t, blank.Remember(t.Context(), home.InPlaceFrom.Name, simInPlaceFrom))
	Check(t, blank.DB.Close())
	template.database = sure(os.ReadFile(path))
	for _, person := range []string{"curator", "reader", "stranger", "picky", "mirror", "submitter"} {
		secret, u := nostr.GeneratePrivateKey(), userAt(t, filepath.Join(template.dir, person))
		try(u.app().ImportKey(t.Context(), secret, false)).ok(t)
		template.signers[person] = sure(nostrx.NewKeySigner(secret))
	}
	return template
}

func (template *simTemplate) npub(person string) string {
	return nostrx.Npub(template.signers[person].PublicKey())
}

// A simWorld is the homes and servers of one history, and the model of what they have done.
type simWorld struct {
	template *simTemplate
	history  *simHistory
	dir      string
	closers  []func()
	// steps counts those taken, and is the true time.
	steps   atomic.Int64
	current atomic.Pointer[simStep]

	machines    []*simMachine
	subscribers []*simHome
	submitter   *simHome
	hosts       []*simHost
	relays      []*simRelay

	// crashIn, if set, is after how many requests and readings of the clock the next operation dies.
	crashIn   int
	answering sync.RWMutex
	// learning guards the model while a step's servers add to it.
	learning sync.Mutex
	simModel
}

func (w *simWorld) build() {
	w.dir = sure(os.MkdirTemp(w.template.dir, "world"))
	w.simModel = newSimModel()
	for i := range 2 {
		database := w.serverDatabase(i)
		w.relays = append(w.relays, w.startRelay(fmt.Sprint("relay", i), database))
		w.hosts = append(w.hosts, w.startFolderHost(fmt.Sprint("folder", i)), w.startBlossomHost(fmt.Sprint("blossom", i), database))
	}
	for _, name := range []string{"desktop", "laptop"} {
		w.machines = append(w.machines, newSimMachine(w.newHome(name, "curator")))
	}
	for _, name := range []string{"reader", "stranger", "picky", "mirror"} {
		w.subscribers = append(w.subscribers, w.newHome(name, name))
	}
	w.submitter = w.newHome("submitter", "submitter")
}

func (w *simWorld) close() {
	w.stopOverhearing()
	for _, closer := range slices.Backward(w.closers) {
		closer()
	}
	surely(os.RemoveAll(w.dir))
}

func (w *simWorld) now() time.Time {
	return w.template.began.Add(time.Duration(w.steps.Load()) * 5 * time.Second)
}

// A simHome is one person's home on one machine, and the folder that they publish or follow.
type simHome struct {
	world        *simWorld
	name, person string
	dir, folder  string
	// skew is how far its clock is wrong.
	skew   time.Duration
	opened *app.App
}

func (w *simWorld) newHome(name, person string) *simHome {
	h := &simHome{world: w, name: name, person: person, dir: filepath.Join(w.dir, name, "home"), folder: filepath.Join(w.dir, name, "library")}
	surely(os.MkdirAll(h.dir, 0o700))
	surely(os.WriteFile(filepath.Join(h.dir, "key"), sure(os.ReadFile(filepath.Join(w.template.dir, person, "key"))), 0o600))
	h.replaceDatabase(w.template.database)
	w.closers = append(w.closers, h.shut)
	return h
}

// app stays open from one step to the next, as an agent's does, since opening costs as much as a step.
func (h *simHome) app() *app.App {
	if h.opened == nil {
		now := func() time.Time {
			h.world.tick()
			return h.world.now().Add(h.skew)
		}
		h.opened = sure(app.Open(context.Background(), app.Options{Options: home.Options{Dir: h.dir, Now: now}, RenderSite: web.RenderSite}))
	}
	return h.opened
}

func (h *simHome) inside() *home.Home { return app.HomeOf(h.app()) }

func (h *simHome) shut() {
	if h.opened != nil {
		surely(h.opened.Close())
		h.opened = nil
	}
}

func (h *simHome) blobDir() string { return filepath.Join(h.dir, "blobs") }

func (h *simHome) replaceDatabase(database []byte) {
	h.shut()
	for _, suffix := range []string{"", "-wal", "-shm"} {
		surely(os.RemoveAll(filepath.Join(h.dir, "colz.db"+suffix)))
	}
	surely(os.WriteFile(filepath.Join(h.dir, "colz.db"), database, 0o600))
}

// records returns what the home's database has of its folders.
func (h *simHome) records() []home.Folder {
	return sure(home.AllFolders(context.Background(), h.inside().DB))
}

// replaceTree makes to a copy of from, with new inodes and times, as a restore does.
func replaceTree(to, from string) {
	surely(os.RemoveAll(to))
	surely(os.MkdirAll(to, 0o700))
	surely(fs.WalkDir(os.DirFS(from), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return os.MkdirAll(filepath.Join(to, name), 0o700)
		}
		return os.WriteFile(filepath.Join(to, name), sure(os.ReadFile(filepath.Join(from, name))), 0o600)
	}))
}

// tell adds a line to the history's story.
func (w *simWorld) tell(line string) {
	line = strings.NewReplacer(w.dir+string(filepath.Separator), "", "\n", "; ").Replace(line)
	for _, host := range w.hosts {
		line = strings.ReplaceAll(line, host.url, host.name)
	}
	for _, relay := range w.relays {
		line = strings.ReplaceAll(line, relay.url, relay.name)
	}
	w.history.story = append(w.history.story, fmt.Sprintf("%.600s", line))
}
