package deliver

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/colz-sync/colz/internal/engine/catalog"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/release"
	"github.com/colz-sync/colz/internal/net/hosts"
	"github.com/colz-sync/colz/nostrx"
)

// checkTimeout is how long a silent relay may hold up a publish.
const checkTimeout = 4 * time.Second

// A remoteCheck asks the relays and static hosts, once and in the background, which announcement they hold.
type remoteCheck struct {
	start   func()
	replies func() home.Replies
	// ownReplies are never those of a survey, which may be older than the session.
	ownReplies func() home.Replies
	shown      func() ([]*release.Signed, error)
	stop       func()
}

func (e *Engine) newRemoteCheck(ctx context.Context, address nostrx.Address, relays []string, specs []hosts.Spec) *remoteCheck {
	ctx, cancel := context.WithCancel(ctx)
	var running sync.WaitGroup
	once := func(ctx context.Context) func() home.Replies {
		return sync.OnceValue(func() home.Replies {
			ctx, cancel := context.WithTimeout(ctx, checkTimeout)
			defer cancel()
			return e.home.Query(ctx, relays, address.Filter())
		})
	}
	s := &remoteCheck{replies: once(ctx)}
	if s.ownReplies = s.replies; home.SurveyOf(ctx) != nil {
		s.ownReplies = once(home.WithSurvey(ctx, nil))
	}
	s.shown = sync.OnceValues(func() ([]*release.Signed, error) {
		ctx, cancel := context.WithTimeout(ctx, checkTimeout)
		defer cancel()
		return e.AskSites(ctx, address, specs)
	})
	s.start = func() {
		running.Go(func() { s.replies() })
		running.Go(func() { _, _ = s.shown() })
	}
	s.stop = func() {
		cancel()
		running.Wait()
	}
	return s
}

// announced lists the valid announcements on the relays and static hosts.
func (s *remoteCheck) announced(address nostrx.Address) []*release.Signed {
	found, _ := s.shown() // a host that cannot be read fails its delivery, which says why
	found = slices.Clone(found)
	for _, reply := range s.replies() {
		found = append(found, release.Newest(address, reply.Events))
	}
	return found
}

// StartCheck asks the relays and static hosts in the background, so that Competing waits less.
func (s *Session) StartCheck() { s.check.start() }

// Announced lists the valid announcements on the folder's relays and static hosts, and the
// newest that the store and the database know of. Some may be nil.
func (s *Session) Announced(ctx context.Context) ([]*release.Signed, error) {
	found := s.check.announced(s.Folder.Address)
	if kept := s.home.NewestInStore(s.Folder.Address); kept != nil {
		found = append(found, kept.Signed)
	}
	// The home may also follow or host the collection.
	known, err := release.History(ctx, s.home.DB, s.Folder.Address, 1)
	if len(known) > 0 && s.Folder.Current != nil {
		found = append(found, known[0].Signed)
	}
	return found, err
}

// AnnouncedOn is Session.Announced for any relays and hosts.
func (e *Engine) AnnouncedOn(ctx context.Context, address nostrx.Address, relays []string, specs []hosts.Spec) []*release.Signed {
	check := e.newRemoteCheck(ctx, address, relays, specs)
	defer check.stop()
	check.start()
	return check.announced(address)
}

// Competing returns the newest announced release that this home did not make, or nil.
func (s *Session) Competing(ctx context.Context) (*release.Signed, error) {
	announced, err := s.Announced(ctx)
	if err != nil {
		return nil, err
	}
	return s.CompetingAmong(ctx, announced...)
}

// CompetingAmong is Competing for the given announcements.
func (s *Session) CompetingAmong(ctx context.Context, announced ...*release.Signed) (competing *release.Signed, err error) {
	for _, found := range announced {
		if found == nil || s.isOverruled(found) {
			continue
		}
		ours, err := s.isOurs(ctx, found)
		if err != nil {
			return nil, err
		}
		if !ours && found.Supersedes(competing) {
			competing = found
		}
	}
	return s.unsealIfAble(ctx, competing), nil
}

