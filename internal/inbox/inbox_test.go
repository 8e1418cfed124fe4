package inbox

import (
	"cmp"
	"context"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/blobs"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/hosts"
	"github.com/colz-sync/colz/internal/relay/relaytest"
	"github.com/colz-sync/colz/nostrx"
)

type fixture struct {
	*testing.T
	h               *home.Home
	server          *httptest.Server
	owner, stranger nostrx.Signer
	// Both collections are the agent's, and only the first takes submissions.
	open, closed nostrx.Address
}

func start(t *testing.T, settings map[*home.Setting]string) *fixture {
	f := &fixture{T: t, owner: relaytest.NewSigner(t), stranger: relaytest.NewSigner(t)}
	f.open, f.closed = nostrx.Address{Author: f.owner.PublicKey(), ID: "open"}, nostrx.Address{Author: f.owner.PublicKey(), ID: "closed"}
	var err error
	f.h, err = home.Open(t.Context(), home.Options{Dir: t.TempDir()})
	f.check(err)
	t.Cleanup(func() { f.check(f.h.Close()) })
	for setting, value := range settings {
		f.check(f.h.Set(t.Context(), setting, value))
	}
	f.server = httptest.NewServer(Handler(f.h, "", func(_ context.Context, address nostrx.Address) (*colz.Manifest, error) {
		if address.Author != f.owner.PublicKey() {
			return nil, nil
		}
		return &colz.Manifest{Permissions: colz.Permissions{PublicRead: true, AllowSubmissions: address.ID == "open"}}, nil
	}))
	t.Cleanup(f.server.Close)
	return f
}

func (f *fixture) check(err error) {
	f.Helper()
	if err != nil {
		f.Fatal(err)
	}
}

func always(signer nostrx.Signer) func(context.Context) (nostrx.Signer, error) {
	return func(context.Context) (nostrx.Signer, error) { return signer, nil }
}

// put uploads content under the hash of claimed, if that is given.
func (f *fixture) put(want int, by nostrx.Signer, to nostrx.Address, content, claimed string) {
	f.Helper()
	host, err := hosts.Open(hosts.Spec{Location: URL(f.server.URL, to)}, hosts.Options{Client: f.server.Client(), Signer: always(by)})
	f.check(err)
	err = host.Put(f.Context(), hosts.Blob{SHA256: blobs.Name([]byte(cmp.Or(claimed, content))), Size: int64(len(content)), Content: strings.NewReader(content)})
	if refusal, refused := errors.AsType[*hosts.Refusal](err); refused && refusal.Status != want || !refused && (err != nil || want != http.StatusOK) {
		f.Fatalf("upload: %v, want status %d", err, want)
	}
}

func (f *fixture) get(want int, by nostrx.Signer, from nostrx.Address, content string) {
	f.Helper()
	url, client := URL(f.server.URL, from), f.server.Client()
	if by != nil {
		client = &http.Client{Transport: Reviewer{Inboxes: []string{url}, Signer: always(by), ToInbox: client}}
	}
	response, err := client.Get(url + "/" + blobs.Name([]byte(content)))
	f.check(err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if response.StatusCode != want || err != nil || want == http.StatusOK && string(body) != content {
		f.Fatalf("download: %s, %v, want status %d", response.Status, err, want)
	}
}

func (f *fixture) requireStored(want int) {
	f.Helper()
	if names, err := store(f.h).Names(); len(names) != want || err != nil {
		f.Fatalf("%d files are stored (%v), want %d", len(names), err, want)
	}
}

func TestOnlyReviewersRead(t *testing.T) {
	f := start(t, nil)
	f.put(http.StatusOK, f.stranger, f.open, "content", "")
	f.get(http.StatusOK, f.owner, f.open, "content")
	f.get(http.StatusUnauthorized, nil, f.open, "content")
	f.get(http.StatusForbidden, f.stranger, f.open, "content")
	f.get(http.StatusNotFound, f.owner, f.closed, "content")
}

func TestRefusedUploadsLeaveNothing(t *testing.T) {
	f := start(t, map[*home.Setting]string{home.InboxRate: "1"})
	f.put(http.StatusForbidden, f.stranger, f.closed, "content", "")
	f.put(http.StatusNotFound, f.stranger, nostrx.Address{Author: f.stranger.PublicKey(), ID: "open"}, "content", "")
	f.put(http.StatusConflict, f.stranger, f.open, "content", "other content")
	f.requireStored(0)
	f.put(http.StatusOK, f.stranger, f.open, "first", "")
	f.put(http.StatusOK, f.stranger, f.open, "first", "")
	f.put(http.StatusTooManyRequests, relaytest.NewSigner(t), f.open, "second", "")
}

func TestQuotas(t *testing.T) {
	f := start(t, map[*home.Setting]string{home.InboxFileSize: "10KB", home.InboxSenderSize: "15KB", home.InboxSize: "25KB"})
	file := func(letter string) string { return strings.Repeat(letter, 10_000) }
	f.put(http.StatusRequestEntityTooLarge, f.stranger, f.open, file("a")+"a", "")
	f.put(http.StatusOK, f.stranger, f.open, file("a"), "")
	f.put(http.StatusRequestEntityTooLarge, f.stranger, f.open, file("b"), "")
	f.put(http.StatusOK, relaytest.NewSigner(t), f.open, file("b"), "")
	f.put(http.StatusInsufficientStorage, relaytest.NewSigner(t), f.open, file("c"), "")
	if limits, err := Ask(t.Context(), f.server.Client(), URL(f.server.URL, f.open)); limits.FileSize != 10_000 || err != nil {
		t.Errorf("the inbox states %+v, %v", limits, err)
	}
}

func TestUploadsAreReleasedAndExpire(t *testing.T) {
	f := start(t, nil)
	f.put(http.StatusOK, f.stranger, f.open, "shared", "")
	f.put(http.StatusOK, f.owner, f.open, "shared", "")
	f.check(Upload{f.open, f.stranger.PublicKey(), blobs.Name([]byte("shared"))}.Release(t.Context(), f.h, time.Now()))
	f.get(http.StatusOK, f.owner, f.open, "shared")

	_, err := f.h.DB.Exec("UPDATE inbox_uploads SET uploaded_at = ?", time.Now().Add(-15*24*time.Hour).UnixMilli())
	f.check(err)
	f.get(http.StatusNotFound, f.owner, f.open, "shared")
	f.check(Expire(t.Context(), f.h))
	f.requireStored(0)
}
