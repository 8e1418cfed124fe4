package follow

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"time"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/base/work"
	"github.com/colz-sync/colz/internal/engine/catalog"
	"github.com/colz-sync/colz/internal/engine/pull"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/keys"
	"github.com/colz-sync/colz/internal/home/release"
	"github.com/colz-sync/colz/nostrx"
)

// SyncOptions says how hard a sync looks at the folder.
type SyncOptions struct {
	// Check looks for missing and edited files even when no new version is out.
	Check bool
	// Restore also fills a folder that has been emptied.
	Restore bool
	// Repair reads every file, and replaces edited ones after keeping a copy.
	Repair   bool
	Progress work.Progress

	start *Start
}

// A Result tells what a sync did.
type Result struct {
	Address string `json:"address"`
	Dir     string `json:"dir"`
	Title   string `json:"title"`
	// MovedFrom is where the folder was followed until this subscription found it moved.
	MovedFrom string `json:"moved_from,omitempty"`
	// Version is the one that the folder now holds.
	Version string `json:"version"`
	// Changed says that the folder has reached another version.
	Changed bool `json:"changed"`
	// Pinned says that the folder is held at its version.
	Pinned    bool             `json:"pinned,omitempty"`
	Withdrawn *home.Withdrawal `json:"withdrawn,omitempty"`
	// Curator is the only key whose versions the folder takes, as npub.
	Curator string `json:"curator"`
	// Feed is polled for new versions. It is shown without its query.
	Feed string `json:"feed,omitempty"`
	// MirrorOnly says that the home mirrors a private collection that it cannot read.
	MirrorOnly bool `json:"mirror_only,omitempty"`
	pull.Result
	// Nested holds the collections inside this one that were synced with it. Notes has theirs too.
	Nested []*Result `json:"nested,omitempty"`

	previous string
}

// Due reports whether a followed folder has work, and from when.
func Due(folder home.Folder) (at time.Time, due bool) {
	if folder.Parent() != 0 && folder.Latest == nil {
		return time.Time{}, false
	}
	return folder.RetryAt, folder.Kind == home.Followed && folder.Withdrawal == nil && (folder.Wanted().EventID() != folder.Current.EventID() || folder.State != home.UpToDate)
}

// Sync brings a followed folder to the newest announcement that is known. If
// some content could not be had, it returns both what it did and an error.
func (e *Engine) Sync(ctx context.Context, folderID int64, options SyncOptions) (result *Result, err error) {
	defer func() { e.notify(ctx, result) }()
	folder, unlock, err := e.home.LockFolder(ctx, folderID)
	if err != nil {
		return nil, err
	}
	defer unlock()
	return e.run(ctx, folder, options)
}

// A syncer is one sync of a folder whose lock is held.
type syncer struct {
	*Engine
	folder  *home.Folder
	options SyncOptions
	// current is nil before the first complete sync, and latest is the pinned version if there is one.
	current, latest *release.Signed
	// known is the inventory, or if narrow the part of it that the version's arrival has in scope.
	known  home.Inventory
	narrow bool
	// arranged says that the nested subscriptions have been made to match the version.
	arranged bool
	nested   nestedOutcome
}

var (
	errFolderGone  = errors.New("nothing was synced")
	errUnannounced = errors.New("no relay has sent this collection's announcement yet")
)

func (e *Engine) run(ctx context.Context, folder *home.Folder, options SyncOptions) (*Result, error) {
	s := &syncer{Engine: e, folder: folder, options: options}
	before, previous := folder.Current.EventID(), folder.Version
	pulled, err := s.mirrorAndSync(ctx)
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	if errors.Is(err, errMirrorOnly) {
		return s.pauseAsMirror(ctx)
	}
	state, cause := home.UpToDate, err
	switch {
	case errors.Is(err, errFolderGone), errors.Is(err, keys.ErrNotReader):
		state = home.Held
	case err != nil:
		state = home.Failing
	case pulled.Unavailable != nil:
		err = fmt.Errorf("version %s is incomplete, and the old files stay until it is whole: %w", s.latest.Version, pulled.Unavailable)
		state, cause = home.Incomplete, err
	case home.LeftOut(pulled.Notes) > 0:
		state, cause = home.Incomplete, errors.New("some files could not be written")
	}
	if saveErr := folder.SetState(ctx, e.home.DB, state, cause); saveErr != nil || pulled == nil {
		return nil, errors.Join(err, saveErr)
	}
	if err == nil && folder.Conflict != "" {
		err = errors.New(folder.Conflict)
	}
	return s.finish(ctx, pulled, before, previous), err
}

