package app

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/data/workdir"
	"github.com/colz-sync/colz/internal/engine/catalog"
	"github.com/colz-sync/colz/internal/engine/follow"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/net/direct"
	"github.com/colz-sync/colz/internal/net/netx"
)

// A SubscribeRequest asks to follow a collection into a folder, or changes how it is followed.
type SubscribeRequest struct {
	// Address may be empty if the announcement lies beside From, or Dir is followed already, even at another path.
	Address string
	Dir     string
	// Relays are asked besides those of the address.
	Relays []string
	// Include and Exclude are globs that replace the remembered ones when set. All drops those.
	Include, Exclude []string
	All              bool
	// Add and Drop are globs that change the selection.
	Add, Drop []string
	// Pin, if set, names the version to hold the folder at.
	Pin string
	// From, if set, is a .colz file to start from.
	From string
	// Mirror, if set, starts or stops keeping and serving the collection's blobs.
	Mirror *bool
	// Direct, if set, says whether the mirror takes direct connections.
	Direct *bool
	// InPlace, if set, says whether a mirror serves large files from the folder, and keeps no copy of them.
	InPlace *bool
	// References, if set, says whether to follow the collections that this one refers to.
	References *bool
	Progress   Progress
}

// Subscribe follows a collection and syncs it once. A result together with an
// error means that the subscription stands, but the sync is not complete.
func (a *App) Subscribe(ctx context.Context, request SubscribeRequest) (*follow.Result, error) {
	s, err := a.prepareSubscription(ctx, request)
	if err != nil {
		return nil, err
	}
	defer s.close()
	selection, err := s.chooseFiles(ctx)
	if err != nil {
		return nil, err
	}
	if err := s.prepareDirect(ctx); err != nil {
		return nil, err
	}
	target, start := s.target, s.start
	options := follow.Options{
		Selection: selection, Mirror: request.Mirror, InPlace: request.InPlace, Direct: request.Direct, Pin: request.Pin, References: request.References, Progress: request.Progress,
		Hints: target.Hints, Announced: target.Known(), Feed: target.Feed, UserURLs: target.UserURLs,
	}
	defer a.updateLists(ctx)
	var result *follow.Result
	if start != nil {
		result, err = a.follow.SubscribeFrom(ctx, start, target.Address, request.Dir, options)
	} else {
		result, err = a.follow.Subscribe(ctx, target.Address, request.Dir, options)
	}
	if result != nil && (request.Mirror != nil || request.Direct != nil) {
		a.tellOfDirect(ctx, request.Dir, request.Direct)
		a.offerMirror(ctx, request.Mirror != nil && *request.Mirror && a.directServiceAt(ctx, request.Dir) == nil)
	}
	return result, err
}

// A subscribing is a request whose collection has been found.
type subscribing struct {
	app *App
	SubscribeRequest
	target *catalog.Target
	// start is nil without From, and folder if Dir is not followed yet.
	start  *follow.Start
	folder *home.Folder
}

func (a *App) prepareSubscription(ctx context.Context, request SubscribeRequest) (*subscribing, error) {
	relays, err := parseRelays(request.Relays)
	if err != nil {
		return nil, err
	}
	if err := (workdir.Selection{Include: slices.Concat(request.Include, request.Exclude, request.Add, request.Drop)}).Check(); err != nil {
		return nil, &RequestError{err}
	}
	s := &subscribing{app: a, SubscribeRequest: request}
	if s.folder, err = a.follow.FollowedAt(ctx, request.Dir); err != nil {
		return nil, err
	}
	switch {
	case request.From != "":
		if s.start, err = follow.OpenStart(ctx, request.From); err != nil {
			return nil, err
		}
		request.Address, err = request.addressWith(s.start)
	case request.Address == "" && s.folder == nil:
		err = malformedf("%s is not a followed folder, so give both the collection's ADDRESS and a DIR", request.Dir)
	case request.Address == "":
		address := s.folder.Address
		address.Relays = s.folder.Options.Relays
		request.Address = cmp.Or(s.folder.Options.Feed, address.String())
	}
	if err == nil {
		s.target, err = a.catalog.ResolveAddress(ctx, request.Address, relays...)
	}
	if err != nil {
		s.close()
		return nil, err
	}
	if s.folder != nil && s.folder.Address.Coordinate() != s.target.Address.Coordinate() {
		s.folder = nil
	}
	return s, nil
}

