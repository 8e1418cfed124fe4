package pull

import (
	"fmt"
	"runtime"
	"strings"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/folders"
	"github.com/colz-sync/colz/internal/fsx"
	"github.com/colz-sync/colz/internal/names"
)

// writableEntries names and leaves out what this folder cannot hold. Nested
// collections are left out too: each is a job of its own.
func (r *run) writableEntries() []*colz.Entry {
	entries := make([]*colz.Entry, 0, len(r.Entries))
	twins := twinFinder{probe: r.stage.mergesNames, seen: make(map[string]string, len(r.Entries))}
	for _, name := range []string{colz.ManifestName, colz.TreeName, colz.LogName, colz.FeedName} {
		twins.seen[name] = name
	}
	for i := range r.Entries {
		entry := &r.Entries[i]
		if entry.Type == colz.TypeCollection {
			continue
		}
		problem := unfitName(entry.Path)
		if problem == "" {
			problem = twins.problem(entry)
		}
		if problem != "" {
			r.note(folders.Failed, entry.Path, problem+"; leave it out with --exclude")
			continue
		}
		entries = append(entries, entry)
	}
	return entries
}

func unfitName(path string) string {
	if err := colz.CheckPath(path); err != nil {
		return err.Error()
	}
	if strings.HasPrefix(names.Fold(path), fsx.TempPrefix) {
		return "colz keeps this name for its unfinished files"
	}
	if runtime.GOOS == "windows" {
		return names.WindowsProblem(path)
	}
	return ""
}

// A twinFinder finds names that this file system would merge into one file.
type twinFinder struct {
	probe func(a, b string) bool
	seen  map[string]string
}

func (t twinFinder) problem(entry *colz.Entry) string {
	folded := names.Fold(entry.Path)
	first, taken := t.seen[folded]
	if !taken {
		t.seen[folded] = entry.Path
	}
	if !taken || first == entry.Path || !t.probe(first, entry.Path) {
		return ""
	}
	return fmt.Sprintf("this file system cannot tell its name from %q", first)
}
