package home

import (
	"cmp"
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/colz-sync/colz/internal/base/dbx"
	"github.com/colz-sync/colz/internal/home/release"
	"github.com/colz-sync/colz/internal/net/hosts"
	"github.com/colz-sync/colz/nostrx"
)

// FolderKind says which way a folder's changes flow.
type FolderKind string

// The kinds of folders.
const (
	Published FolderKind = "published"
	Followed  FolderKind = "followed"
)

// FolderState is how a folder's last publish or sync ended.
type FolderState string

// The states of a folder.
const (
	Waiting    FolderState = "waiting" // has work to do, or no announcement yet
	Syncing    FolderState = "syncing"
	UpToDate   FolderState = "up to date"
	Incomplete FolderState = "incomplete" // done except for named files
	Held       FolderState = "held"       // needs the user's word
	Failing    FolderState = "failing"
	MirrorOnly FolderState = "mirror only" // holds a private collection's blobs, and cannot read them
	// Withdrawn is only shown: a folder with a Withdrawal keeps the state of its last run.
	Withdrawn FolderState = "withdrawn"
)

// Self stands for this home's agent in a list of relays or hosts.
const Self = "self"

// FolderOptions are the user's lasting choices for a folder.
type FolderOptions struct {
	// Relays are where a published folder is announced, or those that the user
	// gave for a followed one.
	Relays []string     `json:"relays,omitempty"`
	Hosts  []hosts.Spec `json:"hosts,omitempty"`
	Watch  bool         `json:"watch,omitempty"`
	Level  *int         `json:"level,omitempty"`
	// Parity spreads packs over the hosts, in place of a copy on each.
	Parity bool `json:"parity,omitempty"`
	// NoScan keeps what files say of themselves out of their metadata.
	NoScan bool `json:"no_scan,omitempty"`
	// InPlace keeps no copy of large files in the store. It is nil until the user, or a full disk, has chosen.
	InPlace *bool `json:"in_place,omitempty"`
	// Site says whether static hosts get every file, and a page for each folder. It is nil until that is chosen.
	Site *bool `json:"site,omitempty"`
	// Retention, if set, replaces the home's settings for this collection.
	Retention *Retention `json:"retention,omitempty"`
	// Mirror keeps and serves every blob of a followed collection.
	Mirror bool `json:"mirror,omitempty"`
	// Direct has the agent take direct connections for a published or mirrored collection.
	Direct bool `json:"direct,omitempty"`
	// Overruled is the highest sequence from another machine that the curator chose to replace.
	Overruled int64 `json:"overruled,omitempty"`
	// Abandoned has the ContentID of each later release that this home gave up to recover another machine's.
	Abandoned []string `json:"abandoned,omitempty"`

	// Feed is polled for a followed folder's announcements.
	Feed string `json:"feed,omitempty"`
	// Sites are the origins of the web addresses that the user subscribed by.
	Sites []string `json:"sites,omitempty"`
	// Hints are relays of a followed folder that a page or list named, not the user.
	Hints   []string `json:"hints,omitempty"`
	Include []string `json:"include,omitempty"`
	Exclude []string `json:"exclude,omitempty"`
	// Pinned is the signed announcement, as JSON, of the version that a followed folder is held at.
	Pinned string `json:"pinned,omitempty"`
	// References also follows the collections that a followed one refers to.
	References bool `json:"references,omitempty"`

	Nest *Nest `json:"nest,omitempty"`
	// Smart, if set, fills a published folder from the followed ones.
	Smart *SmartSearch `json:"smart,omitempty"`
}

// UserURLs lists the URLs that the user gave for a followed folder. Their hosts may be private addresses.
func (o FolderOptions) UserURLs() []string { return slices.Concat(o.Relays, o.Sites) }

// SitesAmong returns the origins of the web addresses among links, each once.
func SitesAmong(links []string) (origins []string) {
	for _, link := range links {
		if site, err := url.Parse(link); err == nil && strings.HasPrefix(site.Scheme, "http") {
			if origin := site.Scheme + "://" + site.Host; !slices.Contains(origins, origin) {
				origins = append(origins, origin)
			}
		}
	}
	return origins
}

