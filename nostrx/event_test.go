package nostrx

import (
	"bytes"
	"context"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"

	"github.com/nbd-wtf/go-nostr"
)

var (
	testSecret = strings.Repeat("1f", 32)
	testSigner = mustSigner(testSecret)
)

func mustSigner(secret string) Signer {
	signer, err := NewKeySigner(secret)
	if err != nil {
		panic(err)
	}
	return signer
}

func sign(t testing.TB, ev *nostr.Event) *nostr.Event {
	t.Helper()
	if err := testSigner.Sign(context.Background(), ev); err != nil {
		t.Fatal(err)
	}
	return ev
}

func TestVerifyRefusesEveryAlteration(t *testing.T) {
	for name, alter := range map[string]func(*nostr.Event){
		"content":        func(ev *nostr.Event) { ev.Content += "!"; ev.ID = ev.GetID() },
		"author":         func(ev *nostr.Event) { ev.PubKey = mustSigner(strings.Repeat("2", 64)).PublicKey(); ev.ID = ev.GetID() },
		"id":             func(ev *nostr.Event) { ev.ID = strings.Repeat("0", 64) },
		"no id":          func(ev *nostr.Event) { ev.ID = "" },
		"upper-case sig": func(ev *nostr.Event) { ev.Sig = strings.ToUpper(ev.Sig) },
		"empty tag":      func(ev *nostr.Event) { ev.Tags = nostr.Tags{{}}; _ = ev.Sign(testSecret) },
		"huge kind":      func(ev *nostr.Event) { ev.Kind = 70000; _ = ev.Sign(testSecret) },
		"milliseconds":   func(ev *nostr.Event) { ev.CreatedAt = 1.8e12; _ = ev.Sign(testSecret) },
		"invalid UTF-8":  func(ev *nostr.Event) { ev.Content = "\xff"; _ = ev.Sign(testSecret) },
	} {
		ev := sign(t, &nostr.Event{Kind: 1, Content: "hello"})
		if alter(ev); Verify(ev) == nil {
			t.Errorf("%s: accepted", name)
		}
	}
}

func TestParseEventKeepsOnlySignedFields(t *testing.T) {
	text := EncodeEvent(sign(t, &nostr.Event{Kind: 1, Content: "<\x00\u2028\xff>", Tags: nostr.Tags{{"t", "\xfe"}}}))
	ev, err := ParseEvent(append([]byte(`{"extra":"smuggled",`), text[1:]...))
	if err != nil || strings.Contains(ev.String(), "smuggled") || ev.Content != "<\x00\u2028\ufffd>" {
		t.Fatalf("got %v, %v", ev, err)
	}
	if _, err := ParseEvent(append(text, bytes.Repeat([]byte(" "), MaxEventSize)...)); err == nil {
		t.Error("an oversized event was read")
	}
}

func TestTagsMatchExactly(t *testing.T) {
	ev := &nostr.Event{Tags: nostr.Tags{{"description", "no"}, {}, {"d"}, {"d", "one"}, {"d", "two"}}}
	if TagValue(ev, "d") != "one" || !slices.Equal(TagValues(ev, "d"), []string{"one", "two"}) || TagValue(ev, "de") != "" {
		t.Errorf("got %q", TagValues(ev, "d"))
	}
}

func TestSignerHidesItsSecret(t *testing.T) {
	var out bytes.Buffer
	holder := struct{ signer Signer }{testSigner}
	fmt.Fprintf(&out, "%v %+v %#v %#[2]v %[1]s", testSigner, holder, testSigner)
	slog.New(slog.NewJSONHandler(&out, nil)).Info("", "signer", testSigner)
	if strings.Contains(out.String(), testSecret[:16]) {
		t.Errorf("printed: %s", &out)
	}
	for _, bad := range []string{"", testSecret[1:], testSecret[1:] + "g", strings.Repeat("0", 64), curveOrder} {
		if _, err := NewKeySigner(bad); err == nil || strings.Contains(err.Error(), testSecret[1:16]) {
			t.Errorf("%q: %v", bad, err)
		}
	}
}

func TestOnlyThePeerDecrypts(t *testing.T) {
	ctx, peer, stranger := t.Context(), mustSigner(strings.Repeat("2", 64)), mustSigner(strings.Repeat("3", 64))
	payload, err := testSigner.Encrypt(ctx, peer.PublicKey(), "the key")
	if err != nil {
		t.Fatal(err)
	}
	if plain, err := peer.Decrypt(ctx, testSigner.PublicKey(), payload); plain != "the key" {
		t.Errorf("got %q, %v", plain, err)
	}
	for _, bad := range []string{payload, "", strings.Repeat("\r\n", 100), strings.Repeat("\n", 200) + "Ag=="} {
		if _, err := stranger.Decrypt(ctx, testSigner.PublicKey(), bad); err == nil {
			t.Errorf("decrypted %q", bad)
		}
	}
}

func FuzzParseEvent(f *testing.F) {
	f.Add(EncodeEvent(sign(f, &nostr.Event{Kind: 1, Tags: nostr.Tags{{"t", "x"}}})))
	f.Add([]byte(`{"tags":[[],null]}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		if ev, err := ParseEvent(data); err == nil {
			if again, err := ParseEvent(EncodeEvent(ev)); err != nil || again.ID != ev.ID {
				t.Errorf("does not survive encoding: %v", err)
			}
		}
	})
}
