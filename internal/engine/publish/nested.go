package publish

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/data/chunk"
	"github.com/colz-sync/colz/internal/engine/catalog"
	"github.com/colz-sync/colz/internal/engine/deliver"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/nostrx"
)

// publishNested releases the curator's own nested collections, so that each is
// announced before the parent names it.
func (s *session) publishNested(ctx context.Context, l *look) error {
	err := s.eachNested(ctx, l, func(ctx context.Context, dir string, options Options) (*Result, error) {
		// Another of our nested collections was at this place before.
		there := l.recordAt(dir)
		if path, _ := s.folder.PathOf(dir); there != nil && there != l.recordOf(s.folder.Address.Author, l.nested[path]) && there.Parent() == s.folder.ID {
			if err := s.Unpublish(ctx, there); err != nil {
				return nil, err
			}
		}
		return s.Publish(ctx, dir, options)
	})
	if err != nil {
		return err
	}
	return s.holdMissingChildren(ctx, l)
}

type publishFunc = func(ctx context.Context, dir string, options Options) (*Result, error)

// eachNested runs publish on the curator's own nested collections. One that fails is noted, and stops no other.
func (s *session) eachNested(ctx context.Context, l *look, publish publishFunc) error {
	for _, item := range l.items {
		manifest := l.nested[item.Path]
		if manifest == nil || manifest.Owner() != nostrx.Npub(s.folder.Address.Author) {
			continue
		}
		result, err := s.publishChild(ctx, l, item.Path, publish)
		switch {
		case ctx.Err() != nil:
			return ctx.Err()
		case err != nil:
			l.notes = append(l.notes, home.Note{Kind: home.Failed, Path: item.Path, Detail: err.Error()})
		case result != nil:
			s.nested = append(s.nested, Nested{item.Path, result})
		}
	}
	return nil
}

// Nested is the release of a collection inside the published one.
type Nested struct {
	Path string `json:"path"`
	*Result
}

// publishChild returns nil for a collection that is not the parent's to publish.
func (s *session) publishChild(ctx context.Context, l *look, path string, publish publishFunc) (*Result, error) {
	dir, manifest := l.fileAt(path), l.nested[path]
	child, there := l.recordOf(s.folder.Address.Author, manifest), l.recordAt(dir)
	switch {
	case there != nil && there.Kind == home.Followed:
		return nil, nil
	case child != nil && child.Withdrawal != nil && (!s.revives() || child.Parent() == 0):
		return nil, nil
	case child == nil && manifest.Permissions.PublicRead && !l.manifest.Permissions.PublicRead:
		return nil, fmt.Errorf("a public collection inside a private one, so it was not published; make it private too, or publish it yourself with `colz publish %s`", dir)
	}
	options := s.optionsFor(child, dir)
	if options.nest != nil {
		options.inheritInPlace(s.folder, child, manifest)
	}
	// Only another tool's collection has no version. It was never private, so starting it again can let nobody in.
	options.startAgain = (s.options.Force || s.options.startAgain) && manifest.Collection.Version == ""
	return publish(ctx, dir, options)
}

// optionsFor passes the parent's places on. A child with places of its own
// keeps them, and is also announced where the parent's subscribers listen.
func (s *session) optionsFor(child *home.Folder, dir string) Options {
	given, parent := s.options, s.folder.Options
	options := Options{Message: given.Message, Confirmed: given.Confirmed, Patient: given.Patient, Burst: given.Burst, Settle: given.Settle, Progress: given.Progress}
	if child != nil && child.Parent() == 0 {
		options.Relays = catalog.JoinRelays(child.Options.Relays, parent.Relays)
	} else {
		options.nest = &home.Nest{Parent: s.folder.ID}
		options.Relays, options.Hosts, options.Level = parent.Relays, parent.Hosts, parent.Level
		options.Parity, options.Scan = new(deliver.ParityWidth(parent) > 0), new(!parent.NoScan)
		options.Direct = &parent.Direct
		// A site that the parent got for being small says nothing of the child.
		if options.Site = given.Site; parent.Site != nil && !*parent.Site {
			options.Site = parent.Site
		}
	}
	options.Unattended = given.Unattended && child != nil && child.Dir == dir && slices.Equal(child.Options.Relays, options.Relays) &&
		(options.nest == nil || (child.Parent() == s.folder.ID && slices.Equal(child.Options.Hosts, options.Hosts) && child.Options.Direct == parent.Direct))
	return options
}

// holdMissingChildren marks the children that are no longer there. They stay announced,
// for those who follow them alone, and go on where they were if they come back.
func (s *session) holdMissingChildren(ctx context.Context, l *look) error {
	if !slices.ContainsFunc(l.recorded, func(f home.Folder) bool { return f.Parent() == s.folder.ID }) {
		return nil
	}
	children, err := s.folder.Children(ctx, s.home.DB)
	for _, child := range children {
		if path, inside := s.folder.PathOf(child.Dir); inside && !l.mayBeNested(path) && child.State != home.Held {
			err = errors.Join(err, child.SetState(ctx, s.home.DB, home.Held,
				fmt.Errorf("no longer a collection inside %s; `colz delete` withdraws it, and `colz unpublish` forgets it", s.folder.Dir)))
		}
	}
	return err
}

// mayBeNested counts a folder that cannot be read, which the release keeps as it was.
func (l *look) mayBeNested(path string) bool {
	item, _ := fsx.FindItem(l.items, path)
	return l.nested[path] != nil || item.Err != nil
}

func (l *look) recordAt(dir string) *home.Folder {
	return l.record(func(f home.Folder) bool { return f.Dir == dir })
}

