// Command bench runs colz beside rsync, casync, zsync, Syncthing, restic and zip on
// loopback, and prints Markdown tables of bytes, times and targets.
//
//	go run ./tools/bench [-rows first,updates] [-tools colz,rsync] [-scale]
//
// Every tool gets a fresh copy of the workload in the page cache. Its traffic
// passes through a proxy that counts TCP payload in both directions, and after
// every step the subscriber's tree must equal the curator's. A timed step starts
// on a flushed file system and ends when that is flushed again.
//
// The trials with films and papers share one copy of those, and have no proxy,
// whose work would count against every tool alike and so hide their differences.
//
// Syncthing and colz are connected before an edit, so their update rows hold no
// handshake; the rows of colz's "hosted" group do. Syncthing's first publish and
// first sync include starting its daemon, and zsync's include zip and unzip.
//
// It needs Linux. It exits with 1 if a step fails; a missed target is a result.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"
)

// workload holds the sizes that the targets are stated for.
type workload struct {
	tree          string // empty for the Go toolchain's src
	large         int64  // MiB
	huge          int64  // MiB
	crowd         int
	films, papers int
}

var standardWorkload = workload{large: 256, huge: 5 << 10, crowd: 1000, films: 200, papers: 300_000}

type options struct {
	workload
	colz  string
	work  string
	rows  string
	tools string
	runs  int
	scale bool
}

// A bench is one run of the command.
type bench struct {
	options
	ctx    context.Context
	dir    string
	report report
}

func main() {
	log.SetFlags(log.Ltime)
	var o options
	flag.StringVar(&o.colz, "colz", "", "colz `binary` to measure (default: build ./cmd/colz)")
	flag.StringVar(&o.work, "work", "", "`folder` on the disk to measure (default: the temporary folder)")
	flag.StringVar(&o.rows, "rows", "", "groups of rows, with commas between: "+strings.Join(scenarioNames(), ", "))
	flag.StringVar(&o.tools, "tools", strings.Join(toolNames, ","), "tools to run, with commas between")
	flag.IntVar(&o.runs, "runs", 3, "runs of each timed row; the table shows the median")
	flag.BoolVar(&o.scale, "scale", false, "also run the scale rows: more-media, more-papers, files, huge, idle, crowd")
	flag.StringVar(&o.tree, "tree", "", "`folder` to sync, with fmt/doc.go and net/ in it (default: Go's src)")
	flag.Int64Var(&o.large, "large", standardWorkload.large, "size of the large file, in `MiB`")
	flag.Int64Var(&o.huge, "huge", standardWorkload.huge, "size of the huge file, in `MiB`")
	flag.IntVar(&o.crowd, "crowd", standardWorkload.crowd, "collections in the idle rows, subscribers in the crowd rows")
	flag.IntVar(&o.films, "films", standardWorkload.films, "files of 20 MB in the media rows; more-media has ten times as many")
	flag.IntVar(&o.papers, "papers", standardWorkload.papers, "files of 300 bytes in the papers rows; more-papers has 10/3 as many")
	flag.Parse()

	if err := run(o); err != nil {
		log.Fatal(err)
	}
}

func run(o options) error {
	if flag.NArg() > 0 || o.runs < 1 || o.large < 1 || o.huge < 1 || o.crowd < 1 || o.films < 1 || o.papers < 1 {
		return errors.New("bench takes only flags, and their numbers must be positive; see -help")
	}
	chosen, err := chooseScenarios(o.rows, o.scale)
	if err != nil {
		return err
	}
	tools, err := chooseTools(o.tools)
	if err != nil {
		return err
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	b := &bench{options: o, ctx: ctx, report: report{tools: tools}}
	if b.dir, err = os.MkdirTemp(o.work, "colz-bench-"); err != nil {
		return err
	}
	defer os.RemoveAll(b.dir)
	if err := b.prepare(); err != nil {
		return err
	}

	var failures []error
	for _, s := range chosen {
		failures = append(failures, b.runScenario(s))
	}
	fmt.Printf("%s\n\n%s", b.describe(o.workload == standardWorkload), b.report.markdown())
	return errors.Join(append(failures, context.Cause(ctx))...)
}

// prepare finds the tree and the binary.
func (b *bench) prepare() (err error) {
	if b.dir, err = filepath.Abs(b.dir); err != nil {
		return err
	}
	if err := flushDisk(b.dir); err != nil {
		return err
	}
	if b.tree == "" {
		root, err := exec.CommandContext(b.ctx, "go", "env", "GOROOT").Output()
		if err != nil {
			return fmt.Errorf("find Go's src folder, or name another with -tree: %w", err)
		}
		b.tree = filepath.Join(strings.TrimSpace(string(root)), "src")
	}
	if b.colz != "" {
		b.colz, err = filepath.Abs(b.colz)
		return err
	}
	if !slices.Contains(b.report.tools, "colz") {
		return nil
	}
	b.colz = filepath.Join(b.dir, "colz")
	build := exec.CommandContext(b.ctx, "go", "build", "-o", b.colz, "github.com/colz-sync/colz/cmd/colz")
	if out, err := build.CombinedOutput(); err != nil {
		return fmt.Errorf("build colz, or name a binary with -colz: %w\n%s", err, out)
	}
	return nil
}

func (b *bench) describe(standard bool) string {
	text := fmt.Sprintf("%s. Times are medians of %d. A KB is 1,000 bytes; HTTP requests stand in brackets.", describeMachine(), b.runs)
	if files, size, err := measureTree(b.tree); err == nil {
		text += fmt.Sprintf(" The tree has %d files, %s; the large file %d MiB.", files, formatBytes(float64(size)), b.large)
	}
	text += fmt.Sprintf(" The media are %d files of %s, and the papers %d files of %d bytes.", b.films, formatBytes(filmSize), b.papers, paperSize)
	if !standard {
		text += " **This is not the workload that the targets are stated for.**"
	}
	return text
}

// runScenario takes the tools in turn within each run, so that a drift in the
// machine's speed reaches all of them. A tool that fails sits out the rest.
func (b *bench) runScenario(s scenario) error {
	runs := 1
	if s.repeat {
		runs = b.runs
	}
	defer func(began time.Time) { log.Printf("%s took %v", s.name, time.Since(began).Round(time.Second)) }(time.Now())
	defer os.RemoveAll(b.stockDir())
	var failures []error
	failed := map[string]bool{}
	for run := range runs {
		for _, name := range b.report.tools {
			if failed[name] || !slices.Contains(s.tools, name) || b.ctx.Err() != nil {
				continue
			}
			log.Printf("%s: %s, run %d of %d", s.name, name, run+1, runs)
			if err := b.withTrial(name, s.run); err != nil {
				failed[name] = true
				b.report.failed = append(b.report.failed, name+" in "+s.name)
				failures = append(failures, fmt.Errorf("%s: %s: %w", s.name, name, err))
			}
		}
	}
	return errors.Join(failures...)
}
