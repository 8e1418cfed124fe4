package direct

import (
	"context"
	"errors"
	"io"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/pion/ice/v4"
	"github.com/pion/logging"
	"github.com/quic-go/quic-go"

	"github.com/colz-sync/colz/internal/net/netx"
)

var quiet = &logging.DefaultLoggerFactory{Writer: io.Discard, DefaultLogLevel: logging.LogLevelDisabled}

// relayWait gives a path without TURN the time to succeed.
const relayWait = 800 * time.Millisecond

// A search is ICE at work on a path. It ends once QUIC has taken over.
type search struct {
	*ice.Agent
	stop    context.CancelFunc
	pumping sync.WaitGroup
}

// open reports whether an address may be sent to on the other side's word alone.
func (p *path) open(address netip.Addr) bool {
	return netx.IsPublic(address) || slices.Contains(p.trusted, address)
}

// permits also accepts an address on this machine's own network, if the other side says that it is behind the same router.
func (p *path) permits(address netip.Addr) bool {
	if p.open(address) {
		return true
	}
	sameRouter := slices.ContainsFunc(p.own.Mapped, func(own netip.AddrPort) bool {
		return slices.ContainsFunc(p.other.Mapped, func(other netip.AddrPort) bool { return own.Addr() == other.Addr() })
	})
	return sameRouter && p.isNeighbour(address)
}

func (p *path) isNeighbour(address netip.Addr) bool {
	return slices.ContainsFunc(p.networks, func(network netip.Prefix) bool { return network.Contains(address) })
}

// networksOf returns the networks that some of this machine's addresses are on.
func networksOf(own []netip.AddrPort) (networks []netip.Prefix) {
	all, _ := net.InterfaceAddrs() // without them, nobody is a neighbour
	for _, address := range all {
		network, err := netip.ParsePrefix(address.String())
		if err == nil && slices.ContainsFunc(own, func(a netip.AddrPort) bool { return a.Addr() == network.Addr() }) {
			networks = append(networks, network)
		}
	}
	return networks
}

// send is the only way out for packets that no handshake has asked for.
func (p *path) send(from *quic.Transport, packet []byte, to netip.AddrPort) {
	if p.node.checks.Allow(machineOf(to.Addr())) {
		_, _ = from.WriteTo(packet, net.UDPAddrFromAddrPort(to)) // as if it were lost
	}
}

// search starts the checks. Anyone can claim to be behind the same router, so the side that
// is called never starts one to a neighbour: it only answers those that come from there.
func (p *path) search(other signal, calling bool) (*search, error) {
	p.other, p.networks = other, networksOf(p.own.Local)
	interval, tries, first := 250*time.Millisecond, uint16(8), p.open
	if calling {
		interval, tries, first = 50*time.Millisecond, 50, p.permits
	}
	agent, err := ice.NewAgentWithOptions(
		ice.WithLocalCredentials(p.own.Ufrag, p.own.Password), ice.WithLoggerFactory(quiet),
		ice.WithMulticastDNSMode(ice.MulticastDNSModeDisabled), ice.WithNetworkTypes([]ice.NetworkType{ice.NetworkTypeUDP4, ice.NetworkTypeUDP6}),
		ice.WithCheckInterval(interval), ice.WithMaxBindingRequests(tries),
		ice.WithSrflxAcceptanceMinWait(0), ice.WithPrflxAcceptanceMinWait(0), ice.WithRelayAcceptanceMinWait(relayWait),
	)
	if err != nil {
		return nil, err
	}
	ctx, stop := context.WithCancel(p.ctx)
	s := &search{Agent: agent, stop: stop}
	err = s.addSocket(ctx, p, p.plain, p.permits)
	if p.relayed != nil {
		err = errors.Join(err, s.addSocket(ctx, p, p.relayed, p.open))
	}
	for kind, addresses := range map[ice.CandidateType][]netip.AddrPort{
		ice.CandidateTypeHost: other.Local, ice.CandidateTypeServerReflexive: other.Mapped, ice.CandidateTypeRelay: other.Relayed,
	} {
		for _, address := range addresses {
			if candidate, unfit := newCandidate(kind, address); unfit == nil && first(address.Addr()) {
				err = errors.Join(err, agent.AddRemoteCandidate(candidate))
			}
		}
	}
	start := agent.StartAccept
	if calling {
		start = agent.StartDial
	}
	if err == nil {
		_, err = start(other.Ufrag, other.Password)
	}
	if err != nil {
		s.end()
		return nil, err
	}
	return s, nil
}

