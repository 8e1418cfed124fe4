package app

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/colz-sync/colz/internal/engine/catalog"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/nostrx"
)

// A Status is the state of a whole home.
type Status struct {
	Home        string             `json:"home"`
	Agent       AgentStatus        `json:"agent"`
	Collections []CollectionStatus `json:"collections"`
	StillServed []Leftover         `json:"still_served,omitempty"`
}

// AgentStatus says whether and where the home's agent runs.
type AgentStatus struct {
	Running bool   `json:"running"`
	URL     string `json:"url"`
}

// A CollectionStatus is the state of one folder.
type CollectionStatus struct {
	Dir     string          `json:"dir"`
	Kind    home.FolderKind `json:"kind"`
	Address string          `json:"address"`
	Curator string          `json:"curator"`
	// Feed is polled for new versions. It is shown without its query.
	Feed    string `json:"feed,omitempty"`
	Title   string `json:"title"`
	Version string `json:"version"`
	// Latest is a newer version that a followed folder does not hold yet.
	Latest    string           `json:"latest,omitempty"`
	State     home.FolderState `json:"state"`
	Error     string           `json:"error,omitempty"`
	RetryAt   time.Time        `json:"retry_at,omitzero"`
	ChangedAt time.Time        `json:"changed_at,omitzero"`
	Done      int64            `json:"done,omitempty"`
	Total     int64            `json:"total,omitempty"`

	// Submissions counts those that wait for this home's review.
	Submissions int `json:"submissions,omitempty"`

	Watch  bool `json:"watch,omitempty"`
	Mirror bool `json:"mirror,omitempty"`
	Pinned bool `json:"pinned,omitempty"`
	// Nested says that the folder came with the collection around it.
	Nested     bool              `json:"nested,omitempty"`
	References bool              `json:"references,omitempty"`
	Smart      *home.SmartSearch `json:"smart,omitempty"`
	Withdrawn  *home.Withdrawal  `json:"withdrawn,omitempty"`
	Include    []string          `json:"include,omitempty"`
	Exclude    []string          `json:"exclude,omitempty"`
	Notes      []home.Note       `json:"notes"`
	Deliveries []home.Delivery   `json:"deliveries,omitempty"`
	// Direct is set if this home's agent takes direct connections for the collection.
	Direct   *DirectService `json:"direct,omitempty"`
	Contacts []Contact      `json:"contacts,omitempty"`
}

// Status reports on the named collections, or with none named on all.
func (a *App) Status(ctx context.Context, collections ...string) (*Status, error) {
	all, err := a.chosenFolders(ctx, collections)
	if err != nil {
		return nil, err
	}
	url, err := a.AgentURL(ctx)
	if err != nil {
		return nil, err
	}
	report := &Status{Home: a.Dir(), Agent: AgentStatus{Running: a.AgentRuns(), URL: url}, Collections: make([]CollectionStatus, len(all))}
	for i := range all {
		c := &report.Collections[i]
		if *c, err = describeFolder(ctx, a.home, &all[i]); err != nil {
			return nil, err
		}
		if c.Submissions, _, err = a.review.CountPending(ctx, all[i].Address); err != nil {
			return nil, err
		}
		moved, err := a.noteMovedAgent(ctx, &all[i], url)
		if err != nil {
			return nil, err
		}
		c.Notes = slices.Insert(c.Notes, 0, moved...)
	}
	if len(collections) == 0 {
		report.StillServed, err = a.leftovers(ctx, all)
	}
	return report, err
}

func describeFolder(ctx context.Context, h *home.Home, folder *home.Folder) (CollectionStatus, error) {
	address, err := h.AddressOf(ctx, folder)
	if err != nil {
		return CollectionStatus{}, err
	}
	c := CollectionStatus{
		Dir: folder.Dir, Kind: folder.Kind, Address: address.String(), Title: folder.Title, Version: folder.Version,
		State: folder.State, Error: cmp.Or(folder.Error, folder.RelayError), RetryAt: folder.RetryAt, ChangedAt: folder.ChangedAt,
		Done: folder.Done, Total: folder.Total, Pinned: folder.Options.Pinned != "", Withdrawn: folder.Withdrawal, Curator: nostrx.Npub(address.Author), Feed: catalog.ShownFeedURL(folder.Options.Feed),
		Nested: folder.Parent() != 0, References: folder.Options.References, Smart: folder.Options.Smart,
		Watch: folder.Options.Watch, Mirror: folder.Options.Mirror, Include: folder.Options.Include, Exclude: folder.Options.Exclude,
	}
	notes, err := folder.Notes(ctx, h.DB)
	if c.Notes = append([]home.Note{}, notes...); err != nil {
		return c, err
	}
	if c.Direct, err = directService(ctx, h, folder); err != nil {
		return c, err
	}
	if c.Contacts, err = h.Contacts(ctx, address); err != nil {
		return c, err
	}
	if c.Withdrawn != nil {
		c.State = home.Withdrawn
	}
	if folder.Kind == home.Published {
		c.Deliveries, err = home.Deliveries(ctx, h.DB, address.Coordinate())
		if c.State == home.UpToDate && !home.Reached(c.Deliveries, home.ToRelay) {
			c.State, c.Error = home.Waiting, "no relay has this release yet"
		}
		return c, err
	}
	if folder.Conflict != "" {
		c.State, c.Error = home.Held, folder.Conflict
	}
	if folder.Latest.EventID() != folder.Current.EventID() {
		latest, err := folder.Latest.UnsealHeld(ctx, h.DB)
		if err != nil || latest == nil {
			return c, err
		}
		if c.Title = cmp.Or(c.Title, latest.Title); latest.Version != folder.Version {
			c.Latest = latest.Version
		}
	}
	if c.State == home.UpToDate && ((c.Latest != "" && !c.Pinned) || folder.RelayError != "") {
		c.State = home.Waiting
	}
	return c, nil
}
