package publish

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"slices"
	"strings"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/feed"
	"github.com/colz-sync/colz/internal/data/workdir"
	"github.com/colz-sync/colz/internal/home"
)

// otherFeedName is the Geogram draft's second name for the feed.
const otherFeedName = "feed.xml"

// adoptEntries keeps the dates and further hashes that tree.json, as a person or another tool
// wrote it, gives for content that no release has yet.
func (d *draft) adoptEntries(working *colz.Tree) {
	if working == d.releasedTree() {
		return
	}
	for i := range d.tree.Entries {
		entry := &d.tree.Entries[i]
		written, _ := working.Find(entry.Path)
		released, wasReleased := d.releasedTree().Find(entry.Path)
		if entry.Type != colz.TypeFile || released.Hashes.SHA256 == entry.Hashes.SHA256 || !describes(written, entry.Hashes) {
			continue
		}
		read := entry.Hashes
		entry.Hashes, entry.Author = written.Hashes, cmp.Or(written.Author, entry.Author)
		entry.Hashes.SHA1, entry.Hashes.SHA256, entry.Hashes.TLSH = read.SHA1, read.SHA256, read.TLSH
		if !written.Modified.IsZero() {
			entry.Modified = written.Modified
		}
		if !written.Added.IsZero() && !wasReleased {
			entry.Added = written.Added
		}
	}
}

func describes(written colz.Entry, content colz.Hashes) bool {
	if written.Hashes.SHA256 != "" {
		return written.Hashes.SHA256 == content.SHA256
	}
	return written.Hashes.SHA1 != "" && written.Hashes.SHA1 == content.SHA1
}

// untold returns the changes that the log has yet to tell. Before the first release,
// another tool may have logged the files that tree.json lists.
func (d *draft) untold(working *colz.Tree) []colz.ChangeRef {
	if d.previous != nil || len(working.Entries) == 0 {
		return d.changes
	}
	present := map[string]bool{}
	for _, line := range colz.ParseLog(d.log) {
		if line.Action == colz.ActionAdded || line.Action == colz.ActionUpdated || line.Action == colz.ActionRemoved {
			present[strings.TrimSuffix(line.Target, "/")] = line.Action != colz.ActionRemoved
		}
	}
	logged := colz.Tree{Entries: slices.DeleteFunc(slices.Clone(working.Entries), func(entry colz.Entry) bool {
		_, inBaseline := d.baseline.Find(entry.Path)
		return !present[entry.Path] && !inBaseline
	})}
	return colz.DiffRefs(&logged, d.tree)
}

// adoptFeed starts a collection's feed from its feed.xml, if it came with no feed.rss.
func (d *draft) adoptFeed(l *look) {
	if _, isCollection := l.control[colz.ManifestName]; !isCollection || d.previous != nil || len(d.feed) > 0 {
		return
	}
	data, err := workdir.ReadFile(l.dir, otherFeedName)
	if err == nil {
		_, err = feed.Parse(data)
	}
	if err == nil {
		d.feed = data
	} else if !errors.Is(err, fs.ErrNotExist) {
		d.warn(otherFeedName, "its items are not taken into "+colz.FeedName+": "+err.Error())
	}
}

// relayHints lists a release's relays, and then those that the collection came with, for as long
// as the curator leaves them in collection.json.
func (s *session) relayHints(ctx context.Context, d *draft, relays []string) ([]string, error) {
	name, listed := "relay hints "+s.folder.Address.Coordinate(), d.manifest.Nostr.RelayHints
	if d.previous == nil && d.manifest.Collection.Version == "" && len(listed) > 0 {
		if err := home.RememberJSON(ctx, s.home, name, listed); err != nil {
			return nil, err
		}
	}
	brought, err := home.RecallJSON[[]string](ctx, s.home, name)
	brought = slices.DeleteFunc(brought, func(hint string) bool { return !slices.Contains(listed, hint) || slices.Contains(relays, hint) })
	return slices.Concat(relays, brought), err
}
