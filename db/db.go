// Package db opens a colz home's SQLite database and keeps its schema current.
//
// Each table's queries live in the package that owns the table.
package db

import (
	"context"
	"database/sql"
	"fmt"
	"net/url"
	"path/filepath"
	"strings"
	"time"

	_ "modernc.org/sqlite" // the driver
)

// busyTimeout is how long a writer queues behind another process. Transactions
// never wait on the network, so it is only reached when a process is frozen.
const busyTimeout = 2 * time.Minute

// Open opens or creates the database at path and applies pending migrations.
// Any number of processes may have it open at once. It fails if a newer colz
// has migrated the database further than this one can read.
func Open(ctx context.Context, path string) (*sql.DB, error) {
	name, err := dataSourceName(path)
	if err != nil {
		return nil, err
	}
	database, err := sql.Open("sqlite", name)
	if err != nil {
		return nil, fmt.Errorf("open %s: %w", path, err)
	}
	database.SetMaxIdleConns(4)
	if err := migrate(ctx, database, path); err != nil {
		_ = database.Close()
		return nil, fmt.Errorf("open %s: %w", path, err)
	}
	return database, nil
}

// Pragmas stand in the name because a statement would reach only one pooled connection.
func dataSourceName(path string) (string, error) {
	absolute, err := filepath.Abs(path)
	if err != nil {
		return "", err
	}
	options := url.Values{
		"_txlock": {"immediate"},
		"_pragma": {
			fmt.Sprintf("busy_timeout(%d)", busyTimeout.Milliseconds()),
			"synchronous(FULL)",
			"foreign_keys(ON)",
			"journal_size_limit(1048576)",
		},
	}
	rooted := "/" + strings.TrimPrefix(filepath.ToSlash(absolute), "/")
	return (&url.URL{Scheme: "file", Path: rooted, RawQuery: options.Encode()}).String(), nil
}
