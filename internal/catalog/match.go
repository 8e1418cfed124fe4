package catalog

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/colz-sync/colz/internal/folders"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/nostrx"
)

// Match returns the folders that the user means by a path or an address, a
// published one first. If there are none, the error is folders.ErrNotFound.
func Match(ctx context.Context, h *home.Home, text string) ([]folders.Folder, error) {
	all, err := folders.All(ctx, h.DB)
	if err != nil {
		return nil, err
	}
	dir, err := folders.Resolve(text)
	if err != nil {
		return nil, err
	}
	if at := slices.IndexFunc(all, func(folder folders.Folder) bool { return folder.Dir == dir }); at >= 0 {
		return all[at : at+1], nil
	}
	if address, err := nostrx.ParseAddress(text); err == nil {
		if found, err := folders.Of(ctx, h.DB, address); err != nil || len(found) > 0 {
			return found, err
		}
		text = "that collection"
	}
	if strings.HasPrefix(text, "nsec1") {
		text = "that"
	}
	return nil, fmt.Errorf("%s is %w; `colz status` lists what is", text, folders.ErrNotFound)
}
