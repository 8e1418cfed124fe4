package publish

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/hosts"
	"github.com/colz-sync/colz/internal/release"
	"github.com/colz-sync/colz/nostrx"
)

// surveyTimeout is how long a silent relay may hold up a publish.
const surveyTimeout = 4 * time.Second

// A survey asks the relays and static hosts, once and in the background, which announcement they hold.
type survey struct {
	start   func()
	replies func() home.Replies
	shown   func() []*release.Signed
	stop    func()
}

func newSurvey(ctx context.Context, h *home.Home, address nostrx.Address, relays []string, specs []hosts.Spec) *survey {
	ctx, cancel := context.WithCancel(ctx)
	var running sync.WaitGroup
	s := &survey{replies: sync.OnceValue(func() home.Replies {
		ctx, cancel := context.WithTimeout(ctx, surveyTimeout)
		defer cancel()
		return h.Query(ctx, relays, address.Filter())
	})}
	s.shown = sync.OnceValue(func() []*release.Signed {
		ctx, cancel := context.WithTimeout(ctx, surveyTimeout)
		defer cancel()
		return askSites(ctx, h, address, specs)
	})
	s.start = func() {
		running.Go(func() { s.replies() })
		running.Go(func() { s.shown() })
	}
	s.stop = func() {
		cancel()
		running.Wait()
	}
	return s
}

// announced lists the valid announcements on the relays and static hosts.
func (s *session) announced() []*release.Signed {
	found := slices.Clone(s.survey.shown())
	for _, reply := range s.survey.replies() {
		found = append(found, release.Newest(s.folder.Address, reply.Events))
	}
	return found
}

// rival returns the newest announced release that this home did not make, or nil.
func (s *session) rival(ctx context.Context) (*release.Signed, error) {
	return s.rivalAmong(ctx, s.announced()...)
}

func (s *session) rivalAmong(ctx context.Context, announced ...*release.Signed) (rival *release.Signed, err error) {
	for _, found := range announced {
		if overruled := s.folder.Options.Overruled; found == nil || (found.Sequence <= overruled && overruled > 0) {
			continue
		}
		if s.current != nil && found.Sequence <= s.current.Sequence {
			ours, err := release.AtSequence(ctx, s.h.DB, s.folder.Address, found.Sequence)
			if err != nil {
				return nil, err
			}
			if ours == nil || ours.SameContent(found) {
				continue
			}
		}
		if found.Supersedes(rival) {
			rival = found
		}
	}
	return s.readRival(ctx, rival), nil
}

func (s *session) behind(rival *release.Signed) error {
	return &HeldError{fmt.Sprintf("another machine has released version %s of this collection, which this home does not have; "+
		"take it over with `colz recover %s %s`, or replace it with `colz publish --force`", rival.Version, rival.Address, s.folder.Dir)}
}

// overtake refuses a draft that would replace another machine's release, unless the curator insists.
func (s *session) overtake(ctx context.Context, d *draft) error {
	d.sequence = max(d.sequence, s.folder.Options.Overruled+1)
	rival, err := s.rival(ctx)
	switch {
	case err != nil:
		return err
	case rival == nil && d.previous == nil && d.manifest.Nostr.EventID != "" && !s.options.Force:
		return &HeldError{"this collection has been published from another home, and no relay tells which version is the newest; " +
			"take it over with `colz recover ADDRESS DIR`, or start its history again with `colz publish --force`"}
	case rival == nil:
		return nil
	case !s.options.Force:
		return s.behind(rival)
	}
	d.sequence, d.packed = max(d.sequence, rival.Sequence+1), false
	if colz.CompareVersions(rival.Version, d.floor) > 0 {
		d.floor = rival.Version
	}
	s.folder.Options.Overruled = rival.Sequence
	return s.folder.Save(ctx, s.h.DB)
}