// Retention says which old versions garbage collection keeps: those that either
// rule keeps, or all if neither is set.
type Retention struct {
	// Versions keeps so many of the newest.
	Versions int `json:"versions,omitempty"`
	// Age, such as "90d", keeps each version for so long after the next one came out.
	Age string `json:"age,omitempty"`
}

// A Folder is a collection at a place on this machine.
type Folder struct {
	ID      int64
	Dir     string
	Kind    FolderKind
	Address nostrx.Address // without relays
	Options FolderOptions

	Title   string
	Version string
	// Current announces the version that the folder holds, and Latest the newest one
	// seen. Either may be nil. A private one is sealed as it comes from the database.
	Current, Latest *release.Signed
	// Withdrawal is nil unless the owner has withdrawn the collection since those.
	Withdrawal *Withdrawal

	State FolderState
	Error string
	// RelayError says why no announcement can reach a followed folder.
	RelayError string
	// Conflict says why a followed folder cannot take a release that its curator has signed.
	Conflict    string
	Attempts    int
	RetryAt     time.Time
	Done, Total int64
	ChangedAt   time.Time
}

// Wanted announces the version that a followed folder should hold, or is nil.
func (f *Folder) Wanted() *release.Signed {
	pinned, _ := release.ParseStored(f.Options.Pinned) // it was verified before it was stored
	return cmp.Or(pinned, f.Latest)
}

// ErrUnknownFolder means that the home neither publishes nor follows a folder.
var ErrUnknownFolder = errors.New("not published or followed by this home")

// ResolveDir gives a folder the one name that it is recorded under. It need not exist.
func ResolveDir(dir string) (string, error) {
	absolute, err := filepath.Abs(dir)
	if err != nil {
		return "", err
	}
	if resolved, err := filepath.EvalSymlinks(absolute); err == nil {
		return resolved, nil
	}
	parent := filepath.Dir(absolute)
	if parent == absolute {
		return absolute, nil
	}
	parent, err = ResolveDir(parent)
	return filepath.Join(parent, filepath.Base(absolute)), err
}

const selectFolders = `SELECT id, dir, kind, coordinate, options, title, version, current, latest,
	state, error, unheard, conflict, attempts, retry_at, done, total, changed_at, withdrawals.created_at, withdrawals.reason
	FROM folders LEFT JOIN withdrawals USING (coordinate) `

func scanFolder(rows *sql.Rows, f *Folder) error {
	var coordinate, options, current, latest string
	var retryAt, changedAt int64
	var withdrawnAt sql.NullInt64
	var reason sql.NullString
	err := rows.Scan(&f.ID, &f.Dir, &f.Kind, &coordinate, &options, &f.Title, &f.Version, &current, &latest,
		&f.State, &f.Error, &f.RelayError, &f.Conflict, &f.Attempts, &retryAt, &f.Done, &f.Total, &changedAt, &withdrawnAt, &reason)
	if err != nil {
		return err
	}
	if withdrawnAt.Valid {
		f.Withdrawal = &Withdrawal{Time: time.Unix(withdrawnAt.Int64, 0).UTC(), Reason: reason.String}
	}
	f.RetryAt, f.ChangedAt = dbx.Time(retryAt), dbx.Time(changedAt)
	if f.Address, err = nostrx.ParseCoordinate(coordinate); err != nil {
		return err
	}
	if f.Current, err = release.ParseStored(current); err != nil {
		return err
	}
	if f.Latest = f.Current; latest != current {
		if f.Latest, err = release.ParseStored(latest); err != nil {
			return err
		}
	}
	return json.Unmarshal([]byte(options), &f.Options)
}

// AllFolders lists every folder by path.
func AllFolders(ctx context.Context, q dbx.Querier) ([]Folder, error) {
	return dbx.Select(ctx, q, scanFolder, selectFolders+"ORDER BY dir")
}

