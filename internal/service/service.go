// Package service has the system start the agent and keep it running: systemd on
// Linux, launchd on macOS, the Task Scheduler on Windows. Each user has one such
// service. Every function fails on other systems.
package service

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// ErrNotInstalled is Uninstall's error when there is nothing to remove.
var ErrNotInstalled = errors.New("the service is not installed")

// Definition says what the service runs: Executable agent --home Home Args...
type Definition struct {
	Executable string
	Home       string
	Args       []string // further flags of the agent; never a secret, as others can read them
}

// State is what is known of the service.
type State struct {
	Installed bool   `json:"installed"`
	Running   bool   `json:"running"`
	Path      string `json:"path"`             // of the service's file
	Detail    string `json:"detail,omitempty"` // the service manager's own words, when not running
	Hint      string `json:"hint,omitempty"`   // what a user should know, such as where the log is
}

// Install writes the service's file, replacing an earlier one of its own, and
// starts the agent afresh. If the service manager is missing or refuses, the
// file stays, and the error says where it is and what to run.
func Install(ctx context.Context, d Definition) (State, error) {
	m, err := localManager()
	if err != nil {
		return State{}, err
	}
	return m.install(ctx, d)
}

// Uninstall stops the agent and removes the service's file, and nothing else. If
// the service manager refuses, the file still goes, and the error says what is
// left to run.
func Uninstall(ctx context.Context) error {
	m, err := localManager()
	if err != nil {
		return err
	}
	return m.uninstall(ctx)
}

// Status asks the service manager. One that cannot be reached is no error: see
// State.Detail.
func Status(ctx context.Context) (State, error) {
	m, err := localManager()
	if err != nil {
		return State{}, err
	}
	return m.status(ctx)
}

// Print writes the file that Install would, and changes nothing.
func Print(w io.Writer, d Definition) error {
	m, err := localManager()
	if err != nil {
		return err
	}
	if d, err = d.resolve(); err != nil {
		return err
	}
	_, err = io.WriteString(w, m.render(d))
	return err
}

// arguments are what follows the executable.
func (d Definition) arguments() []string {
	return append([]string{"agent", "--home", d.Home}, d.Args...)
}

// resolve makes the paths absolute, and refuses what no service file can hold.
func (d Definition) resolve() (Definition, error) {
	if d.Executable == "" || d.Home == "" {
		return d, errors.New("a service needs the path of colz and of its home")
	}
	var executableErr, homeErr error
	d.Executable, executableErr = filepath.Abs(d.Executable)
	d.Home, homeErr = filepath.Abs(d.Home)
	for _, word := range append(d.arguments(), d.Executable) {
		if !utf8.ValidString(word) || strings.ContainsFunc(word, unicode.IsControl) {
			return d, fmt.Errorf("%q cannot stand in a service file: use a name without control characters, in UTF-8", word)
		}
	}
	return d, errors.Join(executableErr, homeErr)
}

// checkLasting refuses an executable that will not be there at the next start.
func checkLasting(executable string) error {
	if slices.ContainsFunc(strings.Split(filepath.ToSlash(executable), "/"), func(folder string) bool {
		return strings.HasPrefix(folder, "go-build")
	}) {
		return errors.New("this colz is a temporary build of `go run`: use `go install ./cmd/colz`, then run the installed one")
	}
	_, err := os.Stat(executable)
	return err
}
