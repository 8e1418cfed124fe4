package upkeep

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/colz-sync/colz/internal/base/plaintext"
	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/net/hosts"
)

// orphanAge spares a blob that nothing claims yet: an upload to the agent is on disk before it has an owner.
const orphanAge = time.Hour

// sweepHosts works on all hosts at once.
func (p *gcPlan) sweepHosts(ctx context.Context) []Freed {
	var byHost [][]hostGarbage
	for rest := p.garbage; len(rest) > 0; {
		count := slices.IndexFunc(rest, func(blob hostGarbage) bool { return blob.host.Location != rest[0].host.Location })
		if count < 0 {
			count = len(rest)
		}
		byHost, rest = append(byHost, rest[:count]), rest[count:]
	}
	freed := make([]Freed, len(byHost))
	var sweeping sync.WaitGroup
	for i, blobs := range byHost {
		sweeping.Go(func() {
			freed[i].Host = blobs[0].host.Location
			if err := p.sweepHost(ctx, blobs, &freed[i]); err != nil {
				freed[i].Error = err.Error()
			}
		})
	}
	sweeping.Wait()
	return freed
}

// withSilentHosts adds the static hosts whose failure has kept a collection from being confirmed.
func (p *gcPlan) withSilentHosts(ctx context.Context, freed []Freed) []Freed {
	for _, folder := range p.published {
		for _, spec := range folder.Options.Hosts {
			if p.confirmed[folder.Address.Coordinate()] || slices.ContainsFunc(freed, func(f Freed) bool { return f.Host == spec.Location }) {
				continue
			}
			if _, err := p.deliver.AskSites(ctx, folder.Address, []hosts.Spec{spec}); err != nil {
				freed = append(freed, Freed{Host: spec.Location, Error: err.Error()})
			}
		}
	}
	return freed
}

// maxFailuresInARow is when a host that gives no answers counts as down. Refusals do not count.
const maxFailuresInARow = 5

// sweepHost goes on after a failure, in an order of its own each time, so that no blob blocks the others.
func (p *gcPlan) sweepHost(ctx context.Context, blobs []hostGarbage, freed *Freed) (failure error) {
	host, err := p.home.OpenHost(blobs[0].host)
	if err != nil {
		return err
	}
	var inARow int
	for _, i := range rand.Perm(len(blobs)) {
		err := p.deleteFrom(ctx, host, blobs[i])
		if _, refused := errors.AsType[*hosts.Refusal](err); err == nil || refused {
			inARow = 0
		} else if inARow++; inARow == maxFailuresInARow {
			return err
		}
		if failure = cmp.Or(failure, err); err == nil {
			freed.Blobs++
			freed.Bytes += blobs[i].Size
		}
	}
	return failure
}

func (p *gcPlan) deleteFrom(ctx context.Context, host hosts.Host, blob hostGarbage) error {
	if p.options.DryRun {
		return nil
	}
	if err := host.Delete(ctx, blob.Name); err != nil {
		return err
	}
	_, err := p.home.DB.ExecContext(ctx, "DELETE FROM doomed_blobs WHERE host = ? AND blob = ?", blob.host.Location, blob.Name)
	return err
}

// mayBeHistory returns a test for the blobs that nothing claims only because the database was lost or is older than the store.
func (p *gcPlan) mayBeHistory(ctx context.Context) (func(name string) bool, error) {
	lost, lostErr := p.home.Unrecorded(ctx)
	unknown, err := home.UnknownBlobs(ctx, p.home.DB)
	slices.Sort(unknown)
	return func(name string) bool {
		_, found := slices.BinarySearch(unknown, name)
		return !p.options.Unknown && !p.released[name] && (found || len(lost) > 0)
	}, errors.Join(err, lostErr)
}

// isPurged reports whether an unclaimed blob is a pack of the collection that is being purged. A
// crash or a lost database has left it, and nothing says what it holds.
func (p *gcPlan) isPurged(name string) bool {
	if !p.options.purging {
		return false
	}
	file, err := p.home.Blobs.Open(name)
	if err != nil {
		return false
	}
	defer file.Close()
	mark := make(store.Mark, store.MarkSize)
	_, err = io.ReadFull(file, mark)
	return err == nil && slices.ContainsFunc(p.published, func(folder home.Folder) bool {
		return p.confirmed[folder.Address.Coordinate()] && bytes.Equal(mark, store.MarkOf(folder.Address.Coordinate()))
	})
}

func (p *gcPlan) sweepStore(ctx context.Context) (Freed, error) {
	freed := Freed{Host: home.Self}
	names, err := p.home.Blobs.Names()
	if err != nil {
		return freed, err
	}
	mayBeHistory, err := p.mayBeHistory(ctx)
	if err != nil {
		return freed, err
	}
	var kept int
	for _, name := range slices.DeleteFunc(names, func(name string) bool { return p.needed[name] }) {
		info, gone := p.home.Blobs.Footprint(name)
		switch owned, err := hosts.BlobHasOwner(ctx, p.home.DB, name); {
		case err != nil:
			return freed, err
		case owned || gone != nil:
		case mayBeHistory(name) && !p.isPurged(name):
			kept++
		case p.released[name] || p.isPurged(name) || p.now.Sub(info.ModTime()) >= orphanAge:
			if !p.options.DryRun {
				if err := p.home.Blobs.Remove(name); err != nil {
					return freed, err
				}
			}
			freed.Blobs++
			freed.Bytes += info.Size()
		}
	}
	if kept > 0 && (p.options.only == nil || p.options.purging) { // they may hold what is purged
		freed.Error = fmt.Sprintf("the store has %s that the database knows nothing of, so that was lost or restored, and they were kept; "+
			"`colz status` lists what `colz recover` can bring back, and `colz gc --unknown` deletes them", plaintext.Count(kept, "blob"))
	}
	return freed, nil
}
