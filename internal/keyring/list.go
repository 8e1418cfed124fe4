package keyring

import (
	"bytes"
	"context"
	"encoding/base64"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"

	"github.com/nbd-wtf/go-nostr"

	"github.com/colz-sync/colz/internal/keys"
	"github.com/colz-sync/colz/internal/parallel"
	"github.com/colz-sync/colz/internal/store"
	"github.com/colz-sync/colz/nostrx"
)

const (
	listMagic    = "colzkeys"
	senderSize   = 32
	headerSize   = len(listMagic) + senderSize + 4
	nip44Version = 2

	// MaxAudience is how many keys may read one private collection.
	MaxAudience = 5000
	// MaxListSize has room for MaxAudience readers and 100,000 rotations.
	MaxListSize = 4 << 20
)

// ErrNotReader means that a key list has nothing for this key.
var ErrNotReader = errors.New("not among its readers")

// Wrap returns the key list that gives ring to each npub in audience. It is
// sent from a throwaway key, so that a remote signer is not asked once for each
// reader; the announcement that names the list vouches for it.
func Wrap(ctx context.Context, address nostrx.Address, ring *store.Keys, audience []string) ([]byte, error) {
	readers, err := publicKeys(audience)
	if err != nil {
		return nil, err
	}
	for {
		sender, err := nostrx.NewKeySigner(nostr.GeneratePrivateKey())
		if err != nil {
			return nil, err
		}
		listKey := newKey()
		payloads, err := encryptTo(ctx, sender, readers, listKey)
		if err != nil {
			return nil, err
		}
		salt, _ := hex.DecodeString(sender.PublicKey()) // a signer's key is hex
		if table, solved := solve(salt, readers, payloads); solved {
			header := binary.BigEndian.AppendUint32(slices.Concat([]byte(listMagic), salt), uint32(table.count()))
			return slices.Concat(header, table.data, only(listKey).Seal(encode(ring), listLabel(address))), nil
		}
	}
}

func only(key store.Key) *store.Keys { return &store.Keys{Epochs: []store.Key{key}} }

func listLabel(address nostrx.Address) []byte { return []byte(listMagic + address.Coordinate()) }

func publicKeys(npubs []string) ([][]byte, error) {
	if len(npubs) > MaxAudience {
		return nil, fmt.Errorf("a private collection has at most %d members and readers, and this one has %d", MaxAudience, len(npubs))
	}
	readers := make([][]byte, len(npubs))
	for i, npub := range npubs {
		key, err := nostrx.ParsePublicKey(npub)
		if err != nil {
			return nil, fmt.Errorf("a member or reader is %w", err)
		}
		readers[i], _ = hex.DecodeString(key) // a parsed key is hex
	}
	slices.SortFunc(readers, bytes.Compare)
	return slices.CompactFunc(readers, bytes.Equal), nil
}

func encryptTo(ctx context.Context, sender nostrx.Signer, readers [][]byte, key store.Key) ([][]byte, error) {
	payloads := make([][]byte, len(readers))
	return payloads, parallel.Each(ctx, len(readers), func(i int) error {
		reader := hex.EncodeToString(readers[i])
		encoded, err := sender.Encrypt(ctx, reader, hex.EncodeToString(key[:]))
		if err != nil {
			return fmt.Errorf("%s: %w", nostrx.Npub(reader), err)
		}
		payload, err := base64.StdEncoding.DecodeString(encoded)
		if err == nil {
			payloads[i] = payload[1:]
		}
		return err
	})
}

// Unwrap takes the keys out of a key list, with one decryption by the signer.
// It fails with ErrNotReader if the list has none for it.
func Unwrap(ctx context.Context, address nostrx.Address, list []byte, signer nostrx.Signer) (*store.Keys, error) {
	table, sealed, err := splitList(list)
	if err != nil {
		return nil, err
	}
	reader, _ := hex.DecodeString(signer.PublicKey()) // a signer's key is hex
	payload := base64.StdEncoding.EncodeToString(append([]byte{nip44Version}, table.get(reader)...))
	text, err := signer.Decrypt(ctx, hex.EncodeToString(table.salt), payload)
	switch {
	case err == nil:
	case errors.Is(err, keys.ErrNoAnswer) || ctx.Err() != nil:
		return nil, err
	case errors.Is(err, keys.ErrRefused):
		return nil, fmt.Errorf("%w, or its signer will not decrypt (%w)", ErrNotReader, err)
	default:
		return nil, ErrNotReader
	}
	listKey, err := hex.DecodeString(text)
	if err != nil || len(listKey) != keySize {
		return nil, errMalformed
	}
	plain, err := only(store.Key(listKey)).Open(sealed, listLabel(address))
	if err != nil {
		return nil, fmt.Errorf("%w, or belongs to another collection", errMalformed)
	}
	return decode(plain)
}

func splitList(list []byte) (table cells, sealed []byte, err error) {
	if len(list) < headerSize || !bytes.HasPrefix(list, []byte(listMagic)) {
		return cells{}, nil, errMalformed
	}
	count, body := int64(binary.BigEndian.Uint32(list[headerSize-4:])), list[headerSize:]
	if count%cellGroup != 0 || count*cellSize > int64(len(body)) {
		return cells{}, nil, errMalformed
	}
	return cells{salt: list[len(listMagic):][:senderSize], data: body[:count*cellSize]}, body[count*cellSize:], nil
}
