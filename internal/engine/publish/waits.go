package publish

import (
	"errors"
	"fmt"
	"hash/maphash"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/data/workdir"
	"github.com/colz-sync/colz/internal/home"
)

// writers says how a run treats files that other programs may not have finished. Its fields are those of Options.
type writers struct {
	patient, confirmed bool
	burst              *workdir.Burst
}

const (
	// stalledAfter is how long an open file must have gone unwritten for the curator's own publish to take it.
	stalledAfter = 10 * time.Second
	// A file of at least shrinkFrom bytes that has lost half of them may be the start of a new copy.
	shrinkFrom = 256 << 10
	// Copies are written in whole blocks, and few finished files end with one.
	blockSize = 4096
)

const (
	errTemporary workdir.Wait = "its name is a temporary one; it goes out once it is renamed, or named after a ! in .colzignore"
	errShrunk    workdir.Wait = "it has lost most of its content; that goes out unless more is written in a moment"
	errMidCopy   workdir.Wait = "it may be a copy under way; it goes out unless more is written in a moment"
	errSwapped   workdir.Wait = "it has changed places with a file that waits, and goes out with that"
	errVanished  workdir.Wait = "it is gone; that goes out unless it is back in a moment"
)

var (
	// madeUpName matches the names under which GNOME, JetBrains, Chrome, WinSCP and rsync's --delay-updates write a file.
	madeUpName = regexp.MustCompile(`(^|/)(\.goutputstream-\w{6}$|\.~tmp~/)|(___jb_(tmp|old)___|\.crswap|\.filepart)$`)
	// randomEnding matches the names of rsync, sed -i and mktemp, and word what people write in such a place.
	randomEnding = regexp.MustCompile(`^(?:\..+\.|sed|tmp\.)([0-9A-Za-z]{6}|[0-9A-Za-z]{10})$`)
	word         = regexp.MustCompile(`^([A-Z]?[a-z]*|[A-Z]*)[0-9]*$`)
	// backupEnding matches what an editor adds to the old file's name before it writes the new one.
	backupEnding = regexp.MustCompile(`^\.(bak|backup|old|orig)$`)
	// scratchName matches names that people also give to files that they mean to keep.
	scratchName = regexp.MustCompile(`(?i)\.(tmp|temp)([-.][0-9a-f.-]+)?$|\.download(/|$)|(^|/)4913$`)
)

func (w writers) isTemporary(file string) bool {
	if ending := randomEnding.FindStringSubmatch(path.Base(file)); ending != nil && !word.MatchString(ending[1]) {
		return true
	}
	return madeUpName.MatchString(file) || (w.patient && scratchName.MatchString(file))
}

// unsettled says why a changed file is not to be read yet, if so.
func (c collector) unsettled(item fsx.Item) error {
	name := c.fileAt(item.Path)
	released, isReleased := c.draft.baseline.Find(item.Path)
	if !isReleased && c.isTemporary(item.Path) && !c.screen.AsksFor(item.Path) {
		return errTemporary
	}
	if err := c.burst.Waits(name, time.Unix(0, item.Stamp.ChangeTime)); err != nil {
		return err
	}
	size := item.Stamp.Size
	shrunk := size < released.Size && (size == 0 || (released.Size >= shrinkFrom && size < released.Size/2))
	if shrunk && !c.isSideFile(item.Path) && c.burst.Doubts(fmt.Sprint(name, item.Stamp)) {
		return errShrunk
	}
	if c.burst != nil && size > 0 && size%blockSize == 0 {
		if _, known := fsx.OpenForWriting(name); !known && databaseSize(name) < 0 && c.burst.Doubts(fmt.Sprint(name, item.Stamp)) {
			return errMidCopy
		}
	}
	return nil
}

// beingWritten reports whether a file has to wait for a program that has it open.
// A database is open for as long as it is in use, and alignDatabases sees to it.
func (c collector) beingWritten(file *os.File, stamp fsx.Stamp) bool {
	if !c.patient && (c.confirmed || time.Since(time.Unix(0, stamp.ChangeTime)) > stalledAfter) {
		return false
	}
	if open, _ := fsx.OpenForWriting(file.Name()); !open {
		return false
	}
	database, isWAL := strings.CutSuffix(file.Name(), workdir.WALSuffix)
	if isWAL {
		return databaseSize(database) < 0
	}
	size := databaseSize(file.Name())
	return size < 0 || size > stamp.Size
}

