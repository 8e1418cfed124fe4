package store

import (
	"context"
	"fmt"
	"io"
	"sync"

	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/base/work"
	"github.com/colz-sync/colz/internal/data/chunk"
	"github.com/colz-sync/colz/internal/data/digest"
)

// WriterOptions configures the next version.
type WriterOptions struct {
	Dir   BlobDir
	Keys  *Keys
	Level int
	// Shards is how many shards each pack is cut into for the hosts, or 0.
	Shards int
	// Mark sets the packs apart from those of other collections. It may be empty.
	Mark Mark
	// Previous is the version before, or nil. Its chunks are not stored again.
	Previous *Snapshot
	// Measure counts what would be stored and stores nothing. Finish is then not allowed.
	Measure bool
}

// A Writer stores the chunks that a new version adds. Add is safe for concurrent use.
type Writer struct {
	options WriterOptions
	cutter  func(chunk.Profile) chunk.Profile

	mu     sync.RWMutex
	packer *packer
	packs  map[uint32]Pack
	// earlier holds the indexes of the versions that are reused, and shunned their packs that must not be.
	earlier []chunkIndex
	shunned map[uint32]bool
	// fresh holds the files that were added, and chunks all that no index finds.
	fresh  fileIndex
	chunks map[chunk.Sum]place
	added  int64
}

// A WriteError is the store's failure, as opposed to that of the file being read.
type WriteError struct{ Err error }

func (e *WriteError) Error() string { return fmt.Sprintf("write to the store: %v", e.Err) }
func (e *WriteError) Unwrap() error { return e.Err }

// NewWriter starts a version. Call Discard unless the version gets recorded.
func NewWriter(options WriterOptions) *Writer {
	w := &Writer{
		options: options,
		packer:  newPacker(options.Dir, 0),
		packs:   map[uint32]Pack{},
		shunned: map[uint32]bool{},
		fresh:   fileIndex{keys: options.Keys},
		chunks:  map[chunk.Sum]place{},
	}
	w.packer.mark, w.packer.markEach = options.Mark, options.Shards > 0
	if previous := options.Previous; previous != nil {
		w.packer.next = previous.root.nextPack
		w.Reuse(previous)
	}
	if w.cutter = options.Keys.Cutter(nil); len(w.earlier) > 0 {
		w.cutter = options.Keys.cutter(func(plain []byte) bool {
			sum := chunk.SumOf(plain)
			return w.holds(options.Keys.Name(sum), sum)
		})
	}
	return w
}

