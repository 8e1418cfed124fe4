package main

import (
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestProxyCountsBytesRequestsAndRoundTrips(t *testing.T) {
	const size, roundTrip = 300_000, 20 * time.Millisecond
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		_, _ = w.Write(body)
	}))
	defer server.Close()
	listener, err := listen()
	if err != nil {
		t.Fatal(err)
	}
	p := newProxy(listener, server.Listener.Addr().String())
	defer p.close()
	p.setRoundTrip(roundTrip)
	echo := func(body string) {
		request, _ := http.NewRequest(http.MethodPost, p.url(), strings.NewReader(body))
		if got, err := fetch(request); err != nil || string(got) != body {
			t.Fatalf("echo gave %d bytes, %v", len(got), err)
		}
	}

	start := time.Now()
	echo("one")
	echo("two")
	if seen := p.traffic(); seen.requests != 2 || seen.roundTrips != 3 || time.Since(start) < 3*roundTrip {
		t.Errorf("a handshake and two requests gave %+v in %v", seen, time.Since(start))
	}
	p.reset()
	echo(strings.Repeat("x", size))
	if seen := p.traffic(); seen.requests != 1 || seen.roundTrips != 1 || seen.bytes < 2*size || seen.bytes > 2*size+1000 {
		t.Errorf("%d bytes each way gave %+v", size, seen)
	}
}

func TestProxyCountsARequestThatStraddlesReads(t *testing.T) {
	request := []byte("GET / HTTP/1.1\r\n\r\n")
	for cut := range request {
		p, l := new(proxy), new(link)
		p.fromClient(l, request[:cut])
		p.fromClient(l, request[cut:])
		if got := p.traffic().requests; got != 1 {
			t.Errorf("cut at %d: %d requests", cut, got)
		}
	}
}

func TestCompareTreesFindsEveryDifference(t *testing.T) {
	const size = 200_000
	want := t.TempDir()
	if err := os.Mkdir(filepath.Join(want, "folder"), 0o755); err != nil {
		t.Fatal(err)
	}
	if err := writeFile(filepath.Join(want, "folder", "file"), io.LimitReader(noise(), size)); err != nil {
		t.Fatal(err)
	}
	for name, change := range map[string]func(file string) error{
		"missing": os.Remove,
		"extra":   func(file string) error { return os.Mkdir(file+"2", 0o755) },
		"shorter": func(file string) error { return os.Truncate(file, size-1) },
		"longer":  func(file string) error { return os.Truncate(file, size+1) },
		"altered": func(file string) error { return writeFile(file, masked{io.LimitReader(noise(), size), 1}) },
	} {
		got := t.TempDir()
		err := inOrder(
			func() error { return copyTree(want, got, 0) },
			func() error { return compareTrees(want, got) },
			func() error { return change(filepath.Join(got, "folder", "file")) })
		if err != nil {
			t.Fatal(err)
		}
		if compareTrees(want, got) == nil {
			t.Errorf("%s file went unnoticed", name)
		}
	}
}

func TestReportJudgesMedians(t *testing.T) {
	r := report{tools: []string{"rsync", "tlsh", "colz"}}
	r.add(appendBytes, "colz", sample{value: 8100, requests: 2})
	for _, seconds := range []float64{9, 1, 1.5} {
		r.add(firstSyncTime, "colz", sample{value: seconds})
	}
	r.add(firstSyncTime, "rsync", sample{value: 3})
	r.add(unchangedTime, "colz", sample{value: 0.1})
	r.add(tlshSpeed, "tlsh", sample{value: 50 * mB})
	r.add(tlshSpeed, "colz", sample{value: 300 * mB})

	table := r.markdown()
	for _, want := range []string{
		"|  |  | 8.1 KB (2) | ≤ 8 KB | **missed** |",
		"| 3 s |  | 1.5 s | ≤ 0.6 × rsync | met: 0.5 × |",
		"| 0.1 s | ≤ 1 × rsync | not measured |",
		"| 50 MB/s | 300 MB/s | ≥ 7 × tlsh | **missed**: 6 × |",
	} {
		if !strings.Contains(table, want) {
			t.Errorf("no %q in\n%s", want, table)
		}
	}
	if strings.Contains(table, renameBytes.title) || strings.Contains(table, alone) {
		t.Error("a row or a table without figures was printed")
	}
}
