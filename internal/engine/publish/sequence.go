package publish

import (
	"context"
	"slices"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/release"
)

// checkCompeting returns another machine's release if the curator insists on replacing it, and else refuses the draft.
func (s *session) checkCompeting(ctx context.Context, d *draft) (*release.Signed, error) {
	competing, err := s.out.Competing(ctx)
	switch {
	case err != nil || s.options.Force:
		return competing, err
	case competing != nil:
		return nil, s.out.Behind(competing)
	case d.previous == nil && d.manifest.Nostr.EventID != "" && s.folder.Options.Overruled == 0 && !s.options.startAgain:
		return nil, &home.HeldError{Reason: "this collection has been published from another home, and no relay tells which version is the newest; " +
			"take it over with `colz recover ADDRESS DIR`, or start its history again with `colz publish --force " + s.folder.Dir + "`"}
	}
	return nil, nil
}

// chooseSequence puts a draft after every release that the collection has had. competing may be nil.
func (s *session) chooseSequence(ctx context.Context, d *draft, competing *release.Signed) error {
	known, err := release.History(ctx, s.home.DB, s.folder.Address, 1)
	if err != nil {
		return err
	}
	options := &s.folder.Options
	if d.sequence = max(d.sequence, options.Overruled+1); len(known) > 0 {
		d.sequence = max(d.sequence, known[0].Sequence+1)
	}
	if unsure, err := s.mayMissReleases(ctx, d, competing != nil || len(known) > 0 || options.Overruled > 0); err != nil {
		return err
	} else if unsure {
		// No count of releases, and no earlier leap, has come as far as the time in milliseconds.
		d.sequence = max(d.sequence, s.home.Now().UnixMilli())
		s.home.Log.Warn("this home may have forgotten releases, as after a restore, so this one's sequence leaps past any of them", "dir", s.folder.Dir)
	}
	if competing == nil {
		return nil
	}
	d.sequence, d.packed = max(d.sequence, competing.Sequence+1), false
	if colz.CompareVersions(competing.Version, d.floor) > 0 {
		d.floor = competing.Version
	}
	// The other machine may have added to the hosts, or collected their garbage.
	if err := s.out.RecountUploads(ctx, nil); err != nil {
		return err
	}
	options.Overruled = max(options.Overruled, competing.Sequence)
	return s.folder.Save(ctx, s.home.DB)
}

// mayMissReleases reports whether subscribers may hold releases that neither the home nor its relays tell of.
func (s *session) mayMissReleases(ctx context.Context, d *draft, knowsAny bool) (bool, error) {
	restored, err := s.home.MayBeRestored(ctx, s.folder.Address)
	if err != nil {
		return false, err
	}
	if d.previous == nil {
		// Only a release writes these into collection.json.
		released := d.manifest.Nostr.EventID != "" || (d.finishedElsewhere && len(d.manifest.Nostr.RelayHints) > 0)
		// Deleting every version also takes the signs of a restore from the store and the relays.
		return restored || (released && !knowsAny) || (s.folder.Current == nil && s.folder.Withdrawal != nil), nil
	}
	if !restored && !d.finishedElsewhere {
		return false, nil
	}
	// This home's own relay was restored with it, and so proves nothing. Nor does one that has heeded a withdrawal.
	usesOwnRelay := slices.Contains(s.folder.Options.Relays, home.Self) && !s.folder.AnnouncesNoRelay()
	return usesOwnRelay || s.folder.Withdrawal != nil || s.out.Confirm(ctx) != nil, nil
}
