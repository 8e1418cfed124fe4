package main

import (
	"os"
	"path/filepath"
	"regexp"
	"testing"
)

var relayHints = regexp.MustCompile(`"relay_hints": \[[^]]*]`)

// twoMachines share a key, a relay and a host. The laptop's first version had a
// large file, its second has not, and the desktop has recovered both.
type twoMachines struct {
	laptop, desktop      *user
	here, there, address string
}

func newTwoMachines(t *testing.T) *twoMachines {
	m := &twoMachines{laptop: newStaticCurator(t), there: filepath.Join(tempDir(t), "there")}
	m.desktop = m.laptop.secondMachine()
	m.here = newFolder(t, files{"stays.bin": noise(1, 100_000), "goes.bin": noise(2, 600_000)})
	m.address = m.laptop.publish(m.here, startShelves(t, 1).flags("--relay", startFaultyRelay(t).URL)...).Address
	check(t, os.Remove(filepath.Join(m.here, "goes.bin")))
	m.laptop.publish(m.here)
	m.desktop.recover(m.address, m.there)
	return m
}

func (u *user) keepOnlyNewest(dir string) outcome {
	u.t.Helper()
	u.run("retain", dir, "--versions", "1")
	return u.exits(exitDone, "", "gc")
}

func TestGCSparesWhatAnotherMachineHasReleased(t *testing.T) {
	t.Parallel()
	m := newTwoMachines(t)
	m.desktop.run("revert", m.there, "1")
	requireMention(t, m.laptop.keepOnlyNewest(m.here).stderr, "colz recover")
	requireNewcomerGets(t, m.there, m.address)
}

func TestGCKeepsTheCurrentVersionWhenItsAgentKnowsALaterOne(t *testing.T) {
	t.Parallel()
	server, there := newUser(t), filepath.Join(tempDir(t), "there")
	laptop, agent := server.secondMachine(), server.startAgent()
	library := newFolder(t, files{"a.bin": noise(1, 50_000)})
	address := server.publish(library).Address
	laptop.recover(address, there)
	writeFiles(t, there, files{"b.txt": "from the laptop"})
	laptop.publish(there, "--relay", agent.relay, "--host", agent.url)
	server.keepOnlyNewest(library)
	requireNewcomerGets(t, there, address)
	server.run("verify", library)
}

func TestGCAfterAHistoryWasStartedAgain(t *testing.T) {
	t.Parallel()
	m := newTwoMachines(t)
	m.laptop.run("unpublish", m.here)
	manifest := filepath.Join(m.here, "collection.json")
	check(t, os.WriteFile(manifest, relayHints.ReplaceAll([]byte(readFile(t, m.here, "collection.json")), []byte(`"relay_hints": []`)), 0o644))
	again := m.laptop.publish(m.here, startShelves(t, 1).flags("--relay", startFaultyRelay(t).URL, "--force")...)
	m.laptop.keepOnlyNewest(m.here)
	m.laptop.run("verify", m.here)
	requireNewcomerGets(t, m.here, again.Address)
}

func TestAnOldMachineDoesNotAnnounceWhatAnotherHasRepacked(t *testing.T) {
	t.Parallel()
	m := newTwoMachines(t)
	m.desktop.keepOnlyNewest(m.there)
	m.laptop.try("", "sync")
	requireNewcomerGets(t, m.there, m.address)

	writeFiles(t, m.here, files{"new.txt": "from the laptop"})
	m.laptop.exits(exitFailed, "colz recover", "publish", m.here)
	m.laptop.recover(m.address, m.here)
	m.laptop.publish(m.here)
	requireNewcomerGets(t, m.here, m.address)
}

func TestWhatAnotherMachineDeletedIsSentAgain(t *testing.T) {
	t.Parallel()
	for name, takeOver := range map[string]func(*twoMachines){
		"force": func(m *twoMachines) { m.laptop.publish(m.here, "--force") },
		"recover and revert": func(m *twoMachines) {
			m.laptop.recover(m.address, m.here)
			m.laptop.run("revert", m.here, "1")
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			m := newTwoMachines(t)
			writeFiles(t, m.there, files{"new.txt": "from the desktop"})
			m.desktop.publish(m.there)
			m.desktop.keepOnlyNewest(m.there)
			takeOver(m)
			requireNewcomerGets(t, m.here, m.address)
		})
	}
}

func TestRecoverPassesOverAReleaseThatNeverGotOutAndIsGone(t *testing.T) {
	t.Parallel()
	r := newRig(t, files{"a.txt": "one"})
	r.publish()
	(&shelf{faultyHost: r.host}).vanish()
	writeFiles(t, r.library, files{"a.txt": "two"})
	r.curator.try("", "publish", r.library)
	r.curator.run("unpublish", r.library)
	r.curator.run("gc")
	r.host.behave()
	r.curator.recover(r.address, r.library)
	r.publish()
	requireNewcomerGets(t, r.library, r.address)
	requireFiles(t, "the folder", contentIn(r.library), files{"a.txt": "two"})
}
