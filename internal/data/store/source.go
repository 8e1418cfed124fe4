package store

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
)

// A Source gives blobs, whole or in pieces, with the contract of fetch.Fetcher.
type Source interface {
	Blob(ctx context.Context, name string, maxSize int64) ([]byte, error)
	Pieces(ctx context.Context, pieces []Piece, deliver func(i int, data []byte) error) (failed map[int]error, err error)
}

// Local reads from this machine's own blobs. It delivers pieces in order.
type Local BlobDir

// Blob implements Source.
func (l Local) Blob(_ context.Context, name string, maxSize int64) ([]byte, error) {
	size, err := BlobDir(l).Size(name)
	if err != nil {
		return nil, localFault(name, err)
	}
	if size > maxSize {
		return nil, localFault(name, errors.New("too large"))
	}
	data, err := BlobDir(l).Read(name)
	if err != nil {
		return nil, localFault(name, err)
	}
	return data, nil
}

// Pieces implements Source.
func (l Local) Pieces(ctx context.Context, pieces []Piece, deliver func(int, []byte) error) (map[int]error, error) {
	failed := map[int]error{}
	reader := pieceReader{dir: BlobDir(l)}
	defer reader.close()
	for i, piece := range pieces {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		data, err := reader.read(piece, pieces[i+1:])
		if err != nil {
			failed[i] = err
		} else if err := deliver(i, data); errors.Is(err, ErrCorrupt) {
			failed[i] = localFault(piece.Blob, err)
		} else if err != nil {
			return nil, err
		}
	}
	return failed, nil
}

func localFault(name string, err error) error {
	switch {
	case errors.Is(err, ErrNotInPlace):
		return fmt.Errorf("blob %.12s in this home's store: %w: %w", name, ErrMissing, err)
	case errors.Is(err, fs.ErrNotExist):
		return fmt.Errorf("blob %.12s in this home's store: %w", name, ErrMissing)
	case errors.Is(err, ErrCorrupt):
		return fmt.Errorf("blob %.12s in this home's store: %w", name, err)
	}
	return fmt.Errorf("blob %.12s in this home's store: %w: %w", name, ErrCorrupt, err)
}

// A pieceReader keeps one blob open, since neighbouring pieces mostly share one.
type pieceReader struct {
	dir  BlobDir
	name string
	file Blob
	err  error
	// buffer holds the blob's bytes from start.
	buffer []byte
	start  int64
}

// Small pieces that lie within these bounds of each other are read in one call to the system.
const (
	maxPieceGap = 4 << 10
	maxPieceRun = 256 << 10
)

// run returns a stretch of the blob that holds piece and those of the next that lie close by.
func (piece Piece) run(next []Piece) (start, end int64) {
	start, end = piece.Offset, piece.Offset+int64(piece.Length)
	for _, other := range next {
		otherEnd := other.Offset + int64(other.Length)
		if other.Blob != piece.Blob || other.Length > maxPieceGap || other.Offset > end+maxPieceGap || otherEnd < start-maxPieceGap || max(end, otherEnd)-min(start, other.Offset) > maxPieceRun {
			break
		}
		start, end = min(start, other.Offset), max(end, otherEnd)
	}
	return start, end
}

func (r *pieceReader) read(piece Piece, next []Piece) ([]byte, error) {
	if r.name != piece.Blob {
		r.close()
		r.name, r.buffer = piece.Blob, r.buffer[:0]
		if r.file, r.err = r.dir.Open(piece.Blob); r.err != nil {
			r.err = localFault(piece.Blob, r.err)
		}
	}
	if r.err != nil {
		return nil, r.err
	}
	if !r.holds(piece) {
		start, end := piece.run(next)
		// What lies around the piece may be unreadable when it is not.
		if r.load(start, end) != nil {
			if err := r.load(piece.Offset, piece.Offset+int64(piece.Length)); err != nil {
				return nil, localFault(piece.Blob, err)
			}
		}
	}
	return r.buffer[piece.Offset-r.start:][:piece.Length:piece.Length], nil
}

func (r *pieceReader) holds(piece Piece) bool {
	return piece.Offset >= r.start && piece.Offset+int64(piece.Length) <= r.start+int64(len(r.buffer))
}

func (r *pieceReader) load(start, end int64) error {
	r.start, r.buffer = start, slices.Grow(r.buffer[:0], int(end-start))[:end-start]
	_, err := r.file.ReadAt(r.buffer, start)
	if err != nil {
		r.buffer = r.buffer[:0]
	}
	return err
}

func (r *pieceReader) close() {
	if r.file != nil {
		_ = r.file.Close()
		r.file = nil
	}
}

// Fallback asks Then for what First cannot give, and reports Then's failures.
type Fallback struct{ First, Then Source }

// Blob implements Source.
func (f Fallback) Blob(ctx context.Context, name string, maxSize int64) ([]byte, error) {
	if data, err := f.First.Blob(ctx, name, maxSize); err == nil {
		return data, nil
	}
	return f.Then.Blob(ctx, name, maxSize)
}

// Pieces implements Source.
func (f Fallback) Pieces(ctx context.Context, pieces []Piece, deliver func(int, []byte) error) (map[int]error, error) {
	failed, err := f.First.Pieces(ctx, pieces, deliver)
	if err != nil || len(failed) == 0 {
		return failed, err
	}
	var rest []Piece
	var positions []int
	for i, piece := range pieces {
		if failed[i] != nil {
			rest, positions = append(rest, piece), append(positions, i)
		}
	}
	failedAgain, err := f.Then.Pieces(ctx, rest, func(i int, data []byte) error { return deliver(positions[i], data) })
	clear(failed)
	for i, cause := range failedAgain {
		failed[positions[i]] = cause
	}
	return failed, err
}
