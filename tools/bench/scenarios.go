package main

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// A scenario fills a group of rows, one tool at a time.
type scenario struct {
	name   string
	tools  []string
	run    func(*trial) error
	repeat bool // once per -runs, from scratch
	scale  bool // left out unless asked for
}

var (
	syncers  = []string{"rsync", "casync", "zsync", "syncthing", "colz"}
	onlyColz = []string{"colz"}
)

var scenarios = []scenario{
	{name: "updates", tools: syncers, run: treeUpdates},
	{name: "insert", tools: syncers, run: largeFileUpdate},
	{name: "first", tools: append([]string{"zip"}, syncers...), run: firstSync, repeat: true},
	{name: "latency", tools: []string{"syncthing", "colz"}, run: saveToDisk},
	{name: "tlsh", tools: []string{"tlsh", "colz"}, run: hashOnOneCore, repeat: true},
	{name: "hosted", tools: onlyColz, run: hostedUpdates},
	{name: "behind", tools: onlyColz, run: farBehind},
	{name: "delay", tools: onlyColz, run: slowLink, repeat: true},
	{name: "media", tools: []string{"restic", "rsync", "colz"}, run: mediaLibrary, repeat: true},
	{name: "papers", tools: []string{"rsync", "colz"}, run: paperLibrary},
	{name: "more-media", tools: onlyColz, run: tenfoldMedia, scale: true},
	{name: "more-papers", tools: []string{"rsync", "colz"}, run: largerPaperLibrary, scale: true},
	{name: "files", tools: onlyColz, run: tenfoldTree, repeat: true, scale: true},
	{name: "huge", tools: onlyColz, run: hugeFile, scale: true},
	{name: "idle", tools: onlyColz, run: idleAgent, scale: true},
	{name: "crowd", tools: onlyColz, run: releaseToCrowd, scale: true},
}

func scenarioNames() (names []string) {
	for _, s := range scenarios {
		names = append(names, s.name)
	}
	return names
}

func chooseScenarios(list string, scale bool) (chosen []scenario, err error) {
	names := strings.FieldsFunc(list, func(r rune) bool { return r == ',' })
	for _, name := range names {
		if !slices.Contains(scenarioNames(), name) {
			return nil, fmt.Errorf("unknown rows %q: choose from %s", name, strings.Join(scenarioNames(), ", "))
		}
	}
	for _, s := range scenarios {
		if slices.Contains(names, s.name) || s.scale && scale || !s.scale && len(names) == 0 {
			chosen = append(chosen, s)
		}
	}
	return chosen, nil
}

// startInSync starts the tool, brings the subscriber up to date and, if the
// tool can, leaves it connected.
func (t *trial) startInSync(fill func() error) (syncer, error) {
	s, err := t.start(fill)
	if err != nil {
		return nil, err
	}
	if err := inOrder(s.publish, s.pull, t.checkEqual); err != nil {
		return nil, err
	}
	if live, ok := s.(liveSyncer); ok {
		return s, live.connect()
	}
	return s, nil
}

// recordUpdate counts the bytes that carry one edit to the subscriber.
func (t *trial) recordUpdate(r *row, s syncer, edit func() error) error {
	seen, err := t.counted(edit, s.publish, s.pull, t.checkEqual)
	if err == nil {
		t.recordTraffic(r, seen)
	}
	return err
}

// recordMemory is for colz alone: the peers work in child processes, which the
// figure would miss.
func (t *trial) recordMemory(r *row) error {
	if t.name != "colz" {
		return nil
	}
	peak, err := t.peakMemory()
	if err == nil {
		t.record(r, peak)
	}
	return err
}

func treeUpdates(t *trial) error {
	s, err := t.startInSync(t.fillWithTree)
	if err != nil {
		return err
	}
	if err := t.recordUpdate(appendBytes, s, t.appendLine); err != nil {
		return err
	}
	if err := t.recordUpdate(renameBytes, s, t.renameFolder); err != nil {
		return err
	}
	return t.recordMemory(treeMemory)
}

func largeFileUpdate(t *trial) error {
	s, err := t.startInSync(t.fillWithLargeFile)
	if err != nil {
		return err
	}
	if err := t.recordUpdate(insertBytes, s, t.insertBytes); err != nil {
		return err
	}
	return t.recordMemory(largeMemory)
}

func firstSync(t *trial) error {
	if t.name == "zip" {
		return firstZip(t)
	}
	s, err := t.start(t.fillWithTree)
	if err != nil {
		return err
	}
	// rsync has no publish step: it finds that nothing changed by pulling.
	findNoChange := s.pull
	if t.name != "rsync" {
		findNoChange = s.publish
		if err := t.recordTime(publishTime, s.publish); err != nil {
			return err
		}
	}
	seconds, seen, err := t.timedPull(s)
	if err != nil {
		return err
	}
	t.record(firstSyncTime, seconds)
	t.recordTraffic(firstBytes, seen)
	if err := t.recordTime(unchangedTime, findNoChange); err != nil {
		return err
	}
	return t.checkEqual()
}

func (t *trial) timedPull(s syncer) (seconds float64, seen traffic, err error) {
	seen, err = t.counted(func() (err error) {
		seconds, err = t.timed(s.pull)
		return err
	}, t.checkEqual)
	return seconds, seen, err
}

func firstZip(t *trial) error {
	if err := t.fillWithTree(); err != nil {
		return err
	}
	return t.recordTime(publishTime, func() error { return t.zip(t.path("tree.zip")) })
}

// saveToDisk times edits that the daemons notice and carry by themselves.
func saveToDisk(t *trial) error {
	s, err := t.startInSync(t.fillWithTree)
	if err != nil {
		return err
	}
	var c comparer
	arrived := func() error { return c.files(filepath.Join(t.src, editedFile), filepath.Join(t.dst, editedFile)) }
	carry := func() error {
		return inOrder(t.appendLine, func() error { return t.waitFor(5*time.Millisecond, arrived) })
	}
	rest := func() error { return inOrder(t.waitUntilEqual, t.settle) }
	// One untimed edit shows that the watch is in place.
	if err := inOrder(s.(liveSyncer).watch, carry, rest); err != nil {
		return err
	}
	for range t.runs {
		if err := inOrder(func() error { return t.recordTime(latencyTime, carry) }, rest); err != nil {
			return err
		}
	}
	return nil
}

func hashOnOneCore(t *trial) error {
	if err := t.fillWithLargeFile(); err != nil {
		return err
	}
	argv := []string{"tlsh", "-f"}
	if t.name == "colz" {
		argv = []string{t.colz, "--home", t.path(curatorHome), "hash", "--only", "tlsh"}
	}
	argv, err := onOneCore(append(argv, filepath.Join(t.src, largeFile))...)
	if err != nil {
		return err
	}
	seconds, err := t.timed(func() error { return t.exec(argv...) })
	if err == nil {
		t.record(tlshSpeed, float64(t.large<<20)/seconds)
	}
	return err
}
