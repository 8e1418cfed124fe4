package nostrx

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/nbd-wtf/go-nostr"
	"github.com/nbd-wtf/go-nostr/nip44"
)

// curveOrder bounds secp256k1 secret keys.
const curveOrder = "fffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141"

// Signer acts for one key, held here or by a remote signer. It is safe for
// concurrent use. Keys are in hex.
type Signer interface {
	PublicKey() string

	// Sign sets ev's PubKey, ID and Sig so that Verify accepts it. Invalid UTF-8
	// is first replaced with U+FFFD. On failure ev is unchanged.
	Sign(ctx context.Context, ev *nostr.Event) error

	// Encrypt seals 1 to 65,535 bytes for peer (NIP-44).
	Encrypt(ctx context.Context, peer, plain string) (string, error)

	// Decrypt opens a payload exchanged with peer, and fails if it was altered
	// or sealed between other keys.
	Decrypt(ctx context.Context, peer, payload string) (string, error)
}

type keySigner struct {
	public string
	secret func() string // no formatter, logger or encoder can print a closure's contents
}

// NewKeySigner returns a Signer for a secret key of 64 hex digits. Neither the
// error nor any printed form of the Signer holds the secret.
func NewKeySigner(secretHex string) (Signer, error) {
	secret := strings.ToLower(secretHex)
	if !isHex(secret, hashLength) || secret >= curveOrder || strings.Trim(secret, "0") == "" {
		return nil, errors.New("not a valid secret key")
	}
	public, err := nostr.GetPublicKey(secret)
	if err != nil {
		return nil, err
	}
	return keySigner{public: public, secret: func() string { return secret }}, nil
}

func (s keySigner) PublicKey() string { return s.public }

func (s keySigner) Sign(_ context.Context, ev *nostr.Event) error {
	signed := nostr.Event{CreatedAt: ev.CreatedAt, Kind: ev.Kind, Content: repairText(ev.Content)}
	for _, tag := range ev.Tags {
		repaired := make(nostr.Tag, len(tag))
		for i, text := range tag {
			repaired[i] = repairText(text)
		}
		signed.Tags = append(signed.Tags, repaired)
	}
	if err := checkBody(&signed); err != nil {
		return fmt.Errorf("sign: %w", err)
	}
	if err := signed.Sign(s.secret()); err != nil {
		return fmt.Errorf("sign: %w", err)
	}
	*ev = signed
	return nil
}

func (s keySigner) Encrypt(_ context.Context, peer, plain string) (string, error) {
	key, err := s.conversationKey(peer)
	if err != nil {
		return "", fmt.Errorf("encrypt: %w", err)
	}
	payload, err := nip44.Encrypt(plain, key)
	if err != nil {
		return "", fmt.Errorf("encrypt %d bytes: %w", len(plain), err)
	}
	return payload, nil
}

func (s keySigner) Decrypt(_ context.Context, peer, payload string) (string, error) {
	key, err := s.conversationKey(peer)
	if err != nil {
		return "", fmt.Errorf("decrypt: %w", err)
	}
	// Base64 skips line breaks, and nip44 panics when nothing else is left.
	if strings.Trim(payload, "\r\n") == "" {
		return "", errors.New("decrypt: the payload is empty")
	}
	plain, err := nip44.Decrypt(payload, key)
	if err != nil {
		return "", fmt.Errorf("decrypt: %w", err)
	}
	return plain, nil
}

func (s keySigner) conversationKey(peer string) ([32]byte, error) {
	if !nostr.IsValidPublicKey(peer) || !isHex(peer, hashLength) {
		return [32]byte{}, errors.New("the peer is not a public key in hex")
	}
	return nip44.GenerateConversationKey(peer, s.secret())
}

func repairText(text string) string { return strings.ToValidUTF8(text, "\ufffd") }
