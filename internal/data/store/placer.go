package store

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"os"
	"slices"

	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/base/work"
	"github.com/colz-sync/colz/internal/data/chunk"
)

// A placer works out recipes from a version's index and a holding.
type placer struct {
	Holding
	store BlobDir
	// held has a file of the folder for each content with a chunk in the packs at hand.
	held map[chunk.Sum]HeldFile
	// used tells the packs that some file needs, and found has their chunks that lie in large, held files.
	used  map[uint32]bool
	found map[uint32][]foundChunk
}

type foundChunk struct {
	Ref
	content chunk.Sum
	offset  int64
}

func newPlacer(dir BlobDir, h Holding, files iter.Seq[File], packs []Pack) *placer {
	p := &placer{Holding: h, store: dir, held: map[chunk.Sum]HeldFile{}, used: map[uint32]bool{}, found: map[uint32][]foundChunk{}}
	atHand, concerned := map[uint32]bool{}, map[chunk.Sum]bool{}
	for _, pack := range packs {
		atHand[pack.Number] = true
	}
	for file := range files {
		for _, ref := range file.Chunks {
			if atHand[ref.Pack] {
				p.used[ref.Pack], concerned[file.Hash] = true, true
			}
		}
	}
	for file := range h.Files {
		// Of two paths the first is taken, so that a recipe comes out the same each time.
		if other, twin := p.held[file.Content]; concerned[file.Content] && (!twin || file.Path < other.Path) {
			p.held[file.Content] = file
		}
	}
	for file := range files {
		if _, held := p.held[file.Hash]; !held || file.Size() < h.Least {
			continue
		}
		for offset, ref := range file.Layout() {
			if atHand[ref.Pack] && !ref.Deflated && ref.Length == ref.Size {
				p.found[ref.Pack] = append(p.found[ref.Pack], foundChunk{ref, file.Hash, offset})
			}
		}
	}
	return p
}

// placeAll returns the packs that it has to leave as they are. Only a failure to write is an error.
func (p *placer) placeAll(ctx context.Context, packs []Pack) (left []Pack, err error) {
	failures := make([]error, len(packs))
	err = work.Each(ctx, len(packs), func(i int) error {
		failures[i] = p.place(ctx, packs[i])
		if _, fatal := errors.AsType[*WriteError](failures[i]); fatal {
			return failures[i]
		}
		return nil
	})
	for i, failure := range failures {
		if failure != nil {
			left = append(left, packs[i])
		}
	}
	return left, err
}

// place gives a pack the recipe that the holding allows. One whose recipe cannot be mended is copied while it can still be read.
func (p *placer) place(ctx context.Context, pack Pack) error {
	name := pack.Hash.String()
	_, old, absent := p.store.describe(name)
	chunks := p.chunksOf(pack)
	if old != nil && p.isCurrent(old, chunks) {
		return nil
	}
	err := absent
	if len(chunks) > 0 && (p.Spare == nil || !p.Spare(name)) {
		var r *recipe
		if r, err = p.makeRecipe(ctx, pack, chunks); err == nil {
			if err := p.store.putRecipe(name, r); err != nil {
				return &WriteError{err}
			}
			return nil
		}
	}
	if old != nil {
		return p.store.copyIn(name)
	}
	return err
}

// chunksOf returns, in order and each once, the chunks of a pack that the folder holds.
func (p *placer) chunksOf(pack Pack) []foundChunk {
	chunks, end := p.found[pack.Number], uint32(0)
	slices.SortStableFunc(chunks, func(a, b foundChunk) int { return cmp.Compare(a.Offset, b.Offset) })
	return slices.DeleteFunc(chunks, func(c foundChunk) bool {
		if c.Offset < end || c.Offset+c.Length > pack.Size {
			return true
		}
		end = c.Offset + c.Length
		return false
	})
}

