// Package status reports what a home publishes and follows, and what is wrong.
package status

import (
	"cmp"
	"context"
	"time"

	"github.com/colz-sync/colz/internal/feedsub"
	"github.com/colz-sync/colz/internal/folders"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/outbox"
	"github.com/colz-sync/colz/internal/release"
	"github.com/colz-sync/colz/nostrx"
)

// A Report is the state of a whole home.
type Report struct {
	Home        string       `json:"home"`
	Agent       Agent        `json:"agent"`
	Collections []Collection `json:"collections"`
}

// Agent says whether and where the home's agent runs.
type Agent struct {
	Running bool   `json:"running"`
	URL     string `json:"url"`
}

// A Collection is the state of one folder.
type Collection struct {
	Dir     string       `json:"dir"`
	Kind    folders.Kind `json:"kind"`
	Address string       `json:"address"`
	Curator string       `json:"curator"`
	// Feed is polled for new versions. It is shown without its query.
	Feed    string `json:"feed,omitempty"`
	Title   string `json:"title"`
	Version string `json:"version"`
	// Latest is a newer version that a followed folder does not hold yet.
	Latest    string        `json:"latest,omitempty"`
	State     folders.State `json:"state"`
	Error     string        `json:"error,omitempty"`
	RetryAt   time.Time     `json:"retry_at,omitzero"`
	ChangedAt time.Time     `json:"changed_at,omitzero"`
	Done      int64         `json:"done,omitempty"`
	Total     int64         `json:"total,omitempty"`

	Watch  bool `json:"watch,omitempty"`
	Mirror bool `json:"mirror,omitempty"`
	Pinned bool `json:"pinned,omitempty"`
	// Nested says that the folder came with the collection around it.
	Nested     bool                `json:"nested,omitempty"`
	References bool                `json:"references,omitempty"`
	Smart      *folders.Search     `json:"smart,omitempty"`
	Withdrawn  *folders.Withdrawal `json:"withdrawn,omitempty"`
	Include    []string            `json:"include,omitempty"`
	Exclude    []string            `json:"exclude,omitempty"`
	Notes      []folders.Note      `json:"notes"`
	Deliveries []outbox.Delivery   `json:"deliveries,omitempty"`
}

// Of reports on the given folders.
func Of(ctx context.Context, h *home.Home, all []folders.Folder) (*Report, error) {
	url, err := h.AgentURL(ctx)
	if err != nil {
		return nil, err
	}
	report := &Report{Home: h.Dir, Agent: Agent{Running: h.AgentRuns(), URL: url}, Collections: make([]Collection, len(all))}
	for i := range all {
		if report.Collections[i], err = describe(ctx, h, &all[i]); err != nil {
			return nil, err
		}
	}
	return report, nil
}

func describe(ctx context.Context, h *home.Home, folder *folders.Folder) (Collection, error) {
	address, err := h.AddressOf(ctx, folder)
	if err != nil {
		return Collection{}, err
	}
	c := Collection{
		Dir: folder.Dir, Kind: folder.Kind, Address: address.String(), Title: folder.Title, Version: folder.Version,
		State: folder.State, Error: cmp.Or(folder.Error, folder.Unheard), RetryAt: folder.RetryAt, ChangedAt: folder.ChangedAt,
		Done: folder.Done, Total: folder.Total, Pinned: folder.Options.Pinned != "", Withdrawn: folder.Withdrawal, Curator: nostrx.Npub(address.Author), Feed: feedsub.Shown(folder.Options.Feed),
		Nested: folder.Parent() != 0, References: folder.Options.References, Smart: folder.Options.Smart,
		Watch: folder.Options.Watch, Mirror: folder.Options.Mirror, Include: folder.Options.Include, Exclude: folder.Options.Exclude,
	}
	notes, err := folder.Notes(ctx, h.DB)
	if c.Notes = append([]folders.Note{}, notes...); err != nil {
		return c, err
	}
	if c.Withdrawn != nil {
		c.State = folders.Withdrawn
	}
	if folder.Kind == folders.Published {
		c.Deliveries, err = outbox.Deliveries(ctx, h.DB, address.Coordinate())
		if c.State == folders.UpToDate && !outbox.Reached(c.Deliveries, outbox.Relay) {
			c.State, c.Error = folders.Waiting, "no relay has this release yet"
		}
		return c, err
	}
	if folder.Latest != folder.Current {
		latest, err := release.Load(ctx, h.DB, folder.Latest)
		if err != nil || latest == nil {
			return c, err
		}
		if c.Title = cmp.Or(c.Title, latest.Title); latest.Version != folder.Version {
			c.Latest = latest.Version
		}
	}
	if c.State == folders.UpToDate && ((c.Latest != "" && !c.Pinned) || folder.Unheard != "") {
		c.State = folders.Waiting
	}
	return c, nil
}
