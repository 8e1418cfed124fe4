package store

import (
	"context"
	"errors"
	"io"
	"sort"
	"sync"

	"github.com/colz-sync/colz/internal/data/chunk"
)

// How far a view reads ahead: little after a seek, and more while reads are sequential.
const (
	minReadAhead = 128 << 10
	maxReadAhead = 4 << 20
	// maxLocalReadAhead is less, since it saves no request and each visitor of an agent holds as much.
	maxLocalReadAhead = 256 << 10
)

type form uint8

const (
	literal form = iota
	// plainChunk is a chunk's plain bytes, verified.
	plainChunk
	// storedChunk is a raw chunk as it lies in its pack.
	storedChunk
	// segmentChunk is a chunk as a DEFLATE segment.
	segmentChunk
)

type span struct {
	start int64
	form  form
	ref   *Ref
	bytes []byte
}

// A View is a byte string that is made on demand from chunks and literal bytes.
type View struct {
	snapshot *Snapshot
	// A view has either spans, or parts whose spans only a reader that is there holds.
	spans []span
	parts []viewPart
	size  int64
}

type viewPart struct {
	start, size int64
	layOut      func(empty *View)
}

func (v *View) addPart(part viewPart) {
	part.start = v.size
	v.parts, v.size = append(v.parts, part), v.size+part.size
}

// NewView starts an empty view.
func (s *Snapshot) NewView() *View { return &View{snapshot: s} }

// FileView returns a file's plain bytes, each chunk verified as it is read.
func (s *Snapshot) FileView(file File) *View {
	view := s.NewView()
	for i, ref := range file.Chunks {
		view.add(span{form: plainChunk, ref: &file.Chunks[i]}, int(ref.Size))
	}
	return view
}

// Size is the view's length.
func (v *View) Size() int64 { return v.size }

func (v *View) add(s span, length int) {
	s.start = v.size
	v.spans = append(v.spans, s)
	v.size += int64(length)
}

// appendLiteral adds literal bytes, which the view keeps.
func (v *View) appendLiteral(data []byte) { v.add(span{bytes: data}, len(data)) }

// deflated reports whether appendEncoded writes the file as a DEFLATE stream.
func (f File) deflated() bool {
	for _, ref := range f.Chunks {
		if ref.Deflated {
			return true
		}
	}
	return false
}

// encodedSize is how many bytes appendEncoded adds.
func (v *View) encodedSize(file File) int64 {
	if !file.deflated() {
		return file.Size()
	}
	size := int64(len(chunk.FinalBlock))
	for _, ref := range file.Chunks {
		size += int64(v.segmentSize(ref))
	}
	return size
}

// appendEncoded adds a file as a ZIP entry holds it. Bytes from this machine are
// not inflated to verify them; whoever reads the archive has its hash and CRCs.
func (v *View) appendEncoded(file File) {
	deflated := file.deflated()
	for i, ref := range file.Chunks {
		if deflated {
			v.add(span{form: segmentChunk, ref: &file.Chunks[i]}, v.segmentSize(ref))
		} else {
			v.add(span{form: storedChunk, ref: &file.Chunks[i]}, int(ref.Size))
		}
	}
	if deflated {
		v.appendLiteral(finalBlock)
	}
}

var finalBlock = []byte(chunk.FinalBlock)

func (v *View) segmentSize(ref Ref) int {
	if ref.Deflated {
		return max(0, int(ref.Length)-v.snapshot.reader.Keys.overhead())
	}
	return chunk.StoredSize(int(ref.Size))
}

func (v *View) end(i int) int64 {
	if i+1 < len(v.spans) {
		return v.spans[i+1].start
	}
	return v.size
}

// fill renders the whole spans that cover length bytes from offset into buffer.
func (v *View) fill(ctx context.Context, buffer []byte, offset, length int64) (data []byte, start int64, err error) {
	first := sort.Search(len(v.spans), func(i int) bool { return v.end(i) > offset })
	last := sort.Search(len(v.spans), func(i int) bool { return v.end(i) >= min(offset+length, v.size) })
	start = v.spans[first].start
	if size := v.end(last) - start; int64(cap(buffer)) < size {
		data = make([]byte, size, size+size/8)
	} else {
		data = buffer[:size]
	}
	var refs []Ref
	var positions []int
	for i := first; i <= last; i++ {
		if s := v.spans[i]; s.form == literal {
			copy(data[s.start-start:], s.bytes)
		} else {
			refs, positions = append(refs, *s.ref), append(positions, i)
		}
	}
	read := v.snapshot.readEncoded
	if len(refs) > 0 && v.spans[positions[0]].form == plainChunk {
		read = v.snapshot.Read
	}
	err = allOrError(read(ctx, refs, func(i int, content []byte) error {
		s := v.spans[positions[i]]
		room := data[s.start-start : v.end(positions[i])-start]
		if s.form == segmentChunk && !s.ref.Deflated && len(content) == int(s.ref.Size) {
			chunk.AppendStored(room[:0], content)
		} else if len(content) != len(room) {
			return altered(*s.ref)
		} else {
			copy(room, content)
		}
		return nil
	}))
	return data, start, err
}

func (v *View) readAheadLimit() int64 {
	if _, local := v.snapshot.reader.Source.(Local); local {
		return maxLocalReadAhead
	}
	return maxReadAhead
}

// Open returns a reader of the view whose reads end with ctx.
func (v *View) Open(ctx context.Context) *io.SectionReader {
	return io.NewSectionReader(&viewReader{ctx: ctx, view: v}, 0, v.size)
}

type viewReader struct {
	ctx  context.Context
	view *View

	mu    sync.Mutex
	held  []byte
	start int64
	ahead int64
	// part is the one that was read last, and partStart its offset.
	part      *View
	partStart int64
}

// fill is View.fill, but stops at the end of a part.
func (r *viewReader) fill(offset int64) (data []byte, start int64, err error) {
	parts := r.view.parts
	if parts == nil {
		return r.view.fill(r.ctx, r.held, offset, r.ahead)
	}
	if r.part == nil || offset < r.partStart || offset >= r.partStart+r.part.size {
		part := parts[sort.Search(len(parts), func(i int) bool { return parts[i].start+parts[i].size > offset })]
		r.part, r.partStart = r.view.snapshot.NewView(), part.start
		part.layOut(r.part)
	}
	data, start, err = r.part.fill(r.ctx, r.held, offset-r.partStart, r.ahead)
	return data, r.partStart + start, err
}

func (r *viewReader) ReadAt(p []byte, offset int64) (read int, err error) {
	if offset < 0 {
		return 0, errors.New("negative offset")
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	for read < len(p) {
		if offset >= r.view.size {
			return read, io.EOF
		}
		if end := r.start + int64(len(r.held)); offset < r.start || offset >= end {
			if r.ahead = min(2*r.ahead, r.view.readAheadLimit()); offset != end || r.ahead == 0 {
				r.ahead = minReadAhead
			}
			if r.held, r.start, err = r.fill(offset); err != nil {
				r.held = r.held[:0]
				return read, err
			}
		}
		copied := copy(p[read:], r.held[offset-r.start:])
		read, offset = read+copied, offset+int64(copied)
	}
	return read, nil
}
