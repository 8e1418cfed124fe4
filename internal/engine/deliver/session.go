package deliver

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/colz-sync/colz/internal/base/work"
	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/internal/engine/catalog"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/release"
	"github.com/colz-sync/colz/internal/net/hosts"
)

// Options shapes a Session.
type Options struct {
	// UserHosts were named by the user for this run. They are asked afresh what
	// they are, and whether they take an archive that they refused before.
	UserHosts []hosts.Spec
	// SiteChosen says that the user has switched the whole site on or off for this run.
	SiteChosen bool
	// AlsoAsk are further relays on which another machine may have released the collection.
	AlsoAsk  []string
	Progress work.Progress
}

// A Session works with the relays and hosts of one published folder, whose lock is held.
// It keeps garbage collection out of the store until End.
type Session struct {
	// Folder.Current is unsealed, and the session replaces it when it signs anew.
	Folder  *home.Folder
	Options Options

	home       *home.Home
	catalog    *catalog.Engine
	renderSite SiteRenderer
	check      *remoteCheck
	// identified says that the hosts have been asked what they are.
	identified bool
	// made says that this session has recorded the current release, and takenBack
	// names the blobs that it needs and the release before it did not.
	made      bool
	takenBack map[string]bool
	// left are the relays that this session has found the folder to have left.
	left   []string
	unlock []func()
}

// Begin starts a session on a folder whose lock the caller holds. It contacts nobody.
func (e *Engine) Begin(ctx context.Context, folder *home.Folder, options Options) (_ *Session, err error) {
	if folder.Current, err = folder.Current.UnsealHeld(ctx, e.home.DB); err != nil {
		return nil, err
	}
	unlock, err := e.home.UseStore(ctx)
	if err != nil {
		return nil, err
	}
	s := e.newSession(ctx, folder, options)
	s.unlock = append(s.unlock, unlock)
	return s, nil
}

func (e *Engine) newSession(ctx context.Context, folder *home.Folder, options Options) *Session {
	return &Session{
		Folder: folder, Options: options, home: e.home, catalog: e.catalog, renderSite: e.renderSite,
		check: e.newRemoteCheck(ctx, folder.Address, slices.Concat(folder.Options.Relays, options.AlsoAsk), folder.Options.Hosts),
	}
}

// Resume locks a folder that has a release, and starts a session on it.
func (e *Engine) Resume(ctx context.Context, folderID int64) (*Session, error) {
	folder, unlock, err := e.home.LockFolder(ctx, folderID)
	if err != nil {
		return nil, err
	}
	if folder.Current == nil {
		unlock()
		return nil, fmt.Errorf("%s has %w; run `colz publish` first", folder.Dir, catalog.ErrNoVersion)
	}
	s, err := e.Begin(ctx, folder, Options{})
	if err != nil {
		unlock()
		return nil, err
	}
	s.unlock = append(s.unlock, unlock)
	return s, nil
}

// End stops what the session has started, and gives up the locks that it took.
func (s *Session) End() {
	s.check.stop()
	for _, unlock := range s.unlock {
		unlock()
	}
}

// OpenCurrent opens the current release from the home's store. It returns nil before the first release.
func (s *Session) OpenCurrent(ctx context.Context) (*release.Release, error) {
	return s.OpenCurrentAside(ctx, nil)
}

// OpenCurrentAside is OpenCurrent that sets aside what pick takes, if that is not nil.
func (s *Session) OpenCurrentAside(ctx context.Context, pick release.Picker) (*release.Release, error) {
	if s.Folder.Current == nil {
		return nil, nil
	}
	r, err := s.catalog.Open(ctx, catalog.Access{Offline: true, SetAside: pick}, s.Folder.Current)
	// A restored database may name a release that the store has dropped since, which is no damage.
	if err != nil && ctx.Err() == nil {
		if kept := s.home.NewestInStore(s.Folder.Address); kept != nil && kept.Store.Root != s.Folder.Current.Store.Root && kept.Sequence >= s.Folder.Current.Sequence {
			return nil, &home.HeldError{Reason: fmt.Sprintf("this home's database is older than its store, which no longer has version %s; bring it up to date with `colz recover %s %s`",
				s.Folder.Version, kept.Address, s.Folder.Dir)}
		}
	}
	return r, s.ExplainDamage(err)
}

// ExplainDamage adds the way out to a failure to read the home's store.
func (s *Session) ExplainDamage(err error) error {
	if err == nil || errors.Is(err, context.Canceled) {
		return err
	}
	if errors.Is(err, store.ErrNotInPlace) {
		return fmt.Errorf("%w; put it back, or release the folder as it is with `colz publish %s`", err, s.Folder.Dir)
	}
	return fmt.Errorf("%w; mend this home's store with `colz verify --repair %s`", err, s.Folder.Dir)
}

// WriterOptions say how the folder's packs are made for its hosts, after previous, which may be nil.
func (s *Session) WriterOptions(previous *release.Release, ring *store.Keys) store.WriterOptions {
	options := store.WriterOptions{Dir: s.home.Blobs, Level: s.Folder.Options.CompressionLevel(), Shards: ParityWidth(s.Folder.Options), Keys: ring, Mark: store.MarkOf(s.Folder.Address.Coordinate())}
	if previous != nil {
		options.Previous = previous.Snapshot
	}
	return options
}
