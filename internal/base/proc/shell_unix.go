//go:build unix

package proc

import (
	"context"
	"os/exec"
	"runtime"
	"syscall"
)

// ShellCommand runs a line in the shell. It gets a process group, so that a timeout also ends what
// it has started.
func ShellCommand(ctx context.Context, line string) *exec.Cmd {
	command := exec.CommandContext(ctx, "/bin/sh", "-c", line)
	command.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	command.Cancel = func() error { return syscall.Kill(-command.Process.Pid, syscall.SIGKILL) }
	return command
}

func opener(file string) *exec.Cmd {
	command := exec.Command("xdg-open", file)
	if runtime.GOOS == "darwin" {
		command = exec.Command("open", file)
	}
	command.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	return command
}
