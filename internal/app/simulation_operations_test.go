package app_test

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	. "github.com/colz-sync/colz/internal/app/apptest"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/app"
	"github.com/colz-sync/colz/internal/data/workdir"
	"github.com/colz-sync/colz/internal/engine/publish"
	"github.com/colz-sync/colz/internal/engine/review"
	"github.com/colz-sync/colz/internal/feature/upkeep"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/nostrx"
)

// simCurating is what the curator does, on either machine.
var simCurating = []*simOperation{
	{"edit and publish", 14, "Publish", curating(func(s *simStep) error { s.write(pick(s, simPaths)); return s.publish() })},
	{"edit", 2, "", curating(func(s *simStep) error { s.app(); s.write(pick(s, simPaths)); return nil })},
	{"rename", 2, "", curating(changingFile(os.Rename))},
	{"copy", 1, "", curating(changingFile(func(from, to string) error { return os.WriteFile(to, sure(os.ReadFile(from)), 0o644) }))},
	{"remove", 2, "", curating(changingFile(func(from, _ string) error { return os.Remove(from) }))},
	{"describe", 1, "Describe", curating((*simStep).describe)},
	{"publish", 2, "Publish", curating(func(s *simStep) error { return s.publish() })},
	{"publish --yes", 2, "Publish", curating(func(s *simStep) error { return s.publish(confirmed) })},
	{"publish --force", 3, "Publish", curating(func(s *simStep) error { return s.publish(forced) })},
	{"publish --watch", 1, "Publish", curating(func(s *simStep) error { return s.publish(watched) })},
	{"move", 3, "Publish", curating(func(s *simStep) error { s.machine.places = s.pickPlaces(); return s.publish(s.machine.places.option) })},
	{"news", 2, "PostNews", curating(func(s *simStep) error { return errorOf(s.app().PostNews(s.ctx, s.dir(), publish.News{Text: "news"})) })},
	{"revert", 3, "Revert", curating((*simStep).revert)},
	{"pack", 1, "Pack", curating((*simStep).pack)},
	{"turn private", 3, "Permissions", curating(letting(simEveryone, false))},
	{"turn public", 2, "Permissions", curating(letting(simEveryone, true))},
	{"add a reader", 2, "AddReaders", curating(func(s *simStep) error { return letting(pick(s, simOutsiders), true)(s) })},
	{"remove a reader", 2, "RemoveReaders", curating(func(s *simStep) error { return letting(pick(s, simOutsiders), false)(s) })},
	{"nest", 3, "Init", curating((*simStep).nest)},
	{"approve", 3, "Submissions Approve", curating(deciding((*app.App).Approve, true))},
	{"reject", 3, "Submissions Reject", curating(deciding((*app.App).Reject, false))},
	{"take a web form", 2, "", curating((*simStep).takeForm)},
	{"sync", 4, "RunOnce", curating((*simStep).syncMachine)},
	{"recover", simAlways, "Recover", func(s *simStep) error { s.machine = s.pickMachine(); return s.recover(s.oneIn(2)) }},
	{"repair", 1, "Repair", curating((*simStep).repair)},
	{"repair hosts", 1, "Health", curating((*simStep).repairHosts)},
	{"retain", 3, "Retain", curating((*simStep).retain)},
	{"gc", simAlways, "GC", curating((*simStep).collect)},
	{"purge", 3, "Purge", curating((*simStep).purge)},
	{"delete", 1, "Delete", curating(func(s *simStep) error { return s.delete(false) })},
	{"delete --purge", 1, "Delete", curating(func(s *simStep) error { return s.delete(true) })},
	{"unpublish", 1, "Unpublish", curating(func(s *simStep) error { return errorOf(s.app().Unpublish(s.ctx, s.dir())) })},
}

