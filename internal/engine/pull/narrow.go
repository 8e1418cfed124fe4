package pull

import (
	"context"
	"errors"
	"io/fs"
	"iter"
	"os"
	"path"
	"slices"
	"strings"
	"sync"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/data/chunk"
	"github.com/colz-sync/colz/internal/home"
)

// A Scope is the part of a copy that a job has to look at: every folder, and the files of
// those in which anything differs. Twin names and a database's files are siblings, so they stay together.
type Scope struct {
	Entries []colz.Entry
	Known   home.Inventory
	Settled Settled
}

// Settled holds, by folder, the files on which the version, the inventory and the disk agree.
type Settled map[string]settledFiles

type settledFiles struct {
	// names has a slash behind each.
	names  string
	hashes []chunk.Sum
}

// Contents yields the hash of each file.
func (s Settled) Contents(yield func(chunk.Sum) bool) {
	for _, files := range s {
		for _, hash := range files.hashes {
			if !yield(hash) {
				return
			}
		}
	}
}

// addPaths adds a path for each content that is of use.
func (s Settled) addPaths(paths map[chunk.Sum]string, ofUse func(chunk.Sum) bool) {
	for dir, files := range s {
		names := files.names
		for _, hash := range files.hashes {
			var name string
			if name, names, _ = strings.Cut(names, "/"); ofUse(hash) {
				paths[hash] = dir + "/" + name
			}
		}
	}
}

