package publish

import (
	"maps"
	"path"
	"slices"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/data/tlsh"
)

const (
	// sameFileDistance is the TLSH distance within which a new file passes for an edit of a vanished one.
	sameFileDistance = 40
	// maxComparisons bounds the search for files that were renamed and edited at once.
	maxComparisons = 1_000_000
)

// carryOver lets credit and descriptions follow files and folders to their new
// paths in next, and returns the new path of each that has moved.
func carryOver(changes []colz.ChangeRef, baseline, working, next *colz.Tree) map[string]string {
	shuffled := shuffledFiles(changes)
	moved := movedFiles(changes, working, shuffled)
	if len(moved) == 0 {
		return nil
	}
	for from, to := range shuffled {
		old, _ := baseline.Find(from)
		entry := entryIn(next, to)
		entry.Added, entry.Author, entry.Hashes = old.Added, old.Author, old.Hashes
	}
	arrivals := make(map[string]bool, len(moved))
	for _, to := range moved {
		arrivals[to] = true
	}
	for _, change := range changes {
		if change.Kind == colz.Renamed {
			entry := entryIn(next, change.Entry.Path)
			entry.Added, entry.Author, entry.Hashes = change.Old.Added, change.Old.Author, change.Old.Hashes
		}
	}
	for from, to := range movedDirs(moved, next) {
		moved[from] = to
	}
	for from, to := range moved {
		old, found := working.Find(from)
		entry := entryIn(next, to)
		if !found || entry == nil || entry.Type != old.Type {
			continue
		}
		if was, released := baseline.Find(from); released && arrivals[from] {
			old = was // an edit since then is about the content that has come
		}
		// What was said of the content that was here before gives way, unless this is a bare file saved over it.
		before, _ := baseline.Find(to)
		outdated := entry.Type == colz.TypeFile && entry.Metadata.Equal(before.Metadata) && (moved[to] != "" || isDescribed(old))
		if outdated || !isDescribed(*entry) {
			// Starting from the old entry keeps the keys that colz does not know.
			old.Path, old.Size, old.Hashes, old.Executable = to, entry.Size, entry.Hashes, entry.Executable
			old.Added, old.Modified, old.Author = entry.Added, entry.Modified, entry.Author
			*entry = old
		}
	}
	// A path that has got fresh content was edited, with the old kept as a backup. It keeps its description and its uses.
	left := maps.Clone(moved)
	maps.DeleteFunc(left, func(from, _ string) bool {
		return !arrivals[from] && entryIn(next, from) != nil && shuffled[from] != ""
	})
	for i := range next.Entries {
		repoint(&next.Entries[i], left)
	}
	return moved
}

func entryIn(tree *colz.Tree, path string) *colz.Entry {
	i, found := tree.Search(path)
	if !found {
		return nil
	}
	return &tree.Entries[i]
}

// movedFiles maps old paths to new ones: the shuffled, renames, and described files that were also edited.
func movedFiles(changes []colz.ChangeRef, working *colz.Tree, shuffled map[string]string) map[string]string {
	moved, explained := maps.Clone(shuffled), map[string]bool{}
	for from, to := range shuffled {
		explained[from], explained[to] = true, true
	}
	var vanished, appeared []*colz.Entry
	for _, change := range changes {
		switch {
		case change.Entry.Type != colz.TypeFile, explained[change.Entry.Path]:
		case change.Kind == colz.Renamed:
			moved[change.Old.Path] = change.Entry.Path
		case change.Kind == colz.Added:
			appeared = append(appeared, change.Entry)
		case change.Kind == colz.Removed:
			if old, _ := working.Find(change.Old.Path); isDescribed(old) {
				vanished = append(vanished, change.Old)
			}
		}
	}
	if len(vanished)*len(appeared) > maxComparisons {
		return moved
	}
	for _, old := range vanished {
		if successor, found := onlyMatch(old, appeared); found {
			moved[old.Path] = successor
		}
	}
	return moved
}

// onlyMatch finds the one file that resembles old. With several, a guess could mislabel one.
func onlyMatch(old *colz.Entry, candidates []*colz.Entry) (match string, found bool) {
	digest, err := tlsh.Parse(old.Hashes.TLSH)
	if err != nil {
		return "", false
	}
	for _, candidate := range candidates {
		if other, err := tlsh.Parse(candidate.Hashes.TLSH); err == nil && tlsh.Distance(digest, other) <= sameFileDistance {
			if found {
				return "", false
			}
			match, found = candidate.Path, true
		}
	}
	return match, found
}

// movedDirs follows each moved file upwards for as long as its old folders are gone.
func movedDirs(files map[string]string, next *colz.Tree) map[string]string {
	dirs := map[string]string{}
	for from, to := range files {
		for from, to = path.Dir(from), path.Dir(to); from != "." && to != "."; from, to = path.Dir(from), path.Dir(to) {
			if entryIn(next, from) != nil {
				break
			}
			if known, seen := dirs[from]; !seen || to < known {
				dirs[from] = to
			}
		}
	}
	return dirs
}

func repoint(entry *colz.Entry, moved map[string]string) {
	if entry.Metadata == nil || (moved[entry.Metadata.Cover] == "" && moved[entry.Metadata.SubtitleFile] == "") {
		return
	}
	entry.Metadata = entry.Metadata.Clone()
	for _, reference := range []*string{&entry.Metadata.Cover, &entry.Metadata.SubtitleFile} {
		if to := moved[*reference]; to != "" {
			*reference = to
		}
	}
}

// shuffledFiles maps old paths to new ones where either is in both trees, as in a swap or a
// chain of renames. Content that several paths have lost or gained is left out.
func shuffledFiles(changes []colz.ChangeRef) map[string]string {
	if !slices.ContainsFunc(changes, func(change colz.ChangeRef) bool { return change.Kind != colz.Added }) {
		return map[string]string{}
	}
	lost, gained := map[string][]string{}, map[string][]string{}
	for _, change := range changes {
		old, entry := change.Old, change.Entry
		replaced := change.Kind == colz.Updated && old.Hashes.SHA256 != entry.Hashes.SHA256
		if (replaced || change.Kind == colz.Removed) && old.Size > 0 {
			lost[old.Hashes.SHA256] = append(lost[old.Hashes.SHA256], old.Path)
		}
		if (replaced || change.Kind == colz.Added) && entry.Type == colz.TypeFile {
			gained[entry.Hashes.SHA256] = append(gained[entry.Hashes.SHA256], entry.Path)
		}
	}
	shuffled := map[string]string{}
	for content, from := range lost {
		if to := gained[content]; len(from) == 1 && len(to) == 1 {
			shuffled[from[0]] = to[0]
		}
	}
	return shuffled
}
