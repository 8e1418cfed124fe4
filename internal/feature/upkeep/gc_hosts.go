package upkeep

import (
	"context"
	"database/sql"
	"errors"
	"maps"
	"slices"

	"github.com/colz-sync/colz/internal/base/dbx"
	"github.com/colz-sync/colz/internal/engine/deliver"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/release"
	"github.com/colz-sync/colz/internal/net/hosts"
	"github.com/colz-sync/colz/nostrx"
)

type hostGarbage struct {
	host hosts.Spec
	// coordinate is empty where an older colz has not recorded the collection.
	coordinate string
	release.Blob
}

type onHost struct{ location, name string }

// A hostPlan decides what to delete from hosts: only blobs that this home uploaded for a
// collection that it publishes, and of those none that any collection still wants on that host.
type hostPlan struct {
	tx *sql.Tx
	// spared has an empty location for a blob that stays on every host.
	spared map[onHost]bool
	// keptBy lists the collections that keep each blob. Another one's host may be the same under another name.
	keptBy map[string][]string
}

func newHostPlan(tx *sql.Tx) *hostPlan {
	return &hostPlan{tx: tx, spared: map[onHost]bool{}, keptBy: map[string][]string{}}
}

func (p *hostPlan) spareAll(ctx context.Context, address nostrx.Address) error {
	blobs, err := release.BlobsAndShards(ctx, p.tx, address)
	for _, blob := range blobs {
		p.spared[onHost{name: blob.Name}] = true
	}
	return err
}

// uploaded lists all that a folder has on a host, and the whole archives there of the versions that are gone.
func (p *hostPlan) uploaded(ctx context.Context, folder *home.Folder, spec hosts.Spec, gone []release.Known) ([]release.Blob, error) {
	blobs, err := release.OnHost(ctx, p.tx, folder.Address, spec.Location)
	for _, version := range gone {
		uploaded, failure := release.IsUploaded(ctx, p.tx, spec.Location, version.ArchiveSHA256)
		if err = errors.Join(err, failure); uploaded {
			blobs = append(blobs, release.Blob{Name: version.ArchiveSHA256, Size: version.ArchiveSize})
		}
	}
	return blobs, err
}

// markAround runs forget, which drops versions. It marks for deletion all that the folder had on its hosts, of
// which finish unmarks what is spared. On a host that it has left it marks only what is forgotten, for a purge to find.
func (p *hostPlan) markAround(ctx context.Context, folder *home.Folder, gone []release.Known, forget func() error) error {
	specs, err := everyHost(ctx, p.tx, folder)
	had := make([][]release.Blob, len(specs))
	for i := 0; i < len(specs) && err == nil; i++ {
		had[i], err = p.uploaded(ctx, folder, specs[i], gone)
	}
	if err != nil {
		return err
	}
	if err := forget(); err != nil {
		return err
	}
	known, err := release.BlobsAndShards(ctx, p.tx, folder.Address)
	stays := map[string]bool{}
	for _, blob := range known {
		stays[blob.Name] = true
	}
	for i, spec := range specs {
		if !slices.Contains(folder.Options.Hosts, spec) {
			had[i] = slices.DeleteFunc(had[i], func(blob release.Blob) bool { return stays[blob.Name] })
		}
		err = errors.Join(err, markForDeletion(ctx, p.tx, folder.Address, spec, had[i]))
	}
	return err
}

// markForDeletion adds to the backlog, which each run works off as far as it has proof.
func markForDeletion(ctx context.Context, tx *sql.Tx, address nostrx.Address, spec hosts.Spec, blobs []release.Blob) error {
	for _, blob := range blobs {
		_, err := tx.ExecContext(ctx, "INSERT OR IGNORE INTO doomed_blobs VALUES (?, ?, ?, ?, ?)", spec.Location, spec.PublicURL, blob.Name, blob.Size, address.Coordinate())
		if err != nil {
			return err
		}
	}
	return nil
}