// simFollowing is what everyone else does.
var simFollowing = []*simOperation{
	{"follow", 10, "Subscribe RunOnce", func(s *simStep) error { return s.follow(pick(s, s.subscribers)) }},
	{"select", 1, "Subscribe", (*simStep).selectFiles},
	{"pin", 1, "Pin", (*simStep).pin},
	{"unpin", 1, "Unpin", asSubscriber("picky", func(s *simStep, h *simHome) error { return errorOf(s.as(h).Unpin(s.ctx, h.folder, nil)) })},
	{"mirror or not", 1, "Subscribe", func(s *simStep) error { return s.subscribe(s.subscriber("mirror"), mirroring(s.oneIn(2))) }},
	{"mirror's gc", 1, "GC", asSubscriber("mirror", func(s *simStep, h *simHome) error { return errorOf(s.as(h).GC(s.ctx, upkeep.GCOptions{})) })},
	{"unsubscribe", 1, "Unsubscribe", asSubscriber("stranger", (*simStep).unsubscribe)},
	{"submit", 3, "Submit", (*simStep).submit},
	{"take a submission back", 1, "Withdraw", (*simStep).takeBack},
}

func errorOf[T any](_ T, err error) error { return err }

// begin publishes a library. In some histories a neighbour has the same files on the same hosts.
func (w *simWorld) begin(seed uint64) {
	random := drawnFrom(seed)
	next := func(name string, do func(*simStep) error) {
		draw, _ := random(0)
		if err := w.step(name, draw.seed, do); err != nil && !errors.Is(err, errNotNow) {
			violate(simConverges, "without any fault, %s fails: %v", name, err)
		}
	}
	next("begin", func(s *simStep) error {
		s.machine, s.collection = s.machines[0], s.create(s.machines[0].simHome, "library", "")
		for _, name := range simPaths[2:4] {
			s.write(name)
		}
		s.machine.places = s.pickPlaces()
		s.machines[1].places = s.machine.places
		return s.publish(inPlace(s.isPublic() && s.oneIn(2)))
	})
	next("publish the same files", func(s *simStep) error {
		if s.oneIn(2) || s.machines[0].tips[s.library()].Private() {
			return errNotNow
		}
		s.create(s.submitter, "neighbour", "").foreign = true
		for name, content := range s.filesIn(s.machines[0].folder) {
			writeContent(s.submitter.folder, name, content)
		}
		return errorOf(s.as(s.submitter).Publish(s.ctx, with(app.PublishRequest{Dir: s.submitter.folder, Level: new(0)}, []publishOption{s.machines[0].places.option})))
	})
	next("follow", func(s *simStep) error { return s.follow(s.subscriber("reader")) })
	next("recover", func(s *simStep) error {
		if s.machine = s.machines[1]; s.oneIn(2) {
			return errNotNow
		}
		return s.recover(true)
	})
}

// create makes a collection that is open to submissions, and that has the readers of the outsiders once it is private.
func (s *simStep) create(h *simHome, name, path string) *simCollection {
	c, isPrivate := &simCollection{name: name, path: path}, h.person == "curator" && (s.diverted || s.oneIn(3))
	surely(errorOf(h.app().Init(s.ctx, h.dirOf(c), func(f *publish.Edit) error {
		f.Manifest.Permissions.AllowSubmissions, f.Manifest.Permissions.PublicRead = true, !isPrivate
		f.Manifest.Permissions.WebForm = true
		c.address = nostrx.Address{Author: s.template.signers[h.person].PublicKey(), ID: f.Manifest.Collection.ID}
		if isPrivate {
			return errors.Join(f.AddReader(s.template.npub("reader")), f.AddReader(s.template.npub("submitter")))
		}
		return nil
	})))
	s.collections = append(s.collections, c)
	if m := s.machineOf(h); m != nil {
		m.words[simSubject{c, simEveryone}] = simWord{!isPrivate, s.steps.Load()}
		for _, person := range simOutsiders {
			m.words[simSubject{c, person}] = simWord{isPrivate, s.steps.Load()}
		}
	}
	return c
}

func (w *simWorld) machineOf(h *simHome) *simMachine {
	if at := slices.IndexFunc(w.machines, func(m *simMachine) bool { return m.simHome == h }); at >= 0 {
		return w.machines[at]
	}
	return nil
}

func (w *simWorld) address() string {
	address := w.library().address
	for _, relay := range w.relays {
		address.Relays = append(address.Relays, relay.url)
	}
	return address.String()
}

