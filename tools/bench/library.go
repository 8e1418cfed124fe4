package main

import (
	"encoding/hex"
	"fmt"
	"io"
	"log"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"

	"github.com/colz-sync/colz/internal/base/work"
)

const (
	filmSize        = 20_000_000
	paperSize       = 300
	papersPerFolder = 300
	// paperRoom is what a paper takes in two folders and two homes.
	paperRoom = 12 << 10
	// spareRoom stays free.
	spareRoom = 2 << 30
)

// A library is a workload that is too large to be made anew for each trial.
type library struct {
	files int
	// room is what the files and a trial with them take on the disk.
	room int64
	name func(i int) string
	// content gets a stream of noise that is the file's own.
	content func(noise io.Reader) io.Reader
}

func filmName(i int) string { return fmt.Sprintf("films/%02d/film-%05d.mkv", i/50, i) }

// films are incompressible, and a trial stores them so many times in all.
func films(count, copies int) library {
	return library{files: count, room: int64(count) * filmSize * int64(copies) * 101 / 100, name: filmName,
		content: func(noise io.Reader) io.Reader { return io.LimitReader(noise, filmSize) }}
}

func paperName(i int) string {
	return fmt.Sprintf("%02d/%04d/paper-%07d.txt", i/papersPerFolder/100, i/papersPerFolder, i)
}

func papers(count int) library {
	return library{files: count, room: int64(count) * paperRoom, name: paperName, content: func(noise io.Reader) io.Reader {
		var random [paperSize / 2]byte
		_, _ = noise.Read(random[:]) // it never fails
		return strings.NewReader(hex.EncodeToString(random[:]))
	}}
}

func (b *bench) stockDir() string { return filepath.Join(b.dir, "library") }

// borrow makes the library the trial's src. The trials of a scenario share it, so each leaves it as it was.
func (t *trial) borrow(l library) error {
	t.src, t.unmetered = t.stockDir(), true
	if _, err := os.Stat(t.src); err != nil {
		if err := t.stock(l); err != nil {
			_ = os.RemoveAll(t.src) // the next trial must not take a part for the whole
			return err
		}
	}
	t.onClose(func() {
		// The library has only folders at its top, and colz adds its control files there.
		entries, _ := os.ReadDir(t.src)
		for _, entry := range entries {
			if !entry.IsDir() {
				os.Remove(filepath.Join(t.src, entry.Name()))
			}
		}
	})
	return nil
}

func (t *trial) stock(l library) error {
	free, err := freeRoom(t.dir)
	if err != nil {
		return err
	}
	if free < l.room+spareRoom {
		return fmt.Errorf("these rows need %s on the disk, which has %s free; name another with -work, or take fewer -films or -papers",
			formatBytes(float64(l.room+spareRoom)), formatBytes(float64(free)))
	}
	log.Printf("making %d files", l.files)
	return work.Each(t.ctx, l.files, func(i int) error {
		name := filepath.Join(t.src, l.name(i))
		if err := os.MkdirAll(filepath.Dir(name), 0o755); err != nil {
			return err
		}
		var seed [32]byte
		copy(seed[:], filepath.Base(name))
		return writeFile(name, l.content(rand.NewChaCha8(seed)))
	})
}

// addNote puts a small file beside another in src, until the trial ends, and returns its path there.
func (t *trial) addNote(beside string) (string, error) {
	t.notes++
	name := filepath.Join(filepath.Dir(beside), fmt.Sprintf("note-%d.txt", t.notes))
	t.onClose(func() { os.Remove(filepath.Join(t.src, name)) })
	return name, writeFile(filepath.Join(t.src, name), strings.NewReader(strings.Repeat(name+"\n", 10)))
}

// checkArrived compares one file, where comparing them all after every step would take too long.
func (t *trial) checkArrived(name string) error {
	return new(comparer).files(filepath.Join(t.src, name), filepath.Join(t.dst, name))
}
