package nostrx

import (
	"reflect"
	"strings"
	"testing"

	"github.com/btcsuite/btcd/btcutil/bech32"
	"github.com/nbd-wtf/go-nostr/nip19"
)

var testAddress = Address{Author: testSigner.PublicKey(), ID: "Maps:1900", Relays: []string{"wss://example.org/Relay"}}

func encodeBech32(prefix string, data []byte) string {
	groups, _ := bech32.ConvertBits(data, 8, 5, true)
	text, _ := bech32.Encode(prefix, groups)
	return text
}

func TestParseAddressTakesUsualSpellings(t *testing.T) {
	naddr := testAddress.String()
	for _, text := range []string{
		naddr, " nostr:" + naddr + "\r\n", strings.ToUpper(naddr), naddr[:40] + "\n  " + naddr[40:],
		"<" + naddr + ">.", "https://example.org/c/" + naddr + "/feed.rss",
	} {
		if got, err := ParseAddress(text); err != nil || !reflect.DeepEqual(got, testAddress) {
			t.Errorf("%q: got %#v, %v", text, got, err)
		}
	}
	if got, err := ParseCoordinate(testAddress.Coordinate()); err != nil || got.ID != testAddress.ID || got.Author != testAddress.Author {
		t.Errorf("coordinate: got %#v, %v", got, err)
	}
}

func TestParseAddressNamesTheMistake(t *testing.T) {
	naddr := testAddress.String()
	article, _ := nip19.EncodeEntity(testAddress.Author, 30023, "x", nil)
	nsec, _ := nip19.EncodePrivateKey(testSecret)
	for text, want := range map[string]string{
		"":                       "colz publish",
		Npub(testAddress.Author): "public key",
		nsec:                     "secret key",
		article:                  "kind 30023",
		naddr[:len(naddr)-1]:     "typo",
		encodeBech32("naddr", []byte{0, 200, 'x'}): "typo",
		encodeBech32("naddr", []byte{3, 1, 0}):     "no event kind",
	} {
		if _, err := ParseAddress(text); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), nsec[5:20]) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestAddressNeverEncodesWhatItCannotHold(t *testing.T) {
	long := strings.Repeat("x", 256)
	if text := (Address{Author: testAddress.Author, ID: long}).String(); text != "" {
		t.Errorf("an overlong id gave %s", text)
	}
	got, err := ParseAddress(Address{Author: testAddress.Author, ID: "x", Relays: []string{long, "ws://a", "ws://a"}}.String())
	if err != nil || !reflect.DeepEqual(got.Relays, []string{"ws://a"}) {
		t.Errorf("got %q, %v", got.Relays, err)
	}
}

func TestParsePublicKey(t *testing.T) {
	key := testSigner.PublicKey()
	nprofile, _ := nip19.EncodeProfile(key, []string{"wss://example.org"})
	for _, text := range []string{key, strings.ToUpper(key), Npub(key), "nostr:" + Npub(key) + "\n", nprofile} {
		if got, err := ParsePublicKey(text); got != key {
			t.Errorf("%q: got %q, %v", text, got, err)
		}
	}
	nsec, _ := nip19.EncodePrivateKey(testSecret)
	for _, text := range []string{"", nsec, nsec[1:], key[1:], Npub(key)[:60], strings.Repeat("f", 64), encodeBech32("npub", []byte{1})} {
		if _, err := ParsePublicKey(text); err == nil || strings.Contains(err.Error(), nsec[5:20]) {
			t.Errorf("%q: got %v", text, err)
		}
	}
}

// The bytes are also tried under a valid checksum, which a fuzzer would never find.
func FuzzParseAddress(f *testing.F) {
	data, _ := decodeBech32(testAddress.String())
	f.Add(data)
	f.Add([]byte(testAddress.Coordinate()))
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, text := range []string{string(data), encodeBech32("naddr", data), encodeBech32("nprofile", data)} {
			if key, err := ParsePublicKey(text); err == nil && !isHex(key, hashLength) {
				t.Errorf("key %q", key)
			}
			for _, parse := range []func(string) (Address, error){ParseAddress, ParseCoordinate} {
				if address, err := parse(text); err == nil {
					if again, err := ParseAddress(address.String()); err != nil || !reflect.DeepEqual(again, address) {
						t.Errorf("%#v became %#v, %v", address, again, err)
					}
				}
			}
		}
	})
}
