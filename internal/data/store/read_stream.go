package store

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"hash"
	"io"

	"github.com/colz-sync/colz/internal/data/chunk"
)

// OpenStream reads a file from start to end, in few requests and without holding it.
// It is verified only once the reader has returned io.EOF.
func (s *Snapshot) OpenStream(ctx context.Context, hash chunk.Sum, maxSize int64) (io.Reader, error) {
	file, found := s.File(hash)
	if !found {
		return nil, fmt.Errorf("%w: the index lacks file %.12s", ErrMalformed, hash)
	}
	if file.Size() > maxSize {
		return nil, fmt.Errorf("it has %d bytes, and the limit is %d", file.Size(), maxSize)
	}
	if cache := s.reader.Cache; cache != nil && cache.owned {
		if err := s.Prefetch(ctx, []chunk.Sum{hash}, maxSize); err != nil {
			return nil, err
		}
	}
	view := s.FileView(file)
	content := io.NewSectionReader(&viewReader{ctx: ctx, view: view, ahead: view.readAheadLimit()}, 0, view.size)
	return &checkedReader{content: content, hash: sha256.New(), want: hash}, nil
}

type checkedReader struct {
	content io.Reader
	hash    hash.Hash
	want    chunk.Sum
}

func (r *checkedReader) Read(p []byte) (int, error) {
	read, err := r.content.Read(p)
	if r.hash.Write(p[:read]); errors.Is(err, io.EOF) && chunk.Sum(r.hash.Sum(nil)) != r.want {
		err = fmt.Errorf("%w: the chunks of file %.12s make up something else", ErrMalformed, r.want)
	}
	return read, err
}
