// Package publish turns a curator's folder into releases: scan, store, record,
// upload, announce. Each stage is durable before the next begins, so an
// interrupted publish finishes on the next run.
package publish

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/folders"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/hosts"
	"github.com/colz-sync/colz/internal/outbox"
	"github.com/colz-sync/colz/internal/progress"
	"github.com/colz-sync/colz/internal/site"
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
	// Smart, if set, replaces the search that fills the folder.
	Smart *folders.Search
	// DryRun reports what would go out, and changes nothing.
	DryRun bool
	// Confirmed releases a version that removes most files, or makes a private collection public.
	Confirmed bool
	// Force replaces releases that another machine has announced.
	Force bool
	// Unattended asks no relay or host anything unless the folder has changed.
	Unattended bool
	// Settle, if set, is waited for before anything is signed or written to the folder. Its error calls the publish off.
	Settle func(context.Context) error
	Progress   progress.Func

	// nest is set when the collection around this one publishes it.
	nest *folders.Nest
}

// A Change is one line of what a release does.
type Change struct {
	Kind colz.ChangeKind `json:"kind"`
	Path string          `json:"path"`
	From string          `json:"from,omitempty"`
	Size int64           `json:"size"`
}

// A Result describes the collection's current release.
type Result struct {
	Address       string `json:"address"`
	Title         string `json:"title"`
	Version       string `json:"version"`
	Sequence      int64  `json:"sequence"`
	TreeHash      string `json:"tree_hash"`
	ArchiveSHA256 string `json:"archive_sha256"`
	ArchiveSize   int64  `json:"archive_size"`
	Page          string `json:"page,omitempty"`
	// Feed, on a static host, can be subscribed to without any relay.
	Feed    string `json:"feed,omitempty"`
	Private bool   `json:"private"`
	// Changed says that this run made the release, or in a dry run that it would.
	Changed bool     `json:"changed"`
	Changes []Change `json:"changes"`
	// Details lists changes to the collection itself, such as its title.
	Details    []string          `json:"details,omitempty"`
	NewBytes   int64             `json:"new_bytes"`
	Notes      []folders.Note    `json:"notes"`
	Deliveries []outbox.Delivery `json:"deliveries"`
	// URLs are the relays and hosts that the announcement names.
	URLs []string `json:"urls"`
	// Nested holds the collections that were published with this one. Notes has theirs too.
	Nested []Nested `json:"nested,omitempty"`
}

// Announced reports whether subscribers can learn of the release.
func (r *Result) Announced() bool { return outbox.Reached(r.Deliveries, outbox.Relay) }

// Static reports whether a static host stands in for a relay: the curator has
// named none, and stores nothing on this home's agent.
func (r *Result) Static() bool {
	return r.Feed != "" && !slices.ContainsFunc(r.Deliveries, func(d outbox.Delivery) bool { return (d.Kind == outbox.Host) == (d.Target == home.Self) })
}

// A HeldError is a release that waits for the curator's word.
type HeldError struct{ Reason string }

func (e *HeldError) Error() string { return e.Reason }

// Publish releases what has changed in dir, and makes it a collection if need
// be. Files that cannot be read are named in the result and keep their last
// released content. Relays and hosts that fail are named there too, and retried.
func Publish(ctx context.Context, h *home.Home, dir string, options Options) (*Result, error) {
	dir, err := folders.Resolve(dir)
	if err != nil {
		return nil, err
	}
	unlock, err := h.Lock(ctx, dir)
	if err != nil {
		return nil, err
	}
	defer unlock()
	s, err := begin(ctx, h, dir, options)
	if err != nil {
		return nil, err
	}
	defer s.end()
	result, err := s.publish(ctx)
	if !options.DryRun {
		err = cmp.Or(err, s.recordOutcome(ctx, result, err))
	}
	if err != nil {
		return nil, err
	}
	result.Nested = s.nested
	for _, nested := range s.nested {
		result.Notes = append(result.Notes, folders.NotesUnder(nested.Path, nested.Notes)...)
	}
	if !options.DryRun && (result.Changed || !options.Unattended) {
		h.Wake()
	}
	return result, nil
}

