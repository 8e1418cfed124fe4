package proc

import (
	"context"
	"os/exec"
)

// ShellCommand avoids cmd.exe, which would read a variable's value as part of the command.
func ShellCommand(ctx context.Context, line string) *exec.Cmd {
	return exec.CommandContext(ctx, "powershell", "-NoProfile", "-NonInteractive", "-Command", line)
}

func opener(file string) *exec.Cmd {
	return exec.Command("rundll32", "url.dll,FileProtocolHandler", file)
}
