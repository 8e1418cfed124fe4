package nostrx

import (
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nbd-wtf/go-nostr"
)

func hashOf(digit string) string { return strings.Repeat(digit, 64) }

func fullAnnouncement() Announcement {
	return Announcement{
		Address: testAddress, Title: "Maps <old>", Description: "Two\nlines", Version: "1.2.0",
		Updated: time.Date(2026, 1, 31, 9, 30, 0, 0, time.UTC), Tags: []string{"maps", "history"},
		ThumbnailURL: "https://example.org/t.png", Mature: true, Sequence: 7,
		TreeHash: hashOf("a"), TreeSHA256: hashOf("b"), ArchiveSHA256: hashOf("c"), ArchiveSize: 1 << 40,
		DownloadHints: []string{"https://example.org/a.colz"},
		Store:         &Store{Format: 1, Root: hashOf("d"), Step: hashOf("e"), Keys: hashOf("f"), Hosts: []string{"https://example.org"}},
	}
}

func announce(t testing.TB, a Announcement) (*nostr.Event, Announcement) {
	t.Helper()
	ev, err := a.Event(1_800_000_000)
	if err != nil {
		t.Fatal(err)
	}
	parsed, err := ParseAnnouncement(sign(t, ev))
	if err != nil {
		t.Fatal(err)
	}
	return ev, parsed
}

func TestAnnouncementRoundTrip(t *testing.T) {
	if _, got := announce(t, fullAnnouncement()); !reflect.DeepEqual(got, fullAnnouncement()) {
		t.Errorf("got %#v", got)
	}
}

func TestSealedAnnouncementRevealsNothing(t *testing.T) {
	a := fullAnnouncement()
	a.Sealed = "c2VhbGVk"
	ev, got := announce(t, a)
	for _, private := range []string{"old", "lines", "history", "t.png", "a.colz", "mature", a.Version, a.TreeHash, a.TreeSHA256, a.ArchiveSHA256} {
		if strings.Contains(ev.String(), private) {
			t.Errorf("%q is in %s", private, ev)
		}
	}
	if got.Sealed != a.Sealed || got.Sequence != a.Sequence || !reflect.DeepEqual(got.Store, a.Store) {
		t.Errorf("got %#v", got)
	}
}

func TestAnnouncementFailsOnlyForItsHosts(t *testing.T) {
	a := fullAnnouncement()
	a.Store.Hosts = slices.Repeat([]string{"https://example.org/" + hashOf("0")}, 100)
	if _, err := a.Event(1); err == nil || !strings.Contains(err.Error(), "hosts") {
		t.Errorf("got %v", err)
	}
}

func foreign(t testing.TB, content string, tags ...nostr.Tag) *nostr.Event {
	return sign(t, &nostr.Event{Kind: KindAnnouncement, Content: content, Tags: append(nostr.Tags{{"d", "id"}}, tags...)})
}

func TestParseDraftAnnouncement(t *testing.T) {
	content := `{"collection_id":"id","version":2,"updated":1769851800,"tree_hash":"` + hashOf("A") + `","new":[]}`
	got, err := ParseAnnouncement(foreign(t, content, nostr.Tag{"x", hashOf("B")}, nostr.Tag{"title", "From a tag"}))
	want := Announcement{
		Address: Address{Author: testSigner.PublicKey(), ID: "id"}, Title: "From a tag", Version: "2",
		Updated: fullAnnouncement().Updated, TreeHash: hashOf("a"), ArchiveSHA256: hashOf("b"),
	}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %#v, %v", got, err)
	}
}

func TestParseAnnouncementRefuses(t *testing.T) {
	x := nostr.Tag{"x", hashOf("b")}
	forged := foreign(t, `{"collection_id":"id"}`, x)
	forged.CreatedAt++
	for want, ev := range map[string]*nostr.Event{
		"does not match": forged,
		"kind":           sign(t, &nostr.Event{Kind: 1}),
		"content":        foreign(t, `[]`, x),
		"d tag":          foreign(t, `{"collection_id":"other"}`, x),
		"neither":        foreign(t, `{"collection_id":"id"}`),
		"x is not":       foreign(t, `{"collection_id":"id"}`, nostr.Tag{"x", "abc"}),
		"negative":       foreign(t, `{"collection_id":"id","sequence":-1}`, x),
		"store.root":     foreign(t, `{"collection_id":"id","store":{"root":"../../etc/passwd"}}`, x),
	} {
		if _, err := ParseAnnouncement(ev); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func FuzzAnnouncementFits(f *testing.F) {
	for _, text := range []string{"a", "日本語", "<&>", "\x00\"", "\xff\x80"} {
		f.Add(text, uint16(30), uint8(200))
		f.Add(text, uint16(9000), uint8(3))
	}
	f.Fuzz(func(t *testing.T, text string, repeats uint16, count uint8) {
		text = strings.Repeat(text[:min(len(text), 16)], int(repeats))
		a := fullAnnouncement()
		a.Title, a.Description, a.ThumbnailURL, a.Tags = text, text, text, slices.Repeat([]string{text}, int(count))
		ev, got := announce(t, a)
		if len(ev.String()) >= maxAnnouncementSize || !reflect.DeepEqual(got.Store, a.Store) || !slices.Equal(got.DownloadHints, a.DownloadHints) {
			t.Errorf("%d bytes: %#v", len(ev.String()), got)
		}
	})
}

func FuzzParseAnnouncement(f *testing.F) {
	f.Add(`{"collection_id":"id","updated":"2026-01-31","store":{"format":1,"root":"` + hashOf("A") + `"}}`)
	f.Fuzz(func(t *testing.T, content string) {
		got, err := ParseAnnouncement(foreign(t, content))
		if err == nil && (got.Address.ID != "id" || !isHex(got.Store.Root, hashLength)) {
			t.Errorf("accepted %#v", got)
		}
	})
}
