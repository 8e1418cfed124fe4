package home

import (
	"net/http"
	"net/url"
	"slices"

	"github.com/colz-sync/colz/internal/netx"
)

// The settings for submissions. They are the home's, because a collection's own
// files may come from anyone.
var (
	ModerationCommand = define("moderation-command", "", "shell command that answers pass, flag or reject to each submission", nil)
	ModerationTime    = define("moderation-time", "1m", "how long the moderation command may take", valid(ParseDuration))
	PendingSize       = define("pending-size", "2GB", "most disk space for submissions that wait for review", valid(netx.ParseSize))
	InboxSize         = define("inbox-size", "4GB", "most disk space for the agent's inbox", valid(netx.ParseSize))
	InboxSenderSize   = define("inbox-sender-size", "1GB", "most of the inbox that one key may fill", valid(netx.ParseSize))
	InboxFileSize     = define("inbox-file-size", "500MB", "largest file that the inbox takes", valid(netx.ParseSize))
	InboxRate         = define("inbox-rate", "10000", "most uploads in an hour for one collection; 0 closes the inbox", valid(ParseCount))
	InboxTime         = define("inbox-time", "14d", "how long the inbox keeps an upload", valid(ParseDuration))
)

// StrangerClient is for URLs that anyone may have written. Of private addresses
// it reaches only the given origins and the trusted hosts, on the very port that
// was named, or on any if a trusted host was named without one.
func (h *Home) StrangerClient(trustedHosts []string, origins ...string) *http.Client {
	origins = slices.Clone(origins)
	var wholeHosts []string
	for _, host := range trustedHosts {
		if parsed, err := url.Parse(asURL(host)); err == nil && parsed.Port() == "" && asURL(host) != host {
			wholeHosts = append(wholeHosts, asURL(host))
		} else {
			origins = append(origins, asURL(host))
		}
	}
	byHost, byOrigin := netx.TrustHosts(wholeHosts...), netx.TrustOrigins(origins...)
	return h.Network.Client(func(target *url.URL) bool { return byHost(target) || byOrigin(target) })
}
