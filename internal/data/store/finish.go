package store

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/colz-sync/colz/internal/data/chunk"
)

// A Version says what a finished snapshot holds.
type Version struct {
	Sequence int64
	// Tree is the hash of tree.json, which must be among Files.
	Tree chunk.Sum
	// Files names every content, each added to the writer or reused by it.
	Files []chunk.Sum
	// Previous is the signed announcement of the version before.
	Previous []byte
	// Holding must be set if some of the packs may be kept in place. It is the folder as it will be with this version.
	Holding *Holding
}

// Finish writes the index and the root. When it returns, all of the version is
// durable. No Add may run beside it.
func (w *Writer) Finish(ctx context.Context, version Version) (*Snapshot, error) {
	s := &Snapshot{
		reader: Reader{Source: Local(w.options.Dir), Keys: w.options.Keys},
		root:   root{sequence: version.Sequence, tree: version.Tree},
		packs:  map[uint32]Pack{},
	}
	err := w.leaveBrokenPacks(ctx, version)
	if err != nil {
		return nil, err
	}
	if s.index, err = w.orderFiles(version.Files); err != nil {
		return nil, err
	}
	w.fresh = fileIndex{keys: w.options.Keys} // the new index has all of it
	if s.root.index, err = w.writeList(ctx, s, s.index.data); err != nil {
		return nil, err
	}
	if s.root.previous.refs, err = w.storeChunks(ctx, new(fileRun), w.cutter(chunk.Control).Split(version.Previous), false); err != nil {
		return nil, err
	}

	// The table can name only packs that are sealed, and cannot lead to itself.
	if err := w.collectPacks(ctx, s); err != nil {
		return nil, err
	}
	tabled := maps.Clone(s.packs)
	indexChunks := len(s.listChunks)
	if s.root.table, err = w.writeList(ctx, s, encodePacks(s.Packs())); err != nil {
		return nil, err
	}
	for _, ref := range s.listChunks[indexChunks:] {
		delete(tabled, ref.Pack)
	}
	if err := w.packer.seal(); err != nil {
		return nil, &WriteError{err}
	}
	if err := w.collectPacks(ctx, s); err != nil {
		return nil, err
	}
	s.root.packs = slices.DeleteFunc(s.Packs(), func(pack Pack) bool {
		_, found := tabled[pack.Number]
		return found
	})

	s.root.nextPack = w.packer.next
	s.rootBytes = s.root.encode()
	if s.Root, err = w.putBlob(s.rootBytes, rootMagic); err != nil {
		return nil, err
	}
	return s, nil
}

func (w *Writer) putBlob(plain []byte, label string) (string, error) {
	return w.Put(w.options.Keys.Seal(plain, []byte(label)))
}

// Put stores a blob beside the packs, as it is, and returns its name. No Add may run beside it.
func (w *Writer) Put(blob []byte) (string, error) {
	name, err := w.packer.put(blob)
	if err == nil {
		err = w.packer.sync()
	}
	if err != nil {
		return "", &WriteError{err}
	}
	w.added += int64(len(blob))
	return name, nil
}

// orderFiles keeps the previous order and appends what is new, so that most of
// the index's chunks stay as they were.
func (w *Writer) orderFiles(hashes []chunk.Sum) (fileIndex, error) {
	previous := &fileIndex{}
	if w.options.Previous != nil {
		previous = &w.options.Previous.index
	}
	// stays has a bit for each position at which a record may start.
	stays := make([]uint64, len(previous.data)/64+1)
	var added []chunk.Sum
	for _, hash := range hashes {
		if at, found := previous.byHash.find(previous.data, hash); found {
			stays[at/64] |= 1 << (at % 64)
		} else {
			added = append(added, hash)
		}
	}
	next := fileIndex{data: make(encoder, 0, len(previous.data)+len(w.fresh.data)), keys: w.options.Keys, byHash: newSumTable(len(hashes))}
	reusable := len(w.earlier) > 0 && w.earlier[0].fileIndex == previous && len(w.shunned) == 0
	var err error
	place := func(hash chunk.Sum) {
		if record := w.recordOf(hash); record == nil {
			err = fmt.Errorf("file %.12s was never stored", hash)
		} else if !next.has(hash) {
			next.addRecord(record)
		}
	}
	for in := (decoder{data: previous.data}); in.more(); {
		at := len(previous.data) - len(in.data)
		switch file := in.record(func(Ref, int) {}); {
		case stays[at/64]&(1<<(at%64)) == 0:
		case reusable && !w.fresh.has(file.Hash):
			next.addRecord(previous.data[at : len(previous.data)-len(in.data)])
		default:
			place(file.Hash)
		}
	}
	for _, hash := range added {
		place(hash)
	}
	return next, err
}

func (w *Writer) writeList(ctx context.Context, s *Snapshot, data []byte) (list, error) {
	for depth := 0; ; depth++ {
		refs, err := w.storeChunks(ctx, new(fileRun), w.cutter(chunk.Index).Split(data), false)
		s.listChunks = append(s.listChunks, refs...)
		if err != nil || len(refs) <= maxRootRefs {
			return list{depth, refs}, err
		}
		data = encodeRefs(refs)
	}
}

func (w *Writer) takeSealed() {
	for _, pack := range w.packer.sealed {
		if _, known := w.packs[pack.Number]; !known {
			w.packs[pack.Number] = pack
		}
	}
}

// collectPacks gives the snapshot every sealed pack that holds one of its chunks.
func (w *Writer) collectPacks(ctx context.Context, s *Snapshot) error {
	w.takeSealed()
	last := int64(-1) // neighbours mostly share a pack
	need := func(ref Ref, _ int) {
		if int64(ref.Pack) == last {
			return
		}
		last = int64(ref.Pack)
		if pack, sealed := w.packs[ref.Pack]; sealed {
			s.packs[ref.Pack] = pack
		}
	}
	for in := (decoder{data: s.index.data}); in.more(); {
		in.record(need)
	}
	for _, ref := range slices.Concat(s.listChunks, s.root.previous.refs) {
		need(ref, 0)
	}
	return w.nameShards(ctx, s)
}
