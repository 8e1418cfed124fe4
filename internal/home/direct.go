package home

import (
	"context"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"github.com/nbd-wtf/go-nostr"

	"github.com/colz-sync/colz/internal/home/release"
	"github.com/colz-sync/colz/internal/net/direct"
	"github.com/colz-sync/colz/internal/net/netx"
	"github.com/colz-sync/colz/internal/net/relay"
	"github.com/colz-sync/colz/nostrx"
)

const (
	directKeyName = "direct.key"
	// spareSTUNName holds the servers that --direct chose while the user had none.
	spareSTUNName = "direct.stun"
)

func (h *Home) openDirect() {
	h.Direct = direct.New(direct.Options{
		Client: h.Network.Client(h.userHosts.has), Named: h.userHosts.has, Settings: h.directSettings, Log: h.Log,
		Report: func(contact direct.Contact) {
			_ = RememberJSON(context.Background(), h, contactFact(contact.Coordinate, contact.With), contact) // only status shows it
		},
	})
	h.Network.UseDirect(h.Direct.Dial)
}

func (h *Home) directSettings(ctx context.Context) (settings direct.Settings, err error) {
	servers, err := h.GetList(ctx, STUNServers)
	if err != nil {
		return settings, err
	}
	trusted, err := h.GetList(ctx, TrustedHosts)
	for _, host := range trusted {
		// One with a port stands for that port alone, and a path has any.
		if address, err := netip.ParseAddr(strings.Trim(host, "[]")); err == nil {
			settings.Trusted = append(settings.Trusted, address.Unmap())
		}
	}
	settings.Servers = direct.ParseServers(servers)
	return settings, err
}

func contactFact(coordinate string, with direct.Role) string {
	return "contact " + string(with) + " " + coordinate
}

// Contacts returns the last attempt at a direct connection with a collection's curator, a mirror and a subscriber.
func (h *Home) Contacts(ctx context.Context, address nostrx.Address) (contacts []direct.Contact, err error) {
	for _, with := range []direct.Role{direct.Curator, direct.Mirror, direct.Subscriber} {
		contact, err := RecallJSON[direct.Contact](ctx, h, contactFact(address.Coordinate(), with))
		if err != nil {
			return nil, err
		} else if contact.With != "" {
			contacts = append(contacts, contact)
		}
	}
	return contacts, nil
}

// DirectKey is the agent's own key, which is made on first need. It signs nothing but answers to calls.
func (h *Home) DirectKey(ctx context.Context) (nostrx.Signer, error) {
	secret, err := h.Recall(ctx, directKeyName)
	if err == nil && secret == "" {
		secret, err = h.RememberOnce(ctx, directKeyName, nostr.GeneratePrivateKey())
	}
	if err != nil {
		return nil, err
	}
	return nostrx.NewKeySigner(secret)
}

// IsOwnDirect reports whether d, which may be nil, names this home's agent.
func (h *Home) IsOwnDirect(ctx context.Context, d *nostrx.Direct) bool {
	if d == nil {
		return false
	}
	secret, _ := h.Recall(ctx, directKeyName) // without one, nothing names it
	key, err := nostrx.NewKeySigner(secret)
	return err == nil && key.PublicKey() == d.Key
}

// DirectServers are those with which the agent takes direct connections.
func (h *Home) DirectServers(ctx context.Context) ([]direct.Server, error) {
	servers, err := h.Get(ctx, STUNServers)
	if err == nil && servers == "" {
		servers, err = h.Recall(ctx, spareSTUNName)
	}
	return direct.ParseServers(splitList(servers)), err
}

// OwnDirect is how a folder's announcement or mirror offer names the agent. It is nil unless the folder is served directly.
func (h *Home) OwnDirect(ctx context.Context, folder *Folder) (*nostrx.Direct, error) {
	if !folder.ServesDirectly() {
		return nil, nil
	}
	key, err := h.DirectKey(ctx)
	if err != nil {
		return nil, err
	}
	servers, err := h.DirectServers(ctx)
	return &nostrx.Direct{Key: key.PublicKey(), STUN: direct.STUNURLs(servers)}, err
}

// ServesDirectly reports whether the agent takes direct connections for the folder.
func (f *Folder) ServesDirectly() bool {
	return f.Options.Direct && (f.Kind == Published || f.Options.Mirror)
}

// DirectRelays are where the agent is called for a folder: those that its announcement names.
func (h *Home) DirectRelays(ctx context.Context, folder *Folder) ([]string, error) {
	if folder.Kind == Published {
		return h.PublicRelays(ctx, folder.Options.Relays)
	}
	return (&Folder{Latest: folder.Latest}).Relays(), nil
}

// ChooseSTUN gives the agent these servers for as long as the user names none. It contacts nobody.
func (h *Home) ChooseSTUN(ctx context.Context, spare []string) error {
	servers, err := h.DirectServers(ctx)
	if err != nil || len(servers) > 0 {
		return err
	}
	return h.Remember(ctx, spareSTUNName, strings.Join(spare, " "))
}

// ChooseForDirect finds what a curator who asks for direct connections lacks: STUN servers, and
// unless they have just named theirs, relays that others can reach. It contacts nobody.
func (h *Home) ChooseForDirect(ctx context.Context, options *FolderOptions, relaysNamed bool) error {
	if err := h.ChooseSTUN(ctx, direct.PublicSTUN); err != nil || relaysNamed || !slices.Equal(options.Relays, []string{Self}) {
		return err
	}
	self, err := h.AgentURL(ctx)
	if err != nil || isPublicURL(self) {
		return err
	}
	if options.Relays, err = h.GetList(ctx, UserRelays); len(options.Relays) == 0 {
		options.Relays = slices.Clone(direct.PublicRelays)
	}
	for i, given := range options.Relays {
		options.Relays[i], _ = relay.NormalizeURL(given) // the setting was checked
	}
	return err
}

// isPublicURL takes any name but localhost for a public one.
func isPublicURL(text string) bool {
	parsed, err := url.Parse(text)
	if err != nil || netx.IsLocal(text) {
		return false
	}
	address, err := netip.ParseAddr(parsed.Hostname())
	return err != nil || netx.IsPublic(address)
}

// CuratorOf is the curator's agent, if the announcement says that it takes direct connections.
func CuratorOf(signed *release.Signed) (peer direct.Peer, isDirect bool) {
	if signed == nil || signed.Store == nil || signed.Store.Direct == nil {
		return peer, false
	}
	return direct.Peer{
		Direct: *signed.Store.Direct, Role: direct.Curator, Author: signed.Address.Author,
		Coordinate: signed.Address.Coordinate(), Relays: signed.Address.Relays, AsOf: signed.Event.CreatedAt,
	}, true
}

// DirectHosts is the URL of the curator's agent if that takes direct connections and is not this home's. It contacts nobody.
func (h *Home) DirectHosts(ctx context.Context, signed *release.Signed) []string {
	peer, isDirect := CuratorOf(signed)
	if !isDirect || h.IsOwnDirect(ctx, &peer.Direct) {
		return nil
	}
	return []string{h.Direct.Introduce(peer)}
}
