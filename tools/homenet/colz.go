package main

import (
	"bytes"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
)

func buildColz(dir string) (string, error) {
	binary := filepath.Join(dir, "colz")
	_, err := output(exec.Command("go", "build", "-o", binary, "github.com/colz-sync/colz/cmd/colz"))
	return binary, err
}

func (m *machine) colz(args ...string) string {
	return m.run(append([]string{m.network.colz}, args...)...)
}

func (m *machine) startAgent(args ...string) *daemon {
	agent := m.start(append([]string{m.network.colz, "agent"}, args...)...)
	agent.awaitLine("agent started")
	return agent
}

// books is the folder that each machine shares or follows.
func (m *machine) books() string { return m.path("Books") }

const bookSize = 2_000_000

// addBooks writes files that no compression helps with.
func (m *machine) addBooks(megabytes int) {
	check(os.MkdirAll(m.books(), 0o755))
	content := make([]byte, bookSize)
	for range megabytes * 1_000_000 / bookSize {
		rand.Read(content)
		check(os.WriteFile(filepath.Join(m.books(), rand.Text()+".book"), content, 0o644))
	}
}

func (m *machine) listBooks() []string {
	paths, err := filepath.Glob(filepath.Join(m.books(), "*.book"))
	check(err)
	return paths
}

func (m *machine) hasAsManyBooksAs(other *machine) bool {
	return len(m.listBooks()) == len(other.listBooks())
}

func (m *machine) requireBooksOf(other *machine) {
	for _, path := range other.listBooks() {
		want, err := os.ReadFile(path)
		check(err)
		if got, _ := os.ReadFile(filepath.Join(m.books(), filepath.Base(path))); !bytes.Equal(got, want) {
			check(fmt.Errorf("%s lacks %s", m.name, path))
		}
	}
}

// share starts the server's relay, and has the machine share its books through it.
func (m *machine) share() (address string, agent *daemon) {
	var key struct{ Npub string }
	check(json.Unmarshal([]byte(m.colz("key", "show", "--json")), &key))
	m.network.server.startAgent("--listen", serverIP+":7447", "--allow", key.Npub)
	m.colz("config", "stun-servers", stunURLs)
	agent = m.start(m.network.colz, "share", m.books(), "--direct", "--relay", relayURL)
	agent.awaitLine("Sharing directly")
	return regexp.MustCompile(`naddr1\w+`).FindString(agent.log()), agent
}