// Reuse lets the version share the chunks of an earlier one whose packs are still kept.
// Nothing is shared across a change between public and private.
func (w *Writer) Reuse(earlier *Snapshot) {
	if !w.options.Keys.namesLike(earlier.Keys()) {
		return
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	for number, pack := range earlier.packs {
		w.packs[number] = pack
	}
	w.earlier = append(w.earlier, earlier.index.withChunks())
	for _, ref := range earlier.listChunks {
		if _, known := w.chunks[ref.ID]; !known {
			w.chunks[ref.ID] = placeOf(ref)
		}
	}
}

// Has reports whether the writer knows a file's chunks.
func (w *Writer) Has(hash chunk.Sum) bool {
	w.mu.RLock()
	defer w.mu.RUnlock()
	return w.recordOf(hash) != nil
}

// recordOf returns a file's record for the next index, or nil.
func (w *Writer) recordOf(hash chunk.Sum) []byte {
	record := w.fresh.recordOf(hash, func(Ref, int) {})
	for i := 0; record == nil && i < len(w.earlier); i++ {
		usable := true
		if record = w.earlier[i].recordOf(hash, func(ref Ref, _ int) { usable = usable && !w.shunned[ref.Pack] }); !usable {
			record = nil
		}
	}
	return record
}

func (w *Writer) holds(id, sum chunk.Sum) bool {
	w.mu.RLock()
	defer w.mu.RUnlock()
	_, held := w.locate(id, sum)
	return held
}

// locate finds a chunk by its ID and the SHA-256 of its plain bytes.
func (w *Writer) locate(id, sum chunk.Sum) (Ref, bool) {
	for i := range w.earlier {
		if ref, found := w.earlier[i].chunk(id, sum); found && !w.shunned[ref.Pack] {
			return ref, true
		}
	}
	if ref, found := w.fresh.onlyChunk(id, sum); found && !w.shunned[ref.Pack] {
		return ref, true
	}
	at, found := w.chunks[id]
	return Ref{ID: id, Size: at.size, Pack: at.pack, Offset: at.offset, Length: at.length, Deflated: at.deflated}, found && !w.shunned[at.pack]
}

// A place is a Ref without its ID.
type place struct {
	size, pack, offset, length uint32
	deflated                   bool
}

func placeOf(ref Ref) place { return place{ref.Size, ref.Pack, ref.Offset, ref.Length, ref.Deflated} }

// Added is how many stored bytes the version has added so far.
func (w *Writer) Added() int64 {
	w.mu.RLock()
	defer w.mu.RUnlock()
	return w.added
}

// Discard removes the blobs that the writer made.
func (w *Writer) Discard() error { return w.packer.discard() }

// AddOptions says how to cut and hash one file.
type AddOptions struct {
	Profile chunk.Profile
	// Raw skips compression.
	Raw bool
	// Unlisted skips the digests that only a tree entry needs.
	Unlisted bool
	// InPlace, if set, is the file that is being read. Its chunks that stay raw are not copied.
	InPlace *Origin
	// Progress, if set, is told of the bytes read.
	Progress func(read int64)
}

type workspace struct {
	buffer [chunk.BlockSize]byte
	hasher *digest.Hasher
}

var workspaces = sync.Pool{New: func() any { return &workspace{hasher: digest.New(digest.All)} }}

// Add reads content once, stores its new chunks and returns its digests.
func (w *Writer) Add(ctx context.Context, content io.Reader, options AddOptions) (digest.Sums, error) {
	space := workspaces.Get().(*workspace)
	defer workspaces.Put(space)
	hasher := space.hasher
	if hasher.Reset(); options.Unlisted {
		hasher = digest.New(digest.SHA256 | digest.CRC32)
	}
	var refs []Ref
	var sums digest.Sums
	run := fileRun{placing: w.startPlacing(options.InPlace)}
	defer func() { w.endPlacing(run.placing, sums.SHA256) }()
	err := w.cutter(options.Profile).Stream(content, &space.buffer, func(block chunk.Block) error {
		run.more = !block.Last
		hash := func() {
			_, _ = hasher.Write(block.Data) // never fails
			if block.Last {
				sums = hasher.Sum()
			}
		}
		var stored []Ref
		var err error
		if block.Last && len(refs) == 0 && len(block.Chunks) == 1 {
			hash()
			stored, err = w.appendChunks(&run, w.encode(sums.SHA256, block.Data, options.Raw))
		} else {
			var hashing sync.WaitGroup
			hashing.Go(hash)
			stored, err = w.storeChunks(ctx, &run, block.Chunks, options.Raw)
			hashing.Wait()
		}
		refs = append(refs, stored...)
		if options.Progress != nil {
			options.Progress(int64(len(block.Data)))
		}
		return err
	})
	if err != nil {
		return digest.Sums{}, err
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.recordOf(sums.SHA256) == nil {
		w.fresh.add(File{Hash: sums.SHA256, CRC: sums.CRC32, Chunks: refs})
		if len(refs) == 1 {
			delete(w.chunks, refs[0].ID) // the record finds it
		}
	}
	return sums, nil
}

// An encoded chunk has no stored bytes if the writer already holds it.
type encoded struct {
	ref    Ref
	sum    chunk.Sum
	stored []byte
}

func (w *Writer) storeChunks(ctx context.Context, run *fileRun, chunks [][]byte, raw bool) ([]Ref, error) {
	all := make([]encoded, len(chunks))
	err := work.Each(ctx, len(chunks), func(i int) error {
		all[i] = w.encode(chunk.SumOf(chunks[i]), chunks[i], raw)
		return nil
	})
	if err != nil {
		return nil, err
	}
	return w.appendChunks(run, all...)
}

func (w *Writer) encode(sum chunk.Sum, plain []byte, raw bool) encoded {
	ref := Ref{ID: w.options.Keys.Name(sum), Size: uint32(len(plain))}
	if w.holds(ref.ID, sum) {
		return encoded{ref: ref, sum: sum}
	}
	segment := plain
	if !raw {
		if deflated, shrank := chunk.Deflate(plain, w.options.Level); shrank {
			segment, ref.Deflated = deflated, true
		}
	}
	return encoded{ref, sum, w.options.Keys.Seal(segment, ref.ID[:])}
}

// A fileRun follows one file through the calls that pack its chunks.
type fileRun struct {
	stored int64
	more   bool
	// offset is where in the file the next chunk starts.
	offset int64
	// placing is set for a file that is kept in place.
	placing *placing
}

// appendChunks packs chunks under one lock, so that a file's lie together and one range
// request gets many of them. Filler follows the file's end, and an edit in its middle.
func (w *Writer) appendChunks(run *fileRun, chunks ...encoded) ([]Ref, error) {
	defer run.placing.hashAdded() // outside the lock
	w.mu.Lock()
	defer w.mu.Unlock()
	refs := make([]Ref, len(chunks))
	var added int64
	edited := false
	for i, one := range chunks {
		offset := run.offset
		run.offset += int64(one.ref.Size)
		if known, held := w.locate(one.ref.ID, one.sum); held {
			refs[i], edited = known, true
			continue
		}
		refs[i] = one.ref
		if run.placing != nil && !one.ref.Deflated {
			run.placing.add(w.packer, &refs[i], offset, one.stored)
		} else if !w.options.Measure {
			if err := w.packer.add(&refs[i], one.stored); err != nil {
				return nil, &WriteError{err}
			}
		}
		w.chunks[one.ref.ID] = placeOf(refs[i])
		added += int64(len(one.stored))
	}
	var filler int
	if added > 0 && (edited || !run.more) {
		filler = w.options.Keys.filler(run.stored + added)
	}
	added += int64(filler)
	run.stored, w.added = run.stored+added, w.added+added
	if filler > 0 && !w.options.Measure {
		if err := w.packer.fill(filler); err != nil {
			return nil, &WriteError{err}
		}
	}
	return refs, nil
}

func ExplainFull(err error) error {
	if fsx.IsDiskFull(err) {
		return fmt.Errorf("the disk that holds colz's store is full, so nothing was published; free some room, run `colz gc`, or publish large files with --in-place: %w", err)
	}
	return err
}