func (s *search) end() {
	s.stop()
	_ = s.GracefulClose()
	s.pumping.Wait()
}

func newCandidate(kind ice.CandidateType, at netip.AddrPort) (ice.Candidate, error) {
	address, port := at.Addr().String(), int(at.Port())
	switch kind {
	case ice.CandidateTypeHost:
		return ice.NewCandidateHost(&ice.CandidateHostConfig{Network: "udp", Address: address, Port: port, Component: ice.ComponentRTP})
	case ice.CandidateTypeRelay:
		return ice.NewCandidateRelay(&ice.CandidateRelayConfig{Network: "udp", Address: address, Port: port, Component: ice.ComponentRTP})
	}
	return ice.NewCandidateServerReflexive(&ice.CandidateServerReflexiveConfig{Network: "udp", Address: address, Port: port, Component: ice.ComponentRTP})
}

// addSocket lends ICE the packets of a socket that are not QUIC's. QUIC keeps the socket
// itself, and so the system's batching. ICE wants a candidate for each family of addresses.
func (s *search) addSocket(ctx context.Context, p *path, socket *quic.Transport, permits func(netip.Addr) bool) error {
	at := addressOf(socket.Conn.LocalAddr())
	kind, addresses := ice.CandidateTypeHost, []netip.Addr{netip.IPv4Unspecified(), netip.IPv6Unspecified()}
	if socket == p.relayed {
		kind, addresses = ice.CandidateTypeRelay, []netip.Addr{at.Addr()}
	}
	taps := map[int]*tap{}
	for _, address := range addresses {
		t := &tap{path: p, socket: socket, permits: permits, packets: make(chan packet, 32)}
		t.ctx, t.cancel = context.WithCancel(ctx)
		taps[address.BitLen()] = t
		candidate, err := newCandidate(kind, netip.AddrPortFrom(address, at.Port()))
		if err != nil {
			return err
		}
		if err := s.AddVirtualCandidate(candidate, t); err != nil {
			return err
		}
	}
	s.pumping.Go(func() {
		for buffer := make([]byte, maxPacket); ; {
			n, sender, err := socket.ReadNonQUICPacket(ctx, buffer)
			if err != nil {
				return
			}
			from := addressOf(sender)
			if t := taps[from.Addr().BitLen()]; t != nil && permits(from.Addr()) && len(t.packets) < cap(t.packets) {
				t.packets <- packet{slices.Clone(buffer[:n]), from}
			}
		}
	})
	return nil
}

type packet struct {
	data []byte
	from netip.AddrPort
}

// A tap is ICE's view of a socket.
type tap struct {
	path    *path
	socket  *quic.Transport
	permits func(netip.Addr) bool
	packets chan packet
	ctx     context.Context
	cancel  context.CancelFunc
}

func (t *tap) ReadFrom(buffer []byte) (int, net.Addr, error) {
	select {
	case next := <-t.packets:
		return copy(buffer, next.data), net.UDPAddrFromAddrPort(next.from), nil
	case <-t.ctx.Done():
		return 0, nil, net.ErrClosed
	}
}

func (t *tap) WriteTo(data []byte, to net.Addr) (int, error) {
	if target := addressOf(to); t.permits(target.Addr()) {
		t.path.send(t.socket, data, target)
	}
	return len(data), nil
}

func (t *tap) Close() error {
	t.cancel()
	return nil
}

func (t *tap) LocalAddr() net.Addr { return t.socket.Conn.LocalAddr() }

// ICE sets deadlines only to end a read before it closes, which Close does.
func (*tap) SetDeadline(time.Time) error      { return nil }
func (*tap) SetReadDeadline(time.Time) error  { return nil }
func (*tap) SetWriteDeadline(time.Time) error { return nil }
