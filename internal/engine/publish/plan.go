package publish

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/colz-sync/colz/internal/home"
)

// A draftMode says what a draft does with the content that it reads.
type draftMode int

const (
	storing   draftMode = iota
	measuring           // only counts the bytes that storing would add
)

// plan makes the draft of the next release from the folder. It records nothing,
// and returns nil if the stamps alone show that nothing has changed.
// The caller abandons the draft, whether or not it commits it.
func (s *session) plan(ctx context.Context, l *look, mode draftMode) (*draft, error) {
	if s.folder.Options.IsInPlace() && !l.manifest.Permissions.PublicRead {
		return nil, home.ErrPrivateInPlace
	}
	if s.folder.Current != nil && l.matches() && !s.revives() && !s.options.Force {
		return nil, nil
	}
	d, err := s.startDraft(ctx, l, mode)
	if err != nil {
		return nil, err
	}
	if d.inPlaceFrom, err = s.chooseInPlace(ctx, l, d.previous, mode); err != nil {
		return nil, err
	}
	if err := s.findChanges(ctx, d, l); err != nil {
		d.abandon()
		return nil, err
	}
	if !d.changed {
		return d, nil
	}
	d.notePrivacy()
	// Whoever answers a hold with --yes must have heard of the graver one.
	err = s.checkAudience(ctx, d, nil)
	if d.held, _ = errors.AsType[*home.HeldError](err); d.held == nil && err != nil {
		d.abandon()
		return nil, err
	}
	if d.held == nil && !s.options.Confirmed {
		d.held = cmp.Or(d.holdAbsent(l), d.hold(l.past.peak(d.now)), d.holdReadmission())
	}
	return d, nil
}

// findChanges fills the draft from the folder, and decides whether it deserves a release.
func (s *session) findChanges(ctx context.Context, d *draft, look *look) error {
	if err := d.takeFolder(ctx, look, s.options.Progress); err != nil {
		return err
	}
	if err := s.noticeDescriptions(ctx, d); err != nil {
		return err
	}
	if s.revives() {
		d.changed, d.details = true, append(d.details, "published again")
	}
	if !s.options.Force || d.changed {
		return nil
	}
	competing, err := s.out.Competing(ctx)
	d.changed = competing != nil
	return err
}

// Preview reports what Publish would release. It is the plan alone, and changes nothing.
func (e *Engine) Preview(ctx context.Context, dir string, options Options) (*Result, error) {
	options.preview = true
	c, unlock, err := e.lockAndIdentify(ctx, dir, options)
	if err != nil {
		return nil, err
	}
	defer unlock()
	if err := e.deliver.CheckHosts(c.folder, options.Hosts); err != nil {
		return nil, err
	}
	if c.folder.Options, err = choose(c.folder.Options, options); err != nil {
		return nil, err
	}
	s, err := e.begin(ctx, c, options)
	if err != nil {
		return nil, err
	}
	defer s.out.End()
	result, err := s.preview(ctx)
	if err != nil {
		return nil, err
	}
	if c.folder.Address.Author == home.NoKey {
		result.Address = ""
	}
	return result.with(s.nested, s.ignored), nil
}

func (s *session) preview(ctx context.Context) (*Result, error) {
	look, err := s.look(ctx)
	if err != nil {
		return nil, err
	}
	if err := s.eachNested(ctx, look, s.Preview); err != nil {
		return nil, err
	}
	d, err := s.plan(ctx, look, measuring)
	switch {
	case err != nil:
		return nil, err
	case d == nil:
		return s.standing(ctx, look.notes)
	}
	defer d.abandon()
	if !d.changed {
		return s.standing(ctx, d.fileNotes)
	}
	if d.held != nil {
		d.fileNotes = append(d.fileNotes, home.Note{Kind: home.Warning, Path: ".", Detail: d.held.Reason})
	}
	places, err := s.out.Places(ctx, d.private())
	if err != nil {
		return nil, err
	}
	if err := d.compose(ctx, places.Page()); err != nil {
		return nil, err
	}
	result := &Result{
		Address: places.Address.String(), Title: d.manifest.Collection.Title, Version: d.manifest.Collection.Version,
		Sequence: d.sequence, TreeHash: d.tree.RootHash, Deliveries: []home.Delivery{}, Private: d.private(), Held: d.held != nil,
		URLs: slices.Concat(places.Address.Relays, places.HostURLs()),
	}
	d.describe(result)
	return result, nil
}
