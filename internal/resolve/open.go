package resolve

import (
	"context"
	"fmt"

	"github.com/colz-sync/colz/internal/catalog"
	"github.com/colz-sync/colz/internal/folders"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/release"
	"github.com/colz-sync/colz/internal/store"
)

// Newest returns the newest announcement that the target's page, feed or relays
// have, or failing those the relays on which its owner writes. It asks only once.
func (t *Target) Newest(ctx context.Context, h *home.Home) (*release.Signed, error) {
	if t.newest != nil {
		return t.newest, nil
	}
	newest, elsewhere, err := catalog.Locate(ctx, h, t.WithHints())
	if err != nil {
		return nil, err
	}
	t.addRelays(elsewhere)
	t.take(newest)
	return newest, nil
}

func (t *Target) take(signed *release.Signed) {
	t.newest = signed
	t.identify(signed.Address)
}

// Known returns the newest announcement if reading the address has already led to it, or nil.
func (t *Target) Known() *release.Signed { return t.newest }

// Current returns the announcement of the version in Folder, or else the newest.
func (t *Target) Current(ctx context.Context, h *home.Home) (*release.Signed, error) {
	switch {
	case t.Folder != nil && t.Folder.Current != "":
		return release.Load(ctx, h.DB, t.Folder.Current)
	case t.Folder != nil && t.Folder.Kind == folders.Published:
		return nil, fmt.Errorf("%s has %w; `colz publish` makes one", t.Folder.Dir, catalog.ErrNoVersion)
	}
	return t.Newest(ctx, h)
}

// Access reads from this machine what it has, and the rest from the collection's hosts.
func (t *Target) Access(h *home.Home) catalog.Access {
	access := catalog.Access{Typed: t.Named}
	if t.Folder != nil && t.Folder.Kind == folders.Followed {
		access.Memo = store.NewMemo()
		access.Memo.Load(catalog.MemoPath(h, t.Folder))
	}
	return access
}

// Open opens the Current version. The caller closes it.
func (t *Target) Open(ctx context.Context, h *home.Home) (*release.Release, error) {
	signed, err := t.Current(ctx, h)
	if err != nil {
		return nil, err
	}
	return t.Access(h).Open(ctx, h, signed)
}
