package find

import (
	"encoding/json"
	"fmt"
	"iter"
	"os"
	"path"
	"slices"
	"strings"
	"time"

	"golang.org/x/text/unicode/norm"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/data/workdir"
	"github.com/colz-sync/colz/internal/home/release"
)

// An Entry is a line of a listing. Its text is the curator's.
type Entry struct {
	Path string         `json:"path"`
	Type colz.EntryType `json:"type"`
	// Size of a folder is that of all the files below it.
	Size        int64     `json:"size"`
	SHA256      string    `json:"sha256,omitempty"`
	Modified    time.Time `json:"modified,omitzero"`
	Title       string    `json:"title,omitempty"`
	Description string    `json:"description,omitempty"`
	Tags        []string  `json:"tags,omitempty"`
	Cover       string    `json:"cover,omitempty"`
	// Custom has the entry's other fields, such as its authors.
	Custom map[string]json.RawMessage `json:"custom,omitempty"`
	// Address is that of a nested collection which is published elsewhere.
	Address string `json:"address,omitempty"`
	// Here is set for a followed collection, and says whether its folder has the entry.
	Here *bool `json:"here,omitempty"`
}

// A Listing gathers, from a tree as it passes, what lies below a folder or a file by itself.
type Listing struct {
	given string
	depth int
	// A terminal may compose accents otherwise than the tree, so each spelling of the path is sought.
	spellings []*branch
}

// NewListing starts a listing. A depth of 1 keeps to the folder's own entries, and 0 has no limit.
func NewListing(given string, depth int) *Listing { return &Listing{given: given, depth: depth} }

// Visit is a release.Visitor.
func (l *Listing) Visit(_ *release.Release, entries iter.Seq[colz.Entry]) error {
	l.spellings = nil
	for _, top := range spellingsOf(l.given) {
		l.spellings = append(l.spellings, &branch{top: top, exists: top == "", entries: []Entry{}, folders: map[string]int{}})
	}
	for entry := range entries {
		for _, b := range l.spellings {
			b.take(&entry, l.depth)
		}
	}
	return nil
}

func spellingsOf(given string) []string {
	clean := path.Clean("/" + given)[1:]
	return slices.Compact([]string{clean, norm.NFC.String(clean), norm.NFD.String(clean)})
}

// Entries returns what was found, sorted and without the folder's control files.
func (l *Listing) Entries() ([]Entry, error) {
	for _, b := range l.spellings {
		if b.exists {
			slices.SortFunc(b.entries, func(a, b Entry) int { return strings.Compare(a.Path, b.Path) })
			return b.entries, nil
		}
	}
	return nil, fmt.Errorf("the collection has no folder %q", l.given)
}

// PresenceIn returns a test of whether the copy at dir has something at the path of one of Entries.
func (l *Listing) PresenceIn(dir string) func(path string) bool {
	// Which name a file has there depends on its siblings, and on those of the folders above it.
	var near []colz.Entry
	for _, b := range l.spellings {
		near = slices.Grow(near, len(b.entries)+len(b.twins))
		for _, entry := range b.entries {
			near = append(near, colz.Entry{Path: entry.Path})
		}
		near = append(near, b.twins...)
	}
	slices.SortFunc(near, func(a, b colz.Entry) int { return strings.Compare(a.Path, b.Path) })
	names := workdir.FindNames(dir, near)
	return func(path string) bool {
		_, err := os.Lstat(fsx.Join(dir, names.Local(path)))
		return err == nil
	}
}

// A branch is what a tree has at or below one path.
type branch struct {
	top     string
	exists  bool
	entries []Entry
	// folders says where entries has each folder, which the tree may only imply.
	folders map[string]int
	// twins holds the names beside top and its folders that a file system may take for theirs.
	twins    []colz.Entry
	lastFork string
}

// noteTwin looks at the name at which a path outside the branch parts from top.
func (b *branch) noteTwin(other string) {
	top, rest := b.top, other
	for {
		ours, deeper, _ := strings.Cut(top, "/")
		theirs, after, _ := strings.Cut(rest, "/")
		if ours == theirs && deeper != "" && after != "" {
			top, rest = deeper, after
			continue
		}
		fork := other[:len(other)-len(rest)+len(theirs)]
		if fork != b.lastFork && ours != theirs && workdir.TwinKey(ours) == workdir.TwinKey(theirs) {
			b.twins = append(b.twins, colz.Entry{Path: fork})
		}
		b.lastFork = fork
		return
	}
}

func (b *branch) take(entry *colz.Entry, depth int) {
	if entry.Path == b.top {
		if b.exists = true; entry.Type != colz.TypeDirectory {
			b.entries = append(b.entries, listed(entry))
		}
		return
	}
	below, inside := strings.CutPrefix(entry.Path, b.top)
	if b.top != "" && inside {
		below, inside = strings.CutPrefix(below, "/")
	}
	if !inside {
		b.noteTwin(entry.Path)
	}
	if !inside || colz.IsControl(entry.Path) {
		return
	}
	b.exists = true
	level := 0
	for parent := range fsx.Parents(below) {
		folder := entry.Path[:len(entry.Path)-len(below)+len(parent)]
		if _, seen := b.folders[folder]; !seen {
			b.add(Entry{Path: folder, Type: colz.TypeDirectory})
		}
		if entry.Type != colz.TypeDirectory {
			b.entries[b.folders[folder]].Size += entry.Size
		}
		if level++; level == depth {
			return
		}
	}
	b.add(listed(entry))
}

func (b *branch) add(entry Entry) {
	if entry.Type == colz.TypeDirectory {
		b.folders[entry.Path] = len(b.entries)
	}
	b.entries = append(b.entries, entry)
}

func listed(entry *colz.Entry) Entry {
	line := Entry{Path: entry.Path, Type: entry.Type, SHA256: entry.Hashes.SHA256, Modified: entry.Modified, Address: entry.Address}
	if entry.Type != colz.TypeDirectory {
		line.Size = entry.Size
	}
	line.describe(entry.Metadata)
	return line
}
