package netx

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/colz-sync/colz/internal/base/work"
)

// UsualPatience outlasts a server's restart, and a tunnel that reconnects.
const UsualPatience = time.Minute

// These divide the patience.
const (
	// A host that others can stand in for gets only a moment.
	spareShare = 20
	// One that has never let us in is more likely off or mistyped.
	strangerShare = 4
	// Pauses stay short, so that the end of an outage is soon noticed.
	pauseShare = 12
)

// Patience waits out the passing failures of hosts. All requests to a host share one
// wait, so a host that is down costs a run that time once. A nil *Patience never waits.
type Patience struct {
	limit time.Duration
	log   *slog.Logger

	mu    sync.Mutex
	hosts map[string]*outage
}

// An outage is a host's run of failures. It has none while since is zero.
type outage struct {
	since, last time.Time
	answered    bool
	told        bool
}

// NewPatience waits up to limit for each outage, and says so in log. It is nil for a limit of zero.
func NewPatience(limit time.Duration, log *slog.Logger) *Patience {
	if limit <= 0 {
		return nil
	}
	return &Patience{limit: limit, log: log, hosts: map[string]*outage{}}
}

// A Failure is one that may pass.
type Failure struct {
	Host  string
	Cause error
	// RetryAfter is the pause that the host asked for, or 0.
	RetryAfter time.Duration
	// Spare says that the work can go on without this host.
	Spare bool
}

// Wait pauses after a failure, and reports whether to ask again.
func (p *Patience) Wait(ctx context.Context, f Failure) bool {
	if p == nil || ctx.Err() != nil {
		return false
	}
	pause, again := p.plan(f, time.Now())
	return again && work.Sleep(ctx, pause) == nil
}

func (p *Patience) plan(f Failure, now time.Time) (pause time.Duration, again bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	o := p.hosts[f.Host]
	if o == nil {
		o = new(outage)
		p.hosts[f.Host] = o
	}
	if now.Sub(o.last) > 10*p.limit {
		o.since, o.told = now, false
	}
	o.last = now
	limit, lasted := p.limit, now.Sub(o.since)
	if !o.answered && errors.Is(f.Cause, ErrOffline) {
		return 0, false // the call was the wait
	} else if f.Spare {
		limit /= spareShare
	} else if !o.answered && isDial(f.Cause) {
		limit /= strangerShare
	}
	pause = max(f.RetryAfter, min(max(lasted/2, p.limit/200), p.limit/pauseShare))
	if lasted+pause > limit {
		return 0, false
	}
	if !o.told && !f.Spare {
		o.told = true
		p.log.Info("waiting for a host, for up to "+(limit-lasted).Round(time.Second).String(), "host", f.Host, "cause", f.Cause)
	}
	return pause, true
}

// Answered ends a host's outage.
func (p *Patience) Answered(host string) {
	if p != nil {
		p.mu.Lock()
		defer p.mu.Unlock()
		p.hosts[host] = &outage{answered: true}
	}
}

func isDial(err error) bool {
	operation, is := errors.AsType[*net.OpError](err)
	return is && (operation.Op == "dial" || operation.Op == "proxyconnect")
}

// PassingStatus reports whether a status may well be another in a moment.
func PassingStatus(status int) bool {
	switch status {
	case http.StatusRequestTimeout, http.StatusTooEarly, http.StatusTooManyRequests:
		return true
	case http.StatusNotImplemented, http.StatusHTTPVersionNotSupported, http.StatusInsufficientStorage, http.StatusNetworkAuthenticationRequired:
		return false
	}
	return status >= http.StatusInternalServerError
}

// PassingError reports whether err is a connection that broke, or could not be made for now.
// An unknown name, a bad certificate and a forbidden address are not.
func PassingError(err error) bool {
	if err == nil || errors.Is(err, ErrPrivateAddress) || errors.Is(err, context.Canceled) {
		return false
	}
	if lookup, is := errors.AsType[*net.DNSError](err); is {
		return lookup.IsTimeout
	}
	if operation, is := errors.AsType[*net.OpError](err); is {
		return operation.Op != "remote error" // a TLS alert
	}
	if network, is := errors.AsType[net.Error](err); is && network.Timeout() {
		return !errors.Is(err, context.DeadlineExceeded) // that one is the caller's own
	}
	// net/http exports no errors for an HTTP/2 stream that was reset, or for a connection closed under a request.
	for _, words := range []string{"http2: ", "stream error", "server closed idle connection"} {
		if strings.Contains(err.Error(), words) {
			return true
		}
	}
	return errors.Is(err, ErrStalled) || errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF)
}

// Client returns a client that waits out passing failures. It is for requests without a body.
func (p *Patience) Client(client *http.Client) *http.Client {
	patient := *client
	patient.Transport = patientTransport{client.Transport, p}
	return &patient
}

type patientTransport struct {
	inner    http.RoundTripper
	patience *Patience
}

func (t patientTransport) RoundTrip(request *http.Request) (*http.Response, error) {
	for {
		response, err := t.inner.RoundTrip(request)
		failure := Failure{Host: request.URL.Host, Cause: err}
		switch {
		case err == nil && PassingStatus(response.StatusCode):
			failure.Cause, failure.RetryAfter = fmt.Errorf("HTTP %d", response.StatusCode), RetryAfter(response.Header)
		case err == nil:
			t.patience.Answered(failure.Host)
		}
		if failure.Cause == nil || (err != nil && !PassingError(err)) || !t.patience.Wait(request.Context(), failure) {
			return response, err
		}
		if err == nil {
			_ = response.Body.Close()
		}
	}
}
