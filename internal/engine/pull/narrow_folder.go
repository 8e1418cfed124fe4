package pull

import (
	"context"
	"path"
	"time"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/base/plaintext"
	"github.com/colz-sync/colz/internal/data/workdir"
)

// siblings are what one folder itself holds.
type siblings struct {
	// prefix is the folder's path and a slash, or empty.
	prefix string
	// real says that the folder is known, and that no link leads to it.
	real bool
	// agreed holds, by path, the files that the version has as they were recorded.
	agreed []agreedFile
	// entries and records are in scope.
	entries []colz.Entry
	records []pathRecord
	// stirred holds the paths at which anything differs.
	stirred []string
}

type agreedFile struct {
	pathRecord
	modified time.Time
}

// entry rebuilds what a job needs of the file's entry.
func (f *agreedFile) entry() colz.Entry {
	return colz.Entry{
		Type: colz.TypeFile, Path: f.path, Size: f.Stamp.Size, Hashes: colz.Hashes{SHA256: f.Hash.String()},
		Modified: f.modified, Executable: f.Executable,
	}
}

// isAt reports whether a job would leave item as it is. An executable bit that the user took away stays off.
func (f *agreedFile) isAt(item fsx.Item) bool {
	return item.Err == nil && item.Mode.IsRegular() && item.Stamp == f.Stamp && (f.Executable || !wrongMode(item.Mode, &colz.Entry{}))
}

// settle compares the agreed files with the disk, and brings those into scope that differ or bear on one that does.
func (s *siblings) settle(ctx context.Context, dir string) settledFolder {
	if len(s.agreed) == 0 {
		return settledFolder{}
	}
	// What cannot be listed is in scope, where the job names the cause.
	items, _ := fsx.Walk(ctx, fsx.Join(dir, s.prefix), fsx.WalkOptions{
		Skip:  func(name string, isDir bool) bool { return isDir && !isHidden(name) },
		Enter: func(string) bool { return false },
	})
	for i := range s.agreed {
		file := &s.agreed[i]
		name := file.path[len(s.prefix):]
		for ; len(items) > 0 && items[0].Path < name; items = items[1:] {
			s.stirred = append(s.stirred, items[0].Path)
		}
		if len(items) > 0 && items[0].Path == name && file.isAt(items[0]) {
			items = items[1:]
		} else {
			s.stirred = append(s.stirred, name)
		}
	}
	for _, item := range items {
		s.stirred = append(s.stirred, item.Path)
	}
	near := namesNear(s.stirred)
	settled := settledFolder{files: make([]settledFile, 0, len(s.agreed)), complete: len(near) == 0}
	for i := range s.agreed {
		if file := &s.agreed[i]; len(near) > 0 && near[workdir.TwinKey(file.path[len(s.prefix):])] {
			s.entries, s.records = append(s.entries, file.entry()), append(s.records, file.pathRecord)
		} else {
			settled.files = append(settled.files, settledFile{file.path, file.Hash})
		}
	}
	return settled
}

// namesNear returns the twin keys of the paths' last names, of their stand-ins, and of the databases that they are part of.
func namesNear(paths []string) map[string]bool {
	near := map[string]bool{}
	for _, full := range paths {
		name := path.Base(full)
		near[workdir.TwinKey(name)], near[workdir.TwinKey(plaintext.Tagged(name))] = true, true
		if base := databaseOf(name); base != "" {
			near[workdir.TwinKey(base)] = true
		}
	}
	return near
}
