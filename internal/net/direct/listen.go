package direct

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/nbd-wtf/go-nostr"
	"github.com/quic-go/quic-go"
	"golang.org/x/time/rate"

	"github.com/colz-sync/colz/internal/net/relay"
	"github.com/colz-sync/colz/nostrx"
)

// A Service is what a Listener answers for.
type Service struct {
	// Relays lists, by coordinate, where a collection's offers come.
	Relays  map[string][]string
	Servers []Server
}

// A Listener is a net.Listener for the connections that strangers ask for on relays.
type Listener struct {
	node     *Node
	key      nostrx.Signer
	ctx      context.Context
	cancel   context.CancelFunc
	pool     *relay.Pool
	watch    *relay.Watch
	offers   *rate.Limiter
	accepted chan net.Conn
	running  sync.WaitGroup

	mu      sync.Mutex
	service Service
	visits  map[visitKey]*visit
}

type visitKey struct{ author, session string }

// A visit is one offer, and the path that comes of it.
type visit struct {
	visitKey
	coordinate string
	// ready is closed once answer is set.
	ready  chan struct{}
	answer signal

	// Guarded by Listener.mu. from is set once the path has had a connection.
	answers int
	from    netip.Addr
}

// Listen returns a Listener that answers under key. It contacts nobody until Serve.
func (n *Node) Listen(key nostrx.Signer) *Listener {
	l := &Listener{node: n, key: key, offers: rate.NewLimiter(offersPerSecond, offerBurst), accepted: make(chan net.Conn), visits: map[visitKey]*visit{}}
	l.ctx, l.cancel = context.WithCancel(n.ctx)
	// A relay that demands a login gets the agent's, so that no remote signer is asked.
	l.pool = relay.NewPool(relay.PoolOptions{Client: n.options.Client, Log: n.options.Log, Signer: func(context.Context) (nostrx.Signer, error) { return key, nil }})
	l.watch = l.pool.Watch(l.hear)
	return l
}

// Serve replaces what the Listener answers for.
func (l *Listener) Serve(service Service) {
	l.mu.Lock()
	l.service = service
	l.mu.Unlock()
	filters := map[string][]nostr.Filter{}
	for _, relays := range service.Relays {
		for _, url := range atMost(maxRelays, relays) {
			filters[url] = []nostr.Filter{signalsFor(l.key.PublicKey())}
		}
	}
	l.watch.Set(filters)
}

// Accept implements net.Listener.
func (l *Listener) Accept() (net.Conn, error) {
	select {
	case next := <-l.accepted:
		return next, nil
	case <-l.ctx.Done():
		return nil, net.ErrClosed
	}
}

// Addr implements net.Listener. Each path has a port of its own.
func (l *Listener) Addr() net.Addr { return new(net.UDPAddr) }

// Close ends the connections too, and waits for them.
func (l *Listener) Close() error {
	l.cancel()
	l.watch.Close()
	l.running.Wait()
	l.pool.Close()
	return nil
}

