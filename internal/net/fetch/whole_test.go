package fetch

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/colz-sync/colz/internal/base/work"
	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/internal/net/netx"
)

func TestBlobSurvives(t *testing.T) {
	together(t, func(t *testing.T, answer manner) {
		got, err := newRig(t, 0, startHost(t, pack, answer)).Blob(t.Context(), packName, int64(len(pack)))
		if !bytes.Equal(got, pack) {
			t.Errorf("%d bytes, %v", len(got), err)
		}
	})
}

func TestBlobFailsOverAndThenCostsOneRequest(t *testing.T) {
	hosts := []*testHost{
		startHost(t, pack, lying), startHost(t, pack, status(http.StatusNotFound)),
		startHost(t, pack, status(http.StatusInternalServerError)), startHost(t, pack, honest),
	}
	f := newRig(t, 0, hosts...)
	for range 2 {
		if got, err := f.Blob(t.Context(), packName, 1<<30); !bytes.Equal(got, pack) {
			t.Fatal(err)
		}
	}
	for i, want := range []int64{1, 1, 1, 2} {
		if got := hosts[i].requests.Load(); got != want {
			t.Errorf("host %d got %d requests", i, got)
		}
	}
}

func TestTricklingHostIsLeftForAnother(t *testing.T) {
	t.Parallel()
	trickles := func(w http.ResponseWriter, r *http.Request, content []byte, _ int64) {
		for i := 0; work.Sleep(r.Context(), 10*time.Millisecond) == nil; i++ {
			_, _ = w.Write(content[i : i+1])
			_ = http.NewResponseController(w).Flush()
		}
	}
	f := newRig(t, 0, startHost(t, pack, trickles), startHost(t, pack, honest))
	f.patience = time.Second
	if got, err := f.Blob(t.Context(), packName, 1<<30); !bytes.Equal(got, pack) {
		t.Error(err)
	}
}

func TestRetryAfterIsCapped(t *testing.T) {
	var h host
	h.strike(&setback{busy: true, retryAfter: time.Hour})
	if pause := h.notBefore.Sub(h.failedAt); pause != maxRetryAfter {
		t.Errorf("pauses for %s", pause)
	}
}

func TestBlobRefusesMoreThanAllowed(t *testing.T) {
	endless := func(w http.ResponseWriter, _ *http.Request, content []byte, _ int64) {
		for err := error(nil); err == nil; {
			_, err = w.Write(content)
		}
	}
	for _, answer := range []manner{honest, gzips, endless} {
		f := newRig(t, 0, startHost(t, pack, answer))
		if _, err := f.Blob(t.Context(), packName, 1000); !errors.Is(err, ErrTooLarge) || f.received() > 200_000 {
			t.Errorf("%v after %d bytes", err, f.received())
		}
	}
}

func TestPrivateHostIsRefusedWithAdvice(t *testing.T) {
	f := newRig(t, 0)
	f.options.Hosts = []string{startHost(t, pack, honest).url}
	if _, err := f.Blob(t.Context(), packName, 1<<30); !errors.Is(err, netx.ErrPrivateAddress) || !errors.Is(err, store.ErrUnreachable) {
		t.Error(err)
	}
}

func TestIPFSNeedsAGateway(t *testing.T) {
	gateway := startHost(t, pack, func(w http.ResponseWriter, r *http.Request, content []byte, nth int64) {
		if r.URL.Path != "/ipfs/bafycid/"+packName {
			t.Errorf("asked for %s", r.URL.Path)
		}
		honest(w, r, content, nth)
	})
	f := newRig(t, 0, gateway)
	f.options.Hosts = []string{"ipfs://bafycid/%2e%2e/other", "ipfs://bafycid"}
	if _, err := f.Blob(t.Context(), packName, 1<<30); err == nil || !strings.Contains(err.Error(), "no IPFS gateway") {
		t.Errorf("without a gateway: %v", err)
	}
	f.options.Gateway = gateway.url + "/ipfs/"
	if _, err := f.Blob(t.Context(), packName, 1<<30); err != nil {
		t.Error(err)
	}
}

// download starts from a file that holds have, and checks that the pack results.
func download(t *testing.T, answer manner, have []byte, sha string) (received int) {
	host, path := startHost(t, pack, answer), filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, have, 0o600); err != nil {
		t.Fatal(err)
	}
	f := newRig(t, 0, host)
	var last int64
	urls := []string{"magnet:?xt=x", host.url + "/gone", host.url + "/" + packName}
	err := f.Download(t.Context(), urls, sha, 1<<30, path, func(done, _ int64) { last = done })
	if got, _ := os.ReadFile(path); err != nil || !bytes.Equal(got, pack) || last != int64(len(pack)) {
		t.Errorf("%d bytes, progress at %d, %v", len(got), last, err)
	}
	return f.received()
}

func TestResumedDownloadSurvives(t *testing.T) {
	together(t, func(t *testing.T, answer manner) { download(t, answer, pack[:1<<20], packName) })
}

func TestDownloadUsesWhatIsThere(t *testing.T) {
	for name, c := range map[string]struct {
		have []byte
		sha  string
		most int
	}{
		"a beginning":     {pack[:2<<20], strings.ToUpper(packName), 1<<20 + 1000},
		"all":             {pack, packName, 0},
		"something else":  {make([]byte, 2<<20), packName, 4<<20 + 1000},
		"too much":        {make([]byte, 4<<20), packName, 3<<20 + 1000},
		"nothing to hash": {[]byte("old"), "", 3<<20 + 1000},
	} {
		t.Run(name, func(t *testing.T) {
			if received := download(t, honest, c.have, c.sha); received > c.most {
				t.Errorf("received %d bytes", received)
			}
		})
	}
}

func TestDownloadRejectsWrongContent(t *testing.T) {
	host, path := startHost(t, pack, lying), filepath.Join(t.TempDir(), "file")
	err := newRig(t, 0, host).Download(t.Context(), []string{host.url + "/" + packName}, packName, 1<<30, path, nil)
	if left, _ := os.ReadFile(path); !errors.Is(err, store.ErrCorrupt) || len(left) > 0 {
		t.Errorf("%v, and %d bytes left behind", err, len(left))
	}
}

func TestOfflineDirectHostsAreCalledOnceAndReportedPlainly(t *testing.T) {
	var calls atomic.Int64
	client := &http.Client{Transport: &http.Transport{DialContext: func(_ context.Context, _, address string) (net.Conn, error) {
		calls.Add(1)
		role, _, _ := strings.Cut(address, "-")
		return nil, &net.OpError{Op: "dial", Net: "direct", Err: fmt.Errorf("the %s %w", role, netx.ErrOffline)}
	}}}
	_, err := New(Options{
		Client: client, Patience: netx.NewPatience(time.Second, slog.New(slog.DiscardHandler)),
		Hosts: []string{"http://curator-a.colz.invalid", "http://mirror-b.colz.invalid", "http://mirror-c.colz.invalid"},
	}).Blob(t.Context(), packName, 1<<30)
	want := "blob " + packName + ": the curator is offline, or runs no agent; the mirror is offline, or runs no agent"
	if !errors.Is(err, store.ErrUnreachable) || err.Error() != want || calls.Load() != 3 {
		t.Errorf("after %d calls: %v", calls.Load(), err)
	}
}
