package netx

import (
	"context"
	"errors"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"
)

// DirectSuffix ends the names of hosts that are reached by a direct connection. No name server knows it (RFC 6761).
const DirectSuffix = ".colz.invalid"

const (
	maxDirectConns = 16
	// An idle connection holds one of the other side's few paths.
	directIdleTimeout = 20 * time.Second
)

// IsDirect reports whether a URL names a direct host.
func IsDirect(text string) bool {
	u, err := url.Parse(text)
	return err == nil && strings.HasSuffix(u.Hostname(), DirectSuffix)
}

// ErrOffline means that a direct host was called again and again for some seconds, and did not answer.
var ErrOffline = errors.New("is offline, or runs no agent")

// DirectCause is why a direct host could not be dialled, or nil if err is no such failure.
// It speaks of the curator or mirror, and so says more than the host's made-up name.
func DirectCause(err error) error {
	if operation, is := errors.AsType[*net.OpError](err); is && operation.Op == "dial" && operation.Net == "direct" {
		return operation.Err
	}
	return nil
}

// UseDirect says how direct hosts are dialled. It is called before any request.
func (n *Network) UseDirect(dial func(ctx context.Context, host string) (net.Conn, error)) {
	n.direct = n.newPool(func(ctx context.Context, _, address string) (net.Conn, error) {
		host, _, _ := net.SplitHostPort(address)
		return dial(ctx, host)
	})
	n.direct.MaxConnsPerHost, n.direct.IdleConnTimeout = maxDirectConns, directIdleTimeout
}

// directPool refuses to go round a proxy, which its user may count on to hide their address.
func (n *Network) directPool(target *url.URL) (*http.Transport, error) {
	if n.direct == nil {
		return nil, errors.New("direct hosts cannot be reached from here")
	}
	if proxy, err := n.proxy(target); proxy != nil || err != nil {
		return nil, errors.New("a direct connection would go round your proxy, and show your address; to allow that, add " + DirectSuffix + " to NO_PROXY")
	}
	return n.direct, nil
}
