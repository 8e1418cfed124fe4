package outbox

import (
	"context"

	"github.com/colz-sync/colz/internal/dbx"
)

// Cancel stops offering a queued event to the relays that lack it.
func Cancel(ctx context.Context, q dbx.Querier, id string) error {
	_, err := q.ExecContext(ctx, "DELETE FROM outbox WHERE topic = ? AND state != ?", id, Accepted)
	return err
}
