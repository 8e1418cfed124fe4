//go:build interop

package interop

import (
	"path/filepath"
	"strings"
	"testing"
)

func (u user) pair(relay string, args ...string) {
	u.t.Helper()
	command := u.command(append([]string{"key", "import"}, args...)...)
	command.Stdin, command.Stderr = strings.NewReader(startScript(u.t, "bunker.mjs", relay)), u.t.Output()
	must(u.t, command.Run())
}

// Both keys stay with nostr-tools, and the curator's signer talks through the curator's own agent.
func TestAPrivateCollectionBetweenTwoRemoteSigners(t *testing.T) {
	curator, reader, host := newUser(t), newUser(t), newUser(t)
	curator.pair("ws://"+curator.startAgent(), "--replace")
	reader.pair(startScript(t, "relay.mjs"))
	server := host.startAgent("--allow", curator.ask("key", "show").Npub)

	library, copy := t.TempDir(), filepath.Join(t.TempDir(), "copy")
	write(t, library, "a.txt", "one")
	curator.run("init", library, "--private", "--allow-submissions")
	curator.run("reader", "add", library, reader.ask("key", "show").Npub)
	address := curator.ask("publish", library, "--watch", "--relay", "ws://"+server, "--host", "http://"+server).Address
	reader.run("subscribe", address, copy)
	reader.startAgent()
	write(t, library, "b.txt", "two")
	awaitFile(t, copy, "b.txt", "two")

	id := reader.ask("submit", address, write(t, t.TempDir(), "c.txt", strings.Repeat("three ", 10_000))).ID
	curator.run("submissions")
	curator.run("approve", id)
	awaitFile(t, copy, "c.txt", "three")
}
