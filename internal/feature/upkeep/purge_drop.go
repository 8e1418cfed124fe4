package upkeep

import (
	"context"
	"database/sql"
	"errors"
	"slices"

	"github.com/colz-sync/colz/internal/base/dbx"
	"github.com/colz-sync/colz/internal/engine/deliver"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/release"
	"github.com/colz-sync/colz/internal/net/hosts"
)

// drop forgets versions, and marks every blob of the collection but the kept ones for deletion on each
// host that it has ever used. It does not go by the record of uploads, which a crash or another machine leaves short.
func (e *Engine) drop(ctx context.Context, folder *home.Folder, versions []*release.Signed, kept []string) error {
	blobs, err := e.unwanted(ctx, folder, versions, kept)
	if err != nil {
		return err
	}
	names := make([]string, len(blobs))
	for i, blob := range blobs {
		names[i] = blob.Name
	}
	return dbx.Write(ctx, e.home.DB, func(tx *sql.Tx) error {
		specs, err := everyHost(ctx, tx, folder)
		for _, signed := range versions {
			// A relay that lags still has it, and must not pass for another machine's work.
			folder.Options.Overruled = max(folder.Options.Overruled, signed.Sequence)
			err = errors.Join(err, release.Forget(ctx, tx, signed))
		}
		for _, spec := range specs {
			err = errors.Join(err, markForDeletion(ctx, tx, folder.Address, spec, blobs))
		}
		// What an unpublish has left on the hosts is spared no longer.
		_, unspared := tx.ExecContext(ctx, "DELETE FROM bequeathed_blobs WHERE blob IN (SELECT value FROM json_each(?))", dbx.List(names))
		err = errors.Join(err, unspared, release.DisownNamed(ctx, tx, folder.Address, names), folder.Save(ctx, tx))
		if len(kept) == 0 {
			err = errors.Join(err, folder.ClearCurrent(ctx, tx))
		}
		return err
	})
}

// unwanted lists and remembers all blobs and archives of the collection but the kept ones. That includes
// those of earlier purges, since another machine's --force may have put them back.
func (e *Engine) unwanted(ctx context.Context, folder *home.Folder, versions []*release.Signed, kept []string) ([]release.Blob, error) {
	fact := "dropped blobs " + folder.Address.Coordinate()
	earlier, err := home.RecallJSON[[]string](ctx, e.home, fact)
	blobs, blobsErr := release.BlobsAndShards(ctx, e.home.DB, folder.Address)
	shards, shardsErr := release.ShardsOf(ctx, e.home.DB, folder.Address, kept)
	if err = errors.Join(err, blobsErr, shardsErr); err != nil {
		return nil, err
	}
	for _, signed := range versions {
		if !signed.Private() && signed.ArchiveSHA256 != "" {
			blobs = append(blobs, release.Blob{Name: signed.ArchiveSHA256, Size: signed.ArchiveSize})
		}
	}
	for _, name := range earlier {
		blobs = append(blobs, release.Blob{Name: name})
	}
	listed := map[string]bool{}
	for _, name := range slices.Concat(kept, shards) {
		listed[name] = true
	}
	var names []string
	blobs = slices.DeleteFunc(blobs, func(blob release.Blob) bool {
		if listed[blob.Name] {
			return true
		}
		listed[blob.Name], names = true, append(names, blob.Name)
		return false
	})
	return blobs, home.RememberJSON(ctx, e.home, fact, names)
}

// everyHost lists the hosts that a collection has, and those that it has left.
func everyHost(ctx context.Context, tx *sql.Tx, folder *home.Folder) ([]hosts.Spec, error) {
	used, err := release.HostsEverOf(ctx, tx, folder.Address)
	specs := slices.DeleteFunc(slices.Clone(folder.Options.Hosts), func(spec hosts.Spec) bool { return spec.Location == home.Self })
	for _, location := range used {
		if !slices.ContainsFunc(specs, func(spec hosts.Spec) bool { return spec.Location == location }) {
			specs = append(specs, deliver.FormerHost(location))
		}
	}
	return specs, err
}
