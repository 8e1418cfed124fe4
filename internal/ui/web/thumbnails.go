package web

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"net/http"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/data/media"
	"github.com/colz-sync/colz/internal/data/media/about"
	"github.com/colz-sync/colz/internal/feature/library"
)

// Thumbnails are kept in memory alone, so that a purge has no further copy to find.
const maxCachedThumbnailBytes = 32 << 20

// decoding bounds the memory that all visitors and sites together can claim.
var decoding = make(chan struct{}, 2)

func takeTurn(ctx context.Context) (done func(), err error) {
	select {
	case decoding <- struct{}{}:
		return sync.OnceFunc(func() { <-decoding }), nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// canShrink is true of any file that is no picture, since it is then the one inside that counts.
func canShrink(name string) bool {
	return kindOf(name) != kindImage || slices.Contains([]string{".jpg", ".jpeg", ".png", ".gif", ".webp"}, extensionOf(name))
}

// makeThumbnail fails only if the file cannot be read. What cannot be decoded gets a blank.
func (s *site) makeThumbnail(ctx context.Context, entry colz.Entry) ([]byte, error) {
	done, err := takeTurn(ctx)
	if err != nil {
		return nil, err
	}
	defer done()
	file, err := s.open(ctx, entry)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	var source io.ReadSeeker = file.section()
	if kindOf(entry.Path) != kindImage {
		cover, _ := media.Cover(ctx, entry.Path, file.section()) // none decodes as nothing
		source = bytes.NewReader(cover)
	}
	thumbnail, err := media.Shrink(ctx, source)
	if err != nil {
		thumbnail = media.BlankThumbnail()
	}
	return thumbnail, cmp.Or(ctx.Err(), file.failure)
}

func (v *visit) thumbnail(s *site) error {
	entry, found := findFile(s.tree, v.r.PathValue("path"))
	if !found || !canShrink(entry.Path) || kindOf(entry.Path) != kindImage && !about.Of(entry.Metadata).EmbeddedCover {
		return library.ErrNotFound
	}
	hash := cmp.Or(entry.Hashes.SHA256, entry.Hashes.SHA1)
	// A curator's word for a hash must not reach another collection's page.
	key, etag := s.Address.Coordinate()+hash+extensionOf(entry.Path), strconv.Quote("small-"+hash)
	data := v.thumbnails.get(key)
	if data == nil && v.r.Header.Get("If-None-Match") != etag {
		var err error
		if data, err = s.makeThumbnail(v.r.Context(), entry); err != nil {
			return err
		}
		v.thumbnails.put(key, data)
	}
	v.w.Header().Set("Content-Type", "image/jpeg")
	v.w.Header().Set("ETag", etag)
	http.ServeContent(v.w, v.r, "", time.Time{}, bytes.NewReader(data))
	return nil
}

type thumbnailCache struct {
	mu    sync.Mutex
	byKey map[string][]byte
	size  int
}

func (c *thumbnailCache) get(key string) []byte {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.byKey[key]
}

// put makes room at random, so that a folder larger than the cache still finds some of its pictures.
func (c *thumbnailCache) put(key string, data []byte) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.byKey == nil {
		c.byKey = map[string][]byte{}
	}
	c.size += len(data) - len(c.byKey[key])
	c.byKey[key] = data
	for other, held := range c.byKey {
		if c.size <= maxCachedThumbnailBytes {
			break
		}
		c.size -= len(held)
		delete(c.byKey, other)
	}
}

// An openFile can be read at any offset, and remembers a failure, which a decoder would pass off as damage.
type openFile struct {
	io.Closer
	mu      sync.Mutex
	content io.ReadSeeker
	size    int64
	failure error
}

func (s *site) open(ctx context.Context, entry colz.Entry) (*openFile, error) {
	file, err := s.collection.OpenFile(ctx, entry)
	return &openFile{Closer: file, content: file, size: entry.Size}, err
}

func (f *openFile) section() *io.SectionReader { return io.NewSectionReader(f, 0, f.size) }

func (f *openFile) ReadAt(p []byte, offset int64) (count int, err error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if _, err = f.content.Seek(offset, io.SeekStart); err == nil {
		count, err = io.ReadFull(f.content, p)
	}
	f.failure = errors.Join(f.failure, err)
	return count, err
}
