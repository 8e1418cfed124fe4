package upkeep

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/nbd-wtf/go-nostr"
	"golang.org/x/sync/errgroup"

	"github.com/colz-sync/colz/internal/engine/catalog"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/release"
	"github.com/colz-sync/colz/internal/net/fetch"
	"github.com/colz-sync/colz/nostrx"
)

const (
	probeTimeout = 15 * time.Second
	probesAtOnce = 16
	// maxRootSize is far above any store's root.
	maxRootSize = 1 << 20
)

// A probe asks one relay or host one question, however many folders use it.
type probe struct {
	topic
	ask func(context.Context) error
	// success and advice are what the finding says.
	success, advice string
	err             error
}

// A networkCheck holds the probes of a home.
type networkCheck struct {
	*Engine
	clocks *clocks
	// self is the URL of the home's agent, which has a check of its own.
	self, gateway string
	probes        []*probe
	// alternatives are sets of probes of which a folder needs one to succeed.
	alternatives [][]*probe
	needsAgent   bool
	duties       map[string]*relayDuty
	// remarks are findings that need no probe.
	remarks []Finding
}

func (e *Engine) checkNetwork(ctx context.Context, all []home.Folder) ([]Finding, error) {
	self, selfErr := e.home.AgentURL(ctx)
	gateway, gatewayErr := e.home.Get(ctx, home.IPFSGateway)
	own, ownErr := e.home.GetList(ctx, home.UserRelays)
	s := &networkCheck{Engine: e, clocks: &clocks{ahead: map[string]time.Duration{}}, self: self, gateway: gateway, duties: map[string]*relayDuty{}}
	failures := []error{selfErr, gatewayErr, ownErr}
	s.addRelays(own, own)
	for _, folder := range all {
		s.addFolder(ctx, folder)
		failures = append(failures, s.addCalls(ctx, &folder))
	}
	if err := errors.Join(failures...); err != nil {
		return nil, err
	}
	var group errgroup.Group
	group.SetLimit(probesAtOnce)
	for _, p := range s.probes {
		group.Go(func() error {
			p.err = inTime(ctx, p.ask)
			return nil
		})
	}
	agent := e.checkAgent(ctx, self, s.needsAgent)
	router := e.checkRouter(ctx, all)
	_ = group.Wait()
	return slices.Concat([]Finding{agent}, router, s.remarks, s.findings(), []Finding{s.clocks.finding()}), nil
}

func inTime(ctx context.Context, ask func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	err := ask(ctx)
	if err != nil && ctx.Err() != nil {
		return fmt.Errorf("no answer in %s", probeTimeout)
	}
	return err
}

func (s *networkCheck) addFolder(ctx context.Context, folder home.Folder) {
	if folder.Kind == home.Published && folder.Withdrawal != nil {
		return
	}
	userURLs, signed := folder.Options.UserURLs(), cmp.Or(folder.Wanted(), folder.Current)
	for _, spec := range folder.Options.Hosts {
		userURLs = append(userURLs, spec.Endpoint(), spec.PublicURL)
		s.needsAgent = s.needsAgent || spec.Location == home.Self && !folder.Options.Direct
	}
	s.needsAgent = s.needsAgent || folder.Options.Watch && !folder.Options.Direct || slices.Contains(folder.Options.Relays, home.Self) && !folder.AnnouncesNoRelay()
	s.alternatives = append(s.alternatives, s.addRelays(folder.Relays(), userURLs))
	if newest := cmp.Or(folder.Latest, folder.Current); newest != nil && folder.Withdrawal == nil {
		for _, relay := range catalog.JoinRelays(nostrx.TagValues(newest.Event, "relay")) {
			s.dutyOf(relay).add(folder)
		}
	}
	if InvitesInVain(&folder) {
		s.remarks = append(s.remarks, topic{"folder", folder.Dir}.fault(Warning, NoWayToSubmit, NoWayToSubmitAdvice))
	}
	if signed != nil {
		s.alternatives = append(s.alternatives, s.addHosts(ctx, signed, folder.Kind, s.clocks.listening(s.home.Client(userURLs...))))
	}
}

func (s *networkCheck) dutyOf(relay string) *relayDuty {
	if s.duties[relay] == nil {
		s.duties[relay] = new(relayDuty)
	}
	return s.duties[relay]
}

