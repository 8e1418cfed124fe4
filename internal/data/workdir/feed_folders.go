package workdir

import (
	"cmp"
	"path"
	"slices"
	"strings"

	"github.com/colz-sync/colz/colz"
)

// changeGroup is the changes that one row of a summary stands for.
type changeGroup struct {
	label   string
	moved   bool // the label reads "old/ → new/"
	changes []colz.ChangeRef
}

// groupByFolder splits changes at the first level where their paths differ,
// largest group first. There must be at least one change.
func groupByFolder(changes []colz.ChangeRef) []changeGroup {
	shared := folderOf(changes[0].Entry.Path)
	for i := range changes {
		for !strings.HasPrefix(changes[i].Entry.Path, shared) {
			shared = folderOf(strings.TrimSuffix(shared, "/"))
		}
	}
	var groups []changeGroup
	position := map[string]int{}
	for _, change := range changes {
		label, moved := groupLabel(change, shared)
		if _, seen := position[label]; !seen {
			position[label] = len(groups)
			groups = append(groups, changeGroup{label: label, moved: moved})
		}
		g := &groups[position[label]]
		g.changes = append(g.changes, change)
	}
	slices.SortStableFunc(groups, func(a, b changeGroup) int { return cmp.Compare(len(b.changes), len(a.changes)) })
	return groups
}

func groupLabel(c colz.ChangeRef, shared string) (label string, moved bool) {
	if from, to := c.Old.Path, c.Entry.Path; c.Kind == colz.Renamed && path.Base(from) == path.Base(to) {
		for from != "" && to != "" && path.Base(from) == path.Base(to) {
			from, to = folderOf(strings.TrimSuffix(from, "/")), folderOf(strings.TrimSuffix(to, "/"))
		}
		return folderName(from) + " → " + folderName(to), true
	}
	if next, _, nested := strings.Cut(c.Entry.Path[len(shared):], "/"); nested {
		return shared + next + "/", false
	}
	return folderName(shared), false
}

// folderOf ends in a slash, or is empty at the top.
func folderOf(name string) string {
	folder, _ := path.Split(name)
	return folder
}

func folderName(folder string) string {
	return cmp.Or(folder, "top folder")
}
