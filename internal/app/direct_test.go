package app_test

import (
	"net/http"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/app"
	. "github.com/colz-sync/colz/internal/app/apptest"
	"github.com/colz-sync/colz/internal/engine/catalog"
	"github.com/colz-sync/colz/internal/engine/review"
	"github.com/colz-sync/colz/internal/feature/upkeep"
	"github.com/colz-sync/colz/internal/net/direct"
	"github.com/colz-sync/colz/internal/net/relay/relaytest"
	"github.com/colz-sync/colz/nostrx"
)

// directlyOn names a relay, and the user must have STUN servers, or public ones would be used.
func directlyOn(relay string) publishOption {
	return func(r *app.PublishRequest) { r.Direct, r.Relays = new(true), []string{relay} }
}

func mirroringDirectly(r *app.SubscribeRequest) { r.Mirror, r.Direct = new(true), new(true) }

func newUserWithSTUN(t *testing.T) *user {
	u := newUser(t)
	u.configure("stun-servers", relaytest.StartSTUN(t).URL)
	return u
}

func (u *user) requireReached(with direct.Role) {
	u.t.Helper()
	contacts := u.onlyFolder().Contacts
	for _, contact := range contacts {
		if contact.With == with && contact.Way != "" {
			return
		}
	}
	u.t.Errorf("no %s was reached: %+v", with, contacts)
}

func TestAPrivateCollectionAndItsInboxAreReachedDirectly(t *testing.T) {
	t.Parallel()
	curator, admin, sender := newUserWithSTUN(t), newUser(t), newUser(t)
	server := newUser(t).startAgent(allowing(curator))
	curator.startAgent()
	library := curator.privateFolder(Files{"a.txt": "one", "big.bin": Noise(1, 300_000)}, sender)
	try(curator.app().Permissions(t.Context(), library, app.PermissionChange{AllowSubmissions: new(true)})).ok(t)
	try(curator.app().AddMember(t.Context(), library, admin.npub(), colz.RoleAdmin)).ok(t)
	address := curator.publish(library, directlyOn(server.relay)).Address
	copy := sender.subscribe(address)
	RequireFolder(t, copy, ReadFolder(library))
	sender.requireReached(direct.Curator)
	curator.requireReached(direct.Subscriber)

	content := Files{"large.bin": Noise(2, 400_000)}
	id := try(sender.app().Submit(t.Context(), app.SubmitRequest{Address: address, Files: []string{filepath.Join(NewFolder(t, content), "large.bin")}})).ok(t).ID
	try(admin.app().Submissions(t.Context(), app.SubmissionsRequest{Collection: address})).ok(t)
	if detail := try(admin.app().Submission(t.Context(), id)).ok(t); detail.Files[0].Check != review.Verified {
		t.Fatalf("the admin has the problem %q", detail.Problem)
	}
	try(admin.app().Approve(t.Context(), app.DecideRequest{IDs: []string{id}})).ok(t)
	Eventually(t, "the approval is released", func() bool { return ReadFolder(library)["large.bin"] != "" })
	sender.startAgent()
	Eventually(t, "the sender has it", func() bool { return ReadFolder(copy)["large.bin"] == content["large.bin"] })
}

func TestADirectConnectionCarriesNothingElseOfTheAgent(t *testing.T) {
	t.Parallel()
	curator, r := newUserWithSTUN(t), StartFaultyRelay(t)
	curator.startAgent()
	shared, kept := NewFolder(t, Files{"a.txt": "one"}), NewFolder(t, Files{"b.txt": "two"})
	curator.edit(shared, openToSubmissions)
	curator.edit(kept, openToSubmissions)
	keptAddress, address := curator.publish(kept).Address, curator.publish(shared, directlyOn(r.URL)).Address
	signed := curator.announcementOf(shared)
	if len(signed.Store.Hosts)+len(signed.DownloadHints) > 0 || signed.Store.Direct.Key == signed.Address.Author {
		t.Errorf("the announcement is %s", signed.JSON())
	}
	h := newUser(t).open()
	h.TrustRelays(r.URL)
	base := h.DirectHosts(t.Context(), signed)[0]
	statusOf := func(line string) int {
		method, path, _ := strings.Cut(line, " ")
		response := try(h.Client().Do(try(http.NewRequestWithContext(t.Context(), method, base+path, nil)).ok(t))).ok(t)
		Check(t, response.Body.Close())
		return response.StatusCode
	}
	for _, line := range []string{"GET /" + signed.Store.Root, "HEAD /" + signed.Store.Root, "GET /inbox/" + address} {
		if got := statusOf(line); got != http.StatusOK {
			t.Errorf("%s: %d", line, got)
		}
	}
	for _, line := range []string{
		"GET /", "GET /metrics", "GET /healthz", "GET /c/" + address + "/", "GET /list/" + signed.Address.Author, "PUT /upload", "PUT /mirror",
		"DELETE /" + signed.Store.Root, "GET /" + signed.ArchiveSHA256, "GET /" + curator.announcementOf(kept).Store.Root, "GET /inbox/" + keptAddress,
	} {
		if got := statusOf(line); got != http.StatusNotFound {
			t.Errorf("%s: %d", line, got)
		}
	}

	curator.publish(shared, func(r *app.PublishRequest) { r.Direct = new(false) })
	Eventually(t, "an open connection gets no more", func() bool { return statusOf("GET /"+signed.Store.Root) == http.StatusNotFound })
	if curator.announcementOf(shared).Store.Direct != nil {
		t.Error("the announcement still names the agent")
	}
}

