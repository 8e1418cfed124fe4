package netx

import (
	"cmp"
	"context"
	"fmt"
	"net/url"
	"os"
	"strings"

	"golang.org/x/net/http/httpproxy"
)

func proxyFromEnvironment() func(*url.URL) (*url.URL, error) {
	config := httpproxy.FromEnvironment()
	all := cmp.Or(os.Getenv("ALL_PROXY"), os.Getenv("all_proxy"))
	config.HTTPProxy = cmp.Or(config.HTTPProxy, all)
	config.HTTPSProxy = cmp.Or(config.HTTPSProxy, all)
	return config.ProxyFunc()
}

// checkProxied vets a name before a proxy, whose dial we cannot see, gets it.
// A name that does not resolve here may still be private there, so it is refused.
func (n *Network) checkProxied(ctx context.Context, host string) error {
	if strings.HasSuffix(canonicalHost(host), ".onion") {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, dialTimeout)
	defer cancel()
	addresses, err := n.lookup(ctx, "ip", host)
	if err != nil {
		return fmt.Errorf("cannot check that %q is public before using the proxy (name it with --host or --relay to trust it): %w", host, err)
	}
	for _, address := range addresses {
		if err := checkPublic(address); err != nil {
			return err
		}
	}
	return nil
}
