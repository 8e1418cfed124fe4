package follow

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"iter"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/dbx"
	"github.com/colz-sync/colz/internal/base/work"
	"github.com/colz-sync/colz/internal/data/chunk"
	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/internal/data/zipread"
	"github.com/colz-sync/colz/internal/engine/catalog"
	"github.com/colz-sync/colz/internal/engine/pull"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/keys"
	"github.com/colz-sync/colz/internal/home/release"
)

// update opens the latest version with as few bytes as will do, and pulls it.
func (s *syncer) update(ctx context.Context) (*pull.Result, error) {
	access := s.access(ctx)
	if err := s.unseal(ctx, access); err != nil {
		return nil, err
	}
	if s.folder.Options.Pinned != "" {
		access = access.Via(s.folder.Latest)
	}
	held := s.openHeld(ctx, access, access.Cache.Own(s.catalog.CachePath(s.folder)))
	if held != nil && s.latest.Store != nil && !access.Cache.HasRoot(s.latest.Store.Root) {
		s.takeStep(ctx, access, held)
	}
	// Without the held index, or under other keys, the hints of every file have to be recorded.
	s.narrow = held != nil && s.latest.Store != nil && !s.options.Repair && (held.Keys() == nil) == (s.latest.Keys() == nil)
	result, err := s.pullLatest(ctx, access, held)
	if errors.Is(err, pull.ErrTooNarrow) {
		s.narrow = false
		result, err = s.pullLatest(ctx, access, held)
	}
	if err == nil && s.latest.Store == nil && s.latest.ArchiveSHA256 != "" && errors.Is(result.Unavailable, zipread.ErrCorrupt) {
		// One host's ranges were wrong. A whole download is checked, and tries every host.
		access.Whole = true
		if again, err := s.pullLatest(ctx, access, held); err == nil {
			return again, nil
		}
	}
	return result, err
}

func (s *syncer) access(ctx context.Context) catalog.Access {
	return catalog.Access{UserURLs: s.folder.Options.UserURLs(), Cache: store.NewMetadataCache(), Progress: s.progress(ctx)}
}

// unseal opens the latest announcement of a private collection.
func (s *syncer) unseal(ctx context.Context, access catalog.Access) error {
	latest, err := s.catalog.Unseal(ctx, access, s.latest)
	switch {
	case err == nil:
		s.latest = latest
	case errors.Is(err, keys.ErrNotReader) && s.current != nil:
		return fmt.Errorf("you can no longer read new versions, and your files stay as they are: %w", err)
	}
	return err
}

// openHeld returns the index of the version that the folder holds, or nil.
func (s *syncer) openHeld(ctx context.Context, access catalog.Access, root string) *store.Snapshot {
	if root == "" || s.current == nil {
		return nil
	}
	access.Offline = true
	reader, err := s.catalog.Reader(ctx, access, s.current)
	if err != nil {
		return nil
	}
	held, _ := reader.Open(ctx, root) // without it, the sync only fetches more
	return held
}

func (s *syncer) takeStep(ctx context.Context, access catalog.Access, held *store.Snapshot) {
	next := s.latest.Store
	if next.Step == "" || s.latest.Sequence != held.Sequence()+1 {
		return
	}
	reader, err := s.catalog.Reader(ctx, access, s.latest)
	if err == nil {
		// Only a step with an edited file needs the inventory.
		local := sync.OnceValue(func() pull.LocalSource { return s.catalog.SourceIn(ctx, s.folder) })
		err = reader.ApplyStep(ctx, held, next.Step, next.Root, func(file store.File, offset int64, ref store.Ref) ([]byte, bool) {
			return local().ReadChunk(file, offset, ref)
		})
	}
	if err != nil {
		s.home.Log.Debug("fetching chunks instead of the step", "dir", s.folder.Dir, "error", err)
	}
}

