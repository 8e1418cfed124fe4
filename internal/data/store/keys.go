package store

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"slices"

	"golang.org/x/crypto/chacha20poly1305"

	"github.com/colz-sync/colz/internal/data/chunk"
)

const (
	epochSize = 4
	// SealOverhead is how many bytes Seal adds.
	SealOverhead = epochSize + chacha20poly1305.NonceSizeX + chacha20poly1305.Overhead
)

// ErrSealed means that the keys at hand do not open something: it was altered,
// or sealed after they were handed out.
var ErrSealed = errors.New("cannot be decrypted with this reader's keys")

// A Key is a secret of a private collection.
type Key [chacha20poly1305.KeySize]byte

// Derive returns a secret for one purpose. A purpose must not have 32 bytes, as what Name hashes has.
func (k Key) Derive(purpose string) chunk.Sum {
	mac := hmac.New(sha256.New, k[:])
	mac.Write([]byte(purpose))
	return chunk.Sum(mac.Sum(nil))
}

// Keys names and encrypts a private collection's chunks. A nil *Keys stands for
// a public collection and leaves everything as it is.
type Keys struct {
	// Naming never changes, so that chunks stay shared across a rotation.
	Naming Key
	// Epochs holds every key so far; the last one seals.
	Epochs []Key
}

// Name returns the ID of the chunk whose plain bytes hash to sum.
func (k *Keys) Name(sum chunk.Sum) chunk.Sum {
	if k == nil {
		return sum
	}
	mac := hmac.New(sha256.New, k.Naming[:])
	mac.Write(sum[:])
	return chunk.Sum(mac.Sum(nil))
}

// Cutter returns how the collection's content is cut. held, which may be nil, is as for chunk.Profile.Keyed.
func (k *Keys) Cutter(held func(id chunk.Sum) bool) func(chunk.Profile) chunk.Profile {
	if held == nil {
		return k.cutter(nil)
	}
	return k.cutter(func(plain []byte) bool { return held(k.ID(plain)) })
}

func (k *Keys) cutter(holds func(plain []byte) bool) func(chunk.Profile) chunk.Profile {
	if k == nil {
		return func(public chunk.Profile) chunk.Profile { return public }
	}
	key := chunk.NewCutKey(k.Naming.Derive("colzcuts"))
	return func(public chunk.Profile) chunk.Profile { return public.Keyed(key, holds) }
}

// ID returns the ID of a chunk.
func (k *Keys) ID(plain []byte) chunk.Sum { return k.Name(chunk.SumOf(plain)) }

// Seal encrypts plain with the newest key and binds it to label.
func (k *Keys) Seal(plain, label []byte) []byte {
	if k == nil {
		return plain
	}
	epoch := len(k.Epochs) - 1
	cipher, _ := chacha20poly1305.NewX(k.Epochs[epoch][:]) // fails only for a key of another size
	sealed := make([]byte, epochSize+cipher.NonceSize(), len(plain)+SealOverhead)
	binary.BigEndian.PutUint32(sealed, uint32(epoch))
	_, _ = rand.Read(sealed[epochSize:]) // never fails
	return cipher.Seal(sealed, sealed[epochSize:], plain, label)
}

// Open reverses Seal, or returns ErrSealed.
func (k *Keys) Open(sealed, label []byte) ([]byte, error) {
	if k == nil {
		return sealed, nil
	}
	if len(sealed) < SealOverhead || int64(binary.BigEndian.Uint32(sealed)) >= int64(len(k.Epochs)) {
		return nil, ErrSealed
	}
	cipher, _ := chacha20poly1305.NewX(k.Epochs[binary.BigEndian.Uint32(sealed)][:])
	body := epochSize + cipher.NonceSize()
	plain, err := cipher.Open(nil, sealed[epochSize:body], sealed[body:], label)
	if err != nil {
		return nil, ErrSealed
	}
	return plain, nil
}

// AsOf returns the keys up to the one that sealed what Open has accepted.
func (k *Keys) AsOf(sealed []byte) *Keys {
	return &Keys{Naming: k.Naming, Epochs: slices.Clip(k.Epochs[:binary.BigEndian.Uint32(sealed)+1])}
}

// namesLike reports whether versions with these two keys can share chunks.
func (k *Keys) namesLike(other *Keys) bool {
	return k.Name(chunk.Sum{}) == other.Name(chunk.Sum{})
}

func (k *Keys) overhead() int {
	if k == nil {
		return 0
	}
	return SealOverhead
}
