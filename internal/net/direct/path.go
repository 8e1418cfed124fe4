package direct

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/quic-go/quic-go"

	"github.com/colz-sync/colz/internal/net/netx"
)

// The codes with which a connection is closed.
const (
	connectionDone quic.ApplicationErrorCode = iota
	pathDone
)

// A path is one side's end of the way to one other machine. It has a socket of its own, and
// carries several QUIC connections, so that a lost packet slows only one of them.
type path struct {
	node    *Node
	ctx     context.Context
	end     context.CancelFunc
	trusted []netip.Addr
	// networks are those that own.Local is on.
	networks    []netip.Prefix
	own, other  signal
	certificate tls.Certificate

	// relayed is nil without TURN, and giveBack ends it.
	plain, relayed *quic.Transport
	giveBack       func()
	turnFailure    error

	mu    sync.Mutex
	users int
	// unused ends the path once it has had no users for linger.
	unused  *time.Timer
	linger  time.Duration
	holding sync.WaitGroup
}

// quic-go would otherwise write to the terminal wherever the system keeps UDP buffers small, as most do.
var silenceQUIC = sync.OnceFunc(func() { _ = os.Setenv("QUIC_GO_DISABLE_RECEIVE_BUFFER_WARNING", "true") })

// newPath opens a socket. The caller closes the path.
func (n *Node) newPath(ctx context.Context, trusted []netip.Addr, linger time.Duration) (*path, error) {
	public, private, err := ed25519.GenerateKey(nil)
	if err != nil {
		return nil, err
	}
	certificate, err := x509.CreateCertificate(rand.Reader, new(x509.Certificate), new(x509.Certificate), public, private)
	if err != nil {
		return nil, err
	}
	socket, err := net.ListenUDP("udp", nil)
	if err != nil {
		return nil, err
	}
	p := &path{
		node: n, trusted: trusted, linger: linger, plain: &quic.Transport{Conn: socket}, giveBack: func() {},
		own:         signal{Ufrag: rand.Text(), Password: rand.Text(), Certificate: public},
		certificate: tls.Certificate{Certificate: [][]byte{certificate}, PrivateKey: private},
	}
	p.ctx, p.end = context.WithCancel(ctx)
	p.unused = time.AfterFunc(time.Minute, p.end)
	prepare(p.plain)
	return p, nil
}

// prepare has a transport keep the packets that are not QUIC's, which it does only after a first read.
func prepare(transport *quic.Transport) {
	silenceQUIC()
	transport.DisableVersionNegotiationPackets = true
	ended, cancel := context.WithCancel(context.Background())
	cancel()
	_, _, _ = transport.ReadNonQUICPacket(ended, nil)
}

func (p *path) close() {
	p.mu.Lock()
	p.end()
	p.unused.Stop()
	p.mu.Unlock()
	p.holding.Wait()
	p.giveBack()
	_ = p.plain.Close()
	_ = p.plain.Conn.Close()
}

// hold keeps the path open until release. It fails if the path has ended or is full.
func (p *path) hold() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.ctx.Err() != nil || p.users >= maxConnections {
		return false
	}
	p.users++
	p.holding.Add(1)
	p.unused.Stop()
	return true
}

func (p *path) release() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.users--; p.users == 0 && p.ctx.Err() == nil {
		p.unused.Reset(p.linger)
	}
	p.holding.Done()
}

// accompany releases the path when a connection ends. One that breaks takes the path with it, so that the next finds a new one.
func (p *path) accompany(conn *quic.Conn) {
	defer p.release()
	select {
	case <-p.ctx.Done():
		_ = conn.CloseWithError(pathDone, "")
	case <-conn.Context().Done():
		if !endedWell(context.Cause(conn.Context())) {
			p.end()
		}
	}
}

func endedWell(err error) bool {
	closed, is := errors.AsType[*quic.ApplicationError](err)
	return is && closed.ErrorCode == connectionDone
}

// tlsConfig accepts only the certificate that the other side's signal names.
func (p *path) tlsConfig() *tls.Config {
	return &tls.Config{
		Certificates: []tls.Certificate{p.certificate}, NextProtos: []string{"colz/1"}, MinVersion: tls.VersionTLS13,
		ClientAuth: tls.RequireAnyClientCert, InsecureSkipVerify: true, SessionTicketsDisabled: true,
		VerifyConnection: func(state tls.ConnectionState) error {
			if len(state.PeerCertificates) == 0 || !ed25519.PublicKey(p.other.Certificate).Equal(state.PeerCertificates[0].PublicKey) {
				return errors.New("the other end is not the one that was met on the relay")
			}
			return nil
		},
	}
}

// quicConfig lets the other side open so many streams, and send window bytes before any is read.
func quicConfig(streams int64, window uint64) *quic.Config {
	return &quic.Config{
		MaxIdleTimeout: silenceTime, KeepAlivePeriod: silenceTime / 3, MaxIncomingStreams: streams, MaxIncomingUniStreams: -1,
		InitialStreamReceiveWindow: window, InitialConnectionReceiveWindow: window,
	}
}

func (p *path) contact(socket *quic.Transport, remote netip.AddrPort) Contact {
	way := Straight
	if socket == p.relayed || slices.Contains(p.other.Relayed, remote) {
		way = Relayed
	} else if !netx.IsPublic(remote.Addr()) {
		way = Local
	}
	return Contact{Way: way, Address: remote.String()}
}

// ErrNoPath means that the two sides met on a relay, but no packet got from one to the other.
var ErrNoPath = errors.New("no path leads between the two machines")

// WaysOut are the remedies for ErrNoPath.
const WaysOut = "either side can name a TURN server with `colz config stun-servers turn:USER:PASSWORD@HOST`, " +
	"or the curator can add a host with `colz publish --host`, or a mirror can join from another network"

// explain says why no path was found, as far as that is known.
func (p *path) explain() error {
	why := "a router gives each destination another port, or a firewall drops UDP"
	switch {
	case len(p.own.Mapped) == 0:
		why = "no STUN server answers this machine, so the servers are down or its network blocks UDP"
	case len(p.other.Mapped) == 0:
		why = "no STUN server answers the other machine, so the servers are down or its network blocks UDP"
	case p.own.scattered():
		why = "this machine's router gives each destination another port"
	case p.other.scattered():
		why = "the other machine's router gives each destination another port"
	case !slices.ContainsFunc(p.other.Mapped, func(a netip.AddrPort) bool { return p.permits(a.Addr()) }):
		why = "the other machine has only a private address, which is not in trusted-hosts"
	}
	if p.turnFailure != nil {
		why += ", and " + strings.TrimSpace(p.turnFailure.Error())
	}
	return fmt.Errorf("%w: %s; %s", ErrNoPath, why, WaysOut)
}