// alignSwaps makes a released file wait if it now has the content of one that waits. Descriptions
// can only follow content through a swap that goes out whole.
func (c collector) alignSwaps(readings []reading) {
	var waiting []colz.Entry
	for i, read := range readings {
		if _, waits := errors.AsType[workdir.Wait](read.err); waits {
			waiting = append(waiting, c.releasedFile(c.items[i].Path)...)
		}
	}
	for ; len(waiting) > 0; waiting = waiting[1:] {
		from := waiting[0]
		for i := range readings {
			if readings[i].err != nil || readings[i].hashes.SHA256 != from.Hashes.SHA256 || from.Size == 0 {
				continue
			}
			for _, to := range c.releasedFile(c.items[i].Path) {
				if to.Hashes.SHA256 != from.Hashes.SHA256 && !to.Metadata.Equal(from.Metadata) {
					readings[i].err, waiting = errSwapped, append(waiting, to)
				}
			}
		}
	}
}

// noteOf tells of a file that was left as it was released. One that only waits is no failure,
// unless the curator has asked for it to go out.
func (w writers) noteOf(file string, cause error) home.Note {
	note := home.NoteOf(file, cause)
	switch wait, waits := errors.AsType[workdir.Wait](cause); {
	case waits && (w.patient || wait == errTemporary):
		note.Kind = home.Deferred
	case wait == workdir.OpenForWriting:
		note.Detail = "a program is writing it; publish again once that is done, or with --yes to take it as it is"
	}
	return note
}

var removalSeed = maphash.MakeSeed()

// awaitRemovals keeps what has vanished, and not moved, in the draft until the watcher believes it. So a save that
// removes and rewrites a file is an edit, and a slow deletion is judged whole. It reports whether it kept anything.
func (c collector) awaitRemovals(moved map[string]string) (bool, error) {
	if c.burst == nil {
		return false, nil
	}
	d := c.draft
	var gone []colz.Entry
	var key uint64
	for _, change := range d.changes {
		file := change.Old.Path
		removed := change.Kind == colz.Removed && change.Old.Type != colz.TypeCollection && moved[file] == ""
		setAside := change.Kind == colz.Renamed && backupEnding.MatchString(strings.TrimPrefix(change.Entry.Path, file))
		if (removed || setAside) && !c.isSideFile(file) && c.isVacant(file) {
			gone, key = append(gone, *change.Old), key+maphash.String(removalSeed, file)
		}
	}
	if !slices.ContainsFunc(gone, func(entry colz.Entry) bool { return entry.Type == colz.TypeFile }) || !c.burst.Doubts(fmt.Sprint(c.dir, key)) {
		return false, nil
	}
	note := c.noteOf(gone[0].Path, errVanished)
	if len(gone) > 1 {
		note.Detail = fmt.Sprintf("it and %d more are gone; that goes out unless they are back in a moment", len(gone)-1)
	}
	d.fileNotes = append(d.fileNotes, note)
	err := c.keepEntries(gone, errVanished)
	// A folder that has moved stays too, if something in it does.
	for _, entry := range gone {
		for parent := range fsx.Parents(entry.Path) {
			if _, listed := d.inventory[parent]; !listed {
				d.tree.Entries, d.inventory[parent] = append(d.tree.Entries, c.described(parent, colz.TypeDirectory)), home.FileRecord{IsDir: true}
			}
		}
	}
	d.tree.Sort()
	return true, err
}

// isVacant reports whether a path is gone from the disk, and nothing has taken the place of a folder above it.
// A path that is only ignored, or that belongs to a nested collection now, is not.
func (c collector) isVacant(file string) bool {
	for parent := range fsx.Parents(file) {
		if entry, found := c.draft.tree.Find(parent); found && entry.Type != colz.TypeDirectory {
			return false
		}
	}
	_, err := os.Lstat(c.fileAt(file))
	return errors.Is(err, os.ErrNotExist) && entryIn(c.draft.tree, file) == nil
}
