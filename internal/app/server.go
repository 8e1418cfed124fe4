package app

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"slices"
	"sync"

	"github.com/nbd-wtf/go-nostr"

	"github.com/colz-sync/colz/internal/base/proc"
	"github.com/colz-sync/colz/internal/engine/review"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/release"
	"github.com/colz-sync/colz/internal/net/hosts"
	"github.com/colz-sync/colz/internal/net/netx"
	"github.com/colz-sync/colz/internal/net/relay"
	"github.com/colz-sync/colz/nostrx"
)

// ServeRequest says where an agent listens. What is left empty comes from the home's settings.
type ServeRequest struct {
	Listen, PublicURL string
	// Allow lists further keys, as npub or hex, that may store events and blobs here.
	Allow []string
	// Archives answers a request for a hash that is no blob of the store, and reports whether it did.
	Archives func(w http.ResponseWriter, r *http.Request, sha string) bool
}

// A Server is the home's one agent: its services, and the loop behind them. The caller routes requests to them.
type Server struct {
	Listener net.Listener
	// URL is the agent's public web address. PublicURL is the same if the user gave it, and else empty.
	URL, PublicURL string
	Relay          *relay.Server
	Blobs          *hosts.Server
	Inbox          http.Handler
	Forms          *review.Forms

	policy *policy
	loop   *loop
	// release lets another agent have the home.
	release func()
}

// Serve makes the caller the home's agent, or fails with home.ErrAgentRuns. The caller runs and closes the server.
func (a *App) Serve(ctx context.Context, request ServeRequest) (*Server, error) {
	release, err := a.home.ClaimAgent(ctx)
	if err != nil {
		return nil, fmt.Errorf("%w (%s); use that one, stop it, or give this one its own --home", err, a.home.Dir)
	}
	s := &Server{policy: &policy{App: a}, loop: a.newLoop(theAgent), release: release}
	if err := s.open(ctx, request); err != nil {
		s.Close()
		return nil, err
	}
	a.home.Log.Info("agent started", "listen", s.Listener.Addr().String(), "url", s.URL, "home", a.home.Dir)
	if netx.IsLocal(s.URL) && s.servesOthers(ctx) {
		a.home.Log.Warn("only this machine can reach the agent; for others, share with --direct, or use --listen :7447 on a local network, or --public-url behind a proxy or on a server", "url", s.URL)
	}
	return s, nil
}

// servesOthers is false for an agent that only follows.
func (s *Server) servesOthers(ctx context.Context) bool {
	all, _ := home.AllFolders(ctx, s.loop.home.DB) // only a warning depends on it
	return len(*s.policy.allowed.Load()) > 1 || slices.ContainsFunc(all, func(folder home.Folder) bool {
		return !folder.Options.Direct && (folder.Options.Mirror || usesAgent(&folder))
	})
}

func (s *Server) open(ctx context.Context, request ServeRequest) (err error) {
	a, h := s.loop.App, s.loop.home
	s.policy.gate, s.policy.signals = a.review.NewGate(s.policy.mayStore), a.catalog.NewSignalGate()
	for _, text := range request.Allow {
		key, err := nostrx.ParsePublicKey(text)
		if err != nil {
			return fmt.Errorf("--allow: %w", err)
		}
		s.policy.given = append(s.policy.given, key)
	}
	if err := h.EnsureKeyQuietly(ctx); err != nil {
		return err
	}
	if err := s.policy.reload(ctx); err != nil {
		return err
	}
	if err := s.listen(ctx, request); err != nil {
		return err
	}
	url := func() string { return s.URL }
	s.Inbox = a.review.InboxHandler(s.URL, s.policy.gate.Rules)
	s.Forms = s.policy.gate.NewForms(s.URL)
	s.Blobs = hosts.NewServer(hosts.ServerOptions{
		Blobs: h.Blobs, DB: h.DB, Log: h.Log, PublicURL: url, MayStore: s.policy.mayStore, Client: h.Client(), Fallback: request.Archives,
		Withheld: h.Withheld,
		Needed: func(ctx context.Context, name string) bool {
			needed, err := release.Needed(ctx, h.DB, name)
			return needed || err != nil
		},
	})
	s.loop.direct.blobs, s.loop.direct.inbox = s.Blobs, s.Inbox
	s.Relay, err = relay.NewServer(ctx, relay.ServerOptions{
		Store: h.Events, Log: h.Log, Version: proc.Version(), PublicURL: url, Admit: s.policy.admit,
		Stored: func(event *nostr.Event) {
			s.loop.hearOwnRelay(ctx, event)
			a.recordHosted(ctx, event)
		},
	})
	return err
}

