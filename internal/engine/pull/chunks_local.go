package pull

import (
	"context"
	"errors"
	"io"
	"slices"
	"sync"

	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/base/work"
	"github.com/colz-sync/colz/internal/data/chunk"
	"github.com/colz-sync/colz/internal/data/store"
)

// unmetNames lists the chunks that would have to be fetched, and the files that they are part of.
func (a *assembly) unmetNames() []chunk.Sum {
	var names []chunk.Sum
	var last *want
	for _, n := range a.unmet() {
		if a.snapshot.IsCached(n.ref) {
			continue
		}
		names = append(names, n.ref.ID)
		if w := n.first.piecing.want; w != last && w.hash != n.ref.ID {
			names, last = append(names, w.hash), w
		}
	}
	return names
}

// offer uses unverified bytes if they are a needed chunk.
func (a *assembly) offer(plain []byte) error {
	if n := a.byID[a.snapshot.Keys().ID(plain)]; n != nil && len(plain) == int(n.ref.Size) {
		return a.meet(n, plain)
	}
	return nil
}

func (a *assembly) takeFrom(ctx context.Context, local LocalSource) error {
	type find struct {
		need   *need
		file   store.File
		offset int64
	}
	var finds []find
	for hash := range local.Paths {
		// The new version's index also describes a local source's files that it has in common with it.
		file, described := a.snapshot.File(hash)
		if !described && local.Layout != nil {
			file, _ = local.Layout.File(hash)
		}
		for offset, ref := range file.Layout() {
			if n := a.byID[ref.ID]; n != nil && !n.met.Load() && !a.snapshot.IsCached(n.ref) {
				finds = append(finds, find{n, file, offset})
			}
		}
	}
	return work.Each(ctx, len(finds), func(i int) error {
		found := finds[i]
		if found.need.met.Load() {
			return nil
		}
		if plain, read := local.ReadChunk(found.file, found.offset, found.need.ref); read {
			return a.offer(plain)
		}
		return nil
	})
}

var blocks = sync.Pool{New: func() any { return new([chunk.BlockSize]byte) }}

// takeFromFilesInTheWay cuts up files that no index describes: an edited or
// older copy at a wanted path often has most of the chunks.
func (a *assembly) takeFromFilesInTheWay(ctx context.Context, wants []*want) error {
	return work.Each(ctx, len(wants), func(i int) error {
		w := wants[i]
		if w.present.Stamp.Size == 0 || (w.pristine && a.described(w.entry.Path)) {
			return nil
		}
		file, _, err := fsx.OpenRegular(fsx.Join(a.Dir, w.entry.Path))
		if err != nil {
			return nil
		}
		defer file.Close()
		return a.cutUp(ctx, file, w.entry.Size)
	})
}

// cutUp offers the chunks of content, cut as a file of the given size would be.
func (a *assembly) cutUp(ctx context.Context, content io.Reader, size int64) error {
	buffer := blocks.Get().(*[chunk.BlockSize]byte)
	defer blocks.Put(buffer)
	var stop error
	// A file that cannot be read to its end only saves less.
	cutter := a.snapshot.Keys().Cutter(func(id chunk.Sum) bool { return a.byID[id] != nil })
	_ = cutter(chunk.ForSize(size)).Stream(content, buffer, func(block chunk.Block) error {
		for _, plain := range block.Chunks {
			if stop = errors.Join(a.offer(plain), ctx.Err()); stop != nil {
				break
			}
		}
		return stop
	})
	return stop
}

func (a *assembly) described(path string) bool {
	if a.Layout == nil {
		return false
	}
	return a.Layout.Has(a.inventory[path].Hash)
}

// addSettledSources lets the files that are out of scope give their chunks too.
func (a *assembly) addSettledSources() {
	a.Settled.addPaths(a.own, func(hash chunk.Sum) bool {
		file, _ := a.snapshot.File(hash)
		return slices.ContainsFunc(file.Chunks, func(ref store.Ref) bool { return a.byID[ref.ID] != nil })
	})
}
