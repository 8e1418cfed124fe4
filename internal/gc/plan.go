package gc

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"math"
	"slices"

	"github.com/colz-sync/colz/internal/dbx"
	"github.com/colz-sync/colz/internal/folders"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/mirror"
	"github.com/colz-sync/colz/internal/outbox"
	"github.com/colz-sync/colz/internal/release"
	"github.com/colz-sync/colz/nostrx"
)

// A plan decides, in one transaction, what is garbage.
type plan struct {
	h        *home.Home
	options  Options
	prepared map[int64]Collection
	// self is the URL of the home's agent.
	self string

	collections []Collection
	// released are the blobs of the store that this run has taken a claim off.
	released map[string]bool
	// needed are those that still have one.
	needed map[string]bool
	doomed []doomedBlob
	// shortened are the published folders that have lost versions.
	shortened []int64
}

func newPlan(ctx context.Context, h *home.Home, options Options, prepared map[int64]Collection) (*plan, error) {
	self, err := h.AgentURL(ctx)
	return &plan{h: h, options: options, prepared: prepared, self: self, collections: []Collection{}, released: map[string]bool{}}, err
}

func (p *plan) make(ctx context.Context, tx *sql.Tx) error {
	coordinates, err := dbx.Select(ctx, tx, dbx.Column[string], "SELECT DISTINCT coordinate FROM release_blobs")
	if err != nil {
		return err
	}
	onHosts := newHostPlan(tx)
	for _, coordinate := range coordinates {
		address, err := nostrx.ParseCoordinate(coordinate)
		if err != nil {
			return err
		}
		if !p.options.covers(address) {
			if err := onHosts.spareAll(ctx, address); err != nil {
				return err
			}
			continue
		}
		c, err := p.consider(ctx, tx, address, onHosts)
		if err != nil {
			return err
		}
		c.Address = address.String()
		p.collections = append(p.collections, c)
	}
	if p.doomed, err = onHosts.finish(ctx); err != nil {
		return err
	}
	p.needed, err = nameSet(ctx, tx, "SELECT blob FROM release_blobs")
	return err
}

func nameSet(ctx context.Context, q dbx.Querier, query string, args ...any) (map[string]bool, error) {
	names, err := dbx.Select(ctx, q, dbx.Column[string], query, args...)
	set := make(map[string]bool, len(names))
	for _, name := range names {
		set[name] = true
	}
	return set, err
}

func (p *plan) consider(ctx context.Context, tx *sql.Tx, address nostrx.Address, onHosts *hostPlan) (Collection, error) {
	known, err := folders.Of(ctx, tx, address)
	if err != nil {
		return Collection{}, err
	}
	if len(known) > 0 && known[0].Kind == folders.Published {
		return p.published(ctx, tx, &known[0], onHosts)
	}
	if err := onHosts.spareAll(ctx, address); err != nil {
		return Collection{}, err
	}
	if at := slices.IndexFunc(known, func(folder folders.Folder) bool { return folder.Options.Mirror }); at >= 0 {
		return p.mirrored(ctx, tx, &known[at])
	}
	if p.options.only != nil {
		return Collection{}, nil // its folder has gone since the run began
	}
	return p.forgotten(ctx, tx, address)
}

func (p *plan) expired(ctx context.Context, tx *sql.Tx, folder *folders.Folder) ([]release.Known, error) {
	rules, err := Retention(ctx, p.h, folder)
	if err != nil {
		return nil, err
	}
	return expired(ctx, tx, folder.Address, rules, p.options.Now)
}

func (p *plan) published(ctx context.Context, tx *sql.Tx, folder *folders.Folder, onHosts *hostPlan) (Collection, error) {
	c := p.prepared[folder.ID]
	reason, err := obstacle(ctx, tx, folder)
	if c.Dir, c.Skipped = folder.Dir, cmp.Or(c.Skipped, reason); err != nil || c.Skipped != "" {
		return c, errors.Join(err, onHosts.spareAll(ctx, folder.Address))
	}
	gone, err := p.expired(ctx, tx, folder)
	if err != nil {
		return c, err
	}
	if err := onHosts.suspect(ctx, folder, gone); err != nil {
		return c, err
	}
	var oldest int64
	if c.ExpiredVersions = len(gone); len(gone) > 0 {
		oldest = gone[0].Sequence + 1
		if err := release.ForgetBefore(ctx, tx, folder.Address, oldest); err != nil {
			return c, err
		}
		p.shortened = append(p.shortened, folder.ID)
	}
	if err := p.release(ctx, tx, folder.Address, oldest); err != nil {
		return c, err
	}
	return c, onHosts.spareWanted(ctx, folder)
}

