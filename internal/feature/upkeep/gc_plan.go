package upkeep

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/colz-sync/colz/internal/base/dbx"
	"github.com/colz-sync/colz/internal/engine/follow"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/release"
	"github.com/colz-sync/colz/internal/net/hosts"
	"github.com/colz-sync/colz/nostrx"
)

// A gcPlan decides, in one transaction, what is garbage.
type gcPlan struct {
	*Engine
	options GCOptions
	// published are the folders that the run works on, and prepared is what has come of each so far.
	published []home.Folder
	prepared  map[int64]GCCollection
	// confirmed says, by coordinate, whose blobs may be deleted.
	confirmed map[string]bool
	now       time.Time
	// self is the URL of the home's agent.
	self string

	collections []GCCollection
	// released are the blobs of the store that some collection has ceased to need in this run.
	released map[string]bool
	// needed are those that some collection still needs.
	needed  map[string]bool
	garbage []hostGarbage
	// shortened are the published folders that have lost versions.
	shortened map[int64]bool
}

func (p *gcPlan) make(ctx context.Context, tx *sql.Tx) error {
	coordinates, err := release.KeptCoordinates(ctx, tx, release.AllCollections)
	if err != nil {
		return err
	}
	if p.options.purging { // the hosts may have blobs when the store has none
		coordinates = slices.Compact(slices.Sorted(slices.Values(slices.AppendSeq(coordinates, maps.Keys(p.options.only)))))
	}
	onHosts := newHostPlan(tx)
	for _, coordinate := range coordinates {
		address, err := nostrx.ParseCoordinate(coordinate)
		if err != nil {
			return err
		}
		if !p.options.covers(address) {
			if err := onHosts.spareAll(ctx, address); err != nil {
				return err
			}
			continue
		}
		c, err := p.consider(ctx, tx, address, onHosts)
		if err != nil {
			return err
		}
		c.Address = address.String()
		p.collections = append(p.collections, c)
	}
	purged, err := p.purging(ctx)
	if err != nil {
		return err
	}
	if p.garbage, err = onHosts.finish(ctx, p.mayDelete, purged); err != nil {
		return err
	}
	needed, err := release.AllNeeded(ctx, tx)
	err = cmp.Or(err, home.ExplainBlobs(ctx, tx, needed))
	p.needed = make(map[string]bool, len(needed))
	for _, name := range needed {
		p.needed[name] = true
	}
	return err
}

func (p *gcPlan) consider(ctx context.Context, tx *sql.Tx, address nostrx.Address, onHosts *hostPlan) (GCCollection, error) {
	known, err := home.FoldersOf(ctx, tx, address)
	if err != nil {
		return GCCollection{}, err
	}
	if len(known) > 0 && known[0].Kind == home.Published {
		return p.expire(ctx, tx, &known[0], onHosts)
	}
	if err := onHosts.spareAll(ctx, address); err != nil {
		return GCCollection{}, err
	}
	if at := slices.IndexFunc(known, func(folder home.Folder) bool { return folder.Options.Mirror }); at >= 0 {
		return p.mirrored(ctx, tx, &known[at])
	}
	if p.options.only != nil {
		return GCCollection{}, nil // its folder has gone since the run began
	}
	return p.forgotten(ctx, tx, address)
}

func (p *gcPlan) expired(ctx context.Context, tx *sql.Tx, folder *home.Folder) ([]release.Known, error) {
	rules, err := p.RetentionOf(ctx, folder)
	if err != nil {
		return nil, err
	}
	return expired(ctx, tx, folder.Address, rules, p.now)
}

func (p *gcPlan) expire(ctx context.Context, tx *sql.Tx, folder *home.Folder, onHosts *hostPlan) (GCCollection, error) {
	c := p.prepared[folder.ID]
	if c.Dir = folder.Dir; !p.confirmed[folder.Address.Coordinate()] {
		return c, onHosts.spareAll(ctx, folder.Address)
	}
	gone, err := p.expired(ctx, tx, folder)
	if err != nil {
		return c, err
	}
	c.ExpiredVersions, p.shortened[folder.ID] = len(gone), len(gone) > 0
	return c, onHosts.markAround(ctx, folder, gone, func() (err error) {
		var oldest int64
		if len(gone) > 0 {
			if oldest, err = release.After(ctx, tx, gone[0].Signed); err != nil {
				return err
			}
			if err := release.ForgetBefore(ctx, tx, folder.Address, oldest); err != nil {
				return err
			}
		}
		if err := p.release(ctx, tx, folder.Address, oldest); err != nil {
			return err
		}
		return onHosts.spareWanted(ctx, folder)
	})
}

