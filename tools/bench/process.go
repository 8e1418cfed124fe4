package main

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"time"
)

const (
	commandLimit = 30 * time.Minute
	// stopGrace is how long a process may take to exit before it is killed.
	stopGrace = 15 * time.Second
)

func command(ctx context.Context, dir string, argv []string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, argv[0], argv[1:]...)
	cmd.Dir = dir
	// A web proxy named in the environment would take the traffic off loopback.
	for _, setting := range os.Environ() {
		if name, _, _ := strings.Cut(setting, "="); !strings.HasSuffix(strings.ToLower(name), "_proxy") {
			cmd.Env = append(cmd.Env, setting)
		}
	}
	cmd.Cancel = func() error { return cmd.Process.Signal(os.Interrupt) }
	cmd.WaitDelay = stopGrace
	return cmd
}

// output runs a command in dir and returns what it printed.
func (t *trial) output(dir string, argv ...string) ([]byte, error) {
	ctx, cancel := context.WithTimeout(t.ctx, commandLimit)
	defer cancel()
	cmd := command(ctx, dir, argv)
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	stdout, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("%s: %w\n%s", strings.Join(argv, " "), err, lastLines(stderr.Bytes()))
	}
	t.peak = max(t.peak, peakResident(cmd.ProcessState))
	return stdout, nil
}

func (t *trial) exec(argv ...string) error {
	_, err := t.output(t.root, argv...)
	return err
}

func lastLines(log []byte) []byte { return log[max(0, len(log)-2000):] }

// A daemon is a process that runs until its trial ends.
type daemon struct {
	cmd    *exec.Cmd
	log    string
	exited chan struct{}
}

// spawn starts a daemon and waits until ready succeeds.
func (t *trial) spawn(ready func() error, argv ...string) (*daemon, error) {
	log, err := os.CreateTemp(t.root, "*.log")
	if err != nil {
		return nil, err
	}
	defer log.Close()
	ctx, cancel := context.WithCancel(t.ctx)
	d := &daemon{cmd: command(ctx, t.root, argv), log: log.Name(), exited: make(chan struct{})}
	d.cmd.Stdout, d.cmd.Stderr = log, log
	if err := d.cmd.Start(); err != nil {
		cancel()
		return nil, err
	}
	go func() {
		_ = d.cmd.Wait() // check reports the exit status
		close(d.exited)
	}()
	t.daemons = append(t.daemons, d)
	t.onClose(func() {
		cancel()
		<-d.exited
	})
	return d, t.waitFor(10*time.Millisecond, ready)
}

// check fails if the daemon has exited.
func (d *daemon) check() error {
	select {
	case <-d.exited:
		log, _ := os.ReadFile(d.log)
		return fmt.Errorf("%s stopped: %s\n%s", d.cmd, d.cmd.ProcessState, lastLines(log))
	default:
		return nil
	}
}

// usage is what a running process has consumed.
type usage struct {
	resident, peak int64 // bytes
	cpu            time.Duration
}

func (d *daemon) usage() (usage, error) { return processUsage(d.cmd.Process.Pid) }

// peakMemory returns the most bytes that any one process of the trial has held.
func (t *trial) peakMemory() (float64, error) {
	peak := t.peak
	for _, d := range t.daemons {
		used, err := d.usage()
		if err != nil {
			return 0, err
		}
		peak = max(peak, used.peak)
	}
	return float64(peak), nil
}

// forgetPeaks starts peakMemory afresh.
func (t *trial) forgetPeaks() error {
	t.peak = 0
	for _, d := range t.daemons {
		if err := forgetPeak(d.cmd.Process.Pid); err != nil {
			return err
		}
	}
	return nil
}
