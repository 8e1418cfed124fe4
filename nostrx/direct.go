package nostrx

import (
	"slices"
	"strings"
)

// Direct names an agent that has no public address, and is called through the collection's relays.
type Direct struct {
	// Key is the agent's own, in hex.
	Key string `json:"key"`
	// STUN lists stun: URLs, at which a caller can learn its own public address.
	STUN []string `json:"stun,omitempty"`
}

const (
	maxSTUNServers = 4
	maxSTUNLength  = 270
)

// Usable returns a copy with at most four stun: URLs and no others, or nil if d is nil or has no valid key.
func (d *Direct) Usable() *Direct {
	if d == nil || !isHex(d.Key, hashLength) {
		return nil
	}
	servers := slices.DeleteFunc(slices.Clone(d.STUN), func(url string) bool {
		return !strings.HasPrefix(url, "stun:") || strings.Contains(url, "@") || len(url) > maxSTUNLength
	})
	return &Direct{Key: d.Key, STUN: servers[:min(len(servers), maxSTUNServers)]}
}
