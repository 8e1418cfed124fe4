package release

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"slices"

	"github.com/colz-sync/colz/internal/base/dbx"
	"github.com/colz-sync/colz/internal/data/store"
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
	return append(names, r.LooseBlobs()...)
}

// LooseBlobs lists the blobs that a stored version's announcement names itself.
func (s *Signed) LooseBlobs() []string {
	return slices.DeleteFunc([]string{s.Store.Root, s.Store.Step, s.Store.Keys, s.Store.Packs}, func(name string) bool { return name == "" })
}

// KeepBlobs records that the release needs its blobs, which must all be in dir.
func (r *Release) KeepBlobs(ctx context.Context, tx *sql.Tx, dir store.BlobDir) error {
	return r.KeepNamed(ctx, tx, dir, r.BlobNames())
}

// KeepNamed records that a release needs some blobs, which must all be in dir.
func (s *Signed) KeepNamed(ctx context.Context, tx *sql.Tx, dir store.BlobDir, names []string) error {
	for _, name := range names {
		size, err := dir.Size(name)
		if err != nil {
			return err
		}
		if err := KeepBlob(ctx, tx, s, Blob{name, size}); err != nil {
			return err
		}
	}
	return nil
}

// Needed reports whether some kept release needs a blob.
func Needed(ctx context.Context, q dbx.Querier, name string) (needed bool, err error) {
	err = q.QueryRowContext(ctx, "SELECT EXISTS (SELECT 1 FROM release_blobs WHERE blob = ?)", name).Scan(&needed)
	return needed, err
}

func scanBlob(rows *sql.Rows, blob *Blob) error { return rows.Scan(&blob.Name, &blob.Size) }

// KeptBlobs lists the blobs of a collection's kept releases.
func KeptBlobs(ctx context.Context, q dbx.Querier, address nostrx.Address) ([]Blob, error) {
	return dbx.Select(ctx, q, scanBlob, "SELECT blob, size FROM release_blobs WHERE coordinate = ?", address.Coordinate())
}

// KeepBlob records that a release needs a blob, which may be yet to arrive.
func KeepBlob(ctx context.Context, q dbx.Querier, signed *Signed, blob Blob) error {
	_, err := q.ExecContext(ctx, `INSERT INTO release_blobs VALUES (?1, ?2, ?3, ?4, ?4) ON CONFLICT DO UPDATE
		SET first_sequence = min(first_sequence, ?4), last_sequence = max(last_sequence, ?4)`,
		signed.Address.Coordinate(), blob.Name, blob.Size, signed.Sequence)
	return err
}

// DisownBlobs withdraws the newest version's claim on its blobs, before it
// claims those of a new arrangement. A blob that only it needed is left with a
// last sequence below its first, which marks it for garbage collection.
func DisownBlobs(ctx context.Context, q dbx.Querier, signed *Signed) error {
	_, err := q.ExecContext(ctx, "UPDATE release_blobs SET last_sequence = ?2 - 1 WHERE coordinate = ?1 AND last_sequence = ?2",
		signed.Address.Coordinate(), signed.Sequence)
	return err
}

// ForgetLostBlob stops the releases before a sequence from needing a blob that cannot be had again.
func ForgetLostBlob(ctx context.Context, q dbx.Querier, of *Signed, name string, before int64) error {
	_, err := q.ExecContext(ctx, "DELETE FROM release_blobs WHERE coordinate = ? AND blob = ? AND last_sequence < ?", of.Address.Coordinate(), name, before)
	return err
}

// A ClaimedBlob is needed by a collection's releases from sequence First to Last.
type ClaimedBlob struct {
	Blob
	First, Last int64
}

// ClaimedBlobs lists the blobs that some release of a collection still needs, those of the newest first.
func ClaimedBlobs(ctx context.Context, q dbx.Querier, address nostrx.Address) ([]ClaimedBlob, error) {
	return dbx.Select(ctx, q, func(rows *sql.Rows, b *ClaimedBlob) error { return rows.Scan(&b.Name, &b.Size, &b.First, &b.Last) },
		`SELECT blob, size, first_sequence, last_sequence FROM release_blobs
		WHERE coordinate = ? AND first_sequence <= last_sequence ORDER BY last_sequence DESC`, address.Coordinate())
}

// ForgetBlobsBefore takes a collection's claim off the blobs that no release from oldest on needs, and names them.
func ForgetBlobsBefore(ctx context.Context, q dbx.Querier, address nostrx.Address, oldest int64) ([]string, error) {
	return dbx.Select(ctx, q, dbx.Column[string],
		"DELETE FROM release_blobs WHERE coordinate = ? AND last_sequence < max(?, first_sequence) RETURNING blob", address.Coordinate(), oldest)
}

// AllNeeded names the blobs that any kept release needs, some more than once.
func AllNeeded(ctx context.Context, q dbx.Querier) ([]string, error) {
	return dbx.Select(ctx, q, dbx.Column[string], "SELECT blob FROM release_blobs")
}

// NeededBy lists the coordinates of the collections that need a blob.
func NeededBy(ctx context.Context, q dbx.Querier, name string) ([]string, error) {
	return dbx.Select(ctx, q, dbx.Column[string], "SELECT coordinate FROM release_blobs WHERE blob = ?", name)
}

// KeptCoordinates lists, sorted, the collections that have blobs in the store.
func KeptCoordinates(ctx context.Context, q dbx.Querier, among Range) ([]string, error) {
	return dbx.Select(ctx, q, dbx.Column[string], "SELECT DISTINCT coordinate FROM release_blobs WHERE coordinate BETWEEN ? AND ? ORDER BY 1", among.First, among.Last)
}

// A Range is the coordinates from First to Last, in the order of their bytes.
type Range struct{ First, Last string }

// AllCollections holds every coordinate.
var AllCollections = Range{fmt.Sprint(nostrx.KindAnnouncement, ":"), fmt.Sprint(nostrx.KindAnnouncement, ";")}

// Only holds the coordinate of one collection.
func Only(address nostrx.Address) Range { return Range{address.Coordinate(), address.Coordinate()} }

// DisownNamed marks blobs of a collection for garbage collection, as DisownBlobs does.
func DisownNamed(ctx context.Context, q dbx.Querier, address nostrx.Address, names []string) error {
	_, err := q.ExecContext(ctx, "UPDATE release_blobs SET last_sequence = first_sequence - 1 WHERE coordinate = ? AND blob IN (SELECT value FROM json_each(?))",
		address.Coordinate(), dbx.List(names))
	return err
}

// LostInPlace lists a collection's packs that were kept in place, and whose files have changed or gone.
func LostInPlace(ctx context.Context, q dbx.Querier, dir store.BlobDir, address nostrx.Address) ([]ClaimedBlob, error) {
	if !dir.HasRecipes() {
		return nil, nil
	}
	claimed, err := ClaimedBlobs(ctx, q, address)
	return slices.DeleteFunc(claimed, func(blob ClaimedBlob) bool {
		_, err := dir.Stat(blob.Name)
		return !errors.Is(err, store.ErrNotInPlace)
	}), err
}