func (s *syncer) pullLatest(ctx context.Context, access catalog.Access, held *store.Snapshot) (*pull.Result, error) {
	r, err := s.openLatest(ctx, access)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	s.known = r.scope.Known
	nestedNotes, err := s.arrangeNested(ctx, r.scope.Entries)
	if s.arranged = true; err != nil {
		return nil, err
	}
	var prefetch errgroup.Group
	if r.Snapshot != nil {
		prefetch.Go(func() error { return r.Snapshot.Prefetch(ctx, r.ControlHashes(), release.MaxControlSize) })
	}
	result, err := pull.Run(ctx, pull.Job{
		Dir:     s.folder.Dir,
		Entries: r.scope.Entries,
		Settled: r.scope.Settled,
		Content: pull.ContentOf(r.Release),
		Ready:   prefetch.Wait,
		Known:   s.known,
		Copy:    true,
		Earlier: s.earlierCopy(ctx, r.Release),
		Layout:  held,
		Seed:    s.options.start.seed(),
		LocalSources: func(ctx context.Context, wanted []chunk.Sum) []pull.LocalSource {
			return s.catalog.LocalSources(ctx, s.folder.ID, wanted)
		},
		Trash:    s.home.NewBin(ctx, s.folder.Dir, s.latest),
		Repair:   s.options.Repair,
		Progress: access.Progress,
		Record: func(inventory home.Inventory, result *pull.Result) error {
			result.Notes = slices.Concat(result.Notes, r.notes, nestedNotes)
			return s.record(context.WithoutCancel(ctx), r, held, inventory, result)
		},
	})
	if prefetch.Wait() == nil && err == nil && result.Unavailable == nil && r.Snapshot != nil {
		if cacheErr := r.Snapshot.SaveCache(context.WithoutCancel(ctx), s.catalog.CachePath(s.folder), r.ControlHashes()); cacheErr != nil {
			s.home.Log.Warn("cannot cache the collection's index, so the next sync fetches it again", "error", cacheErr)
		}
	}
	return result, err
}

func (s *syncer) record(ctx context.Context, r *arrival, held *store.Snapshot, inventory home.Inventory, result *pull.Result) error {
	err := dbx.Write(ctx, s.home.DB, func(tx *sql.Tx) error {
		err := errors.Join(
			s.folder.SaveInventory(ctx, tx, s.known, inventory),
			s.folder.SaveNotes(ctx, tx, result.Notes),
			catalog.UpdateHints(ctx, tx, s.folder, catalog.FolderContents{Inventory: s.known, Layout: held},
				catalog.FolderContents{Inventory: inventory, Layout: r.Snapshot, Aside: r.scope.Settled.Contents}))
		if err != nil || result.Unavailable != nil {
			return err
		}
		info := r.Manifest.Collection
		return s.recordVersion(ctx, tx, info.Title, cmp.Or(info.Version, s.latest.Version))
	})
	if err == nil {
		s.known = inventory
	}
	return err
}

func (s *syncer) recordVersion(ctx context.Context, q dbx.Querier, title, version string) error {
	return errors.Join(s.folder.SetCurrent(ctx, q, s.folder.Wanted(), title, version), release.Learn(ctx, q, s.latest))
}

// sharedProgressEvery is how often other processes are told how far a sync has come.
const sharedProgressEvery = time.Second

func (s *syncer) progress(ctx context.Context) work.Progress {
	shared := time.Now()
	return func(step string, done, total int64) {
		if s.options.Progress != nil {
			s.options.Progress(step, done, total)
		}
		if time.Since(shared) >= sharedProgressEvery {
			shared = time.Now()
			_ = s.folder.SetProgress(ctx, s.home.DB, done, total) // only a display depends on it
		}
	}
}

// mendCache fetches the index of the version that the folder holds, if it has
// been lost or damaged. The folder is whole without it, so a failure is only logged.
func (s *syncer) mendCache(ctx context.Context) {
	path, access := s.catalog.CachePath(s.folder), s.access(ctx)
	if s.latest.Store == nil || access.Cache.Own(path) == s.latest.Store.Root {
		return
	}
	r, err := s.catalog.Skim(ctx, access, s.latest, func(*release.Release, iter.Seq[colz.Entry]) error { return nil })
	if err == nil {
		err = r.Snapshot.SaveCache(ctx, path, r.ControlHashes())
	}
	if err != nil {
		s.home.Log.Debug("cannot cache the collection's index", "dir", s.folder.Dir, "error", err)
	}
}
