package app

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"os"
	"slices"
	"strings"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/data/workdir"
	"github.com/colz-sync/colz/internal/engine/catalog"
	"github.com/colz-sync/colz/internal/engine/publish"
	"github.com/colz-sync/colz/internal/home/release"
)

// A listing is what a collection holds, with what is known of those nested in it.
type listing struct {
	files []colz.Entry
	// unknown holds the nested collections whose files are not known.
	unknown []string
}

// list takes the files of a nested collection from its copy in dir, if there is one.
func (l *listing) list(tree *colz.Tree, dir, prefix string) {
	for _, entry := range tree.Entries {
		switch path := entry.Path; {
		case entry.Type == colz.TypeCollection:
			inside := fsx.Join(dir, workdir.Locate(dir, path))
			if nested, err := workdir.Tree(inside); err == nil && len(nested.Entries) > 0 {
				l.list(nested, inside, prefix+path+"/")
			} else {
				l.unknown = append(l.unknown, prefix+path)
			}
		case !colz.IsControl(path):
			entry.Path = prefix + path
			l.files = append(l.files, entry)
		}
	}
}

func (l *listing) paths() []string {
	paths := slices.Clone(l.unknown)
	for _, entry := range l.files {
		paths = append(paths, entry.Path)
	}
	return paths
}

// listHeld lists the version that the folder holds.
func (s *subscribing) listHeld(ctx context.Context) (*listing, error) {
	if s.folder == nil {
		return nil, catalog.ErrNoVersion
	}
	_, tree, err := s.app.catalog.Describe(ctx, s.folder)
	return s.listingOf(tree, err)
}

// listComing lists the version that the subscription is about to bring.
func (s *subscribing) listComing(ctx context.Context) (*listing, error) {
	if s.start != nil && s.start.Signed != nil {
		return s.listingOf(s.start.Tree(), nil)
	}
	if s.Pin == "" && s.folder != nil && s.folder.Options.Pinned != "" {
		return s.listHeld(ctx)
	}
	if s.Pin == "" {
		var tree colz.Tree
		_, err := s.app.find.ReadContents(ctx, s.target, false, func(_ *release.Release, entries iter.Seq[colz.Entry]) error {
			tree.Entries = slices.Collect(entries)
			return nil
		})
		return s.listingOf(&tree, err)
	}
	newest, err := s.target.Newest(ctx)
	if err != nil {
		return nil, err
	}
	pinned, err := s.app.catalog.Chain(s.target.Access(), newest).OpenNamed(ctx, s.Pin)
	if err != nil {
		return nil, err
	}
	defer pinned.Close()
	return s.listingOf(pinned.Tree, nil)
}

func (s *subscribing) listingOf(tree *colz.Tree, err error) (*listing, error) {
	if err != nil {
		return nil, err
	}
	l := new(listing)
	l.list(tree, s.Dir, "")
	return l, nil
}

func (s *subscribing) remembered() workdir.Selection {
	if s.folder == nil || s.folder.Options.Nest != nil {
		return workdir.Selection{}
	}
	return s.folder.Selection()
}

// chooseFiles returns the selection that the request asks for, or nil if the remembered one stays.
func (s *subscribing) chooseFiles(ctx context.Context) (*workdir.Selection, error) {
	if len(s.Include)+len(s.Exclude)+len(s.Add)+len(s.Drop) == 0 {
		if s.All {
			return new(workdir.Selection), nil
		}
		return nil, nil
	}
	// The version that is here needs no network, but the user may mean something in a newer one.
	var refusal error
	for _, list := range []func(context.Context) (*listing, error){s.listHeld, s.listComing} {
		if l, err := list(ctx); err == nil {
			selection := s.selectionAmong(l.paths())
			if refusal = s.checkSelection(selection, l); refusal == nil {
				return &selection, nil
			}
		}
	}
	// If no list can be had, the sync says why.
	return new(s.selectionAmong(nil)), refusal
}

func (s *subscribing) selectionAmong(paths []string) workdir.Selection {
	selection := s.remembered()
	if s.All || len(s.Include)+len(s.Exclude) > 0 {
		selection = workdir.Selection{Include: s.Include, Exclude: s.Exclude}
	} else if s.folder == nil {
		selection.Include = s.Add // there is nothing yet to add to
	}
	return selection.Add(s.Add).Drop(s.Drop, paths)
}

