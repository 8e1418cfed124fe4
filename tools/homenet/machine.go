package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"time"
)

// patience bounds each wait for another process.
const patience = 4 * time.Minute

// interrupted ends every command and wait, so that Ctrl-C leaves no namespace behind.
var interrupted, _ = signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)

// A machine is a network namespace, and a folder for its files.
type machine struct {
	network         *network
	name, namespace string
}

func (m *machine) path(name string) string { return filepath.Join(m.network.dir, m.name, name) }

// command passes on no environment, which might name a proxy.
func (m *machine) command(ctx context.Context, argv ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, "ip", append([]string{"netns", "exec", m.namespace}, argv...)...)
	cmd.Env = []string{"PATH=" + os.Getenv("PATH"), "HOME=" + m.path(""), "COLZ_HOME=" + m.path("home")}
	cmd.Cancel, cmd.WaitDelay = func() error { return cmd.Process.Signal(syscall.SIGTERM) }, 10*time.Second
	return cmd
}

func output(cmd *exec.Cmd) (string, error) {
	var said bytes.Buffer
	cmd.Stderr = &said
	out, err := cmd.Output()
	if err != nil {
		err = fmt.Errorf("%s: %w\n%s%s", cmd, err, out, &said)
	}
	return string(out), err
}

func mustRun(cmd *exec.Cmd) string {
	out, err := output(cmd)
	check(err)
	return out
}

func (m *machine) try(argv ...string) (string, error) {
	ctx, cancel := context.WithTimeout(interrupted, patience)
	defer cancel()
	return output(m.command(ctx, argv...))
}

func (m *machine) run(argv ...string) string {
	out, err := m.try(argv...)
	check(err)
	return out
}

func (m *machine) ip(format string, args ...any) string {
	return mustRun(exec.Command("ip", append([]string{"-netns", m.namespace}, strings.Fields(fmt.Sprintf(format, args...))...)...))
}

// A daemon runs until stop, or the end of the network.
type daemon struct {
	logPath string
	stop    func()
}

func (m *machine) start(argv ...string) *daemon {
	log, err := os.CreateTemp(m.path(""), "*.log")
	check(err)
	defer log.Close()
	ctx, cancel := context.WithCancel(interrupted)
	cmd := m.command(ctx, argv...)
	cmd.Stdout, cmd.Stderr = log, log
	d := &daemon{log.Name(), sync.OnceFunc(func() {
		cancel()
		_ = cmd.Wait() // it ends by a signal
	})}
	m.network.onClose(d.stop)
	check(cmd.Start())
	return d
}

func (d *daemon) log() string {
	text, err := os.ReadFile(d.logPath)
	check(err)
	return string(text)
}

func (d *daemon) awaitLine(text string) {
	waitUntil("a log says "+text, func() bool { return strings.Contains(d.log(), text) }, d)
}

// waitUntil shows the witnesses' logs if it gives up.
func waitUntil(what string, holds func() bool, witnesses ...*daemon) {
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(50 * time.Millisecond) {
		if check(interrupted.Err()); time.Now().After(deadline) {
			for _, d := range witnesses {
				what += "\n" + d.log()
			}
			check(errors.New("gave up waiting until " + what))
		}
	}
}