// prepareDirect sees to it that a mirror that is to take direct connections has STUN servers.
func (s *subscribing) prepareDirect(ctx context.Context) error {
	if s.Direct == nil || !*s.Direct {
		return nil
	}
	if mirrors := s.folder != nil && s.folder.Options.Mirror; !*cmp.Or(s.Mirror, &mirrors) {
		return malformedf("--direct is for a mirror, so add --mirror; following a collection that is shared directly needs no flag")
	}
	return s.app.home.ChooseSTUN(ctx, direct.PublicSTUN)
}

func (s *subscribing) close() {
	if s.start != nil {
		_ = s.start.Close() // it was only read
	}
}

// addressWith prefers the address that was typed to the one beside the archive.
func (r SubscribeRequest) addressWith(start *follow.Start) (string, error) {
	switch {
	case r.Address != "":
		return r.Address, nil
	case start.Signed == nil:
		return "", malformedf("no announcement lies beside the archive as %s.json, so give the collection's ADDRESS before DIR", r.From)
	case catalog.IsAddress(r.Dir):
		return "", malformedf("name the folder to follow it into")
	}
	return start.Address().String(), nil
}

// offerMirror only warns, since the agent and the next round try again.
func (a *App) offerMirror(ctx context.Context, needsURL bool) {
	if err := a.follow.OfferMirrors(ctx); err != nil {
		a.warnf("the relays have not been told of the mirror: %v", err)
	}
	if self, err := a.home.AgentURL(ctx); needsURL && err == nil && netx.IsLocal(self) {
		a.warnf("only this machine can reach the mirror at %s; for others, add --direct, or run the agent with --listen or --public-url", self)
	}
}

// Unsubscribe stops following a collection, and returns the folders that held it. Their files stay.
func (a *App) Unsubscribe(ctx context.Context, collection string) (dirs []string, err error) {
	found, err := a.catalog.FindFolders(ctx, collection)
	if err != nil {
		return nil, err
	}
	for _, folder := range found {
		if folder.Kind != home.Followed {
			continue
		}
		if folder.Parent() != 0 {
			return nil, fmt.Errorf("%s comes with the collection around it; leave it out by subscribing to that again with --exclude", folder.Dir)
		}
		if err := a.follow.Unsubscribe(ctx, &folder); err != nil {
			return nil, err
		}
		dirs = append(dirs, folder.Dir)
	}
	if len(dirs) == 0 {
		return nil, fmt.Errorf("%s is a folder that you publish; `colz unpublish` stops that", found[0].Dir)
	}
	a.updateLists(ctx)
	return dirs, nil
}

// Pin brings a followed folder to a version and holds it there. Its results are those of Subscribe.
func (a *App) Pin(ctx context.Context, collection, version string, progress Progress) (*follow.Result, error) {
	if version == "" {
		return nil, malformedf("name a version, such as 1.2.0")
	}
	return a.setPin(ctx, collection, version, progress)
}

// Unpin brings a pinned folder to the newest version, and lets it follow again.
func (a *App) Unpin(ctx context.Context, collection string, progress Progress) (*follow.Result, error) {
	return a.setPin(ctx, collection, "", progress)
}

func (a *App) setPin(ctx context.Context, collection, version string, progress Progress) (*follow.Result, error) {
	found, err := a.catalog.FindFolders(ctx, collection)
	if err != nil {
		return nil, err
	}
	// A home that both publishes and follows a collection lists the followed folder last.
	return a.follow.Pin(ctx, &found[len(found)-1], version, progress)
}

// Subscriptions lists what the user's relays, and the given ones, keep for this key.
func (a *App) Subscriptions(ctx context.Context, relays []string) ([]follow.Subscription, error) {
	relays, err := parseRelays(relays)
	if err != nil {
		return nil, err
	}
	listed, _, err := a.follow.FetchSubscriptions(ctx, relays)
	return append([]follow.Subscription{}, listed...), err
}

// RestoreSubscriptions follows everything on the user's list, each in a folder of its own inside dir.
func (a *App) RestoreSubscriptions(ctx context.Context, dir string, relays []string, progress Progress) ([]follow.Restored, error) {
	relays, err := parseRelays(relays)
	if err != nil {
		return nil, err
	}
	return a.follow.RestoreSubscriptions(ctx, dir, relays, progress)
}

// Trash lists the files that syncs have removed or replaced.
func (a *App) Trash(ctx context.Context) ([]fsx.TrashedFile, error) { return a.home.Trash.Files(ctx) }

// EmptyTrash deletes those files for good, and returns them.
func (a *App) EmptyTrash(ctx context.Context) ([]fsx.TrashedFile, error) {
	files, err := a.Trash(ctx)
	if err != nil {
		return nil, err
	}
	return files, a.home.Trash.Empty()
}
