package upkeep

import (
	"context"
	"fmt"
	"slices"

	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/release"
	"github.com/colz-sync/colz/internal/net/direct"
	"github.com/colz-sync/colz/internal/net/fetch"
)

// checkRouter finds out how the machine looks from outside, if the agent serves any folder directly.
func (e *Engine) checkRouter(ctx context.Context, all []home.Folder) []Finding {
	if !slices.ContainsFunc(all, func(folder home.Folder) bool { return folder.ServesDirectly() }) {
		return nil
	}
	t := topic{check: "direct"}
	servers, err := e.home.DirectServers(ctx)
	var seen direct.Survey
	if err == nil {
		seen, err = e.home.Direct.Survey(ctx, servers)
	}
	const advice = "check `colz config stun-servers`, and that the firewall lets UDP out"
	finding := func() Finding {
		switch {
		case err != nil:
			return t.fault(Problem, err.Error(), advice)
		case len(seen.Mapped) == 0:
			return t.fault(Problem, "no STUN server answers, so only trusted hosts can find this machine", advice)
		case seen.TURNFailure != nil:
			return t.fault(Warning, seen.TURNFailure.Error(), "check its name and login in `colz config stun-servers`")
		case seen.Relayed:
			return t.ok("others see this machine at %s, and TURN stands by", seen.Mapped[0].Addr())
		case seen.Scattered:
			return t.fault(Warning, "the router gives each destination another port, so most subscribers will find no path", direct.WaysOut)
		}
		return t.ok("others see this machine at %s", seen.Mapped[0].Addr())
	}
	return []Finding{finding()}
}

// addCalls calls the home's own agent through each relay of a folder that it serves directly.
func (s *networkCheck) addCalls(ctx context.Context, folder *home.Folder) error {
	agent, err := s.home.OwnDirect(ctx, folder)
	if err != nil || agent == nil || folder.Withdrawal != nil {
		return err
	}
	if !s.home.AgentRuns() {
		s.remarks = append(s.remarks, topic{"direct", folder.Dir}.fault(Problem, "is served directly, and the agent is not running",
			"start `colz agent`, or have the system do so with `colz service install`"))
		return nil
	}
	relays, err := s.home.DirectRelays(ctx, folder)
	if folder.Kind == home.Published {
		s.home.TrustRelays(relays...)
	}
	var probes []*probe
	for _, relay := range relays {
		self := direct.Peer{Direct: *agent, Role: "agent", Coordinate: folder.Address.Coordinate(), Relays: []string{relay}}
		probes = append(probes, s.add(&probe{
			topic: topic{"direct", relay}, ask: func(ctx context.Context) error { return s.home.Direct.Knock(ctx, self) },
			success: "passes a call on to the agent, which answers",
			advice:  "the relay must take ephemeral events from any key; the curator can name another with `colz publish --relay`",
		}))
	}
	s.alternatives = append(s.alternatives, probes)
	return err
}

// addDirectHost connects to the curator's agent as a sync would, and says how.
func (s *networkCheck) addDirectHost(ctx context.Context, signed *release.Signed) (probes []*probe) {
	for _, host := range s.home.DirectHosts(ctx, signed) {
		p := &probe{topic: topic{"direct", host}, advice: "ask the curator to run `colz doctor`"}
		p.ask = func(ctx context.Context) error {
			_, err := fetch.New(fetch.Options{Client: s.home.Client(), Hosts: []string{host}}).Blob(ctx, signed.Store.Root, maxRootSize)
			p.success = "the curator serves the current release's root"
			contacts, _ := s.home.Contacts(ctx, signed.Address) // they only add to the finding
			if len(contacts) > 0 && contacts[0].With == direct.Curator {
				p.success += fmt.Sprintf(", and is reached %s at %s in %d ms", contacts[0].Way, contacts[0].Address, contacts[0].Milliseconds)
			}
			return err
		}
		probes = append(probes, s.add(p))
	}
	return probes
}
