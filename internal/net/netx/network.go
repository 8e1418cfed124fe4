// Package netx is colz's one way onto the network. It keeps strangers' URLs
// away from private addresses, honours proxies, gives everything a deadline,
// and counts and limits traffic.
package netx

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"sync/atomic"
	"time"
)

const (
	dialTimeout         = 10 * time.Second
	handshakeTimeout    = 20 * time.Second
	defaultStallTimeout = 30 * time.Second
	idleTimeout         = 90 * time.Second
	maxIdlePerHost      = 16
	maxIdle             = 128
	maxHeaderBytes      = 256 << 10
)

// Options configure a Network. The zero value works.
type Options struct {
	UserAgent string
	// StallTimeout is how long a request may go without progress while it
	// sends, awaits an answer or receives. The default is 30 seconds.
	StallTimeout time.Duration
}

// Network owns the connection pools and bandwidth limits of a process. It is
// safe for concurrent use.
type Network struct {
	userAgent    string
	stallTimeout time.Duration
	up, down     meter
	proxy        func(*url.URL) (*url.URL, error)
	lookup       func(ctx context.Context, network, host string) ([]netip.Addr, error)
	serverSkew   atomic.Pointer[time.Duration]
	// Two pools, so that no untrusted request inherits a trusted connection.
	open, guarded *http.Transport
	// direct is nil until UseDirect.
	direct *http.Transport
}

// New returns a Network that uses the proxy settings now in the environment.
func New(options Options) *Network {
	n := &Network{
		userAgent:    cmp.Or(options.UserAgent, "colz"),
		stallTimeout: cmp.Or(options.StallTimeout, defaultStallTimeout),
		proxy:        proxyFromEnvironment(),
		lookup:       net.DefaultResolver.LookupNetIP,
	}
	n.open = n.newPool((&net.Dialer{Timeout: dialTimeout}).DialContext)
	n.open.Proxy = func(r *http.Request) (*url.URL, error) { return n.proxy(r.URL) }
	n.guarded = n.newPool((&net.Dialer{Timeout: dialTimeout, Control: refusePrivate}).DialContext)
	return n
}

func (n *Network) newPool(dial func(ctx context.Context, network, address string) (net.Conn, error)) *http.Transport {
	return &http.Transport{
		DialContext: func(ctx context.Context, network, address string) (net.Conn, error) {
			conn, err := dial(ctx, network, address)
			if err != nil {
				return nil, err
			}
			return n.meterConn(conn), nil
		},
		ForceAttemptHTTP2:      true,
		HTTP2:                  &http.HTTP2Config{SendPingTimeout: defaultStallTimeout},
		TLSHandshakeTimeout:    handshakeTimeout,
		IdleConnTimeout:        idleTimeout,
		MaxIdleConns:           maxIdle,
		MaxIdleConnsPerHost:    maxIdlePerHost,
		MaxResponseHeaderBytes: maxHeaderBytes,
	}
}

// SetLimits caps the bytes a second of all connections together, open ones
// included. Zero means no limit.
func (n *Network) SetLimits(upload, download int64) {
	n.up.setLimit(upload)
	n.down.setLimit(download)
}

// Traffic returns the bytes that have crossed all connections.
func (n *Network) Traffic() (sent, received int64) {
	return n.up.total.Load(), n.down.total.Load()
}

// Close drops the idle connections.
func (n *Network) Close() {
	n.open.CloseIdleConnections()
	n.guarded.CloseIdleConnections()
	if n.direct != nil {
		n.direct.CloseIdleConnections()
	}
}

// Client returns a client that shares the Network's pools. Only URLs that
// trusted accepts, asked anew for each redirect, may lead to a private address;
// others fail with ErrPrivateAddress. A nil trusted accepts none. A request
// that stops making progress fails with ErrStalled.
func (n *Network) Client(trusted func(*url.URL) bool) *http.Client {
	return &http.Client{Transport: &transport{network: n, trusted: trusted}}
}

type transport struct {
	network *Network
	trusted func(*url.URL) bool
}

func (t *transport) RoundTrip(request *http.Request) (*http.Response, error) {
	outgoing := request.Clone(request.Context())
	pool, err := t.route(outgoing)
	if err != nil {
		if request.Body != nil {
			_ = request.Body.Close()
		}
		return nil, err
	}
	if outgoing.Header.Get("User-Agent") == "" {
		outgoing.Header.Set("User-Agent", t.network.userAgent)
	}
	response, err := watchedRoundTrip(pool, outgoing, t.network.stallTimeout)
	if err == nil {
		response.Request = request
		t.network.noteDate(response)
	}
	return response, err
}

// route picks the pool for a request, which it may change.
func (t *transport) route(request *http.Request) (*http.Transport, error) {
	target := request.URL
	if target.Scheme != "http" && target.Scheme != "https" {
		return nil, fmt.Errorf("scheme %q is not supported: use http or https", target.Scheme)
	}
	if strings.HasSuffix(target.Hostname(), DirectSuffix) {
		return t.network.directPool(target)
	}
	if t.trusted != nil && t.trusted(target) {
		return t.network.open, nil
	}
	proxy, err := t.network.proxy(target)
	if err != nil {
		return nil, err
	}
	if proxy == nil {
		return t.network.guarded, nil
	}
	// The proxy is the user's own choice, so it may be private itself.
	return t.network.open, t.network.vetForProxy(request, proxy)
}