func (p *placer) isCurrent(old *recipe, chunks []foundChunk) bool {
	var inFiles int64
	for _, c := range chunks {
		inFiles += int64(c.Size)
	}
	return old.dir == p.Dir && old.inFiles == inFiles && !slices.ContainsFunc(old.files, func(file HeldFile) bool { return !p.held[file.Content].confirms(file) })
}

// makeRecipe returns one that is known to give the pack.
func (p *placer) makeRecipe(ctx context.Context, pack Pack, chunks []foundChunk) (*recipe, error) {
	name := pack.Hash.String()
	old, absent := p.store.Open(name)
	if absent == nil {
		defer old.Close()
	}
	literals, err := p.readGaps(ctx, pack, old, chunks)
	if err != nil {
		return nil, err
	}
	r := &recipe{dir: p.Dir}
	for i, c := range chunks {
		file := slices.Index(r.files, p.held[c.content])
		if file < 0 {
			file, r.files = len(r.files), append(r.files, p.held[c.content])
		}
		r.addLiteral(literals[i])
		r.addChunk(file, c.offset, c.Ref)
	}
	r.addLiteral(literals[len(chunks)])
	believed := slices.Clone(r.files)
	if err := r.stampFiles(); err != nil {
		return nil, err
	}
	// Chunks that a recipe had already, in files whose stamps vouch for them, need not be read.
	if placed, was := old.(*placedBlob); was && slices.Equal(believed, r.files) && placed.source.hasChunksOf(r) {
		return r, nil
	}
	return r, r.verify(name)
}

// readGaps returns the bytes of a pack before each of chunks, and after the last. old may be nil.
func (p *placer) readGaps(ctx context.Context, pack Pack, old Blob, chunks []foundChunk) ([][]byte, error) {
	gaps := make([][]byte, len(chunks)+1)
	var pieces []Piece
	var positions []int
	var end uint32
	for i, c := range append(slices.Clip(chunks), foundChunk{Ref: Ref{Offset: pack.Size}}) {
		gap := Piece{Blob: pack.Hash.String(), Offset: int64(end), Length: int(c.Offset - end), Spread: pack.Spread()}
		end, gaps[i] = c.Offset+c.Length, make([]byte, gap.Length)
		switch {
		case gap.Length == 0:
		case old != nil:
			if _, err := old.ReadAt(gaps[i], gap.Offset); err != nil {
				return nil, err
			}
		case gap.Length == len(p.Mark):
			gaps[i] = p.Mark
		default:
			pieces, positions = append(pieces, gap), append(positions, i)
		}
	}
	switch {
	case len(pieces) == 0:
		return gaps, nil
	case p.Gaps == nil:
		return nil, fs.ErrNotExist
	}
	return gaps, allOrError(p.Gaps.Pieces(ctx, pieces, func(i int, data []byte) error {
		copy(gaps[positions[i]], data)
		return nil
	}))
}

func (r *recipe) hasChunksOf(other *recipe) bool {
	return !slices.ContainsFunc(other.parts, func(wanted part) bool {
		at, found := slices.BinarySearchFunc(r.parts, wanted.start, func(p part, start int64) int { return cmp.Compare(p.start, start) })
		return wanted.file != noFile && (!found || r.parts[at].id != wanted.id || r.parts[at].length != wanted.length)
	})
}

// stampFiles records the stamps that the files have at this moment.
func (r *recipe) stampFiles() error {
	for i := range r.files {
		info, err := os.Lstat(r.pathOf(i))
		if err != nil {
			return notInPlace{r.pathOf(i)}
		}
		r.files[i].Stamp = fsx.StampOf(info)
	}
	return nil
}

// verify reads a recipe that has its literals at hand.
func (r *recipe) verify(name string) error {
	source := r.reader(bytes.NewReader(r.literals))
	defer source.closeFile()
	hash := sha256.New()
	_, err := io.Copy(hash, io.NewSectionReader(source, 0, r.size))
	if err == nil && hex.EncodeToString(hash.Sum(nil)) != name {
		return fmt.Errorf("blob %s: %w", name, ErrBlobMismatch)
	}
	return err
}
