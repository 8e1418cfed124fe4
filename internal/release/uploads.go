package release

import (
	"context"

	"github.com/colz-sync/colz/internal/dbx"
)

// IsUploaded reports whether a host has confirmed a blob or a whole archive.
func IsUploaded(ctx context.Context, q dbx.Querier, host, name string) (confirmed bool, err error) {
	err = q.QueryRowContext(ctx, "SELECT EXISTS (SELECT 1 FROM uploads WHERE host = ? AND blob = ?)", host, name).Scan(&confirmed)
	return confirmed, err
}
