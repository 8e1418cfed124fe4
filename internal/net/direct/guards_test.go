package direct

import (
	"crypto/rand"
	"net"
	"net/netip"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/time/rate"

	"github.com/colz-sync/colz/internal/net/relay/relaytest"
)

var loopback = netip.MustParseAddr("127.0.0.1")

// bystanders opens sockets that count what they get.
func bystanders(t *testing.T, count int) (addresses []netip.AddrPort, got *atomic.Int64) {
	got = new(atomic.Int64)
	for range count {
		socket, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(loopback, 0)))
		must(t, err)
		t.Cleanup(func() { _ = socket.Close() })
		addresses = append(addresses, addressOf(socket.LocalAddr()))
		go func() {
			for packet := make([]byte, maxPacket); ; got.Add(1) {
				if _, err := socket.Read(packet); err != nil {
					return
				}
			}
		}()
	}
	return addresses, got
}

// hearOffer hands the agent an offer that names these addresses as every kind of candidate.
func (a *agent) hearOffer(t *testing.T, addresses []netip.AddrPort) {
	third := len(addresses) / 3
	offer := signal{Session: rand.Text(), Ufrag: rand.Text(), Password: rand.Text(), candidates: candidates{addresses[:third], addresses[third : 2*third], addresses[2*third:]}}
	event, err := offer.seal(t.Context(), relaytest.NewSigner(t), a.peer.Key, a.peer.Coordinate)
	must(t, err)
	a.hear(a.relay.URL, event)
}

func (a *agent) countVisits() int {
	a.mu.Lock()
	defer a.mu.Unlock()
	return len(a.visits)
}

func (a *agent) awaitAnswers(t *testing.T, count int64) {
	relaytest.Eventually(t, "the agent has answered", func() bool { return a.relay.Server().Stats().Accepted >= count })
}

func TestAnOfferLeadsToAPrivateAddressOnlyIfThatIsTrusted(t *testing.T) {
	t.Parallel()
	// The offer's mapped address is the agent's, so it claims to be behind the same router.
	addresses, got := bystanders(t, 3)
	wary := startAgent(t, newRelay(t))
	wary.hearOffer(t, addresses)
	wary.awaitAnswers(t, 1)
	if time.Sleep(moment); got.Load() > 0 {
		t.Fatalf("a stranger had %d packets sent to a private address", got.Load())
	}
	startAgent(t, newRelay(t), loopback).hearOffer(t, addresses)
	relaytest.Eventually(t, "a trusted address is tried", func() bool { return got.Load() > 0 })
}

// No packet is sent here.
func TestAPrivateAddressNeedsTheSameRouterAndNetwork(t *testing.T) {
	at := func(address string) []netip.AddrPort {
		return []netip.AddrPort{netip.MustParseAddrPort(address + ":1")}
	}
	p := &path{networks: []netip.Prefix{netip.MustParsePrefix("192.168.1.2/24")}, trusted: []netip.Addr{netip.MustParseAddr("10.8.0.2")}}
	p.own.Mapped = at("203.0.113.1")
	for address, want := range map[string][2]bool{
		"203.0.113.9": {true, true}, "10.8.0.2": {true, true}, "192.168.1.3": {true, false},
		"192.168.2.3": {}, "127.0.0.1": {}, "169.254.0.9": {}, "224.0.0.1": {}, "255.255.255.255": {}, "0.0.0.0": {}, "100.64.0.1": {}, "fe80::1": {}, "::1": {},
	} {
		for i, router := range []string{"203.0.113.1", "203.0.113.2"} {
			if p.other.Mapped = at(router); p.permits(netip.MustParseAddr(address)) != want[i] {
				t.Errorf("%s behind %s: want %t", address, router, want[i])
			}
		}
	}
}

func TestAnAnswerLeadsToNoPrivateAddressBehindAnotherRouter(t *testing.T) {
	t.Parallel()
	addresses, got := bystanders(t, 3)
	p, err := newNode(t).newPath(t.Context(), nil, 0)
	must(t, err)
	defer p.close()
	p.own.Local = []netip.AddrPort{netip.AddrPortFrom(loopback, 1)}
	s, err := p.search(signal{Ufrag: rand.Text(), Password: rand.Text(), candidates: candidates{addresses[:1], addresses[1:2], addresses[2:]}}, true)
	must(t, err)
	defer s.end()
	if time.Sleep(moment); got.Load() > 0 {
		t.Errorf("%d packets went to a private address", got.Load())
	}
}

func TestAnAnnouncedSTUNServerMustBePublicOrNamed(t *testing.T) {
	t.Parallel()
	a, n := startAgent(t, newRelay(t)), newNode(t)
	n.options.Named = func(*url.URL) bool { return false }
	if _, err := a.dialFrom(t, n); err == nil || !strings.Contains(err.Error(), "no STUN server answers this machine") || a.stun.Asked.Load() > 0 {
		t.Errorf("after %d packets to the server: %v", a.stun.Asked.Load(), err)
	}
}

