package app_test

import (
	"flag"
	"os"
	"path/filepath"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/colz-sync/colz/internal/app"
	. "github.com/colz-sync/colz/internal/app/apptest"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/ui/web"
)

func TestMain(m *testing.M) {
	checks := "8"
	if Long() {
		checks = "200"
	}
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.checks": checks, "rapid.steps": "40"} {
		_ = flag.Set(name, value) // the command line overrides these
	}
	_ = os.Setenv("NO_PROXY", "*") // a tester's proxy would rule out direct connections
	Tune()
	goleak.VerifyTestMain(m)
}

// A user is one home, and what its owner does on it.
type user struct {
	t    *testing.T
	home string
	last *app.App
	// patience is zero unless a test is about waiting.
	patience time.Duration
}

func newUser(t *testing.T) *user {
	t.Helper()
	return userAt(t, filepath.Join(TempDir(t), "home"))
}

func userAt(t *testing.T, dir string) *user {
	u := &user{t: t, home: dir}
	t.Cleanup(func() { u.replaceApp(nil) })
	return u
}

// app opens the home for one operation, as a command does, so that a journey passes
// only on what was stored. The App is good until the next call.
func (u *user) app() *app.App {
	u.t.Helper()
	a, err := app.Open(u.t.Context(), app.Options{Options: home.Options{Dir: u.home, Patience: u.patience}, RenderSite: web.RenderSite})
	Check(u.t, err)
	u.replaceApp(a)
	return a
}

func (u *user) replaceApp(next *app.App) {
	if u.last != nil {
		Check(u.t, u.last.Close())
	}
	u.last = next
}

// open gives a test the inside of a user's home.
func (u *user) open() *home.Home {
	u.t.Helper()
	h, err := home.Open(u.t.Context(), home.Options{Dir: u.home})
	Check(u.t, err)
	u.t.Cleanup(func() { Check(u.t, h.Close()) })
	return h
}

func (u *user) blobDir() string { return filepath.Join(u.home, "blobs") }

func (u *user) npub() string {
	u.t.Helper()
	return try(u.app().Identity()).ok(u.t).Npub
}

func (u *user) configure(name, value string) {
	u.t.Helper()
	Check(u.t, u.app().Configure(u.t.Context(), name, value))
}

// newStaticCurator announces its agent at a port where nothing listens, so no relay can help.
func newStaticCurator(t *testing.T) *user {
	curator := newUser(t)
	curator.configure("listen", ClosedAddr(t))
	return curator
}

// secondMachine is an empty home with the same key.
func (u *user) secondMachine() *user {
	u.t.Helper()
	other := newStaticCurator(u.t)
	try(other.app().ImportKey(u.t.Context(), u.secretKey(), false)).ok(u.t)
	return other
}

func (u *user) secretKey() string {
	u.t.Helper()
	return try(u.app().ExportKey("")).ok(u.t).Secret
}

func (u *user) folders(collections ...string) []app.CollectionStatus {
	u.t.Helper()
	return try(u.app().Status(u.t.Context(), collections...)).ok(u.t).Collections
}

// onlyFolder is the status of a user's one collection.
func (u *user) onlyFolder() app.CollectionStatus {
	u.t.Helper()
	return u.folders()[0]
}

func (u *user) statusOf(dir string) app.CollectionStatus {
	u.t.Helper()
	return u.folders(dir)[0]
}

func (u *user) trySync() outcome[*app.SyncReport] { return try(u.app().RunOnce(u.t.Context(), nil)) }

func (u *user) sync() *app.SyncReport {
	u.t.Helper()
	return u.trySync().ok(u.t)
}