func (s *simStep) publish(options ...publishOption) error {
	a, m, c := s.app(), s.machine, s.collection
	if recordOf(m.records(), c) == nil {
		options = slices.Insert(options, 0, m.places.option)
	}
	// Without compression, which would cost more than all the rest.
	request := with(app.PublishRequest{Dir: s.dir(), Level: new(0)}, options)
	if s.fromFolder = true; request.Force {
		s.replaces = c
	}
	if !s.isPublic() && request.InPlace == nil {
		request.InPlace = new(false) // as the refusal advises
	}
	if manifest := sure(workdir.Manifest(s.dir())); request.Confirmed {
		if manifest.Permissions.PublicRead {
			m.words[simSubject{c, simEveryone}] = simWord{true, s.steps.Load()}
		}
		for _, person := range simOutsiders {
			if slices.Contains(manifest.Permissions.Readers, s.template.npub(person)) {
				m.words[simSubject{c, person}] = simWord{true, s.steps.Load()}
			}
		}
	}
	result, err := a.Publish(s.ctx, request)
	if s.published = result; result != nil {
		for _, d := range result.Deliveries {
			if d.State != home.Accepted {
				s.say("[%s: %.120s]", d.Target, d.Answer)
			}
		}
		s.then = func() { s.checkPublished(result) }
	}
	return err
}

// changingFile does something to one of the folder's files, and mostly publishes.
func changingFile(change func(from, to string) error) func(*simStep) error {
	return func(s *simStep) error {
		from, to := s.pickPath(s.filesIn(s.dir())), pick(s, simPaths)
		if from == "" || from == to {
			return errNotNow
		}
		s.say("%s (to %s)", from, to)
		surely(os.MkdirAll(filepath.Dir(filepath.Join(s.dir(), to)), 0o755))
		surely(change(filepath.Join(s.dir(), from), filepath.Join(s.dir(), to)))
		return s.mostlyPublish()
	}
}

func (s *simStep) mostlyPublish(options ...publishOption) error {
	if s.app(); s.oneIn(3) {
		return nil
	}
	s.say("and publish")
	return s.publish(options...)
}

func (s *simStep) describe() error {
	name := s.pickPath(s.filesIn(s.dir()))
	if name == "" {
		return errNotNow
	}
	return errorOf(s.app().Describe(s.ctx, app.DescribeRequest{Dir: s.dir(), Path: name, Title: new(fmt.Sprint("title ", s.IntN(100)))}))
}

// pickVersion returns one of the last few that a machine has, or nil.
func (s *simStep) pickVersion(m *simMachine, c *simCollection) *simRelease {
	line := slices.Collect(m.tips[c].line())
	if len(line) < 2 {
		return nil
	}
	return pick(s, line[1:min(len(line), 5)])
}

func (s *simStep) revert() error {
	old := s.pickVersion(s.machine, s.collection)
	if old == nil {
		return errNotNow
	}
	s.say("to %s", old.Version)
	s.amend = func(simFiles) simFiles { return old.files }
	return errorOf(s.app().Revert(s.ctx, s.dir(), old.Version, ""))
}

func (s *simStep) pack() error {
	return errorOf(s.app().Pack(s.ctx, s.dir(), publish.PackOptions{Output: filepath.Join(s.simWorld.dir, "packed.colz"), Level: new(0)}))
}

// letting changes who may read. Opening a collection that has gone out as private also takes a --yes.
func letting(person string, open bool) func(*simStep) error {
	return func(s *simStep) (err error) {
		m, subject, permissions := s.machine, simSubject{s.collection, person}, sure(workdir.Manifest(s.dir())).Permissions
		switch {
		case person == simEveryone && permissions.PublicRead == open:
			return errNotNow
		case person == simEveryone:
			err = errorOf(s.app().Permissions(s.ctx, s.dir(), app.PermissionChange{PublicRead: &open}))
		case permissions.PublicRead || slices.Contains(permissions.Readers, s.template.npub(person)) == open:
			return errNotNow
		case open:
			err = errorOf(s.app().AddReaders(s.ctx, s.dir(), s.template.npub(person)))
		default:
			err = errorOf(s.app().RemoveReaders(s.ctx, s.dir(), s.template.npub(person)))
		}
		if s.say("for %s", person); err != nil {
			return err
		}
		switch last := m.tips[s.collection]; {
		case last != nil && person != simEveryone && !open && last.rings[person] == nil && !last.words[subject].open:
			m.words[subject] = last.words[subject] // an edit that is taken back before its release leaves no trace
		case person != simEveryone || !open || last == nil || !last.Private() || m.restored[s.collection]:
			m.words[subject] = simWord{open, s.steps.Load()}
		case !s.oneIn(3):
			s.say("and publish --yes")
			return s.publish(confirmed)
		}
		return s.mostlyPublish()
	}
}