// obstacle says why none of a published folder's versions may go yet, or is empty.
func obstacle(ctx context.Context, tx *sql.Tx, folder *folders.Folder) (string, error) {
	current, err := release.Parse(folder.Current)
	if err != nil || current == nil {
		return "this folder has released nothing yet", err
	}
	// The home also knows the releases that it has followed or hosted, and the rules count from the newest.
	newest, err := release.History(ctx, tx, folder.Address, 1)
	if err != nil {
		return "", err
	}
	if len(newest) > 0 && newest[0].Sequence > current.Sequence {
		return "another machine has released a later version; take it over with `colz recover`", nil
	}
	deliveries, err := outbox.Deliveries(ctx, tx, folder.Address.Coordinate())
	if err == nil && folder.Withdrawal == nil && !announced(deliveries) {
		return "a relay lacks its current release, so subscribers still need an older one; run `colz sync` first", nil
	}
	return "", err
}

// maxRelayAttempts is how often a relay must have failed before it no longer holds up a collection.
const maxRelayAttempts = 8

func announced(deliveries []outbox.Delivery) bool {
	return outbox.Reached(deliveries, outbox.Relay) && !slices.ContainsFunc(deliveries, func(d outbox.Delivery) bool {
		return d.Kind == outbox.Relay && d.State == outbox.Pending && d.Attempts < maxRelayAttempts
	})
}

// mirrored spares the last version that is complete, and any that is on its way.
func (p *plan) mirrored(ctx context.Context, tx *sql.Tx, folder *folders.Folder) (Collection, error) {
	c := Collection{Dir: folder.Dir}
	held, err := mirror.Held(ctx, tx, folder.Address)
	if err != nil || held == nil {
		return c, err
	}
	gone, err := p.expired(ctx, tx, folder)
	if err != nil {
		return c, err
	}
	var oldest int64
	for _, known := range slices.Backward(gone) {
		if known.Sequence >= held.Sequence {
			break
		}
		oldest = known.Sequence + 1
		if known.Store != nil {
			stored, err := release.Needed(ctx, tx, known.Store.Root)
			if err != nil {
				return c, err
			}
			if stored {
				c.ExpiredVersions++
			}
		}
	}
	return c, p.release(ctx, tx, folder.Address, oldest)
}

// forgotten drops a former mirror, and a collection that was published from
// here unless this home is one of its hosts. Either stays on other hosts.
func (p *plan) forgotten(ctx context.Context, tx *sql.Tx, address nostrx.Address) (c Collection, err error) {
	coordinate := address.Coordinate()
	var ours, hosted bool
	err = tx.QueryRowContext(ctx, `SELECT EXISTS (SELECT 1 FROM spreads WHERE coordinate = ?1),
		NOT EXISTS (SELECT 1 FROM release_blobs JOIN uploads USING (blob) WHERE coordinate = ?1)`, coordinate).Scan(&ours, &hosted)
	if err != nil {
		return c, err
	}
	newest, err := release.History(ctx, tx, address, 1)
	if err != nil {
		return c, err
	}
	if len(newest) > 0 && newest[0].Store != nil && slices.Contains(newest[0].Store.Hosts, p.self) {
		ours, hosted = true, true
	}
	if ours && hosted && !p.options.Unpublished {
		c.Skipped = "it is no longer published from here, but this home is still its host; --unpublished drops it"
		return c, nil
	}
	if ours {
		_, err = tx.ExecContext(ctx, "INSERT OR IGNORE INTO bequeathed_blobs SELECT blob FROM ("+selectBlobsAndShards+") WHERE blob IN (SELECT blob FROM uploads)", coordinate)
	}
	err = errors.Join(err, p.release(ctx, tx, address, math.MaxInt64))
	for _, table := range []string{"pack_shards", "spreads"} {
		_, dropErr := tx.ExecContext(ctx, "DELETE FROM "+table+" WHERE coordinate = ?", coordinate)
		err = errors.Join(err, dropErr)
	}
	return c, err
}

// release takes a collection's claim off the blobs that no version from oldest on needs.
func (p *plan) release(ctx context.Context, tx *sql.Tx, address nostrx.Address, oldest int64) error {
	names, err := dbx.Select(ctx, tx, dbx.Column[string],
		"DELETE FROM release_blobs WHERE coordinate = ? AND last_sequence < max(?, first_sequence) RETURNING blob", address.Coordinate(), oldest)
	for _, name := range names {
		p.released[name] = true
	}
	return err
}
