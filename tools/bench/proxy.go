package main

import (
	"bytes"
	"context"
	"net"
	"sync"
	"time"
)

const (
	segmentSize = 64 << 10
	// segmentsInFlight lets one delayed connection carry up to 16 MiB per trip.
	segmentsInFlight = 256
)

// One of these marks ends the first line of every HTTP request.
var requestMark, oldRequestMark = []byte(" HTTP/1.1\r\n"), []byte(" HTTP/1.0\r\n")

// traffic is what a proxy has seen since its last reset.
type traffic struct {
	bytes    int64 // TCP payload, in both directions
	requests int
	// roundTrips is the longest chain of exchanges in which each was sent after
	// the answer to the one before had arrived. Connecting is one exchange.
	roundTrips int
}

// A proxy forwards TCP connections, counts what passes and can delay it.
type proxy struct {
	listener net.Listener
	backend  string
	cancel   context.CancelFunc
	workers  sync.WaitGroup

	mu     sync.Mutex
	seen   traffic
	oneWay time.Duration
	active time.Time
	links  map[*link]struct{}
}

// A link is one client's connection. The proxy's mutex guards it.
type link struct {
	trip      int    // the place in its chain of what the server last received
	tail      []byte // the end of the client's bytes, for a mark that straddles reads
	opened    bool
	websocket bool
}

// A segment is the result of one read, on its way.
type segment struct {
	data []byte
	due  time.Time
	trip int
}

func listen() (net.Listener, error) { return net.Listen("tcp", "127.0.0.1:0") }

func freeAddress() (string, error) {
	listener, err := listen()
	if err != nil {
		return "", err
	}
	return listener.Addr().String(), listener.Close()
}

func newProxy(listener net.Listener, backend string) *proxy {
	ctx, cancel := context.WithCancel(context.Background())
	p := &proxy{listener: listener, backend: backend, cancel: cancel, links: map[*link]struct{}{}}
	p.workers.Go(func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			p.workers.Go(func() { p.serve(ctx, client.(*net.TCPConn)) })
		}
	})
	return p
}

func (p *proxy) address() string { return p.listener.Addr().String() }

func (p *proxy) url() string { return "http://" + p.address() }

func (p *proxy) close() {
	p.listener.Close()
	p.cancel()
	p.workers.Wait()
}

func (p *proxy) serve(ctx context.Context, client *net.TCPConn) {
	ctx, hangUp := context.WithCancel(ctx)
	defer hangUp()
	context.AfterFunc(ctx, func() { client.Close() })
	server, err := new(net.Dialer).DialContext(ctx, "tcp", p.backend)
	if err != nil {
		return
	}
	context.AfterFunc(ctx, func() { server.Close() })

	l := new(link)
	p.locked(func() { p.links[l] = struct{}{} })
	defer p.locked(func() { delete(p.links, l) })
	var upstream sync.WaitGroup
	upstream.Go(func() {
		pipe(client, server.(*net.TCPConn), hangUp,
			func(data []byte) segment { return p.fromClient(l, data) },
			func(s segment) { p.locked(func() { l.trip = s.trip }) })
	})
	pipe(server, client, hangUp,
		func(data []byte) segment { return p.fromServer(l, data) },
		func(s segment) { p.locked(func() { p.seen.roundTrips = max(p.seen.roundTrips, s.trip) }) })
	upstream.Wait()
}

// pipe carries one direction. Reading runs ahead of writing, so that a delay
// adds latency without limiting bandwidth.
func pipe(from net.Conn, to *net.TCPConn, hangUp func(), depart func([]byte) segment, arrive func(segment)) {
	inFlight := make(chan segment, segmentsInFlight)
	go func() {
		defer close(inFlight)
		buf := make([]byte, segmentSize)
		for {
			n, err := from.Read(buf)
			if err != nil {
				return
			}
			inFlight <- depart(bytes.Clone(buf[:n]))
		}
	}()
	for s := range inFlight {
		time.Sleep(time.Until(s.due))
		arrive(s)
		if _, err := to.Write(s.data); err != nil {
			hangUp()
		}
	}
	_ = to.CloseWrite() // fails only if the other side has gone already
}

func (p *proxy) fromClient(l *link, data []byte) segment {
	p.mu.Lock()
	defer p.mu.Unlock()
	joined := append(l.tail, data...)
	p.seen.requests += bytes.Count(joined, requestMark) + bytes.Count(joined, oldRequestMark)
	l.tail = bytes.Clone(joined[max(0, len(joined)-len(requestMark)+1):])

	if l.opened {
		return p.depart(data, p.oneWay, p.seen.roundTrips+1)
	}
	// On a real network, TCP's handshake comes before the first byte.
	l.opened = true
	l.websocket = bytes.Contains(bytes.ToLower(data), []byte("upgrade: websocket"))
	return p.depart(data, 3*p.oneWay, p.seen.roundTrips+2)
}

func (p *proxy) fromServer(l *link, data []byte) segment {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.depart(data, p.oneWay, l.trip)
}

func (p *proxy) depart(data []byte, delay time.Duration, trip int) segment {
	p.seen.bytes += int64(len(data))
	p.active = time.Now()
	return segment{data: data, due: p.active.Add(delay), trip: trip}
}

func (p *proxy) locked(change func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	change()
}

func (p *proxy) setRoundTrip(d time.Duration) { p.locked(func() { p.oneWay = d / 2 }) }

// reset starts a new count, in which what a server pushes unasked is trip zero.
func (p *proxy) reset() {
	p.locked(func() {
		p.seen = traffic{}
		for l := range p.links {
			l.trip = 0
		}
	})
}

func (p *proxy) traffic() (seen traffic) {
	p.locked(func() { seen = p.seen })
	return seen
}

func (p *proxy) silentFor() (d time.Duration) {
	p.locked(func() { d = time.Since(p.active) })
	return d
}

// websockets returns how many WebSocket connections are open.
func (p *proxy) websockets() (open int) {
	p.locked(func() {
		for l := range p.links {
			if l.websocket {
				open++
			}
		}
	})
	return open
}
