package pull

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/colz-sync/colz/internal/base/work"
	"github.com/colz-sync/colz/internal/data/chunk"
	"github.com/colz-sync/colz/internal/data/store"
)

// chunkContent is Content from a store. Only chunks that are nowhere on this machine are fetched.
type chunkContent struct{ *store.Snapshot }

// A need is a chunk and every place where it belongs.
type need struct {
	ref    store.Ref
	met    atomic.Bool
	first  place
	others []place
}

type place struct {
	piecing *piecing
	offset  int64
}

func (n *need) places(yield func(place) bool) {
	if yield(n.first) {
		slices.Values(n.others)(yield)
	}
}

type assembly struct {
	*run
	snapshot *store.Snapshot
	meter    *work.Meter
	files    []piecing
	needs    []*need
	byID     map[chunk.Sum]*need
	// wary has every fetched chunk checked. Until a check fails, those of a larger file are left to that file's hash.
	wary atomic.Bool
	// checks hashes each file as soon as it is whole, while its bytes are still in memory.
	checks   errgroup.Group
	checkCtx context.Context
	held     atomic.Int32
}

func (c chunkContent) fill(ctx context.Context, r *run, wants []*want, meter *work.Meter) error {
	suspects, err := c.assemble(ctx, &assembly{run: r, meter: meter}, wants)
	if err != nil || len(suspects) == 0 {
		return err
	}
	// A host has sent wrong bytes. This time the chunks that they spoiled are found, and asked of the others.
	for _, w := range suspects {
		w.err, w.resumed = nil, w.entry.Size
	}
	again := &assembly{run: r}
	again.wary.Store(true)
	_, err = c.assemble(ctx, again, suspects)
	return err
}

// assemble returns the wants that came out wrong with chunks that nothing had checked.
func (c chunkContent) assemble(ctx context.Context, a *assembly, wants []*want) (suspects []*want, err error) {
	a.snapshot, a.files, a.byID, a.checkCtx = c.Snapshot, make([]piecing, len(wants)), make(map[chunk.Sum]*need, len(wants)), ctx
	a.checks.SetLimit(runtime.GOMAXPROCS(0))
	err = cmp.Or(a.collect(ctx, wants), a.checks.Wait(), ctx.Err())
	for i := range a.files {
		file := &a.files[i]
		if file.open != nil {
			_ = file.open.Close() // it is not whole, and is checked before it is resumed
		}
		if file.unchecked.Load() && errors.Is(file.err, errWrongContent) {
			suspects = append(suspects, file.want)
		}
	}
	return suspects, err
}

func (a *assembly) collect(ctx context.Context, wants []*want) error {
	for i, w := range wants {
		a.files[i].want = w
		if err := cmp.Or(a.listNeeds(&a.files[i]), ctx.Err()); err != nil {
			return err
		}
	}
	a.addSettledSources()
	if err := a.takeFrom(ctx, a.ownSource()); err != nil {
		return err
	}
	if err := a.takeFromFilesInTheWay(ctx, wants); err != nil {
		return err
	}
	if err := a.takeSeedChunks(ctx, wants); err != nil {
		return err
	}
	for _, local := range a.findLocalSources(ctx, a.unmetNames()) {
		if err := a.takeFrom(ctx, local); err != nil {
			return err
		}
	}
	return a.fetch(ctx)
}

// holes counts runs of zeros, which are cut into equal chunks.
func (c chunkContent) holes(w *want) (size int64) {
	file, _ := c.File(w.hash)
	isZero := map[chunk.Sum]bool{}
	for i, ref := range file.Chunks {
		if _, tried := isZero[ref.ID]; !tried && i > 0 && ref.ID == file.Chunks[i-1].ID {
			isZero[ref.ID] = c.Keys().ID(make([]byte, ref.Size)) == ref.ID
		}
		if isZero[ref.ID] {
			size += int64(ref.Size)
		}
	}
	return min(size, w.entry.Size)
}

func (a *assembly) listNeeds(p *piecing) error {
	file, found := a.snapshot.File(p.hash)
	if !found || file.Size() != p.entry.Size {
		p.err = unavailable{fmt.Errorf("%w: the index and tree.json disagree", store.ErrMalformed)}
		return nil
	}
	p.single = len(file.Chunks) == 1
	partial := LocalSource{Dir: a.Dir}
	if p.resumed > 0 {
		partial.Paths = map[chunk.Sum]string{p.hash: p.temp}
	}
	for offset, ref := range file.Layout() {
		if plain, read := partial.ReadChunk(file, offset, ref); read && a.snapshot.Keys().ID(plain) == ref.ID {
			a.meter.Add(int64(ref.Size))
			continue
		}
		if p.lacking++; a.byID[ref.ID] == nil {
			n := &need{ref: ref, first: place{p, offset}}
			a.byID[ref.ID], a.needs = n, append(a.needs, n)
		} else {
			a.byID[ref.ID].others = append(a.byID[ref.ID].others, place{p, offset})
		}
	}
	if p.lacking == 0 {
		return a.finish(p)
	}
	return nil
}

func (a *assembly) unmet() []*need {
	return slices.DeleteFunc(slices.Clone(a.needs), func(n *need) bool { return n.met.Load() })
}

// meet writes a chunk to every place that needs it. Only a full disk stops the job.
func (a *assembly) meet(n *need, plain []byte) error {
	if n.met.Swap(true) {
		return nil
	}
	for place := range n.places {
		if err := a.write(place, plain); err != nil {
			return err
		}
		a.meter.Add(int64(len(plain)))
	}
	return nil
}

// spotCheckEvery has a host that sends only nonsense found out before it has sent much.
const spotCheckEvery = 32

func (a *assembly) fetch(ctx context.Context) error {
	unmet := a.unmet()
	a.needs, a.byID = nil, nil
	refs := make([]store.Ref, len(unmet))
	for i, n := range unmet {
		refs[i] = n.ref
	}
	failed, err := a.snapshot.ReadUnchecked(ctx, refs, func(i int, plain []byte, cached bool) error {
		switch n := unmet[i]; {
		case cached:
		case n.first.piecing.single || n.first.offset == 0 || len(n.others) > 0 || i%spotCheckEvery == 0 || a.wary.Load():
			if err := a.snapshot.Check(n.ref, plain); err != nil {
				a.wary.Store(true)
				return err
			}
		default:
			n.first.piecing.unchecked.Store(true)
		}
		return a.meet(unmet[i], plain)
	})
	for i, cause := range failed {
		for place := range unmet[i].places {
			place.piecing.err = unavailable{cause}
		}
	}
	return err
}
