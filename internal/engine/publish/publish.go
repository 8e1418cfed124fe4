package publish

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/colz-sync/colz/internal/base/work"
	"github.com/colz-sync/colz/internal/data/workdir"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/net/hosts"
)

// Options shapes one publish.
type Options struct {
	Message string
	// Relays, Hosts, Watch, Level and Parity replace the remembered choices when set.
	Relays []string
	Hosts  []hosts.Spec
	Watch  *bool
	Level  *int
	Parity *bool
	// Scan, if set, says from now on whether files are asked what they are.
	Scan *bool
	// Direct, if set, says whether the agent takes direct connections for the collection.
	Direct *bool
	// InPlace, if set, says from now on whether the store keeps no copy of large files.
	InPlace *bool
	// Site, if set, says whether static hosts get a whole site.
	Site *bool
	// Smart, if set, replaces the search that fills the folder.
	Smart *home.SmartSearch
	// Confirmed releases a version that removes most files, or makes a private collection public.
	Confirmed bool
	// Force replaces releases that another machine has announced.
	Force bool
	// ByName says that the curator named this very folder, as opposed to a round of `colz sync`.
	ByName bool
	// Unattended asks no relay or host anything unless the folder has changed.
	Unattended bool
	// Patient says that nobody chose this moment, so files that may be unfinished wait for a later run.
	Patient bool
	// Burst, if set, is what the folder's watcher knows of single files.
	Burst *workdir.Burst
	// LastLook, if set, carries what one burst's publish has seen to the next.
	LastLook *LastLook
	// Settle, if set, is waited for before anything is signed or written to the folder. Its error calls the publish off.
	Settle   func(context.Context) error
	Progress work.Progress

	// nest is set when the collection around this one publishes it.
	nest *home.Nest
	// startAgain is the part of Force that replaces nothing: it releases a collection whose earlier releases no relay has.
	startAgain bool
	// preview makes no key.
	preview bool
}

// Publish releases what has changed in dir, and makes it a collection if need
// be. Files that cannot be read are named in the result and keep their last
// released content. Relays and hosts that fail are named there too, and retried.
func (e *Engine) Publish(ctx context.Context, dir string, options Options) (*Result, error) {
	c, unlock, err := e.lockAndIdentify(ctx, dir, options)
	if err != nil {
		return nil, err
	}
	defer unlock()
	if err := e.enrol(ctx, c, options); err != nil {
		return nil, err
	}
	s, err := e.begin(ctx, c, options)
	if err != nil {
		return nil, err
	}
	defer s.out.End()
	result, err := s.publish(ctx)
	if err = cmp.Or(err, s.recordOutcome(ctx, result, err)); err != nil {
		return nil, err
	}
	if result.Changed || !options.Unattended {
		e.home.Wake()
	}
	return result.with(s.nested, s.ignored), nil
}

func (e *Engine) lockAndIdentify(ctx context.Context, dir string, options Options) (c *candidate, unlock func(), err error) {
	if dir, err = home.ResolveDir(dir); err != nil {
		return nil, nil, err
	}
	if unlock, err = e.home.Lock(ctx, dir); err != nil {
		return nil, nil, err
	}
	if c, err = e.identify(ctx, dir, options); err == nil {
		err = holdTooBroad(c.folder, options)
	}
	if err != nil {
		unlock()
		return nil, nil, err
	}
	return c, unlock, nil
}

func (s *session) publish(ctx context.Context) (_ *Result, err error) {
	if err := s.checkNotWithdrawn(); err != nil {
		return nil, err
	}
	if !s.options.Unattended {
		s.out.StartCheck()
	}
	if err := s.finishWriting(ctx); err != nil {
		return nil, err
	}
	look, err := s.look(ctx)
	if err != nil {
		return nil, err
	}
	defer func() {
		if last := s.options.LastLook; last != nil && err == nil {
			*last = look.next
			last.release = s.folder.Current.TreeSHA256
		}
	}()
	if err := s.warnOfReleasedKeys(ctx, look); err != nil {
		return nil, err
	}
	if err := s.rememberDrives(ctx, look); err != nil {
		return nil, err
	}
	if err := s.publishNested(ctx, look); err != nil {
		return nil, err
	}
	d, err := s.plan(ctx, look, storing)
	switch {
	case err != nil:
		return nil, err
	case d == nil:
		return s.unchanged(ctx, look.notes)
	}
	defer d.abandon()
	switch {
	case d.held != nil:
		return nil, d.held
	case d.changed:
		result, err := s.commit(ctx, d, look.known, nil)
		if d.recorded {
			err = errors.Join(err, s.rememberRemovals(ctx, d, look))
		}
		return result, err
	}
	if err := s.refresh(ctx, d, look); err != nil {
		return nil, err
	}
	if err := s.out.Place(ctx, true); err != nil {
		return nil, err
	}
	return s.unchanged(ctx, d.fileNotes)
}

// unchanged describes the current release, after sending what it is owed if the curator asked.
func (s *session) unchanged(ctx context.Context, notes []home.Note) (*Result, error) {
	if s.options.Unattended {
		return s.standing(ctx, notes)
	}
	deliveries, err := s.out.Deliver(ctx, true)
	if err != nil {
		return nil, err
	}
	return s.result(ctx, deliveries, notes)
}

// Finish completes what a published folder's last release has left undone: its
// delivery, and an interrupted write to the folder. Without eager, relays and
// hosts that are not due yet are left alone.
func (e *Engine) Finish(ctx context.Context, folderID int64, eager bool) ([]home.Delivery, error) {
	s, err := e.resume(ctx, folderID)
	if err != nil {
		return nil, err
	}
	defer s.out.End()
	deliveries, err := s.out.Deliver(ctx, eager)
	if err = errors.Join(err, s.finishWriting(ctx)); err != nil && ctx.Err() == nil {
		err = errors.Join(err, s.recordOutcome(ctx, nil, err))
	}
	return deliveries, err
}

// recordOutcome is what `colz status` shows of this run.
func (s *session) recordOutcome(ctx context.Context, result *Result, failure error) error {
	if ctx.Err() != nil || s.folder.ID == 0 {
		return nil
	}
	if _, held := errors.AsType[*home.HeldError](failure); held {
		// What was only waiting is part of the hold.
		notes, err := s.folder.Notes(ctx, s.home.DB)
		if err == nil {
			err = s.folder.SaveNotes(ctx, s.home.DB, slices.DeleteFunc(notes, func(note home.Note) bool { return note.Kind == home.Deferred }))
		}
		return errors.Join(err, s.folder.SetState(ctx, s.home.DB, home.Held, failure))
	}
	if failure != nil {
		return s.folder.SetState(ctx, s.home.DB, home.Failing, failure)
	}
	if err := s.folder.SaveNotes(ctx, s.home.DB, result.Notes); err != nil {
		return err
	}
	for _, note := range result.Notes {
		if note.Kind == home.Failed {
			return s.folder.SetState(ctx, s.home.DB, home.Incomplete, fmt.Errorf("%s: %s", note.Path, note.Detail))
		}
	}
	return s.folder.SetState(ctx, s.home.DB, home.UpToDate, nil)
}
