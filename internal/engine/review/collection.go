package review

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/dbx"
	"github.com/colz-sync/colz/internal/data/chunk"
	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/internal/data/workdir"
	"github.com/colz-sync/colz/internal/engine/catalog"
	"github.com/colz-sync/colz/internal/engine/publish"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/release"
	"github.com/colz-sync/colz/nostrx"
	"github.com/colz-sync/colz/submissions"
)

// stragglerTime is how long a relay that a collection has left is still read for submissions.
const stragglerTime = 7 * 24 * time.Hour

// A Collection is one that this home publishes, reviews or submits to, as it
// stood when it was opened.
type Collection struct {
	Address nostrx.Address // without relays
	// Folder is nil unless this home publishes the collection.
	Folder   *home.Folder
	Signed   *release.Signed
	Manifest *colz.Manifest

	engine *Engine
	self   string // this home's key
	// userURLs are the relays that the user gave, and the web addresses.
	userURLs []string
	reviews  bool
}

// ErrUnknown means that the home has nothing to do with a collection's submissions.
var ErrUnknown = errors.New("this home neither publishes nor reviews that collection")

// Open needs no network. It fails with ErrUnknown.
func (e *Engine) Open(ctx context.Context, address nostrx.Address) (*Collection, error) {
	c, err := e.load(ctx, address)
	if err != nil {
		return nil, err
	}
	if c.Folder != nil {
		err = c.followFolder(ctx)
	} else if c.Signed == nil {
		err = ErrUnknown
	}
	return c, err
}

func (e *Engine) load(ctx context.Context, address nostrx.Address) (*Collection, error) {
	c := &Collection{Address: nostrx.Address{Author: address.Author, ID: address.ID}, engine: e}
	held, err := home.FoldersOf(ctx, e.home.DB, address)
	if err != nil {
		return nil, err
	}
	if c.self, err = e.home.PublicKey(); err != nil {
		return nil, err
	}
	var announcement string
	var manifest, relays []byte
	err = e.home.DB.QueryRowContext(ctx, "SELECT announcement, manifest, relays, reviews FROM submission_collections WHERE coordinate = ?",
		address.Coordinate()).Scan(&announcement, &manifest, &relays, &c.reviews)
	if err == nil {
		var signedErr, manifestErr error
		c.Signed, signedErr = release.Parse(announcement)
		c.Manifest, manifestErr = colz.ParseManifest(manifest)
		err = errors.Join(signedErr, manifestErr, json.Unmarshal(relays, &c.userURLs))
	}
	if err != nil && !errors.Is(err, sql.ErrNoRows) {
		return nil, err
	}
	if len(held) > 0 && held[0].Kind == home.Published && held[0].Current != nil {
		left, err := e.home.LeftRelays(ctx, &held[0], e.home.Now().Add(-stragglerTime))
		if err != nil {
			return nil, err
		}
		c.Folder, c.userURLs = &held[0], slices.Concat(held[0].Options.Relays, left)
	} else {
		for _, folder := range held {
			c.userURLs = distinct(c.userURLs, folder.Options.UserURLs())
		}
	}
	e.home.TrustRelays(c.userURLs...)
	return c, nil
}

// followFolder takes the rules from the folder's current release.
func (c *Collection) followFolder(ctx context.Context) error {
	if c.Signed.EventID() != c.Folder.Current.EventID() {
		if err := c.adopt(ctx, c.Folder.Current); err != nil {
			return err
		}
	}
	if working, err := workdir.Manifest(c.Folder.Dir); err == nil && working.Collection.ID == c.Address.ID {
		restrict(c.Manifest, working)
	}
	return nil
}