// FoldersOf lists the folders that hold a collection, a published one first.
func FoldersOf(ctx context.Context, q dbx.Querier, address nostrx.Address) ([]Folder, error) {
	return dbx.Select(ctx, q, scanFolder, selectFolders+"WHERE coordinate = ? ORDER BY kind DESC, id", address.Coordinate())
}

// FolderAt finds the folder with a resolved path, or returns ErrUnknownFolder.
func FolderAt(ctx context.Context, q dbx.Querier, dir string) (*Folder, error) {
	found, err := dbx.Select(ctx, q, scanFolder, selectFolders+"WHERE dir = ?", dir)
	return onlyFolder(found, err, dir)
}

// FolderByID finds a folder by its id, or returns ErrUnknownFolder.
func FolderByID(ctx context.Context, q dbx.Querier, id int64) (*Folder, error) {
	found, err := dbx.Select(ctx, q, scanFolder, selectFolders+"WHERE id = ?", id)
	return onlyFolder(found, err, "the folder")
}

func onlyFolder(found []Folder, err error, name string) (*Folder, error) {
	if err != nil {
		return nil, err
	}
	if len(found) == 0 {
		return nil, fmt.Errorf("%s is %w", name, ErrUnknownFolder)
	}
	return &found[0], nil
}

// Save stores a folder's place and options, and gives a new folder its ID.
func (f *Folder) Save(ctx context.Context, q dbx.Querier) error {
	options, err := json.Marshal(f.Options)
	if err != nil {
		return err
	}
	if f.ID != 0 {
		_, err := q.ExecContext(ctx, "UPDATE folders SET dir = ?, options = ? WHERE id = ?", f.Dir, string(options), f.ID)
		return err
	}
	f.State = Waiting
	err = q.QueryRowContext(ctx, "INSERT INTO folders (dir, kind, coordinate, options, state) VALUES (?, ?, ?, ?, ?) RETURNING id",
		f.Dir, f.Kind, f.Address.Coordinate(), string(options), f.State).Scan(&f.ID)
	if err != nil {
		return err
	}
	// A withdrawal outlasts the folders of its collection.
	saved, err := dbx.Select(ctx, q, scanFolder, selectFolders+"WHERE id = ?", f.ID)
	if len(saved) > 0 {
		f.Withdrawal = saved[0].Withdrawal
	}
	return err
}

// Forget drops all that the home knows of a folder. Its files are not touched.
func (f *Folder) Forget(ctx context.Context, q dbx.Querier) error {
	if _, err := q.ExecContext(ctx, f.dropHints(), f.ID); err != nil {
		return err
	}
	_, err := q.ExecContext(ctx, "DELETE FROM folders WHERE id = ?", f.ID)
	return err
}

// FolderRelays lists, each once, the relays in the options of all folders.
func FolderRelays(ctx context.Context, q dbx.Querier) ([]string, error) {
	return dbx.Select(ctx, q, dbx.Column[string], "SELECT DISTINCT value FROM folders, json_each(options, '$.relays')")
}

// FolderCoordinates lists the collection of each folder.
func FolderCoordinates(ctx context.Context, q dbx.Querier) ([]string, error) {
	return dbx.Select(ctx, q, dbx.Column[string], "SELECT coordinate FROM folders")
}

// PublishedCoordinates lists the collections of the published folders that have a release.
func PublishedCoordinates(ctx context.Context, q dbx.Querier) ([]string, error) {
	return dbx.Select(ctx, q, dbx.Column[string], "SELECT coordinate FROM folders WHERE kind = ? AND current != ''", Published)
}

// HostLocations lists, each once, the hosts in the options of all folders.
func HostLocations(ctx context.Context, q dbx.Querier) ([]string, error) {
	return dbx.Select(ctx, q, dbx.Column[string], "SELECT DISTINCT value ->> 'Location' FROM folders, json_each(options, '$.hosts')")
}
