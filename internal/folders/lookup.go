package folders

import (
	"context"

	"github.com/colz-sync/colz/db"
)

// Lookup returns one record of the inventory, or the zero Record, which matches no file.
func (f *Folder) Lookup(ctx context.Context, q db.Querier, path string) (Record, error) {
	found, err := db.Select(ctx, q, db.Column[[]byte], "SELECT record FROM folder_files WHERE folder = ? AND path = ?", f.ID, path)
	if len(found) == 0 || len(found[0]) != recordSize {
		return Record{}, err
	}
	return decodeRecord(found[0]), err
}
