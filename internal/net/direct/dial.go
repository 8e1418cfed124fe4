package direct

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base32"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/nbd-wtf/go-nostr"
	"github.com/pion/ice/v4"
	"github.com/quic-go/quic-go"

	"github.com/colz-sync/colz/internal/net/netx"
	"github.com/colz-sync/colz/internal/net/relay"
	"github.com/colz-sync/colz/nostrx"
)

// A Peer is an agent that serves a collection directly.
type Peer struct {
	nostrx.Direct
	Role Role
	// Author signed the announcement or mirror offer that names the agent.
	Author     string
	Coordinate string
	Relays     []string
	// AsOf dates Relays.
	AsOf nostr.Timestamp
}

// URL is the peer's name among hosts. It depends on who named the agent, so nobody can change where another's name leads.
func (p Peer) URL() string { return "http://" + p.name() }

func (p Peer) name() string {
	sum := sha256.Sum256([]byte(p.Author + p.Key + p.Coordinate))
	return string(p.Role) + "-" + strings.ToLower(base32.StdEncoding.EncodeToString(sum[:15])) + netx.DirectSuffix
}

type peer struct {
	Peer
	last *attempt
}

// An attempt is the search for a path, which all connections to a peer share. Its fields are set once done is closed.
type attempt struct {
	done chan struct{}
	err  error
	at   time.Time

	path   *path
	socket *quic.Transport
	remote netip.AddrPort
	// first holds the connection that proved the path, until someone takes it.
	first chan net.Conn
}

// Introduce lets the peer's URL be dialled, and returns it. It contacts nobody.
func (n *Node) Introduce(p Peer) string {
	n.mu.Lock()
	defer n.mu.Unlock()
	if known := n.peers[p.name()]; known == nil {
		n.peers[p.name()] = &peer{Peer: p}
	} else if p.AsOf >= known.AsOf {
		known.Peer = p
	}
	return p.URL()
}

// Dial connects to the host of a URL that Introduce has returned.
func (n *Node) Dial(ctx context.Context, host string) (net.Conn, error) {
	for retried := false; ; retried = true {
		a, err := n.attemptAt(host)
		if err != nil {
			return nil, err
		}
		select {
		case <-a.done:
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		}
		if a.err != nil {
			return nil, broken("dial", a.err)
		}
		select {
		case first := <-a.first:
			return first, nil
		default:
		}
		conn, err := a.connect(ctx)
		if err == nil || retried || ctx.Err() != nil {
			return conn, broken("dial", err)
		}
		a.path.end()
	}
}

func (a *attempt) stands() bool {
	select {
	case <-a.done:
		return a.err != nil && time.Since(a.at) < restTime || a.err == nil && a.path.ctx.Err() == nil
	default:
		return true
	}
}

func (n *Node) attemptAt(host string) (*attempt, error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	known := n.peers[host]
	switch {
	case n.ctx.Err() != nil:
		return nil, net.ErrClosed
	case known == nil:
		return nil, errors.New("no announcement names this direct host")
	case known.last != nil && known.last.stands():
		return known.last, nil
	}
	a, to := &attempt{done: make(chan struct{}), first: make(chan net.Conn, 1)}, known.Peer
	known.last = a
	n.running.Go(func() {
		began := time.Now()
		var contact Contact
		if a.err = n.reach(a, to); a.err == nil {
			contact = a.path.contact(a.socket, a.remote)
		}
		contact.Coordinate, contact.With, a.at = to.Coordinate, to.Role, time.Now()
		n.report(contact, began, a.err)
		if errors.Is(a.err, ErrNoPath) {
			a.err = fmt.Errorf("the %s is out of reach: %w", to.Role, a.err)
		}
		close(a.done)
		if a.err == nil {
			<-a.path.ctx.Done()
		}
		if a.path != nil {
			a.path.close()
		}
	})
	return a, nil
}

// callersLinger is shorter than that of the side that is called, so that the caller never counts on a path that has gone.
const callersLinger = 2 * time.Second

func (n *Node) reach(a *attempt, to Peer) error {
	settings, err := n.options.Settings(n.ctx)
	if err != nil {
		return err
	}
	p, err := n.newPath(n.ctx, settings.Trusted, callersLinger)
	if err != nil {
		return err
	}
	a.path = p
	gathered := sync.OnceFunc(func() { p.gather(n.serversFor(settings, to), leastGrace) })
	go gathered() // while the relays are dialled
	answer, err := n.call(p.ctx, to, p.own.Ufrag, func() signal {
		gathered()
		return p.own
	})
	if gathered(); err != nil {
		return err
	}
	switch answer.Refused {
	case "":
	case refusedNoAddress:
		return p.explain()
	case refusedUnknown:
		return fmt.Errorf("the %s no longer serves this collection directly", to.Role)
	default:
		return fmt.Errorf("the %s is busy with other connections", to.Role)
	}
	if err := a.findPath(answer); err != nil {
		return err
	}
	first, err := a.connect(p.ctx)
	if err == nil {
		a.first <- first
	}
	return err
}

