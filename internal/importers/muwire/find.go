package muwire

import (
	"context"
	"crypto/sha256"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/colz-sync/colz/internal/importers/source"
)

// finder looks for content whatever its name. It reads only files of a size
// that is still wanted.
type finder struct {
	wanted map[int64]map[uint8]map[content]bool // by size and piece exponent
	found  map[content]string
	hashed map[string]bool // the folders may overlap
}

// findFiles returns a local path for each entry's content that lies below
// dirs. It passes over what it cannot read, and fails only when ctx ends.
func findFiles(ctx context.Context, dirs []string, entries []entry) (map[content]string, error) {
	f := finder{map[int64]map[uint8]map[content]bool{}, map[content]string{}, map[string]bool{}}
	for _, e := range entries {
		if e.check() == nil {
			f.want(e.content)
		}
	}
	for _, dir := range dirs {
		// The separator makes the walk enter dir even if it is a link.
		err := filepath.WalkDir(dir+string(filepath.Separator), func(path string, file fs.DirEntry, err error) error {
			if len(f.wanted) == 0 {
				return fs.SkipAll
			}
			if err == nil && !file.IsDir() {
				f.consider(ctx, path)
			}
			return ctx.Err()
		})
		if err != nil {
			return nil, err
		}
	}
	return f.found, nil
}

func (f finder) want(c content) {
	if f.wanted[c.size] == nil {
		f.wanted[c.size] = map[uint8]map[content]bool{}
	}
	if f.wanted[c.size][c.exponent] == nil {
		f.wanted[c.size][c.exponent] = map[content]bool{}
	}
	f.wanted[c.size][c.exponent][c] = true
}

func (f finder) consider(ctx context.Context, path string) {
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() || f.wanted[info.Size()] == nil || f.hashed[path] {
		return
	}
	f.hashed[path] = true
	byExponent := f.wanted[info.Size()]
	for exponent, wanted := range byExponent {
		c := content{pieces: pieces{info.Size(), exponent}}
		if c.infohash, err = c.hashFile(ctx, io.Discard, path); err == nil && wanted[c] {
			f.found[c] = path
			delete(wanted, c)
		}
		if len(wanted) == 0 {
			delete(byExponent, exponent)
		}
	}
	if len(byExponent) == 0 {
		delete(f.wanted, info.Size())
	}
}

// hashFile copies a file to w and returns its infohash: the SHA-256 of its
// pieces' SHA-256 sums.
func (p pieces) hashFile(ctx context.Context, w io.Writer, path string) (infohash [sha256.Size]byte, err error) {
	file, err := os.Open(path)
	if err != nil {
		return infohash, err
	}
	defer file.Close()
	list, pieceSize := sha256.New(), int64(1)<<p.exponent
	for left := p.size; left > 0; left -= pieceSize {
		piece := sha256.New()
		if _, err := source.Copy(ctx, io.MultiWriter(w, piece), io.LimitReader(file, min(left, pieceSize)), pieceSize); err != nil {
			return infohash, err
		}
		list.Write(piece.Sum(nil))
	}
	return [sha256.Size]byte(list.Sum(nil)), nil
}
