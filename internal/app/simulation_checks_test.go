package app_test

import (
	"context"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/colz-sync/colz/internal/app"
	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/internal/engine/publish"
	"github.com/colz-sync/colz/internal/feature/upkeep"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/release"
	"github.com/colz-sync/colz/internal/net/hosts"
)

// The promises. Each check says under which faults its promise holds.
const (
	simReadable  = "what is announced can be read"
	simProof     = "deletion needs proof"
	simSequence  = "a sequence is never used twice"
	simAudience  = "an audience widens only when the curator says so"
	simTakenBack = "a mistake can be taken back"
	simFaithful  = "folders and releases have the right files"
	simConverges = "everyone converges"
)

func violate(promise, format string, args ...any) {
	panic(&simViolation{promise, fmt.Sprintf(format, args...)})
}

func (s *simStep) check() {
	before := s.seen
	if slices.Contains(s.subscribers, s.actor) {
		s.checkSubscriber() // it writes to no host, and announces nothing
		return
	}
	s.seen = s.look()
	after := s.seen
	for _, r := range s.made {
		if s.machine != nil {
			s.checkRelease(r, before)
		}
	}
	s.checkLeaks(after)
	if s.machine != nil && s.actor != nil {
		s.checkAnnounced(before, after)
		s.checkDeletions(before, after)
		s.checkWorkKept()
		s.noteUploads(before, after)
	}
	for _, shown := range after.shown {
		shown.release.announced = true
	}
	if s.then != nil {
		s.then()
	}
}

func (s *simStep) checkRelease(r *simRelease, before simView) {
	m := s.machine
	defer func() { m.known[r] = true }()
	for other := range m.known {
		if other.identity == r.identity && other.Sequence == r.Sequence && other.collection == r.collection {
			r.words, r.mayGo = other.words, other.mayGo // only repacked
			return
		}
	}
	heard := before.heardBy(m.recorded[r.collection])
	s.checkSequence(r, heard)
	s.checkAudience(r, heard)
	s.checkFiles(r)
	delete(m.restored, r.collection)
}

// checkSequence wants a release after all that its machine remembers or hears of. Two machines that
// cannot hear each other may use one sequence twice, and checkSubscriber then wants that said.
//
// A restored machine must also pass what it has announced and forgotten. That cannot hold if every
// relay and site that it knows answers with an older release, or if its clock is behind an earlier leap.
func (s *simStep) checkSequence(r *simRelease, heard []simShown) {
	m, record := s.machine, s.machine.recorded[r.collection]
	reassured := len(heard) > 0
	for _, relay := range s.relays {
		reassured = reassured && (!relay.down.Load() || !slices.Contains(record.Options.Relays, relay.url))
	}
	for _, other := range s.releases {
		if other.collection != r.collection || other.Sequence < r.Sequence || slices.Contains(s.made, other) {
			continue
		}
		switch {
		case slices.ContainsFunc(heard, func(shown simShown) bool { return shown.release == other }):
			violate(simSequence, "%s does not come after %s, which a relay or site shows", r, other)
		case m.known[other] && other.announced:
			violate(simSequence, "%s does not come after %s, which its home knows", r, other)
		case other.maker == m && other.announced && m.restored[r.collection] && !reassured && other.Sequence < s.now().Add(m.skew).UnixMilli():
			violate(simSequence, "%s does not come after %s, which its home made before it was restored", r, other)
		}
	}
}

// checkAudience lets a release reach only those whom the curator's last word lets in, as far as
// the machine can know it: from its own folder, or from a release that it recovers or replaces.
func (s *simStep) checkAudience(r *simRelease, heard []simShown) {
	m := s.machine
	r.words = maps.Clone(m.words)
	if len(heard) > 0 && s.replaces == r.collection {
		if newest := slices.MaxFunc(heard, func(a, b simShown) int { return int(a.Sequence - b.Sequence) }).release; newest.Private() && !m.known[newest] {
			r.words.hear(newest)
		}
	}
	audience := []string{simEveryone}
	if r.Private() {
		audience = nil
		for _, person := range simOutsiders {
			for other, known := range m.known {
				if ring := other.rings[person]; known && ring != nil && other.collection == r.collection && errorOf(r.UnsealWith(ring)) == nil && !r.words[simSubject{r.collection, person}].open {
					violate(simAudience, "the %s, who is shut out, can open %s with the keys of %s", person, r, other)
				}
			}
			if r.rings[person] != nil {
				audience = append(audience, person)
			}
		}
	}
	for _, person := range audience {
		all := r.words[simSubject{r.collection, simEveryone}]
		if word := r.words[simSubject{r.collection, person}]; !word.open && (!all.open || all.at < word.at) {
			violate(simAudience, "%s is open to %s, against the curator's word at step %d", r, person, word.at)
		}
		for _, content := range r.files {
			if content == s.secret && person == simEveryone && r.collection == s.library() {
				violate(simAudience, "%s discloses %s of the private nested collection", r, content)
			}
			if content.openTo != nil {
				content.openTo[person] = true
			}
		}
	}
}

