package deliver

import (
	"context"
	"database/sql"
	"errors"
	"maps"
	"slices"

	"github.com/colz-sync/colz/internal/base/dbx"
	"github.com/colz-sync/colz/nostrx"
)

// A siteRecord is what the home believes one host to have of a whole site. It only saves uploads:
// gc, a purge and a takedown go by what the host lists.
type siteRecord struct {
	db               *sql.DB
	id               int64 // 0 until it is saved
	coordinate, host string
	state            string
}

// A siteRow says that a part needs a file.
type siteRow struct{ part, name, sum string }

func readSiteRecord(ctx context.Context, db *sql.DB, address nostrx.Address, host string) (*siteRecord, error) {
	r := &siteRecord{db: db, coordinate: address.Coordinate(), host: host}
	err := db.QueryRowContext(ctx, "SELECT id, state FROM sites WHERE coordinate = ? AND host = ?", r.coordinate, host).Scan(&r.id, &r.state)
	if errors.Is(err, sql.ErrNoRows) {
		err = nil
	}
	return r, err
}

func wholeSiteHosts(ctx context.Context, db *sql.DB, address nostrx.Address) ([]string, error) {
	return dbx.Select(ctx, db, dbx.Column[string], "SELECT host FROM sites WHERE coordinate = ?", address.Coordinate())
}

// UnsweptSites lists, by coordinate, the hosts that have yet to delete files of a whole site.
func UnsweptSites(ctx context.Context, q dbx.Querier) (map[string][]string, error) {
	records, err := dbx.Select(ctx, q, func(rows *sql.Rows, r *siteRecord) error { return rows.Scan(&r.coordinate, &r.host) },
		"SELECT coordinate, host FROM sites WHERE EXISTS (SELECT 1 FROM site_files WHERE site = id AND part = '') ORDER BY host")
	unswept := map[string][]string{}
	for _, r := range records {
		unswept[r.coordinate] = append(unswept[r.coordinate], r.host)
	}
	return unswept, err
}

func (r *siteRecord) save(ctx context.Context, state string) error {
	r.state = state
	return r.db.QueryRowContext(ctx, "INSERT INTO sites (coordinate, host, state) VALUES (?, ?, ?) ON CONFLICT DO UPDATE SET state = excluded.state RETURNING id",
		r.coordinate, r.host, state).Scan(&r.id)
}

func (r *siteRecord) forget(ctx context.Context) error {
	if r.id == 0 {
		return nil
	}
	id := r.id
	r.id, r.state = 0, ""
	return dbx.Write(ctx, r.db, func(tx *sql.Tx) error {
		_, err := tx.ExecContext(ctx, "DELETE FROM site_files WHERE site = ?1; DELETE FROM sites WHERE id = ?1", id)
		return err
	})
}

// parts returns the stamps of the parts that the host has, and needed the names of their files.
func (r *siteRecord) parts(ctx context.Context) (map[string]bool, error) {
	return r.set(ctx, "SELECT DISTINCT part FROM site_files WHERE site = ? AND part != ''")
}

func (r *siteRecord) needed(ctx context.Context) (map[string]bool, error) {
	return r.set(ctx, "SELECT name FROM site_files WHERE site = ? AND part != ''")
}

func (r *siteRecord) set(ctx context.Context, query string) (map[string]bool, error) {
	values, err := dbx.Select(ctx, r.db, dbx.Column[string], query, r.id)
	set := make(map[string]bool, len(values))
	for _, value := range values {
		set[value] = true
	}
	return set, err
}

func (r *siteRecord) has(ctx context.Context, name, sum string) (held bool, err error) {
	err = r.db.QueryRowContext(ctx, "SELECT EXISTS (SELECT 1 FROM site_files WHERE site = ? AND name = ? AND sum = ?)", r.id, name, sum).Scan(&held)
	return held, err
}

// unneeded lists the files that wait to be deleted.
func (r *siteRecord) unneeded(ctx context.Context) ([]string, error) {
	return dbx.Select(ctx, r.db, dbx.Column[string], "SELECT name FROM site_files WHERE site = ? AND part = ''", r.id)
}

func (r *siteRecord) add(ctx context.Context, rows []siteRow) error {
	return dbx.Write(ctx, r.db, func(tx *sql.Tx) error {
		insert, err := tx.PrepareContext(ctx, "INSERT OR REPLACE INTO site_files VALUES (?, ?, ?, ?)")
		if err != nil {
			return err
		}
		defer insert.Close()
		for _, row := range rows {
			if _, err := insert.ExecContext(ctx, r.id, row.part, row.name, row.sum); err != nil {
				return err
			}
		}
		return nil
	})
}

// retire forgets parts. Exactly the files that no other part needs then wait to be deleted.
func (r *siteRecord) retire(ctx context.Context, stamps []string) error {
	return dbx.Write(ctx, r.db, func(tx *sql.Tx) error {
		_, err := tx.ExecContext(ctx, `
			INSERT OR IGNORE INTO site_files SELECT site, '', name, '' FROM site_files WHERE site = ?1 AND part IN (SELECT value FROM json_each(?2));
			DELETE FROM site_files WHERE site = ?1 AND part IN (SELECT value FROM json_each(?2));
			DELETE FROM site_files AS f WHERE site = ?1 AND part = ''
				AND EXISTS (SELECT 1 FROM site_files INDEXED BY site_files_by_name WHERE site = ?1 AND name = f.name AND part != '')`, r.id, dbx.List(stamps))
		return err
	})
}

func (r *siteRecord) retireAll(ctx context.Context) error {
	parts, err := r.parts(ctx)
	if err != nil || len(parts) == 0 {
		return err
	}
	if err := r.save(ctx, stateWriting); err != nil {
		return err
	}
	return r.retire(ctx, slices.Collect(maps.Keys(parts)))
}

// dropNames forgets files that are gone from the host.
func (r *siteRecord) dropNames(ctx context.Context, names []string) error {
	_, err := r.db.ExecContext(ctx, "DELETE FROM site_files INDEXED BY site_files_by_name WHERE site = ? AND name IN (SELECT value FROM json_each(?))", r.id, dbx.List(names))
	return err
}

// reconcile makes the record agree with the host's list. A part that lacks a file is retired, so that it is made again.
func (r *siteRecord) reconcile(ctx context.Context, listed map[string]int64) (intact bool, err error) {
	names, err := dbx.Select(ctx, r.db, dbx.Column[string], "SELECT DISTINCT name FROM site_files WHERE site = ?", r.id)
	if err != nil {
		return false, err
	}
	var lost []string
	known := make(map[string]bool, len(names))
	for _, name := range names {
		if _, known[name] = listed[name]; !known[name] {
			lost = append(lost, name)
		}
	}
	var found []siteRow
	for name := range listed {
		if !known[name] {
			found = append(found, siteRow{name: name})
		}
	}
	if len(lost)+len(found) == 0 {
		return true, nil
	}
	broken, err := dbx.Select(ctx, r.db, dbx.Column[string],
		"SELECT DISTINCT part FROM site_files INDEXED BY site_files_by_name WHERE site = ? AND name IN (SELECT value FROM json_each(?)) AND part != ''", r.id, dbx.List(lost))
	if err == nil && len(broken) > 0 {
		err = r.save(ctx, stateWriting) // nothing may be deleted until they are back
	}
	if err != nil {
		return false, err
	}
	return len(broken) == 0, errors.Join(r.add(ctx, found), r.retire(ctx, broken), r.dropNames(ctx, lost))
}
