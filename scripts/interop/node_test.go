//go:build interop

// Package interop tests colz against independent software. Start it with run.sh.
package interop

import (
	"bufio"
	"os"
	"os/exec"
	"strings"
	"testing"
)

// node prepares a script in the folder where run.sh installed the packages.
func node(t *testing.T, args ...string) *exec.Cmd {
	t.Helper()
	command := exec.CommandContext(t.Context(), "node", args...)
	if command.Dir = os.Getenv("COLZ_INTEROP_DIR"); command.Dir == "" {
		t.Fatal("COLZ_INTEROP_DIR is not set: start these tests with scripts/interop/run.sh")
	}
	return command
}

// runScript fails the test unless the script succeeds.
func runScript(t *testing.T, stdin string, args ...string) {
	t.Helper()
	command := node(t, args...)
	command.Stdin = strings.NewReader(stdin)
	output, err := command.CombinedOutput()
	if t.Logf("%s", output); err != nil {
		t.Fatalf("%s: %v", args[0], err)
	}
}

// startScript runs a server until the test ends, and returns the URL that it prints.
func startScript(t *testing.T, args ...string) string {
	t.Helper()
	command := node(t, args...)
	command.Stderr = t.Output()
	stdout, err := command.StdoutPipe()
	if err == nil {
		err = command.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = command.Wait() })
	url, err := bufio.NewReader(stdout).ReadString('\n')
	if err != nil {
		t.Fatalf("%s did not start: %v", args[0], err)
	}
	return strings.TrimSpace(url)
}