func (s *simStep) nest() error {
	if s.nested() != nil {
		return errNotNow
	}
	s.collection = s.create(s.machine.simHome, "nested", simNested)
	s.collection.fewestKept = s.library().fewestKept
	s.write(pick(s, simPaths))
	s.collection = s.library()
	return s.publish()
}

func deciding(decide func(*app.App, context.Context, app.DecideRequest) ([]review.Decided, error), approves bool) func(*simStep) error {
	return func(s *simStep) error {
		if len(s.submitted) == 0 {
			return errNotNow
		}
		list, err := s.app().Submissions(s.ctx, app.SubmissionsRequest{OnlyPending: true})
		list.Submissions = slices.DeleteFunc(list.Submissions, func(found review.Summary) bool { return s.submitted[found.ID] == nil })
		if err != nil || len(list.Submissions) == 0 {
			return cmp.Or(err, errors.New("none is pending"))
		}
		id := slices.MinFunc(list.Submissions, func(a, b review.Summary) int { return cmp.Compare(s.submitted[a.ID].name, s.submitted[b.ID].name) }).ID
		content := s.submitted[id]
		content.approved = content.approved || approves
		s.say("%s", content)
		return errorOf(decide(s.app(), s.ctx, app.DecideRequest{IDs: []string{id}, SkipCatchUp: true}))
	}
}

func (s *simStep) syncMachine() error {
	a := s.app()
	s.fromFolder = slices.ContainsFunc(s.before.records, func(f home.Folder) bool { return f.Options.Watch })
	return roundError(a.RunOnce(s.ctx, nil))
}

func roundError(report *app.SyncReport, err error) error {
	if report != nil {
		for _, folder := range report.Folders {
			if folder.Error != "" {
				err = errors.Join(err, errors.New(folder.Error))
			}
		}
	}
	return err
}

func (s *simStep) recover(namingPlaces bool) error {
	request := app.RecoverRequest{Address: s.address(), Dir: s.machine.folder}
	if p := s.machine.places; namingPlaces {
		request.Relays, request.Hosts, request.PublicURLs = p.relays, p.hosts, p.publicURLs
		s.say("on %s %s", p.relays, p.hosts)
	}
	s.recovers = true
	recovered, err := s.app().Recover(s.ctx, request)
	if err == nil {
		s.say("at %s", recovered.Version)
		for _, note := range recovered.Notes {
			s.say("[%s]", note.Detail)
		}
	}
	return err
}

func (s *simStep) repair() error {
	s.fromFolder = true // where the store has lost the last release
	return errorOf(s.app().Repair(s.ctx, s.dir(), nil))
}

func (s *simStep) repairHosts() error {
	return errorOf(s.app().Health(s.ctx, app.HealthRequest{Collections: []string{s.dir()}, HealthOptions: upkeep.HealthOptions{Repair: true}}))
}

// retain may ask for an age that no version reaches in a history, unless a clock is wrong.
func (s *simStep) retain() error {
	request := app.RetainRequest{Collection: s.dir(), Age: new("30d")}
	if !s.oneIn(3) {
		request.Age, request.Versions = nil, new(1+s.IntN(2))
		s.say("%d versions", *request.Versions)
		for _, c := range s.collections {
			if c == s.collection || (c.path == simNested && s.collection == s.library()) {
				c.fewestKept = min(cmp.Or(c.fewestKept, *request.Versions), *request.Versions)
			}
		}
	}
	return errorOf(s.app().Retain(s.ctx, request))
}

