package publish

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/feed"
	"github.com/colz-sync/colz/internal/base/plaintext"
	"github.com/colz-sync/colz/internal/base/work"
	"github.com/colz-sync/colz/internal/data/chunk"
	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/internal/data/workdir"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/release"
	"github.com/colz-sync/colz/nostrx"
)

// A draft is the next version, on its way from changes to control files.
type draft struct {
	// previous is nil before the first release.
	previous *release.Release
	// aside holds the files that it and the draft list alike, and that their trees and the inventory leave out.
	aside    release.Aside
	dir      string
	writer   *store.Writer
	owner    string // npub
	now      time.Time
	message  string
	sequence int64
	// floor is a version number that the draft's must exceed.
	floor string

	manifest  *colz.Manifest
	tree      *colz.Tree
	log, feed []byte
	// logContinues says that log holds only what follows the released log.
	logContinues bool
	// baseline is what the log already accounts for.
	baseline *colz.Tree
	// changes points into tree, so whoever reorders that calls diff.
	changes []colz.ChangeRef
	lines   []colz.LogLine
	details []string
	// news, if set, heads the feed.
	news    *News
	changed bool
	// held says why the release waits for the curator to confirm it, if it does.
	held *home.HeldError
	// packed marks a folder that already holds a finished version, which goes out as it is.
	packed bool
	// finishedElsewhere marks a folder that holds a later version than the last release, which this home did not pack.
	finishedElsewhere bool
	// publicInside marks a public release inside a private collection.
	publicInside bool
	// inPlaceFrom is the size from which the folder's files are not copied, or 0.
	inPlaceFrom int64
	// holding is set if some packs may be kept in place.
	holding *store.Holding
	// salvaged marks a draft whose previous version cannot be read whole.
	salvaged bool
	// noScan leaves out what files say of themselves.
	noScan bool

	// source has the hashes of the folder's control files that the draft was made from, if any.
	source map[string]chunk.Sum
	// sourceManifest is collection.json as it was spelled there.
	sourceManifest []byte
	dissolved      []string
	inventory      home.Inventory
	fileNotes      []home.Note
	// control writes the finished control files, and sums has their hashes.
	control  map[string]controlText
	sums     map[string]chunk.Sum
	recorded bool
}

// newDraft settles the draft's keys and shards once, from the manifest that it will have.
func (s *session) newDraft(previous *release.Release, manifest *colz.Manifest, mode draftMode) *draft {
	// A line of releases that a recovery has dropped may have given the keys to readers of its own.
	rekey := s.rekey || (previous != nil && previous.Sequence <= s.folder.Options.Overruled)
	options := s.out.WriterOptions(previous, keysFor(previous, manifest, rekey, s.options.Force))
	options.Measure = mode == measuring
	d := newDraft(s.folder.Dir, previous, store.NewWriter(options), nostrx.Npub(s.folder.Address.Author), s.options.Message, s.home.Now())
	d.noScan = s.folder.Options.NoScan
	return d
}

func (d *draft) private() bool { return !d.manifest.Permissions.PublicRead }

func newDraft(dir string, previous *release.Release, writer *store.Writer, owner, message string, now time.Time) *draft {
	d := &draft{dir: dir, previous: previous, writer: writer, owner: owner, message: message, now: now.UTC().Truncate(time.Second), sequence: 1}
	if previous != nil {
		d.sequence, d.floor, d.baseline = previous.Sequence+1, previous.Manifest.Collection.Version, previous.Tree
		d.aside = previous.Aside
	}
	return d
}

// abandon removes the blobs of a draft that was never recorded.
func (d *draft) abandon() {
	if !d.recorded {
		_ = d.writer.Discard() // what stays behind is garbage that `colz gc` finds
	}
}

// takeFolder makes the draft from the curator's folder, reading what has changed.
func (d *draft) takeFolder(ctx context.Context, l *look, report work.Progress) error {
	d.manifest, d.source, d.sourceManifest = l.manifest, l.sums, l.control[colz.ManifestName]
	l.narrow(d.aside)
	d.dissolved = l.dissolved
	if err := workdir.CheckHasOwner(l.dir, d.manifest); err != nil && d.owner != "" {
		return err
	}
	if owner := d.manifest.Owner(); owner != d.owner {
		return fmt.Errorf("%s names %q as the owner, and only %s can publish this collection; put that back", colz.ManifestName, owner, d.owner)
	}
	working, err := d.workingTree(l)
	if err != nil {
		return err
	}
	packed := d.isPacked(working)
	if packed {
		d.baseline, d.floor, d.finishedElsewhere = loggedEntries(working), d.manifest.Collection.Version, true
	}
	if err := d.takeLog(ctx, true); err != nil {
		return err
	}
	if err := d.takeFeed(ctx, l); err != nil {
		return err
	}
	c := collector{look: l, draft: d, working: working}
	if err := c.collect(ctx, report); err != nil {
		return err
	}
	l.items = nil // the tree has taken their place
	d.adoptEntries(working)
	d.adoptFeed(l)
	d.diff()
	moved := carryOver(d.changes, d.baseline, working, d.tree)
	kept, err := c.awaitRemovals(moved)
	if err != nil {
		return err
	}
	if kept || len(moved) > 0 {
		d.diff()
	}
	if err := d.scanFolder(ctx, working, report); err != nil {
		return err
	}
	d.warnOfNames()
	d.warnOfText(l)

	if packed {
		d.notePackedEdits(working)
		d.packed = len(d.changes) == 0 && len(d.details) == 0
	} else {
		d.noteManifestChanges()
		if d.previous != nil && !d.isReleased(colz.FeedName, chunk.SumOf(d.feed)) && !d.isReleased(colz.FeedName, chunk.SumOf(reformatted(d.feed))) {
			d.details = append(d.details, newsDetail)
		}
	}
	d.lines = append(d.lines, d.changeLines(d.untold(working))...)
	d.changed = packed || d.previous == nil || len(d.changes) > 0 || len(d.details) > 0
	return nil
}