// checkFiles wants the folder's files, or the last release's with the one change that was asked
// for. Any operation on submissions may also carry out an approval, even the other machine's.
func (s *simStep) checkFiles(r *simRelease) {
	var allowed []simFiles
	if s.fromFolder {
		allowed = append(allowed, s.publishable(r.collection, s.before.files[r.collection]), s.publishable(r.collection, s.filesIn(s.machine.dirOf(r.collection))))
	}
	if s.unfinished != "" && r.collection == s.collection {
		for _, files := range allowed {
			if delete(files, s.unfinished); r.previous != nil && r.previous.files[s.unfinished] != nil {
				files[s.unfinished] = r.previous.files[s.unfinished]
			}
		}
	}
	if r.previous != nil && s.amend != nil {
		allowed = append(allowed, s.amend(r.previous.files))
	} else if r.previous != nil {
		allowed = append(allowed, r.previous.files)
	}
	for _, want := range allowed {
		if maps.Equal(want, r.files.without(func(name string, content *simContent) bool { return content.approved && want[name] == nil })) {
			return
		}
	}
	violate(simFaithful, "%s has %v, and should have one of %v", r, r.files, allowed)
}

func (s *simStep) publishable(c *simCollection, files simFiles) simFiles {
	ignored := sure(app.Ignored(s.machine.dirOf(c)))
	return files.without(func(name string, _ *simContent) bool { return ignored(name, false) })
}

// checkPublished wants a publish that reports success to have the folder's files, and no site for a private collection.
func (s *simStep) checkPublished(result *publish.Result) {
	current := s.releases[s.machine.recorded[s.collection].Current.Store.Root]
	if want := s.publishable(s.collection, s.filesIn(s.dir())); !maps.Equal(current.files, want) {
		violate(simFaithful, "after a publish, %s has %v, and the folder %v", current, current.files, want)
	}
	s.checkWholeInPlace(current)
	for _, d := range result.Deliveries {
		for _, plain := range s.seen.plain {
			if result.Private && plain.collection == s.collection && d.Target == plain.host.dir && d.State == home.Accepted {
				violate(simAudience, "%s is private, and the site on %s still has %s", current, plain.host.name, plain.content)
			}
		}
	}
	for _, shown := range s.seen.shown {
		for _, d := range result.Deliveries {
			if result.Private && shown.site != nil && shown.release.collection == s.collection && d.Target == shown.site.dir && d.State == home.Accepted {
				violate(simAudience, "%s is private, and %s still shows its site", current, shown.site.name)
			}
		}
	}
}

// checkWorkKept wants whatever is in no release to stay in the folder or the trash.
func (s *simStep) checkWorkKept() {
	if !s.recovers && len(s.made) == 0 {
		return
	}
	for c, files := range s.before.files {
		for name, content := range files {
			if content.released || content.data == nil || slices.Contains(slices.Collect(maps.Values(s.filesIn(s.machine.dirOf(c)))), content) {
				continue
			}
			if !slices.Contains(slices.Collect(maps.Values(s.filesIn(filepath.Join(s.machine.dir, "trash")))), content) {
				violate(simFaithful, "%s, the curator's unreleased %s, is gone", content, name)
			}
		}
	}
}

// checkLeaks searches each new blob and event for contents that have never been public.
func (s *simStep) checkLeaks(view simView) {
	requirePublic := func(contents []*simContent, place string) {
		for _, content := range contents {
			if !content.openTo[simEveryone] {
				violate(simAudience, "anyone can read %s in %s", content, place)
			}
		}
	}
	for host, blobs := range view.blobs {
		for name := range blobs {
			if _, searched := s.inClear[name]; !searched {
				requirePublic(s.search(host.disk(), name), "a blob on "+host.name)
			} else {
				requirePublic(s.inClear[name], "a blob on "+host.name)
			}
		}
	}
	for _, plain := range view.plain {
		requirePublic([]*simContent{plain.content}, "the site on "+plain.host.name)
	}
	for _, event := range s.sent {
		requirePublic(s.markersInEvent(event), fmt.Sprint("an event of kind ", event.Kind))
	}
	for _, r := range s.made {
		for name, content := range r.files {
			found := func(pack store.Pack) bool {
				return slices.Contains(s.search(s.actor.blobDir(), pack.Hash.String()), content)
			}
			if !r.Private() && len(r.lackingIn(readableIn(s.actor.blobDir()))) == 0 && !slices.ContainsFunc(r.packs, found) {
				panic("the search for leaks is blind: it does not find " + name + " in a public release")
			}
		}
	}
}

