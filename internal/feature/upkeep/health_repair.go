package upkeep

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/release"
	"github.com/colz-sync/colz/internal/net/fetch"
	"github.com/colz-sync/colz/internal/net/hosts"
)

// repair mends the home's store from the hosts and the hosts from the store, then asks them all again.
func (c *healthCheck) repair(ctx context.Context, folder *home.Folder) error {
	if folder.Kind == home.Published {
		if err := c.deliver.MayUpload(ctx, folder.ID); err != nil {
			return err
		}
	}
	if err := c.fillGaps(ctx); err != nil {
		return err
	}
	if !slices.ContainsFunc(c.places, func(p *Place) bool { return p.Repaired > 0 }) {
		return nil
	}
	for _, place := range c.places {
		c.examine(ctx, place, nil)
	}
	if folder.Kind != home.Published {
		return nil
	}
	// A host that is complete again belongs in the announcement.
	_, err := c.publish.Finish(ctx, folder.ID, true)
	return err
}

func (c *healthCheck) fillGaps(ctx context.Context) error {
	unlock, err := c.home.UseStore(ctx)
	if err != nil {
		return err
	}
	defer unlock()
	fetcher, err := c.catalog.Fetcher(ctx, c.access, c.signed)
	if err != nil {
		return err
	}
	own := c.places[len(c.places)-1]
	for i, b := range c.blobs {
		lacking := slices.DeleteFunc(slices.Clone(c.places), func(p *Place) bool {
			return !isGap(p.findings[i].err) || p.host == nil && p != own
		})
		if len(lacking) == 0 {
			continue
		}
		data, err := c.restore(ctx, fetcher, b, own)
		for _, place := range lacking {
			if err != nil {
				place.Error = err.Error()
			} else if place.host != nil {
				if err := c.upload(ctx, place, b, data, place.findings[i]); err != nil {
					place.Error = err.Error()
				}
			}
		}
	}
	return ctx.Err()
}

// restore returns a blob from the home's store, to which it first fetches it if need be.
func (c *healthCheck) restore(ctx context.Context, fetcher *fetch.Fetcher, b wantedBlob, own *Place) ([]byte, error) {
	if data, err := c.home.Blobs.Read(b.name); err == nil {
		return data, nil
	}
	data, err := fetcher.Whole(ctx, b.name, store.MaxPackSize, b.spread)
	if err != nil {
		return nil, fmt.Errorf("nobody has a good copy: %w", err)
	}
	if err := release.KeepBlob(ctx, c.home.DB, c.signed, release.Blob{Name: b.name, Size: int64(len(data))}); err != nil {
		return nil, err
	}
	if _, err = c.home.Blobs.Put(data); err == nil {
		own.Repaired++
	}
	return data, err
}

func (c *healthCheck) upload(ctx context.Context, place *Place, b wantedBlob, data []byte, found blobFinding) error {
	if shard, position, sharded := b.shardAt(place.slot); sharded {
		shards, err := store.SplitShards(data, len(b.spread.Shards))
		if err != nil {
			return err
		}
		b, data = shard, shards[position]
	}
	// A host may take the name for proof that it has the blob.
	if errors.Is(found.err, store.ErrCorrupt) {
		if err := place.host.Delete(ctx, b.name); err != nil {
			c.home.Log.Debug("cannot delete a damaged blob, so it is only sent again", "host", place.location, "error", err)
		}
	}
	blob := hosts.Blob{SHA256: b.name, Size: int64(len(data)), Content: bytes.NewReader(data)}
	if err := hosts.Persist(ctx, c.home.Patience, place.location, nil, func() error { return place.host.Put(ctx, blob) }); err != nil {
		return err
	}
	place.Repaired++
	return release.Uploaded(ctx, c.home.DB, place.location, b.name)
}
