package upkeep

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/colz-sync/colz/internal/base/work"
	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/internal/net/fetch"
	"github.com/colz-sync/colz/internal/net/hosts"
)

const (
	requestsAtOnce = 4
	// giveUpAfter is how many blobs in a row may get no answer before a place counts as unreachable.
	giveUpAfter = 4
)

// A wantedBlob is one that the version needs.
type wantedBlob struct {
	name string
	// size is 0 for the small blobs beside the packs, which are always read whole.
	size     int64
	spread   *store.Spread
	optional bool
}

// shardAt returns the shard that belongs in a slot, with its position.
func (b wantedBlob) shardAt(slot int) (shard wantedBlob, position int, found bool) {
	if b.spread != nil {
		for position, shard := range b.spread.Shards {
			if shard.Slot == slot {
				return wantedBlob{name: shard.Name, size: store.ShardSize(b.size, len(b.spread.Shards))}, position, true
			}
		}
	}
	return wantedBlob{}, 0, false
}

// A blobFinding is what a place has of one blob.
type blobFinding struct {
	whole bool
	err   error
}

func (c *healthCheck) listBlobs(ctx context.Context) error {
	fetcher, err := c.catalog.Fetcher(ctx, c.access, c.signed)
	if err != nil {
		return err
	}
	packs, err := c.catalog.Packs(ctx, c.access, c.signed, store.Fallback{First: store.Local(c.home.Blobs), Then: fetcher})
	if err != nil {
		return fmt.Errorf("no host or mirror can even tell what the version consists of: %w", err)
	}
	for _, name := range c.signed.LooseBlobs() {
		c.blobs = append(c.blobs, wantedBlob{name: name, optional: name == c.signed.Store.Step})
	}
	for _, pack := range packs {
		c.blobs = append(c.blobs, wantedBlob{name: pack.Hash.String(), size: int64(pack.Size), spread: pack.Spread()})
	}
	return nil
}

func (c *healthCheck) size() (total int64) {
	for _, blob := range c.blobs {
		total += blob.size
	}
	return total
}

// A blobProbe returns nil if a place has a blob, and else an error of fetch's.
type blobProbe func(context.Context, wantedBlob) error

// probeOf also returns the fetcher that the probe uses, if any.
func (c *healthCheck) probeOf(ctx context.Context, place *Place) (blobProbe, *fetch.Fetcher) {
	if place.Role == StorePlace {
		return c.probeStore, nil
	}
	if _, moves := place.host.(hosts.Sealer); moves {
		// An IPFS node has a new address for each release, so it is asked itself.
		place.URL = place.location
		return place.askHost, nil
	}
	fetcher, err := c.catalog.FetcherOf(ctx, c.access, []string{place.URL})
	if err != nil {
		return func(context.Context, wantedBlob) error { return err }, nil
	}
	return func(ctx context.Context, b wantedBlob) (err error) {
		if c.options.Deep {
			_, err = fetcher.Blob(ctx, b.name, store.MaxPackSize)
		} else {
			err = fetcher.Check(ctx, b.name, b.size)
		}
		if errors.Is(err, fetch.ErrForbidden) && place.host != nil && errors.Is(place.askHost(ctx, b), store.ErrMissing) {
			return store.ErrMissing
		}
		return err
	}, fetcher
}

func (c *healthCheck) probeStore(ctx context.Context, b wantedBlob) error {
	source := store.Local(c.home.Blobs)
	if c.options.Deep || b.size == 0 {
		_, err := source.Blob(ctx, b.name, store.MaxPackSize)
		return err
	}
	if _, err := c.home.Blobs.Stat(b.name); errors.Is(err, store.ErrNotInPlace) {
		return fmt.Errorf("%w: %w", store.ErrMissing, err)
	}
	// The last byte also shows that the blob has not been cut short.
	failed, err := source.Pieces(ctx, []store.Piece{{Blob: b.name, Offset: b.size - 1, Length: 1}}, func(int, []byte) error { return nil })
	return errors.Join(err, failed[0])
}

// askHost asks as the curator, who may be told more than the public.
func (p *Place) askHost(ctx context.Context, b wantedBlob) error {
	if has, err := p.host.Has(ctx, b.name); err != nil || has {
		return err
	}
	return store.ErrMissing
}

// judgeForbidden takes 403 for "missing" at a place that only the public can ask, if it shows other blobs.
func (p *Place) judgeForbidden() {
	if p.host != nil || !slices.ContainsFunc(p.findings, func(found blobFinding) bool { return found.err == nil }) {
		return
	}
	for i, found := range p.findings {
		if errors.Is(found.err, fetch.ErrForbidden) {
			p.findings[i].err = store.ErrMissing
		}
	}
}

func isGap(err error) bool {
	return errors.Is(err, store.ErrMissing) || errors.Is(err, store.ErrCorrupt)
}

func (c *healthCheck) examine(ctx context.Context, place *Place, meter *work.Meter) {
	has, fetcher := c.probeOf(ctx, place)
	place.findings = make([]blobFinding, len(c.blobs))
	var unanswered atomic.Int32
	var asking errgroup.Group
	asking.SetLimit(requestsAtOnce)
	for i, b := range c.blobs {
		asking.Go(func() error {
			defer meter.Add(b.size)
			if unanswered.Load() >= giveUpAfter {
				place.findings[i].err = store.ErrUnreachable
				return nil
			}
			found := findBlob(ctx, has, b, place.slot)
			if place.findings[i] = found; found.err == nil || isGap(found.err) || errors.Is(found.err, fetch.ErrForbidden) {
				unanswered.Store(0)
			} else {
				unanswered.Add(1)
			}
			return nil
		})
	}
	_ = asking.Wait()
	place.judgeForbidden()
	if fetcher != nil {
		place.Sunset = fetcher.Sunset()
	}
}

// findBlob looks for a place's shard, and failing that for the whole blob.
func findBlob(ctx context.Context, has blobProbe, b wantedBlob, slot int) blobFinding {
	shard, _, sharded := b.shardAt(slot)
	if !sharded {
		return blobFinding{whole: true, err: has(ctx, b)}
	}
	err := has(ctx, shard)
	if (errors.Is(err, store.ErrMissing) || errors.Is(err, fetch.ErrForbidden)) && has(ctx, b) == nil {
		return blobFinding{whole: true}
	}
	return blobFinding{err: err}
}

// explainChangedFile names a gap that the curator has made by changing a file in place, and that no repair need fill.
func (p *Place) explainChangedFile(dir string) {
	for _, found := range p.findings {
		if errors.Is(found.err, store.ErrNotInPlace) {
			p.Error = fmt.Sprintf("%v; put it back, or release the folder as it is with `colz publish %s`", found.err, dir)
			return
		}
	}
}

func (p *Place) sumUp() {
	p.State = Complete
	for _, found := range p.findings {
		switch {
		case found.err == nil:
			p.Held++
		case errors.Is(found.err, store.ErrMissing):
			p.Missing++
		case errors.Is(found.err, store.ErrCorrupt):
			p.Damaged++
		case p.State != Unreachable:
			if p.State = Unreachable; p.Error == "" {
				p.Error = found.err.Error()
			}
		}
	}
	if p.State == Complete && p.Held < len(p.findings) {
		p.State = Incomplete
	}
}