func (s *networkCheck) add(p *probe) *probe {
	if i := slices.IndexFunc(s.probes, func(known *probe) bool { return known.topic == p.topic }); i >= 0 {
		return s.probes[i]
	}
	s.probes = append(s.probes, p)
	return p
}

// addRelays returns nothing if the home's own agent is among them, and likewise addHosts.
func (s *networkCheck) addRelays(relays, userURLs []string) (probes []*probe) {
	client := s.clocks.listening(s.home.Client(userURLs...))
	for _, relay := range relays {
		if relay != home.Self && relay != home.RelayURL(s.self) {
			probes = append(probes, s.add(s.relayProbe(relay, client)))
		}
	}
	if len(probes) < len(relays) {
		return nil
	}
	return probes
}

func (s *networkCheck) relayProbe(relay string, client *http.Client) *probe {
	p := &probe{topic: topic{"relay", relay}, advice: "check its address and your network or proxy; if it is gone for good, name another with --relay"}
	duty := s.dutyOf(relay)
	p.ask = func(ctx context.Context) (err error) {
		// Only its Date is wanted, and a relay need not speak plain HTTP.
		_ = request(ctx, client, "http"+strings.TrimPrefix(relay, "ws"), "Accept", "application/nostr+json")
		p.success, err = s.examineRelay(ctx, relay, duty)
		if _, unreturned := errors.AsType[*unreturnedError](err); unreturned {
			p.advice = "the curator's `colz sync` announces again; if that does not help, the curator should name another relay with `colz publish --relay`"
		}
		return err
	}
	return p
}

func (e *Engine) askRelay(ctx context.Context, relay string) error {
	_, err := e.home.Relays.Query(ctx, relay, nostr.Filter{Kinds: []int{nostrx.KindAnnouncement}, Limit: 1})
	return err
}

// addHosts reads as a subscriber would.
func (s *networkCheck) addHosts(ctx context.Context, signed *release.Signed, kind home.FolderKind, client *http.Client) (probes []*probe) {
	advice := "check your network or proxy; if it is gone for good, tell the curator"
	if kind == home.Published {
		advice = "check that it is up and that its public URL is right; if it is gone for good, name another with `colz publish --host`"
	}
	hosts := signed.DownloadHints
	if signed.Store != nil {
		hosts = signed.Store.Hosts
	}
	for _, host := range hosts {
		if host == s.self {
			continue
		}
		fetcher := fetch.New(fetch.Options{Client: client, Hosts: []string{host}, Gateway: s.gateway})
		ask := func(ctx context.Context) error { return request(ctx, client, host, "Range", "bytes=0-0") }
		if signed.Store != nil {
			ask = func(ctx context.Context) error {
				_, err := fetcher.Blob(ctx, signed.Store.Root, maxRootSize)
				return err
			}
		}
		probes = append(probes, s.add(&probe{topic: topic{"host", host}, ask: ask, success: "serves the current release's root; `colz health` checks all of it", advice: advice}))
	}
	if len(probes) < len(hosts) {
		return nil
	}
	return append(probes, s.addDirectHost(ctx, signed)...)
}

func request(ctx context.Context, client *http.Client, url, header, value string) error {
	get, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return err
	}
	get.Header.Set(header, value)
	response, err := client.Do(get)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode >= http.StatusBadRequest {
		return fmt.Errorf("it answered %d %s", response.StatusCode, http.StatusText(response.StatusCode))
	}
	return nil
}

// findings calls a failure a problem only where it leaves a folder with no alternative.
func (s *networkCheck) findings() (findings []Finding) {
	vital := map[*probe]bool{}
	for _, probes := range s.alternatives {
		if !slices.ContainsFunc(probes, func(p *probe) bool { return p.err == nil }) {
			for _, p := range probes {
				vital[p] = true
			}
		}
	}
	for _, p := range s.probes {
		switch {
		case p.err == nil:
			findings = append(findings, p.ok("%s", p.success))
		case vital[p]:
			findings = append(findings, p.fault(Problem, p.err.Error(), p.advice))
		default:
			findings = append(findings, p.fault(Warning, p.err.Error(), p.advice))
		}
	}
	return findings
}
