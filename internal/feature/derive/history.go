package derive

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/engine/catalog"
	"github.com/colz-sync/colz/internal/engine/publish"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/release"
)

// A History is the versions of one collection.
type History struct {
	engine *Engine
	chain  catalog.Chain
	// current is the version in this home's folder, or else the newest.
	current *release.Signed
	// folder is nil for a collection that the home neither publishes nor follows.
	folder *home.Folder
}

// HistoryOf finds the collection that text names, as a folder or an address. With no
// text it is the one around the working directory, or else the home's only one.
func (e *Engine) HistoryOf(ctx context.Context, text string) (history *History, err error) {
	if text == "" {
		if text, err = e.implied(ctx); err != nil {
			return nil, err
		}
	}
	target, err := e.catalog.ResolveCollection(ctx, text)
	if err != nil {
		return nil, err
	}
	current, err := target.Current(ctx)
	if err != nil {
		return nil, err
	}
	newest, access := current, target.Access()
	switch {
	case target.Folder == nil:
	case target.Folder.Kind == home.Followed:
		newest = e.newestFollowed(ctx, target, current)
	default:
		access.UserURLs = slices.Concat(access.UserURLs, current.Store.Hosts)
	}
	return &History{engine: e, chain: e.catalog.Chain(access, newest), current: current, folder: target.Folder}, nil
}

// newestFollowed makes do with what the home knows when no relay answers.
func (e *Engine) newestFollowed(ctx context.Context, target *catalog.Target, newest *release.Signed) *release.Signed {
	known := target.Folder.Latest
	found, err := target.Newest(ctx)
	if err != nil && target.Folder.Withdrawal == nil {
		e.home.Log.Warn("cannot ask for a newer version", "error", err)
	}
	for _, signed := range []*release.Signed{known, found} {
		if signed != nil && signed.Supersedes(newest) {
			newest = signed
		}
	}
	return newest
}

// ErrAmbiguous means that the user has to name the collection.
var ErrAmbiguous = errors.New("say which collection: name its folder or address, or run this inside its folder")

func (e *Engine) implied(ctx context.Context) (dir string, err error) {
	all, err := home.AllFolders(ctx, e.home.DB)
	if err != nil {
		return "", err
	}
	here, err := home.ResolveDir(".")
	if err != nil {
		return "", err
	}
	if folder := around(all, here); folder != nil {
		return folder.Dir, nil
	}
	// Nested collections follow their parent in the list.
	if len(all) == 0 || slices.ContainsFunc(all, func(folder home.Folder) bool { return around(all[:1], folder.Dir) == nil }) {
		return "", ErrAmbiguous
	}
	return all[0].Dir, nil
}

// around returns the innermost of the sorted folders that is or holds path, or nil.
func around(all []home.Folder, path string) *home.Folder {
	for i, folder := range slices.Backward(all) {
		if _, inside := fsx.Within(folder.Dir, path); inside {
			return &all[i]
		}
	}
	return nil
}

// A Version is one release.
type Version struct {
	Version       string    `json:"version"`
	Sequence      int64     `json:"sequence"`
	Time          time.Time `json:"time"`
	Message       string    `json:"message,omitempty"`
	TreeHash      string    `json:"tree_hash"`
	ArchiveSHA256 string    `json:"archive_sha256"`
	ArchiveSize   int64     `json:"archive_size"`
	// Current marks the version that this home's folder holds, and Pinned one that it is held at.
	Current bool `json:"current"`
	Pinned  bool `json:"pinned"`
	// Dropped marks a version that was found to be gone from the hosts.
	Dropped bool `json:"dropped"`
	// Locked marks a private version that this home cannot read.
	Locked bool `json:"locked"`
	// Elsewhere marks a version with files that this home kept in place, and that have changed or gone since.
	Elsewhere bool `json:"files_elsewhere,omitempty"`
}

const onlyElsewhere = "this home kept large files in place, so those that have changed or gone since this version survive only on other hosts"

// elsewhere returns a test for the versions of which only other hosts can have every file.
func (s *History) elsewhere(ctx context.Context) (func(*release.Signed) bool, error) {
	lost, err := release.LostInPlace(ctx, s.engine.home.DB, s.engine.home.Blobs, s.current.Address)
	return func(signed *release.Signed) bool {
		return slices.ContainsFunc(lost, func(blob release.ClaimedBlob) bool {
			return blob.First <= signed.Sequence && signed.Sequence <= blob.Last
		})
	}, err
}

// Versions lists up to limit versions, or with 0 all, newest first. With an
// error it still returns those that it has verified.
func (s *History) Versions(ctx context.Context, limit int) ([]Version, error) {
	elsewhere, err := s.elsewhere(ctx)
	if err != nil {
		return nil, err
	}
	versions := []Version{}
	for link, err := range s.chain.Links(ctx) {
		if err != nil {
			return versions, err
		}
		message, err := release.Message(ctx, s.engine.home.DB, link.Signed)
		if err != nil {
			return versions, err
		}
		held := s.folder != nil && link.Sequence == s.current.Sequence
		versions = append(versions, Version{
			Version: catalog.VersionName(link.Signed), Sequence: link.Sequence, Time: link.Updated, Message: message,
			TreeHash: link.TreeHash, ArchiveSHA256: link.ArchiveSHA256, ArchiveSize: link.ArchiveSize,
			Current: held, Pinned: held && s.folder.Options.Pinned != "", Dropped: link.Dropped, Locked: link.Locked(),
			Elsewhere: elsewhere(link.Signed),
		})
		if len(versions) == limit {
			break
		}
	}
	return versions, nil
}

// A Difference is what leads from one version to another.
type Difference struct {
	From    string           `json:"from"`
	To      string           `json:"to"`
	Changes []publish.Change `json:"changes"`
	// Details lists changes to the collection itself, such as its title.
	Details []string `json:"details"`
}

// Diff compares two versions. An empty name stands for the current one.
func (s *History) Diff(ctx context.Context, from, to string) (*Difference, error) {
	old, err := s.open(ctx, from)
	if err != nil {
		return nil, err
	}
	defer old.Close()
	next, err := s.open(ctx, to)
	if err != nil {
		return nil, err
	}
	defer next.Close()
	return &Difference{
		From: catalog.VersionName(old.Signed), To: catalog.VersionName(next.Signed),
		Changes: publish.ListChanges(colz.DiffRefs(old.Tree, next.Tree)), Details: publish.ManifestChanges(old.Manifest, next.Manifest),
	}, nil
}

func (s *History) open(ctx context.Context, version string) (*release.Release, error) {
	if version == "" {
		return s.chain.Open(ctx, s.current)
	}
	return s.chain.OpenNamed(ctx, version)
}
