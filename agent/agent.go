// Package agent embeds colz in a Go program.
//
// [Open] returns a client that publishes, subscribes, submits and reviews, as the
// commands do. [Start] runs the daemon: on one port a Nostr relay, a Blossom server
// and the collections' pages and feeds, and behind them the loop that publishes
// watched folders and syncs followed ones. Both may work on one home at once.
package agent

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net/http"
	"time"

	"github.com/colz-sync/colz/internal/app"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/ui/web"
)

// Options configures an agent. What is left empty comes from the home's settings.
type Options struct {
	// Home is the folder that holds the key, database and store. It defaults to
	// $COLZ_HOME, else to the platform's data folder.
	Home string
	// Listen is a HOST:PORT. Port 0 picks a free one.
	Listen string
	// PublicURL is where others reach the agent, if that is not Listen.
	PublicURL string
	// Allow lists further keys, as npub or hex, that may store events and blobs here.
	Allow []string
	// Log gets what the agent does, and what goes wrong.
	Log *slog.Logger
	// Passphrase is asked for a protected key.
	Passphrase func() (string, error)
}

// ErrRunning means that the home already has an agent.
var ErrRunning = home.ErrAgentRuns

// An Agent is a running daemon.
type Agent struct {
	server  *app.Server
	stop    context.CancelFunc
	done    chan struct{}
	failure error
}

// shutdownGrace is how long downloads in progress get to finish.
const shutdownGrace = 3 * time.Second

// Start returns once the agent is listening. It runs until ctx ends or Close is called.
// It fails with ErrRunning, or if the home cannot be opened or the address taken.
func Start(ctx context.Context, options Options) (*Agent, error) {
	service, err := openApp(ctx, ClientOptions{Home: options.Home, Log: options.Log, Passphrase: options.Passphrase}, 0)
	if err != nil {
		return nil, err
	}
	ctx, stop := context.WithCancel(ctx)
	a, log := &Agent{stop: stop, done: make(chan struct{})}, cmp.Or(options.Log, slog.New(slog.DiscardHandler))
	pages := a.pages(ctx, service, log)
	a.server, err = service.Serve(ctx, app.ServeRequest{Listen: options.Listen, PublicURL: options.PublicURL, Allow: options.Allow, Archives: pages.ServeArchive})
	if err != nil {
		stop()
		return nil, errors.Join(err, service.Close())
	}
	pages.Forms = a.server.Forms
	go func() {
		defer close(a.done)
		defer a.server.Close()
		a.failure = errors.Join(a.run(ctx, a.routes(pages), log), service.Close())
	}()
	return a, nil
}

func openApp(ctx context.Context, options ClientOptions, patience time.Duration) (*app.App, error) {
	return app.Open(ctx, app.Options{Options: home.Options{Dir: options.Home, Log: options.Log, Passphrase: options.Passphrase, Patience: patience}, RenderSite: web.RenderSite})
}

func (a *Agent) run(ctx context.Context, handler http.Handler, log *slog.Logger) error {
	server := &http.Server{
		Handler:           handler,
		ReadHeaderTimeout: 20 * time.Second,
		IdleTimeout:       2 * time.Minute,
		MaxHeaderBytes:    64 << 10,
		ErrorLog:          slog.NewLogLogger(log.Handler(), slog.LevelDebug),
	}
	ended := make(chan error, 1)
	go func() {
		ended <- server.Serve(a.server.Listener)
		a.stop()
	}()
	a.server.Run(ctx, func() {
		grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), shutdownGrace)
		defer cancel()
		if server.Shutdown(grace) != nil {
			_ = server.Close()
		}
	})
	if err := <-ended; !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

// URL is the agent's public web address.
func (a *Agent) URL() string { return a.server.URL }

// Addr is the HOST:PORT that the agent listens on.
func (a *Agent) Addr() string { return a.server.Listener.Addr().String() }

// Wait returns once the agent has stopped, with nil if it was asked to.
func (a *Agent) Wait() error {
	<-a.done
	return a.failure
}

// Close stops the agent and waits for it. Work in progress resumes at the next start.
// Its error is that of Wait.
func (a *Agent) Close() error {
	a.stop()
	return a.Wait()
}