// PendingDeletions lists, by coordinate, the hosts that have yet to delete blobs of a collection, and are asked to.
func (e *Engine) PendingDeletions(ctx context.Context) (map[string][]string, error) {
	inUse, inUseErr := home.HostLocations(ctx, e.home.DB)
	purged, purgedErr := e.latelyPurged(ctx, e.home.Now())
	rows, err := dbx.Select(ctx, e.home.DB, func(rows *sql.Rows, g *hostGarbage) error { return rows.Scan(&g.coordinate, &g.host.Location) },
		"SELECT DISTINCT coordinate, host FROM doomed_blobs ORDER BY 2")
	pending, sitesErr := deliver.UnsweptSites(ctx, e.home.DB)
	for _, row := range rows {
		if !row.awaitsPurge(inUse, purged) && !slices.Contains(pending[row.coordinate], row.host.Location) {
			pending[row.coordinate] = append(pending[row.coordinate], row.host.Location)
		}
	}
	return pending, errors.Join(err, sitesErr, inUseErr, purgedErr)
}

// awaitsPurge is true on a host that no collection has any more. That may be gone for good, and would fail every run.
func (g hostGarbage) awaitsPurge(inUse []string, purged map[string]bool) bool {
	return !purged[g.coordinate] && !slices.Contains(inUse, g.host.Location)
}

// spareWanted spares what belongs on each host. Until every host has its share,
// a copy or shard in another place may be what keeps a version readable.
func (p *hostPlan) spareWanted(ctx context.Context, folder *home.Folder) error {
	err := release.ForgetUnneededShards(ctx, p.tx, folder.Address)
	spread, spreadErr := release.RecordedSpread(ctx, p.tx, folder.Address)
	if err = errors.Join(err, spreadErr); err != nil {
		return err
	}
	settled, wanted := spread.Width == deliver.ParityWidth(folder.Options), map[onHost]bool{}
	for _, spec := range folder.Options.Hosts {
		if spec.Location == home.Self {
			continue
		}
		items, err := deliver.WantedBlobs(ctx, p.tx, folder, spec.Location)
		missing, missingErr := deliver.MissingBlobs(ctx, p.tx, folder, spec.Location)
		if err = errors.Join(err, missingErr); err != nil {
			return err
		}
		for _, item := range items {
			wanted[onHost{spec.Location, item.Name}] = true
			p.keptBy[item.Name] = append(p.keptBy[item.Name], folder.Address.Coordinate())
		}
		settled = settled && len(missing) == 0
	}
	if !settled {
		return p.spareAll(ctx, folder.Address)
	}
	maps.Copy(p.spared, wanted)
	return release.ForgetOtherWidths(ctx, p.tx, folder.Address, spread.Width)
}

// finish returns what is to be deleted, that of earlier runs included. Those blobs
// no longer count as uploaded, so a release that needs one again sends it again.
func (p *hostPlan) finish(ctx context.Context, mayDelete func(hostGarbage) bool, purged map[string]bool) (garbage []hostGarbage, err error) {
	inUse, err := home.HostLocations(ctx, p.tx)
	if err != nil {
		return nil, err
	}
	archives, err := release.AllArchives(ctx, p.tx)
	if err != nil {
		return nil, err
	}
	leftOnHosts, err := dbx.Select(ctx, p.tx, dbx.Column[string], "SELECT blob FROM bequeathed_blobs")
	if err != nil {
		return nil, err
	}
	candidates, err := dbx.Select(ctx, p.tx, func(rows *sql.Rows, d *hostGarbage) error {
		return rows.Scan(&d.host.Location, &d.host.PublicURL, &d.Name, &d.Size, &d.coordinate)
	}, "SELECT host, public_url, blob, size, coordinate FROM doomed_blobs ORDER BY host")
	if err != nil {
		return nil, err
	}
	for _, name := range slices.Concat(archives, leftOnHosts) {
		p.spared[onHost{name: name}] = true
	}
	for _, blob := range candidates {
		if !mayDelete(blob) || blob.awaitsPurge(inUse, purged) {
			continue
		}
		shared := slices.ContainsFunc(p.keptBy[blob.Name], func(coordinate string) bool { return coordinate != blob.coordinate })
		if shared || p.spared[onHost{name: blob.Name}] || p.spared[onHost{blob.host.Location, blob.Name}] {
			_, err = p.tx.ExecContext(ctx, "DELETE FROM doomed_blobs WHERE host = ? AND blob = ?", blob.host.Location, blob.Name)
		} else {
			garbage, err = append(garbage, blob), release.ForgetUploads(ctx, p.tx, blob.host.Location, []string{blob.Name})
		}
		if err != nil {
			return nil, err
		}
	}
	return garbage, nil
}