// mirrored spares the last version that is complete, and any that is on its way.
func (p *gcPlan) mirrored(ctx context.Context, tx *sql.Tx, folder *home.Folder) (GCCollection, error) {
	c := GCCollection{Dir: folder.Dir}
	held, err := follow.MirrorHeld(ctx, tx, folder.Address)
	if err != nil || held == nil {
		return c, err
	}
	gone, err := p.expired(ctx, tx, folder)
	if err != nil {
		return c, err
	}
	var oldest int64
	for _, known := range slices.Backward(gone) {
		if known.Sequence >= held.Sequence {
			break
		}
		oldest = known.Sequence + 1
		if known.Store != nil {
			stored, err := release.Needed(ctx, tx, known.Store.Root)
			if err != nil {
				return c, err
			}
			if stored {
				c.ExpiredVersions++
			}
		}
	}
	return c, p.release(ctx, tx, folder.Address, oldest)
}

// forgotten drops a former mirror, and a collection that was published from
// here unless this home is one of its hosts. Either stays on other hosts.
func (p *gcPlan) forgotten(ctx context.Context, tx *sql.Tx, address nostrx.Address) (c GCCollection, err error) {
	ours, oursErr := release.HasSpread(ctx, tx, address)
	uploaded, uploadedErr := release.HasUploadedBlob(ctx, tx, address)
	if err := errors.Join(oursErr, uploadedErr); err != nil {
		return c, err
	}
	hosted := !uploaded
	newest, err := release.History(ctx, tx, address, 1)
	if err != nil {
		return c, err
	}
	if len(newest) > 0 && newest[0].Store != nil && (slices.Contains(newest[0].Store.Hosts, p.self) || p.home.IsOwnDirect(ctx, newest[0].Store.Direct)) {
		ours, hosted = true, true
	}
	if ours && hosted && !p.options.Unpublished {
		c.Skipped = "it is no longer published from here, but this home is still its host; --unpublished drops it"
		return c, nil
	}
	if ours {
		if err := leaveOnHosts(ctx, tx, address); err != nil {
			return c, err
		}
	}
	return c, errors.Join(p.release(ctx, tx, address, math.MaxInt64), release.ForgetSpread(ctx, tx, address))
}

// leaveOnHosts records that no later run may delete what a collection has uploaded.
func leaveOnHosts(ctx context.Context, tx *sql.Tx, address nostrx.Address) error {
	names, err := release.OnAnyHost(ctx, tx, address)
	if err == nil {
		_, err = tx.ExecContext(ctx, "INSERT OR IGNORE INTO bequeathed_blobs SELECT value FROM json_each(?)", dbx.List(names))
	}
	return err
}

// release records that a collection no longer needs the blobs that no version from oldest on has.
func (p *gcPlan) release(ctx context.Context, tx *sql.Tx, address nostrx.Address, oldest int64) error {
	names, err := release.ForgetBlobsBefore(ctx, tx, address, oldest)
	for _, name := range names {
		p.released[name] = true
	}
	return err
}

// mayDelete reports whether this run has the proof for a deletion, which may be an earlier run's.
// One whose collection was not recorded needs it for all that use the host.
func (p *gcPlan) mayDelete(blob hostGarbage) bool {
	if blob.coordinate != "" {
		return p.confirmed[blob.coordinate]
	}
	return p.options.only == nil && !slices.ContainsFunc(p.published, func(folder home.Folder) bool {
		return !p.confirmed[folder.Address.Coordinate()] && slices.ContainsFunc(folder.Options.Hosts, func(spec hosts.Spec) bool { return spec.Location == blob.host.Location })
	})
}

// purging holds the coordinates of the collections whose purge this run carries on.
func (p *gcPlan) purging(ctx context.Context) (map[string]bool, error) {
	purged, err := p.latelyPurged(ctx, p.now)
	if p.options.purging {
		maps.Copy(purged, p.options.only)
	}
	return purged, err
}
