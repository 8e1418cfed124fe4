package catalog

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"iter"
	"regexp"
	"strconv"
	"strings"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/internal/home/keys"
	"github.com/colz-sync/colz/internal/home/release"
	"github.com/colz-sync/colz/internal/net/fetch"
)

// maxChain bounds a walk through a history that a curator has made endless.
const maxChain = 100_000

// ErrDropped means that a version was released, and that no host has it any more.
var ErrDropped = errors.New("no longer kept by the curator")

// ErrNoSuchVersion means that a collection's history lacks a version.
var ErrNoSuchVersion = errors.New("no such version")

// A Chain is a collection's history: each version's root names the announcement before it.
type Chain struct {
	Newest *release.Signed

	engine *Engine
	access Access
}

// Chain leads back from newest.
func (e *Engine) Chain(a Access, newest *release.Signed) Chain {
	return Chain{Newest: newest, engine: e, access: a.Via(newest)}
}

// Via also reads from the hosts of a later announcement, since a collection
// that moves takes its old versions along.
func (a Access) Via(later *release.Signed) Access {
	if later != nil && later.Store != nil {
		a.hosts, a.later = later.Store.Hosts, later
	}
	return a
}

// A Link is one version in a chain. It is Locked if it is private and the home cannot read it.
type Link struct {
	*release.Signed
	// Dropped says that the version was found to be gone from the hosts.
	Dropped bool
}

// Links yields the versions, newest first. Past a dropped or locked one, it goes on with
// those that this home has published or synced itself.
func (c Chain) Links(ctx context.Context) iter.Seq2[Link, error] {
	return func(yield func(Link, error) bool) {
		signed := c.Newest
		for range maxChain {
			link, previous, err := c.follow(ctx, signed)
			if !yield(link, nil) || (previous == nil && err == nil) {
				return
			}
			if err != nil {
				yield(Link{}, fmt.Errorf("cannot read the history before version %s: %w", VersionName(signed), err))
				return
			}
			signed = previous
		}
		yield(Link{}, fmt.Errorf("the history is longer than the %d versions that colz reads", maxChain))
	}
}

// follow returns signed as a link, even with an error, and the version before it.
func (c Chain) follow(ctx context.Context, signed *release.Signed) (link Link, previous *release.Signed, err error) {
	unsealed, err := c.engine.Unseal(ctx, c.access, signed)
	if err == nil {
		signed = unsealed
		previous, err = c.previous(ctx, signed)
	}
	link = Link{Signed: signed, Dropped: c.isGone(signed, err)}
	if !link.Dropped && !errors.Is(err, keys.ErrNotReader) {
		return link, previous, err
	}
	previous, failure := release.Before(ctx, c.engine.home.DB, signed.Address, signed.Sequence)
	if previous == nil && signed.Sequence == c.Newest.Sequence {
		return link, nil, cmp.Or(failure, err)
	}
	return link, previous, failure
}

// isGone reports whether err means that an old version has been dropped. For a
// collection that this home stores, its own store decides when no host answers.
func (c Chain) isGone(signed *release.Signed, err error) bool {
	if err == nil || signed.Sequence >= c.Newest.Sequence {
		return false
	}
	// A bucket answers 403 for what it lacks.
	return errors.Is(err, store.ErrMissing) || errors.Is(err, fetch.ErrForbidden) || (errors.Is(err, store.ErrUnreachable) && c.stores(c.Newest))
}

func (c Chain) stores(signed *release.Signed) bool {
	if signed.Store == nil {
		return false
	}
	_, err := c.engine.home.Blobs.Stat(signed.Store.Root)
	return err == nil
}

// previous returns nil for the first version, and for a plain archive, which has no chain.
func (c Chain) previous(ctx context.Context, signed *release.Signed) (*release.Signed, error) {
	if signed.Store == nil {
		return nil, nil
	}
	encoded, err := c.readLink(ctx, signed)
	if err != nil || encoded == "" {
		return nil, err
	}
	previous, err := release.Parse(encoded)
	switch {
	case err != nil:
		return nil, err
	case previous.Address.Coordinate() != signed.Address.Coordinate():
		return nil, errors.New("it leads to another collection")
	case previous.Sequence >= signed.Sequence:
		return nil, errors.New("it leads to a release that is no earlier")
	}
	return previous, nil
}

