package upkeep

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/colz-sync/colz/internal/base/work"
	"github.com/colz-sync/colz/internal/engine/catalog"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/release"
	"github.com/colz-sync/colz/internal/net/hosts"
)

// HealthOptions shapes a check.
type HealthOptions struct {
	// Deep downloads and verifies everything, where otherwise one byte of each blob is asked for.
	Deep bool
	// Repair fills the gaps of the places that this home can write to.
	Repair   bool
	Progress work.Progress
}

// A PlaceRole says why a place has a collection.
type PlaceRole string

// The roles of places.
const (
	HostPlace   PlaceRole = "host"
	MirrorPlace PlaceRole = "mirror"
	// StorePlace is this home's own, if it publishes or mirrors the collection.
	StorePlace PlaceRole = "store"
)

// A PlaceState sums up a place.
type PlaceState string

// The states of a place.
const (
	Complete    PlaceState = "complete"
	Incomplete  PlaceState = "incomplete"
	Unreachable PlaceState = "unreachable"
)

// A Place is what one host, mirror or store holds.
type Place struct {
	URL   string     `json:"url"`
	Role  PlaceRole  `json:"role"`
	State PlaceState `json:"state"`
	// Held counts the blobs of which it has its share: a shard, or all.
	Held     int    `json:"held"`
	Missing  int    `json:"missing"`
	Damaged  int    `json:"damaged"`
	Repaired int    `json:"repaired"`
	Error    string `json:"error,omitempty"`
	// Sunset is the earliest time at which the place says that it will delete a blob.
	Sunset time.Time `json:"sunset,omitzero"`

	// slot is a host's position among the hosts, and else negative.
	slot int
	// host is set where this home can write.
	host     hosts.Host
	location string
	// findings has one for each blob.
	findings []blobFinding
}

// A HealthReport is the health of one version.
type HealthReport struct {
	Address  string `json:"address"`
	Dir      string `json:"dir,omitempty"`
	Version  string `json:"version"`
	Sequence int64  `json:"sequence"`
	Blobs    int    `json:"blobs"`
	// Readable says that hosts and mirrors have all of the version between them.
	Readable bool `json:"readable"`
	// Redundant says that they still would without any one of them.
	Redundant bool     `json:"redundant"`
	Places    []*Place `json:"places"`
}

// A healthCheck is one run of checkHealth.
type healthCheck struct {
	*Engine
	options HealthOptions
	signed  *release.Signed
	access  catalog.Access
	blobs   []wantedBlob
	places  []*Place
}

var errPlain = errors.New("this collection is only an archive on a web server; `colz verify` checks a copy of it")

// checkHealth reports on the newest version that is known of a collection.
func (e *Engine) checkHealth(ctx context.Context, target *catalog.Target, options HealthOptions) (*HealthReport, error) {
	c := &healthCheck{Engine: e, options: options, access: target.Access()}
	c.access.Impatient = true // a host that fails is a finding
	var err error
	if c.signed, err = e.newest(ctx, target); err != nil {
		return nil, err
	}
	if c.signed.Store == nil {
		return nil, errPlain
	}
	if err := c.listPlaces(ctx, target); err != nil {
		return nil, err
	}
	if options.Repair && !stores(target.Folder) {
		return nil, errors.New("only the curator can repair this collection's hosts; to keep a copy for others, use `colz subscribe --mirror`")
	}
	if err := c.listBlobs(ctx); err != nil {
		return nil, err
	}
	var asking sync.WaitGroup
	meter := options.Progress.Start("Checking", c.size()*int64(len(c.places)))
	for _, place := range c.places {
		asking.Go(func() { c.examine(ctx, place, meter) })
	}
	asking.Wait()
	if options.Repair {
		err = c.repair(ctx, target.Folder)
	}
	return c.report(target.Folder), errors.Join(err, ctx.Err())
}

func (e *Engine) newest(ctx context.Context, target *catalog.Target) (*release.Signed, error) {
	defer e.catalog.AskForOffers(ctx, target.Address, append(target.Relays(), home.Self))()
	if folder := target.Folder; folder != nil && folder.Latest != nil {
		return folder.Latest.UnsealHeld(ctx, e.home.DB)
	}
	return target.Current(ctx)
}

func (c *healthCheck) listPlaces(ctx context.Context, target *catalog.Target) error {
	folder := target.Folder
	if folder != nil && folder.Kind == home.Published {
		if err := c.listOwnHosts(ctx, folder); err != nil {
			return err
		}
	} else {
		for slot, url := range c.signed.Store.Hosts {
			c.places = append(c.places, &Place{URL: url, Role: HostPlace, slot: slot})
		}
	}
	curator, err := c.catalog.DirectHosts(ctx, c.signed)
	if err != nil {
		return err
	}
	for _, url := range curator {
		c.places = append(c.places, &Place{URL: url, Role: HostPlace, slot: -1})
	}
	mirrors, err := catalog.Offers(ctx, c.home.DB, target.Address)
	for _, url := range mirrors {
		if !slices.ContainsFunc(c.places, func(p *Place) bool { return p.URL == url }) {
			c.places = append(c.places, &Place{URL: url, Role: MirrorPlace, slot: -1})
		}
	}
	if stores(folder) {
		c.places = append(c.places, &Place{URL: string(c.home.Blobs), Role: StorePlace, slot: -1})
	}
	return err
}

// listOwnHosts includes the hosts that the announcement leaves out because they lack something.
func (c *healthCheck) listOwnHosts(ctx context.Context, folder *home.Folder) (err error) {
	for slot, spec := range folder.Options.Hosts {
		place := &Place{Role: HostPlace, slot: slot, location: spec.Location}
		if spec.Location == home.Self {
			place.URL, err = c.home.AgentURL(ctx)
		} else if place.host, err = c.home.OpenHost(spec); err == nil {
			place.URL = place.host.URL()
		}
		if err != nil {
			return err
		}
		c.places, c.access.UserURLs = append(c.places, place), append(c.access.UserURLs, place.URL)
	}
	return nil
}

func (c *healthCheck) report(folder *home.Folder) *HealthReport {
	report := &HealthReport{Address: c.signed.Address.String(), Version: c.signed.Version, Sequence: c.signed.Sequence, Blobs: len(c.blobs), Places: c.places}
	if folder != nil {
		report.Dir = folder.Dir
	}
	report.Readable = c.readableWithout(nil)
	report.Redundant = report.Readable
	for _, place := range c.places {
		place.sumUp()
		if place.Role == StorePlace && folder.Kind == home.Published {
			place.explainChangedFile(folder.Dir)
		}
		report.Redundant = report.Redundant && c.readableWithout(place)
	}
	return report
}

// readableWithout leaves out the home's store too, which counts only through its agent.
func (c *healthCheck) readableWithout(lost *Place) bool {
	for i, blob := range c.blobs {
		whole, shards := false, map[int]bool{}
		for _, place := range c.places {
			if found := place.findings[i]; place == lost || place.Role == StorePlace || found.err != nil {
				continue
			} else if found.whole {
				whole = true
			} else {
				shards[place.slot] = true
			}
		}
		if !whole && !blob.optional && (blob.spread == nil || len(shards) < len(blob.spread.Shards)-1) {
			return false
		}
	}
	return true
}
