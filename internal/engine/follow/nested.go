package follow

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path"
	"slices"
	"strings"
	"sync"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/data/workdir"
	"github.com/colz-sync/colz/internal/engine/catalog"
	"github.com/colz-sync/colz/internal/engine/pull"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/nostrx"
)

// These bound what one subscription can bring along.
const (
	maxNestDepth      = 16
	maxReferenceDepth = 4
	maxNested         = 500
	maxReferenceHints = 10
)

// A nesting makes the subscriptions inside a folder match its next version.
// It locks a child only while it holds the parent's lock, never the other way round.
type nesting struct {
	*syncer
	// line holds the folder and its ancestors, innermost first.
	line  []*home.Folder
	notes []home.Note
}

// arrangeNested starts, changes and ends the nested subscriptions. Files change
// hands with them, so the pull that follows fetches none of them again.
func (s *syncer) arrangeNested(ctx context.Context, entries []colz.Entry) ([]home.Note, error) {
	children, err := s.folder.Children(ctx, s.home.DB)
	if err != nil {
		return nil, err
	}
	n := &nesting{syncer: s}
	if n.line, err = s.lineage(ctx); err != nil {
		return nil, err
	}
	wanted, ended := n.wanted(entries), false
	for _, child := range children {
		at := slices.IndexFunc(wanted, func(w *home.Folder) bool {
			return w.Dir == child.Dir && w.Address.Coordinate() == child.Address.Coordinate()
		})
		if at < 0 {
			ended, err = true, s.takeBack(ctx, child.ID)
		} else {
			err = s.passOn(ctx, child, wanted[at].Options)
			wanted = slices.Delete(wanted, at, at+1)
		}
		if err != nil {
			return nil, err
		}
	}
	if err := n.startAll(ctx, wanted); err != nil {
		return nil, err
	}
	if ended {
		// A collection that has only moved copies its files before the pull removes them.
		s.syncNested(ctx)
	}
	return n.notes, nil
}

func (s *syncer) lineage(ctx context.Context) ([]*home.Folder, error) {
	line := []*home.Folder{s.folder}
	for folder := s.folder; folder.Parent() != 0; {
		var err error
		if folder, err = home.FolderByID(ctx, s.home.DB, folder.Parent()); err != nil {
			return nil, err
		}
		line = append(line, folder)
	}
	return line, nil
}

func (n *nesting) note(kind home.NoteKind, path, detail string) {
	n.notes = append(n.notes, home.Note{Kind: kind, Path: path, Detail: detail})
}

// wanted returns, unsaved, the subscriptions that the selected entries ask for. The last may be one too many.
func (n *nesting) wanted(entries []colz.Entry) (wanted []*home.Folder) {
	names := sync.OnceValue(func() workdir.Names { return pull.LocalNames(n.folder.Dir, entries, n.known) })
	for _, entry := range entries {
		if entry.Type != colz.TypeCollection || (entry.Address != "" && !n.folder.Options.References) {
			continue
		}
		if len(wanted)+len(n.notes) > maxNested {
			break
		}
		if child, err := n.describe(entry, names().Local(entry.Path)); err != nil {
			n.note(home.Warning, entry.Path, "not followed: "+err.Error())
		} else {
			wanted = append(wanted, child)
		}
	}
	return wanted
}

// describe gives a child only the trust that the user gave its parent: the
// relays that a tree names are hints.
func (n *nesting) describe(entry colz.Entry, local string) (*home.Folder, error) {
	parent := n.folder
	var nest home.Nest
	if parent.Options.Nest != nil {
		nest = *parent.Options.Nest
	}
	nest.Parent, nest.Path = parent.ID, path.Join(nest.Path, entry.Path)
	address, err := nostrx.ParseCoordinate(nostrx.Address{Author: parent.Address.Author, ID: entry.CollectionID}.Coordinate())
	if entry.Address != "" {
		nest.References++
		address, err = nostrx.ParseAddress(entry.Address)
	}
	switch {
	case err != nil:
		return nil, err
	case slices.ContainsFunc(n.line, func(f *home.Folder) bool { return f.Address.Coordinate() == address.Coordinate() }):
		return nil, errors.New("it leads back to a collection that it is part of")
	case nest.References > maxReferenceDepth:
		return nil, fmt.Errorf("it is more than %d references away; subscribe to it by its address", maxReferenceDepth)
	case len(n.line) > maxNestDepth:
		return nil, fmt.Errorf("it is nested more than %d deep", maxNestDepth)
	}
	hints := catalog.WithoutRelays(catalog.JoinRelays(address.Relays, parent.Relays()), parent.Options.Relays)
	address.Relays = nil
	return &home.Folder{Dir: fsx.Join(parent.Dir, local), Kind: home.Followed, Address: address, Options: home.FolderOptions{
		Nest: &nest, Relays: parent.Options.Relays, Sites: parent.Options.Sites, Hints: hints[:min(len(hints), maxReferenceHints)],
		Feed:    siblingFeed(parent, address),
		Include: parent.Options.Include, Exclude: parent.Options.Exclude, References: parent.Options.References,
		Mirror: parent.Options.Mirror && nest.References == 0, Direct: parent.Options.Direct && nest.References == 0,
		InPlace: parent.Options.InPlace,
	}}, nil
}