// serversFor prefers the user's own servers to the peer's.
func (n *Node) serversFor(settings Settings, to Peer) []stunServer {
	servers := ownServers(settings.Servers)
	if len(servers) > 0 {
		return servers
	}
	for _, server := range slices.DeleteFunc(ParseServers(to.STUN), Server.IsTURN) {
		servers = append(servers, stunServer{server, n.options.Named(&url.URL{Host: server.Address})})
	}
	return servers
}

func (a *attempt) findPath(answer signal) error {
	p := a.path
	s, err := p.search(answer, true)
	if err != nil {
		return err
	}
	defer s.end()
	ctx, cancel := context.WithTimeout(p.ctx, pathTime)
	defer cancel()
	if s.AwaitConnect(ctx) != nil {
		return p.explain()
	}
	pair, err := s.GetSelectedCandidatePair()
	if err != nil || pair == nil {
		return errors.Join(err, p.explain())
	}
	if a.socket = p.relayed; pair.Local.Type() != ice.CandidateTypeRelay {
		a.socket = p.plain
		p.giveBack()
	}
	address, err := netip.ParseAddr(pair.Remote.Address())
	a.remote = netip.AddrPortFrom(address, uint16(pair.Remote.Port()))
	return err
}

func (a *attempt) connect(ctx context.Context) (net.Conn, error) {
	if !a.path.hold() {
		return nil, net.ErrClosed
	}
	connection, err := a.socket.Dial(ctx, net.UDPAddrFromAddrPort(a.remote), a.path.tlsConfig(), quicConfig(-1, 2<<20))
	if err != nil {
		a.path.release()
		return nil, err
	}
	go a.path.accompany(connection)
	stream, err := connection.OpenStream()
	if err != nil {
		return nil, errors.Join(err, connection.CloseWithError(pathDone, ""))
	}
	return &conn{Stream: stream, quic: connection}, nil
}

// call sends an offer under a throw-away key, and returns the first answer. It has connections to the
// relays of its own, on which the user has not logged in, and which no change of address has broken.
func (n *Node) call(ctx context.Context, to Peer, session string, offer func() signal) (signal, error) {
	own, err := nostrx.NewKeySigner(nostr.GeneratePrivateKey())
	if err != nil {
		return signal{}, err
	}
	pool := relay.NewPool(relay.PoolOptions{Client: n.options.Client})
	defer pool.Close()
	ctx, cancel := context.WithTimeout(ctx, answerTime)
	defer cancel()
	replies := signalsFor(own.PublicKey())
	replies.Authors = []string{to.Key}
	relays, answers := atMost(maxRelays, to.Relays), make(chan signal, maxRelays)
	failures := make([]error, len(relays))
	var asking sync.WaitGroup
	for i, url := range relays {
		asking.Go(func() {
			var taken, answered bool
			var refusal error
			failures[i] = pool.Ask(ctx, url, relay.Exchange{
				Signer: own, Resend: resendTime, Replies: replies,
				Request: func() (*nostr.Event, error) {
					next := offer()
					next.Session = session
					return next.seal(ctx, own, to.Key, to.Coordinate)
				},
				Sent: func(err error) {
					said, refused := errors.AsType[*relay.Refusal](err)
					if taken = taken || err == nil || refused && said.Unheard(); refused {
						refusal = fmt.Errorf("%s: %w", url, err)
					}
				},
				Handle: func(event *nostr.Event) {
					if answer, err := openSignal(ctx, own, event); err == nil && answer.Session == session && !answered {
						answered = true
						answers <- answer
						cancel()
					}
				},
			})
			if taken {
				failures[i] = nil
			} else if refusal != nil {
				failures[i] = refusal
			}
		})
	}
	asking.Wait()
	switch {
	case len(answers) > 0:
		return <-answers, nil
	case slices.Contains(failures, nil):
		return signal{}, fmt.Errorf("the %s %w; a running agent tries again by itself", to.Role, netx.ErrOffline)
	case len(relays) == 0:
		return signal{}, fmt.Errorf("the collection names no relay on which to meet the %s", to.Role)
	}
	// Only the words are kept: a relay's timeout is not the caller's.
	return signal{}, fmt.Errorf("no relay passes a call on to the %s: %s", to.Role, strings.ReplaceAll(errors.Join(failures...).Error(), "\n", "; "))
}

// Knock fails unless the peer answers through its relays. It seeks no path.
func (n *Node) Knock(ctx context.Context, to Peer) error {
	_, err := n.call(ctx, to, rand.Text(), func() signal { return signal{} })
	return err
}