// isOverruled reports whether the curator has replaced a release or given it up. Above the current
// sequence the number alone does not tell, since another machine goes on counting there.
func (s *Session) isOverruled(found *release.Signed) bool {
	options, current := s.Folder.Options, s.Folder.Current
	if gone := s.Folder.Withdrawal; current == nil && gone != nil && found.Event.CreatedAt.Time().After(gone.Time) {
		return false // published again
	}
	if current != nil && found.Sequence > current.Sequence {
		return slices.Contains(options.Abandoned, found.ContentID())
	}
	return options.Overruled > 0 && found.Sequence <= options.Overruled
}

// isOurs reports whether an announcement belongs to the history of the folder's current release.
func (s *Session) isOurs(ctx context.Context, found *release.Signed) (bool, error) {
	current := s.Folder.Current
	if current == nil || found.Sequence > current.Sequence {
		return false, nil
	}
	if found.Sequence == current.Sequence {
		repacked, err := s.repackedElsewhere(ctx, found)
		return found.SameContent(current) && !repacked, err
	}
	// One from before all known releases has expired. One between two of them was never this home's.
	known, err := release.Before(ctx, s.home.DB, s.Folder.Address, found.Sequence+1)
	return known == nil || (known.Sequence == found.Sequence && found.SameContent(known)), err
}

// keepNewest writes the current announcement beside the blobs, unless a newer database has left a later one there.
func (s *Session) keepNewest(ctx context.Context) error {
	if kept := s.home.NewestInStore(s.Folder.Address); kept != nil {
		if competing, err := s.CompetingAmong(ctx, kept.Signed); err != nil || competing != nil {
			return err
		}
	}
	return s.home.KeepNewest(ctx, s.Folder)
}

// repackedElsewhere reports whether another machine has given the current
// version a new root, after which the hosts may have lost this home's.
func (s *Session) repackedElsewhere(ctx context.Context, found *release.Signed) (bool, error) {
	if found.Store == nil || found.Event.CreatedAt <= s.Folder.Current.Event.CreatedAt {
		return false, nil
	}
	ours, err := release.Needed(ctx, s.home.DB, found.Store.Root)
	return !ours && found.Store.Root != s.Folder.Current.Store.Root, err
}

// Behind returns the *home.HeldError that tells the curator of a competing release.
func (s *Session) Behind(competing *release.Signed) error {
	what := "another machine has released version %s of this collection, which this home does not have"
	if kept := s.home.NewestInStore(s.Folder.Address); kept != nil && competing.SameContent(kept.Signed) && !competing.SameContent(s.Folder.Current) {
		what = "version %s of this collection is in this home's store, but its database has no record of this folder releasing it"
	} else if competing.SameContent(s.Folder.Current) {
		what = "another machine has repacked version %s of this collection"
	}
	return &home.HeldError{Reason: fmt.Sprintf(what+"; take it over with `colz recover %s %s`, or replace it with `colz publish --force %s`",
		catalog.VersionName(competing), competing.Address, s.Folder.Dir, s.Folder.Dir)}
}

// unsealIfAble unseals another machine's release if it can. Only its version number depends on that.
func (s *Session) unsealIfAble(ctx context.Context, competing *release.Signed) *release.Signed {
	if unsealed, err := s.catalog.Unseal(ctx, s.access(), competing); err == nil {
		return unsealed
	}
	return competing
}

// OpenCompeting opens another machine's release from the hosts.
func (s *Session) OpenCompeting(ctx context.Context, competing *release.Signed) (*release.Release, error) {
	return s.catalog.Open(ctx, s.access(), competing)
}

func (s *Session) access() (access catalog.Access) {
	for _, spec := range s.Folder.Options.Hosts {
		access.UserURLs = append(access.UserURLs, spec.Endpoint(), spec.PublicURL)
	}
	return access
}
