package publish

import (
	"io/fs"
	"os"
	"strings"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/base/plaintext"
	"github.com/colz-sync/colz/internal/data/workdir"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/release"
)

// maxRevisits is the most paths to remember between two scans. With more, the next is a whole one.
const maxRevisits = 10_000

// A LastLook lets the next publish of a watched folder scan only what has stirred, and take the
// inventory's word for the rest. The zero value asks for a whole scan.
type LastLook struct {
	burst *workdir.Burst
	// release names the version whose inventory was left, since another run may leave another.
	release string
	// revisit lists the paths for which the inventory does not tell all that a scan would, and drives those with a mount.
	revisit, drives []string
	items           int
}

// A scope is the part of a folder that is scanned. A nil scope is all of it.
type scope struct {
	// whole is true for a path that is scanned with all inside it, and false for a folder on the way to one.
	// Paths are folded, since some drives report a change under the name as it was typed.
	whole map[string]bool
	items int
}

func (last *LastLook) scope(l *look, current *release.Signed) *scope {
	if last == nil || current == nil || last.release != current.TreeSHA256 {
		return nil
	}
	names, complete := l.burst.StirredSince(last.burst)
	if !complete {
		return nil
	}
	s := &scope{whole: map[string]bool{}, items: last.items}
	for _, name := range names {
		path, inside := fsx.Within(l.dir, name)
		if !inside || path == "." || workdir.ResemblesIgnoreName(path) {
			return nil
		}
		s.add(path, true)
	}
	for _, path := range last.revisit {
		s.add(path, true)
	}
	for _, path := range last.drives {
		s.add(path, false)
	}
	return s
}

func (s *scope) add(path string, whole bool) {
	path = plaintext.FoldName(path)
	for level := range fsx.Parents(path + "/") {
		s.whole[level] = s.whole[level] || (whole && level == path)
	}
}

func (s *scope) covers(path string) bool {
	if s == nil {
		return true
	}
	for level := range fsx.Parents(plaintext.FoldName(path) + "/") {
		if whole, listed := s.whole[level]; whole || !listed {
			return whole
		}
	}
	return true
}

// assume returns the item that a scan would have found for a row outside its scope. open holds the folders that a scan would enter.
func (l *look) assume(path string, record home.FileRecord, open map[string]bool) (fsx.Item, bool) {
	slash := strings.LastIndexByte(path, '/')
	if l.scope.covers(path) || colz.IsControl(path) || (slash >= 0 && !open[path[:slash]]) {
		return fsx.Item{}, false
	}
	if record.IsDir {
		return fsx.Item{Path: path, Mode: fs.ModeDir}, true
	}
	return fsx.Item{Path: path, Stamp: record.Stamp}, true
}

// inspect gives a file that was only assumed its mode, which the inventory lacks.
func (l *look) inspect(item fsx.Item) fsx.Item {
	if item.Mode.IsDir() || l.scope.covers(item.Path) {
		return item
	}
	info, err := os.Lstat(l.fileAt(item.Path))
	if item.Err = err; err == nil && !info.Mode().IsRegular() {
		item.Err = errStillChanging
	} else if err == nil {
		item.Mode, item.Stamp = info.Mode(), fsx.StampOf(info)
	}
	return item
}

// remembered is what the next look needs of this one. It lacks the release, which is yet to be made.
func (l *look) remembered(except []string) LastLook {
	last := LastLook{burst: l.burst, drives: l.drives, items: len(l.items)}
	// The rules may change unseen behind a link, and a copy's own names are not those that are scanned.
	for range l.names.Changed() {
		return LastLook{}
	}
	if l.burst == nil || l.links[workdir.IgnoreName] {
		return LastLook{}
	}
	for _, dir := range except {
		if path, inside := fsx.Within(l.dir, dir); inside {
			last.revisit = append(last.revisit, path)
		}
	}
	for _, note := range l.notes {
		last.revisit = append(last.revisit, note.Path)
	}
	for i, item := range l.items {
		plainDir := item.Mode.IsDir() && item.Err == nil && !item.Closed && l.known[item.Path] == home.FileRecord{IsDir: true}
		if !plainDir && !l.isProven(i) {
			last.revisit = append(last.revisit, item.Path)
		}
	}
	for path := range l.known {
		if _, found := fsx.FindItem(l.items, path); !found && !colz.IsControl(path) {
			last.revisit = append(last.revisit, path)
		}
	}
	if len(last.revisit) > maxRevisits {
		return LastLook{}
	}
	return last
}