func (s Settled) has(dir string) bool {
	_, settled := s[dir]
	return settled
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

// Narrow reads the entries that the copy at dir should hold beside its inventory, both in the order
// of their paths, and compares each folder with the disk as it passes. It changes nothing.
func Narrow(ctx context.Context, dir string, entries iter.Seq[colz.Entry], known Records) (*Scope, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	n := &narrowing{dir: dir, scope: Scope{Known: home.Inventory{}, Settled: Settled{}}, dirs: map[string]bool{}, passed: make(chan *siblings, listers)}
	n.open = []*siblings{{real: true, differs: true}}
	var listing sync.WaitGroup
	for range listers {
		listing.Go(func() {
			for folder := range n.passed {
				n.conclude(folder, !folder.differs && ctx.Err() == nil && folder.matchesDisk(ctx, dir))
			}
		})
	}
	records := readAhead(ctx, known)
	for entry := range entries {
		for ; records.more() && records.next().path < entry.Path; records.skip() {
			n.take(records.next().path, nil, &records.next().FileRecord)
		}
		if records.more() && records.next().path == entry.Path {
			n.take(entry.Path, &entry, &records.next().FileRecord)
			records.skip()
		} else {
			n.take(entry.Path, &entry, nil)
		}
	}
	for ; records.more(); records.skip() {
		n.take(records.next().path, nil, &records.next().FileRecord)
	}
	for _, folder := range n.open {
		n.passed <- folder
	}
	close(n.passed)
	listing.Wait()
	slices.SortStableFunc(n.scope.Entries, func(a, b colz.Entry) int { return strings.Compare(a.Path, b.Path) })
	n.scope.Entries = slices.CompactFunc(n.scope.Entries, func(a, b colz.Entry) bool { return a.Path == b.Path })
	return &n.scope, errors.Join(records.err, ctx.Err())
}

// listers is how many folders are compared with the disk at once.
const listers = 4

type narrowing struct {
	dir string
	// open holds the folder of the last path, behind those above it.
	open []*siblings
	// dirs holds the folders of the inventory so far.
	dirs   map[string]bool
	passed chan *siblings

	mu    sync.Mutex
	scope Scope
}

// siblings are what one folder itself holds.
type siblings struct {
	// prefix is the folder's path and a slash, or empty.
	prefix string
	// real says that no link leads to the folder.
	real    bool
	differs bool
	// Unless the folder differs, these two go side by side.
	entries []colz.Entry
	records []pathRecord
}

// take files one path, which the version or the inventory may lack.
func (n *narrowing) take(name string, entry *colz.Entry, record *home.FileRecord) {
	folder := n.enter(name)
	if record != nil && record.IsDir && (entry == nil || entry.Type == colz.TypeDirectory) {
		n.dirs[name] = true
		n.mu.Lock()
		defer n.mu.Unlock()
		if n.scope.Known[name] = *record; entry != nil {
			n.scope.Entries = append(n.scope.Entries, forJob(*entry))
		}
		return
	}
	if entry != nil {
		folder.entries = append(folder.entries, *entry)
	}
	if record != nil {
		folder.records = append(folder.records, pathRecord{name, *record})
	}
	folder.differs = folder.differs || entry == nil || record == nil || !describes(*record, entry)
}

// describes reports whether a job would leave a record as it is, if the file still has its stamp.
func describes(record home.FileRecord, entry *colz.Entry) bool {
	hash, err := chunk.ParseSum(entry.Hashes.SHA256)
	return entry.Type == colz.TypeFile && !record.IsDir && err == nil && hash == record.Hash &&
		record.Executable == entry.Executable && (entry.Modified.IsZero() || sameTime(record.Stamp, entry.Modified))
}

// enter passes on the folders that name is behind, and opens those that it is in.
func (n *narrowing) enter(name string) *siblings {
	folder := n.open[len(n.open)-1]
	for !strings.HasPrefix(name, folder.prefix) {
		n.passed <- folder
		n.open = n.open[:len(n.open)-1]
		folder = n.open[len(n.open)-1]
	}
	for {
		slash := strings.IndexByte(name[len(folder.prefix):], '/')
		if slash < 0 {
			return folder
		}
		inner := &siblings{prefix: strings.Clone(name[:len(folder.prefix)+slash+1])}
		if dir := strings.TrimSuffix(inner.prefix, "/"); !n.dirs[dir] {
			folder.differs = true // the new folder may be a file's twin
		} else if folder.real {
			info, err := os.Lstat(fsx.Join(n.dir, dir))
			inner.real = err == nil && info.IsDir()
		}
		inner.differs = !inner.real
		folder, n.open = inner, append(n.open, inner)
	}
}

// matchesDisk reports whether the folder has its files as they were recorded, and else only visible folders.
func (s *siblings) matchesDisk(ctx context.Context, dir string) bool {
	if len(s.entries) == 0 {
		return false
	}
	items, err := fsx.Walk(ctx, fsx.Join(dir, s.prefix), fsx.WalkOptions{Skip: func(name string, isDir bool) bool { return isDir && !isHidden(name) }, Enter: func(string) bool { return false }})
	if err != nil || len(items) != len(s.entries) {
		return false
	}
	for i, item := range items {
		if entry := &s.entries[i]; item.Path != entry.Path[len(s.prefix):] || item.Stamp != s.records[i].Stamp || !keepsMode(item.Mode, entry) || item.Err != nil {
			return false
		}
	}
	return true
}

// keepsMode reports whether a job leaves the mode of a file that was recorded with its entry's executable bit.
func keepsMode(mode fs.FileMode, entry *colz.Entry) bool {
	return mode.IsRegular() && (entry.Executable || !wrongMode(mode, entry))
}

func (n *narrowing) conclude(folder *siblings, settled bool) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if !settled {
		for _, entry := range folder.entries {
			n.scope.Entries = append(n.scope.Entries, forJob(entry))
		}
		for _, record := range folder.records {
			n.scope.Known[strings.Clone(record.path)] = record.FileRecord
		}
		return
	}
	var names []byte
	hashes := make([]chunk.Sum, len(folder.records))
	for i, record := range folder.records {
		names, hashes[i] = append(append(names, record.path[len(folder.prefix):]...), '/'), record.Hash
	}
	dir := path.Clean(folder.prefix)
	n.scope.Settled[dir] = settledFiles{string(names), hashes}
	// A tree need not list a folder that its files imply.
	n.scope.Entries = append(n.scope.Entries, colz.Entry{Type: colz.TypeDirectory, Path: dir})
}
