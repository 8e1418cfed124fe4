package library

import (
	"cmp"
	"context"
	"slices"

	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/web"
)

// Links are where a home's agent is read, whether or not it runs now.
type Links struct {
	Token string `json:"token"`
	// Public shows strangers what the home publishes and hosts.
	Public web.RootLinks `json:"public"`
	// Private holds the token, and shows everything.
	Private     web.RootLinks         `json:"private"`
	Collections []web.CollectionLinks `json:"collections"`
}

// LinksOf lists a home's links, and makes the token on first need.
func LinksOf(ctx context.Context, h *home.Home) (*Links, error) {
	token, err := ensureToken(ctx, h)
	if err != nil {
		return nil, err
	}
	base, err := h.AgentURL(ctx)
	if err != nil {
		return nil, err
	}
	all, err := New(ctx, h, Sources{}).Collections(ctx)
	links := &Links{Token: token, Public: web.RootLinksAt(base, ""), Private: web.RootLinksAt(base, token), Collections: []web.CollectionLinks{}}
	for _, c := range all {
		links.Collections = append(links.Collections, web.CollectionLinksAt(base, token, c.Info()))
	}
	slices.SortFunc(links.Collections, func(a, b web.CollectionLinks) int {
		return cmp.Or(cmp.Compare(a.Title, b.Title), cmp.Compare(a.Address, b.Address))
	})
	return links, err
}
