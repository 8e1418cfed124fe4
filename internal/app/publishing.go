package app

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/colz-sync/colz/internal/data/chunk"
	"github.com/colz-sync/colz/internal/engine/publish"
	"github.com/colz-sync/colz/internal/feature/derive"
	"github.com/colz-sync/colz/internal/feature/upkeep"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/net/netx"
)

// The levels of compression, from 0 for none.
const (
	DefaultLevel = chunk.DefaultLevel
	MaxLevel     = chunk.MaxLevel
)

// A PublishRequest asks for a release of what has changed in a folder.
type PublishRequest struct {
	Dir     string
	Message string
	// Relays, Hosts, Watch, Level and Parity replace the remembered choices when set.
	Relays, Hosts []string
	Watch, Parity *bool
	Level         *int
	// Scan, if set, says from now on whether files are asked what they are.
	Scan *bool
	// Direct, if set, says whether the agent takes direct connections for the collection.
	Direct *bool
	// InPlace, if set, says from now on whether the store keeps no copy of large files.
	InPlace *bool
	// Site, if set, says whether folders and buckets get every file and a page for each folder. It is remembered.
	Site *bool
	// PublicURLs has one URL for each folder or bucket among Hosts, in order.
	PublicURLs []string
	// ServerList adds the user's listed Blossom servers to Hosts.
	ServerList bool
	// Confirmed releases a version that removes most files, or makes a private collection public.
	Confirmed bool
	// Force replaces releases that another machine has announced.
	Force bool
	// DryRun tells what would go out, and changes nothing.
	DryRun   bool
	Progress Progress
}

// Publish releases a folder. A release that is saved but that nobody can get
// yet is returned together with ErrUnannounced or ErrUnshown.
func (a *App) Publish(ctx context.Context, request PublishRequest) (*publish.Result, error) {
	options, err := a.publishOptions(ctx, request)
	if err != nil {
		return nil, err
	}
	if request.DryRun {
		return a.publish.Preview(ctx, request.Dir, options)
	}
	defer a.warnIfUnreachable(ctx, request.Dir)
	defer a.tellOfDirect(ctx, request.Dir, request.Direct)
	return checkDelivered(a.publish.Publish(ctx, request.Dir, options))
}

// warnIfUnreachable tells a curator whose folder invites submissions that none can arrive.
func (a *App) warnIfUnreachable(ctx context.Context, dir string) {
	if folder, err := a.publishedFolder(ctx, dir); err == nil && upkeep.InvitesInVain(folder) {
		a.home.Log.Warn(upkeep.NoWayToSubmit + "; " + upkeep.NoWayToSubmitAdvice)
	}
}

func (a *App) publishOptions(ctx context.Context, r PublishRequest) (publish.Options, error) {
	relays, specs, err := parsePlaces(r.Relays, r.Hosts, r.PublicURLs)
	if err == nil && r.ServerList {
		specs, err = a.deliver.ListedHosts(ctx, relays, specs)
	}
	return publish.Options{
		Message: r.Message, Relays: relays, Hosts: specs, Watch: r.Watch, Level: r.Level, Parity: r.Parity, Site: r.Site, Direct: r.Direct,
		Scan: r.Scan, InPlace: r.InPlace, ByName: true, Confirmed: r.Confirmed, Force: r.Force, Progress: r.Progress,
	}, err
}

// checkDelivered adds an UndeliveredError to a release that subscribers cannot get.
func checkDelivered(result *publish.Result, err error) (*publish.Result, error) {
	switch {
	case err != nil:
		return nil, err
	case !result.Announced():
		return result, ErrUnannounced
	case !result.Static() && !home.Reached(result.Deliveries, home.ToHost):
		return result, ErrUnshown
	}
	return result, nil
}

// AwaitArchiveHash fills in the archive's hash of a large release, which has gone out without it, and announces that.
func (a *App) AwaitArchiveHash(ctx context.Context, result *publish.Result, progress Progress) error {
	return a.publish.AwaitArchiveHash(ctx, result, progress)
}

// Reach is what keeps others from a release that has been delivered.
type Reach struct {
	// LocalURL is a relay, host or page that only this machine can reach.
	LocalURL string
	// NeedsAgent says that the release is served by this home's agent, which is not running.
	NeedsAgent bool
}

// ReachOf judges who can get a delivered release.
func (a *App) ReachOf(result *publish.Result) (reach Reach) {
	if result.Static() {
		if netx.IsLocal(result.Feed) {
			reach.LocalURL = result.Page
		}
		return reach
	}
	if local := slices.IndexFunc(result.URLs, netx.IsLocal); local >= 0 {
		reach.LocalURL = result.URLs[local]
	}
	reach.NeedsAgent = (result.Direct || slices.ContainsFunc(result.Deliveries, func(d home.Delivery) bool { return d.Target == home.Self })) && !a.home.AgentRuns()
	return reach
}

// PostNews releases a version with a new feed item and nothing else. Its errors are those of Publish.
func (a *App) PostNews(ctx context.Context, collection string, news publish.News) (*publish.Result, error) {
	if strings.TrimSpace(news.Title+news.Text) == "" {
		return nil, malformedf("the news is empty; give a text")
	}
	folder, err := a.publishedFolder(ctx, collection)
	if err != nil {
		return nil, err
	}
	return checkDelivered(a.publish.PostNews(ctx, folder, news))
}

// PublishSmart fills the request's folder with the files that a search finds, publishes it, and
// keeps it so. It has no dry run. Its errors are those of Publish.
func (a *App) PublishSmart(ctx context.Context, search home.SmartSearch, request PublishRequest) (*publish.Result, error) {
	if request.DryRun {
		return nil, malformedf("a saved search has no dry run")
	}
	options, err := a.publishOptions(ctx, request)
	if err != nil {
		return nil, err
	}
	result, err := a.derive.SaveSmart(ctx, request.Dir, search, options)
	if errors.Is(err, derive.ErrNoSearch) {
		return nil, &RequestError{err}
	}
	return checkDelivered(result, err)
}

// StopSmart makes a smart collection an ordinary one, and returns its folder.
func (a *App) StopSmart(ctx context.Context, collection string) (dir string, err error) {
	folder, err := a.publishedFolder(ctx, collection)
	if err != nil {
		return "", err
	}
	return folder.Dir, a.derive.StopSmart(ctx, folder)
}

// Unpublish has the home forget a folder, and returns it. Files and releases stay.
func (a *App) Unpublish(ctx context.Context, collection string) (dir string, err error) {
	folder, err := a.publishedFolder(ctx, collection)
	if err != nil {
		return "", err
	}
	return folder.Dir, a.publish.Unpublish(ctx, folder)
}
