package home

import (
	"errors"
	"fmt"

	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"
)

// ExplainFull adds the way out to an error that means that the database has no
// room. It returns any other as it is.
func ExplainFull(err error) error {
	failure, fromDatabase := errors.AsType[*sqlite.Error](err)
	if !fromDatabase || (failure.Code() != sqlite3.SQLITE_FULL && failure.Code() != sqlite3.SQLITE_IOERR_SHMSIZE) {
		return err
	}
	return fmt.Errorf("the disk that holds colz's home is full; free some room, and run this again: %w", err)
}
