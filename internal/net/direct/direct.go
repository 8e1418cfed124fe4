// Package direct reaches an agent that has no public address. The two sides meet by encrypted
// ephemeral events on a collection's relays, find a path with ICE, and speak QUIC over it.
//
// Each QUIC connection stands in for one TCP connection, so HTTP, its pools, deadlines and
// bandwidth limits work on top as they do for any host.
package direct

import (
	"context"
	"log/slog"
	"net/http"
	"net/netip"
	"net/url"
	"sync"
	"time"
)

// Settings are the user's choices, which may change while a Node runs.
type Settings struct {
	// Servers are the user's own.
	Servers []Server
	// Trusted are the private addresses that the other side may name.
	Trusted []netip.Addr
}

// Options configure a Node. All are required.
type Options struct {
	// Client reaches relays.
	Client   *http.Client
	Settings func(context.Context) (Settings, error)
	// Named reports whether the user named a host, so that a peer's STUN server may be there though it is private.
	Named func(*url.URL) bool
	// Report hears how each attempt at a connection has ended.
	Report func(Contact)
	Log    *slog.Logger
}

// A Role is what the other side is to this one.
type Role string

// The roles.
const (
	Curator    Role = "curator"
	Mirror     Role = "mirror"
	Subscriber Role = "subscriber"
)

// A Way is the kind of path that a connection takes.
type Way string

// The ways.
const (
	Straight Way = "directly"
	Local    Way = "on the local network"
	Relayed  Way = "through TURN"
)

// A Contact is the outcome of an attempt at a connection. It has a Way or an Error.
type Contact struct {
	Coordinate string    `json:"-"`
	With       Role      `json:"with"`
	At         time.Time `json:"at"`
	Way        Way       `json:"way,omitempty"`
	// Address is where the other side's packets come from.
	Address      string `json:"address,omitempty"`
	Milliseconds int64  `json:"milliseconds,omitempty"`
	Error        string `json:"error,omitempty"`
}

// A Node makes and takes the direct connections of a process. It is safe for concurrent use.
type Node struct {
	options Options
	ctx     context.Context
	cancel  context.CancelFunc
	running sync.WaitGroup
	// checks paces what goes to addresses that someone else has named.
	checks *Limiter[netip.Addr]

	mu    sync.Mutex
	peers map[string]*peer
}

// New returns a Node. It contacts nobody yet.
func New(options Options) *Node {
	ctx, cancel := context.WithCancel(context.Background())
	return &Node{options: options, ctx: ctx, cancel: cancel, checks: NewLimiter[netip.Addr](checksPerSecond, checkBurst), peers: map[string]*peer{}}
}

// Close ends all connections, and waits for them.
func (n *Node) Close() {
	n.mu.Lock()
	n.cancel()
	n.mu.Unlock()
	n.running.Wait()
}

func (n *Node) report(contact Contact, began time.Time, err error) {
	if n.ctx.Err() != nil {
		return
	}
	if contact.At = time.Now(); err != nil {
		contact.Error = err.Error()
	} else {
		contact.Milliseconds = time.Since(began).Milliseconds()
	}
	n.options.Log.Debug("direct connection", "with", contact.With, "way", contact.Way, "address", contact.Address, "took", time.Since(began), "error", err)
	n.options.Report(contact)
}
