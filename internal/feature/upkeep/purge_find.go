package upkeep

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/internal/engine/catalog"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/release"
)

// A sweep finds where a collection's versions hold what some paths have ever had.
type sweep struct {
	*Engine
	folder *home.Folder
	paths  []string
	// versions are the known ones whose index can be read, newest first, and unread are the others.
	versions []*release.Signed
	unread   []*release.Signed
	contents map[string]bool
	// names are the paths that have had one of the contents, and inCurrent those of the current version's entries to remove.
	names     map[string]bool
	inCurrent []string
	// nested are the current version's own nested collections.
	nested []string
	// tainted holds the packs that have a byte of the contents, or may have, and packs those of each version.
	tainted map[string]store.Pack
	packs   map[int64][]store.Pack
	// inEarlier says that versions which cannot be read here may have had one of the paths.
	inEarlier bool
}

func (e *Engine) newSweep(ctx context.Context, folder *home.Folder, paths []string) (*sweep, error) {
	s := &sweep{Engine: e, folder: folder, paths: paths, contents: map[string]bool{}, names: map[string]bool{}, tainted: map[string]store.Pack{}, packs: map[int64][]store.Pack{}}
	history, err := release.History(ctx, e.home.DB, folder.Address, math.MaxInt32)
	if err != nil {
		return nil, err
	}
	for _, known := range history {
		if err := s.findContents(ctx, known.Signed); err != nil {
			return nil, err
		}
	}
	usage := store.Usage{}
	for _, signed := range s.versions {
		if err := s.findCopies(ctx, signed, usage); err != nil {
			return nil, err
		}
	}
	return s, s.findRemains(ctx, usage)
}

func (s *sweep) open(ctx context.Context, signed *release.Signed) (*release.Release, error) {
	return s.catalog.Open(ctx, catalog.Access{Offline: true}, signed)
}

// covers reports whether path is one of the sweep's, or lies in one.
func (s *sweep) covers(path string) bool {
	return slices.ContainsFunc(s.paths, func(given string) bool { return path == given || strings.HasPrefix(path, given+"/") })
}

func (s *sweep) findContents(ctx context.Context, signed *release.Signed) error {
	r, err := s.open(ctx, signed)
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case err != nil && signed.Sequence == s.folder.Current.Sequence:
		return fmt.Errorf("%w; first mend this home's store with `colz verify --repair %s`", err, s.folder.Dir)
	case err != nil || r.Snapshot == nil:
		s.unread = append(s.unread, signed)
		return nil
	}
	s.versions = append(s.versions, r.Signed)
	for _, entry := range r.Tree.Entries {
		if entry.Type == colz.TypeCollection && signed.Sequence == s.folder.Current.Sequence && entry.Address == "" {
			if s.nested = append(s.nested, entry.Path); s.covers(entry.Path) {
				return fmt.Errorf("%s is a collection of its own; purge its files there, or all of it with `colz delete --purge`", fsx.Join(s.folder.Dir, entry.Path))
			}
		}
		// All empty files have the same content, which tells nothing.
		if entry.Type == colz.TypeFile && entry.Size > 0 && s.covers(entry.Path) {
			s.contents[entry.Hashes.SHA256] = true
		}
	}
	return nil
}

func (s *sweep) findCopies(ctx context.Context, signed *release.Signed, usage store.Usage) error {
	r, err := s.open(ctx, signed)
	if err != nil {
		return err
	}
	usage.Add(r.Snapshot)
	s.packs[signed.Sequence] = r.Snapshot.Packs()
	for _, entry := range r.Tree.Entries {
		if !s.covers(entry.Path) && (!s.contents[entry.Hashes.SHA256] || colz.IsControl(entry.Path)) {
			continue
		}
		if s.names[entry.Path] = true; signed.Sequence == s.folder.Current.Sequence {
			s.inCurrent = append(s.inCurrent, entry.Path)
		}
		hash, _ := r.Hash(entry.Path)
		file, _ := r.Snapshot.File(hash)
		for _, pack := range r.Snapshot.PacksOf(file) {
			s.tainted[pack.Hash.String()] = pack
		}
	}
	return nil
}

const purgedFactPrefix = "purged "

func purgedFact(folder *home.Folder, path string) string {
	return purgedFactPrefix + folder.Address.Coordinate() + " " + path
}

// findRemains covers the versions that can no longer be read. If the log has one of the paths in
// their time, any byte that no known version uses may be what is left of it.
func (s *sweep) findRemains(ctx context.Context, usage store.Usage) error {
	current, err := s.open(ctx, s.folder.Current)
	if err != nil {
		return err
	}
	log, err := current.ReadFile(ctx, colz.LogName, release.MaxControlSize)
	if err != nil {
		return err
	}
	oldest, err := s.open(ctx, s.versions[len(s.versions)-1])
	if err != nil {
		return err
	}
	whole := len(s.unread) == 0 && oldest.Manifest.Nostr.EventID == ""
	for _, line := range colz.ParseLog(log) {
		if !s.covers(line.Target) || line.Details == purgedReason || strings.HasPrefix(line.Details, purgedPrefix) {
			continue
		}
		done, err := s.home.Recall(ctx, purgedFact(s.folder, line.Target))
		if err != nil {
			return err
		}
		s.names[line.Target] = true
		s.inEarlier = s.inEarlier || (!whole && line.Time.Format(time.RFC3339) > done && (len(s.unread) > 0 || !line.Time.After(oldest.Updated)))
	}
	for _, packs := range s.packs {
		for _, pack := range packs {
			if s.inEarlier && usage.HasUnused(pack) {
				s.tainted[pack.Hash.String()] = pack
			}
		}
	}
	return nil
}

// taintedIn lists the tainted packs that a version needs.
func (s *sweep) taintedIn(signed *release.Signed) []store.Pack {
	return slices.DeleteFunc(slices.Clone(s.packs[signed.Sequence]), func(pack store.Pack) bool {
		_, tainted := s.tainted[pack.Hash.String()]
		return !tainted
	})
}

// taintedVersions lists, newest first, the versions that cannot stay. An old version's signature names its packs, so it cannot do without one.
func (s *sweep) taintedVersions() []*release.Signed {
	return slices.DeleteFunc(slices.Clone(s.versions), func(signed *release.Signed) bool { return len(s.taintedIn(signed)) == 0 })
}
