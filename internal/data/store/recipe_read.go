package store

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"sort"
	"sync"
	"time"

	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/data/chunk"
)

// A recipeReader gives a pack's bytes by its recipe. It checks each chunk of a file against
// its ID before it gives any byte of it, so what it gives is never a changed file's.
type recipeReader struct {
	*recipe
	literals io.ReaderAt

	mu sync.Mutex
	// open is the file at position opened, and held the checked bytes of the part at position holds.
	open          *os.File
	held          []byte
	opened, holds int
}

func (r *recipe) reader(literals io.ReaderAt) *recipeReader {
	return &recipeReader{recipe: r, literals: literals, opened: noFile, holds: -1}
}

func (r *recipeReader) ReadAt(p []byte, offset int64) (read int, err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	i := sort.Search(len(r.parts), func(i int) bool { return r.parts[i].start+r.parts[i].length > offset })
	for ; read < len(p); i++ {
		if i == len(r.parts) {
			return read, io.EOF
		}
		skip := offset + int64(read) - r.parts[i].start
		room := p[read:][:min(int64(len(p)-read), r.parts[i].length-skip)]
		if err := r.readPart(i, skip, room); err != nil {
			clear(room)
			return read, err
		}
		read += len(room)
	}
	return read, nil
}

func (r *recipeReader) readPart(i int, skip int64, room []byte) error {
	p := r.parts[i]
	switch {
	case p.file == noFile:
		if _, err := r.literals.ReadAt(room, p.offset+skip); err != nil {
			return fmt.Errorf("%w: recipe: %s", ErrMalformed, err.Error()) // an io.EOF would pass for the pack's end
		}
		return nil
	case int64(len(room)) == p.length:
		return r.readChunk(p, room)
	case r.holds != i:
		r.held, r.holds = slices.Grow(r.held[:0], int(p.length))[:p.length], -1
		if err := r.readChunk(p, r.held); err != nil {
			return err
		}
		r.holds = i
	}
	copy(room, r.held[skip:])
	return nil
}

func (r *recipeReader) readChunk(p part, into []byte) (err error) {
	if r.opened != p.file {
		r.closeFile()
		if r.open, _, err = fsx.OpenRegular(r.pathOf(p.file)); err != nil {
			return notInPlace{r.pathOf(p.file)}
		}
		r.opened = p.file
	}
	if _, err := r.open.ReadAt(into, p.offset); err != nil || chunk.SumOf(into) != p.id {
		return notInPlace{r.pathOf(p.file)}
	}
	return nil
}

func (r *recipeReader) closeFile() {
	if r.open != nil {
		_ = r.open.Close()
	}
	r.open, r.opened = nil, noFile
}

// A placedBlob is an open pack that is kept in place.
type placedBlob struct {
	*io.SectionReader
	source *recipeReader
	file   *os.File
}

func (b *placedBlob) Close() error {
	b.source.mu.Lock()
	defer b.source.mu.Unlock()
	b.source.closeFile()
	return b.file.Close()
}

// recipes is the folder of the packs that are kept in place, each under the pack's name.
func (d BlobDir) recipes() BlobDir { return BlobDir(filepath.Join(string(d), "in-place")) }

// HasRecipes reports whether the store has ever kept a pack in place.
func (d BlobDir) HasRecipes() bool {
	_, err := os.Stat(string(d.recipes()))
	return err == nil
}

func (d BlobDir) openPlaced(name string) (*placedBlob, error) {
	file, err := d.recipes().openFile(name)
	if err != nil {
		return nil, err
	}
	r, literalsAt, err := readRecipe(file, true)
	if err != nil {
		_ = file.Close()
		return nil, err
	}
	source := r.reader(io.NewSectionReader(file, literalsAt, r.size))
	return &placedBlob{io.NewSectionReader(source, 0, r.size), source, file}, nil
}

// head reads a recipe without its parts.
func (d BlobDir) head(name string) (*recipe, error) {
	file, err := d.recipes().openFile(name)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	r, _, err := readRecipe(file, false)
	return r, err
}

// soundWith holds, by recipe, the stamps under which its files were last read and found right.
// It spares an agent reading a touched file at every check.
var soundWith sync.Map

// checkFiles takes a file's stamp for proof if that is the recipe's, and otherwise reads the pack.
func (d BlobDir) checkFiles(name string, r *recipe) error {
	stamps, same := make([]fsx.Stamp, len(r.files)), true
	for i, file := range r.files {
		info, err := os.Lstat(r.pathOf(i))
		if err != nil {
			return notInPlace{r.pathOf(i)}
		}
		stamps[i] = fsx.StampOf(info)
		same = same && stamps[i] == file.Stamp
	}
	if same {
		return nil
	}
	key := [2]string{string(d), name}
	if sound, found := soundWith.Load(key); found && slices.Equal(sound.([]fsx.Stamp), stamps) {
		return nil
	}
	settled := !slices.ContainsFunc(stamps, func(stamp fsx.Stamp) bool { return !stamp.Settled(time.Now()) })
	blob, err := d.openPlaced(name)
	if err != nil {
		return err
	}
	defer blob.Close()
	if _, err = io.Copy(io.Discard, blob); err == nil && settled {
		soundWith.Store(key, stamps)
	}
	return err
}
