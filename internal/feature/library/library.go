// Package library lists and opens the collections that a home publishes, hosts and follows, for
// the web pages and for search, and counts their downloads. It never uses the network. It opens
// everything that it has: the caller decides who may see what.
package library

import (
	"context"
	"runtime/debug"
	"time"

	"golang.org/x/sync/semaphore"
	"golang.org/x/sync/singleflight"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/engine/catalog"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/release"
	"github.com/colz-sync/colz/nostrx"
)

// What the caches may hold, in estimated bytes, and for how long unused.
const (
	releaseBudget = 32 << 20
	treeBudget    = 16 << 20
	summaryBudget = 16 << 20
	historyBudget = 8 << 20
	stampBudget   = 1 << 20
	keepUnused    = 30 * time.Second
	// pastBudget is for the layouts that downloads of old versions hold, in or out of the cache.
	pastBudget = 32 << 20

	// entryWeight is a parsed tree's entry. Its part of the index and of an archive's layout is as much again.
	entryWeight = 600
	// recordWeight is a file's part of the index alone.
	recordWeight = 100
	eventWeight  = 4 << 10
)

// A Library gives access to a home's collections. It sees the database as it is at each call.
type Library struct {
	h       *home.Home
	catalog *catalog.Engine
	// life bounds work that several requests wait for, which must outlast each of them.
	life context.Context
	// opening lets one tree be parsed at a time, which takes several times its final memory.
	opening chan struct{}
	past    *semaphore.Weighted
	hashing singleflight.Group
	counter counter

	releases  cache[*opened]
	trees     cache[*colz.Tree]
	summaries cache[*summary]
	events    cache[*release.Signed]
	histories cache[[]release.Known]
	unchanged cache[bool]
}

// New returns a library that works until ctx ends. If it serves downloads, call Run.
func New(ctx context.Context, h *home.Home) *Library {
	l := &Library{h: h, catalog: catalog.New(h), life: ctx, opening: make(chan struct{}, 1), past: semaphore.NewWeighted(pastBudget)}
	l.counter.added = make(chan struct{}, 1)
	l.releases.budget, l.trees.budget, l.summaries.budget = releaseBudget, treeBudget, summaryBudget
	l.events.budget, l.histories.budget, l.unchanged.budget = historyBudget, historyBudget, stampBudget
	return l
}

// Run saves download counts and frees what is no longer used, until ctx ends.
// The last counts are saved before it returns.
func (l *Library) Run(ctx context.Context) {
	defer l.saveCounts(context.WithoutCancel(ctx))
	sweep := time.NewTicker(keepUnused / 2)
	defer sweep.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case now := <-sweep.C:
			l.dropUnused(now.Add(-keepUnused))
		case <-l.counter.added:
			l.saveCounts(context.WithoutCancel(ctx))
			select {
			case <-ctx.Done():
			case <-time.After(countsEvery):
			}
		}
	}
}

func (l *Library) dropUnused(cutoff time.Time) {
	freed := l.releases.dropUnused(cutoff) + l.trees.dropUnused(cutoff) + l.summaries.dropUnused(cutoff) +
		l.events.dropUnused(cutoff) + l.histories.dropUnused(cutoff) + l.unchanged.dropUnused(cutoff)
	if freed > 0 {
		debug.FreeOSMemory()
	}
}

// Collections opens every collection. One that cannot be read is logged and left out.
func (l *Library) Collections(ctx context.Context) ([]Collection, error) {
	locals, err := l.LocalCollections(ctx)
	if err != nil {
		return nil, err
	}
	var all []Collection
	for _, local := range locals {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if c, err := l.collection(local); err == nil {
			all = append(all, c)
		} else {
			l.h.Log.Warn("cannot show a collection", "collection", local.Signed.Address.Coordinate(), "error", err)
		}
	}
	return all, nil
}

// Open opens one collection, or fails with ErrNotFound.
func (l *Library) Open(ctx context.Context, coordinate string) (Collection, error) {
	address, err := nostrx.ParseCoordinate(coordinate)
	if err != nil {
		return nil, ErrNotFound
	}
	return l.open(ctx, address)
}

func (l *Library) open(ctx context.Context, address nostrx.Address) (*collection, error) {
	local, err := l.localCollection(ctx, address)
	if err != nil {
		return nil, err
	}
	return l.collection(local)
}

// OfRelease shows one open, announced release as its curator's, for a static site.
// Its versions are r itself and the earlier ones that the home knows.
func OfRelease(ctx context.Context, h *home.Home, r *release.Release) (Collection, error) {
	l := New(ctx, h)
	files, err := controlsOf(ctx, r)
	if err != nil {
		return nil, err
	}
	return &collection{
		library: l, LocalCollection: LocalCollection{Signed: r.Signed, Relation: Published},
		summary: &summary{manifest: r.Manifest, feed: files.feed}, given: newOpened(r),
	}, nil
}
