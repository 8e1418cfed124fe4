package follow

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"strconv"

	"github.com/colz-sync/colz/internal/base/dbx"
	"github.com/colz-sync/colz/internal/base/work"
	"github.com/colz-sync/colz/internal/engine/catalog"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/release"
)

// Pin brings a followed folder to a version and holds it there. With no version
// it lets the folder follow the newest again. It returns what Sync returns.
func (e *Engine) Pin(ctx context.Context, folder *home.Folder, version string, report work.Progress) (result *Result, err error) {
	defer func() { e.notify(ctx, result) }()
	if folder.Kind != home.Followed {
		return nil, fmt.Errorf("%s is a folder that you publish, and only a subscription is pinned; `colz revert` releases an old version again", folder.Dir)
	}
	if err := e.Refresh(ctx, folder); err != nil {
		e.home.Log.Warn("cannot ask for a newer version", "error", err)
	}
	folder, unlock, err := e.home.LockFolder(ctx, folder.ID)
	if err != nil {
		return nil, err
	}
	defer unlock()
	if err := e.choosePin(ctx, folder, nil, version); err != nil {
		return nil, err
	}
	defer e.home.Wake()
	err = dbx.Write(ctx, e.home.DB, func(tx *sql.Tx) error {
		return errors.Join(folder.Save(ctx, tx), folder.SetState(ctx, tx, home.Waiting, nil))
	})
	if err != nil {
		return nil, err
	}
	// A mirror in place depends on the very files that this changes.
	return e.run(ctx, folder, SyncOptions{Check: folder.Options.IsInPlace(), Progress: report})
}

// choosePin sets the folder's option, once the version is known to be there. found may be nil.
func (e *Engine) choosePin(ctx context.Context, folder *home.Folder, found *release.Signed, version string) error {
	if version == "" {
		folder.Options.Pinned = ""
		return nil
	}
	newest := folder.Latest
	if found != nil && found.Supersedes(newest) {
		newest = found
	}
	if newest == nil {
		return errUnannounced
	}
	chain := e.catalog.Chain(catalog.Access{UserURLs: folder.Options.UserURLs()}, newest)
	pinned, err := chain.Find(ctx, version)
	if err != nil {
		return err
	}
	if held := folder.Current; pinned.Store != nil && !pinned.SameContent(held) {
		r, err := chain.Open(ctx, pinned)
		if err != nil {
			return err
		}
		defer r.Close()
	}
	folder.Options.Pinned = pinned.JSON()
	return nil
}

// followRepackedPin reports whether the pinned version has been announced again
// under another root, and if so pins that, since the old one need not be kept.
func (s *syncer) followRepackedPin(ctx context.Context) bool {
	pinned, _ := release.Parse(s.folder.Options.Pinned) // both were verified before they were stored
	newest := s.folder.Latest
	if pinned == nil || newest == nil {
		return false
	}
	chain := s.catalog.Chain(catalog.Access{UserURLs: s.folder.Options.UserURLs()}, newest)
	again, err := chain.Find(ctx, strconv.FormatInt(pinned.Sequence, 10))
	if err != nil || !again.SameContent(pinned) || sameStore(again, pinned) {
		return false
	}
	s.folder.Options.Pinned = again.JSON()
	return s.folder.Save(ctx, s.home.DB) == nil
}