// hear takes an offer. One that is repeated, or comes by several relays, gets the same answer again.
func (l *Listener) hear(url string, event *nostr.Event) {
	offer, err := openSignal(l.ctx, l.key, event)
	if err != nil {
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	key := visitKey{event.PubKey, offer.Session}
	v := l.visits[key]
	if v == nil {
		if !l.offers.Allow() {
			return
		}
		v = &visit{visitKey: key, coordinate: nostrx.TagValue(event, "a"), ready: make(chan struct{})}
		if v.answer.Refused = l.objection(v, offer); v.answer.Refused != "" {
			close(v.ready)
		} else {
			l.visits[key] = v
			servers := l.service.Servers
			l.running.Go(func() { l.receive(v, offer, servers) })
		}
	}
	if v.answers++; v.answers <= maxAnswers {
		l.running.Go(func() { l.reply(url, v) })
	}
}

// objection needs l.mu held.
func (l *Listener) objection(v *visit, offer signal) string {
	_, served := l.service.Relays[v.coordinate]
	switch {
	case !served:
		return refusedUnknown
	case offer.empty():
		return refusedNoAddress
	case len(l.visits) >= maxPaths || l.visitsFrom(netip.Addr{}) >= maxAttempts:
		return refusedBusy
	}
	return ""
}

func (l *Listener) visitsFrom(machine netip.Addr) (count int) {
	for _, v := range l.visits {
		if v.from == machine {
			count++
		}
	}
	return count
}

func (l *Listener) reply(url string, v *visit) {
	ctx, cancel := context.WithTimeout(l.ctx, answerTime)
	defer cancel()
	select {
	case <-v.ready:
	case <-ctx.Done():
		return
	}
	answer := v.answer
	answer.Session = v.session
	event, err := answer.seal(ctx, l.key, v.author, v.coordinate)
	if err == nil {
		err = l.pool.Publish(ctx, url, event)
	}
	if err != nil {
		l.node.options.Log.Debug("an offer went unanswered", "error", err)
	}
}

// receive lasts as long as the visit's path.
func (l *Listener) receive(v *visit, offer signal, servers []Server) {
	defer func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		delete(l.visits, v.visitKey)
	}()
	began := time.Now()
	settings, err := l.node.options.Settings(l.ctx)
	if err != nil {
		return
	}
	p, err := l.node.newPath(l.ctx, settings.Trusted, silenceTime)
	if err != nil {
		l.node.options.Log.Warn("cannot take a direct connection", "error", err)
		return
	}
	defer p.close()
	p.gather(ownServers(servers), leastGrace)
	contact, err := l.await(v, p, offer)
	if l.ctx.Err() == nil {
		contact.Coordinate, contact.With = v.coordinate, Subscriber
		l.node.report(contact, began, err)
	}
	if err == nil {
		<-p.ctx.Done()
	}
}

type arrival struct {
	socket *quic.Transport
	from   netip.AddrPort
}

// await answers the offer, and returns at the path's first connection.
func (l *Listener) await(v *visit, p *path, offer signal) (Contact, error) {
	s, err := p.search(offer, false)
	if err != nil {
		return Contact{}, errors.New("its offer is malformed")
	}
	defer s.end()
	arrivals := make(chan arrival, 1)
	for _, socket := range slices.DeleteFunc([]*quic.Transport{p.plain, p.relayed}, func(t *quic.Transport) bool { return t == nil }) {
		listener, err := socket.Listen(p.tlsConfig(), quicConfig(1, 64<<10))
		if err != nil {
			return Contact{}, err
		}
		l.running.Go(func() { l.accept(v, p, socket, listener, arrivals) })
	}
	v.answer = p.own
	close(v.ready)
	select {
	case first := <-arrivals:
		if first.socket == p.plain {
			p.giveBack()
		}
		return p.contact(first.socket, first.from), nil
	case <-time.After(pathTime + 3*resendTime):
	case <-p.ctx.Done():
	}
	return Contact{}, p.explain()
}

func (l *Listener) accept(v *visit, p *path, socket *quic.Transport, listener *quic.Listener, arrivals chan<- arrival) {
	for {
		connection, err := listener.Accept(p.ctx)
		if err != nil {
			return
		}
		from := addressOf(connection.RemoteAddr())
		if !p.permits(from.Addr()) || !l.admit(v, from.Addr()) || !p.hold() {
			_ = connection.CloseWithError(pathDone, "")
			continue
		}
		select {
		case arrivals <- arrival{socket, from}:
		default:
		}
		go p.accompany(connection)
		l.running.Go(func() { l.handOver(connection) })
	}
}

// admit keeps one machine from holding every path. It goes by the address that the handshake has proved.
func (l *Listener) admit(v *visit, from netip.Addr) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !v.from.IsValid() && l.visitsFrom(machineOf(from)) < maxPathsPerAddress {
		v.from = machineOf(from)
	}
	return v.from.IsValid()
}

// firstRequestTime outlasts the time for which a caller keeps a connection that it did not need after all.
const firstRequestTime = 30 * time.Second

func (l *Listener) handOver(connection *quic.Conn) {
	ctx, cancel := context.WithTimeout(l.ctx, firstRequestTime)
	defer cancel()
	if stream, err := connection.AcceptStream(ctx); err == nil {
		select {
		case l.accepted <- &conn{Stream: stream, quic: connection, serving: true}:
			return
		case <-ctx.Done():
		}
	}
	_ = connection.CloseWithError(connectionDone, "")
}
