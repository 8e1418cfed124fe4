package pull

import (
	"context"
	"errors"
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

// Narrow reads the entries that the copy at dir should hold beside its inventory, both in the order
// of their paths, and compares each folder with the disk as it passes. It changes nothing.
func Narrow(ctx context.Context, dir string, entries iter.Seq[colz.Entry], known Records) (*Scope, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	n := &narrowing{dir: dir, scope: Scope{Known: home.Inventory{}, Settled: Settled{}}, dirs: map[string]bool{}, passed: make(chan *siblings, listers)}
	n.open = []*siblings{{real: true}}
	var listing sync.WaitGroup
	for range listers {
		listing.Go(func() {
			for folder := range n.passed {
				n.conclude(folder, folder.settle(ctx, dir))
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

// take files one path, which the version or the inventory may lack.
func (n *narrowing) take(name string, entry *colz.Entry, record *home.FileRecord) {
	folder := n.enter(name)
	switch {
	case record != nil && record.IsDir && (entry == nil || entry.Type == colz.TypeDirectory):
		n.dirs[name] = true
		n.mu.Lock()
		defer n.mu.Unlock()
		if n.scope.Known[name] = *record; entry != nil {
			n.scope.Entries = append(n.scope.Entries, forJob(*entry))
		}
	case folder.real && entry != nil && record != nil && describes(*record, entry) && !colz.IsControl(name) && databaseOf(name) == "":
		folder.agreed = append(folder.agreed, agreedFile{pathRecord{strings.Clone(name), *record}, entry.Modified})
	default:
		if folder.stirred = append(folder.stirred, name); entry != nil {
			folder.entries = append(folder.entries, forJob(*entry))
		}
		if record != nil {
			folder.records = append(folder.records, pathRecord{name, *record})
		}
	}
}

// describes reports whether a job would leave a record as it is, if the file still has its stamp.
func describes(record home.FileRecord, entry *colz.Entry) bool {
	hash, err := chunk.ParseSum(entry.Hashes.SHA256)
	return entry.Type == colz.TypeFile && !record.IsDir && err == nil && hash == record.Hash && record.Stamp.Size == entry.Size &&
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
			folder.stirred = append(folder.stirred, dir)
		} else if folder.real {
			info, err := os.Lstat(fsx.Join(n.dir, dir))
			inner.real = err == nil && info.IsDir()
		}
		folder, n.open = inner, append(n.open, inner)
	}
}

func (n *narrowing) conclude(folder *siblings, settled settledFolder) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.scope.Entries = append(n.scope.Entries, folder.entries...)
	for _, record := range folder.records {
		n.scope.Known[record.path] = record.FileRecord
	}
	if len(settled.files) == 0 {
		return
	}
	dir := path.Clean(folder.prefix)
	if n.scope.Settled[dir] = settled; dir != "." {
		// A tree need not list a folder that its files imply.
		n.scope.Entries = append(n.scope.Entries, colz.Entry{Type: colz.TypeDirectory, Path: dir})
	}
}