// siblingFeed is where the site that has the parent's feed has that of another collection of its curator, or "".
func siblingFeed(parent *home.Folder, address nostrx.Address) string {
	feed := parent.Options.Feed
	if feed == "" || address.Author != parent.Address.Author {
		return ""
	}
	file := colz.FeedName // the parent has the top of the site
	if _, after, inPlace := strings.Cut(feed, "/c/naddr1"); inPlace {
		_, file, _ = strings.Cut(after, "/")
	}
	return catalog.SiteBase(feed) + "/" + catalog.SitePlace(address) + file
}

// syncNested syncs the children that have just begun or changed, and all of
// them when the user asked for this folder. Otherwise each syncs on its own.
func (s *syncer) syncNested(ctx context.Context) {
	children, err := s.folder.Children(ctx, s.home.DB)
	if err != nil {
		s.home.Log.Warn("cannot list the nested collections", "dir", s.folder.Dir, "error", err)
	}
	for _, child := range children {
		if s.nested.done[child.ID] || (child.Current != nil && child.State != home.Waiting && !s.options.Restore && !s.options.Repair) {
			continue
		}
		result, err := s.syncChild(ctx, &child)
		path, _ := s.folder.PathOf(child.Dir)
		s.nested.add(child.ID, path, result, err)
	}
}

func (s *syncer) syncChild(ctx context.Context, child *home.Folder) (*Result, error) {
	relayErr := s.Refresh(ctx, child)
	child, unlock, err := s.home.LockFolder(ctx, child.ID)
	if err != nil {
		return nil, err
	}
	defer unlock()
	result, err := s.run(ctx, child, s.options)
	if errors.Is(err, errUnannounced) {
		err = errors.Join(err, relayErr)
	}
	return result, err
}

// nestedOutcome is what became of the children that were synced with their parent.
type nestedOutcome struct {
	done    map[int64]bool
	results []*Result
	// notes holds each child's by its path, so that a second attempt replaces those of the first.
	notes map[string][]home.Note
}

func (o *nestedOutcome) add(id int64, under string, result *Result, err error) {
	if o.done == nil {
		o.done, o.notes = map[int64]bool{}, map[string][]home.Note{}
	}
	var notes []home.Note
	if err != nil {
		notes = append(notes, home.Note{Kind: home.Failed, Path: under, Detail: err.Error()})
	}
	if result != nil {
		o.results, notes = append(o.results, result), append(notes, home.NotesUnder(under, result.Notes)...)
	}
	o.done[id], o.notes[under] = result != nil, notes
}

func (o *nestedOutcome) reportIn(result *Result) {
	result.Nested = o.results
	for _, notes := range o.notes {
		result.Notes = append(result.Notes, notes...)
	}
	slices.SortStableFunc(result.Notes, func(a, b home.Note) int { return strings.Compare(a.Path, b.Path) })
}

var errLinkInTheWay = errors.New("a symbolic link is in the way; remove it, or leave the folder out with --exclude")

// checkPlace keeps a nested collection from being written outside its parent.
func checkPlace(dir string) error {
	if info, err := os.Lstat(dir); err == nil && info.Mode()&os.ModeSymlink != 0 {
		return errLinkInTheWay
	}
	resolved, err := home.ResolveDir(dir)
	if err == nil && resolved != dir {
		return errLinkInTheWay
	}
	return err
}

// parentPresent reports whether a nested collection's folder can be made: its
// parent is there, and so is not on an unplugged drive.
func (s *syncer) parentPresent(ctx context.Context) (bool, error) {
	if s.folder.Parent() == 0 {
		return false, nil
	}
	parent, err := home.FolderByID(ctx, s.home.DB, s.folder.Parent())
	if err != nil {
		return false, err
	}
	_, missing := os.Lstat(fsx.Join(parent.Dir, colz.ManifestName))
	return missing == nil, checkPlace(s.folder.Dir)
}