func (w *simWorld) search(dir, blob string) []*simContent {
	if _, searched := w.inClear[blob]; !searched {
		data := storedBytes(dir, blob)
		if store.BlobName(data) != blob {
			return w.markersIn(data) // another place may have all of it
		}
		w.inClear[blob] = w.markersIn(data)
	}
	return w.inClear[blob]
}

// simSample is how many old blobs of a release each host is asked for.
const simSample = 8

// checkAnnounced wants each host that a new announcement names to have all of the release, or with
// parity the hosts together. If the release before it needed more blobs than the sample, a host
// that has lost only some of those can go unnoticed until the daily check.
func (s *simStep) checkAnnounced(before, after simView) {
	for _, shown := range after.shown {
		if slices.ContainsFunc(before.shown, func(old simShown) bool {
			return old.relay == shown.relay && old.site == shown.site && old.Event.ID == shown.Event.ID
		}) {
			continue
		}
		s.checkNotRevived(shown, before)
		// A relay that has been left only points the way, and hears of no later arrangement.
		if c := shown.release.collection; !shown.isAskedBy(s.machine.recorded[c]) && shown.release != s.machine.tips[c] {
			continue
		}
		r, groups := shown.release, [][]string{shown.Store.Hosts}
		if len(r.packs[0].Shards) == 0 {
			groups = slices.Collect(slices.Chunk(shown.Store.Hosts, 1))
		}
		for _, urls := range groups {
			lacking := r.lackingIn(after.on(urls)...)
			if len(lacking) > 0 && len(after.on(urls)) > 0 && !s.escapesSample(r, lacking, before.on(urls)) {
				violate(simReadable, "%s is announced on %s, without %.6s", r, urls, lacking)
			}
		}
	}
}

// checkNotRevived wants a withdrawal to hold on every machine that can hear of it, until a new release.
func (s *simStep) checkNotRevived(shown simShown, before simView) {
	record := recordOf(s.before.records, shown.release.collection)
	if record == nil || record.Current == nil || s.recovers || shown.Sequence != record.Current.Sequence ||
		slices.ContainsFunc(before.heardBy(s.machine.recorded[shown.release.collection]), func(old simShown) bool { return old.relay != nil }) {
		return
	}
	for _, relay := range s.relays {
		if !relay.down.Load() && slices.Contains(s.machine.recorded[shown.release.collection].Options.Relays, relay.url) && relay.hasWithdrawn(record.Current) {
			violate(simTakenBack, "%s is announced again, although %s has its withdrawal", shown.release, relay.name)
		}
	}
}

func (s *simStep) escapesSample(r *simRelease, lacking []string, had []simBlobs) bool {
	old := r.needs()
	if slices.Contains(s.made, r) {
		record := recordOf(s.before.records, r.collection)
		if record == nil || record.Current == nil {
			return false
		}
		last := s.releases[record.Current.Store.Root].needs()
		old = slices.DeleteFunc(old, func(name string) bool { return !slices.Contains(last, name) })
	}
	gone := r.lackingIn(had...)
	present := slices.DeleteFunc(slices.Clone(old), func(name string) bool { return slices.Contains(gone, name) })
	// The step and the archive may be in the sample too.
	return len(present)+2 >= simSample && !slices.ContainsFunc(lacking, func(name string) bool { return !slices.Contains(old, name) })
}

