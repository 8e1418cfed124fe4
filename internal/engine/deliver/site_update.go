package deliver

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"sync"

	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/internal/engine/catalog"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/release"
	"github.com/colz-sync/colz/internal/net/hosts"
	"github.com/colz-sync/colz/nostrx"
)

const (
	// ChoicesName holds, encrypted to the curator, where a site's collection is published.
	ChoicesName      = "curator.nip44"
	maxThumbnailSize = 4 << 20
)

// siteOn is nil for a host that keeps only blobs.
func siteOn(host hosts.Host, address nostrx.Address) *staticSite {
	if files, keeps := host.(hosts.Site); keeps {
		return &staticSite{Host: files, URL: host.URL(), Address: address}
	}
	return nil
}

// fact is the name under which the home remembers something about the collection on one host.
func (s *Session) fact(what string, t *target) string {
	return hostFact(what, s.Folder.Address, t.spec.Location)
}

func hostFact(what string, address nostrx.Address, location string) string {
	return what + " " + address.Coordinate() + " " + location
}

// present gives the announcement to the hosts that hold the release and show it themselves. One
// that fails stays owed, and its pause goes on growing from the one in before.
func (s *Session) present(ctx context.Context, places *Places, before, deliveries []home.Delivery) error {
	filled := slices.Clone(deliveries)
	var presenting sync.WaitGroup
	for i := range deliveries {
		d, t := &deliveries[i], places.hostAt(deliveries[i].Target)
		if d.State != home.Accepted {
			continue
		}
		presenting.Go(func() {
			// Where no relay announces the release, only the site does.
			spare := func() bool {
				return before[i].State == home.Accepted || (len(deliveries) > 1 && len(places.Address.Relays) > 0)
			}
			if err := hosts.Persist(ctx, s.home.Patience, d.Target, spare, func() error { return s.presentOn(ctx, places, t) }); err != nil {
				d.Attempts = before[i].Attempts
				d.Settle(err)
			}
		})
	}
	presenting.Wait()
	if slices.Equal(filled, deliveries) {
		return nil
	}
	return home.SaveDeliveries(ctx, s.home.DB, deliveries)
}

func (s *Session) presentOn(ctx context.Context, places *Places, t *target) error {
	switch {
	case t.site != nil && s.Folder.Current.Private():
		return s.removeSite(ctx, t.spec)
	case t.site != nil:
		return s.writeSite(ctx, t)
	case t.host != nil && t.kind == agentHost && !slices.Contains(places.Address.Relays, home.RelayURL(t.url)):
		// Of a private release, an agent is told only so that it stops showing a public one.
		if told, err := s.home.Recall(ctx, s.fact("told", t)); err != nil || (told == "" && s.Folder.Current.Private()) {
			return err
		}
		return s.sendAnnouncement(ctx, t)
	}
	return nil
}

// sendAnnouncement sends the announcement to an agent that stores our blobs but is not
// one of our relays. It needs the announcement to serve the page and the archive.
func (s *Session) sendAnnouncement(ctx context.Context, t *target) error {
	if told, err := s.home.Recall(ctx, s.fact("told", t)); err != nil || told == s.Folder.Current.Event.ID {
		return err
	}
	relay := home.RelayURL(t.url)
	s.home.TrustRelays(relay)
	if err := s.send(ctx, relay, s.Folder.Current.Event); err != nil {
		return err
	}
	return s.home.Remember(ctx, s.fact("told", t), s.Folder.Current.Event.ID)
}

func (s *Session) writeSite(ctx context.Context, t *target) error {
	shown, err := t.site.Announced(ctx)
	if err != nil {
		return err
	}
	state, err := s.siteState(ctx)
	if err != nil {
		return err
	}
	whole, err := s.wholeSiteOn(ctx, t.site, t.spec.Location)
	if err != nil {
		return err
	}
	written, err := s.home.Recall(ctx, s.fact("site", t))
	if err == nil && written == state && !whole.asLeft() && !s.Options.SiteChosen {
		state, err = s.adoptSiteChoice(ctx, whole)
	}
	current := shown != nil && shown.Event.ID == s.Folder.Current.Event.ID && written == state && whole.asLeft()
	if err == nil && current && t.checkedAll && whole.state != "" {
		current, err = whole.intact(ctx)
	}
	if err == nil && !current {
		err = s.rewriteSite(ctx, t, whole, shown, state)
	}
	if err == nil {
		t.whole = whole
	}
	return err
}

// adoptSiteChoice follows the curator's other machine, since two that disagreed would upload and delete
// the whole site in turns. It returns the new siteState.
func (s *Session) adoptSiteChoice(ctx context.Context, w *wholeSite) (string, error) {
	sealed, _, err := w.Read(ctx, w.path(ChoicesName))
	if err != nil {
		return "", err
	}
	signer, err := s.home.Signer(ctx)
	if err != nil {
		return "", err
	}
	var theirs home.FolderOptions
	if plain, err := signer.Decrypt(ctx, signer.PublicKey(), string(sealed)); err == nil && json.Unmarshal([]byte(plain), &theirs) == nil && theirs.Site != nil {
		s.Folder.Options.Site = theirs.Site
		if err := s.Folder.Save(ctx, s.home.DB); err != nil {
			return "", err
		}
	}
	return s.siteState(ctx)
}

