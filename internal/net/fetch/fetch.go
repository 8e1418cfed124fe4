// Package fetch reads blobs and files from hosts that may be slow, broken or lying.
package fetch

import (
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/internal/net/netx"
)

// Options configure a Fetcher.
type Options struct {
	Client *http.Client
	// Hosts are base URLs, best first. A blob is at HOST/SHA256.
	Hosts []string
	// Locate, if set, gives a blob's URL on a host instead. An empty answer
	// means that the host does not have it.
	Locate func(host, blob string) string
	// Gateway is the HTTP gateway for ipfs:// URLs, which fail without one.
	Gateway string
	// Patience, if set, waits for a host whose failure may pass, once no other is left to ask.
	Patience *netx.Patience
}

// Fetcher reads from a set of hosts and remembers which are bad or slow. It is
// safe for concurrent use.
type Fetcher struct {
	options  Options
	patience time.Duration

	mu    sync.Mutex // guards hosts and every host in it
	hosts map[string]*host
}

// New returns a Fetcher. It contacts nobody yet.
func New(options Options) *Fetcher {
	return &Fetcher{options: options, patience: shortPatience, hosts: map[string]*host{}}
}

// A source is one place to ask for one blob or file.
type source struct {
	host *host
	url  string
	// detour is 1 if another host is meant to have the blob.
	detour int
	hasty  bool
	// content says that pieces are wanted, which unlike a step cannot be done without.
	content bool
	// These say what the label gzip has turned out to mean.
	mislabels, compressesRanges bool
	// verdict is why this source is not asked (again).
	verdict error
	// spent is how much of retryBudget has gone since the last progress.
	spent int
}

// An approach says how to ask for a blob. The zero value asks any host, patiently.
type approach struct {
	// holder is the place, from 1, of the host that should have the blob.
	holder int
	// hasty passes over slow hosts, because the bytes can be had another way.
	hasty bool
}

func (f *Fetcher) blobSources(blob string, how approach) []source {
	var sources []source
	for i, base := range f.options.Hosts {
		if slices.Contains(f.options.Hosts[:i], base) {
			continue
		}
		location := strings.TrimRight(base, "/") + "/" + blob
		if f.options.Locate != nil {
			location = f.options.Locate(base, blob)
		}
		s := f.newSource(base, location)
		s.hasty = how.hasty
		if how.holder != 0 && how.holder != i+1 {
			s.detour = 1
		}
		sources = append(sources, s)
	}
	return sources
}

func (f *Fetcher) newSource(name, location string) source {
	s := source{host: f.host(name), url: location}
	if path, ok := strings.CutPrefix(location, "ipfs://"); ok {
		if f.options.Gateway == "" {
			s.verdict = fmt.Errorf("%w: skipped, because no IPFS gateway is set", store.ErrUnreachable)
			return s
		}
		s.url, s.verdict = throughGateway(f.options.Gateway, path)
		return s
	}
	if location == "" {
		s.verdict = store.ErrMissing
	} else if u, err := url.Parse(location); err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
		s.verdict = fmt.Errorf("%w: not an http or https URL", store.ErrUnreachable)
	}
	return s
}

// The gateway is often trusted and local, so a hint must not climb out of /ipfs/.
func throughGateway(gateway, path string) (string, error) {
	plain, err := url.PathUnescape(path)
	if err != nil || slices.Contains(strings.Split(plain, "/"), "..") || strings.Contains(plain, `\`) {
		return "", fmt.Errorf("%w: not a valid ipfs URL", store.ErrUnreachable)
	}
	base := strings.TrimSuffix(strings.TrimRight(gateway, "/"), "/ipfs")
	return base + (&url.URL{Path: "/ipfs/" + plain}).EscapedPath(), nil
}

// exhausted is the error once every source has a verdict.
func exhausted(sources []source) error {
	if len(sources) == 0 {
		return fmt.Errorf("%w: no host is known", store.ErrUnreachable)
	}
	var all error
	for _, s := range sources {
		one := fmt.Errorf("%q: %w", s.host.name, s.verdict)
		if netx.DirectCause(s.verdict) != nil {
			if one = s.verdict; all != nil && strings.Contains(all.Error(), one.Error()) {
				continue // mirrors often fail alike
			}
		}
		if all != nil {
			one = fmt.Errorf("%w; %w", all, one)
		}
		all = one
	}
	return all
}