// collect first makes the store's blobs old, since gc spares new ones whatever they are.
func (s *simStep) collect() error {
	a, old := s.app(), s.now().Add(-2*time.Hour)
	for name := range s.before.store {
		if os.Chtimes(filepath.Join(s.machine.blobDir(), name), old, old) != nil {
			surely(os.Chtimes(filepath.Join(s.machine.blobDir(), "in-place", name), old, old))
		}
	}
	report, err := a.GC(s.ctx, upkeep.GCOptions{})
	if err != nil {
		return err
	}
	for _, c := range report.Collections {
		if problem := cmp.Or(c.Skipped, c.Error); problem != "" {
			err = errors.Join(err, errors.New(problem))
		}
	}
	for _, freed := range report.Freed {
		if s.say("%s -%d", freed.Host, freed.Blobs); freed.Error != "" {
			err = errors.Join(err, errors.New(freed.Error))
		}
	}
	return err
}

func (s *simStep) purge() error {
	m, c := s.machine, s.collection
	record := recordOf(m.records(), c)
	if record == nil || record.Current == nil {
		return errNotNow
	}
	current := s.releases[record.Current.Store.Root]
	name := s.pickPath(pick(s, slices.Collect(current.line())).files)
	if name == "" {
		return errNotNow
	}
	var contents []*simContent
	for r := range current.line() {
		// An expired version no longer tells what the path held, so a copy under another name passes for a file of its own.
		content := r.files[name]
		if readable := m.known[r] && len(r.lackingIn(blobsIn(m.blobDir()))) == 0; content != nil && (readable || !s.hadOtherName(content, name)) {
			contents = append(contents, content)
		}
	}
	s.say("%s %s", name, slices.Compact(slices.Clone(contents)))
	s.amend = func(last simFiles) simFiles {
		return last.without(func(at string, content *simContent) bool { return at == name || slices.Contains(contents, content) })
	}
	purged, err := s.app().Purge(s.ctx, app.PurgeRequest{Collection: s.dir(), Paths: []string{name}, Confirmed: true, Planned: func(plan *upkeep.PurgePlan) {
		s.learning.Lock()
		defer s.learning.Unlock()
		for _, r := range s.releases {
			// The home also knows its own releases on a line that it has given up.
			for at, content := range current.files {
				if r.collection == c && m.known[r] && r.files[name] == content && slices.Contains(plan.Paths, at) {
					contents = append(contents, content)
				}
			}
			// The other machine also drops the earlier ones that this one has lost or expired.
			unread := r.Sequence < current.Sequence && (!m.known[r] || len(r.lackingIn(s.before.store)) > 0)
			r.mayGo = r.mayGo || (r.collection == c && (unread || slices.Contains(plan.Versions, r.Version)))
		}
	}})
	if purged != nil {
		s.then = func() { s.checkPurged(c, contents, purged) }
	}
	return err
}

func (w *simWorld) hadOtherName(content *simContent, name string) bool {
	for _, r := range w.releases {
		for other, held := range r.files {
			if held == content && other != name {
				return true
			}
		}
	}
	return false
}

func (s *simStep) delete(purging bool) error {
	var contents []*simContent
	for _, r := range s.releases {
		if purging && s.machine.known[r] && (r.collection == s.collection || s.collection == s.library()) {
			r.mayGo = true
			for _, content := range r.files {
				contents = append(contents, content)
			}
		}
	}
	deleted, err := s.app().Delete(s.ctx, app.DeleteRequest{Collection: s.dir(), Purge: purging, Confirmed: true})
	if deleted != nil {
		s.withdrew = true
	}
	if deleted != nil && len(deleted.Purged) > 0 && deleted.Purged[len(deleted.Purged)-1].Dir == s.dir() {
		s.then = func() { s.checkPurged(s.collection, contents, deleted.Purged[len(deleted.Purged)-1]) }
	}
	return err
}

func (w *simWorld) subscriber(name string) *simHome {
	return w.subscribers[slices.IndexFunc(w.subscribers, func(h *simHome) bool { return h.name == name })]
}

func (w *simWorld) follows(h *simHome) bool {
	_, err := os.Stat(h.folder)
	return err == nil && recordOf(h.records(), w.library()) != nil
}