// checkDeletions wants no step to make unreadable a release that is announced where its machine
// would ask, whether or not that answers, or one that the rules keep. A machine cannot keep what
// is announced only on relays that it has never been told of.
func (s *simStep) checkDeletions(before, after simView) {
	m := s.machine
	requireKept := func(r *simRelease, why string, had, has []simBlobs) {
		if lacking := r.lackingIn(has...); len(lacking) > 0 && len(r.lackingIn(had...)) == 0 {
			violate(simProof, "%s, %s, has lost %.6s", r, why, lacking)
		}
	}
	for _, shown := range after.shown {
		record, recorded := m.recorded[shown.release.collection]
		withdrawn := m.known[shown.release] && (s.withdrew || record.Withdrawal != nil || shown.release.mayGo && record.Current == nil)
		if !recorded || (shown.isAskedBy(record) && !withdrawn) {
			requireKept(shown.release, "which is announced", before.on(shown.Store.Hosts), after.on(shown.Store.Hosts))
		}
	}
	stored := blobsIn(m.blobDir())
	for c, tip := range m.tips {
		// An unpublished collection stays on its hosts, and leaves the store.
		record, recorded := m.recorded[c]
		unpublished := recorded && recordOf(s.before.records, c) == nil
		for age, r := range slices.Collect(tip.line()) {
			if (c.fewestKept > 0 && age >= c.fewestKept) || r.mayGo || s.passesForOld(r) {
				continue
			}
			// A private collection's public past is not uploaded again, so it leaves the hosts with its shards.
			if r.Private() || !tip.Private() || len(r.packs[0].Shards) == 0 {
				requireKept(r, "which the rules keep on the hosts", before.on(hostURLs(record)), after.on(hostURLs(record)))
			}
			if !unpublished {
				requireKept(r, "which the rules keep in the store", []simBlobs{s.before.readable}, []simBlobs{stored})
			}
		}
	}
}

// passesForOld reports whether a slow clock has dated a release and all before it that no purge has dropped. Nothing then tells of that clock.
func (s *simStep) passesForOld(r *simRelease) bool {
	for at := range r.line() {
		if !at.mayGo && s.now().Sub(at.Updated) < 30*24*time.Hour {
			return false
		}
	}
	return true
}

func (s *simStep) noteUploads(before, after simView) {
	for host, blobs := range after.blobs {
		for name := range before.blobs[host] {
			if !blobs[name] { // if it comes back, that is the other machine's copy
				delete(s.machine.used, simCopy{host, name})
			}
		}
		for name := range blobs {
			if !before.blobs[host][name] {
				s.machine.used[simCopy{host, name}] = !s.died.Load()
				s.checkNotPutBack(name, host, before)
			}
		}
	}
}

// checkNotPutBack wants no machine to upload the blobs of purged versions, if it goes on from the purge or
// hears of it. One that cannot hear of it, or that replaces it by force, still has those versions for its own.
func (s *simStep) checkNotPutBack(blob string, host *simHost, before simView) {
	for _, purge := range s.purges {
		c := purge.after.collection
		follows := func(r *simRelease) bool {
			return slices.ContainsFunc(slices.Collect(r.line()), func(at *simRelease) bool { return at.identity == purge.after.identity })
		}
		informed := follows(s.machine.tips[c]) || (len(s.made) == 0 && s.machine.recorded[c].Options.Overruled < purge.after.Sequence &&
			slices.ContainsFunc(before.heardBy(s.machine.recorded[c]), func(shown simShown) bool { return follows(shown.release) }))
		if !informed || !purge.blobs[blob] {
			continue
		}
		releasedAgain := false
		for _, r := range s.releases {
			releasedAgain = releasedAgain || (!purge.known[r] && slices.Contains(r.blobs(), blob))
		}
		if !releasedAgain {
			violate(simTakenBack, "%s, which was purged for %s, is back on %s", s.describeBlob(blob), purge.after, host.name)
		}
	}
}

