package agent

import (
	"context"
	"net"

	"github.com/colz-sync/colz/internal/finder"
	"github.com/colz-sync/colz/internal/library"
	"github.com/colz-sync/colz/internal/search"
	"github.com/colz-sync/colz/internal/web"
)

// pages serves the home's collections to browsers and feed readers.
func (a *Agent) pages(ctx context.Context) *web.Handler {
	a.library = library.New(ctx, a.h, library.Sources{
		Submissions: func(ctx context.Context) ([]web.Submission, error) { return pendingSubmissions(ctx, a.h) },
		Search: func(ctx context.Context, query search.Query) ([]search.Hit, error) {
			return finder.Finder{Home: a.h, Library: a.library}.Find(ctx, query)
		},
	})
	bound, isTCP := a.listener.Addr().(*net.TCPAddr)
	exposed := a.publicURL != "" || !isTCP || !bound.IP.IsLoopback()
	return web.New(web.Options{
		Library: a.library,
		Logger:  a.h.Log,
		BaseURL: func() string { return a.publicURL },
		Exposed: func() bool { return exposed },
		Token: func() string {
			token, _ := library.Token(ctx, a.h) // without one, nothing is unlocked
			return token
		},
	})
}
