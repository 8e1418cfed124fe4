package chores

import (
	"context"
	"errors"
	"slices"

	"github.com/colz-sync/colz/internal/desk"
	"github.com/colz-sync/colz/internal/folders"
	"github.com/colz-sync/colz/internal/home"
)

// attendSubmissions returns the submissions that came, changed their status, or are stuck.
func attendSubmissions(ctx context.Context, h *home.Home, all []folders.Folder) ([]desk.Summary, error) {
	before, err := desk.List(ctx, h, nil)
	if err != nil {
		return before, err
	}
	var warnings []error
	for _, folder := range all {
		if folder.Kind == folders.Followed {
			warnings = append(warnings, desk.ReviewFollowed(ctx, h, folder))
		}
	}
	unheard, failure := desk.Round(ctx, h, desk.Fully)
	if warning := errors.Join(append(warnings, unheard...)...); warning != nil {
		h.Log.Warn("some submissions may be missing", "error", warning)
	}
	was := map[string]string{}
	for _, s := range before {
		was[s.ID] = string(s.Status) + s.Version
	}
	after, err := desk.List(ctx, h, nil)
	return slices.DeleteFunc(after, func(s desk.Summary) bool { return was[s.ID] == string(s.Status)+s.Version && s.Problem == "" }), errors.Join(failure, err)
}
