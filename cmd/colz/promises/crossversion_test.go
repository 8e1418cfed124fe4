package promises

import (
	"fmt"
	"io/fs"
	"maps"
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"github.com/colz-sync/colz/internal/net/relay"
	"github.com/colz-sync/colz/internal/net/relay/relaytest"
)

// TestAcrossVersions has the release at $COLZ_RELEASED and this build follow one another.
func TestAcrossVersions(t *testing.T) {
	t.Parallel()
	if os.Getenv("COLZ_RELEASED") == "" {
		t.Skip("COLZ_RELEASED names no released binary")
	}
	builds := map[string]string{"present": binary(t), "released": given(t, os.Getenv("COLZ_RELEASED"))}
	for curator, subscriber := range map[string]string{"present": "released", "released": "present"} {
		for _, host := range []string{"agent", "folder"} {
			for _, private := range []bool{false, true} {
				t.Run(fmt.Sprintf("%s curator, %s host, private %t", curator, host, private), func(t *testing.T) {
					t.Parallel()
					s := newScene(t, builds[curator], nil)
					followAcross(s, s.user("ann"), s.userOf(builds[subscriber], "bob"), host == "folder", private)
				})
			}
		}
	}
}

func TestTheReleasePassesOverADirectHost(t *testing.T) {
	t.Parallel()
	if os.Getenv("COLZ_RELEASED") == "" {
		t.Skip("COLZ_RELEASED names no released binary")
	}
	s := newScene(t, binary(t), nil)
	curator, mirror, subscriber := s.user("ann"), s.user("cy"), s.userOf(given(t, os.Getenv("COLZ_RELEASED")), "bob")
	s.vars["relay"], s.vars["stun"] = relaytest.Start(t, relay.ServerOptions{}).URL, relaytest.StartSTUN(t).URL
	curator.run("config stun-servers $stun")
	mirror.run("config stun-servers $stun")
	s.write("books/a.txt", "one")
	s.vars["books"] = curator.run("publish books --direct --relay $relay").text("address")
	if refused := subscriber.try("subscribe $books copy"); refused.code != 1 || !strings.Contains(refused.stderr, "no host is known") {
		t.Errorf("with no ordinary host, it exits with %d: %s", refused.code, refused.stderr)
	}
	curator.run("publish books --host $dir/site --public-url $www/site")
	mirror.run("subscribe $books mirrored --mirror --direct")
	subscriber.run("sync")
	s.requireSame("books", "copy")
}

func followAcross(s *scene, curator, subscriber *user, static, private bool) {
	film := make([]byte, 1<<20)
	_, _ = rand.NewChaCha8([32]byte{}).Read(film) // never fails
	s.write("books/film.bin", string(film))
	s.write("books/art/atlas.txt", prose(""))
	s.write("books/old.txt", "old")
	curator.run(fmt.Sprintf("init books --allow-submissions --private=%t", private))
	if private {
		curator.run("reader add books $bob")
	}
	curator.startAgent("agent")
	publish := "publish books --relay self --host self"
	if static {
		publish = "publish books --relay self --host $dir/site --public-url $www/site"
	}
	s.vars["books"] = curator.run(publish).text("address")
	if static && !private {
		subscriber.run("subscribe $www/site copy")
	} else {
		subscriber.run("subscribe $books copy")
	}
	s.requireSame("books", "copy")
	first := s.files("books")

	for _, edit := range []func(){
		func() { s.write("books/film.bin", string(film[:500_000])+"a new scene"+string(film[500_000:])) },
		func() { s.move("books/art", "books/maps"); s.remove("books/old.txt") },
		func() { curator.run("describe books maps/atlas.txt --title Atlas"); s.write("books/empty", "") },
	} {
		edit()
		curator.run("publish books")
		subscriber.run("sync")
		s.requireSame("books", "copy")
	}

	// The small file travels in the event, and the large one through the inbox.
	s.write("note.txt", "a note")
	s.write("scan.bin", string(film[1000:300_000]))
	s.vars["id"] = subscriber.run("submit $books note.txt scan.bin").text("id")
	curator.run("approve $id")
	s.eventually("the sender to learn of the release", func() bool {
		return strings.Contains(subscriber.run("submissions").stdout, `"version"`)
	})
	subscriber.run("sync")
	s.requireSame("books", "copy")
	if files := s.files("copy"); files["note.txt"] != hashOf("a note") || files["scan.bin"] != hashOf(string(film[1000:300_000])) {
		s.t.Errorf("the submitted files did not come back: %v", files)
	}
	subscriber.run("verify copy")
	subscriber.run("checkout copy 1 first")
	if got := s.files("first"); !maps.Equal(got, first) {
		s.t.Errorf("the first version has %v, want %v", got, first)
	}
}

// files returns the hash of each file in a folder, control files included.
func (s *scene) files(name string) map[string]string {
	hashes := map[string]string{}
	check(s.t, fs.WalkDir(os.DirFS(s.path(name)), ".", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			hashes[path] = hashOf(read(s.t, s.path(name+"/"+path)))
		}
		return err
	}))
	return hashes
}

func (s *scene) requireSame(original, copied string) {
	s.t.Helper()
	if want, got := s.files(original), s.files(copied); !maps.Equal(got, want) {
		s.t.Fatalf("%s has %v\n%s has %v", copied, got, original, want)
	}
}