func (c Chain) readLink(ctx context.Context, signed *release.Signed) (encoded string, err error) {
	root := signed.Store.Root
	err = c.engine.home.DB.QueryRowContext(ctx, "SELECT previous FROM release_links WHERE root = ?", root).Scan(&encoded)
	if !errors.Is(err, sql.ErrNoRows) {
		return encoded, err
	}
	reader, err := c.engine.Reader(ctx, c.access, signed)
	if err != nil {
		return "", err
	}
	data, err := reader.Previous(ctx, root)
	if err != nil {
		return "", err
	}
	// What this home stores is as quick to read again, and only that tells when it has been dropped.
	if c.stores(signed) {
		return string(data), nil
	}
	_, err = c.engine.home.DB.ExecContext(ctx, "INSERT OR REPLACE INTO release_links VALUES (?, ?)", root, string(data))
	return string(data), err
}

// VersionName is what a user calls a version.
func VersionName(signed *release.Signed) string {
	return cmp.Or(signed.Version, strconv.FormatInt(signed.Sequence, 10))
}

const latest = "latest"

var versionPattern = regexp.MustCompile(`^v?\d+(\.\d+){0,2}$`)

// IsVersion reports whether text has the form of something that Find takes.
func IsVersion(text string) bool { return text == latest || versionPattern.MatchString(text) }

// Find returns the version with a number such as 1.2.0 or v1.2.0, the release
// with a sequence such as 7, or with "latest" the newest.
func (c Chain) Find(ctx context.Context, name string) (*release.Signed, error) {
	if unsealed, err := c.engine.Unseal(ctx, c.access, c.Newest); err == nil { // else Links or Open says why
		c.Newest = unsealed
	}
	if name == latest || name == c.Newest.Version {
		return c.Newest, nil
	}
	if !IsVersion(name) {
		return nil, fmt.Errorf("%w: %.40q is neither a number such as 1.2.0 nor %q", ErrNoSuchVersion, name, latest)
	}
	name = strings.TrimPrefix(name, "v")
	oldest := Link{Signed: c.Newest}
	for link, err := range c.Links(ctx) {
		if err != nil {
			return nil, err
		}
		if name == link.Version || name == strconv.FormatInt(link.Sequence, 10) {
			return link.Signed, nil
		}
		if oldest = link; isAfter(name, link.Signed) {
			break
		}
	}
	if oldest.Dropped && !isAfter(name, oldest.Signed) {
		return nil, fmt.Errorf("version %s and those before it are %w", VersionName(oldest.Signed), ErrDropped)
	}
	return nil, fmt.Errorf("%w: %s; the newest is %s, and `colz versions` lists them all", ErrNoSuchVersion, name, VersionName(c.Newest))
}

// isAfter ends a search early, since versions and sequences only rise.
func isAfter(name string, signed *release.Signed) bool {
	if sequence, err := strconv.ParseInt(name, 10, 64); err == nil {
		return sequence > signed.Sequence
	}
	return colz.CheckVersion(signed.Version) == nil && colz.CompareVersions(name, signed.Version) > 0
}

// Open opens a version of the chain. The caller closes it.
func (c Chain) Open(ctx context.Context, signed *release.Signed) (*release.Release, error) {
	r, err := c.engine.Open(ctx, c.access, signed)
	if c.isGone(signed, err) {
		return nil, fmt.Errorf("version %s is %w; `colz versions` lists what is", VersionName(signed), ErrDropped)
	}
	return r, err
}

// OpenNamed finds and opens a version. The caller closes it.
func (c Chain) OpenNamed(ctx context.Context, name string) (*release.Release, error) {
	signed, err := c.Find(ctx, name)
	if err != nil {
		return nil, err
	}
	return c.Open(ctx, signed)
}