// checkPurged wants a purge that reports no rest to leave none of the contents in the store, on
// the collection's hosts, or where the machine has put them before. On hosts it cannot reach the blobs of
// releases that it does not know: the other machine's, or those that a restore has lost.
func (s *simStep) checkPurged(c *simCollection, contents []*simContent, purged *upkeep.Purged) {
	m, ours, others := s.machine, simBlobs{}, simBlobs{}
	for _, r := range s.releases {
		admitted := slices.ContainsFunc(purged.OutOfReach, func(place string) bool {
			return strings.Contains(place, "has no files") && strings.Contains(place, " "+r.Version)
		})
		for _, name := range r.blobs() {
			ours[name], others[name] = ours[name] || (r.collection == c && m.known[r] && !admitted), others[name] || r.collection != c
		}
	}
	isPurged := func(content *simContent) bool { return slices.Contains(contents, content) }
	if purged.Version != "" && len(s.made) > 0 {
		purge := simPurge{after: m.tips[c], blobs: simBlobs{}, known: maps.Clone(m.known)}
		for name := range ours {
			purge.blobs[name] = ours[name] && slices.ContainsFunc(slices.Concat(s.holds[name], s.inClear[name]), isPurged)
		}
		s.purges = append(s.purges, purge)
	}
	// Only an index names a version's packs. If the store has dropped it and the hosts have lost it, the purge must say so.
	if purged.Pending != "" || slices.ContainsFunc(purged.OutOfReach, func(place string) bool { return strings.Contains(place, "index is lost") }) {
		return
	}
	requireClean := func(dir, name, place string) {
		held := slices.Concat(s.holds[name], s.search(dir, name))
		if at := slices.IndexFunc(held, isPurged); at >= 0 && !others[name] {
			violate(simTakenBack, "%s is still %s, in %s", held[at], place, s.describeBlob(name))
		}
	}
	for name := range blobsIn(m.blobDir()) {
		requireClean(m.blobDir(), name, "in the store")
	}
	for _, plain := range s.seen.plain {
		if plain.collection == c && isPurged(plain.content) && slices.ContainsFunc(m.recorded[c].Options.Hosts, func(spec hosts.Spec) bool { return spec.Location == plain.host.dir }) {
			violate(simTakenBack, "%s is still in the site on %s", plain.content, plain.host.name)
		}
	}
	for host, blobs := range s.seen.blobs {
		// A folder's web server that was taken for a Blossom server agrees to anything.
		if host.static && slices.ContainsFunc(purged.OutOfReach, func(place string) bool { return strings.HasPrefix(place, host.url+", ") }) {
			continue
		}
		for name := range blobs {
			if ours[name] && (m.used[simCopy{host, name}] || slices.Contains(hostURLs(m.recorded[c]), host.url)) {
				requireClean(host.disk(), name, "on "+host.name)
			}
		}
	}
}

// checkSubscriber wants a subscriber to hold only what it may read, never to go back unasked, and
// to say "up to date" only with all files of the newest release that it hears of.
func (s *simStep) checkSubscriber() {
	h := s.actor
	status := sure(h.app().Status(context.Background()))
	for _, folder := range h.records() {
		c, files := s.collectionAt(folder.Address), s.filesIn(folder.Dir)
		for name, content := range files {
			if content.data == nil {
				violate(simFaithful, "the %s has %s in %s", h.name, content, name)
			} else if !content.openTo[simEveryone] && !s.wasLetIn(h.person, c) {
				violate(simAudience, "the %s has %s", h.name, content)
			}
		}
		if was := recordOf(s.before.records, c); was != nil && was.ID == folder.ID && was.Latest != nil && folder.Latest.Sequence < was.Latest.Sequence {
			violate(simSequence, "the %s went back from sequence %d to %d", h.name, was.Latest.Sequence, folder.Latest.Sequence)
		}
		state := status.Collections[slices.IndexFunc(status.Collections, func(c app.CollectionStatus) bool { return c.Dir == folder.Dir })].State
		if state != home.UpToDate || folder.Current == nil {
			continue
		}
		held := s.releases[folder.Current.Store.Root]
		want := held.files.without(func(name string, _ *simContent) bool { return !folder.Selection().Selects(name) })
		if !maps.Equal(files, want) {
			violate(simFaithful, "the %s is up to date at %s with %v, and should have %v", h.name, held, files, want)
		}
		if was := recordOf(s.before.records, c); s.synced && !s.died.Load() && folder.Options.Pinned == "" && was != nil {
			for _, shown := range s.seen.heardBy(*was) {
				if shown.Sequence > held.Sequence || (shown.Sequence == held.Sequence && shown.release.identity != held.identity) {
					violate(simSequence, "the %s says that it is up to date at %s, and %s shows %s", h.name, held, shown.relay.name, shown.release)
				}
			}
		}
		s.checkMirror(folder, folder.Current)
	}
}

// wasLetIn is enough for any private version, since a reader's keys open the history too.
func (w *simWorld) wasLetIn(person string, c *simCollection) bool {
	for _, r := range w.releases {
		if r.collection == c && r.rings[person] != nil {
			return true
		}
	}
	return false
}

func (s *simStep) checkMirror(folder home.Folder, signed *release.Signed) {
	if r := s.releases[signed.Store.Root]; folder.Options.Mirror {
		if lacking := r.lackingIn(readableIn(s.actor.blobDir())); len(lacking) > 0 {
			violate(simReadable, "the mirror is up to date at %s, without %.6s", r, strings.Join(lacking, " "))
		}
	}
}
