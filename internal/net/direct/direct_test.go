package direct

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nbd-wtf/go-nostr"
	"go.uber.org/goleak"

	"github.com/colz-sync/colz/internal/net/relay"
	"github.com/colz-sync/colz/internal/net/relay/relaytest"
	"github.com/colz-sync/colz/nostrx"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newNode(t *testing.T, trusted ...netip.Addr) *Node {
	n := New(Options{
		Client: &http.Client{Transport: &http.Transport{DisableKeepAlives: true}}, Log: slog.New(slog.DiscardHandler), Report: func(Contact) {},
		Named:    func(*url.URL) bool { return true },
		Settings: func(context.Context) (Settings, error) { return Settings{Trusted: trusted}, nil },
	})
	t.Cleanup(n.Close)
	return n
}

// An agent echoes what each connection sends. All on loopback is behind one router, and private.
type agent struct {
	*Listener
	peer  Peer
	relay *relaytest.Relay
	stun  *relaytest.STUNServer
}

func startAgent(t *testing.T, r *relaytest.Relay, trusted ...netip.Addr) *agent {
	key := relaytest.NewSigner(t)
	a := &agent{Listener: newNode(t, trusted...).Listen(key), relay: r, stun: relaytest.StartSTUN(t)}
	a.peer = Peer{
		Direct: nostrx.Direct{Key: key.PublicKey(), STUN: []string{a.stun.URL}}, Role: Curator, Relays: []string{r.URL},
		Coordinate: nostrx.Address{Author: key.PublicKey(), ID: strings.Repeat("0", 32)}.Coordinate(),
	}
	t.Cleanup(func() { _ = a.Close() })
	a.Serve(Service{Relays: map[string][]string{a.peer.Coordinate: a.peer.Relays}, Servers: ParseServers(a.peer.STUN)})
	go func() {
		for {
			conn, err := a.Accept()
			if err != nil {
				return
			}
			go func() { _, _ = io.Copy(conn, conn) }()
		}
	}()
	return a
}

func newRelay(t *testing.T) *relaytest.Relay { return relaytest.Start(t, relay.ServerOptions{}) }

func (a *agent) dialFrom(t *testing.T, n *Node) (net.Conn, error) {
	return n.Dial(t.Context(), strings.TrimPrefix(n.Introduce(a.peer), "http://"))
}

func echoes(conn net.Conn) error {
	if _, err := io.WriteString(conn, "hello"); err != nil {
		return err
	}
	_, err := io.ReadFull(conn, make([]byte, len("hello")))
	return err
}

func TestACallPassesTheHabitsOfRealRelays(t *testing.T) {
	t.Parallel()
	for name, habits := range relaytest.Known {
		t.Run(name, func(t *testing.T) {
			r := newRelay(t)
			r.Adopt(habits)
			conn, err := startAgent(t, r).dialFrom(t, newNode(t))
			must(t, err)
			must(t, echoes(conn))
			if breaches := r.Breaches(); len(breaches) > 0 {
				t.Error(breaches)
			}
		})
	}
}

func TestOneWorkingRelayIsEnoughAndSeesNoAddress(t *testing.T) {
	t.Parallel()
	seen := make(chan *nostr.Event, 100)
	working, gone := relaytest.Start(t, relay.ServerOptions{Admit: func(_ context.Context, event *nostr.Event) error {
		seen <- event
		return nil
	}}), newRelay(t)
	gone.Stop()
	a := startAgent(t, working)
	a.peer.Relays = []string{gone.URL, working.URL}
	authors := map[string]bool{}
	for range 2 {
		_, err := a.dialFrom(t, newNode(t))
		must(t, err)
	}
	for range len(seen) {
		event := <-seen
		if authors[event.PubKey] = true; strings.Contains(event.String(), "127.0.0.1") {
			t.Errorf("the relay saw %s", event)
		}
	}
	if len(authors) != 3 {
		t.Errorf("two calls and their answers had %d authors", len(authors))
	}
}

func TestAFailedCallSaysWhy(t *testing.T) {
	t.Parallel()
	muting := newRelay(t)
	muting.Adopt(relaytest.Known["khatru-sql"])
	refusing := relaytest.Start(t, relay.ServerOptions{Admit: func(context.Context, *nostr.Event) error { return errors.New("members only") }})
	for r, want := range map[*relaytest.Relay]string{newRelay(t): "the curator is offline", muting: "the curator is offline", refusing: "members only"} {
		t.Run(want, func(t *testing.T) {
			t.Parallel()
			a := startAgent(t, r)
			must(t, a.Close())
			if _, err := a.dialFrom(t, newNode(t)); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v", err)
			}
		})
	}
}

