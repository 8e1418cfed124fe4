package netx

import (
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"syscall"
)

// ErrPrivateAddress means that an untrusted URL led into this machine or its network.
var ErrPrivateAddress = errors.New("private address refused; to allow it, name that host yourself with --host or --relay, or in the address that you subscribe to")

var (
	reservedV4 = []netip.Prefix{
		netip.MustParsePrefix("0.0.0.0/8"),
		netip.MustParsePrefix("100.64.0.0/10"), // carrier-grade NAT
		netip.MustParsePrefix("192.0.0.0/24"),  // protocol assignments
		netip.MustParsePrefix("198.18.0.0/15"), // benchmarking
		netip.MustParsePrefix("240.0.0.0/4"),
	}
	globalV6  = netip.MustParsePrefix("2000::/3")
	nat64     = netip.MustParsePrefix("64:ff9b::/96")
	sixToFour = netip.MustParsePrefix("2002::/16")
	teredo    = netip.MustParsePrefix("2001::/32")
)

// IsPublic reports whether an address lies outside this machine and any private network.
func IsPublic(address netip.Addr) bool {
	address = address.WithZone("").Unmap()
	raw := address.As16()
	switch {
	case address.Is4():
		return address.IsGlobalUnicast() && !address.IsPrivate() &&
			!slices.ContainsFunc(reservedV4, func(p netip.Prefix) bool { return p.Contains(address) })
	case nat64.Contains(address):
		return IsPublic(netip.AddrFrom4([4]byte(raw[12:])))
	case sixToFour.Contains(address):
		return IsPublic(netip.AddrFrom4([4]byte(raw[2:6])))
	}
	return globalV6.Contains(address) && !teredo.Contains(address)
}

func checkPublic(address netip.Addr) error {
	if !IsPublic(address) {
		return fmt.Errorf("%s: %w", address.Unmap(), ErrPrivateAddress)
	}
	return nil
}

// refusePrivate runs between DNS and connect, so no second answer can slip past it.
func refusePrivate(_, address string, _ syscall.RawConn) error {
	target, err := netip.ParseAddrPort(address)
	if err != nil {
		return err
	}
	return checkPublic(target.Addr())
}

// TrustHosts accepts URLs with the host name of one of urls, on any port.
// localhost and the loopback addresses count as one host.
func TrustHosts(urls ...string) func(*url.URL) bool {
	return trustBy(urls, func(u *url.URL) string { return canonicalHost(u.Hostname()) })
}

// TrustOrigins is TrustHosts for the same port only.
func TrustOrigins(urls ...string) func(*url.URL) bool {
	return trustBy(urls, func(u *url.URL) string { return canonicalHost(u.Hostname()) + " " + port(u) })
}

func trustBy(urls []string, key func(*url.URL) string) func(*url.URL) bool {
	trusted := map[string]bool{}
	for _, text := range urls {
		if u, err := url.Parse(text); err == nil && u.Hostname() != "" {
			trusted[key(u)] = true
		}
	}
	return func(u *url.URL) bool { return trusted[key(u)] }
}

// IsLocal reports whether only this machine can reach a URL.
func IsLocal(text string) bool {
	u, err := url.Parse(text)
	if err != nil {
		return false
	}
	host := canonicalHost(u.Hostname())
	return host == "localhost" || strings.HasSuffix(host, ".localhost") || host == "0.0.0.0" || host == "::"
}

func canonicalHost(host string) string {
	address, err := netip.ParseAddr(host)
	switch {
	case err != nil:
		return strings.TrimSuffix(strings.ToLower(host), ".")
	case address.IsLoopback():
		return "localhost"
	}
	return address.Unmap().String()
}

func port(u *url.URL) string {
	switch {
	case u.Port() != "":
		return u.Port()
	case u.Scheme == "wss" || strings.HasSuffix(u.Scheme, "https"):
		return "443"
	}
	return "80"
}
