package moderation

import (
	"context"
	"os/exec"
	"syscall"
)

// shell passes the command line whole, since cmd.exe does not read Go's quoting.
func shell(ctx context.Context, command string) *exec.Cmd {
	process := exec.CommandContext(ctx, "cmd.exe")
	process.SysProcAttr = &syscall.SysProcAttr{CmdLine: `cmd.exe /d /s /c "` + command + `"`}
	return process
}
