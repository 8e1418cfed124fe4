package resolve

import (
	"context"
	"errors"
	"slices"

	"github.com/colz-sync/colz/internal/catalog"
	"github.com/colz-sync/colz/internal/folders"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/nostrx"
)

// Folders is catalog.Match for every form of address. It uses the network only
// for a name or a URL that this home cannot place by itself.
func Folders(ctx context.Context, h *home.Home, text string) ([]folders.Folder, error) {
	found, notHere := catalog.Match(ctx, h, text)
	if _, err := nostrx.ParseAddress(text); err == nil || !errors.Is(notHere, folders.ErrNotFound) || !IsAddress(text) {
		return found, notHere
	}
	all, err := folders.All(ctx, h.DB)
	if found = slices.DeleteFunc(all, func(folder folders.Folder) bool { return folder.Options.Feed != text }); err != nil || len(found) > 0 {
		return found, err
	}
	t, err := Address(ctx, h, text)
	if err != nil {
		return nil, err
	}
	if found, err = folders.Of(ctx, h.DB, t.Address); err != nil || len(found) > 0 {
		return found, err
	}
	return nil, notHere
}
