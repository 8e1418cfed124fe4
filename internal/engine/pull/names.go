package pull

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/base/plaintext"
	"github.com/colz-sync/colz/internal/data/workdir"
	"github.com/colz-sync/colz/internal/home"
)

// LocalNames chooses the names under which entries are written into the copy at dir:
// their own, unless the file system refuses one or takes two for the same.
func LocalNames(dir string, entries []colz.Entry, known home.Inventory) workdir.Names {
	return workdir.Spell(entries, speller{known: known, try: prober(dir).try}.choose)
}

// A speller gives names that a folder cannot hold their stand-ins.
type speller struct {
	known home.Inventory
	// try reports whether a folder takes name, and whether that is then also found as twin.
	try func(folder, name, twin string) (holds, merges bool)
}

// choose lets a file that is already in place keep its name when a twin appears.
func (s speller) choose(folder string, names []string) []string {
	isKnown := func(name string) bool {
		_, known := s.known[folder+name]
		return known || colz.IsControl(folder+name)
	}
	locals := make([]string, len(names))
	var settled, fresh []int
	for i, name := range names {
		locals[i] = plaintext.Tagged(name)
		// With its twins gone, a tagged name is tried afresh.
		if len(names) == 1 || !isKnown(locals[i]) {
			if isKnown(name) || s.holds(folder, name) {
				locals[i] = name
			} else if safe := plaintext.LookAlike(name); s.holds(folder, safe) {
				locals[i] = safe
			}
		}
		if isKnown(locals[i]) {
			settled = append(settled, i)
		} else {
			fresh = append(fresh, i)
		}
	}
	order := append(settled, fresh...)
	for at, i := range order {
		if slices.ContainsFunc(order[:at], func(earlier int) bool { return s.merges(folder, locals[earlier], locals[i]) }) {
			locals[i] = plaintext.Tagged(names[i])
		}
	}
	return locals
}

func (s speller) holds(folder, name string) bool {
	holds, _ := s.try(folder, name, "")
	return holds
}

func (s speller) merges(folder, a, b string) bool {
	if a == b || plaintext.FoldName(a) != plaintext.FoldName(b) {
		return a == b
	}
	_, merges := s.try(folder, a, b)
	return merges
}

// A prober asks the file system under a folder by making names in it.
type prober string

func (p prober) try(folder, name, twin string) (holds, merges bool) {
	if runtime.GOOS == "windows" && plaintext.WindowsProblem(name) != "" {
		return false, false // trying could open a device or a stream
	}
	dir := string(p)
	for parent := range fsx.Parents(folder) {
		if info, err := os.Lstat(fsx.Join(string(p), parent)); err != nil || !info.IsDir() {
			break
		}
		dir = fsx.Join(string(p), parent)
	}
	probe := filepath.Join(dir, fsx.TempPrefix+"-probe")
	_ = os.RemoveAll(probe) // a killed run may have left it
	defer os.RemoveAll(probe)
	if os.Mkdir(probe, 0o700) != nil {
		return true, false // writing the file names the cause
	}
	if err := os.Mkdir(filepath.Join(probe, name), 0o700); err != nil {
		return fsx.IsDiskFull(err), false
	}
	// Some shares take a name and list another.
	listed, _ := os.ReadDir(probe)
	_, missing := os.Lstat(filepath.Join(probe, twin))
	return len(listed) == 1 && plaintext.FoldName(listed[0].Name()) == plaintext.FoldName(name), twin != "" && missing == nil
}

// writableEntries gives a copy's entries their local names, and names and leaves out what cannot be
// written. Nested collections are left out too: each is a job of its own.
func (r *run) writableEntries() []*colz.Entry {
	valid := r.Entries
	if slices.ContainsFunc(valid, func(entry colz.Entry) bool { return CheckName(entry.Path) != nil }) {
		valid = slices.DeleteFunc(slices.Clone(valid), func(entry colz.Entry) bool {
			err := CheckName(entry.Path)
			if err != nil && entry.Type != colz.TypeCollection {
				r.note(home.Failed, entry.Path, err.Error()+"; leave it out with --exclude")
			}
			return err != nil
		})
	}
	r.names = LocalNames(r.Dir, valid, r.Known)
	entries := make([]*colz.Entry, 0, len(valid))
	for i := range valid {
		entry := &valid[i]
		switch local := r.names.Local(entry.Path); {
		case entry.Type == colz.TypeCollection:
		case local != entry.Path && !r.Copy:
			r.note(home.Failed, entry.Path, "this file system refuses the name, or cannot tell it from another")
		case r.names.Real(local) != entry.Path:
			r.note(home.Failed, entry.Path, "its name stands in for another that this file system cannot hold")
		case local == entry.Path:
			entries = append(entries, entry)
		default:
			renamed := *entry
			renamed.Path, entries = local, append(entries, &renamed)
		}
	}
	return entries
}

// noteNewNames tells of stand-ins once, when they are first written.
func (r *run) noteNewNames() {
	var fresh []string
	for _, local := range r.names.Changed() {
		_, before := r.Known[local]
		if _, written := r.inventory[local]; written && !before {
			fresh = append(fresh, local)
		}
	}
	if len(fresh) > 0 {
		example := slices.Min(fresh)
		r.note(home.Warning, ".", fmt.Sprintf("%s that this file system cannot hold got a look-alike, as %q for %q; colz knows them by both",
			plaintext.Count(len(fresh), "name"), example, r.names.Real(example)))
	}
}

// CheckName fails for a path that no job would write.
func CheckName(path string) error {
	if err := colz.CheckPath(path); err != nil {
		return err
	}
	if strings.Contains("/"+plaintext.FoldName(path), "/"+fsx.TempPrefix) {
		return errors.New("colz keeps this name for its unfinished files")
	}
	return nil
}
