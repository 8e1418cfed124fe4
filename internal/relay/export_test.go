package relay

import (
	"context"

	"github.com/nbd-wtf/go-nostr"
)

const (
	MaxSubscriptions = maxSubscriptions
	MaxMessageSize   = maxMessageSize
	NewKeyBurst      = newKeyBurst
)

var ParseFilter = parseFilter

func (s *Store) RemoveExpired(ctx context.Context, now nostr.Timestamp) error {
	return s.removeExpired(ctx, now)
}
