package review

import (
	"cmp"
	"maps"
	"net/http"
	"sync"
	"time"
)

// Each sending has a new key, so the inbox's quota for one key would limit nobody.
const (
	formWindow       = 24 * time.Hour
	formTriesPerDay  = 20
	maxFormClients   = 10_000
	formsOfOneClient = 2 // at once, since a browser may not have noticed that one has broken off
)

// formClients limits each network address. The zero value is ready.
type formClients struct {
	mu      sync.Mutex
	known   map[string]*formClient
	sending int
}

type formClient struct {
	since          time.Time
	tries, sending int
	bytes          int64
}

// enter counts a sending of size bytes against a client's limit, which may be 0 for none.
// Bytes that were not taken are given back.
func (all *formClients) enter(name string, size, limit int64, now time.Time) (leave func(taken bool), err error) {
	all.mu.Lock()
	defer all.mu.Unlock()
	maps.DeleteFunc(all.known, func(_ string, c *formClient) bool { return c.sending == 0 && now.Sub(c.since).Abs() > formWindow })
	c := cmp.Or(all.known[name], &formClient{since: now})
	switch {
	case c.tries >= formTriesPerDay || over(c.bytes+size, limit):
		return nil, FormRefusal{http.StatusTooManyRequests, "your network has sent as much as it may in a day; try again tomorrow"}
	case c.sending >= formsOfOneClient || all.sending >= maxUploads || (c.tries == 0 && len(all.known) >= maxFormClients):
		return nil, FormRefusal{http.StatusTooManyRequests, "the inbox is busy with other uploads; try again later"}
	case all.known == nil:
		all.known = map[string]*formClient{}
	}
	all.known[name], c.tries, c.bytes, c.sending, all.sending = c, c.tries+1, c.bytes+size, c.sending+1, all.sending+1
	return func(taken bool) {
		all.mu.Lock()
		defer all.mu.Unlock()
		if c.sending, all.sending = c.sending-1, all.sending-1; !taken {
			c.bytes -= size
		}
	}, nil
}
