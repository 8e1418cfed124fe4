package main

import (
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/colz-sync/colz/internal/app"
	"github.com/colz-sync/colz/internal/net/direct"
)

var wanted = flag.Bool("namespaces", false, "run the tests, which make network namespaces")

func TestMain(m *testing.M) {
	flag.Parse()
	if *wanted && *colzFlag == "" && unavailable() == nil {
		dir, err := os.MkdirTemp("", "colz-homenet-")
		check(err)
		defer os.RemoveAll(dir)
		*colzFlag, err = buildColz(dir)
		check(err)
	}
	m.Run()
}

// A scene is a curator who shares from one home, and a subscriber with no settings in another.
type scene struct {
	*network
	curator, subscriber *home
	address             string
	sharing             *daemon
}

func play(t *testing.T, megabytes int, act func(*scene)) {
	t.Helper()
	if !*wanted {
		t.Skip("needs -namespaces")
	}
	if err := unavailable(); err != nil {
		t.Skip(err)
	}
	err := withNetwork(*colzFlag, func(n *network) {
		s := &scene{network: n, curator: n.newHome("curator", line{}), subscriber: n.newHome("subscriber", line{})}
		s.curator.addBooks(megabytes)
		s.address, s.sharing = s.curator.share()
		act(s)
	})
	if err != nil {
		t.Fatal(err)
	}
}

// long is for the tests that mostly wait for timeouts.
func long(t *testing.T) {
	if os.Getenv("COLZ_LONG") == "" {
		t.Skip("needs COLZ_LONG=1")
	}
	t.Parallel()
}

func (s *scene) subscribe(m *machine, flags ...string) {
	m.colz(append([]string{"subscribe", s.address, m.books()}, flags...)...)
	m.requireBooksOf(s.curator.machine)
}

func (s *scene) awaitBooks(m *machine, agent *daemon) {
	waitUntil(m.name+" has all books", func() bool { return m.hasAsManyBooksAs(s.curator.machine) }, agent, s.sharing)
	m.requireBooksOf(s.curator.machine)
}

func (m *machine) status() app.CollectionStatus {
	var report app.Status
	check(json.Unmarshal([]byte(m.colz("status", "--json")), &report))
	return report.Collections[0]
}

func (m *machine) requireContact(with direct.Role, way direct.Way, ip string) direct.Contact {
	contacts := m.status().Contacts
	for _, contact := range contacts {
		if contact.With == with && contact.Way == way && strings.HasPrefix(contact.Address, ip+":") {
			return contact
		}
	}
	panic(failure{fmt.Errorf("%s has not reached a %s %s at %s: %+v", m.name, with, way, ip, contacts)})
}

func requireMention(t *testing.T, text string, words ...string) {
	t.Helper()
	for _, word := range words {
		if !strings.Contains(text, word) {
			t.Errorf("this does not say %q:\n%s", word, text)
		}
	}
}

func TestTwoHomesSyncPastTheServerAndAMirrorOutlivesTheCurator(t *testing.T) {
	play(t, 200, func(s *scene) {
		s.subscribe(s.subscriber.machine)
		contact := s.subscriber.requireContact(direct.Curator, direct.Straight, s.curator.outer)
		s.curator.requireContact(direct.Subscriber, direct.Straight, s.subscriber.outer)
		passed := s.server.traffic()
		t.Logf("connected in %d ms; %d bytes passed the server", contact.Milliseconds, passed)
		if passed >= 1_000_000 || contact.Milliseconds >= 2000 {
			t.Error("want under 2 s and under 1 MB")
		}
		requireMention(t, s.curator.colz("doctor"), "others see this machine at "+s.curator.outer, "passes a call on")
		requireMention(t, s.subscriber.colz("doctor"), "reached directly at "+s.curator.outer)

		following := s.subscriber.startAgent()
		s.curator.addBooks(2)
		s.awaitBooks(s.subscriber.machine, following)

		s.subscriber.colz("config", "stun-servers", stunURLs)
		s.subscribe(s.subscriber.machine, "--mirror", "--direct")
		s.sharing.stop()
		newcomer := s.newHome("newcomer", line{})
		s.subscribe(newcomer.machine)
		newcomer.requireContact(direct.Mirror, direct.Straight, s.subscriber.outer)
	})
}

