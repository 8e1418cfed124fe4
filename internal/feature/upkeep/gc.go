package upkeep

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/colz-sync/colz/internal/base/dbx"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/nostrx"
)

// GCOptions shapes one run.
type GCOptions struct {
	// DryRun reports what would go, and changes nothing.
	DryRun bool
	// Unpublished also drops the collections that this home has stopped
	// publishing and that subscribers may still read from its agent.
	Unpublished bool
	// Unknown also deletes the blobs that were in the store before its database was.
	Unknown bool

	// only, if set, holds the coordinates of the collections to work on. The others keep all they have.
	only map[string]bool
	// purging also deletes from the hosts that a collection has left, and waits for the store.
	purging bool
}

func (o GCOptions) covers(address nostrx.Address) bool {
	return o.only == nil || o.only[address.Coordinate()]
}

// A GCCollection is what a run did about one collection.
type GCCollection struct {
	Address string `json:"address"`
	// Dir is empty if no folder holds the collection any more.
	Dir             string `json:"dir,omitempty"`
	ExpiredVersions int    `json:"expired_versions"`
	// RepackedBytes is how many unused bytes were in the packs that the current version was moved
	// out of.
	RepackedBytes int64 `json:"repacked_bytes"`
	// Skipped says why the collection was left alone.
	Skipped string `json:"skipped,omitempty"`
	// Error says why repacking failed.
	Error string `json:"error,omitempty"`
}

// Name is the folder, or failing that the address.
func (c GCCollection) Name() string { return cmp.Or(c.Dir, c.Address) }

// Freed is what was deleted from one place.
type Freed struct {
	// Host is "self" for the home's own store.
	Host  string `json:"host"`
	Blobs int    `json:"blobs"`
	Bytes int64  `json:"bytes"`
	// Error says why some blobs are still there. The next run tries them again.
	Error string `json:"error,omitempty"`
}

// A GCReport is what a run did, or would do.
type GCReport struct {
	Collections []GCCollection `json:"collections"`
	Freed       []Freed        `json:"freed"`

	deleted []hostGarbage
}

const checksAtOnce = 8

var errDryRun = errors.New("a dry run")

// GC collects garbage once. A host or collection that fails is named in the report, and stops no other.
func (e *Engine) GC(ctx context.Context, options GCOptions) (*GCReport, error) {
	p := &gcPlan{Engine: e, options: options, prepared: map[int64]GCCollection{}, confirmed: map[string]bool{}, shortened: map[int64]bool{}, collections: []GCCollection{}, released: map[string]bool{}}
	if err := p.prepare(ctx); err != nil {
		return nil, err
	}
	report, err := p.run(ctx)
	if err != nil || options.DryRun {
		return report, err
	}
	// Feeds on static sites must stop linking to the archives that are gone. And two of a
	// collection's hosts may be one under two names, so that a deletion took what the other needs.
	for _, folder := range p.published {
		if folder.Current == nil || !(p.shortened[folder.ID] || slices.ContainsFunc(p.garbage, func(g hostGarbage) bool { return g.coordinate == folder.Address.Coordinate() })) {
			continue
		}
		err := e.deliver.CheckAllSoon(ctx, &folder)
		if _, failure := e.publish.Finish(ctx, folder.ID, true); errors.Join(err, failure) != nil {
			e.home.Log.Warn("the next sync brings the collection's hosts up to date", "error", errors.Join(err, failure))
		}
	}
	return report, nil
}

func (p *gcPlan) run(ctx context.Context) (*GCReport, error) {
	options := p.options
	unlock, err := p.ownStore(ctx)
	if err != nil {
		return nil, err
	}
	defer unlock()
	if err := p.confirm(ctx); err != nil {
		return nil, err
	}
	err = dbx.Write(ctx, p.home.DB, func(tx *sql.Tx) error {
		if err := p.make(ctx, tx); err != nil || !options.DryRun {
			return err
		}
		return errDryRun
	})
	if err != nil && !errors.Is(err, errDryRun) {
		return nil, fmt.Errorf("nothing was deleted: %w", err)
	}
	// Hosts go first: one may be this home's agent, which then lets go of its copies.
	onHosts := p.withSilentHosts(ctx, p.sweepSites(ctx, p.sweepHosts(ctx)))
	local, err := p.sweepStore(ctx)
	return &GCReport{Collections: p.collections, Freed: append([]Freed{local}, onHosts...), deleted: p.garbage}, errors.Join(err, ctx.Err())
}

// eachPublished works on several of the run's published folders at once.
func (p *gcPlan) eachPublished(ctx context.Context, do func(*home.Folder, *GCCollection)) error {
	all, err := home.AllFolders(ctx, p.home.DB)
	if err != nil {
		return err
	}
	p.published = slices.DeleteFunc(all, func(folder home.Folder) bool {
		return folder.Kind != home.Published || !p.options.covers(folder.Address)
	})
	outcomes := make([]GCCollection, len(p.published))
	var group errgroup.Group
	group.SetLimit(checksAtOnce)
	for i := range p.published {
		outcomes[i] = p.prepared[p.published[i].ID]
		group.Go(func() error {
			do(&p.published[i], &outcomes[i])
			return nil
		})
	}
	_ = group.Wait()
	for i, folder := range p.published {
		p.prepared[folder.ID] = outcomes[i]
	}
	return ctx.Err()
}

// prepare brings relays and hosts up to date, and repacks. That needs the store, so it comes before that is locked.
func (p *gcPlan) prepare(ctx context.Context) error {
	var repacking sync.Mutex
	return p.eachPublished(ctx, func(folder *home.Folder, c *GCCollection) {
		if folder.Withdrawal != nil && !p.options.DryRun {
			p.deliver.TakeSitesDown(ctx, folder)
		}
		if folder.Current == nil || folder.Withdrawal != nil {
			return
		}
		if !p.options.DryRun {
			_, _ = p.publish.Finish(ctx, folder.ID, true) // confirm says what is still lacking
		}
		rules, err := p.RetentionOf(ctx, folder)
		if err == nil && rules != (home.Retention{}) { // where nothing expires, repacking only adds packs
			repacking.Lock()
			defer repacking.Unlock()
			c.RepackedBytes, err = p.deliver.Repack(ctx, folder.ID, p.options.DryRun)
		}
		if err != nil {
			c.Error = err.Error()
		}
	})
}

// confirm gets the proof that deleting needs. The store is locked, so no release is made here before it is used.
func (p *gcPlan) confirm(ctx context.Context) (err error) {
	err = p.eachPublished(ctx, func(folder *home.Folder, c *GCCollection) {
		if folder.Current == nil && folder.Withdrawal == nil {
			c.Skipped = "this folder has released nothing yet"
		} else if err := p.deliver.Confirm(ctx, folder); err != nil {
			c.Skipped = err.Error()
		}
	})
	if err != nil {
		return err
	}
	for _, folder := range p.published {
		p.confirmed[folder.Address.Coordinate()] = p.prepared[folder.ID].Skipped == ""
	}
	if p.self, err = p.home.AgentURL(ctx); err != nil {
		return err
	}
	p.now, err = p.home.ExpiryTime(ctx) // after the relays have told their time
	return err
}
