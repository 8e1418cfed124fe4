package find

import (
	"encoding/json"
	"fmt"
	"path"
	"slices"
	"strings"
	"time"

	"golang.org/x/text/unicode/norm"

	"github.com/colz-sync/colz/colz"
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

// List returns what lies below a folder, or a file by itself, without control
// files. A depth of 1 keeps to the folder's own entries, and 0 has no limit.
func List(tree *colz.Tree, given string, depth int) ([]Entry, error) {
	all, top := withFolders(tree), locate(tree, given)
	at := slices.IndexFunc(all, func(entry Entry) bool { return entry.Path == top })
	switch {
	case top != "" && at < 0:
		return nil, fmt.Errorf("the collection has no folder %q", given)
	case top != "" && all[at].Type != colz.TypeDirectory:
		return all[at : at+1], nil
	case top != "":
		top += "/"
	}
	return slices.DeleteFunc(all, func(entry Entry) bool {
		below, inside := strings.CutPrefix(entry.Path, top)
		return !inside || colz.IsControl(entry.Path) || (depth > 0 && strings.Count(below, "/") >= depth)
	}), nil
}

// locate spells the user's path as the tree does: a terminal may compose accents otherwise.
func locate(tree *colz.Tree, given string) string {
	clean := path.Clean("/" + given)[1:]
	for _, spelling := range []string{clean, norm.NFC.String(clean), norm.NFD.String(clean)} {
		if _, found := tree.Find(spelling); found {
			return spelling
		}
	}
	return clean
}

// withFolders adds the folders that a tree only implies, and each folder's size.
func withFolders(tree *colz.Tree) []Entry {
	entries := make([]Entry, 0, len(tree.Entries))
	sizes := map[string]int64{}
	for _, entry := range tree.Entries {
		listed := Entry{Path: entry.Path, Type: entry.Type, SHA256: entry.Hashes.SHA256, Modified: entry.Modified, Address: entry.Address}
		if entry.Type != colz.TypeDirectory {
			listed.Size = entry.Size
		}
		listed.describe(entry.Metadata)
		entries = append(entries, listed)
		for folder := path.Dir(entry.Path); folder != "."; folder = path.Dir(folder) {
			sizes[folder] += listed.Size
		}
	}
	for folder := range sizes {
		if _, listed := tree.Find(folder); !listed {
			entries = append(entries, Entry{Path: folder, Type: colz.TypeDirectory})
		}
	}
	for i := range entries {
		entries[i].Size += sizes[entries[i].Path]
	}
	slices.SortFunc(entries, func(a, b Entry) int { return strings.Compare(a.Path, b.Path) })
	return entries
}
