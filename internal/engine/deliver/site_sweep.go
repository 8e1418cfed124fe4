package deliver

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/net/hosts"
)

var errSiteBehind = errors.New("its site is not up to date, so none of its files were deleted; run `colz sync`, and see `colz status`")

// Swept is what was deleted of a whole site, or would be.
type Swept struct {
	Host  string
	Files int
	Bytes int64
	// Incomplete says that the host has lost files, which the next delivery sends again.
	Incomplete bool
	// Err says why some files are still there.
	Err error
}

// SweepSites deletes what a folder's static hosts list of a whole site and its current release does
// not need. The caller has had it confirmed, and keeps other sessions out. With former, the hosts
// that the collection has left lose their sites.
func (e *Engine) SweepSites(ctx context.Context, folder *home.Folder, former, dryRun bool) (all []Swept) {
	s := e.newSession(ctx, folder, Options{})
	defer s.End()
	specs := slices.DeleteFunc(slices.Clone(folder.Options.Hosts), func(spec hosts.Spec) bool { return spec.PublicURL == "" })
	present := len(specs)
	for i, spec := range append(specs, s.formerSites(ctx)...) {
		swept := Swept{Host: spec.Location}
		switch {
		case i < present:
			swept.Err = s.sweepHost(ctx, spec, dryRun, &swept)
		case dryRun:
		case former:
			swept.Err = s.removeSite(ctx, spec)
		default:
			swept.Err = s.stopWaitingFor(ctx, spec)
		}
		if swept.Files > 0 || swept.Incomplete || swept.Err != nil {
			all = append(all, swept)
		}
	}
	return all
}

func (s *Session) sweepHost(ctx context.Context, spec hosts.Spec, dryRun bool, swept *Swept) error {
	host, err := s.home.OpenHost(spec)
	if err != nil {
		return err
	}
	w, err := s.wholeSiteOn(ctx, siteOn(host, s.Folder.Address), spec.Location)
	if err != nil || w.state == "" && w.record.id == 0 {
		return err
	}
	listed, err := w.list(ctx)
	if err != nil {
		return err
	}
	names, shown := slices.Sorted(maps.Keys(listed)), s.Folder.Withdrawal == nil && !s.Folder.Current.Private() && w.state != stateEmpty
	if shown {
		if !w.asLeft() && dryRun { // a real run brings it up to date first
			return nil
		} else if !w.asLeft() {
			return errSiteBehind
		}
		needed, err := w.record.needed(ctx)
		if err != nil {
			return err
		}
		names = slices.DeleteFunc(names, func(name string) bool { return needed[name] })
	}
	switch {
	case dryRun:
	case shown:
		names, err = w.delete(ctx, names)
	default:
		names, err = w.takeDown(ctx)
	}
	for _, name := range names {
		swept.Files, swept.Bytes = swept.Files+1, swept.Bytes+listed[name]
		delete(listed, name)
	}
	if shown && !dryRun {
		intact, failure := w.record.reconcile(ctx, listed)
		swept.Incomplete, err = !intact, cmp.Or(err, failure)
	}
	return err
}

// stopWaitingFor drops the backlog of a host that the collection has left, which may be gone for good.
func (s *Session) stopWaitingFor(ctx context.Context, spec hosts.Spec) error {
	record, err := readSiteRecord(ctx, s.home.DB, s.Folder.Address, spec.Location)
	if err != nil {
		return err
	}
	names, err := record.unneeded(ctx)
	if err != nil || len(names) == 0 {
		return err
	}
	return record.dropNames(ctx, names)
}

// sweepWritten deletes what a delivery has left unneeded, if it gets the proof. Otherwise gc does.
func (s *Session) sweepWritten(ctx context.Context, places *Places) error {
	// The session's own answers are older than its announcement.
	confirm := sync.OnceValue(func() error { return (&Engine{home: s.home, catalog: s.catalog}).Confirm(ctx, s.Folder) })
	var failures error
	for _, t := range places.hosts {
		if t.whole == nil || t.whole.state == "" || !t.whole.asLeft() {
			continue
		}
		names, err := t.whole.record.unneeded(ctx)
		if off := t.whole.state == stateEmpty; err == nil && (off || len(names) > 0) {
			if err = confirm(); err == nil && off {
				_, err = t.whole.takeDown(ctx)
			} else if err == nil {
				_, err = t.whole.delete(ctx, names)
			}
		}
		failures = errors.Join(failures, err)
	}
	return failures
}

// takeDown deletes all that the host lists.
func (w *wholeSite) takeDown(ctx context.Context) (deleted []string, err error) {
	if w.state == "" && w.record.id == 0 {
		return nil, nil
	}
	listed, err := w.list(ctx)
	if err != nil {
		return nil, err
	}
	// No machine may go on believing in the files. A host that is full or refuses writes still deletes.
	if w.state != stateEmpty && w.switchOff(ctx) != nil {
		w.state = stateWriting
	}
	if deleted, err = w.delete(ctx, slices.Collect(maps.Keys(listed))); err != nil {
		return deleted, err
	}
	if err := w.Host.DeleteFile(ctx, w.path(stateName)); err != nil {
		return deleted, err
	}
	w.state = ""
	return deleted, w.record.forget(ctx)
}

// delete goes on after a refusal, so that one file holds up no other.
func (w *wholeSite) delete(ctx context.Context, names []string) (deleted []string, refused error) {
	var mu sync.Mutex
	group, stop := errgroup.WithContext(ctx)
	group.SetLimit(probesAtOnce)
	for _, name := range names {
		group.Go(func() error {
			err := w.Host.DeleteFile(stop, w.path(name))
			mu.Lock()
			defer mu.Unlock()
			if err == nil {
				deleted = append(deleted, name)
			} else if _, is := errors.AsType[*hosts.Refusal](err); is {
				refused, err = err, nil
			}
			return err
		})
	}
	if err := group.Wait(); cmp.Or(err, refused) != nil {
		return deleted, errors.Join(fmt.Errorf("delete the site's files: %w", cmp.Or(err, refused)), w.record.dropNames(ctx, deleted))
	}
	return deleted, w.record.dropNames(ctx, deleted)
}