// restrict takes from released every right that working no longer grants, so that blocking a key
// or removing an admin takes effect before the next release.
func restrict(released, working *colz.Manifest) {
	p, w := &released.Permissions, working.Permissions
	for i, author := range released.Authors {
		if role := working.RoleOf(author.Npub); author.Role != colz.RoleContributor && role == colz.RoleContributor {
			released.Authors[i].Role = role
		}
	}
	gone := func(npub string) bool { return working.RoleOf(npub) == colz.RoleNone }
	released.Authors = slices.DeleteFunc(released.Authors, func(a colz.Author) bool { return gone(a.Npub) })
	p.AllowedContributors = slices.DeleteFunc(p.AllowedContributors, gone)
	if !w.PublicRead {
		p.Readers = slices.DeleteFunc(p.Readers, func(npub string) bool { return !slices.Contains(w.Readers, npub) })
	}
	p.BlockedUsers = append(p.BlockedUsers, w.BlockedUsers...)
	p.AllowSubmissions = p.AllowSubmissions && w.AllowSubmissions
	p.SubmissionRequiresApproval = p.SubmissionRequiresApproval || w.SubmissionRequiresApproval
	p.ApprovalsRequired = max(p.ApprovalsRequired, w.ApprovalsRequired)
	p.LogRejections = p.LogRejections && w.LogRejections
	p.WebForm = p.WebForm && w.WebForm && w.PublicRead
}

// adopt reads a version's manifest and remembers it.
func (c *Collection) adopt(ctx context.Context, signed *release.Signed) error {
	r, err := c.openVersion(ctx, signed, publish.AsideFrom(nil))
	if err != nil {
		return err
	}
	defer r.Close()
	if c.Folder == nil && r.Snapshot != nil {
		manifest, _ := r.Hash(colz.ManifestName)
		if err := r.Snapshot.SaveCache(ctx, c.cachePath(), []chunk.Sum{manifest, r.Snapshot.TreeHash()}); err != nil {
			c.engine.home.Log.Debug("cannot cache a collection's tree", "error", err)
		}
	}
	c.Signed, c.Manifest = signed, r.Manifest.Clone()
	_, err = c.engine.home.DB.ExecContext(ctx, `INSERT INTO submission_collections (coordinate, announcement, manifest) VALUES (?, ?, ?)
		ON CONFLICT DO UPDATE SET announcement = excluded.announcement, manifest = excluded.manifest`,
		c.Address.Coordinate(), signed.JSON(), string(r.Manifest.Encode()))
	return err
}

func (c *Collection) cachePath() string {
	return c.engine.home.CachePath(store.BlobName([]byte(c.Address.Coordinate()))[:16] + ".rules")
}

// openVersion heeds pick, which may be nil, only for this home's own collection. Another's tree has to be checked whole.
func (c *Collection) openVersion(ctx context.Context, signed *release.Signed, pick release.Picker) (*release.Release, error) {
	access := catalog.Access{Offline: true, UserURLs: c.userURLs, SetAside: pick}
	if c.Folder == nil {
		access.Offline, access.SetAside = false, nil
		access.Cache = store.NewMetadataCache()
		access.Cache.Load(c.cachePath())
	}
	return c.engine.catalog.Open(ctx, access, signed)
}

// Release opens the version that the rules come from. The caller closes it.
func (c *Collection) Release(ctx context.Context) (*release.Release, error) {
	return c.openVersion(ctx, c.Signed, nil)
}

// treeFor returns enough of the tree to judge changes by.
func (c *Collection) treeFor(ctx context.Context, changes []submissions.Change) (*colz.Tree, error) {
	current, err := c.openVersion(ctx, c.Signed, publish.AsideFrom(pathsOf(changes)))
	if err != nil {
		return nil, err
	}
	return current.Tree, current.Close()
}

func pathsOf(changes []submissions.Change) (paths []string) {
	for _, change := range changes {
		paths = append(paths, change.Path)
	}
	return paths
}

// Title is the collection's title.
func (c *Collection) Title() string {
	if c.Folder != nil {
		return c.Folder.Title
	}
	return c.Manifest.Collection.Title
}

func (c *Collection) withdrawn() bool { return c.Folder != nil && c.Folder.Withdrawal != nil }

func (c *Collection) isReviewer(key string) bool { return mayReview(c.Address, c.Manifest, key) }

// Receives reports whether this home takes in what others submit.
func (c *Collection) Receives() bool { return c.Folder != nil || c.reviews && c.isReviewer(c.self) }

