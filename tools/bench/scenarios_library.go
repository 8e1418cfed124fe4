package main

import (
	"errors"
	"os"
	"path/filepath"
	"regexp"
	"strings"
)

// filled stands in for filling a src that is borrowed.
func filled() error { return nil }

func mediaLibrary(t *trial) error {
	if err := t.borrow(films(t.films, 2)); err != nil {
		return err
	}
	switch t.name {
	case "restic":
		return firstBackup(t)
	case "rsync":
		s, err := t.start(filled)
		if err != nil {
			return err
		}
		return inOrder(func() error { return t.recordTime(someFilms.firstSync, s.pull) }, t.checkEqual)
	}
	c, err := t.publishFilms(someFilms)
	if err != nil {
		return err
	}
	return inOrder(
		func() error { return t.recordTime(someFilms.firstSync, c.pull) },
		func() error { return c.addNotesToFilms(someFilms) },
		t.checkEqual)
}

// tenfoldMedia stores the films only once, so its subscriber takes one of them and the notes.
func tenfoldMedia(t *trial) error {
	if err := t.borrow(films(10*t.films, 1)); err != nil {
		return err
	}
	c, err := t.publishFilms(manyFilms)
	if err != nil {
		return err
	}
	last := filmName(10*t.films - 1)
	return inOrder(
		func() error { return c.subscribe(t.dst, "--include", last, "--include", "note-*.txt") },
		func() error { return t.checkArrived(last) },
		func() error { return c.addNotesToFilms(manyFilms) })
}

func firstBackup(t *trial) error {
	if err := os.WriteFile(t.path("password"), []byte("benchmark"), 0o600); err != nil {
		return err
	}
	restic := func(args ...string) error {
		return t.exec(append([]string{"restic", "--quiet", "--repo", t.path("repository"), "--password-file", t.path("password"), "--cache-dir", t.path("cache")}, args...)...)
	}
	if err := restic("init"); err != nil {
		return err
	}
	return t.recordTime(someFilms.firstPublish, func() error { return restic("backup", "--compression", "off", t.src) })
}

func (t *trial) publishFilms(rows filmRows) (*colzPair, error) {
	c, err := startColz(t)
	if err != nil {
		return nil, err
	}
	if err := t.recordTime(rows.firstPublish, func() error { return c.announce(t.src, "--in-place") }); err != nil {
		return nil, err
	}
	_, size, srcErr := measureTree(t.src)
	_, stored, homeErr := measureTree(t.path(curatorHome))
	t.record(rows.home, 100*float64(stored)/float64(size))
	return c, errors.Join(srcErr, homeErr)
}

// addNotesToFilms times the release of one note, in turn with that of one in a collection of nothing else.
func (c *colzPair) addNotesToFilms(rows filmRows) error {
	tiny := c.path("tiny")
	if err := c.publishNote(tiny, "the first note"); err != nil {
		return err
	}
	for range c.runs {
		note, err := c.addNote(filmName(0))
		if err != nil {
			return err
		}
		if err := writeFile(filepath.Join(tiny, filepath.Base(note)), strings.NewReader(note)); err != nil {
			return err
		}
		least, err := c.timed(func() error { return c.announce(tiny) })
		if err != nil {
			return err
		}
		seconds, err := c.timed(func() error { return c.announce(c.src) })
		if err != nil {
			return err
		}
		c.record(rows.note, seconds)
		c.record(rows.noteFactor, seconds/least)
		if err := inOrder(func() error { return c.recordTime(rows.noteSync, c.pull) }, func() error { return c.checkArrived(note) }); err != nil {
			return err
		}
	}
	return nil
}

var printedAddress = regexp.MustCompile(`colz subscribe (naddr1\w+)`)

// announce publishes as a person would. With --json, a large collection's publish waits for the archive's hash as well.
func (c *colzPair) announce(dir string, flags ...string) error {
	out, err := c.run(curatorHome, append([]string{"publish", dir}, flags...)...)
	if err != nil {
		return err
	}
	found := printedAddress.FindSubmatch(out)
	if found == nil {
		return errors.New("publish printed no address")
	}
	c.latest = release{Address: string(found[1])}
	return nil
}

func paperLibrary(t *trial) error { return t.manySmallFiles(somePapers, t.papers) }

func largerPaperLibrary(t *trial) error { return t.manySmallFiles(manyPapers, t.papers*10/3) }

func (t *trial) manySmallFiles(rows paperRows, count int) error {
	if err := t.borrow(papers(count)); err != nil {
		return err
	}
	s, err := t.start(filled)
	if err != nil {
		return err
	}
	// rsync has no publish step: one pull scans both folders, and counts for both rows.
	publish := func(costRows) error { return nil }
	if c, isColz := s.(*colzPair); isColz {
		publish = func(r costRows) error { return t.recordCost(r, func() error { return c.announce(t.src) }) }
	}
	if err := inOrder(func() error { return publish(rows.firstPublish) }, func() error { return t.recordCost(rows.firstSync, s.pull) }); err != nil {
		return err
	}
	for range t.runs {
		note, err := t.addNote(paperName(count / 2))
		if err != nil {
			return err
		}
		err = inOrder(func() error { return publish(rows.publish) }, func() error { return t.recordCost(rows.sync, s.pull) }, func() error { return t.checkArrived(note) })
		if err != nil {
			return err
		}
	}
	if t.name == "rsync" {
		t.report.repeat(rows.sync.time, rows.publish.time, t.name)
	}
	return t.checkEqual()
}

// recordCost records a step's time, and the most memory that its command or an agent took meanwhile.
func (t *trial) recordCost(rows costRows, step func() error) error {
	return inOrder(t.forgetPeaks, func() error { return t.recordTime(rows.time, step) }, func() error { return t.recordMemory(rows.memory) })
}