func (s *Session) rewriteSite(ctx context.Context, t *target, whole *wholeSite, shown *release.Signed, state string) error {
	// The remote check does not wait for a slow host, and may be older than a long upload.
	if competing, err := s.CompetingAmong(ctx, shown); err != nil {
		return err
	} else if competing != nil {
		return s.Behind(competing)
	}
	r, err := s.OpenCurrent(ctx)
	if err != nil {
		return err
	}
	extra, err := s.siteExtras(ctx, r)
	if err != nil {
		return err
	}
	writer := &siteWriter{wholeSite: whole, progress: s.Options.Progress}
	source, err := s.writeParts(ctx, r, writer)
	if err != nil {
		return err
	}
	if writer.unread != nil {
		s.home.Log.Warn("the site lacks some files", "host", t.spec.Location, "error", s.ExplainDamage(writer.unread))
		state = ""
	}
	t.site.Nested = s.Folder.Parent() != 0
	page, err := t.site.Write(ctx, func(baseURL string) (map[string][]byte, error) { return source.Front(ctx, baseURL) }, extra)
	if err != nil {
		return err
	}
	return errors.Join(s.home.Remember(ctx, s.fact("page", t), page), s.home.Remember(ctx, s.fact("site", t), state))
}

// writeParts falls back to a front page alone where a host refuses the rest, so that the release still goes out.
func (s *Session) writeParts(ctx context.Context, r *release.Release, w *siteWriter) (SiteSource, error) {
	if w.wanted(s.Folder.Options.Site) {
		source, err := s.renderSite(ctx, s.home, r, w.URL, true)
		if err == nil {
			err = w.write(ctx, source.Parts(ctx))
		}
		if refusal, is := errors.AsType[*hosts.Refusal](err); !is || !refusal.Permanent() {
			return source, err
		}
		s.home.Log.Warn("visitors get no single files; let the host's keys list and write, or publish with --site=false", "host", w.record.host, "error", err)
	}
	source, err := s.renderSite(ctx, s.home, r, w.URL, false)
	switch {
	case err != nil:
	case w.state == "":
		err = w.record.forget(ctx)
	default:
		err = w.switchOff(ctx)
	}
	return source, err
}

// siteState sums up what a site depends on besides the announcement: the
// curator's choices, and which versions still have archives to link to.
func (s *Session) siteState(ctx context.Context) (string, error) {
	oldest, err := release.OldestKept(ctx, s.home.DB, s.Folder.Address)
	if err != nil {
		return "", err
	}
	choices, err := json.Marshal(s.Folder.Options.Portable())
	return store.BlobName(fmt.Append(choices, oldest)), err
}

// siteExtras are the picture that the announcement links to, and what a recovery needs.
func (s *Session) siteExtras(ctx context.Context, r *release.Release) (map[string][]byte, error) {
	choices, err := json.Marshal(s.Folder.Options.Portable())
	if err != nil {
		return nil, err
	}
	signer, err := s.home.Signer(ctx)
	if err != nil {
		return nil, err
	}
	sealed, err := signer.Encrypt(ctx, signer.PublicKey(), string(choices))
	if err != nil {
		return nil, err
	}
	extra := map[string][]byte{ChoicesName: []byte(sealed)}
	picture, _ := url.PathUnescape(announcedThumbnail(r.Announcement)) // it was escaped here
	if entry, found := r.Find(picture); found && siteShows(picture) && entry.Size <= maxThumbnailSize {
		extra[filesRoute+picture], err = r.ReadFile(ctx, picture, maxThumbnailSize)
	}
	return extra, err
}

// Links returns the current release's page, and its feed if a static host shows one. A private release has neither.
func (s *Session) Links(ctx context.Context, deliveries []home.Delivery) (page, feed string, err error) {
	if s.Folder.Current.Private() {
		return "", "", nil
	}
	places, err := s.Places(ctx, false)
	if err != nil {
		return "", "", err
	}
	for _, d := range deliveries {
		if t := places.hostAt(d.Target); d.Kind == home.ToHost && d.State == home.Accepted && t != nil && t.site != nil {
			if page, err := s.home.Recall(ctx, s.fact("page", t)); err != nil || page != "" {
				return page, catalog.SiteFeed(page), err
			}
		}
	}
	return places.pageWhere(s.Folder.Current.Store.Hosts, false), "", nil
}

// AskSites reads the announcement on each static host, as a relay would be asked. The error names those that do not answer.
func (e *Engine) AskSites(ctx context.Context, address nostrx.Address, specs []hosts.Spec) (found []*release.Signed, failures error) {
	for _, spec := range specs {
		if spec.PublicURL == "" {
			continue
		}
		var signed *release.Signed
		host, err := e.home.OpenHost(spec)
		if err == nil {
			signed, err = siteOn(host, address).Announced(ctx)
		}
		if err != nil {
			failures = errors.Join(failures, fmt.Errorf("%s: %w", spec.Location, err))
		} else if signed != nil {
			found = append(found, signed)
		}
	}
	return found, failures
}