// checkSelection refuses patterns that look like slips. Beside others that work, one that matches
// nothing may be meant for files to come, so it only gets a warning unless it would remove files.
func (s *subscribing) checkSelection(selection workdir.Selection, l *listing) error {
	paths := l.paths()
	if len(paths) == 0 {
		return nil
	}
	before := s.remembered()
	removes := s.folder != nil && slices.ContainsFunc(paths, func(path string) bool { return before.Selects(path) && !selection.Selects(path) })
	takesSome := slices.ContainsFunc(paths, selection.Selects)
	var warnings []string
	for _, text := range slices.Concat(s.Add, s.Drop, s.Include, s.Exclude) {
		if workdir.Matches(text, paths) {
			if slices.Contains(s.Add, text) && !selection.SelectsAnyOf(text, paths) {
				return fmt.Errorf("%q stays left out by %q, so nothing was changed; --add that instead", text, selection.Exclude)
			}
			continue
		}
		near, hint := workdir.NearPattern(text, paths), "`colz ls` lists the files"
		if near != "" {
			hint = fmt.Sprintf("did you mean %q?", near)
		} else if slices.ContainsFunc(l.unknown, workdir.Selection{Include: []string{text}}.Enters) {
			continue
		} else if strings.Contains(text, ",") {
			hint = "repeat the flag for each pattern"
		}
		included := slices.Contains(s.Include, text)
		if slices.Contains(s.Add, text) || slices.Contains(s.Drop, text) || (included && (!takesSome || (removes && near != ""))) {
			return fmt.Errorf("%q matches nothing in the collection, so nothing was changed; %s", text, hint)
		}
		if near != "" {
			warnings = append(warnings, fmt.Sprintf("%q matches nothing in the collection; %s", text, hint))
		}
	}
	// Excluding everything is the way to ask for the control files alone.
	if len(selection.Include) > 0 && !takesSome && !slices.ContainsFunc(l.unknown, selection.Enters) {
		return errors.New("that would leave no file of the collection, so nothing was changed; `colz unsubscribe` stops following it")
	}
	for _, warning := range warnings {
		s.app.warnf("%s", warning)
	}
	return nil
}

// A SubscribePreview is what a subscription would change among the collection's files in the folder.
type SubscribePreview struct {
	Include []string         `json:"include"`
	Exclude []string         `json:"exclude"`
	Changes []publish.Change `json:"changes"`
}

// PreviewSubscribe tells what Subscribe would do, and changes nothing.
func (a *App) PreviewSubscribe(ctx context.Context, request SubscribeRequest) (*SubscribePreview, error) {
	s, err := a.prepareSubscription(ctx, request)
	if err != nil {
		return nil, err
	}
	defer s.close()
	chosen, err := s.chooseFiles(ctx)
	if err != nil {
		return nil, err
	}
	selection := *cmp.Or(chosen, new(s.remembered()))
	coming, err := s.listComing(ctx)
	if err != nil {
		return nil, err
	}
	held, err := s.listHeld(ctx)
	if errors.Is(err, catalog.ErrNoVersion) {
		held = new(listing)
	} else if err != nil {
		return nil, err
	}
	here := s.present(held)
	preview := &SubscribePreview{Include: append([]string{}, selection.Include...), Exclude: append([]string{}, selection.Exclude...), Changes: []publish.Change{}}
	for _, entry := range coming.files {
		if old, found := here[entry.Path]; entry.Type == colz.TypeFile && selection.Selects(entry.Path) {
			delete(here, entry.Path)
			if !found {
				preview.Changes = append(preview.Changes, publish.Change{Kind: colz.Added, Path: entry.Path, Size: entry.Size})
			} else if cmp.Or(old.Hashes.SHA256, old.Hashes.SHA1) != cmp.Or(entry.Hashes.SHA256, entry.Hashes.SHA1) {
				preview.Changes = append(preview.Changes, publish.Change{Kind: colz.Updated, Path: entry.Path, Size: entry.Size})
			}
		}
	}
	for _, entry := range here {
		preview.Changes = append(preview.Changes, publish.Change{Kind: colz.Removed, Path: entry.Path, Size: entry.Size})
	}
	slices.SortFunc(preview.Changes, func(a, b publish.Change) int { return strings.Compare(a.Path, b.Path) })
	return preview, nil
}

// present returns, by path, the selected files of a listing that are in the folder.
func (s *subscribing) present(l *listing) map[string]colz.Entry {
	here, selection, isHere := map[string]colz.Entry{}, s.remembered(), presenceIn(s.Dir, l.files)
	for _, entry := range l.files {
		if entry.Type == colz.TypeFile && selection.Selects(entry.Path) && isHere(entry.Path) {
			here[entry.Path] = entry
		}
	}
	return here
}

// presenceIn returns a test of whether the copy at dir has something at the path of one of entries.
func presenceIn(dir string, entries []colz.Entry) func(path string) bool {
	names := workdir.FindNames(dir, entries)
	return func(path string) bool {
		_, err := os.Lstat(fsx.Join(dir, names.Local(path)))
		return err == nil
	}
}
