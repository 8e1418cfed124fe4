package service

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"

	"github.com/colz-sync/colz/internal/fsx"
)

// signature marks a file that may be replaced or removed.
const signature = "Written by colz service install"

// manager is what differs between systems.
type manager struct {
	path   string
	render func(Definition) string
	encode func(string) []byte    // nil for UTF-8
	check  func(Definition) error // may be nil
	hint   string

	start, stop []command
	afterRemove []command
	query       command
	running     *regexp.Regexp // matches the query's answer
}

func localManager() (manager, error) {
	root := os.Geteuid() == 0
	switch runtime.GOOS {
	case "linux":
		if root {
			return systemd("/etc/systemd/system", true), nil
		}
		config, err := os.UserConfigDir()
		return systemd(filepath.Join(config, "systemd", "user"), false), err
	case "darwin":
		if root {
			return launchd("/Library/LaunchDaemons", "system"), nil
		}
		home, err := os.UserHomeDir()
		return launchd(filepath.Join(home, "Library", "LaunchAgents"), fmt.Sprintf("gui/%d", os.Getuid())), err
	case "windows":
		account, err := user.Current()
		if err != nil {
			return manager{}, err
		}
		config, err := os.UserConfigDir()
		return taskScheduler(filepath.Join(config, "colz"), account.Username), err
	}
	return manager{}, fmt.Errorf("colz knows no service manager on %s: have the system run `colz agent`", runtime.GOOS)
}

func (m manager) install(ctx context.Context, d Definition) (State, error) {
	d, err := d.resolve()
	if err == nil {
		err = checkLasting(d.Executable)
	}
	if err == nil && m.check != nil {
		err = m.check(d)
	}
	if err == nil {
		err = m.write(d)
	}
	if err != nil {
		return State{}, err
	}
	if left, err := runAll(ctx, m.start); err != nil {
		return State{Installed: true, Path: m.path},
			fmt.Errorf("wrote %s, but could not start the service: %w\nTo finish, run:%s", m.path, err, script(left))
	}
	return m.status(ctx)
}

func (m manager) write(d Definition) error {
	if err := m.checkOwnFile(); err != nil && !errors.Is(err, ErrNotInstalled) {
		return err
	}
	// launchd opens the log in the home before the agent could create it.
	if err := errors.Join(os.MkdirAll(d.Home, 0o700), os.MkdirAll(filepath.Dir(m.path), 0o755)); err != nil {
		return err
	}
	text := m.render(d)
	data := []byte(text)
	if m.encode != nil {
		data = m.encode(text)
	}
	return fsx.WriteFile(m.path, data, 0o644)
}

// checkOwnFile returns nil only for a file that Install wrote.
func (m manager) checkOwnFile() error {
	data, err := os.ReadFile(m.path)
	if errors.Is(err, fs.ErrNotExist) {
		return ErrNotInstalled
	} else if err != nil {
		return err
	}
	if text := strings.ReplaceAll(string(data), "\x00", ""); !strings.Contains(text, signature) { // also in UTF-16
		return fmt.Errorf("%s was not written by colz, which leaves it alone: move it away first", m.path)
	}
	return nil
}

func (m manager) uninstall(ctx context.Context) error {
	if err := m.checkOwnFile(); err != nil {
		return err
	}
	left, stopErr := runAll(ctx, m.stop)
	if err := os.Remove(m.path); err != nil {
		return err
	}
	// Without its manager, the service cannot have been started.
	if stopErr != nil && !errors.Is(stopErr, exec.ErrNotFound) {
		return fmt.Errorf("removed %s, but could not stop the service: %w\nIf it still runs, run:%s", m.path, stopErr, script(left))
	}
	for _, c := range m.afterRemove {
		_, _ = c.run(ctx) // only tidies the manager's memory
	}
	return nil
}

func (m manager) status(ctx context.Context) (State, error) {
	if _, err := os.Stat(m.path); errors.Is(err, fs.ErrNotExist) {
		return State{Path: m.path}, nil
	} else if err != nil {
		return State{}, err
	}
	state := State{Installed: true, Path: m.path, Hint: m.hint}
	answer, err := m.query.run(ctx)
	if state.Running = err == nil && m.running.MatchString(answer); !state.Running {
		state.Detail = brief(answer)
		if state.Detail == "" && err != nil {
			state.Detail = err.Error()
		}
	}
	return state, ctx.Err()
}
