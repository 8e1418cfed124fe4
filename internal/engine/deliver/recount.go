package deliver

import (
	"context"
	"database/sql"

	"golang.org/x/sync/errgroup"

	"github.com/colz-sync/colz/internal/base/dbx"
	"github.com/colz-sync/colz/internal/home/release"
	"github.com/colz-sync/colz/internal/net/hosts"
)

// RecountUploads asks the hosts afresh what they hold, since another machine may have
// added to it or collected its garbage. One that does not say is sent everything.
func (s *Session) RecountUploads(ctx context.Context, history []*release.Signed) error {
	places, err := s.Places(ctx, s.Folder.Current.Private())
	if err != nil {
		return err
	}
	for _, t := range places.hosts {
		if t.host == nil {
			continue
		}
		names, err := s.expectedOn(ctx, t, history)
		if err != nil {
			return err
		}
		err = dbx.Write(ctx, s.home.DB, func(tx *sql.Tx) error { return release.ForgetUploads(ctx, tx, t.spec.Location, names) })
		if err != nil {
			return err
		}
		group, stop := errgroup.WithContext(ctx)
		group.SetLimit(uploadsAtOnce)
		for _, name := range names {
			group.Go(func() error {
				if held, err := t.host.Has(stop, name); err != nil || !held {
					return err
				}
				return release.Uploaded(ctx, s.home.DB, t.spec.Location, name)
			})
		}
		if err := group.Wait(); err != nil {
			s.home.Log.Debug("cannot ask a host what it has", "host", t.spec.Location, "error", err)
		}
	}
	return ctx.Err()
}

// expectedOn includes the whole archives of history that a host may have, which garbage collection must know of.
func (s *Session) expectedOn(ctx context.Context, t *target, history []*release.Signed) (names []string, err error) {
	wanted, err := WantedBlobs(ctx, s.home.DB, s.Folder, t.spec.Location)
	for _, item := range wanted {
		names = append(names, item.Name)
	}
	if t.spec.IsServer() && len(history) > 0 {
		if isAgent, unsure := hosts.IsAgent(ctx, s.home.Client(t.url), t.url); isAgent || unsure != nil {
			return names, err
		}
	}
	for _, signed := range history {
		if !signed.Private() && !signed.AwaitsHash() {
			names = append(names, signed.ArchiveSHA256)
		}
	}
	return names, err
}
