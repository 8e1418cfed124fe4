// Package confine runs the parsers of untrusted files in a second copy of this program. Go can neither
// stop a goroutine nor survive a stack overflow or a lack of memory, so only a process of its own
// keeps a hostile file from costing more than its own result.
package confine

import (
	"context"
	"encoding/gob"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime"
	"time"

	"github.com/colz-sync/colz/internal/base/proc"
)

const (
	// workerFlag is the only argument of a worker.
	workerFlag = "--confined-reader"
	blockSize  = 64 << 10
	// idleFor is how long a worker waits for another file.
	idleFor = 3 * time.Second
	// wallFactor times the processor's limit ends a job that waits. It leaves room for a busy machine.
	wallFactor = 20
)

// ErrStopped marks a job that did not end by itself.
var ErrStopped = errors.New("its reader was stopped")

// Limits bound one run of a job, and how many run at once.
type Limits struct {
	CPU     time.Duration
	Memory  int64
	Workers int
}

// A message starts a job, asks for a block of the content, brings one, or ends the job.
type message struct {
	Job    string
	Size   int64
	Offset int64
	Done   bool
	Data   []byte
	Error  string
}

// A Job is a function that runs in a worker. Its argument and result travel as JSON.
type Job[In, Out any] struct {
	name   string
	limits Limits
	// places has an item for each worker that may run now, which is nil if it has yet to start.
	places chan *worker
}

// Define makes a job. Call it to initialise a package's variable, and [Serve] in that package's init.
func Define[In, Out any](name string, limits Limits, run func(*io.SectionReader, In) (Out, error)) *Job[In, Out] {
	handlers[name] = handler{limits, func(content *io.SectionReader, argument []byte) ([]byte, error) {
		var in In
		if err := json.Unmarshal(argument, &in); err != nil {
			return nil, err
		}
		out, err := run(content, in)
		result, marshalErr := json.Marshal(out)
		return result, errors.Join(err, marshalErr)
	}}
	j := &Job[In, Out]{name, limits, make(chan *worker, min(limits.Workers, runtime.NumCPU()))}
	for range cap(j.places) {
		j.places <- nil
	}
	return j
}

// Run returns what the job's function returns, with an error reduced to its text. The worker
// gets the bytes that it asks for, and never a file's name or handle.
func (j *Job[In, Out]) Run(ctx context.Context, content *io.SectionReader, in In) (out Out, err error) {
	argument, err := json.Marshal(in)
	if err != nil {
		return out, err
	}
	var w *worker
	select {
	case w = <-j.places:
	case <-ctx.Done():
		return out, ctx.Err()
	}
	defer func() { j.places <- w }()
	if w == nil || !w.idle.Stop() {
		if w, err = start(); err != nil {
			return out, fmt.Errorf("%w: it cannot start: %w", ErrStopped, err)
		}
	}
	answer, err := w.run(ctx, j.limits, content, message{Job: j.name, Size: content.Size(), Data: argument})
	if err != nil {
		w = nil
		return out, err
	}
	w.idle = time.AfterFunc(idleFor, w.stop)
	if len(answer.Data) > 0 {
		err = json.Unmarshal(answer.Data, &out)
	}
	if answer.Error != "" {
		err = errors.New(answer.Error)
	}
	return out, err
}

type worker struct {
	command *exec.Cmd
	to      *gob.Encoder
	from    *gob.Decoder
	block   []byte
	idle    *time.Timer
}

func start() (*worker, error) {
	program := "/proc/self/exe" // which is still this program after an upgrade has replaced its file
	if _, err := os.Stat(program); err != nil {
		if program, err = os.Executable(); err != nil {
			return nil, err
		}
	}
	command := exec.Command(program, workerFlag)
	command.Args[0], command.Env = "colz", proc.ShellEnvironment()
	to, err := command.StdinPipe()
	if err != nil {
		return nil, err
	}
	from, err := command.StdoutPipe()
	if err == nil {
		err = command.Start()
	}
	if err != nil {
		return nil, err
	}
	return &worker{command: command, to: gob.NewEncoder(to), from: gob.NewDecoder(from), block: make([]byte, blockSize)}, nil
}

func (w *worker) kill() { _ = w.command.Process.Kill() } // it may have ended

func (w *worker) stop() {
	w.kill()
	_ = w.command.Wait() // which reports the kill
}

// run has stopped the worker if it fails.
func (w *worker) run(ctx context.Context, limits Limits, content *io.SectionReader, request message) (message, error) {
	limited, cancel := context.WithTimeout(ctx, limits.CPU*wallFactor)
	defer cancel()
	spare := context.AfterFunc(limited, w.kill)
	answer, err := w.converse(content, request)
	if spare() && err == nil {
		return answer, nil
	}
	w.stop()
	switch code := w.command.ProcessState.ExitCode(); {
	case ctx.Err() != nil:
		err = ctx.Err()
	case code == exitMemory:
		err = fmt.Errorf("%w: it needed too much memory", ErrStopped)
	case code == exitTime || limited.Err() != nil:
		err = fmt.Errorf("%w: it took too long", ErrStopped)
	default:
		err = fmt.Errorf("%w: it crashed", ErrStopped)
	}
	return message{}, err
}

func (w *worker) converse(content *io.SectionReader, next message) (message, error) {
	var unreadable error
	for {
		var reply message
		if err := w.to.Encode(next); err != nil {
			return reply, err
		}
		if err := w.from.Decode(&reply); err != nil {
			return reply, err
		}
		if reply.Done {
			if unreadable != nil { // a parser may have taken it for the end of the file
				reply.Data, reply.Error = nil, unreadable.Error()
			}
			return reply, nil
		}
		n, err := content.ReadAt(w.block, reply.Offset)
		if next = (message{Data: w.block[:n]}); err != nil && !errors.Is(err, io.EOF) {
			unreadable = err
		}
	}
}
