package main

import (
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/johannesboyne/gofakes3"
	"github.com/johannesboyne/gofakes3/backend/s3mem"

	. "github.com/colz-sync/colz/internal/app/apptest"
	"github.com/colz-sync/colz/internal/data/store"
)

// newStaticCurator announces its agent at a port where nothing listens, so no relay can help.
func newStaticCurator(t *testing.T) *user {
	curator := newUser(t)
	curator.run("config", "listen", ClosedAddr(t))
	return curator
}

func runServer(t *testing.T, command *exec.Cmd, addrs ...string) {
	Check(t, command.Start())
	t.Cleanup(func() {
		_ = command.Process.Kill()
		_ = command.Wait()
	})
	for _, addr := range addrs {
		Eventually(t, command.Path+" to listen", func() bool {
			conn, err := net.Dial("tcp", addr)
			return err == nil && conn.Close() == nil
		})
	}
}

// staticJourney publishes twice, and follows through the page with no relay anywhere.
func staticJourney(t *testing.T, curator *user, host, public string) {
	dir := NewFolder(t, Files{"a.txt": "one", "big.bin": Noise(1, 300_000)})
	got := curator.exits(exitDone, "", "publish", dir, "--host", host, "--public-url", public)
	if !strings.Contains(got.stdout, "colz subscribe "+public+"/feed.rss DIR") || strings.Contains(got.stderr, "agent") || strings.Contains(got.stderr, "warning") {
		t.Errorf("stdout: %s\nstderr: %s", got.stdout, got.stderr)
	}
	subscriber := newUser(t)
	copy := subscriber.subscribe(public + "/index.html")
	WriteFiles(t, dir, Files{"a.txt": "two"})
	second := curator.publish(dir)
	subscriber.run("sync")
	RequireFolder(t, copy, ReadFolder(dir))
	RequireFolder(t, newUser(t).subscribe(public), ReadFolder(dir))
	for _, name := range []string{"/feed.rss", "/feed.atom"} {
		if sha := store.BlobName(FetchOK(t, NewestEnclosure(t, public+name))); sha != second.ArchiveSHA256 {
			t.Errorf("the enclosure in %s is %s", name, sha)
		}
	}
}

func TestSiteBehindNginx(t *testing.T) {
	t.Parallel()
	nginx, prefix, root, addr := Installed(t, "nginx"), TempDir(t), TempDir(t), ClosedAddr(t)
	WriteFiles(t, prefix, Files{"nginx.conf": fmt.Sprintf(`daemon off; master_process off; pid nginx.pid; error_log stderr crit; events {}
		http { access_log off; types { text/html html; }
			client_body_temp_path t; proxy_temp_path t; fastcgi_temp_path t; uwsgi_temp_path t; scgi_temp_path t;
			server { listen %s; root %q; } }`, addr, root)})
	runServer(t, exec.Command(nginx, "-p", prefix, "-e", "stderr", "-c", filepath.Join(prefix, "nginx.conf")), addr)
	staticJourney(t, newStaticCurator(t), filepath.Join(root, "books"), "http://"+addr+"/books")
}

func TestSiteInBucket(t *testing.T) {
	t.Parallel()
	backend := s3mem.New()
	Check(t, backend.CreateBucket("books"))
	var caching sync.Map
	s3 := gofakes3.New(backend).Server()
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodPut {
			caching.Store(filepath.Base(r.URL.Path), r.Header.Get("Cache-Control"))
		}
		s3.ServeHTTP(w, r)
	}))
	t.Cleanup(server.Close)
	curator := newStaticCurator(t)
	curator.env = []string{"AWS_ACCESS_KEY_ID=test", "AWS_SECRET_ACCESS_KEY=test", "AWS_SESSION_TOKEN="}
	staticJourney(t, curator, "s3://books/v?region=test&endpoint="+server.URL, server.URL+"/books/v")
	for name, header := range caching.Range {
		stem, extension, _ := strings.Cut(name.(string), ".")
		if immutable := strings.Contains(header.(string), "immutable"); header == "" || immutable != (store.ValidBlobName(stem) || extension == "css") {
			t.Errorf("%s is cached as %q", name, header)
		}
	}
}

func TestBlossomRefusalsAreExplained(t *testing.T) {
	t.Parallel()
	curator := newStaticCurator(t)
	for status, advice := range map[int]string{413: "size limit", 415: "only some kinds", 429: "try again in 10m"} {
		host := FussyServer(t, func(w http.ResponseWriter, _ *http.Request) int {
			w.Header().Set("Retry-After", "600")
			return status
		})
		dir := NewFolder(t, Files{"a.txt": "one"})
		curator.exits(exitFailed, advice, "publish", dir, "--host", host)
		if shown := curator.run("status", dir); !strings.Contains(shown, advice) || !strings.Contains(shown, "house rules") {
			t.Errorf("%d: %s", status, shown)
		}
	}
}
