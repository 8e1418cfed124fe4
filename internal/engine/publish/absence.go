package publish

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/home"
)

// removalRun is the longest pause between removals that count as one.
const removalRun = 24 * time.Hour

// A past is what the home remembers of a folder, to tell absence from deletion.
type past struct {
	// Drives lists the folders at which one has been mounted.
	Drives []string `json:"drives,omitempty"`
	// Peak is the most files that there were in the run of removals whose last was at RemovedAt.
	Peak      int       `json:"peak,omitempty"`
	RemovedAt time.Time `json:"removed_at,omitzero"`
}

func pastFact(folder *home.Folder) string { return "past " + folder.Address.Coordinate() }

func (p past) peak(now time.Time) int {
	if now.Sub(p.RemovedAt) > removalRun {
		return 0
	}
	return p.Peak
}

// rememberDrives adds the drives that are mounted, and drops those of which nothing is released any more.
func (s *session) rememberDrives(ctx context.Context, l *look) error {
	drives := slices.DeleteFunc(slices.Clone(l.past.Drives), func(path string) bool { return !l.known[path].IsDir })
	drives = slices.Compact(slices.Sorted(slices.Values(append(drives, l.drives...))))
	if slices.Equal(drives, l.past.Drives) {
		return nil
	}
	l.past.Drives = drives
	return home.RememberJSON(ctx, s.home, pastFact(s.folder), l.past)
}

// rememberRemovals follows a release. One that the curator has confirmed settles all that went before.
func (s *session) rememberRemovals(ctx context.Context, d *draft, l *look) error {
	next := l.past
	switch {
	case d.previous == nil:
		return nil
	case s.options.Confirmed:
		next = past{Drives: l.drives}
	case len(d.removals()) == 0:
		return nil
	default:
		// Files that have only moved into a nested collection are not lost.
		before := d.countFiles(d.previous.Tree)
		moved := max(0, before-len(d.removals())-d.countFiles(d.tree))
		next.Peak, next.RemovedAt = max(next.peak(d.now), before)-moved, d.now
	}
	return home.RememberJSON(context.WithoutCancel(ctx), s.home, pastFact(s.folder), next)
}

// holdAbsent holds a release that would remove what is only out of sight: on a drive that is not there, or behind a link.
func (d *draft) holdAbsent(l *look) *home.HeldError {
	if d.previous == nil || len(l.links)+len(l.past.Drives) == 0 {
		return nil
	}
	const held = "and this release would remove its files from every subscriber, so it is held; if that is meant, publish again with --yes; if not,"
	away := map[string]bool{}
	for _, drive := range l.past.Drives {
		away[drive] = !slices.Contains(l.drives, drive) || !d.keepsAnyIn(drive)
	}
	for _, path := range d.lostPaths() {
		for parent := range fsx.Parents(path + "/") {
			if l.links[parent] && l.known[parent].IsDir {
				return &home.HeldError{Reason: fmt.Sprintf("the folder %s has become a link, which is never followed, %s put the folder back, or mount it there", parent, held)}
			}
			if away[parent] && !l.screen.Ignores(parent, true) {
				return &home.HeldError{Reason: fmt.Sprintf("the drive at %s is unplugged or has none of its files, %s plug it in", parent, held)}
			}
		}
	}
	return nil
}

// lostPaths lists the files and nested collections that subscribers would lose.
func (d *draft) lostPaths() []string {
	paths := d.removals()
	for _, change := range d.changes {
		if change.Kind == colz.Removed && change.Old.Type == colz.TypeCollection && change.Old.Address == "" && entryIn(d.tree, change.Old.Path) == nil {
			paths = append(paths, change.Old.Path)
		}
	}
	return paths
}

// keepsAnyIn reports whether a folder still has any of its released files.
func (d *draft) keepsAnyIn(dir string) bool {
	return d.aside.HasInside(dir) || slices.ContainsFunc(entriesInside(d.previous.Tree, dir), func(entry colz.Entry) bool {
		return entry.Type != colz.TypeDirectory && entryIn(d.tree, entry.Path) != nil
	})
}