// CheckReviewer fails unless this home's key may decide.
func (c *Collection) CheckReviewer() error {
	if !c.isReviewer(c.self) {
		return fmt.Errorf("only the owner and admins of %q decide its submissions, and this home's key (%s) is neither", c.Title(), nostrx.Npub(c.self))
	}
	return nil
}

// maxAdmins is as many as an event is addressed to. Others find it by its coordinate.
const maxAdmins = 100

func (c *Collection) admins() (keys []string) {
	for _, author := range c.Manifest.Authors {
		if key, err := nostrx.ParsePublicKey(author.Npub); err == nil && c.isReviewer(key) && len(keys) < maxAdmins {
			keys = append(keys, key)
		}
	}
	return keys
}

// Relays are where the collection's submissions and decisions go.
func (c *Collection) Relays() []string {
	if c.Folder != nil {
		return c.userURLs
	}
	return (&home.Folder{Options: home.FolderOptions{Relays: c.userRelays()}, Latest: c.Signed}).Relays()
}

func (c *Collection) userRelays() []string {
	return slices.DeleteFunc(slices.Clone(c.userURLs), func(url string) bool { return strings.HasPrefix(url, "http") })
}

// Client reaches the collection's relays and hosts, on a private network too if the user named them.
func (c *Collection) Client() *http.Client { return c.engine.home.Client(c.userURLs...) }

// inboxes lists where the collection may have an inbox, the likeliest first.
func (c *Collection) inboxes(ctx context.Context) (urls []string) {
	var relays []string
	for _, relay := range distinct(c.Signed.Address.Relays, c.userURLs) {
		if rest, isURL := strings.CutPrefix(relay, "ws"); isURL {
			relays = append(relays, "http"+rest)
		}
	}
	var hosts []string
	if c.Signed.Store != nil {
		hosts = c.Signed.Store.Hosts
	}
	both := slices.DeleteFunc(slices.Clone(hosts), func(host string) bool { return !slices.Contains(relays, host) })
	for _, base := range distinct(both, c.engine.home.DirectHosts(ctx, c.Signed), relays, hosts) {
		urls = append(urls, inboxURL(base, c.Address))
	}
	return urls
}

// Active lists the collections whose submissions or decisions this home waits for.
func (e *Engine) Active(ctx context.Context) ([]nostrx.Address, error) {
	own, err := ownCollections(ctx, e.home.DB)
	if err != nil {
		return nil, err
	}
	return selectAddresses(ctx, e.home.DB, selectAttended+" UNION "+selectOwn, own)
}

// Queries for coordinates.
const (
	// selectOwn takes the result of ownCollections as the statement's first parameter.
	selectOwn = "SELECT value FROM json_each(?1)"
	// selectAttended finds the collections that this home reviews, or has an open submission for.
	selectAttended = "SELECT coordinate FROM submission_collections WHERE reviews UNION SELECT coordinate FROM submissions WHERE open"
)

// ownCollections lists the collections that this home publishes, as a parameter for selectOwn.
func ownCollections(ctx context.Context, q dbx.Querier) (string, error) {
	coordinates, err := home.PublishedCoordinates(ctx, q)
	return dbx.List(coordinates), err
}

// ownAndModerated returns ownCollections, and whether a moderation command is set.
func (e *Engine) ownAndModerated(ctx context.Context) (own string, moderated bool, err error) {
	if own, err = ownCollections(ctx, e.home.DB); err != nil {
		return "", false, err
	}
	command, err := e.home.Get(ctx, home.ModerationCommand)
	return own, command != "", err
}

func selectAddresses(ctx context.Context, q dbx.Querier, query string, args ...any) ([]nostrx.Address, error) {
	return dbx.Select(ctx, q, func(rows *sql.Rows, address *nostrx.Address) (err error) {
		var coordinate string
		if err = rows.Scan(&coordinate); err == nil {
			*address, err = nostrx.ParseCoordinate(coordinate)
		}
		return err
	}, query, args...)
}

// distinct joins lists, and keeps the first of each value.
func distinct(lists ...[]string) []string {
	all := []string{}
	for _, value := range slices.Concat(lists...) {
		if !slices.Contains(all, value) {
			all = append(all, value)
		}
	}
	return all
}
