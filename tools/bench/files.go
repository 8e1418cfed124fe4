package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"time"
)

const (
	editedFile = "fmt/doc.go"
	largeFile  = "large.bin"
)

// longAgo dates workload files, so that no tool takes them for still changing.
var longAgo = time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC)

func writeFile(path string, content io.Reader) error {
	f, err := os.Create(path)
	if err != nil {
		return err
	}
	_, err = io.Copy(f, content)
	return errors.Join(err, f.Close(), os.Chtimes(path, longAgo, longAgo))
}

// masked XORs a stream with one byte. The result compresses as well as the
// original but shares no chunk with it.
type masked struct {
	source io.Reader
	mask   byte
}

func (m masked) Read(p []byte) (int, error) {
	n, err := m.source.Read(p)
	for i := range p[:n] {
		p[i] ^= m.mask
	}
	return n, err
}

// copyTree copies folders and regular files, masking the files' bytes.
func copyTree(from, to string, mask byte) error {
	source := os.DirFS(from)
	return fs.WalkDir(source, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir():
			return os.MkdirAll(filepath.Join(to, name), 0o755)
		case !entry.Type().IsRegular():
			return nil
		}
		f, err := source.Open(name)
		if err != nil {
			return err
		}
		defer f.Close()
		return writeFile(filepath.Join(to, name), masked{f, mask})
	})
}

// noise returns the same incompressible stream every time.
func noise() io.Reader { return rand.NewChaCha8([32]byte{}) }

func (t *trial) fillWithTree() error { return copyTree(t.tree, t.src, 0) }

func (t *trial) fillWithLargeFile() error { return t.fillWithNoise(t.large << 20) }

func (t *trial) fillWithNoise(size int64) error {
	t.incompressible = true
	return writeFile(filepath.Join(t.src, largeFile), io.LimitReader(noise(), size))
}

func (t *trial) appendLine() error {
	f, err := os.OpenFile(filepath.Join(t.src, editedFile), os.O_WRONLY|os.O_APPEND, 0)
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(f, "// Edited at %d.\n", time.Now().UnixNano())
	return errors.Join(err, f.Close())
}

func (t *trial) renameFolder() error {
	return os.Rename(filepath.Join(t.src, "net"), filepath.Join(t.src, "network"))
}

// insertBytes puts 100 bytes in the middle of the large file.
func (t *trial) insertBytes() error {
	original, half := noise(), t.large<<20/2
	inserted := bytes.NewReader(bytes.Repeat([]byte("x"), 100))
	staged, now := t.path(largeFile), time.Now()
	if err := writeFile(staged, io.MultiReader(io.LimitReader(original, half), inserted, io.LimitReader(original, half))); err != nil {
		return err
	}
	return errors.Join(os.Chtimes(staged, now, now), os.Rename(staged, filepath.Join(t.src, largeFile)))
}

// measureTree returns the number and total size of the regular files in dir.
func measureTree(dir string) (files int, size int64, err error) {
	err = fs.WalkDir(os.DirFS(dir), ".", func(_ string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.Type().IsRegular() {
			return err
		}
		info, err := entry.Info()
		if err == nil {
			files, size = files+1, size+info.Size()
		}
		return err
	})
	return files, size, err
}

// compareTrees returns an error that names the first difference in names, kinds
// or content between two folders.
func compareTrees(want, got string) error { return new(comparer).trees(want, got) }

// A comparer holds the buffers for comparing files.
type comparer struct{ want, got [64 << 10]byte }

func (c *comparer) trees(want, got string) error {
	wanted, err := os.ReadDir(want)
	if err != nil {
		return err
	}
	present, err := os.ReadDir(got)
	if err != nil {
		return err
	}
	if !slices.EqualFunc(wanted, present, func(a, b fs.DirEntry) bool { return a.Name() == b.Name() && a.Type() == b.Type() }) {
		return fmt.Errorf("%s and %s hold different entries", want, got)
	}
	for _, entry := range wanted {
		compare := c.files
		if entry.IsDir() {
			compare = c.trees
		}
		if err := compare(filepath.Join(want, entry.Name()), filepath.Join(got, entry.Name())); err != nil {
			return err
		}
	}
	return nil
}

func (c *comparer) files(want, got string) error {
	a, err := os.Open(want)
	if err != nil {
		return err
	}
	defer a.Close()
	b, err := os.Open(got)
	if err != nil {
		return err
	}
	defer b.Close()
	for offset := int64(0); ; offset += int64(len(c.want)) {
		n, errA := a.ReadAt(c.want[:], offset)
		m, errB := b.ReadAt(c.got[:], offset)
		switch {
		case !bytes.Equal(c.want[:n], c.got[:m]):
			return fmt.Errorf("%s and %s differ", want, got)
		case errA == io.EOF && errB == io.EOF:
			return nil
		case errA != nil || errB != nil:
			return errors.Join(errA, errB)
		}
	}
}
