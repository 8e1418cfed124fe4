package proc

import (
	"context"
	"errors"
	"fmt"
	"os/exec"
	"time"
)

// openerGrace is how long an opener is given to fail. Some stay for as long as their viewer.
const openerGrace = 2 * time.Second

// OpenInViewer hands a file, by its absolute path, to the program that the system has for its type.
// That program gets no terminal, and outlives this one.
func OpenInViewer(ctx context.Context, file string) error {
	command := opener(file)
	command.Env = ShellEnvironment()
	if err := command.Start(); errors.Is(err, exec.ErrNotFound) {
		return fmt.Errorf("this system has no %s", command.Args[0])
	} else if err != nil {
		return err
	}
	ended := make(chan error, 1)
	go func() { ended <- command.Wait() }()
	select {
	case err := <-ended:
		if err != nil {
			return fmt.Errorf("%s found no viewer (%w)", command.Args[0], err)
		}
	case <-time.After(openerGrace):
	case <-ctx.Done():
	}
	return nil
}
