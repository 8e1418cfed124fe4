package store

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"github.com/colz-sync/colz/internal/data/chunk"
)

// A cache's file is its magic and then records: a kind, a name of 32 bytes, a u32 size, that many
// bytes, and the CRC-32C of all that. It is never flushed, as a record that is torn is only fetched again.
const (
	cacheMagic     = "colzmem2"
	recordHead     = 1 + sha256.Size + 4
	recordOverhead = recordHead + crc32.Size
)

type recordKind byte

const (
	cachedChunk recordKind = 'c'
	// arrivingRoot is that of a version which the folder does not hold yet.
	arrivingRoot recordKind = 'r'
	heldRoot     recordKind = 'h'
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// An extent is where a record starts, and the size of what it holds.
type extent struct {
	offset int64
	size   uint32
}

// openRecord returns what a whole record holds, if it is sound.
func openRecord(record []byte) (name chunk.Sum, content []byte, sound bool) {
	end := len(record) - crc32.Size
	return chunk.Sum(record[1:]), record[recordHead:end:end], crc32.Checksum(record[:end], castagnoli) == binary.BigEndian.Uint32(record[end:])
}

// Load learns what the file at path has, and returns the root of the last version that was saved there.
// The file is a cache: a missing one gives "", and a damaged one what stands before the damage.
func (m *MetadataCache) Load(path string) (rootName string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.path = path
	file, err := os.Open(path)
	if err != nil {
		return ""
	}
	defer file.Close()
	in := bufio.NewReaderSize(file, 64<<10)
	if magic, _ := in.Peek(len(cacheMagic)); string(magic) != cacheMagic {
		return m.loadFirstFormat(in)
	}
	skipped, _ := in.Discard(len(cacheMagic))
	var record []byte
	for m.end = int64(skipped); ; m.end += int64(len(record)) {
		head, err := in.Peek(recordHead)
		if err != nil {
			return rootName
		}
		kind, size := recordKind(head[0]), binary.BigEndian.Uint32(head[recordHead-4:])
		if size > max(chunk.MaxSize, maxRootSize) {
			return rootName
		}
		record = slices.Grow(record[:0], int(size)+recordOverhead)[:int(size)+recordOverhead]
		_, err = io.ReadFull(in, record)
		name, content, sound := openRecord(record)
		switch {
		case err != nil || !sound:
			return rootName
		case kind == cachedChunk:
			m.filed[name] = extent{m.end, size}
		default:
			if m.roots[name.String()] = bytes.Clone(content); kind == heldRoot {
				rootName = name.String()
			}
		}
	}
}

// loadFirstFormat reads the first release's file: a root, chunks, and the SHA-256 of it all.
func (m *MetadataCache) loadFirstFormat(file io.Reader) (rootName string) {
	const magic = "colzmemo"
	data, _ := io.ReadAll(file)
	body := len(data) - sha256.Size
	if body < len(magic) || !bytes.HasPrefix(data, []byte(magic)) || chunk.SumOf(data[:body]) != chunk.Sum(data[body:]) {
		return ""
	}
	in := decoder{data: data[len(magic):body]}
	rootName = string(in.bytes())
	m.roots[rootName] = in.bytes()
	for in.more() {
		id := in.sum()
		m.chunks[id] = in.bytes()
	}
	// It cannot be added to, so the next save writes it anew.
	m.owned = false
	return rootName
}

// A cacheReader keeps the file open for several chunks, each of which is valid until the next.
type cacheReader struct {
	cache  *MetadataCache
	file   *os.File
	record []byte
}

// chunk checks the record again, since another process may have written the file anew.
func (r *cacheReader) chunk(ref Ref) ([]byte, bool) {
	plain, at, found := r.cache.find(ref)
	if !found || plain != nil {
		return plain, found
	}
	if r.file == nil {
		r.file, _ = os.Open(r.cache.path) // reading a nil file fails
	}
	size := int(at.size) + recordOverhead
	r.record = slices.Grow(r.record[:0], size)[:size]
	_, err := r.file.ReadAt(r.record, at.offset)
	name, plain, sound := openRecord(r.record)
	return plain, err == nil && sound && name == ref.ID
}

func (r *cacheReader) close() { _ = r.file.Close() } // it was only read

// A cacheWriter appends records until one fails. It is safe for concurrent use.
type cacheWriter struct {
	cache *MetadataCache
	file  io.Writer
	// opened is set if the file is the cache's own. Chunks that it does not take then stay in memory.
	opened bool

	mu     sync.Mutex
	record encoder
	err    error
}

var errNotOwned = errors.New("the cache's file is not this process's to write")

// extend opens the cache's file behind its last sound record.
func (m *MetadataCache) extend() *cacheWriter {
	out := &cacheWriter{cache: m, opened: true, err: errNotOwned}
	if !m.owned {
		return out
	}
	_ = os.MkdirAll(filepath.Dir(m.path), 0o700) // opening names the cause
	file, err := os.OpenFile(m.path, os.O_WRONLY|os.O_CREATE, 0o600)
	if out.err = err; err != nil {
		return out
	}
	_, err = file.Seek(m.end, io.SeekStart)
	if out.file, out.err = file, errors.Join(err, file.Truncate(m.end)); m.end == 0 {
		out.write([]byte(cacheMagic))
	}
	return out
}

func (w *cacheWriter) close() error {
	if file, isFile := w.file.(*os.File); isFile {
		return errors.Join(w.err, file.Close())
	}
	return w.err
}

func (w *cacheWriter) write(data []byte) {
	if w.err != nil {
		return
	}
	if _, w.err = w.file.Write(data); w.err == nil {
		w.cache.end += int64(len(data))
	}
}

func (w *cacheWriter) add(kind recordKind, name chunk.Sum, content []byte) (at extent, written bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	at = extent{w.cache.end, uint32(len(content))}
	w.record = append(w.record[:0], byte(kind))
	w.record.sum(name)
	w.record.fixed32(at.size)
	w.record = append(w.record, content...)
	w.record.fixed32(crc32.Checksum(w.record, castagnoli))
	w.write(w.record)
	return at, w.err == nil
}

func (w *cacheWriter) has(ref Ref) bool {
	w.cache.mu.RLock()
	defer w.cache.mu.RUnlock()
	_, filed := w.cache.filed[ref.ID]
	return filed
}

func (w *cacheWriter) addChunk(ref Ref, plain []byte) {
	at, written := w.add(cachedChunk, ref.ID, plain)
	m := w.cache
	m.mu.Lock()
	defer m.mu.Unlock()
	if written {
		m.filed[ref.ID] = at
		delete(m.chunks, ref.ID)
	} else if w.opened && m.chunks[ref.ID] == nil {
		m.chunks[ref.ID] = bytes.Clone(plain)
	}
}

func (w *cacheWriter) addRoot(kind recordKind, rootName string, plain []byte) {
	if name, err := chunk.ParseSum(rootName); err == nil {
		w.add(kind, name, plain)
	}
}
