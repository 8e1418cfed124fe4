package workdir

import (
	"iter"
	"maps"
	"os"
	"path"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/base/plaintext"
)

// Names translates between a collection's paths and those in a copy whose file system cannot hold
// some of them. Nothing is stored: a name has only two stand-ins, so the folder tells which is in use.
// The zero value changes nothing.
type Names struct{ local, real map[string]string }

// Local returns the path that the collection's path has in the copy.
func (n Names) Local(path string) string { return translate(n.local, path) }

// Real returns the collection's path for one in the copy.
func (n Names) Real(path string) string { return translate(n.real, path) }

// Changed yields each path of the collection whose last name differs in the copy, and its local path.
func (n Names) Changed() iter.Seq2[string, string] { return maps.All(n.local) }

// LocalEntries returns entries under their local paths, sorted.
func (n Names) LocalEntries(entries []colz.Entry) []colz.Entry {
	if len(n.local) == 0 {
		return entries
	}
	tree := colz.Tree{Entries: slices.Clone(entries)}
	for i := range tree.Entries {
		tree.Entries[i].Path = n.Local(tree.Entries[i].Path)
	}
	tree.Sort()
	return tree.Entries
}

func translate(changed map[string]string, path string) string {
	for end := len(path); end > 0 && len(changed) > 0; end = strings.LastIndexByte(path[:end], '/') {
		if other, found := changed[path[:end]]; found {
			return other + path[end:]
		}
	}
	return path
}

// TwinKey is equal for two names that Spell has to tell apart.
func TwinKey(name string) string { return plaintext.FoldName(plaintext.LookAlike(name)) }

// Spell has choose give local names to each group of siblings that some file system refuses or takes
// for one. The folder that choose gets is a local path with a slash at its end, or empty.
func Spell(entries []colz.Entry, choose func(folder string, names []string) []string) Names {
	type group struct{ folder, folded string }
	first, doubtful := make(map[group]string, len(entries)), map[group][]string{}
	note := func(full string) {
		folder, name := path.Split(full)
		safe := plaintext.LookAlike(name)
		key := group{folder, plaintext.FoldName(safe)}
		other, seen := first[key]
		switch {
		case !seen:
			if first[key] = name; safe != name || plaintext.TooLong(name) {
				doubtful[key] = []string{name}
			}
		case other == name, slices.Contains(doubtful[key], name):
		case doubtful[key] == nil:
			doubtful[key] = []string{other, name}
		default:
			doubtful[key] = append(doubtful[key], name)
		}
	}
	for _, name := range []string{colz.ManifestName, colz.TreeName, colz.LogName, colz.FeedName} {
		note(name)
	}
	var previous string
	for _, entry := range entries {
		for level := range fsx.Parents(entry.Path + "/") {
			if !strings.HasPrefix(previous, entry.Path[:min(len(level)+1, len(entry.Path))]) || level == entry.Path {
				note(level)
			}
		}
		previous = entry.Path
	}
	n := Names{local: map[string]string{}, real: map[string]string{}}
	// A folder's own name is settled before those inside it.
	for _, key := range slices.SortedFunc(maps.Keys(doubtful), func(a, b group) int { return strings.Compare(a.folder, b.folder) }) {
		folder, names := n.Local(key.folder), doubtful[key]
		for i, local := range choose(folder, names) {
			if local != names[i] {
				n.local[key.folder+names[i]], n.real[folder+local] = folder+local, key.folder+names[i]
			}
		}
	}
	return n
}

// FindNames returns the names that entries have in the copy at dir.
func FindNames(dir string, entries []colz.Entry) Names {
	return Spell(entries, func(folder string, names []string) []string {
		in, locals := fsx.Join(dir, folder), make([]string, len(names))
		for i, name := range names {
			locals[i] = findName(in, name)
		}
		for i, name := range names {
			// A sibling that really has the look-alike name is no stand-in.
			if at := slices.Index(names, locals[i]); at >= 0 && locals[at] == names[at] {
				locals[i] = name
			}
		}
		return locals
	})
}

// Locate returns the local path of one of a collection's files in the copy at dir.
func Locate(dir, path string) string {
	names := strings.Split(path, "/")
	for i, name := range names {
		names[i] = findName(dir, name)
		dir = fsx.Join(dir, names[i])
	}
	return strings.Join(names, "/")
}

func findName(dir, name string) string {
	exists := func(name string) bool {
		_, err := os.Lstat(filepath.Join(dir, name))
		return err == nil
	}
	safe, tagged := plaintext.LookAlike(name), plaintext.Tagged(name)
	switch {
	case exists(tagged):
		return tagged
	case safe == name, runtime.GOOS == "windows":
		return safe
	// Asked for a name that ends in a dot, some file systems answer for the name without it.
	case exists(safe) && (strings.HasSuffix(name, ".") || !exists(name)):
		return safe
	}
	return name
}
