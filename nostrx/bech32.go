package nostrx

import (
	"encoding/hex"
	"errors"
	"fmt"
	"strings"

	"github.com/btcsuite/btcd/btcutil/bech32"
	"github.com/nbd-wtf/go-nostr"
	"github.com/nbd-wtf/go-nostr/nip19"
)

// maxPasted bounds a key or address as people paste it.
const maxPasted = 16 << 10

// Errors about pasted text never repeat it: it may be a secret key.
var (
	errSecretKey = errors.New("that is a secret key, which must never be shared")
	errTypo      = errors.New("it has a typo or was cut short: copy it again")
)

// ParsePublicKey reads a key given as npub, nprofile or hex, with or without
// "nostr:", and returns it as lower-case hex. The error never repeats text.
func ParsePublicKey(text string) (string, error) {
	key, err := decodePublicKey(tidyPasted(text))
	if err == nil && !nostr.IsValidPublicKey(key) {
		err = errTypo
	}
	if err != nil {
		return "", fmt.Errorf("not a public key (npub1…): %w", err)
	}
	return key, nil
}

func decodePublicKey(text string) (string, error) {
	switch {
	case isHex(text, hashLength):
		return text, nil
	case isSecretKey(text):
		return "", errSecretKey
	case strings.HasPrefix(text, "naddr1"):
		return "", errors.New("that is the address of a collection")
	case strings.HasPrefix(text, "npub1"):
		data, err := decodeBech32(text)
		return hex.EncodeToString(data), err
	case strings.HasPrefix(text, "nprofile1"):
		fields, err := decodeTLV(text)
		return hex.EncodeToString(fields.first(nip19.TLVDefault)), err
	}
	return "", errors.New("expected an npub, an nprofile or 64 hex digits")
}

// Npub spells a hex public key for people. Text that is no key comes back unchanged.
func Npub(publicKey string) string {
	npub, err := nip19.EncodePublicKey(publicKey)
	if err != nil || len(publicKey) != hashLength {
		return publicKey
	}
	return npub
}

// tidyPasted undoes what mail, chat and QR codes do to a bech32 string.
func tidyPasted(text string) string {
	text = strings.Join(strings.Fields(text[:min(len(text), maxPasted)]), "")
	text = strings.Trim(strings.ToLower(text), "\"'`<>.,\ufeff\u200b")
	for _, prefix := range []string{"web+", "nostr:", "//", "@"} {
		text = strings.TrimPrefix(text, prefix)
	}
	return text
}

func isSecretKey(text string) bool {
	return strings.HasPrefix(text, "nsec1") || strings.HasPrefix(text, "ncryptsec1")
}

func decodeBech32(text string) ([]byte, error) {
	_, groups, err := bech32.DecodeNoLimit(text)
	if err != nil {
		return nil, errTypo
	}
	data, err := bech32.ConvertBits(groups, 5, 8, false)
	if err != nil {
		return nil, errTypo
	}
	return data, nil
}

// tlv holds the values of a NIP-19 entity by type.
type tlv map[byte][][]byte

// decodeTLV stands in for nip19.Decode, which panics on a short entry.
func decodeTLV(text string) (tlv, error) {
	data, err := decodeBech32(text)
	if err != nil {
		return nil, err
	}
	fields := tlv{}
	for len(data) > 0 {
		if len(data) < 2 || len(data) < 2+int(data[1]) {
			return nil, errTypo
		}
		end := 2 + int(data[1])
		fields[data[0]] = append(fields[data[0]], data[2:end])
		data = data[end:]
	}
	return fields, nil
}

func (fields tlv) first(kind byte) []byte {
	if len(fields[kind]) == 0 {
		return nil
	}
	return fields[kind][0]
}