func (l *look) recordOf(author string, manifest *colz.Manifest) *home.Folder {
	return l.record(func(f home.Folder) bool {
		return f.Kind == home.Published && f.Address.Author == author && f.Address.ID == manifest.Collection.ID
	})
}

func (l *look) record(matches func(home.Folder) bool) *home.Folder {
	if at := slices.IndexFunc(l.recorded, matches); at >= 0 {
		return &l.recorded[at]
	}
	return nil
}

// arriving lists the followed folders inside the published one that do not show
// as collections, mostly because their first sync is under way. They are not the curator's files.
func (s *session) arriving(l *look) (dirs []string) {
	for _, folder := range l.recorded {
		if _, inside := s.folder.PathOf(folder.Dir); !inside || folder.Kind != home.Followed {
			continue
		}
		if manifest, _ := nestedManifest(folder.Dir); manifest == nil {
			dirs = append(dirs, folder.Dir)
		}
	}
	return dirs
}

// inherit looks for files that have changed hands, between a new collection and
// the one around it or between a dissolved one and this, so that they keep their descriptions.
func (s *session) inherit(ctx context.Context, l *look) error {
	l.inherited = &colz.Tree{}
	for _, other := range l.recorded {
		if other.Kind != home.Published || other.Current == nil {
			continue
		}
		if path, inside := other.PathOf(l.dir); inside && s.folder.Current == nil {
			s.inheritFrom(ctx, l, &other, path+"/", "")
		}
		path, inside := s.folder.PathOf(other.Dir)
		_, present := fsx.FindItem(l.items, path)
		if wasPlain := l.known[path] == (home.FileRecord{IsDir: true}); !inside || !present || wasPlain || l.mayBeNested(path) {
			continue
		}
		if err := s.checkDissolved(l, &other, path); err != nil {
			return err
		}
		s.inheritFrom(ctx, l, &other, "", path+"/")
	}
	l.inherited.Sort()
	return nil
}

// checkDissolved keeps a nested collection's files from going out as the parent's by accident.
func (s *session) checkDissolved(l *look, child *home.Folder, path string) error {
	if _, broken := fsx.FindItem(l.items, path+"/"+colz.ManifestName); broken {
		return &home.HeldError{Reason: fmt.Sprintf("the nested collection %s has a %s that cannot be read; mend it, or remove it to make that a plain folder", child.Dir, colz.ManifestName)}
	}
	if child.Current.Private() {
		l.dissolved = append(l.dissolved, child.Dir)
	}
	return nil
}

func (s *session) inheritFrom(ctx context.Context, l *look, other *home.Folder, oldPrefix, newPrefix string) {
	_, tree, err := s.catalog.Describe(ctx, other)
	if err != nil {
		s.home.Log.Warn("cannot carry descriptions over", "from", other.Dir, "error", err)
		return
	}
	for _, entry := range tree.Entries {
		if inner, inside := strings.CutPrefix(entry.Path, oldPrefix); inside && !colz.IsControl(entry.Path) {
			moved := map[string]string{}
			if entry.Path = newPrefix + inner; entry.Metadata != nil {
				for _, reference := range []string{entry.Metadata.Cover, entry.Metadata.SubtitleFile} {
					if inner, inside := strings.CutPrefix(reference, oldPrefix); inside && inner != "" {
						moved[reference] = newPrefix + inner
					}
				}
			}
			repoint(&entry, moved)
			l.inherited.Entries = append(l.inherited.Entries, entry)
		}
	}
}

// nestedEntry lists another curator's collection as a reference, since only its address finds it.
func (c collector) nestedEntry(path string, nested *colz.Manifest) colz.Entry {
	entry := c.described(path, colz.TypeCollection)
	entry.CollectionID, entry.Address = nested.Collection.ID, ""
	if owner, err := nostrx.ParsePublicKey(nested.Owner()); err == nil && nested.Owner() != c.draft.owner {
		entry.Address = nostrx.Address{Author: owner, ID: nested.Collection.ID, Relays: nested.Nostr.RelayHints}.String()
	}
	if entry.Metadata = entry.Metadata.Clone(); entry.Metadata == nil {
		entry.Metadata = new(colz.Metadata)
	}
	words, its := entry.Metadata, nested.Collection
	copiedTitle, copiedDescription := c.copiedWords(path, words, nested)
	if !nested.Permissions.PublicRead {
		its.Title, its.Description = "", ""
	}
	if copiedTitle {
		words.Title = its.Title
	}
	if copiedDescription {
		words.Description = its.Description
	}
	return entry
}

// copiedWords tells which words of an entry follow the nested collection's, rather than being the parent's own.
func (c collector) copiedWords(path string, words *colz.Metadata, nested *colz.Manifest) (title, description bool) {
	its := nested.Collection
	// The inventory has a digest of what the nested collection said at the last release.
	said := func(title, description string) bool {
		then := *nested
		then.Collection.Title, then.Collection.Description = title, description
		return c.known[path].Hash == nestedSum(&then)
	}
	both := said(words.Title, words.Description)
	return both || words.Title == "" || words.Title == its.Title || said(words.Title, its.Description),
		both || words.Description == "" || words.Description == its.Description || said(its.Title, words.Description)
}

// nestedSum covers all that a parent's tree takes from a nested collection.
func nestedSum(m *colz.Manifest) chunk.Sum {
	return chunk.SumOf([]byte(m.Collection.ID + "\n" + m.Collection.Title + "\n" + m.Collection.Description + "\n" + m.Owner()))
}

// insideNested reports whether a path lies in one of a tree's nested collections.
func insideNested(tree *colz.Tree, path string) bool {
	for parent := range fsx.Parents(path) {
		if entry, _ := tree.Find(parent); entry.Type == colz.TypeCollection && entry.Address == "" {
			return true
		}
	}
	return false
}
