package publish

import (
	"context"
	"fmt"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/data/workdir"
	"github.com/colz-sync/colz/internal/engine/deliver"
	"github.com/colz-sync/colz/internal/home"
)

// A session makes releases of one published folder, whose lock is held.
type session struct {
	*Engine
	options Options
	// folder.Current is nil before the first release.
	folder *home.Folder
	out    *deliver.Session
	// rekey gives a private release a new key and key list, whoever its readers are.
	rekey bool
	// fresh is the manifest of a folder that is no collection yet.
	fresh   *colz.Manifest
	nested  []Nested
	ignored []home.Note
}

// begin starts a session on a folder with its choices made. The caller ends s.out.
func (e *Engine) begin(ctx context.Context, c *candidate, options Options) (*session, error) {
	e.home.TrustRelays(c.folder.Options.Relays...)
	out := deliver.Options{UserHosts: options.Hosts, SiteChosen: options.Site != nil, Progress: options.Progress}
	// A collection that this home has never released may have been released by another machine.
	// Anyone may have written its manifest, so those relays get no trust.
	if manifest, err := workdir.Manifest(c.folder.Dir); err == nil && c.folder.Current == nil {
		out.AlsoAsk = manifest.Nostr.RelayHints
	}
	started, err := e.deliver.Begin(ctx, c.folder, out)
	return &session{Engine: e, options: options, folder: c.folder, out: started, fresh: c.fresh}, err
}

// resume locks a folder that has a release, and starts a session on it. The caller ends s.out.
func (e *Engine) resume(ctx context.Context, folderID int64) (*session, error) {
	out, err := e.deliver.Resume(ctx, folderID)
	if err != nil {
		return nil, err
	}
	return &session{Engine: e, folder: out.Folder, out: out}, nil
}

// revives reports whether this run brings a withdrawn collection back, which only the curator's own command does.
func (s *session) revives() bool { return s.folder.Withdrawal != nil && !s.options.Unattended }

func (s *session) checkNotWithdrawn() error {
	if s.folder.Withdrawal == nil || s.revives() {
		return nil
	}
	return fmt.Errorf("%s has been withdrawn; `colz publish %s` brings it back", s.folder.Title, s.folder.Dir)
}
