package deliver

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/colz-sync/colz/internal/base/dbx"
	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/release"
)

const (
	// probeSample is how many of a release's old blobs each host is asked for before an announcement.
	probeSample  = 8
	probesAtOnce = 8
	// checkAllEvery is how often each host is asked for everything.
	checkAllEvery = 24 * time.Hour
)

// probe asks a host for blobs that it is believed to hold, and forgets the belief in those that it
// lacks, so that they are uploaded again. If any is missing, it asks for all.
func (s *Session) probe(ctx context.Context, t *target, late bool) error {
	believed, err := s.believedOn(ctx, t)
	if err != nil {
		return err
	}
	checked, err := home.RecallJSON[time.Time](ctx, s.home, s.fact("checked", t))
	if err != nil {
		return err
	}
	// The daily check never holds up a new release.
	if s.made || (s.home.Now().Sub(checked).Abs() < checkAllEvery && !s.pastSunset(ctx, t, checked)) {
		if lacking, err := s.lackingOn(ctx, t, s.sample(believed, late)); err != nil || len(lacking) == 0 {
			return err
		}
	}
	lacking, err := s.lackingOn(ctx, t, believed)
	if err != nil {
		return err
	}
	t.checkedAll = true
	if len(lacking) > 0 {
		s.home.Log.Warn("a host has lost blobs, which are uploaded again", "host", t.spec.Location, "blobs", len(lacking))
		if err := dbx.Write(ctx, s.home.DB, func(tx *sql.Tx) error { return release.ForgetUploads(ctx, tx, t.spec.Location, lacking) }); err != nil {
			return err
		}
	}
	return home.RememberJSON(ctx, s.home, s.fact("checked", t), s.home.Now())
}

// mayUpload keeps a home that is behind from putting back what another machine has purged since.
func (s *Session) mayUpload(ctx context.Context) error {
	if s.made {
		return nil
	}
	return s.CheckNotBehind(ctx)
}

// MayUpload applies the rules of Deliver to whoever uploads a published folder's blobs in another way.
func (e *Engine) MayUpload(ctx context.Context, folderID int64) error {
	s, err := e.Resume(ctx, folderID)
	if err != nil {
		return err
	}
	defer s.End()
	s.check.start()
	if err := s.heedWithdrawal(ctx); err != nil {
		return err
	}
	return cmp.Or(s.mayUpload(ctx), ctx.Err())
}

// believedOn lists what a host should hold and has confirmed, the current archive included.
func (s *Session) believedOn(ctx context.Context, t *target) ([]PlacedBlob, error) {
	wanted, err := WantedBlobs(ctx, s.home.DB, s.Folder, t.spec.Location)
	if err != nil {
		return nil, err
	}
	current := s.Folder.Current
	wanted = append(wanted, PlacedBlob{Blob: release.Blob{Name: current.ArchiveSHA256}, last: current.Sequence})
	confirmed, err := release.UploadedTo(ctx, s.home.DB, t.spec.Location)
	return slices.DeleteFunc(wanted, func(blob PlacedBlob) bool {
		_, found := slices.BinarySearch(confirmed, blob.Name)
		return !found
	}), err
}

// sample picks, of the current release's blobs, all that it takes back from older
// versions and a few of the others. For a late announcement it picks all, since
// another machine may have collected garbage meanwhile.
func (s *Session) sample(believed []PlacedBlob, late bool) (picked []PlacedBlob) {
	var others int
	for _, i := range rand.Perm(len(believed)) {
		switch blob := believed[i]; {
		case blob.last != s.Folder.Current.Sequence:
		case late || s.takenBack[cmp.Or(blob.Pack, blob.Name)]:
			picked = append(picked, blob)
		case others < probeSample:
			picked, others = append(picked, blob), others+1
		}
	}
	return picked
}

func (s *Session) lackingOn(ctx context.Context, t *target, blobs []PlacedBlob) ([]string, error) {
	lacking := make([]string, len(blobs))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(probesAtOnce)
	for i, blob := range blobs {
		group.Go(func() error {
			return s.ask(ctx, t, func() error {
				held, err := t.host.Has(ctx, blob.Name)
				if err == nil && !held {
					lacking[i] = blob.Name
				}
				return err
			})
		})
	}
	err := group.Wait()
	return slices.DeleteFunc(lacking, func(name string) bool { return name == "" }), err
}

// probeStore is probe for this home's own agent, which has nowhere to upload from.
func (s *Session) probeStore(ctx context.Context) error {
	claimed, err := release.ClaimedBlobs(ctx, s.home.DB, s.Folder.Address)
	for _, blob := range claimed {
		// A release can be read without its step.
		if blob.Last == s.Folder.Current.Sequence && blob.Name != s.Folder.Current.Store.Step {
			if _, err := s.home.Blobs.Stat(blob.Name); errors.Is(err, store.ErrNotInPlace) {
				return s.ExplainDamage(err)
			} else if err != nil {
				return s.ExplainDamage(fmt.Errorf("blob %.12s is missing", blob.Name))
			}
		}
	}
	return err
}

// announcesLate reports whether this run is about to announce a release that an earlier one made.
func (s *Session) announcesLate(ctx context.Context) (bool, error) {
	if s.made {
		return false, nil
	}
	deliveries, err := s.owed(ctx, home.ToRelay)
	return slices.ContainsFunc(deliveries, func(d home.Delivery) bool {
		return d.State == home.Pending && slices.Contains(s.check.replies().Answered(), d.Target)
	}), err
}

// CheckAllSoon has the next delivery ask a collection's hosts for everything.
func (e *Engine) CheckAllSoon(ctx context.Context, folder *home.Folder) (err error) {
	for _, spec := range folder.Options.Hosts {
		err = errors.Join(err, e.home.Remember(ctx, hostFact("checked", folder.Address, spec.Location), ""))
	}
	return err
}
