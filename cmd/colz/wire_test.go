package main

import (
	"io"
	"net"
	"sync"
	"sync/atomic"
	"testing"
)

// A wire is a loopback proxy that counts the bytes of both directions.
type wire struct {
	url    string
	target atomic.Pointer[string]
	bytes  atomic.Int64
}

// startWiredAgent runs an agent whose public URL leads through a wire.
func (u *user) startWiredAgent(args ...string) (*daemon, *wire) {
	u.t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(u.t, err)
	w := &wire{url: "http://" + listener.Addr().String()}
	var accepting sync.WaitGroup
	u.t.Cleanup(func() {
		_ = listener.Close()
		accepting.Wait()
	})
	d := u.startAgent(append(args, "--public-url", w.url)...)
	w.target.Store(&d.addr)
	accepting.Go(func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			go w.carry(client)
		}
	})
	return d, w
}

func (w *wire) carry(client net.Conn) {
	defer client.Close()
	server, err := net.Dial("tcp", *w.target.Load())
	if err != nil {
		return
	}
	defer server.Close()
	go func() {
		_, _ = io.Copy(server, io.TeeReader(client, w))
		_ = server.Close()
	}()
	_, _ = io.Copy(client, io.TeeReader(server, w))
}

func (w *wire) Write(p []byte) (int, error) {
	w.bytes.Add(int64(len(p)))
	return len(p), nil
}

// atMost fails if work puts more than limit bytes on the wire.
func (w *wire) atMost(t *testing.T, limit int64, what string, work func()) {
	t.Helper()
	before := w.bytes.Load()
	work()
	if used := w.bytes.Load() - before; used > limit || used == 0 {
		t.Errorf("%s took %d bytes, want 1 to %d", what, used, limit)
	}
}
