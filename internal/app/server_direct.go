package app

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/internal/engine/review"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/release"
	"github.com/colz-sync/colz/internal/net/direct"
	"github.com/colz-sync/colz/nostrx"
)

// A directServer gives direct connections the blobs and inboxes of the collections that
// are served directly, and nothing else of the agent. It starts when the first folder asks for it.
type directServer struct {
	home         *home.Home
	blobs, inbox http.Handler

	service  atomic.Pointer[direct.Service]
	listener *direct.Listener
	web      *http.Server
	running  sync.WaitGroup
}

// update is a task that never has a job: the listener works by itself.
func (d *directServer) update(ctx context.Context, all []home.Folder) (_ []job, err error) {
	service := direct.Service{Relays: map[string][]string{}}
	for _, folder := range all {
		if !folder.ServesDirectly() || folder.Withdrawal != nil {
			continue
		}
		relays, err := d.home.DirectRelays(ctx, &folder)
		if err != nil {
			return nil, err
		}
		if service.Relays[folder.Address.Coordinate()] = relays; folder.Kind == home.Published {
			d.home.TrustRelays(relays...)
		}
	}
	if d.listener == nil && len(service.Relays) == 0 {
		return nil, nil
	}
	if service.Servers, err = d.home.DirectServers(ctx); err != nil {
		return nil, err
	}
	if d.service.Store(&service); d.listener == nil {
		if err := d.start(ctx); err != nil {
			return nil, err
		}
	}
	d.listener.Serve(service)
	return nil, nil
}

func (d *directServer) start(ctx context.Context) error {
	key, err := d.home.DirectKey(ctx)
	if err != nil {
		return err
	}
	d.listener = d.home.Direct.Listen(key)
	d.web = &http.Server{
		Handler: d, ReadHeaderTimeout: 20 * time.Second, IdleTimeout: 30 * time.Second, MaxHeaderBytes: 64 << 10,
		ErrorLog: slog.NewLogLogger(d.home.Log.Handler(), slog.LevelDebug),
	}
	d.running.Go(func() { _ = d.web.Serve(d.home.Network.Listener(d.listener)) }) // it ends only by close
	return nil
}

// close is called once the loop has ended.
func (d *directServer) close() {
	if d.listener != nil {
		_ = errors.Join(d.listener.Close(), d.web.Close())
		d.running.Wait()
	}
}

func (d *directServer) serves(coordinate string) bool {
	_, served := d.service.Load().Relays[coordinate]
	return served
}

func (d *directServer) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if rest, isInbox := strings.CutPrefix(r.URL.Path, review.InboxRoute); isInbox {
		name, _, _ := strings.Cut(rest, "/")
		if address, err := nostrx.ParseAddress(name); err == nil && d.serves(address.Coordinate()) {
			d.inbox.ServeHTTP(w, r)
			return
		}
	}
	if name := strings.TrimPrefix(r.URL.Path, "/"); store.ValidBlobName(name) && (r.Method == http.MethodGet || r.Method == http.MethodHead) {
		coordinates, err := release.NeededBy(r.Context(), d.home.DB, name)
		if err != nil {
			http.Error(w, "the database cannot be read", http.StatusServiceUnavailable)
			return
		}
		if slices.ContainsFunc(coordinates, d.serves) {
			d.blobs.ServeHTTP(w, r)
			return
		}
	}
	http.NotFound(w, r)
}