func TestMachinesBehindOneRouterUseTheLocalNetwork(t *testing.T) {
	play(t, 2, func(s *scene) {
		neighbour := s.curator.newMachine("neighbour", 3)
		s.subscribe(neighbour)
		neighbour.requireContact(direct.Curator, direct.Local, s.curator.inner+"2")
	})
}

func TestSyncingGoesOnWhenAnAddressChanges(t *testing.T) {
	for _, side := range []string{"curator", "subscriber"} {
		t.Run(side, func(t *testing.T) {
			long(t)
			play(t, 2, func(s *scene) {
				s.subscribe(s.subscriber.machine)
				following := s.subscriber.startAgent()
				s.curator.colz("config", "upload-limit", "2MB")
				before := s.subscriber.traffic()
				s.curator.addBooks(20)
				waitUntil("the sync is under way", func() bool { return s.subscriber.traffic()-before > 5_000_000 }, following)
				map[string]*home{"curator": s.curator, "subscriber": s.subscriber}[side].changeAddress()
				changed := time.Now()
				s.awaitBooks(s.subscriber.machine, following)
				t.Logf("complete %s after the change", time.Since(changed).Round(time.Second))
				s.subscriber.requireContact(direct.Curator, direct.Straight, s.curator.outer)
				s.curator.requireContact(direct.Subscriber, direct.Straight, s.subscriber.outer)
				s.curator.addBooks(2)
				s.awaitBooks(s.subscriber.machine, following)
			})
		})
	}
}

func TestARouterThatRandomisesPortsNeedsTURN(t *testing.T) {
	long(t)
	play(t, 20, func(s *scene) {
		s.curator.randomisePorts()
		_, err := s.subscriber.try(s.colz, "subscribe", s.address, s.subscriber.books())
		requireMention(t, fmt.Sprint(err), "the other machine's router gives each destination another port", "turn:USER", "--host")
		requireMention(t, s.curator.colz("doctor"), "the router gives each destination another port")

		s.curator.colz("config", "stun-servers", stunURLs+","+turnURL)
		requireMention(t, s.curator.colz("doctor"), "TURN stands by")
		s.subscribe(s.subscriber.machine)
		t.Logf("connected in %d ms", s.subscriber.requireContact(direct.Curator, direct.Relayed, serverIP).Milliseconds)
		neighbour := s.curator.newMachine("neighbour", 3)
		s.subscribe(neighbour)
		neighbour.requireContact(direct.Curator, direct.Local, s.curator.inner+"2")

		s.curator.colz("config", "stun-servers", stunURLs)
		newcomer := s.newHome("newcomer", line{})
		newcomer.randomisePorts()
		newcomer.colz("config", "stun-servers", turnURL)
		s.subscribe(newcomer.machine)
		newcomer.requireContact(direct.Curator, direct.Relayed, s.curator.outer)
	})
}

func TestASyncResumesWhenTheCuratorIsBack(t *testing.T) {
	long(t)
	play(t, 2, func(s *scene) {
		s.sharing.stop()
		_, err := s.subscriber.try(s.colz, "subscribe", s.address, s.subscriber.books())
		requireMention(t, fmt.Sprint(err), "the curator is offline")
		requireMention(t, s.subscriber.colz("status"), "the curator is offline")
		following := s.subscriber.startAgent()
		following.awaitLine("the curator is offline")
		s.sharing = s.curator.startAgent()
		s.awaitBooks(s.subscriber.machine, following)
	})
}
