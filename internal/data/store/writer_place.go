package store

import (
	"context"
	"crypto/sha256"
	"hash"
	"maps"
	"slices"

	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/data/chunk"
)

// An Origin is a file that stays where it is.
type Origin struct {
	Dir, Path string
	Stamp     fsx.Stamp
}

// A placing makes the recipes of one file. Its packs hold no other's chunks, so that
// a change to one file breaks no other, and several files are hashed at once.
type placing struct {
	Origin
	packs []*placedPack
	// added is what has yet to go into the packs' hashes.
	added []placedBytes
}

type placedPack struct {
	recipe
	number uint32
	hash   hash.Hash
}

type placedBytes struct {
	pack *placedPack
	data []byte
}

// startPlacing returns nil where chunks must be copied: sealed ones are not the file's bytes.
func (w *Writer) startPlacing(origin *Origin) *placing {
	if origin == nil || w.options.Keys != nil || w.options.Measure {
		return nil
	}
	return &placing{Origin: *origin}
}

// add is packer.add for the chunk at offset in the file. plain must stay as it is until hashAdded.
func (p *placing) add(rules *packer, ref *Ref, offset int64, plain []byte) {
	if len(p.packs) == 0 || p.packs[len(p.packs)-1].size+int64(len(rules.mark)+len(plain)) > MaxPackSize {
		p.packs = append(p.packs, &placedPack{number: rules.takeNumber(), hash: sha256.New()})
	}
	pack := p.packs[len(p.packs)-1]
	if pack.size == 0 || rules.markEach {
		pack.addLiteral(rules.mark)
		p.added = append(p.added, placedBytes{pack, rules.mark})
	}
	ref.Pack, ref.Offset, ref.Length = pack.number, uint32(pack.size), ref.Size
	pack.addChunk(0, offset, *ref)
	p.added = append(p.added, placedBytes{pack, plain})
}

func (p *placing) hashAdded() {
	if p == nil {
		return
	}
	for _, added := range p.added {
		added.pack.hash.Write(added.data)
	}
	p.added = p.added[:0]
}

// endPlacing stores the recipes, also after a failed read, since another file may share their chunks by then.
func (w *Writer) endPlacing(p *placing, content chunk.Sum) {
	if p == nil {
		return
	}
	for _, pack := range p.packs {
		pack.dir, pack.files = p.Dir, []HeldFile{{p.Path, content, p.Stamp}}
		sum := chunk.Sum(pack.hash.Sum(nil))
		w.mu.Lock()
		w.packer.sealed = append(w.packer.sealed, Pack{Number: pack.number, Hash: sum, Size: uint32(pack.size)})
		w.mu.Unlock()
		w.packer.sealing.Go(func() error {
			dir, name := w.options.Dir, sum.String()
			w.packer.noteCreated(name)
			if _, err := dir.statFile(name); err == nil {
				if _, err := dir.Read(name); err == nil {
					return nil // a host's or an old version's copy stays one
				}
			}
			return dir.putRecipe(name, &pack.recipe)
		})
	}
}

// leaveBrokenPacks makes every pack that the version needs readable whole from the holding. It moves
// the chunks out of those that have lost a part with a file, so that mirrors and new hosts can have them all.
func (w *Writer) leaveBrokenPacks(ctx context.Context, version Version) error {
	if version.Holding == nil {
		return nil
	}
	if err := w.packer.sync(); err != nil {
		return &WriteError{err}
	}
	w.takeSealed()
	stale := version.Holding.staleAmong(w.options.Dir, slices.Collect(maps.Values(w.packs)))
	if len(stale) == 0 {
		return nil
	}
	index, err := w.orderFiles(version.Files)
	if err != nil {
		return err
	}
	p := newPlacer(w.options.Dir, *version.Holding, index.files, stale)
	// What no file needs is not worth a copy, and the new index must not build on it either.
	needed := slices.DeleteFunc(slices.Clone(stale), func(pack Pack) bool { return !p.used[pack.Number] })
	broken, err := p.placeAll(ctx, needed)
	if err != nil {
		return err
	}
	for _, pack := range stale {
		w.shunned[pack.Number] = w.shunned[pack.Number] || !p.used[pack.Number] || slices.ContainsFunc(broken, func(b Pack) bool { return b.Number == pack.Number })
	}
	for file := range index.files {
		if slices.ContainsFunc(file.Chunks, func(ref Ref) bool { return w.shunned[ref.Pack] }) {
			if err := w.moveOut(ctx, file, p); err != nil {
				return err
			}
		}
	}
	return nil
}

// moveOut gives a file's chunks in shunned packs new places. One that the folder is only believed to
// hold keeps its place, since the file is being changed and the next release takes it.
func (w *Writer) moveOut(ctx context.Context, file File, p *placer) error {
	held, inFolder := p.held[file.Hash]
	var placed fileRun
	if inFolder && file.Size() >= p.Least {
		placed.placing = w.startPlacing(&Origin{p.Dir, held.Path, held.Stamp})
		defer w.endPlacing(placed.placing, file.Hash)
	}
	folder := (&recipe{dir: p.Dir, files: []HeldFile{held}}).reader(nil)
	defer folder.closeFile()
	old := pieceReader{dir: w.options.Dir}
	defer old.close()
	var offset int64
	for i, ref := range file.Chunks {
		placed.offset, offset = offset, offset+int64(ref.Size)
		if !w.shunned[ref.Pack] {
			continue
		}
		run, stored, err := &placed, make([]byte, ref.Length), ctx.Err()
		if err != nil {
			return err
		}
		if !inFolder || ref.Deflated || folder.readChunk(part{offset: placed.offset, id: ref.ID}, stored) != nil {
			run = new(fileRun)
			stored, err = old.read(Piece{Blob: w.packs[ref.Pack].Hash.String(), Offset: int64(ref.Offset), Length: int(ref.Length)}, nil)
		}
		if err != nil && inFolder {
			continue
		} else if err != nil {
			return err
		}
		moved, err := w.appendChunks(run, encoded{ref, ref.ID, stored})
		if err != nil {
			return err
		}
		file.Chunks[i] = moved[0]
	}
	w.fresh.add(file)
	return nil
}
