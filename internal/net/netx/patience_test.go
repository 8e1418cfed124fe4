package netx

import (
	"bytes"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"io"
	"io/fs"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"time"
)

// waited plays an outage through without sleeping.
func waited(p *Patience, f Failure, from time.Time) (total time.Duration) {
	for {
		pause, again := p.plan(f, from.Add(total))
		if !again {
			return total
		}
		total += pause
	}
}

func TestHowLongAHostIsWaitedFor(t *testing.T) {
	refused, now := &net.OpError{Op: "dial", Err: io.EOF}, time.Now()
	var said strings.Builder
	p := NewPatience(time.Minute, slog.New(slog.NewTextHandler(&said, nil)))
	p.Answered("tunnel")
	p.Answered("moved")
	for _, c := range []struct {
		Failure
		after, want time.Duration
	}{
		{Failure{Host: "only", Cause: io.EOF}, 0, time.Minute},
		{Failure{Host: "only", Cause: io.EOF}, time.Minute, 0},
		{Failure{Host: "only", Cause: io.EOF}, time.Hour, time.Minute},
		{Failure{Host: "tunnel", Cause: refused}, 0, time.Minute},
		{Failure{Host: "typo", Cause: refused}, 0, 15 * time.Second},
		{Failure{Host: "laptop", Cause: ErrOffline}, 0, 0},
		{Failure{Host: "moved", Cause: ErrOffline}, 0, time.Minute},
		{Failure{Host: "spare", Cause: io.EOF, Spare: true}, 0, 3 * time.Second},
		{Failure{Host: "later", Cause: io.EOF, RetryAfter: time.Hour}, 0, 0},
	} {
		if got := waited(p, c.Failure, now.Add(c.after)); got > c.want || got < c.want*2/3 {
			t.Errorf("%s after %s: waited %s, want about %s", c.Host, c.after, got, c.want)
		}
	}
	if count := strings.Count(said.String(), "waiting for a host"); count != 5 {
		t.Errorf("the user was told %d times:\n%s", count, &said)
	}
}

func TestWhatIsNoPassingError(t *testing.T) {
	for _, err := range []error{
		&net.OpError{Op: "dial", Err: &net.DNSError{IsNotFound: true}},
		&net.OpError{Op: "dial", Err: ErrPrivateAddress},
		&url.Error{Err: &tls.CertificateVerificationError{Err: x509.UnknownAuthorityError{}}},
		&url.Error{Err: context.DeadlineExceeded},
		fs.ErrPermission,
	} {
		if PassingError(err) {
			t.Errorf("%v would be waited out", err)
		}
	}
}

func TestSlowIsNotStalled(t *testing.T) {
	const timeout = 300 * time.Millisecond
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		// As a proxy does, it takes all at once and answers much later.
		_, _ = io.Copy(io.Discard, r.Body)
		time.Sleep(2 * timeout)
	}))
	defer server.Close()
	network := New(Options{StallTimeout: timeout})
	defer network.Close()
	for size, want := range map[int]error{4 << 20: nil, 1: ErrStalled} {
		response, err := network.Client(TrustOrigins(server.URL)).Post(server.URL, "", bytes.NewReader(make([]byte, size)))
		if err == nil {
			err = response.Body.Close()
		}
		if !errors.Is(err, want) {
			t.Errorf("%d bytes: got %v, want %v", size, err, want)
		}
	}
}