func TestADirectHostStandsInForAnOrdinaryOneWithinTheUploadLimit(t *testing.T) {
	t.Parallel()
	curator, r, host := newUser(t), StartFaultyRelay(t), newUser(t)
	stun := relaytest.StartSTUN(t).URL
	curator.configure("stun-servers", stun+", turn:me:secret@"+strings.TrimPrefix(stun, "stun:"))
	hosting := host.startAgent(allowing(curator))
	library := NewFolder(t, Files{"big.bin": Noise(1, 600_000)})
	address := curator.publish(library, directlyOn(r.URL), onHost(hosting.url)).Address
	if text := curator.announcementOf(library).JSON(); strings.Contains(text, "secret") || strings.Contains(text, "turn:") || !strings.Contains(text, stun) {
		t.Errorf("the announcement is %s", text)
	}
	requireNewcomerGets(t, library, address)

	hosting.stop()
	curator.configure("stun-servers", stun)
	curator.configure("upload-limit", "300KB")
	curator.startAgent()
	began := time.Now()
	requireNewcomerGets(t, library, address)
	if took := time.Since(began); took < 1900*time.Millisecond {
		t.Errorf("two seconds' worth came in %s", took)
	}
}

func TestADirectMirrorServesANewcomerAndTheCuratorsRecovery(t *testing.T) {
	Heavy(t)
	t.Parallel()
	curator, mirror, newcomer := newUserWithSTUN(t), newUserWithSTUN(t), newUser(t)
	server, sharing := newUser(t).startAgent(allowing(curator)), curator.startAgent()
	library := NewFolder(t, Files{"a.txt": "one", "inner/b.txt": "two"})
	curator.edit(filepath.Join(library, "inner"))
	address := curator.publish(library, directlyOn(server.relay)).Address
	mirror.trySubscribe(address, TempDir(t), func(r *app.SubscribeRequest) { r.Direct = new(true) }).isMalformed(t, "--mirror")
	mirror.startAgent()
	copy := mirror.subscribe(address, mirroringDirectly)
	sharing.stop()
	RequireFolder(t, newcomer.subscribe(address), ReadFolder(library))
	newcomer.requireReached(direct.Mirror)

	second, recovered := curator.secondMachine(), filepath.Join(TempDir(t), "library")
	second.recover(address, recovered)
	if got, want := second.statusOf(recovered).Direct, curator.statusOf(library).Direct; got == nil || got.Servers[0] != want.Servers[0] {
		t.Errorf("the recovered folder is served with %+v", got)
	}

	mirror.trySubscribe(address, copy, mirroring(false)).ok(t)
	h := newUser(t).open()
	h.TrustRelays(server.relay)
	for _, offer := range try(h.Relays.Query(t.Context(), server.relay, nostr.Filter{Kinds: []int{nostrx.KindMirror}})).ok(t) {
		if strings.Contains(offer.Content, "direct") {
			t.Errorf("an offer still stands: %s", offer)
		}
	}
}

func TestFilesInPlaceAreServedDirectly(t *testing.T) {
	t.Parallel()
	curator, library := newFilmLover(t), NewFolder(t, Files{"film.bin": Noise(1, filmSize)})
	curator.configure("stun-servers", relaytest.StartSTUN(t).URL)
	curator.startAgent()
	address := curator.publish(library, directlyOn(StartFaultyRelay(t).URL), inPlace(true)).Address
	curator.requireCopies(0)
	requireNewcomerGets(t, library, address)
}

func TestGCKeepsWhatOnlyADirectHostHasHad(t *testing.T) {
	t.Parallel()
	curator, library := newUserWithSTUN(t), NewFolder(t, Files{"a.txt": "one"})
	curator.publish(library, directlyOn(StartFaultyRelay(t).URL))
	root := curator.announcementOf(library).Store.Root
	try(curator.app().Unpublish(t.Context(), library)).ok(t)
	_, _ = curator.app().GC(t.Context(), upkeep.GCOptions{}) // whatever it says
	try(curator.open().Blobs.Read(root)).ok(t)
}

func TestTheAgentsRelayCarriesCallsOnlyForItsCollectionsAndWithinLimits(t *testing.T) {
	t.Parallel()
	curator, h, stranger := newUser(t), newUser(t).open(), relaytest.NewSigner(t)
	agent := curator.startAgent()
	address := try(nostrx.ParseAddress(curator.publish(NewFolder(t, Files{"a.txt": "one"})).Address)).ok(t)
	h.TrustRelays(agent.relay)
	call := func(coordinate string, more ...nostr.Tag) error {
		tags := append([]nostr.Tag{{"p", address.Author}, {"a", coordinate}}, more...)
		return h.Relays.Publish(t.Context(), agent.relay, relaytest.Event(t, stranger, nostrx.KindSignal, nostr.Now(), tags...))
	}
	Check(t, call(address.Coordinate()))
	try(0, call(address.Coordinate()+"1")).fails(t, "restricted")
	try(0, call(address.Coordinate(), nostr.Tag{"x", strings.Repeat("x", 4096)})).fails(t, "invalid")
	try(0, call(address.Coordinate(), nostr.Tag{"p", stranger.PublicKey()})).fails(t, "invalid")
	// Straight at the gate, since on a slow machine signing and sending would stay within the rate.
	gate, err := catalog.New(curator.open()).NewSignalGate(), error(nil)
	event := relaytest.Event(t, stranger, nostrx.KindSignal, nostr.Now(), nostr.Tag{"p", address.Author}, nostr.Tag{"a", address.Coordinate()})
	for tries := 0; err == nil && tries < 3000; tries++ {
		err = gate.Admit(t.Context(), event)
	}
	try(0, err).fails(t, "too many calls")
}
