package store

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"

	"github.com/colz-sync/colz/internal/data/chunk"
)

var inflaters = sync.Pool{New: func() any { return new(chunk.Inflater) }}

// Read delivers the verified plain bytes of chunks, concurrently and in any
// order; they are valid only during the call. It returns the chunks that could
// not be had, by position, and stops at the first error from deliver.
func (s *Snapshot) Read(ctx context.Context, refs []Ref, deliver func(i int, plain []byte) error) (map[int]error, error) {
	return s.ReadUnchecked(ctx, refs, func(i int, plain []byte, cached bool) error {
		if !cached {
			if err := s.Check(refs[i], plain); err != nil {
				return err
			}
		}
		return deliver(i, plain)
	})
}

// ReadUnchecked is Read for a caller that verifies the bytes in a way of its own, unless they come from
// the cache. If deliver returns the error of Check, the chunk is asked of another host.
func (s *Snapshot) ReadUnchecked(ctx context.Context, refs []Ref, deliver func(i int, plain []byte, cached bool) error) (map[int]error, error) {
	cache := cacheReader{cache: s.reader.Cache}
	defer cache.close()
	positions := make([]int, 0, len(refs))
	for i, ref := range refs {
		plain, found := cache.chunk(ref)
		if !found {
			positions = append(positions, i)
		} else if err := deliver(i, plain, true); err != nil {
			return nil, err
		}
	}
	wanted := refs
	if len(positions) < len(refs) {
		wanted = make([]Ref, len(positions))
		for i, at := range positions {
			wanted[i] = refs[at]
		}
	}
	missing, err := s.readSegments(ctx, wanted, func(i int, segment []byte) error {
		return decode(wanted[i], segment, func(plain []byte) error { return deliver(positions[i], plain, false) })
	})
	failed := make(map[int]error, len(missing))
	for i, cause := range missing {
		failed[positions[i]] = cause
	}
	return failed, err
}

// Check fails with ErrCorrupt unless plain is the chunk.
func (s *Snapshot) Check(ref Ref, plain []byte) error {
	if s.reader.Keys.ID(plain) != ref.ID {
		return altered(ref)
	}
	return nil
}

func (s *Snapshot) verify(ref Ref, segment []byte, use func(plain []byte) error) error {
	return decode(ref, segment, func(plain []byte) error {
		if err := s.Check(ref, plain); err != nil {
			return err
		}
		return use(plain)
	})
}

func decode(ref Ref, segment []byte, use func(plain []byte) error) (err error) {
	plain := segment
	if ref.Deflated {
		inflater := inflaters.Get().(*chunk.Inflater)
		defer inflaters.Put(inflater)
		plain, err = inflater.Inflate(segment, int(ref.Size))
	}
	if err != nil || len(plain) != int(ref.Size) {
		return altered(ref)
	}
	return use(plain)
}

func altered(ref Ref) error {
	return fmt.Errorf("%w: chunk %.12s does not match its hash", ErrCorrupt, ref.ID)
}

// readSegments delivers chunks decrypted but still encoded, and so not yet verified.
func (s *Snapshot) readSegments(ctx context.Context, refs []Ref, deliver func(i int, segment []byte) error) (map[int]error, error) {
	if len(refs) == 0 {
		return nil, nil
	}
	pieces := make([]Piece, len(refs))
	whole := map[uint32]Piece{}
	for i, ref := range refs {
		pack, found := s.packs[ref.Pack]
		if !found || ref.Offset+ref.Length > pack.Size {
			return nil, fmt.Errorf("%w: chunk %.12s lies outside every pack", ErrMalformed, ref.ID)
		}
		if whole[ref.Pack].Blob == "" {
			whole[ref.Pack] = Piece{Blob: pack.Hash.String(), Spread: pack.Spread()}
		}
		pieces[i] = whole[ref.Pack]
		pieces[i].Offset, pieces[i].Length = int64(ref.Offset), int(ref.Length)
	}
	return s.reader.Source.Pieces(ctx, pieces, func(i int, stored []byte) error {
		segment, err := s.reader.Keys.Open(stored, refs[i].ID[:])
		if err != nil {
			return altered(refs[i])
		}
		return deliver(i, segment)
	})
}

// readEncoded delivers chunks still encoded. Unless they come from this machine
// they are verified too, so that another host is asked if one lies.
func (s *Snapshot) readEncoded(ctx context.Context, refs []Ref, deliver func(i int, segment []byte) error) (map[int]error, error) {
	if _, local := s.reader.Source.(Local); local {
		return s.readSegments(ctx, refs, deliver)
	}
	return s.readSegments(ctx, refs, func(i int, segment []byte) error {
		return s.verify(refs[i], segment, func([]byte) error { return deliver(i, segment) })
	})
}

// allOrError turns a partial result into an error.
func allOrError(failed map[int]error, err error) error {
	if err != nil || len(failed) == 0 {
		return err
	}
	return failed[slices.Min(slices.Collect(maps.Keys(failed)))]
}

func (s *Snapshot) readAll(ctx context.Context, refs []Ref, maxSize int64) ([]byte, error) {
	data, err := s.join(ctx, refs, maxSize)
	if err == nil {
		s.reader.Cache.keep(refs, data)
	}
	return data, err
}

func (s *Snapshot) join(ctx context.Context, refs []Ref, maxSize int64) ([]byte, error) {
	offsets := make([]int64, len(refs))
	var size int64
	for i, ref := range refs {
		offsets[i] = size
		size += int64(ref.Size)
	}
	if size > maxSize {
		return nil, fmt.Errorf("it has %d bytes, and the limit is %d", size, maxSize)
	}
	data := make([]byte, size)
	err := allOrError(s.Read(ctx, refs, func(i int, plain []byte) error {
		copy(data[offsets[i]:], plain)
		return nil
	}))
	return data, err
}

// ReadFile returns a whole small file, verified. The caller must not change the bytes.
func (s *Snapshot) ReadFile(ctx context.Context, hash chunk.Sum, maxSize int64) ([]byte, error) {
	file, found := s.File(hash)
	if !found {
		return nil, fmt.Errorf("%w: the index lacks file %.12s", ErrMalformed, hash)
	}
	data, err := s.readAll(ctx, file.Chunks, maxSize)
	if err != nil {
		return nil, err
	}
	if chunk.SumOf(data) != hash {
		return nil, fmt.Errorf("%w: the chunks of file %.12s make up something else", ErrMalformed, hash)
	}
	return data, nil
}
