package store

import (
	"context"
	"io"
	"slices"

	"github.com/colz-sync/colz/internal/base/work"
)

// A window of a file is read at once, in shares that the cores verify or inflate.
const (
	windowSize = 2 << 20
	shareSize  = 256 << 10
)

// OpenBeside reads a large file of the version in order. It takes each chunk from twin, which may be
// nil, if that has it at the same offset, which is quicker than inflating it. Either way it is verified.
func (s *Snapshot) OpenBeside(ctx context.Context, file File, twin io.ReaderAt) io.Reader {
	return &besideReader{ctx: ctx, snapshot: s, twin: twin, rest: file.Chunks}
}

type besideReader struct {
	ctx      context.Context
	snapshot *Snapshot
	twin     io.ReaderAt
	// rest is what follows the window, from offset.
	rest           []Ref
	offset         int64
	window, unread []byte
}

func (r *besideReader) Read(p []byte) (int, error) {
	if len(r.unread) == 0 {
		if len(r.rest) == 0 {
			return 0, io.EOF
		}
		if err := r.advance(); err != nil {
			return 0, err
		}
	}
	read := copy(p, r.unread)
	r.unread = r.unread[read:]
	return read, nil
}

func (r *besideReader) advance() error {
	type share struct {
		refs       []Ref
		start, end int
	}
	var shares []share
	rest, size := r.rest, 0
	for len(rest) > 0 && size < windowSize {
		start, count := size, 0
		for ; count < len(rest) && size-start < shareSize; count++ {
			size += int(rest[count].Size)
		}
		shares, rest = append(shares, share{rest[:count], start, size}), rest[count:]
	}
	r.window = slices.Grow(r.window[:0], size)[:size]
	err := work.Each(r.ctx, len(shares), func(i int) error {
		return r.fill(shares[i].refs, r.window[shares[i].start:shares[i].end], r.offset+int64(shares[i].start))
	})
	if err == nil {
		r.rest, r.offset, r.unread = rest, r.offset+int64(size), r.window
	}
	return err
}

func (r *besideReader) fill(refs []Ref, room []byte, offset int64) error {
	var copied int
	if r.twin != nil {
		copied, _ = r.twin.ReadAt(room, offset) // the store has what it lacks
	}
	var lacking []Ref
	var rooms [][]byte
	for start, ref := range (File{Chunks: refs}).Layout() {
		plain := room[start:][:ref.Size]
		if int(start)+len(plain) > copied || r.snapshot.Keys().ID(plain) != ref.ID {
			lacking, rooms = append(lacking, ref), append(rooms, plain)
		}
	}
	return allOrError(r.snapshot.Read(r.ctx, lacking, func(i int, plain []byte) error {
		copy(rooms[i], plain)
		return nil
	}))
}
