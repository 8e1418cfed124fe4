package about

import (
	"path"
	"slices"
	"strings"
)

// CalibreRecord is the file in which Calibre describes the book in its folder.
const CalibreRecord = "metadata.opf"

var (
	bookExtensions = []string{".epub", ".kepub", ".pdf", ".mobi", ".azw", ".azw3", ".fb2", ".djvu", ".cbz", ".cbr", ".lit", ".rtf", ".docx", ".odt"}
	// coverNames are in order of preference.
	coverNames = []string{"cover.jpg", "cover.jpeg", "cover.png", "folder.jpg", "folder.jpeg", "folder.png", "front.jpg", "front.jpeg", "front.png"}
)

// IsBook reports whether a path has the extension of a book's format.
func IsBook(file string) bool {
	return slices.Contains(bookExtensions, strings.ToLower(path.Ext(file)))
}

// CoverRank is 0 for the usual name of a folder's cover, higher for rarer ones, and -1 for any other file.
func CoverRank(file string) int {
	name := path.Base(file)
	return slices.IndexFunc(coverNames, func(cover string) bool { return len(cover) == len(name) && strings.EqualFold(cover, name) })
}

// IsSidecar reports whether a file is there to describe those beside it.
func IsSidecar(file string) bool { return path.Base(file) == CalibreRecord || CoverRank(file) >= 0 }
