package media

import (
	"path"
	"strings"
	"sync"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/data/media/about"
)

// A shelf is what a folder says of the books and the music in it.
type shelf struct {
	cover string
	// record reads Calibre's record once. It is nil without one.
	record func() about.Facts
	// books has the stems of the books' names. One book's formats share a stem.
	books, texts map[string]bool
}

func newShelf(files []string, readRecord func(file string) about.Facts) *shelf {
	s := &shelf{books: map[string]bool{}, texts: map[string]bool{}}
	for _, file := range files {
		switch rank := about.CoverRank(file); {
		case rank >= 0 && (s.cover == "" || rank < about.CoverRank(s.cover)):
			s.cover = file
		case path.Base(file) == about.CalibreRecord:
			s.record = sync.OnceValue(func() about.Facts { return readRecord(file) })
		case about.IsBook(file):
			s.books[stemOf(file)] = true
		case isBookOrText(file):
			s.texts[stemOf(file)] = true
		}
	}
	if len(s.books) == 0 && s.record != nil {
		s.books = s.texts
	}
	return s
}

// complete adds the folder's word to what a file says of itself. Calibre's record wins, as it has
// its owner's corrections. Among several books, neither it nor the cover can be told to be any one's.
func (s *shelf) complete(file string, facts about.Facts) about.Facts {
	switch {
	case isSound(file):
		facts.Cover = s.cover
	case isBookOrText(file) && len(s.books) == 1 && s.books[stemOf(file)]:
		if facts.Cover = s.cover; s.record != nil {
			facts = s.record().Over(facts)
		}
	}
	return facts
}

// Neighbours says which files a scan must find in its tree besides the changed ones. It has, by folder, whether a sidecar is among those.
type Neighbours map[string]bool

// Of adds the neighbours of a file that may have changed.
func (n Neighbours) Of(file string) {
	if sidecar := about.IsSidecar(file); sidecar || isShelved(file) {
		n[folderOf(file)] = n[folderOf(file)] || sidecar
	}
}

// Has reports whether a file is needed.
func (n Neighbours) Has(file string) bool {
	sidecarChanged, near := n[folderOf(file)]
	return near && (about.IsSidecar(file) || about.IsBook(file) || sidecarChanged && isShelved(file))
}

func stemOf(file string) string { return strings.TrimSuffix(file, path.Ext(file)) }

// folderOf ends in a slash, or is empty at the top.
func folderOf(file string) string { return file[:strings.LastIndexByte(file, '/')+1] }

// filesIn lists the files that lie directly in a folder, and skips over its subfolders.
func filesIn(tree *colz.Tree, folder string) (files []string) {
	for i, _ := tree.Search(folder); i < len(tree.Entries) && strings.HasPrefix(tree.Entries[i].Path, folder); {
		entry := &tree.Entries[i]
		if inner, _, below := strings.Cut(entry.Path[len(folder):], "/"); below {
			i, _ = tree.Search(folder + inner + string('/'+1))
			continue
		}
		if i++; entry.Type == colz.TypeFile && !colz.IsControl(entry.Path) {
			files = append(files, entry.Path)
		}
	}
	return files
}

func hasRecord(tree *colz.Tree, file string) bool {
	_, found := tree.Search(folderOf(file) + about.CalibreRecord)
	return found
}