func TestOnlyServedCollectionsAreAnsweredFor(t *testing.T) {
	t.Parallel()
	a := startAgent(t, newRelay(t))
	a.peer.Coordinate += "1"
	if _, err := a.dialFrom(t, newNode(t)); err == nil || !strings.Contains(err.Error(), "no longer serves") {
		t.Errorf("got %v", err)
	}
}

func TestANewPathReplacesOneThatHasEnded(t *testing.T) {
	t.Parallel()
	a, n := startAgent(t, newRelay(t)), newNode(t)
	first, err := a.dialFrom(t, n)
	must(t, err)
	must(t, first.(*conn).quic.CloseWithError(pathDone, ""))
	relaytest.Eventually(t, "both sides drop the path", func() bool { return a.countVisits() == 0 })
	second, err := a.dialFrom(t, n)
	must(t, err)
	must(t, echoes(second))
}

func TestNobodyElseCanMoveAPeersName(t *testing.T) {
	n, curator := newNode(t), Peer{Direct: nostrx.Direct{Key: "k"}, Author: "curator", Relays: []string{"new"}, AsOf: 2}
	older, stranger := curator, curator
	older.Relays, older.AsOf = []string{"old"}, 1
	stranger.Relays, stranger.Author, stranger.AsOf = []string{"other"}, "stranger", 3
	for _, p := range []Peer{curator, older, stranger} {
		n.Introduce(p)
	}
	if got := n.peers[curator.name()].Relays; !slices.Equal(got, curator.Relays) {
		t.Errorf("the curator is called on %v", got)
	}
}

func TestServersAreReadAndNamedWithoutTheirLogin(t *testing.T) {
	for text, want := range map[string]string{
		"stun:Example.org": "stun:example.org:3478", "stun://example.org:1": "stun:example.org:1", "stun:[::1]:5": "stun:[::1]:5",
		"turn:me:s%40cret@example.org?transport=udp": "turn:example.org:3478",
		"turn:example.org":                           "", "stun:me:secret@example.org": "", "turns:me:secret@example.org": "", "turn:me:secret@example.org?transport=tcp": "",
		"example.org:3478": "", "stun:": "", "stun:example.org:0": "", "stun:example.org:70000": "", "turn:me:secret/1@example.org": "",
	} {
		server, err := ParseServer(text)
		if (err != nil) != (want == "") || err == nil && server.String() != want || err != nil && strings.Contains(err.Error(), "secret") {
			t.Errorf("%s: got %s, %v", text, server, err)
		}
	}
	for given, want := range map[string]string{"turn:me:secret@t": "stun:t:3478", "turn:me:secret@t stun:s": "stun:s:3478"} {
		if got := STUNURLs(ParseServers(strings.Fields(given))); !slices.Equal(got, []string{want}) {
			t.Errorf("%s is announced as %v", given, got)
		}
	}
}

// moment is long enough for a packet on loopback.
const moment = 600 * time.Millisecond

func FuzzParseServer(f *testing.F) {
	f.Add("stun:example.org:3478")
	f.Add("turn:me:secret@[::1]?transport=udp")
	f.Fuzz(func(t *testing.T, text string) {
		if server, err := ParseServer(text); err == nil && strings.Contains(STUNURLs([]Server{server})[0], "@") {
			t.Errorf("%q is announced with its login", text)
		}
	})
}

func FuzzSignal(f *testing.F) {
	f.Add(`{"session":"a","mapped":["203.0.113.1:1","[::ffff:10.0.0.1]:2",""],"local":["[fe80::1%eth0]:0"]}`)
	key := relaytest.NewSigner(f)
	tags := nostr.Tags{{"p", key.PublicKey()}, {"a", nostrx.Address{Author: key.PublicKey(), ID: "a"}.Coordinate()}}
	f.Fuzz(func(t *testing.T, plain string) {
		sealed, _ := key.Encrypt(t.Context(), key.PublicKey(), plain)
		s, err := openSignal(t.Context(), key, &nostr.Event{PubKey: key.PublicKey(), Tags: tags, Content: sealed})
		all := slices.Concat(s.Mapped, s.Local, s.Relayed)
		if err == nil && (len(all) > 3*maxCandidates || slices.ContainsFunc(all, func(a netip.AddrPort) bool { return a.Port() == 0 || a.Addr().Is4In6() })) {
			t.Errorf("%q gives %v", plain, all)
		}
	})
}
