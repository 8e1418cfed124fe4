package colz

import (
	"bytes"
	"errors"
	"reflect"
	"strings"
	"testing"
	"time"
)

func TestNewManifestReadsBack(t *testing.T) {
	m := NewManifest("Maps", "npub1owner", time.Now())
	read, err := ParseManifest(m.Encode())
	if err != nil || !reflect.DeepEqual(read, m) {
		t.Fatalf("got %+v, %v; want %+v", read, err, m)
	}
	if m.Owner() != "npub1owner" || !m.Permissions.PublicRead || m.Permissions.AllowSubmissions || m.Collection.Version != "0.0.0" {
		t.Errorf("unexpected defaults: %+v", m)
	}
	if NewManifest("Maps", "npub1owner", time.Now()).Collection.ID == m.Collection.ID {
		t.Error("two collections have one id")
	}
}

func TestManifestCloneSharesNothing(t *testing.T) {
	data := readFile(t, "testdata/collection/valid/full.json")
	m, err := ParseManifest(data)
	if err != nil {
		t.Fatal(err)
	}
	c := m.Clone()
	c.Authors[0].Npub, c.Thumbnails[0].Path = "", ""
	for _, list := range [][]string{c.Tags, c.Nostr.RelayHints, c.Permissions.AllowedContributors, c.Permissions.BlockedUsers, c.Permissions.Readers} {
		list[0] = ""
	}
	if !bytes.Equal(m.Encode(), data) {
		t.Errorf("the original changed:\n%s", m.Encode())
	}
}

func TestRoleOf(t *testing.T) {
	m := Manifest{
		Authors: []Author{
			{Npub: "admin", Role: RoleAdmin}, {Npub: "owner", Role: RoleOwner}, {Npub: "former", Role: RoleAdmin},
			{Npub: "member", Role: RoleContributor}, {Npub: "odd", Role: "editor"},
		},
		Permissions: Permissions{AllowedContributors: []string{"listed", "admin", ""}, BlockedUsers: []string{"owner", "former"}},
	}
	for npub, want := range map[string]Role{
		"owner": RoleOwner, "admin": RoleAdmin, "former": RoleBlocked, "member": RoleContributor,
		"listed": RoleContributor, "odd": RoleNone, "stranger": RoleNone, "": RoleNone,
	} {
		if got := m.RoleOf(npub); got != want {
			t.Errorf("RoleOf(%q) = %q, want %q", npub, got, want)
		}
	}
}

func TestLaterFormatIsRecognisable(t *testing.T) {
	if _, err := ParseManifest([]byte(`{"version":"2.0"}`)); !errors.Is(err, ErrLaterFormat) {
		t.Errorf("got %v", err)
	}
}

func TestManifestLimits(t *testing.T) {
	for want, text := range map[string]string{
		"larger than the limit": strings.Repeat(" ", MaxManifestSize+1),
		"longer than the limit": `{"tags":[` + strings.Repeat(`"",`, maxItems) + `""]}`,
	} {
		if _, err := ParseManifest([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestEncodeDoesNotMultiplyAHostileManifest(t *testing.T) {
	data := `{"collection":{"id":"a"},"x":` + strings.Repeat("[", maxNesting) + strings.Repeat("0,", maxIndentedLines) + "0" + strings.Repeat("]", maxNesting) + "}"
	m, err := ParseManifest([]byte(data))
	if err != nil {
		t.Fatal(err)
	}
	if size := len(m.Encode()); size > 2*len(data) {
		t.Errorf("%d bytes became %d", len(data), size)
	}
}

func TestParseDate(t *testing.T) {
	for want, spellings := range map[string][]string{
		"2026-01-31T09:30:00Z": {
			"2026-01-31T09:30:00.000Z", "2026-01-31t09:30:00z", "2026-01-31 09:30", " 2026-01-31  09:30:00 UTC", "2026-01-31T10:30:00+0100",
			"2026-01-31 04:30:00-05", "20260131T093000Z", "Sat, 31 Jan 2026 09:30:00 GMT", "1/31/2026 9:30 AM", "31.01.2026, 09:30",
			"2026-01-31 09:30:00 +0000 UTC", "1769851800", "1769851800000",
		},
		"2026-01-31T00:00:00Z": {"2026-01-31", "2026/1/31", "31/01/2026", "January 31, 2026", "31-Jan-2026", "20260131"},
		"2026-02-02T00:00:00Z": {"02/02/2026"},
		"ambiguous":            {"01/02/2024", "1.2.2024 10:00", "31/01/26"},
		"not a date":           {"yesterday", "2026-02-30", "2026", "2026-01-31 09:30 EST", "2026-01-31 25:00", "13/13/2026", "46053"},
	} {
		for _, text := range spellings {
			date, err := parseDate([]byte(text))
			got := date.Format(time.RFC3339Nano)
			if err != nil {
				got = err.Error()
			}
			if !strings.Contains(got, want) {
				t.Errorf("%q: got %s, want %s", text, got, want)
			}
		}
	}
}

func TestVersions(t *testing.T) {
	for _, c := range [][2]string{
		{NextVersion("1.9.4", true), "1.10.0"}, {NextVersion("1.9.4", false), "1.9.5"}, {NextVersion("", true), "0.1.0"},
		{ArchiveName("../Curator's Ｍaps!", "1.2.3"), "curators-maps-v1.2.3.colz"},
		{ArchiveName("地図", "/x"), "collection-v0.0.0.colz"},
		{ArchiveName(strings.Repeat("abc ", 99), "1.0.0"), strings.Repeat("abc-", 20) + "v1.0.0.colz"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
	if CompareVersions("1.10.0", "1.9.9") != 1 || CompareVersions("", "0.0.1") != -1 || CompareVersions("2.0.0", "2.0.0") != 0 {
		t.Error("versions do not compare by number")
	}
	for _, bad := range []string{"", "1.2", "1.2.3.4", "v1.2.3", "1.02.3", "1.-2.3", "1.2.3-rc1", "1.2.99999999999999999999"} {
		if CheckVersion(bad) == nil {
			t.Errorf("CheckVersion accepts %q", bad)
		}
	}
}