func (d *draft) diff() { d.changes = colz.DiffRefs(d.baseline, d.tree) }

func (d *draft) isReleased(name string, content chunk.Sum) bool {
	if d.previous == nil {
		return false
	}
	hash, _ := d.previous.Hash(name)
	return hash == content
}

func reformatted(rss []byte) []byte {
	parsed, err := feed.Parse(rss)
	if err != nil {
		return nil
	}
	return parsed.RSS()
}

// workingTree is the folder's tree.json, which the curator may have edited.
func (d *draft) workingTree(l *look) (*colz.Tree, error) {
	_, present := l.sums[colz.TreeName]
	if d.previous != nil && (!present || d.isReleased(colz.TreeName, d.source[colz.TreeName])) {
		return d.previous.Tree, nil
	}
	var err error
	working := l.edited
	if working == nil {
		working, err = workdir.Tree(l.dir)
	}
	if err == nil && d.isOutdated(working) {
		keepLaterDescriptions(working, d.previous.Tree)
	}
	return working, err
}

// isPacked reports whether `colz pack`, or another tool, has made a version in
// the folder since the last release. The log then accounts for that version.
func (d *draft) isPacked(working *colz.Tree) bool {
	entry, finished := working.Find(colz.ManifestName)
	version := d.manifest.Collection.Version
	if !finished || colz.CompareVersions(version, d.floor) <= 0 {
		return false
	}
	if d.previous == nil {
		return true
	}
	released, _ := d.previous.Find(colz.ManifestName)
	return entry.Hashes.SHA256 != released.Hashes.SHA256 && !working.Generated.Before(d.previous.Tree.Generated)
}

// loggedEntries leaves out files that were only described, and never part of a version.
func loggedEntries(working *colz.Tree) *colz.Tree {
	logged := *working
	logged.Entries = slices.DeleteFunc(slices.Clone(working.Entries), func(entry colz.Entry) bool {
		return entry.Type == colz.TypeFile && entry.Added.IsZero()
	})
	return &logged
}

func (d *draft) notePackedEdits(working *colz.Tree) {
	for _, name := range []string{colz.ManifestName, colz.LogName, colz.FeedName} {
		if entry, _ := working.Find(name); entry.Hashes.SHA256 != d.source[name].String() {
			d.details = append(d.details, name+" changed")
			if name == colz.ManifestName {
				d.addLine(colz.ActionUpdated, name, "")
			}
		}
	}
}

func (d *draft) takeFeed(ctx context.Context, l *look) (err error) {
	d.feed = l.control[colz.FeedName]
	if _, hasTree := l.sums[colz.TreeName]; d.previous == nil && !hasTree && len(d.feed) > 0 && !workdir.IsOwnFeed(d.feed, d.manifest.Collection.ID) {
		return workdir.Unrelated(l.dir, colz.FeedName)
	}
	if d.previous != nil && len(d.feed) == 0 {
		d.feed, err = d.previous.ReadFile(ctx, colz.FeedName, release.MaxControlSize)
		return err
	}
	return d.keepLaterNews(ctx)
}

// warnOfNames warns once, when a name enters the collection.
func (d *draft) warnOfNames() {
	entering := map[string]bool{}
	for _, change := range d.changes {
		if change.Kind == colz.Added || change.Kind == colz.Renamed {
			entering[change.Entry.Path] = true
		}
	}
	if len(entering) == 0 {
		return
	}
	// Of two twins the later is reported, so the new names go last.
	paths := slices.Clone(workdir.ControlNames[:])
	if aside := d.aside.Files(); len(aside) > 0 {
		folded := map[string]bool{}
		for path := range entering {
			folded[plaintext.FoldName(path)] = true
		}
		for i := range aside {
			if folded[plaintext.FoldName(aside[i].Path)] {
				paths = append(paths, aside[i].Path)
			}
		}
	}
	for _, isNew := range []bool{false, true} {
		for _, entry := range d.tree.Entries {
			if entering[entry.Path] == isNew {
				paths = append(paths, entry.Path)
			}
		}
	}
	for _, warning := range plaintext.NameWarnings(paths) {
		if entering[warning.Path] {
			d.fileNotes = append(d.fileNotes, home.Note{Kind: home.Warning, Path: warning.Path, Detail: warning.Problem})
		}
	}
}
