package direct

import (
	"errors"
	"net"
	"net/url"
	"slices"
	"strconv"
	"strings"
)

// PublicRelays and PublicSTUN serve a user who asks for direct connections and has none of their own.
var (
	PublicRelays = []string{"wss://relay.damus.io", "wss://nos.lol", "wss://relay.primal.net"}
	PublicSTUN   = []string{"stun:stun.cloudflare.com:3478", "stun:stun.l.google.com:19302"}
)

// A Server tells a machine its public address (STUN). One with a login also passes traffic on (TURN).
type Server struct {
	// Address is HOST:PORT.
	Address string
	login   *url.Userinfo
}

// The error leaves out what was typed, which may hold a password.
var errServer = errors.New("a server is stun:HOST[:PORT] or turn:USER:PASSWORD@HOST[:PORT], over UDP; write a comma, space, / or @ in a password as %2C, %20, %2F or %40")

// ParseServer reads a stun: or turn: URL.
func ParseServer(text string) (Server, error) {
	scheme, rest, _ := strings.Cut(text, ":")
	parsed, err := url.Parse("//" + strings.TrimSuffix(strings.TrimPrefix(rest, "//"), "?transport=udp"))
	if err != nil || len(text) > 1024 || parsed.Hostname() == "" || parsed.Path+parsed.RawQuery+parsed.Fragment != "" {
		return Server{}, errServer
	}
	_, hasPassword := parsed.User.Password()
	isSTUN, isTURN := strings.EqualFold(scheme, "stun") && parsed.User == nil, strings.EqualFold(scheme, "turn") && hasPassword
	port := uint64(3478)
	if parsed.Port() != "" {
		port, err = strconv.ParseUint(parsed.Port(), 10, 16)
	}
	if err != nil || port == 0 || !isSTUN && !isTURN {
		return Server{}, errServer
	}
	return Server{Address: net.JoinHostPort(strings.ToLower(parsed.Hostname()), strconv.FormatUint(port, 10)), login: parsed.User}, nil
}

// ParseServers leaves out what it cannot read.
func ParseServers(urls []string) (servers []Server) {
	for _, text := range urls {
		if server, err := ParseServer(text); err == nil {
			servers = append(servers, server)
		}
	}
	return servers
}

// IsTURN reports whether the server passes traffic on.
func (s Server) IsTURN() bool { return s.login != nil }

// String never holds the login.
func (s Server) String() string {
	if s.IsTURN() {
		return "turn:" + s.Address
	}
	return "stun:" + s.Address
}

// STUNURLs names the servers that others may ask. A TURN server answers STUN too, but is named only if there is no other.
func STUNURLs(servers []Server) (urls []string) {
	if slices.ContainsFunc(servers, func(s Server) bool { return !s.IsTURN() }) {
		servers = slices.DeleteFunc(slices.Clone(servers), Server.IsTURN)
	}
	for _, server := range atMost(maxServers, servers) {
		urls = append(urls, "stun:"+server.Address)
	}
	return urls
}
