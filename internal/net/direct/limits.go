package direct

import (
	"maps"
	"net/netip"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

// What strangers can have of an agent.
const (
	offersPerSecond    = 5
	offerBurst         = 40
	maxAttempts        = 48 // that have no connection yet
	maxPaths           = 256
	maxPathsPerAddress = 16
	// A path takes more connections than a subscriber opens, since some may be closing.
	maxConnections = 24
	maxAnswers     = 16 // to the repeats of one offer
)

// What the other side can have this one send to addresses of its choice.
const (
	maxCandidates   = 3 // of each kind
	maxServers      = 4
	maxRelays       = 5
	checksPerSecond = 10 // to one address, of about 120 bytes each
	checkBurst      = 150
)

const (
	// answerTime is how long a peer has to answer an offer, and pathTime how long ICE has then.
	answerTime = 6 * time.Second
	pathTime   = 5 * time.Second
	resendTime = time.Second
	// restTime is how long a failure stands for further attempts.
	restTime = 5 * time.Second
	// silenceTime ends a path, as when an address has changed.
	silenceTime = 10 * time.Second
)

const maxLimiterKeys = 4096

// A Limiter allows each key a rate, in bounded memory.
type Limiter[Key comparable] struct {
	perSecond rate.Limit
	burst     int

	mu   sync.Mutex
	keys map[Key]*rate.Limiter
}

// NewLimiter allows each key perSecond, after a burst.
func NewLimiter[Key comparable](perSecond rate.Limit, burst int) *Limiter[Key] {
	return &Limiter[Key]{perSecond: perSecond, burst: burst, keys: map[Key]*rate.Limiter{}}
}

// Allow spends one of a key's allowance. Only keys that have all of theirs are forgotten, so new keys reset no limit.
func (l *Limiter[Key]) Allow(key Key) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.keys[key] == nil {
		if len(l.keys) >= maxLimiterKeys {
			maps.DeleteFunc(l.keys, func(_ Key, known *rate.Limiter) bool { return known.Tokens() >= float64(l.burst) })
		}
		if len(l.keys) >= maxLimiterKeys {
			return false
		}
		l.keys[key] = rate.NewLimiter(l.perSecond, l.burst)
	}
	return l.keys[key].Allow()
}

// machineOf takes an IPv6 /64 for one machine, since that is what one is given.
func machineOf(address netip.Addr) netip.Addr {
	if address.Is6() {
		return netip.PrefixFrom(address, 64).Masked().Addr()
	}
	return address
}

func atMost[T any](limit int, list []T) []T { return list[:min(len(list), limit)] }
