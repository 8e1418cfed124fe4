package relay

import (
	"context"
	"time"
)

// Usage returns how many events of a kind name a coordinate, and their bytes.
func (s *Store) Usage(ctx context.Context, kind int, coordinate string) (count, bytes int64, err error) {
	err = s.db.QueryRowContext(ctx, `SELECT count(*), coalesce(sum(octet_length(json)), 0) FROM relay_tags CROSS JOIN relay_events USING (serial)
		WHERE name = 'a' AND value = ? AND kind = ?`, coordinate, kind).Scan(&count, &bytes)
	return count, bytes, err
}

// DropBefore frees the space of old events of a kind. They could be stored again.
func (s *Store) DropBefore(ctx context.Context, kind int, cutoff time.Time) error {
	_, err := s.db.ExecContext(ctx, `DELETE FROM relay_events WHERE kind = ? AND created_at < ?`, kind, cutoff.Unix())
	return err
}

// DropAnswered frees the space of the events of a kind to which the owner of the
// coordinate that they name has replied, before cutoff, with an event of replyKind.
func (s *Store) DropAnswered(ctx context.Context, kind, replyKind int, cutoff time.Time) error {
	_, err := s.db.ExecContext(ctx, `DELETE FROM relay_events WHERE serial IN (
		SELECT asked.serial FROM relay_events reply
		CROSS JOIN relay_tags e ON e.serial = reply.serial AND e.name = 'e'
		CROSS JOIN relay_events asked ON asked.id = e.value AND asked.kind = ?
		CROSS JOIN relay_tags a ON a.serial = asked.serial AND a.name = 'a'
		WHERE reply.kind = ? AND reply.created_at < ? AND substr(a.value, instr(a.value, ':') + 1, 64) = reply.pubkey)`,
		kind, replyKind, cutoff.Unix())
	return err
}
