package home

import (
	"context"
	"slices"
)

func purgedFact(f *Folder) string { return "contents purged from " + f.Address.Coordinate() }

// PurgedContents lists, sorted, the SHA-256 hashes of what has been purged from a collection.
func (h *Home) PurgedContents(ctx context.Context, f *Folder) ([]string, error) {
	return RecallJSON[[]string](ctx, h, purgedFact(f))
}

// NotePurged adds to PurgedContents.
func (h *Home) NotePurged(ctx context.Context, f *Folder, hashes []string) error {
	known, err := h.PurgedContents(ctx, f)
	if err != nil {
		return err
	}
	return RememberJSON(ctx, h, purgedFact(f), slices.Compact(slices.Sorted(slices.Values(append(known, hashes...)))))
}
