package upkeep

import (
	"cmp"
	"context"
	"slices"
)

// sweepSites adds to freed what goes of the confirmed collections' whole sites.
func (p *gcPlan) sweepSites(ctx context.Context, freed []Freed) []Freed {
	purged, _ := p.purging(ctx) // the plan has just read the same
	for _, folder := range p.published {
		coordinate := folder.Address.Coordinate()
		if !p.confirmed[coordinate] {
			continue
		}
		for _, swept := range p.deliver.SweepSites(ctx, &folder, purged[coordinate], p.options.DryRun) {
			p.shortened[folder.ID] = p.shortened[folder.ID] || swept.Incomplete // either calls for a delivery
			at := slices.IndexFunc(freed, func(f Freed) bool { return f.Host == swept.Host })
			if at < 0 {
				at, freed = len(freed), append(freed, Freed{Host: swept.Host})
			}
			freed[at].Blobs += swept.Files
			freed[at].Bytes += swept.Bytes
			if swept.Err != nil {
				freed[at].Error = cmp.Or(freed[at].Error, swept.Err.Error())
			}
		}
	}
	return freed
}
