package release

import (
	"context"

	"github.com/colz-sync/colz/internal/base/dbx"
	"github.com/colz-sync/colz/nostrx"
)

// IsUploaded reports whether a host has confirmed a blob or a whole archive.
func IsUploaded(ctx context.Context, q dbx.Querier, host, name string) (confirmed bool, err error) {
	err = q.QueryRowContext(ctx, "SELECT EXISTS (SELECT 1 FROM uploads WHERE host = ? AND blob = ?)", host, name).Scan(&confirmed)
	return confirmed, err
}

// ForgetUploads takes back a host's confirmation of some blobs.
func ForgetUploads(ctx context.Context, q dbx.Querier, host string, names []string) error {
	for _, name := range names {
		if _, err := q.ExecContext(ctx, "DELETE FROM uploads WHERE host = ? AND blob = ?", host, name); err != nil {
			return err
		}
	}
	return nil
}

// Uploaded records that a host has confirmed a blob.
func Uploaded(ctx context.Context, q dbx.Querier, host, name string) error {
	_, err := q.ExecContext(ctx, "INSERT OR IGNORE INTO uploads VALUES (?, ?)", host, name)
	return err
}

// UploadedTo lists, sorted, the names that a host has confirmed.
func UploadedTo(ctx context.Context, q dbx.Querier, host string) ([]string, error) {
	return dbx.Select(ctx, q, dbx.Column[string], "SELECT blob FROM uploads WHERE host = ? ORDER BY blob", host)
}

// selectBlobsAndShards lists all that the collection ?1 may have put on a host.
const selectBlobsAndShards = `
	SELECT blob, size FROM release_blobs WHERE coordinate = ?1
	UNION SELECT pack_shards.blob, coalesce((size + width - 2) / (width - 1), 0) FROM pack_shards
	LEFT JOIN release_blobs ON release_blobs.coordinate = ?1 AND release_blobs.blob = pack WHERE pack_shards.coordinate = ?1`

// BlobsAndShards lists all that a collection may have put on a host.
func BlobsAndShards(ctx context.Context, q dbx.Querier, address nostrx.Address) ([]Blob, error) {
	return dbx.Select(ctx, q, scanBlob, selectBlobsAndShards, address.Coordinate())
}

// OnHost lists the blobs and shards of a collection that a host has confirmed.
func OnHost(ctx context.Context, q dbx.Querier, address nostrx.Address, host string) ([]Blob, error) {
	return dbx.Select(ctx, q, scanBlob, "SELECT blob, size FROM ("+selectBlobsAndShards+") WHERE blob IN (SELECT blob FROM uploads WHERE host = ?2)",
		address.Coordinate(), host)
}

// OnAnyHost names the blobs and shards of a collection that some host has confirmed.
func OnAnyHost(ctx context.Context, q dbx.Querier, address nostrx.Address) ([]string, error) {
	return dbx.Select(ctx, q, dbx.Column[string], "SELECT blob FROM ("+selectBlobsAndShards+") WHERE blob IN (SELECT blob FROM uploads)", address.Coordinate())
}

// HasUploadedBlob reports whether some host has confirmed a kept blob of a collection. Shards do not count.
func HasUploadedBlob(ctx context.Context, q dbx.Querier, address nostrx.Address) (uploaded bool, err error) {
	err = q.QueryRowContext(ctx, "SELECT EXISTS (SELECT 1 FROM release_blobs JOIN uploads USING (blob) WHERE coordinate = ?)", address.Coordinate()).Scan(&uploaded)
	return uploaded, err
}

// HostsOf lists the hosts that have confirmed a blob or shard of a collection, whether or not it still uses them.
func HostsOf(ctx context.Context, q dbx.Querier, address nostrx.Address) ([]string, error) {
	return dbx.Select(ctx, q, dbx.Column[string], "SELECT DISTINCT host FROM uploads WHERE blob IN (SELECT blob FROM ("+selectBlobsAndShards+")) ORDER BY 1", address.Coordinate())
}

// NoteHost records, as if it were an upload, that a host has had a collection. That outlasts the record of any blob.
func NoteHost(ctx context.Context, q dbx.Querier, address nostrx.Address, host string) error {
	return Uploaded(ctx, q, host, address.Coordinate())
}

// HostsEverOf is HostsOf, and also lists those where nothing is known to be left.
func HostsEverOf(ctx context.Context, q dbx.Querier, address nostrx.Address) ([]string, error) {
	return dbx.Select(ctx, q, dbx.Column[string], "SELECT DISTINCT host FROM uploads WHERE blob = ?1 OR blob IN (SELECT blob FROM ("+selectBlobsAndShards+")) ORDER BY 1", address.Coordinate())
}
