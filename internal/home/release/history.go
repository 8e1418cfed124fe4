package release

import (
	"cmp"
	"context"
	"database/sql"

	"github.com/colz-sync/colz/internal/base/dbx"
	"github.com/colz-sync/colz/nostrx"
)

// A Known release is one that this home has published, synced or hosted.
type Known struct {
	*Signed
	// Message is the curator's, where this home published the release.
	Message string
}

// Learn is Record for an announcement that came from outside. It never replaces
// a known release by an older announcement, or by one with other content.
func Learn(ctx context.Context, q dbx.Querier, signed *Signed) error {
	known, err := AtSequence(ctx, q, signed.Address, signed.Sequence)
	if err != nil || !signed.Supersedes(known) {
		return err
	}
	return Record(ctx, q, signed, "")
}

// unhashed stands for the hash of a public archive that has none yet, since an empty one marks a private release.
const unhashed = "-"

// Record remembers one of the curator's own releases, or its newer announcement.
func Record(ctx context.Context, q dbx.Querier, signed *Signed, message string) error {
	archive := cmp.Or(signed.ArchiveSHA256, unhashed)
	if signed.Private() {
		archive = "" // nobody may find it by its hash
	}
	_, err := q.ExecContext(ctx, `INSERT INTO releases VALUES (?, ?, ?, ?, ?)
		ON CONFLICT DO UPDATE SET archive = excluded.archive, event = excluded.event`,
		signed.Address.Coordinate(), signed.Sequence, archive, message, signed.JSON())
	return err
}

const selectKnown = "SELECT event, message FROM releases "

func scanKnown(rows *sql.Rows, known *Known) (err error) {
	var event string
	if err := rows.Scan(&event, &known.Message); err != nil {
		return err
	}
	known.Signed, err = ParseStored(event)
	return err
}

// History lists up to limit known releases of a collection, newest first.
func History(ctx context.Context, q dbx.Querier, address nostrx.Address, limit int) ([]Known, error) {
	all, err := dbx.Select(ctx, q, scanKnown, selectKnown+"WHERE coordinate = ? ORDER BY sequence DESC LIMIT ?", address.Coordinate(), limit)
	for i := 0; i < len(all) && err == nil; i++ {
		all[i].Signed, err = all[i].UnsealHeld(ctx, q)
	}
	return all, err
}

// AtSequence returns one known release, or nil.
func AtSequence(ctx context.Context, q dbx.Querier, address nostrx.Address, sequence int64) (*Signed, error) {
	found, err := dbx.Select(ctx, q, scanKnown, selectKnown+"WHERE coordinate = ? AND sequence = ?", address.Coordinate(), sequence)
	if len(found) == 0 {
		return nil, err
	}
	return found[0].UnsealHeld(ctx, q)
}

// WithArchive lists the known releases that claim an archive's SHA-256.
func WithArchive(ctx context.Context, q dbx.Querier, sha string) ([]Known, error) {
	return dbx.Select(ctx, q, scanKnown, selectKnown+"WHERE archive = ? ORDER BY rowid", sha)
}

// Before returns the newest known release below a sequence, or nil.
func Before(ctx context.Context, q dbx.Querier, address nostrx.Address, sequence int64) (*Signed, error) {
	found, err := dbx.Select(ctx, q, scanKnown, selectKnown+"WHERE coordinate = ? AND sequence < ? ORDER BY sequence DESC LIMIT 1", address.Coordinate(), sequence)
	if len(found) == 0 {
		return nil, err
	}
	return found[0].Signed, err
}

// Message returns what the curator said of a release, where this home published it.
func Message(ctx context.Context, q dbx.Querier, signed *Signed) (message string, err error) {
	err = q.QueryRowContext(ctx, "SELECT coalesce(max(message), '') FROM releases WHERE coordinate = ? AND sequence = ?",
		signed.Address.Coordinate(), signed.Sequence).Scan(&message)
	return message, err
}

// ForgetAfter drops the known releases that come after signed.
func ForgetAfter(ctx context.Context, q dbx.Querier, signed *Signed) error {
	_, err := q.ExecContext(ctx, "DELETE FROM releases WHERE coordinate = ? AND sequence > ?", signed.Address.Coordinate(), signed.Sequence)
	return err
}

// ForgetBefore records that a collection's versions below a sequence are gone.
func ForgetBefore(ctx context.Context, q dbx.Querier, address nostrx.Address, sequence int64) error {
	if _, err := q.ExecContext(ctx, "DELETE FROM releases WHERE coordinate = ? AND sequence < ?", address.Coordinate(), sequence); err != nil {
		return err
	}
	_, err := q.ExecContext(ctx, "INSERT OR REPLACE INTO oldest_kept VALUES (?, ?)", address.Coordinate(), sequence)
	return err
}

// OldestKept is the sequence below which garbage collection has removed a
// collection's versions from this home, or 0.
func OldestKept(ctx context.Context, q dbx.Querier, address nostrx.Address) (sequence int64, err error) {
	err = q.QueryRowContext(ctx, "SELECT coalesce(max(sequence), 0) FROM oldest_kept WHERE coordinate = ?", address.Coordinate()).Scan(&sequence)
	return sequence, err
}

// Count is how many releases of a collection are known.
func Count(ctx context.Context, q dbx.Querier, address nostrx.Address) (count int, err error) {
	err = q.QueryRowContext(ctx, "SELECT count(*) FROM releases WHERE coordinate = ?", address.Coordinate()).Scan(&count)
	return count, err
}

// NewestEvents returns, as JSON, the announcements of up to limit of the newest releases of each collection.
func NewestEvents(ctx context.Context, q dbx.Querier, coordinates []string, limit int) ([]string, error) {
	return dbx.Select(ctx, q, dbx.Column[string], `SELECT event FROM json_each(?) AS asked JOIN releases ON releases.rowid IN (
		SELECT rowid FROM releases WHERE coordinate = asked.value ORDER BY sequence DESC LIMIT ?)`, dbx.List(coordinates), limit)
}

// AllArchives lists the archive hashes of all known releases.
func AllArchives(ctx context.Context, q dbx.Querier) ([]string, error) {
	return dbx.Select(ctx, q, dbx.Column[string], "SELECT archive FROM releases")
}

// LastPublicBefore is the sequence of the newest public release below a sequence, or 0.
func LastPublicBefore(ctx context.Context, q dbx.Querier, address nostrx.Address, sequence int64) (last int64, err error) {
	// Only public releases are recorded with their archive's hash.
	err = q.QueryRowContext(ctx, "SELECT coalesce(max(sequence), 0) FROM releases WHERE coordinate = ? AND sequence < ? AND archive != ''",
		address.Coordinate(), sequence).Scan(&last)
	return last, err
}

// Forget drops one known release.
func Forget(ctx context.Context, q dbx.Querier, signed *Signed) error {
	_, err := q.ExecContext(ctx, "DELETE FROM releases WHERE coordinate = ? AND sequence = ?", signed.Address.Coordinate(), signed.Sequence)
	return err
}

// After returns the sequence of the next known release, which must exist.
func After(ctx context.Context, q dbx.Querier, signed *Signed) (sequence int64, err error) {
	err = q.QueryRowContext(ctx, "SELECT min(sequence) FROM releases WHERE coordinate = ? AND sequence > ?", signed.Address.Coordinate(), signed.Sequence).Scan(&sequence)
	return sequence, err
}