func TestManyOffersFloodNeitherAnAddressNorTheAgent(t *testing.T) {
	t.Parallel()
	// Trusted, loopback stands for a public address.
	addresses, got := bystanders(t, 9)
	a, began := startAgent(t, newRelay(t), loopback), time.Now()
	for range offerBurst + 20 {
		a.hearOffer(t, addresses)
	}
	if taken, most := a.countVisits(), offerBurst+offersPerSecond*time.Since(began).Seconds(); float64(taken) > most {
		t.Errorf("it took %d offers, want at most %.0f", taken, most)
	}
	a.offers.SetLimit(rate.Inf)
	for range 20 {
		if a.hearOffer(t, addresses); a.countVisits() > maxAttempts {
			t.Fatalf("%d attempts are under way", a.countVisits())
		}
	}
	a.awaitAnswers(t, offerBurst)
	time.Sleep(moment)
	if sent, most := got.Load(), checkBurst+checksPerSecond*time.Since(began).Seconds(); sent == 0 || float64(sent) > most {
		t.Errorf("one address got %d packets, want 1 to %.0f", sent, most)
	}
}

func TestAnOffersCandidatesAreBounded(t *testing.T) {
	t.Parallel()
	kept, tried := bystanders(t, maxCandidates)
	surplus, got := bystanders(t, 2)
	a := startAgent(t, newRelay(t), loopback)
	list := append(kept, surplus...)
	a.hearOffer(t, append(append(list, list...), list...))
	relaytest.Eventually(t, "the first are tried twice", func() bool { return tried.Load() > 6*maxCandidates })
	if got.Load() > 0 {
		t.Errorf("%d packets went to candidates past the limit", got.Load())
	}
}

func TestAConnectionIsBoundToBothSignals(t *testing.T) {
	t.Parallel()
	for _, altered := range []string{"neither", "offer", "answer"} {
		a, n := startAgent(t, newRelay(t)), newNode(t)
		p, err := n.newPath(t.Context(), nil, time.Minute)
		must(t, err)
		defer p.close()
		p.gather(n.serversFor(Settings{}, a.peer), 0)
		if altered == "offer" {
			p.own.Certificate = make([]byte, 32)
		}
		answer, err := n.call(t.Context(), a.peer, p.own.Ufrag, func() signal { return p.own })
		must(t, err)
		if altered == "answer" {
			answer.Certificate = make([]byte, 32)
		}
		try := &attempt{path: p}
		must(t, try.findPath(answer))
		conn, err := try.connect(t.Context())
		if err == nil {
			err = echoes(conn)
		}
		if (err == nil) != (altered == "neither") {
			t.Errorf("with another certificate than %s names: %v", altered, err)
		}
	}
}

func TestOneMachineGetsOnlySoManyPathsAndConnections(t *testing.T) {
	t.Parallel()
	a, n := startAgent(t, newRelay(t)), newNode(t)
	works := func(from *Node) bool {
		conn, err := a.dialFrom(t, from)
		return err == nil && echoes(conn) == nil
	}
	for i := range maxPathsPerAddress + 1 {
		if i > 0 {
			n = newNode(t)
		}
		// All are on loopback, whose allowance of checks would run out first.
		a.node.checks.mu.Lock()
		clear(a.node.checks.keys)
		a.node.checks.mu.Unlock()
		if got := works(n); got != (i < maxPathsPerAddress) {
			t.Fatalf("path %d works: %t", i+1, got)
		}
	}

	a, n = startAgent(t, newRelay(t)), newNode(t)
	if !works(n) {
		t.Fatal("no first connection")
	}
	greedy := n.peers[a.peer.name()].last
	for i := 1; i <= maxConnections; i++ {
		connection, err := greedy.socket.Dial(t.Context(), net.UDPAddrFromAddrPort(greedy.remote), greedy.path.tlsConfig(), quicConfig(-1, 1<<10))
		var c *conn
		if err == nil {
			c = &conn{quic: connection}
			c.Stream, err = connection.OpenStream()
		}
		if got := err == nil && echoes(c) == nil; got != (i < maxConnections) {
			t.Fatalf("connection %d works: %t", i+1, got)
		}
	}
}

func TestNewKeysResetNoLimit(t *testing.T) {
	l := NewLimiter[int](0.001, 1)
	for key := range maxLimiterKeys + 10 {
		l.Allow(key)
	}
	if l.Allow(0) || len(l.keys) > maxLimiterKeys {
		t.Errorf("the first key has a new allowance, or %d keys are kept", len(l.keys))
	}
}