// finish syncs the nested collections, and reports what has changed since the folder held the
// announcement with the id in before, whose version was previous.
func (s *syncer) finish(ctx context.Context, pulled *pull.Result, before, previous string) *Result {
	folder, address := s.folder, s.folder.Address
	address.Relays = folder.Relays()
	result := &Result{Address: address.String(), Dir: folder.Dir, Title: folder.Title, Version: folder.Version, Result: *pulled}
	result.Curator, result.Feed, result.previous = nostrx.Npub(address.Author), catalog.ShownFeedURL(folder.Options.Feed), previous
	result.Changed = folder.Current.EventID() != before && !s.latest.SameContent(s.current)
	result.Pinned, result.Withdrawn = folder.Options.Pinned != "", folder.Withdrawal
	if s.arranged {
		s.syncNested(ctx)
		s.nested.reportIn(result)
	}
	if result.Notes == nil {
		result.Notes = []home.Note{}
	}
	return result
}

// compareVersions reports whether the folder already holds the content that is
// wanted. If so, it records an announcement that only says the same again.
func (s *syncer) compareVersions(ctx context.Context) (settled bool, err error) {
	if s.latest, s.current = s.folder.Wanted(), s.folder.Current; s.latest == nil {
		return false, errUnannounced
	}
	settled = s.folder.State == home.UpToDate && s.latest.SameContent(s.current) && sameStore(s.latest, s.current)
	if settled && s.latest.EventID() != s.current.EventID() {
		err = s.recordVersion(ctx, s.home.DB, s.folder.Title, s.folder.Version)
	}
	return settled, err
}

func (s *syncer) sync(ctx context.Context) (*pull.Result, error) {
	settled, err := s.compareVersions(ctx)
	if err != nil {
		return nil, err
	}
	if settled && !s.options.Check && !s.options.Repair {
		return &pull.Result{}, nil
	}
	if err := s.checkPresent(ctx); err != nil {
		return nil, err
	}
	if settled && !s.options.Repair && !pull.Unfinished(s.folder.Dir) {
		notes, err := pull.InspectRecords(ctx, s.folder.Dir, s.records(ctx), false)
		if err != nil {
			return nil, err
		}
		if !slices.ContainsFunc(notes, func(note home.Note) bool { return note.Kind != home.Edited }) {
			s.mendCache(ctx)
			return &pull.Result{Notes: notes}, s.folder.SaveNotes(ctx, s.home.DB, notes)
		}
	}
	return s.update(ctx)
}

func sameStore(a, b *release.Signed) bool {
	return a.Store == nil || (b.Store != nil && a.Store.Root == b.Store.Root)
}

// checkPresent keeps a sync from filling the mount point of an unplugged drive.
func (s *syncer) checkPresent(ctx context.Context) error {
	dir := s.folder.Dir
	nested, err := s.parentPresent(ctx)
	if err != nil {
		return err
	}
	if nested || s.options.Restore || s.options.Repair {
		return os.MkdirAll(dir, 0o777)
	}
	if _, err := os.Lstat(fsx.Join(dir, colz.ManifestName)); err == nil {
		return nil
	}
	_, missing := os.Stat(dir)
	err = s.folder.EachRecord(ctx, s.home.DB, func(path string, _ home.FileRecord) error {
		if _, missing = os.Lstat(fsx.Join(dir, path)); missing == nil {
			return fs.SkipAll
		}
		return nil
	})
	if missing == nil && errors.Is(err, fs.SkipAll) {
		return nil
	}
	if missing == nil || err != nil {
		return err
	}
	return fmt.Errorf("%s is missing or has been emptied, so %w; if its drive is unplugged, plug it in; "+
		"if you have moved it, run `colz subscribe NEW-PLACE`; "+
		"`colz verify --repair %s` fetches it again, and `colz unsubscribe %s` lets it go", dir, errFolderGone, dir, dir)
}