func asSubscriber(name string, do func(*simStep, *simHome) error) func(*simStep) error {
	return func(s *simStep) error {
		if !s.follows(s.subscriber(name)) {
			return errNotNow
		}
		return do(s, s.subscriber(name))
	}
}

func (s *simStep) follow(h *simHome) error {
	switch {
	case s.follows(h):
		s.synced = true
		return roundError(s.as(h).RunOnce(s.ctx, nil))
	case h.name == "mirror":
		return s.subscribe(h, mirroringInPlace(s.oneIn(2) && !s.machines[0].tips[s.library()].Private()))
	}
	return s.subscribe(h)
}

func (s *simStep) subscribe(h *simHome, options ...subscribeOption) error {
	// A web server stands in for the mirror's agent, whose tasks would run at times of their own.
	if h.name == "mirror" && sure(h.app().Setting(s.ctx, home.PublicURL.Name)).Value == "" {
		surely(h.app().Configure(s.ctx, home.PublicURL.Name, s.serve(servingStore(h.blobDir()))))
	}
	return errorOf(s.as(h).Subscribe(s.ctx, with(app.SubscribeRequest{Address: s.address(), Dir: h.folder}, options)))
}

func (s *simStep) unsubscribe(h *simHome) error {
	err := errorOf(s.as(h).Unsubscribe(s.ctx, h.folder))
	if err == nil {
		surely(os.RemoveAll(h.folder))
	}
	return err
}

func (s *simStep) selectFiles() error {
	return s.subscribe(s.subscriber("picky"), pick(s, []subscribeOption{excluding("shelf"), excluding("shelf"), everything}))
}

func (s *simStep) pin() error {
	h, old := s.subscriber("picky"), s.pickVersion(s.pickMachine(), s.library())
	if old == nil {
		return errNotNow
	}
	if s.say("at %s", old.Version); !s.follows(h) {
		return s.subscribe(h, pinnedAt(old.Version))
	}
	return errorOf(s.as(h).Pin(s.ctx, h.folder, old.Version, nil))
}

func (s *simStep) submit() error {
	content := s.newContent(128)
	// What is offered to a collection that the submitter finds public is public.
	content.openTo[simEveryone] = slices.ContainsFunc(s.seen.shown, func(shown simShown) bool { return shown.release.collection == s.library() && !shown.Private() })
	for _, r := range s.releases {
		content.openTo[simEveryone] = content.openTo[simEveryone] || (r.collection == s.library() && r.announced && !r.Private() && len(s.submitted) > 0)
	}
	file := filepath.Join(s.simWorld.dir, content.name+".bin")
	writeContent(s.simWorld.dir, filepath.Base(file), content)
	s.say("%s", content)
	sent, err := s.as(s.submitter).Submit(s.ctx, app.SubmitRequest{Address: s.address(), Files: []string{file}, Metadata: colz.Metadata{Title: "offered"}})
	if err == nil {
		s.submitted[sent.ID] = content
	}
	return err
}

// takeForm stands in for the curator's agent, to which a visitor sends a file.
func (s *simStep) takeForm() error {
	content, forms := s.newContent(128), app.FormsOf(s.app(), "http://agent.invalid")
	body, boundary := encodeForm(nil, Files{content.name + ".bin": string(content.data)})
	s.say("%s", content)
	receipt, err := forms.Send(s.ctx, review.FormRequest{
		Collection: s.collection.address, Body: body, Size: int64(body.Len()), Boundary: boundary, SetDeadline: func(time.Time) error { return nil },
	})
	if err != nil {
		return err
	}
	outcome, err := forms.Outcome(s.ctx, s.collection.address, receipt.Ticket)
	if err == nil {
		s.submitted[outcome.ID] = content
	}
	return err
}

func (s *simStep) takeBack() error {
	var last string
	for id, content := range s.submitted {
		if last == "" || content.name > s.submitted[last].name {
			last = id
		}
	}
	if last == "" {
		return errNotNow
	}
	return errorOf(s.as(s.submitter).Withdraw(s.ctx, app.DecideRequest{IDs: []string{last}}))
}
