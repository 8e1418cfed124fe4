package catalog

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/colz-sync/colz/colz"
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
	return nil, NotFound(ctx, h, text)
}

// NotFound wraps folders.ErrNotFound with what to do about a path that is none of the home's folders.
func NotFound(ctx context.Context, h *home.Home, text string) error {
	advice := "`colz ls` lists what is"
	dir, err := folders.Resolve(text)
	if _, absent := os.Stat(text); err == nil && absent == nil {
		for parent := filepath.Dir(dir); parent != dir; dir, parent = parent, filepath.Dir(parent) {
			if _, err := folders.At(ctx, h.DB, parent); err == nil {
				advice = "name the collection that it lies in, " + parent
				break
			}
		}
	}
	if _, err := os.Stat(filepath.Join(text, colz.ManifestName)); err == nil {
		advice = "if it is yours, `colz publish` releases it"
	}
	return fmt.Errorf("%s is %w; %s", text, folders.ErrNotFound, advice)
}
