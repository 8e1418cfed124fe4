package colz

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"
)

// The control files, which stand in the root of every collection.
const (
	ManifestName = "collection.json"
	TreeName     = "tree.json"
	LogName      = "log.txt"
	FeedName     = "feed.rss"
)

// Limits of the format. The parsers refuse what exceeds them, so a caller need
// not read or fetch a larger file.
const (
	MaxManifestSize = 16 << 20 // bytes of collection.json
	MaxTreeSize     = 1 << 30  // bytes of tree.json
	MaxEntries      = 2_000_000

	maxPathLength = 4096
	maxPathDepth  = 256
	maxTotalSize  = 1 << 53 // of all files together; exact in every JSON reader
	maxNesting    = 64      // of lists and objects in the value of an unknown key
)

// IsControl reports whether path is one of the four control files.
func IsControl(path string) bool {
	return path == ManifestName || path == TreeName || path == LogName || path == FeedName
}

// CheckPath returns an error that names the path and its fault unless path may
// stand in a tree. Backslashes and control characters are legal in names, so a
// path that passes may still be unfit for some file system.
func CheckPath(path string) error {
	if err := pathFault(path); err != nil {
		return fmt.Errorf("path %.200q %w", path, err)
	}
	return nil
}

// rootHashLineEnd in a path would let one entry pass for two in the root hash.
var rootHashLineEnd = regexp.MustCompile(`:[0-9a-f]{64}\n`)

func pathFault(path string) error {
	switch {
	case path == "":
		return errors.New("is empty")
	case len(path) > maxPathLength:
		return fmt.Errorf("is longer than %d bytes", maxPathLength)
	case path[0] == '/':
		return errors.New("is absolute; it must be relative to the collection's folder")
	case !utf8.ValidString(path):
		return errors.New("is not valid UTF-8")
	case strings.IndexByte(path, 0) >= 0:
		return errors.New("holds a NUL character")
	case strings.IndexByte(path, '\n') >= 0 && rootHashLineEnd.MatchString(path):
		return errors.New("imitates a line of the root hash")
	}
	depth := 0
	for name := range strings.SplitSeq(path, "/") {
		switch depth++; {
		case name == "..":
			return errors.New(`has a ".." element, which could leave the folder`)
		case name == "" || name == ".":
			return errors.New(`has an empty or "." element`)
		case depth > maxPathDepth:
			return fmt.Errorf("is more than %d levels deep", maxPathDepth)
		}
	}
	return nil
}
