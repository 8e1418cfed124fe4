package store

import (
	"cmp"
	"context"
	"slices"

	"github.com/colz-sync/colz/internal/base/work"
	"github.com/colz-sync/colz/internal/data/chunk"
)

// Spread says where a pack's shards are to be found. It is nil for a pack that hosts keep whole.
func (p Pack) Spread() *Spread {
	if len(p.Shards) < MinParityWidth || len(p.Shards) > MaxParityWidth || p.Size == 0 {
		return nil
	}
	spread := &Spread{Size: int64(p.Size)}
	for i, shard := range p.Shards {
		spread.Shards = append(spread.Shards, Shard{Name: shard.String(), Slot: ShardSlot(p.Number, i, len(p.Shards))})
	}
	return spread
}

// nameShards gives each of the snapshot's packs as many shards as the writer wants.
func (w *Writer) nameShards(ctx context.Context, s *Snapshot) error {
	packs := slices.DeleteFunc(s.Packs(), func(pack Pack) bool { return len(pack.Shards) == w.options.Shards })
	if len(packs) == 0 {
		return nil
	}
	if err := w.packer.sync(); err != nil {
		return &WriteError{err}
	}
	err := work.Each(ctx, len(packs), func(i int) error {
		pack := &packs[i]
		if pack.Shards = nil; w.options.Shards == 0 {
			return nil
		}
		data, err := Local(w.options.Dir).Blob(ctx, pack.Hash.String(), MaxPackSize)
		if err != nil {
			return err
		}
		shards, err := SplitShards(data, w.options.Shards)
		for _, shard := range shards {
			pack.Shards = append(pack.Shards, chunk.SumOf(shard))
		}
		return err
	})
	for _, pack := range packs {
		s.packs[pack.Number], w.packs[pack.Number] = pack, pack
	}
	return err
}

// SparsePacks lists the packs of which the version needs less than half, and
// how many of their bytes it does not need.
func (s *Snapshot) SparsePacks() (sparse []Pack, unused int64) {
	seen, used := map[Ref]bool{}, map[uint32]int64{}
	for ref := range s.allChunks() {
		if !seen[ref] {
			seen[ref] = true
			used[ref.Pack] += int64(int(ref.Length) + s.Keys().filler(int64(ref.Length)))
		}
	}
	for _, pack := range s.Packs() {
		if size := int64(pack.Size); 2*used[pack.Number] < size {
			sparse, unused = append(sparse, pack), unused+size-used[pack.Number]
		}
	}
	return sparse, unused
}

// Rearrange stores the previous version again under a new root, with the
// writer's number of shards and without the packs to leave. Chunks move as they
// are stored, so the version's archive keeps every byte. announcement is that of the version before it.
func (w *Writer) Rearrange(ctx context.Context, leave []Pack, announcement []byte) (*Snapshot, error) {
	old := w.options.Previous
	moved, err := w.evacuate(ctx, leave)
	if err != nil {
		return nil, err
	}
	version := Version{Sequence: old.Sequence(), Tree: old.TreeHash(), Previous: announcement}
	for file := range old.Files() {
		for i, ref := range file.Chunks {
			file.Chunks[i] = cmp.Or(moved[ref], ref)
		}
		w.fresh.add(file)
		version.Files = append(version.Files, file.Hash)
	}
	return w.Finish(ctx, version)
}

// evacuate copies the files' chunks out of packs, and makes the writer forget all else in them.
func (w *Writer) evacuate(ctx context.Context, packs []Pack) (map[Ref]Ref, error) {
	byPack := map[uint32][]Ref{}
	for file := range w.options.Previous.Files() {
		for _, ref := range file.Chunks {
			byPack[ref.Pack] = append(byPack[ref.Pack], ref)
		}
	}
	moved := map[Ref]Ref{}
	for _, pack := range packs {
		w.shunned[pack.Number] = true
		data, err := Local(w.options.Dir).Blob(ctx, pack.Hash.String(), MaxPackSize)
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
		refs := byPack[pack.Number]
		slices.SortFunc(refs, func(a, b Ref) int { return cmp.Compare(a.Offset, b.Offset) })
		for _, ref := range slices.Compact(refs) {
			if int(ref.Offset+ref.Length) > len(data) {
				return nil, ErrMalformed
			}
			placed := ref
			err := w.packer.add(&placed, data[ref.Offset:][:ref.Length])
			if err == nil {
				err = w.packer.fill(w.options.Keys.filler(int64(ref.Length)))
			}
			if err != nil {
				return nil, &WriteError{err}
			}
			moved[ref] = placed
		}
	}
	return moved, nil
}
