package library

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/home/release"
)

// maxVersions is how many versions a page lists. Older archives are still served by hash.
const maxVersions = 1000

// A collection implements Collection.
type collection struct {
	LocalCollection
	library *Library
	summary *summary
	// given is the current version, where the caller has opened it.
	given *opened
}

func (c *collection) Info() Info {
	info := Info{
		Address: c.Signed.Address, Relation: c.Relation, Manifest: c.summary.manifest, Announcement: []byte(c.Signed.JSON()),
		Private: encrypted(c.Signed) || !c.summary.manifest.Permissions.PublicRead,
	}
	if c.Relation == Followed && len(info.Address.Relays) == 0 {
		info.Address.Relays = c.Folder.Relays()
	}
	return info
}

func (c *collection) Feed(context.Context) ([]byte, error) { return c.summary.feed, nil }

func (c *collection) Versions(ctx context.Context) ([]Version, error) {
	history, err := c.history(ctx)
	if err != nil {
		return nil, err
	}
	self, err := c.library.h.AgentURL(ctx)
	versions := make([]Version, len(history))
	for i, known := range history {
		versions[i] = c.version(known, self)
	}
	return versions, err
}

// history starts with the version that is shown, which need not be the newest known.
func (c *collection) history(ctx context.Context) ([]release.Known, error) {
	l := c.library
	rows, err := release.Count(ctx, l.h.DB, c.Signed.Address)
	if err != nil {
		return nil, err
	}
	return l.histories.get(fmt.Sprint(c.Signed.Event.ID, rows), func() ([]release.Known, int, error) {
		recorded, err := release.History(l.life, l.h.DB, c.Signed.Address, maxVersions)
		history := []release.Known{{Signed: c.Signed}}
		for _, known := range recorded {
			if known.Sequence == c.Signed.Sequence {
				history[0].Message = known.Message
			} else if known.Sequence < c.Signed.Sequence {
				history = append(history, known)
			}
		}
		return history, len(history) * eventWeight, err
	})
}

// version describes a release. self is the URL of this home's agent, which does not count as
// another host.
func (c *collection) version(known release.Known, self string) Version {
	version := Version{
		Number: known.Version, Released: known.Updated, Message: known.Message,
		Sequence: known.Sequence, ArchiveTag: cmp.Or(known.ArchiveSHA256, known.TreeSHA256), ArchiveSize: known.ArchiveSize, ArchiveURLs: known.DownloadHints,
		Here: c.mayOpen(known.Signed) && c.library.stores(known.Signed),
	}
	if version.Number == "" && known.Event.ID == c.Signed.Event.ID {
		version.Number = c.summary.manifest.Collection.Version
	}
	for _, hint := range known.DownloadHints {
		if strings.HasPrefix(hint, "http") && (version.Here || !strings.HasPrefix(hint, self+"/")) {
			version.ArchiveURL = hint
			break
		}
	}
	return version
}

// mayOpen keeps back the private past of a collection that is public now.
func (c *collection) mayOpen(signed *release.Signed) bool {
	return !encrypted(signed) || encrypted(c.Signed)
}

func (c *collection) OpenFile(ctx context.Context, entry colz.Entry) (io.ReadSeekCloser, error) {
	if c.Relation == Followed {
		if file, err := c.openLocal(ctx, entry); err == nil || !colz.IsControl(entry.Path) {
			return file, err
		}
	}
	r, err := c.release()
	if err != nil {
		return nil, err
	}
	return r.openFile(ctx, entry)
}

func (c *collection) OpenArchive(ctx context.Context, version Version) (io.ReadSeekCloser, error) {
	history, err := c.history(ctx)
	if err != nil {
		return nil, err
	}
	at := slices.IndexFunc(history, func(known release.Known) bool { return known.Sequence == version.Sequence })
	if at < 0 || !c.mayOpen(history[at].Signed) {
		return nil, ErrNotHere
	}
	return c.download(ctx, history[at].Signed)
}
