package pull

import (
	"errors"
	"iter"
	"path"
	"slices"
	"strings"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/data/chunk"
	"github.com/colz-sync/colz/internal/home"
)

// A Scope is the part of a copy that a job has to look at: every folder, the control files,
// the files in which anything differs, and those that bear on them as a twin or as part of a database.
type Scope struct {
	Entries []colz.Entry
	Known   home.Inventory
	Settled Settled
}

// Settled holds, by folder, the files on which the version, the inventory and the disk agree.
type Settled map[string]settledFolder

type settledFolder struct {
	// files are sorted by path.
	files []settledFile
	// complete says that the folder has nothing else but visible folders.
	complete bool
}

type settledFile struct {
	path string
	hash chunk.Sum
}

// Contents yields the hash of each file.
func (s Settled) Contents(yield func(chunk.Sum) bool) {
	for _, folder := range s {
		for _, file := range folder.files {
			if !yield(file.hash) {
				return
			}
		}
	}
}

// addPaths adds a path for each content that is of use.
func (s Settled) addPaths(paths map[chunk.Sum]string, ofUse func(chunk.Sum) bool) {
	for _, folder := range s {
		for _, file := range folder.files {
			if ofUse(file.hash) {
				paths[file.hash] = file.path
			}
		}
	}
}

func (s Settled) has(name string) bool {
	_, found := slices.BinarySearchFunc(s[path.Dir(name)].files, name, func(file settledFile, name string) int { return strings.Compare(file.path, name) })
	return found
}

// ErrTooNarrow means that a job did nothing, because it has to rename a folder whose files its scope leaves out.
var ErrTooNarrow = errors.New("a settled folder needs another name")

// Whole is the scope that leaves nothing out.
func Whole(entries iter.Seq[colz.Entry], known home.Inventory) *Scope {
	// Growing one slice would hold it twice.
	var blocks [][]colz.Entry
	for entry := range entries {
		if len(blocks) == 0 || len(blocks[len(blocks)-1]) == batchSize {
			blocks = append(blocks, make([]colz.Entry, 0, batchSize))
		}
		blocks[len(blocks)-1] = append(blocks[len(blocks)-1], forJob(entry))
	}
	return &Scope{Entries: slices.Concat(blocks...), Known: known}
}

// forJob copies what a job needs of an entry, so that the text that it was read from can go.
func forJob(entry colz.Entry) colz.Entry {
	return colz.Entry{
		Type: entry.Type, Path: strings.Clone(entry.Path), Size: entry.Size, Hashes: colz.Hashes{SHA256: strings.Clone(entry.Hashes.SHA256)},
		Modified: entry.Modified, Executable: entry.Executable, CollectionID: strings.Clone(entry.CollectionID), Address: strings.Clone(entry.Address),
	}
}