func (s *Server) listen(ctx context.Context, request ServeRequest) error {
	h := s.loop.home
	address, addressErr := h.Get(ctx, home.Listen)
	public, err := h.Get(ctx, home.PublicURL)
	if err = errors.Join(err, addressErr); err != nil {
		return err
	}
	if public = cmp.Or(request.PublicURL, public); public != "" {
		if s.PublicURL, err = home.ParseBaseURL(public); err != nil {
			return fmt.Errorf("--public-url: %w", err)
		}
	}
	address = cmp.Or(request.Listen, address)
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if err != nil {
		return fmt.Errorf("cannot listen on %s; choose another address with --listen: %w", address, err)
	}
	s.Listener, s.URL = h.Network.Listener(listener), cmp.Or(s.PublicURL, home.URLOfListener(listener.Addr().String()))
	return errors.Join(rememberFirstURLs(ctx, h), h.SetAgentURL(ctx, s.URL))
}

// recordHosted remembers an announcement, because the relay keeps only the
// newest and the archives of older versions are served too.
func (a *App) recordHosted(ctx context.Context, event *nostr.Event) {
	if event.Kind != nostrx.KindAnnouncement {
		return
	}
	signed, err := release.FromEvent(event)
	if err != nil {
		return
	}
	if err := release.Learn(ctx, a.home.DB, signed); err != nil {
		a.home.Log.Warn("cannot record a hosted release", "error", err)
	}
}

// Run does the background tasks until ctx ends. It then calls drain, which ends the requests in progress.
func (s *Server) Run(ctx context.Context, drain func()) {
	h := s.loop.home
	var running sync.WaitGroup
	// The library outlasts the requests, so that the last downloads are counted.
	serving, served := context.WithCancel(context.WithoutCancel(ctx))
	running.Go(func() { s.loop.library.Run(serving) })
	running.Go(func() {
		s.loop.run(ctx, func(ctx context.Context) error { return errors.Join(s.Relay.Poll(ctx), s.policy.reload(ctx)) })
		s.loop.direct.close()
	})
	<-ctx.Done()
	s.Relay.Close()
	drain()
	served()
	running.Wait()
	h.Log.Info("agent stopped")
}

// Close gives up the address and the home.
func (s *Server) Close() {
	if s.Listener != nil {
		_ = s.Listener.Close() // a web server may have done so
	}
	s.release()
}

// Check fails if the database cannot be read.
func (s *Server) Check(ctx context.Context) error {
	_, err := s.loop.home.AgentURL(ctx)
	return err
}

// Metrics are an agent's counts.
type Metrics struct {
	Published, Followed, Failing, RelaysConnected int64
	Sent, Received                                int64
	Relay                                         relay.ServerStats
}

// Metrics fails if the database cannot be read.
func (s *Server) Metrics(ctx context.Context) (Metrics, error) {
	h, m := s.loop.home, Metrics{Relay: s.Relay.Stats()}
	m.Sent, m.Received = h.Network.Traffic()
	for _, relay := range h.Relays.Status() {
		if relay.Connected {
			m.RelaysConnected++
		}
	}
	all, err := home.AllFolders(ctx, h.DB)
	for _, folder := range all {
		if folder.Kind == home.Published {
			m.Published++
		} else {
			m.Followed++
		}
		if folder.Error != "" {
			m.Failing++
		}
	}
	return m, err
}
