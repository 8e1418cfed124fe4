// Package pull makes a folder equal to a version, whatever holds that version's
// bytes. It stages, verifies, rechecks each destination and only then renames,
// and it never destroys a file that it did not write itself.
package pull

import (
	"context"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/base/work"
	"github.com/colz-sync/colz/internal/data/chunk"
	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/internal/data/workdir"
	"github.com/colz-sync/colz/internal/home"
)

// A Job is one folder to bring up to date. The caller keeps other jobs out of that folder.
type Job struct {
	// Dir must exist.
	Dir string
	// Entries is what the folder should hold, sorted by path. Every file has a SHA-256.
	Entries []colz.Entry
	Content Content
	// Ready, if set, waits for what the caller does while the job plans. Content is asked only after that.
	Ready func() error
	// Known is what earlier jobs put there. What Entries lacks of it is removed.
	Known home.Inventory
	// Settled is what Narrow has left out of Entries and Known, and so of what Record gets.
	Settled Settled
	// Copy says that the folder is not the curator's. A file that colz did not write is then the
	// user's own, and a name that the folder cannot hold gets a look-alike.
	Copy bool
	// Earlier is what a copy that the home has no record of once held. Files that still match count as known.
	Earlier map[string]chunk.Sum
	// Layout, if set, tells the chunks of the known files.
	Layout *store.Snapshot
	// LocalSources, if set, finds other folders that may hold some of these files or chunks.
	LocalSources func(ctx context.Context, wanted []chunk.Sum) []LocalSource
	// Seed, if set, is tried before Content.
	Seed  *Seed
	Trash *fsx.TrashBin
	// Repair reads every file, and also replaces those that were edited here.
	Repair   bool
	Progress work.Progress
	// Record, if set, must durably store what the folder now holds.
	Record func(home.Inventory, *Result) error
}

// A Result counts content files and names those that need attention.
type Result struct {
	Added   int         `json:"added"`
	Updated int         `json:"updated"`
	Removed int         `json:"removed"`
	Notes   []home.Note `json:"notes"`
	// Unavailable says why some content could not be had. The control files and
	// the files that the version removes were then left as they were.
	Unavailable error `json:"-"`
}

// A want is a file that has to be written.
type want struct {
	// entry has the local path.
	entry *colz.Entry
	hash  chunk.Sum
	// temp is the slash path in the folder at which it waits, in stage.
	stage *stage
	temp  string
	// present is what had the path when the folder was scanned, or nothing.
	present *fsx.Item
	// moveFrom is a file with this content that the version no longer has there.
	moveFrom *leftover
	// resumed is how much of it an interrupted run has left.
	resumed int64
	err     error
	// pristine says that present is as colz wrote it, and dated that the staged file has its time.
	pristine, staged, dated bool
}

var nothing fsx.Item

// A leftover is a known, unedited file that is removed or replaced.
type leftover struct {
	path  string
	hash  chunk.Sum
	stamp fsx.Stamp
	// taken says that it has left its path, and parked where it waits if it is being moved.
	taken  bool
	parked string
}

type run struct {
	Job
	root *os.Root
	// stage is that of the folder itself, and stages has that of each folder that was asked for.
	stage  *stage
	stages map[string]*stage
	began  time.Time
	names  workdir.Names

	items     []fsx.Item
	inventory home.Inventory
	wants     []*want
	removals  []*leftover
	oldDirs   []string
	newDirs   []string
	// hidden holds the stages and parts of the trash that the scan found.
	hidden    []string
	databases []database
	// own maps content to a path in the folder that held it when it was scanned.
	own map[chunk.Sum]string

	realDirs map[string]bool
	touched  map[string]bool
	result   Result
}

func newRun(job Job, root *os.Root) *run {
	r := &run{
		Job: job, root: root, stage: stageIn(job.Dir, "."), began: time.Now(),
		inventory: make(home.Inventory, len(job.Known)), own: make(map[chunk.Sum]string, len(job.Known)),
		realDirs: map[string]bool{}, touched: map[string]bool{},
	}
	maps.Copy(r.inventory, job.Known)
	r.stage.ground = fsx.GroundOf(job.Dir)
	r.stages = map[string]*stage{".": r.stage}
	return r
}

// Run does a job. Files that fail are named in the result, and the rest go on.
// After an error every visible file is still whole, and running again resumes.
func Run(ctx context.Context, job Job) (*Result, error) {
	root, err := os.OpenRoot(job.Dir)
	if err != nil {
		return nil, err
	}
	defer root.Close()
	r := newRun(job, root)
	if err := r.plan(ctx); err != nil {
		return nil, err
	}
	if err := r.gather(ctx); err != nil {
		if fsx.IsDiskFull(err) {
			r.dropStagedFiles()
			return nil, fmt.Errorf("the disk of %s is full, so nothing was written; free some room and sync again: %w", job.Dir, fsx.Cause(err))
		}
		return nil, err
	}
	if err := r.apply(context.WithoutCancel(ctx)); err != nil {
		return nil, err
	}
	r.noteNewNames()
	slices.SortStableFunc(r.result.Notes, func(a, b home.Note) int { return strings.Compare(a.Path, b.Path) })
	if job.Record != nil {
		if err := job.Record(r.inventory, &r.result); err != nil {
			return nil, err
		}
	}
	r.pruneTrash(ctx)
	if r.worthResuming() {
		return &r.result, nil
	}
	return &r.result, r.removeStages()
}

// Unfinished reports whether a job was cut short in dir. The next one clears up after it.
func Unfinished(dir string) bool {
	_, err := os.Lstat(stageIn(dir, ".").dir)
	return err == nil
}

// resumeFrom is the size from which a partly fetched file is kept for the next run.
const resumeFrom = 1 << 20

func (r *run) worthResuming() bool {
	return slices.ContainsFunc(r.wants, func(w *want) bool {
		if w.err == nil {
			return false
		}
		info, err := os.Lstat(r.abs(w.temp))
		return err == nil && info.Size() >= resumeFrom
	})
}

func (r *run) note(kind home.NoteKind, path, detail string) {
	r.result.Notes = append(r.result.Notes, home.Note{Kind: kind, Path: path, Detail: detail})
}

func (r *run) fail(path string, err error) {
	r.note(home.Failed, path, fsx.Cause(err).Error())
}

func (r *run) abs(name string) string { return fsx.Join(r.Dir, name) }
