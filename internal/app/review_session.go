package app

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/proc"
	"github.com/colz-sync/colz/internal/engine/review"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/nostrx"
)

// changePoll is how often a review session looks whether the database has changed.
const changePoll = 250 * time.Millisecond

// A ReviewSession is the live view of a reviewer. It is safe for concurrent use.
type ReviewSession struct {
	app     *App
	viewer  *review.Viewer
	changed chan struct{}
	// sizes keeps, by folder or coordinate, what it takes a tree to know.
	sizes sync.Map
}

// ReviewLive calls show with a session that is kept up to date until show returns.
func (a *App) ReviewLive(ctx context.Context, show func(*ReviewSession) error) error {
	s := &ReviewSession{app: a, viewer: a.review.NewViewer(false), changed: make(chan struct{}, 1)}
	defer s.viewer.Close()
	live, stop := context.WithCancel(ctx)
	var group errgroup.Group
	group.Go(func() error { return a.home.OnChange(live, changePoll, s.signal) })
	group.Go(func() error {
		a.newLoop(theScreen).run(live, func(context.Context) error { return nil })
		return nil
	})
	err := show(s)
	stop()
	return errors.Join(err, group.Wait())
}

func (s *ReviewSession) signal() {
	select {
	case s.changed <- struct{}{}:
	default:
	}
}

// Changed signals that any answer may be out of date.
func (s *ReviewSession) Changed() <-chan struct{} { return s.changed }

// Queue lists the pending submissions.
func (s *ReviewSession) Queue(ctx context.Context) ([]review.Summary, error) {
	return s.app.Pending(ctx)
}

// Detail describes a submission, with a preview of one of its files.
func (s *ReviewSession) Detail(ctx context.Context, id string, file int) (*review.Detail, error) {
	return s.viewer.Detail(ctx, id, func(i int) bool { return i == file })
}

// Open shows a verified copy of one of a submission's files in the system's viewer. The copy goes with the session.
func (s *ReviewSession) Open(ctx context.Context, id string, file int) error {
	copied, err := s.viewer.CopyToView(ctx, id, file)
	if err != nil {
		return err
	}
	if err := proc.OpenInViewer(ctx, copied); err != nil {
		return fmt.Errorf("%w; the copy is %s", err, copied)
	}
	return nil
}

// Approve approves submissions where they are.
func (s *ReviewSession) Approve(ctx context.Context, ids []string) error {
	return sentOrWhyNot(s.app.review.Approve(ctx, ids, ""))
}

// ApproveTo approves a submission to another path.
func (s *ReviewSession) ApproveTo(ctx context.Context, id, path string) error {
	return sentOrWhyNot(s.app.review.Approve(ctx, []string{id}, path))
}

// Reject rejects submissions.
func (s *ReviewSession) Reject(ctx context.Context, ids []string, reason string) error {
	return sentOrWhyNot(s.app.review.Reject(ctx, ids, reason))
}

func sentOrWhyNot(decided []review.Decided, err error) error {
	if err == nil && slices.ContainsFunc(decided, review.Decided.Waits) {
		return errors.New("no relay can be reached; the decision is signed, and is sent when one can")
	}
	return err
}

// Block blocks each submission's sender from the collection that it was sent to.
func (s *ReviewSession) Block(ctx context.Context, ids []string) error {
	return s.app.review.Block(ctx, ids)
}

// A TitledLogLine is a line of a log, with its collection's title.
type TitledLogLine struct {
	LogLine
	Collection string
}

// Log returns at most limit recent lines of all folders' logs, newest first.
func (s *ReviewSession) Log(ctx context.Context, limit int) (lines []TitledLogLine, err error) {
	all, err := home.AllFolders(ctx, s.app.home.DB)
	titles := map[string]string{}
	for _, folder := range all {
		titles[folder.Dir] = titleOf(folder)
	}
	for _, line := range slices.Backward(ReadLogs(slices.Sorted(maps.Keys(titles)), limit)) {
		lines = append(lines, TitledLogLine{line, titles[line.Dir]})
	}
	return lines, err
}

func titleOf(folder home.Folder) string { return cmp.Or(folder.Title, filepath.Base(folder.Dir)) }

// An Overview is a collection that is published, followed or reviewed here.
type Overview struct {
	Title   string
	Role    string // such as "owner" or "subscriber"
	Version string
	State   string // such as "up to date" or "syncing"
	Files   int
	Size    int64
	// Done and Total count the bytes of a running transfer; Total is 0 without one.
	Done, Total int64
	Error       string // the last failure, if it still stands
}

// Collections lists the home's folders, then the collections that it only reviews.
func (s *ReviewSession) Collections(ctx context.Context) (shown []Overview, err error) {
	a := s.app
	key, keyErr := a.home.PublicKey()
	all, err := home.AllFolders(ctx, a.home.DB)
	if err = errors.Join(err, keyErr); err != nil {
		return nil, err
	}
	for _, folder := range all {
		o := s.overview(folder.Dir, folder.Version, key, func() (*colz.Manifest, *colz.Tree, error) { return a.catalog.Describe(ctx, &folder) })
		o.Title, o.State, o.Done, o.Total, o.Error = titleOf(folder), string(folder.State), folder.Done, folder.Total, cmp.Or(folder.Error, folder.RelayError)
		shown = append(shown, o)
	}
	active, err := a.review.Active(ctx)
	for _, address := range active {
		if slices.ContainsFunc(all, func(folder home.Folder) bool { return folder.Address.Coordinate() == address.Coordinate() }) {
			continue
		}
		c, err := a.review.Open(ctx, address)
		if err != nil || !c.Receives() {
			continue
		}
		o := s.overview(address.Coordinate(), c.Manifest.Collection.Version, key, func() (*colz.Manifest, *colz.Tree, error) {
			current, err := c.Release(ctx)
			if err != nil {
				return nil, nil, err
			}
			return current.Manifest, current.Tree, current.Close()
		})
		o.Title, o.State = c.Title(), "not subscribed"
		shown = append(shown, o)
	}
	return shown, err
}

// overview returns a version's role, files and size, reading its tree only once. One that cannot be read has none.
func (s *ReviewSession) overview(name, version, key string, read func() (*colz.Manifest, *colz.Tree, error)) Overview {
	if known, has := s.sizes.Load(name); has && known.(Overview).Version == version {
		return known.(Overview)
	}
	o := Overview{Version: version, Role: "subscriber"}
	manifest, tree, err := read()
	if err != nil {
		return o
	}
	o.Role = cmp.Or(string(manifest.RoleOf(nostrx.Npub(key))), o.Role)
	for entry := range tree.Files() {
		o.Files, o.Size = o.Files+1, o.Size+entry.Size
	}
	s.sizes.Store(name, o)
	return o
}
