package deliver

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/release"
	"github.com/colz-sync/colz/internal/net/hosts"
)

// TakeSitesDown removes a collection's pages from every host that has had them. One that cannot be reached is only logged.
func (e *Engine) TakeSitesDown(ctx context.Context, folder *home.Folder) {
	s := e.newSession(ctx, folder, Options{})
	defer s.End()
	s.TakeFormerSitesDown(ctx)
	for _, spec := range folder.Options.Hosts {
		if spec.PublicURL != "" {
			s.warnOfSite(spec, s.removeSite(ctx, spec))
		}
	}
}

// TakeFormerSitesDown works on the hosts that the collection has left.
func (s *Session) TakeFormerSitesDown(ctx context.Context) {
	for _, spec := range s.formerSites(ctx) {
		s.warnOfSite(spec, s.removeSite(ctx, spec))
	}
}

func (s *Session) formerSites(ctx context.Context) (specs []hosts.Spec) {
	pages, _ := s.home.RecallAll(ctx, hostFact("page", s.Folder.Address, "")) // the next delivery tries again
	whole, _ := wholeSiteHosts(ctx, s.home.DB, s.Folder.Address)
	for _, location := range slices.Compact(slices.Sorted(slices.Values(slices.AppendSeq(whole, maps.Keys(pages))))) {
		if !slices.Contains(s.targets(home.ToHost), location) {
			specs = append(specs, FormerHost(location))
		}
	}
	return specs
}

// FormerHost is enough to delete from a host of which only the location is still known.
func FormerHost(location string) hosts.Spec {
	spec := hosts.Spec{Location: location}
	if !spec.IsServer() && !spec.IsIPFS() {
		spec.PublicURL = "https://former-host.invalid"
	}
	return spec
}

func (s *Session) removeSite(ctx context.Context, spec hosts.Spec) error {
	host, err := s.home.OpenHost(spec)
	if err != nil {
		return err
	}
	site := siteOn(host, s.Folder.Address)
	// Another machine may have brought a withdrawn collection back.
	if withdrawal := s.Folder.Withdrawal; withdrawal != nil {
		if shown, _ := site.Announced(ctx); shown != nil && shown.Event.CreatedAt.Time().After(withdrawal.Time) && s.isLater(shown) {
			return nil
		}
	}
	record, err := readSiteRecord(ctx, s.home.DB, s.Folder.Address, spec.Location)
	if err == nil {
		err = record.retireAll(ctx) // the files stay in the backlog if the host fails
	}
	if err != nil {
		return err
	}
	if err := site.Remove(ctx); err != nil {
		return fmt.Errorf("the collection's public page is still there: %w", err)
	}
	whole, err := s.wholeSiteOn(ctx, site, spec.Location)
	if err == nil {
		_, err = whole.takeDown(ctx)
	}
	if err != nil {
		return fmt.Errorf("the collection's public files are still there: %w", err)
	}
	fact := hostFact("page", s.Folder.Address, spec.Location)
	if page, err := s.home.Recall(ctx, fact); err != nil || page == "" {
		return err
	}
	return s.home.Remember(ctx, fact, "")
}

func (s *Session) isLater(shown *release.Signed) bool {
	return s.Folder.Current == nil || shown.Sequence > s.Folder.Current.Sequence
}

func (s *Session) warnOfSite(spec hosts.Spec, err error) {
	if err != nil {
		s.home.Log.Warn("the collection's page and feeds are still on a host; remove them there", "host", spec.Location, "error", err)
	}
}
