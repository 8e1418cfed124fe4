//go:build unix

package moderation

import (
	"context"
	"os/exec"
	"syscall"
)

// shell gives the command a process group, so that a timeout ends its children too.
func shell(ctx context.Context, command string) *exec.Cmd {
	process := exec.CommandContext(ctx, "/bin/sh", "-c", command)
	process.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	process.Cancel = func() error { return syscall.Kill(-process.Process.Pid, syscall.SIGKILL) }
	return process
}
