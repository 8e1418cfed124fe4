package publish

import (
	"context"
	"slices"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/release"
)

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
	Feed string `json:"feed,omitempty"`
	// BareSite says that the static site is a front page with no single files.
	BareSite bool `json:"bare_site,omitempty"`
	Private  bool `json:"private"`
	// Changed says that this run made the release, or in a dry run that it would.
	Changed bool     `json:"changed"`
	Changes []Change `json:"changes"`
	// Held says that a dry run's release would wait for the curator's word.
	Held bool `json:"held,omitempty"`
	// Details lists changes to the collection itself, such as its title.
	Details    []string        `json:"details,omitempty"`
	NewBytes   int64           `json:"new_bytes"`
	Notes      []home.Note     `json:"notes"`
	Deliveries []home.Delivery `json:"deliveries"`
	// Ignored lists what the ignore file or a default left out, and why.
	Ignored []home.Note `json:"ignored,omitempty"`
	// URLs are the relays and hosts that the announcement names.
	URLs []string `json:"urls"`
	// Direct says that the announcement also names this home's agent, for direct connections.
	Direct bool `json:"direct,omitempty"`
	// Nested holds the collections that were published with this one. Notes has theirs too.
	Nested []Nested `json:"nested,omitempty"`

	// signed is nil in a dry run that finds changes.
	signed   *release.Signed
	folderID int64
}

// Announced reports whether subscribers can learn of the release.
func (r *Result) Announced() bool { return home.Reached(r.Deliveries, home.ToRelay) }

// Static reports whether a static host stands in for a relay: the curator has
// named none, and stores nothing on this home's agent.
func (r *Result) Static() bool {
	return r.Feed != "" && !slices.ContainsFunc(r.Deliveries, func(d home.Delivery) bool { return (d.Kind == home.ToHost) == (d.Target == home.Self) })
}

// standing describes the current release as it stands, without contacting anyone.
func (s *session) standing(ctx context.Context, notes []home.Note) (*Result, error) {
	deliveries, err := home.Deliveries(ctx, s.home.DB, s.folder.Address.Coordinate())
	if err != nil {
		return nil, err
	}
	return s.result(ctx, deliveries, notes)
}

func (s *session) result(ctx context.Context, deliveries []home.Delivery, notes []home.Note) (result *Result, err error) {
	signed, folder := s.folder.Current, s.folder
	result = &Result{
		Address: signed.Address.String(), Title: folder.Title, Version: folder.Version, Sequence: signed.Sequence,
		TreeHash: signed.TreeHash, ArchiveSHA256: signed.ArchiveSHA256, ArchiveSize: signed.ArchiveSize,
		Changes: []Change{}, Notes: append([]home.Note{}, notes...), Deliveries: deliveries,
		URLs: slices.Concat(signed.Address.Relays, signed.Store.Hosts), Private: signed.Private(),
		Direct: signed.Store.Direct != nil, signed: signed, folderID: folder.ID,
	}
	if result.Page, result.Feed, err = s.out.Links(ctx, deliveries); err != nil || result.Feed == "" {
		return result, err
	}
	whole, err := s.out.OffersFiles(ctx)
	result.BareSite = !whole
	return result, err
}

// with adds what is ignored, and the results of nested collections with their notes.
func (r *Result) with(nested []Nested, ignored []home.Note) *Result {
	r.Nested, r.Ignored = nested, ignored
	for _, child := range nested {
		r.Ignored = append(r.Ignored, home.NotesUnder(child.Path, child.Ignored)...)
		r.Notes = append(r.Notes, home.NotesUnder(child.Path, child.Notes)...)
	}
	return r
}

func (d *draft) describe(result *Result) {
	result.Changed, result.Details, result.NewBytes = true, d.details, d.writer.Added()
	result.Notes = append([]home.Note{}, d.fileNotes...)
	result.Changes = ListChanges(d.changes)
}

// ListChanges spells changes for people and scripts. A folder's path ends in a slash.
func ListChanges(changes []colz.ChangeRef) []Change {
	lines := make([]Change, 0, len(changes))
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
