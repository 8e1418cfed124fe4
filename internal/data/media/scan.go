package media

import (
	"context"
	"io"
	"path"
	"slices"
	"strings"
	"sync"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/work"
	"github.com/colz-sync/colz/internal/data/media/about"
)

// An Opener gives the content of a file in a tree. The caller calls done unless it fails.
type Opener func(path string) (content *io.SectionReader, done func(), err error)

// An Unread file is one whose facts are missing or incomplete.
type Unread struct {
	Path  string
	Cause error
}

// HasFacts reports, by its name alone, whether a file is of a sort that has facts.
func HasFacts(file string) bool { return saysOfItself(file) || about.IsBook(file) }

// Scannable is HasFacts, and also true for a text that Calibre's record in tree may describe.
func Scannable(tree *colz.Tree, file string) bool {
	return HasFacts(file) || isBookOrText(file) && hasRecord(tree, file)
}

func saysOfItself(file string) bool {
	f := formatByExtension[extensionOf(file)]
	return f != nil && f.facts != nil
}

func isBookOrText(file string) bool { return about.IsBook(file) || extensionOf(file) == "txt" }

func isSound(file string) bool {
	f := formatByExtension[extensionOf(file)]
	return f != nil && f.family == sounds
}

// isShelved reports whether a file's folder may say something of it.
func isShelved(file string) bool { return isBookOrText(file) || isSound(file) }

// Affected returns the files of tree whose facts the changes have outdated: those with new content, and the books
// and music that have other neighbours. A folder that has moved as a whole is not read again.
func Affected(tree *colz.Tree, changes []colz.ChangeRef) []string {
	folderChange := map[string]colz.ChangeKind{}
	for i := range changes {
		if change := &changes[i]; change.Entry.Type == colz.TypeDirectory {
			folderChange[change.Entry.Path] = change.Kind
		}
	}
	var files []string
	folders := map[string]bool{}
	for i := range changes {
		change := &changes[i]
		file, old := change.Entry.Path, change.Old.Path
		sameContent := change.Kind != colz.Removed && old != "" && change.Entry.Hashes.SHA256 == change.Old.Hashes.SHA256
		sameCompany := sameContent && (path.Dir(file) == path.Dir(old) || folderChange[path.Dir(file)] == colz.Added && folderChange[path.Dir(old)] == colz.Removed)
		switch {
		case change.Entry.Type != colz.TypeFile, sameCompany && path.Base(file) == path.Base(old):
			continue
		case change.Kind == colz.Removed || !Scannable(tree, file):
		case !sameContent, extensionOf(file) != extensionOf(old), !sameCompany && isShelved(file):
			files = append(files, file)
		}
		for _, name := range []string{file, old} {
			if about.IsSidecar(name) {
				folders[folderOf(name)] = true
			}
		}
	}
	for folder := range folders {
		files = append(files, slices.DeleteFunc(filesIn(tree, folder), func(file string) bool { return !isShelved(file) })...)
	}
	slices.Sort(files)
	return slices.Compact(files)
}

// Scan puts what the given files say of themselves into their entries in tree, under the rules of
// [about.Merge], and counts the entries that change. It fails only if ctx ends. A file that cannot be
// opened stays as it is.
func Scan(ctx context.Context, tree *colz.Tree, files []string, open Opener, report work.Progress) (changed int, unread []Unread, err error) {
	if len(files) == 0 {
		return 0, nil, nil
	}
	s := scan{open: open}
	shelves, places := map[string]*shelf{}, make([]int, len(files))
	var total int64
	for i, file := range files {
		places[i], _ = tree.Search(file)
		total += tree.Entries[places[i]].Size
		if folder := folderOf(file); shelves[folder] == nil && isShelved(file) {
			shelves[folder] = newShelf(filesIn(tree, folder), func(record string) about.Facts { return s.readRecord(ctx, record) })
		}
	}
	meter, merged := report.Start("Describing", total), make([]*colz.Metadata, len(files))
	err = work.Each(ctx, len(files), func(i int) error {
		entry := &tree.Entries[places[i]]
		defer meter.Add(entry.Size)
		merged[i] = entry.Metadata
		if facts, opened := s.read(ctx, entry.Path); opened {
			merged[i] = about.Merge(entry.Metadata, entry.Path, shelves[folderOf(entry.Path)].complete(entry.Path, facts))
		}
		return ctx.Err()
	})
	if err != nil {
		return 0, nil, err
	}
	for i, place := range places {
		if entry := &tree.Entries[place]; !entry.Metadata.Equal(merged[i]) {
			entry.Metadata = merged[i]
			changed++
		}
	}
	slices.SortFunc(s.unread, func(a, b Unread) int { return strings.Compare(a.Path, b.Path) })
	return changed, s.unread, nil
}

type scan struct {
	open Opener

	mu     sync.Mutex
	unread []Unread
}

func (s *scan) note(file string, cause error) {
	if cause != nil {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.unread = append(s.unread, Unread{file, cause})
	}
}

func (s *scan) read(ctx context.Context, file string) (facts about.Facts, opened bool) {
	if !saysOfItself(file) {
		return facts, true
	}
	content, done, err := s.open(file)
	if opened = err == nil; opened {
		defer done()
		facts, err = readFacts(ctx, file, content)
	}
	s.note(file, err)
	return facts, opened
}

func (s *scan) readRecord(ctx context.Context, file string) (facts about.Facts) {
	content, done, err := s.open(file)
	if err == nil {
		defer done()
		facts, err = recordJob.Run(ctx, content, struct{}{})
	}
	s.note(file, err)
	return facts
}
