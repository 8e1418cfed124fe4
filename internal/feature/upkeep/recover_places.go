package upkeep

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/colz-sync/colz/internal/engine/catalog"
	"github.com/colz-sync/colz/internal/engine/deliver"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/release"
	"github.com/colz-sync/colz/internal/net/hosts"
)

// choosePlaces settles the relays and hosts: those given, else those that this
// home or a site remembers, with whatever another machine has announced besides.
func (r *recovery) choosePlaces(ctx context.Context) error {
	options := &r.folder.Options
	self, err := r.home.AgentURL(ctx)
	if err != nil {
		return err
	}
	var userSites []string
	if r.given.Feed != "" {
		userSites = []string{catalog.SiteBase(r.given.Feed)}
	}
	r.joinParent()
	unknown := len(options.Hosts) == 0
	if (unknown && !r.readChoices(ctx, userSites)) || (r.foreign && r.folder.Current != nil) {
		r.addAnnounced(ctx, self)
	}
	if len(r.given.Relays) > 0 {
		options.Relays = r.given.Relays
	}
	if len(r.given.Hosts) > 0 {
		if err := r.deliver.PrepareHosts(ctx, r.folder, r.given.Hosts); err != nil {
			return err
		}
		options.Hosts, r.result.Notes = r.given.Hosts, nil
	}
	if announced := r.newest.Store.Direct; announced != nil {
		options.Direct = true
		if err := r.home.ChooseSTUN(ctx, announced.STUN); err != nil {
			return err
		}
	}
	options.UseDefaults()
	r.home.TrustRelays(options.Relays...)
	r.source, err = r.catalog.NewRetriever(ctx, r.newest, options.Hosts, userSites...)
	return err
}

// readChoices takes the options that a site keeps for its curator, and reports whether one did.
func (r *recovery) readChoices(ctx context.Context, bases []string) bool {
	for _, base := range slices.Concat(bases, r.newest.Store.Hosts) {
		sealed, err := catalog.DownloadSiteFile(ctx, r.home.Client(base), base+"/"+catalog.SitePlace(r.folder.Address)+deliver.ChoicesName)
		if err != nil {
			continue
		}
		signer, err := r.home.Signer(ctx)
		if err != nil {
			return false
		}
		var options home.FolderOptions
		plain, err := signer.Decrypt(ctx, signer.PublicKey(), string(sealed))
		if err == nil && json.Unmarshal([]byte(plain), &options) == nil && r.describes(options) {
			r.folder.Options = options
			return true
		}
	}
	return false
}

// describes keeps a host from passing off the options of another collection, or of long ago.
func (r *recovery) describes(options home.FolderOptions) bool {
	return slices.ContainsFunc(options.Hosts, func(spec hosts.Spec) bool { return slices.Contains(r.newest.Store.Hosts, spec.WebURL()) })
}

func (r *recovery) addAnnounced(ctx context.Context, self string) {
	options := &r.folder.Options
	for _, relay := range r.newest.Address.Relays {
		if relay == home.RelayURL(self) {
			relay = home.Self
		}
		if !slices.Contains(options.Relays, relay) {
			options.Relays = append(options.Relays, relay)
		}
	}
	for _, url := range r.newest.Store.Hosts {
		spec := hosts.Spec{Location: url}
		if url == self {
			spec.Location = home.Self
		}
		switch {
		case slices.ContainsFunc(options.Hosts, func(known hosts.Spec) bool {
			return known == spec || known.WebURL() == url || known.IsIPFS() && isIPFS(url)
		}):
		case url == self || (spec.IsServer() && !r.isStatic(ctx, url)):
			options.Hosts = append(options.Hosts, spec)
		default:
			r.warn(fmt.Sprintf("nothing says where %s is written, so it gets no more releases until you publish with its --host", url))
		}
	}
}

func isIPFS(url string) bool { return strings.HasPrefix(url, "ipfs://") }

func (r *recovery) isStatic(ctx context.Context, base string) bool {
	if isAgent, _ := hosts.IsAgent(ctx, r.home.Client(base), base); isAgent {
		return false
	}
	return catalog.SiteAnnouncement(ctx, r.home.Client(base), base, r.folder.Address) != nil
}

// adoptSpread records how packs are cut, oldest version first, and keeps each host's slot.
func (r *recovery) adoptSpread(ctx context.Context, newest *release.Release) error {
	options := &r.folder.Options
	if options.Parity = newest.Snapshot.Packs()[0].Spread() != nil; options.Parity {
		slot := func(spec hosts.Spec) int { return slices.Index(newest.Store.Hosts, spec.WebURL()) }
		if !slices.ContainsFunc(options.Hosts, func(spec hosts.Spec) bool { return slot(spec) < 0 }) {
			options.Hosts = slices.SortedFunc(slices.Values(options.Hosts), func(a, b hosts.Spec) int { return slot(a) - slot(b) })
		}
		for _, signed := range slices.Backward(r.history[1:]) {
			if version, err := r.source.OpenIndex(ctx, signed); err == nil {
				if err := release.RecordSpread(ctx, r.home.DB, version); err != nil {
					return err
				}
			}
		}
	}
	return release.RecordSpread(ctx, r.home.DB, newest)
}

func (r *recovery) noteUploads(ctx context.Context) error {
	return r.out.RecountUploads(ctx, r.history)
}
