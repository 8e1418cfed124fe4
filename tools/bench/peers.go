package main

import (
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"time"
)

// A syncer carries a trial's src folder to its dst folder.
type syncer interface {
	// publish makes the present state of src available.
	publish() error
	// pull returns when dst holds what was published.
	pull() error
}

// A liveSyncer has daemons that can stay connected.
type liveSyncer interface {
	syncer
	// connect, after the first pull, has the subscriber follow by itself.
	connect() error
	// watch has the curator publish by itself when src changes.
	watch() error
}

// toolNames are the table's columns.
var toolNames = []string{"colz", "rsync", "casync", "zsync", "syncthing", "restic", "zip", "tlsh"}

// chooseTools leaves out, with a notice, tools that are not installed.
func chooseTools(list string) (chosen []string, err error) {
	for name := range strings.SplitSeq(list, ",") {
		if !slices.Contains(toolNames, name) {
			return nil, fmt.Errorf("unknown tool %q: choose from %s", name, strings.Join(toolNames, ", "))
		}
		if _, err := exec.LookPath(name); err != nil && name != "colz" {
			log.Printf("leaving out %s, which is not installed", name)
		} else if !slices.Contains(chosen, name) {
			chosen = append(chosen, name)
		}
	}
	return chosen, nil
}

// start fills src and sets up the trial's tool behind the proxy.
func (t *trial) start(fill func() error) (syncer, error) {
	if err := fill(); err != nil {
		return nil, err
	}
	switch t.name {
	case "rsync":
		return rsync{t}, t.serveRsync()
	case "casync":
		return casync{t}, t.serveFiles()
	case "zsync":
		return zsync{t}, t.serveFiles()
	case "syncthing":
		return startSyncthing(t)
	case "colz":
		return startColz(t)
	}
	return nil, fmt.Errorf("%s does not sync folders", t.name)
}

// rsync pulls from a daemon, and has nothing to publish.
type rsync struct{ *trial }

func (t *trial) serveRsync() error {
	backend, err := t.openProxy()
	if err != nil {
		return err
	}
	config := "use chroot = no\nreverse lookup = no\nlog file = " + t.path("rsyncd.log") + "\n"
	if os.Geteuid() == 0 {
		config += "uid = 0\ngid = 0\n" // else it becomes nobody, who cannot read src
	}
	config += "[src]\npath = " + t.src + "\n"
	if err := os.WriteFile(t.path("rsyncd.conf"), []byte(config), 0o600); err != nil {
		return err
	}
	listening := func() error {
		conn, err := net.DialTimeout("tcp", backend, time.Second)
		if err != nil {
			return err
		}
		return conn.Close()
	}
	host, port, _ := strings.Cut(backend, ":")
	_, err = t.spawn(listening, "rsync", "--daemon", "--no-detach", "--address", host, "--port", port, "--config", t.path("rsyncd.conf"))
	return err
}

func (rsync) publish() error { return nil }

func (r rsync) pull() error {
	argv := []string{"rsync", "-a", "--no-whole-file", "--delete", "rsync://" + r.front + "/src/", r.dst}
	// Compressing only costs time where the bytes are not counted, or cannot shrink.
	if !r.unmetered && !r.incompressible {
		argv = append(argv, "-z")
	}
	return r.exec(argv...)
}

// serveFiles puts the trial's www folder on the web, behind the proxy.
func (t *trial) serveFiles() error {
	if err := os.Mkdir(t.path("www"), 0o755); err != nil {
		return err
	}
	backend, err := t.openProxy()
	if err != nil {
		return err
	}
	listener, err := net.Listen("tcp", backend)
	if err != nil {
		return err
	}
	files := http.FileServer(http.Dir(t.path("www")))
	serve := func(w http.ResponseWriter, r *http.Request) { files.ServeHTTP(paddedRanges{w}, r) }
	server := &http.Server{Handler: http.HandlerFunc(serve), ReadHeaderTimeout: patience}
	go func() { _ = server.Serve(listener) }() // returns when closed
	t.onClose(func() { server.Close() })
	return nil
}

// paddedRanges starts an answer to several ranges with a blank line, as nginx
// and Apache do. Without one, zsync asks again for ever.
type paddedRanges struct{ http.ResponseWriter }

func (w paddedRanges) WriteHeader(status int) {
	var padding string
	header := w.Header()
	length, err := strconv.Atoi(header.Get("Content-Length"))
	if err == nil && strings.HasPrefix(header.Get("Content-Type"), "multipart/byteranges") {
		padding = "\r\n"
		header.Set("Content-Length", strconv.Itoa(len(padding)+length))
	}
	w.ResponseWriter.WriteHeader(status)
	_, _ = io.WriteString(w, padding) // a failure shows again in the body's writes
}

// casync fetches chunks over HTTP, with the old folder as its seed.
type casync struct{ *trial }

func (c casync) publish() error { return c.exec("casync", "make", c.path("www", "tree.caidx"), c.src) }

func (c casync) pull() error {
	return c.exec("casync", "extract", c.proxy.url()+"/tree.caidx", c.dst)
}

// zsync updates the subscriber's copy of a ZIP, which is then unpacked afresh.
type zsync struct{ *trial }

// zip packs src into a new archive.
func (t *trial) zip(archive string) error {
	if err := os.RemoveAll(archive); err != nil {
		return err
	}
	level := "-6"
	if t.incompressible {
		level = "-0" // after an insert, no later DEFLATE block would match
	}
	_, err := t.output(t.src, "zip", level, "-qrX", archive, ".")
	return err
}

func (z zsync) publish() error {
	archive := z.path("www", "tree.zip")
	if err := z.zip(archive); err != nil {
		return err
	}
	return z.exec("zsyncmake", "-u", "tree.zip", "-o", archive+".zsync", archive)
}

func (z zsync) pull() error {
	if err := z.exec("zsync", "-q", "-o", "copy.zip", z.proxy.url()+"/tree.zip.zsync"); err != nil {
		return err
	}
	if err := os.RemoveAll(z.dst); err != nil {
		return err
	}
	return z.exec("unzip", "-q", "copy.zip", "-d", z.dst)
}
