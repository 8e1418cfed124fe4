package app_test

import (
	"errors"
	"maps"
	"strings"

	"github.com/colz-sync/colz/internal/home"
)

// heal ends all faults, and has the curator do what colz advises. Then every subscriber must get
// the last release, unless it is shut out, and the other machine must be able to take over.
func (w *simWorld) heal(seed uint64) {
	w.crashIn = 0
	main, other := w.machines[seed%2], w.machines[1-seed%2]
	if !main.has(w.library()) {
		main, other = other, main
	}
	main.skew, other.skew = 0, 0
	attempt := func(name string, m *simMachine, c *simCollection, do func(*simStep) error) error {
		return w.step("healing: "+name, seed, func(s *simStep) error {
			s.machine, s.collection = m, c
			return do(s)
		})
	}
	require := func(name string, m *simMachine, c *simCollection, do func(*simStep) error) {
		err := attempt(name, m, c, do)
		if err != nil && m != nil && m.advised {
			_ = attempt("recover, as advised", m, c, func(s *simStep) error { return s.recover(true) }) // the next try tells
			err = attempt(name, m, c, do)
		}
		if err != nil && strings.Contains(err.Error(), "verify --repair") {
			_ = attempt("repair, as advised", m, c, (*simStep).repair)
			err = attempt(name, m, c, do)
		}
		if err != nil && strings.Contains(err.Error(), "is held") { // only a --yes after the hold lifts it
			err = attempt(name, m, c, do)
		}
		if err != nil && !errors.Is(err, errNotNow) {
			violate(simConverges, "%s fails: %v", name, err)
		}
	}
	require("the servers come back", nil, nil, (*simStep).reconnect)
	require("publish --force --yes", main, w.library(), func(s *simStep) error {
		s.write("last.bin")
		main.places = s.placesOn(s.relays, s.hosts[s.IntN(len(s.hosts)):][:1])
		other.places = main.places
		return s.publish(main.places.option, forced, confirmed)
	})
	collections := []*simCollection{w.library()}
	if nested := w.nested(); nested != nil && main.has(nested) {
		collections = append(collections, nested)
		require("publish --force --yes in nested", main, nested, func(s *simStep) error {
			s.write("last.bin")
			return s.publish(main.places.option, forced, confirmed)
		})
	}
	_ = attempt("gc", main, w.library(), (*simStep).collect) // it may keep blobs that a lost database knew
	for _, h := range w.subscribers {
		if !w.follows(h) && h.name != "stranger" {
			continue
		}
		if record := recordOf(h.records(), w.library()); record != nil && record.Options.Pinned != "" {
			_ = attempt("unpin", nil, nil, func(s *simStep) error { return errorOf(s.as(h).Unpin(s.ctx, h.folder, nil)) })
		}
		follow := func(s *simStep) error { return s.follow(h) }
		_ = attempt("follow", nil, nil, follow) // one who is shut out fails
		if w.isAheadOf(h, main, collections) {
			require("unsubscribe", nil, nil, func(s *simStep) error { return s.unsubscribe(h) })
			_ = attempt("follow", nil, nil, follow)
		}
		for _, c := range collections {
			last := main.tips[c]
			if last.Private() && last.rings[h.person] == nil {
				break
			}
			record := recordOf(h.records(), c)
			if record == nil || !last.SameContent(record.Current) || record.State != home.UpToDate || record.Conflict != "" || record.Withdrawal != nil {
				violate(simConverges, "the %s has not got %s", h.name, last)
			}
		}
	}
	if other.tips[w.library()] == nil {
		return
	}
	require("recover", other, w.library(), func(s *simStep) error { return s.recover(true) })
	if got, want := other.tips[w.library()], main.tips[w.library()]; got.Sequence < want.Sequence || (got.Sequence == want.Sequence && !maps.Equal(got.files, want.files)) {
		violate(simConverges, "the %s has recovered %s, and not %s", other.name, got, want)
	}
}

// isAheadOf reports whether a subscriber knows a release that no relay told the curator of. It must then say so, and
// has to subscribe anew.
func (w *simWorld) isAheadOf(h *simHome, m *simMachine, collections []*simCollection) (ahead bool) {
	for _, c := range collections {
		record, last := recordOf(h.records(), c), m.tips[c]
		if record == nil || record.Latest == nil || record.Latest.Sequence < last.Sequence || last.SameContent(record.Latest) {
			continue
		}
		if ahead = true; record.Conflict == "" {
			violate(simSequence, "the %s stays at sequence %d, and does not tell of %s", h.name, record.Latest.Sequence, last)
		}
	}
	return ahead
}
