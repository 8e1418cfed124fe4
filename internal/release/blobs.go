package release

import (
	"context"
	"database/sql"

	"github.com/colz-sync/colz/db"
	"github.com/colz-sync/colz/internal/blobs"
	"github.com/colz-sync/colz/nostrx"
)

// A Blob is a pack, root, step or key list that some release needs.
type Blob struct {
	Name string
	Size int64
}

// BlobNames lists every blob of a stored version.
func (r *Release) BlobNames() []string {
	var names []string
	for _, pack := range r.Snapshot.Packs() {
		names = append(names, pack.Hash.String())
	}
	for _, name := range []string{r.Store.Root, r.Store.Step, r.Store.Keys} {
		if name != "" {
			names = append(names, name)
		}
	}
	return names
}

// KeepBlobs records that the release needs its blobs, which must all be in dir.
func (r *Release) KeepBlobs(ctx context.Context, tx *sql.Tx, dir blobs.Dir) error {
	keep, err := tx.PrepareContext(ctx, `INSERT INTO release_blobs VALUES (?1, ?2, ?3, ?4, ?4) ON CONFLICT DO UPDATE
		SET first_sequence = min(first_sequence, ?4), last_sequence = max(last_sequence, ?4)`)
	if err != nil {
		return err
	}
	defer keep.Close()
	for _, name := range r.BlobNames() {
		info, err := dir.Stat(name)
		if err != nil {
			return err
		}
		if _, err := keep.ExecContext(ctx, r.Address.Coordinate(), name, info.Size(), r.Sequence); err != nil {
			return err
		}
	}
	return nil
}

// Needed reports whether some kept release needs a blob.
func Needed(ctx context.Context, q db.Querier, name string) (needed bool, err error) {
	err = q.QueryRowContext(ctx, "SELECT EXISTS (SELECT 1 FROM release_blobs WHERE blob = ?)", name).Scan(&needed)
	return needed, err
}

func scanBlob(rows *sql.Rows, blob *Blob) error { return rows.Scan(&blob.Name, &blob.Size) }

// KeptBlobs lists the blobs of a collection's kept releases.
func KeptBlobs(ctx context.Context, q db.Querier, address nostrx.Address) ([]Blob, error) {
	return db.Select(ctx, q, scanBlob, "SELECT blob, size FROM release_blobs WHERE coordinate = ?", address.Coordinate())
}

// Uploaded records that a host has confirmed a blob.
func Uploaded(ctx context.Context, q db.Querier, host, name string) error {
	_, err := q.ExecContext(ctx, "INSERT OR IGNORE INTO uploads VALUES (?, ?)", host, name)
	return err
}
