package home

import (
	"cmp"
	"slices"
	"strings"
	"testing"

	"github.com/colz-sync/colz/internal/net/direct"
)

// Choosing contacts nobody, and this test does nothing else.
func TestPublicServersStandInOnlyForThoseThatTheUserLacks(t *testing.T) {
	for name, c := range map[string]struct {
		settings                  map[*Setting]string
		remembered, named         string
		wantRelays, wantAnnounced []string
	}{
		"nothing":              {wantRelays: direct.PublicRelays, wantAnnounced: direct.PublicSTUN},
		"a local network":      {settings: map[*Setting]string{Listen: "192.168.1.2:7447"}, wantRelays: direct.PublicRelays, wantAnnounced: direct.PublicSTUN},
		"a remembered relay":   {remembered: "wss://old.example", wantRelays: []string{"wss://old.example"}, wantAnnounced: direct.PublicSTUN},
		"its own agent, named": {named: Self, wantRelays: []string{Self}, wantAnnounced: direct.PublicSTUN},
		"a public agent":       {settings: map[*Setting]string{PublicURL: "https://me.example"}, wantRelays: []string{Self}, wantAnnounced: direct.PublicSTUN},
		"both settings": {
			settings:   map[*Setting]string{UserRelays: "mine.example", STUNServers: "turn:me:secret@t.example"},
			wantRelays: []string{"wss://mine.example"}, wantAnnounced: []string{"stun:t.example:3478"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			ctx := t.Context()
			require := func(err error) {
				t.Helper()
				if err != nil {
					t.Fatal(err)
				}
			}
			h, err := Open(ctx, Options{Dir: t.TempDir()})
			require(err)
			defer h.Close()
			for setting, value := range c.settings {
				require(h.Set(ctx, setting, value))
			}
			folder := &Folder{Kind: Published, Options: FolderOptions{Direct: true, Relays: []string{cmp.Or(c.named, c.remembered, Self)}}}
			require(h.ChooseForDirect(ctx, &folder.Options, c.named != ""))
			agent, err := h.OwnDirect(ctx, folder)
			require(err)
			if !slices.Equal(folder.Options.Relays, c.wantRelays) || !slices.Equal(agent.STUN, c.wantAnnounced) {
				t.Errorf("got %v and %v", folder.Options.Relays, agent.STUN)
			}
			calling, err := h.directSettings(ctx)
			require(err)
			if slices.ContainsFunc(calling.Servers, func(s direct.Server) bool { return !strings.Contains(s.Address, ".example:") }) {
				t.Errorf("following another collection would ask %v", calling.Servers)
			}
			if sent, _ := h.Network.Traffic(); sent > 0 {
				t.Errorf("%d bytes were sent", sent)
			}
		})
	}
}