func (s *session) publish(ctx context.Context) (*Result, error) {
	if err := s.checkNotWithdrawn(); err != nil {
		return nil, err
	}
	if !s.options.Unattended && !s.options.DryRun {
		s.survey.start()
	}
	if err := s.finishWriting(ctx); err != nil {
		return nil, err
	}
	look, err := s.look(ctx)
	if err != nil {
		return nil, err
	}
	if err := s.publishNested(ctx, look); err != nil {
		return nil, err
	}
	if s.current != nil && look.matches() && !s.revives() && !s.options.Force {
		return s.unchanged(ctx, look.notes)
	}
	previous, err := s.openCurrent(ctx)
	if err != nil {
		return nil, err
	}
	d := s.newDraft(previous, look.manifest)
	defer d.abandon()
	if err := d.takeFolder(ctx, look, s.options.Progress); err != nil {
		return nil, err
	}
	if err := d.noticeDescriptions(ctx, s.h); err != nil {
		return nil, err
	}
	if s.revives() {
		d.changed, d.details = true, append(d.details, "published again")
	}
	if s.options.Force && !d.changed {
		rival, err := s.rival(ctx)
		if d.changed = rival != nil; err != nil {
			return nil, err
		}
	}
	if !d.changed {
		if err := s.refresh(ctx, d, look); err != nil {
			return nil, err
		}
		return s.unchanged(ctx, d.fileNotes)
	}
	d.notePrivacy()
	if hold := d.hold(); hold != nil && !s.options.Confirmed {
		if !s.options.DryRun {
			return nil, hold
		}
		d.fileNotes = append(d.fileNotes, folders.Note{Kind: folders.Warning, Path: ".", Detail: hold.Reason})
	}
	if s.options.DryRun {
		return s.preview(ctx, d)
	}
	return s.release(ctx, d, look.known, nil)
}

func (s *session) unchanged(ctx context.Context, notes []folders.Note) (*Result, error) {
	var deliveries []outbox.Delivery
	var err error
	if s.options.DryRun || s.options.Unattended {
		deliveries, err = outbox.Deliveries(ctx, s.h.DB, s.folder.Address.Coordinate())
	} else {
		deliveries, err = s.deliver(ctx, true)
	}
	if err != nil {
		return nil, err
	}
	places, err := s.places(ctx, s.current.Private())
	if err != nil {
		return nil, err
	}
	result := s.result(ctx, places, deliveries)
	result.Notes = append(result.Notes, notes...)
	return result, nil
}

func (s *session) preview(ctx context.Context, d *draft) (*Result, error) {
	places, err := s.places(ctx, !d.manifest.Permissions.PublicRead)
	if err != nil {
		return nil, err
	}
	if err := d.compose(ctx, places.page(places.hostURLs())); err != nil {
		return nil, err
	}
	result := &Result{
		Address: places.address.String(), Title: d.manifest.Collection.Title, Version: d.manifest.Collection.Version,
		Sequence: d.sequence, TreeHash: d.tree.RootHash, Deliveries: []outbox.Delivery{}, Private: !d.manifest.Permissions.PublicRead,
		URLs: slices.Concat(places.address.Relays, places.hostURLs()),
	}
	d.describe(result)
	return result, nil
}

func (s *session) result(ctx context.Context, places *places, deliveries []outbox.Delivery) *Result {
	signed, folder := s.current, s.folder
	result := &Result{
		Address: signed.Address.String(), Title: folder.Title, Version: folder.Version, Sequence: signed.Sequence,
		TreeHash: signed.TreeHash, ArchiveSHA256: signed.ArchiveSHA256, ArchiveSize: signed.ArchiveSize,
		Changes: []Change{}, Notes: []folders.Note{}, Deliveries: deliveries,
		URLs: slices.Concat(signed.Address.Relays, signed.Store.Hosts), Private: signed.Private(),
	}
	if !result.Private {
		result.Page = places.pageWhere(signed.Store.Hosts, false)
	}
	if page := s.shownAt(ctx, places, deliveries); page != "" {
		result.Page, result.Feed = page, site.FeedOf(page)
	}
	return result
}

func (d *draft) describe(result *Result) {
	result.Changed, result.Details, result.NewBytes = true, d.details, d.writer.Added()
	result.Notes = append([]folders.Note{}, d.fileNotes...)
	result.Changes = ListChanges(d.changes)
}

// ListChanges spells changes for people and scripts. A folder's path ends in a slash.
func ListChanges(changes []colz.Change) []Change {
	lines := []Change{}
	for _, change := range changes {
		line := Change{Kind: change.Kind, Path: change.Entry.Path, Size: change.Entry.Size}
		if change.Kind == colz.Renamed {
			line.From = change.Old.Path
		}
		if change.Entry.Type != colz.TypeFile {
			line.Path += "/"
		}
		lines = append(lines, line)
	}
	return lines
}

// recordOutcome is what `colz status` shows of this run.
func (s *session) recordOutcome(ctx context.Context, result *Result, failure error) error {
	if ctx.Err() != nil || s.folder.ID == 0 {
		return nil
	}
	if _, held := errors.AsType[*HeldError](failure); held {
		return s.folder.SetState(ctx, s.h.DB, folders.Held, failure)
	}
	if failure != nil {
		return s.folder.SetState(ctx, s.h.DB, folders.Failing, failure)
	}
	if err := s.folder.SaveNotes(ctx, s.h.DB, result.Notes); err != nil {
		return err
	}
	for _, note := range result.Notes {
		if note.Kind == folders.Failed {
			return s.folder.SetState(ctx, s.h.DB, folders.Incomplete, fmt.Errorf("%s: %s", note.Path, note.Detail))
		}
	}
	return s.folder.SetState(ctx, s.h.DB, folders.UpToDate, nil)
}
