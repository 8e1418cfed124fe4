package confine

import (
	"encoding/gob"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime/debug"
	"runtime/metrics"
	"sync"
	"syscall"
	"time"
)

// The exit codes of a worker that has passed a limit.
const (
	exitMemory = 71
	exitTime   = 72
)

const (
	maxStack     = 32 << 20
	cachedBlocks = 64
	checkEvery   = 10 * time.Millisecond
)

type handler struct {
	limits Limits
	run    func(content *io.SectionReader, argument []byte) ([]byte, error)
}

var handlers = map[string]handler{}

// Serve returns at once, unless this process is a worker. Then it does jobs until its parent
// has gone, and exits. Calling it from init makes that work in any program that embeds colz.
func Serve() {
	if len(os.Args) != 2 || os.Args[1] != workerFlag {
		return
	}
	// A signal to the whole group must not look like the fault of a file.
	signal.Ignore(os.Interrupt, syscall.SIGTERM)
	debug.SetMaxStack(maxStack)
	parent := &remoteContent{from: gob.NewDecoder(os.Stdin), to: gob.NewEncoder(os.Stdout)}
	os.Stdout = os.Stderr // some libraries print
	for {
		var request message
		if parent.from.Decode(&request) != nil {
			os.Exit(0)
		}
		parent.blocks = map[int64][]byte{}
		if parent.to.Encode(handlers[request.Job].answer(io.NewSectionReader(parent, 0, request.Size), request.Data)) != nil {
			os.Exit(0)
		}
	}
}

func (h handler) answer(content *io.SectionReader, argument []byte) (answer message) {
	defer h.limits.enforce()()
	answer.Done = true
	defer func() {
		if cause := recover(); cause != nil {
			answer.Error = fmt.Sprintf("it is damaged: %.200v", cause)
		}
	}()
	var err error
	if answer.Data, err = h.run(content, argument); err != nil {
		answer.Error = fmt.Sprintf("%.200v", err)
	}
	return answer
}

// enforce ends the process once it passes a limit, until stop is called.
func (l Limits) enforce() (stop func()) {
	debug.SetMemoryLimit(l.Memory * 3 / 4) // so that mere garbage stays below the limit
	started := processorTime()
	check := func() {
		memory := []metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
		if metrics.Read(memory); memory[0].Value.Uint64()-memory[1].Value.Uint64() > uint64(l.Memory) {
			os.Exit(exitMemory)
		}
		if processorTime()-started > l.CPU {
			os.Exit(exitTime)
		}
	}
	ticker, done := time.NewTicker(checkEvery), make(chan struct{})
	go func() {
		for {
			select {
			case <-ticker.C:
				check()
			case <-done:
				return
			}
		}
	}()
	return func() {
		done <- struct{}{}
		ticker.Stop()
		check() // or the next file would pay for what this one has left
	}
}

// remoteContent reads the job's content from the parent.
type remoteContent struct {
	mu     sync.Mutex
	to     *gob.Encoder
	from   *gob.Decoder
	blocks map[int64][]byte
}

func (r *remoteContent) ReadAt(p []byte, offset int64) (n int, err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for n < len(p) {
		within := (offset + int64(n)) % blockSize
		block := r.block(offset + int64(n) - within)
		if int(within) >= len(block) {
			return n, io.EOF
		}
		n += copy(p[n:], block[within:])
	}
	return n, nil
}

func (r *remoteContent) block(offset int64) []byte {
	if block, cached := r.blocks[offset]; cached {
		return block
	}
	var reply message
	if r.to.Encode(message{Offset: offset}) != nil || r.from.Decode(&reply) != nil {
		os.Exit(0) // the parent has gone
	}
	if len(r.blocks) == cachedBlocks {
		clear(r.blocks)
	}
	r.blocks[offset] = reply.Data
	return reply.Data
}
