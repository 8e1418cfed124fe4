package pull

import (
	"context"
	"errors"
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"sync"

	"github.com/colz-sync/colz/internal/base/fsx"
)

// A stage is a hidden folder inside the destination, so that files arrive by rename. A subfolder on other
// ground, such as a mount or a shared group's folder, has its own. It exists only while a job is unfinished.
type stage struct {
	dir, files string
	// under is the slash path of files in the folder. They wait there under their future paths.
	under  string
	ground fsx.Ground
	// disk is the slash path of the outermost folder on the same mount.
	disk string

	mu   sync.Mutex
	dirs map[string]error
}

func stageIn(folder, base string) *stage {
	under := path.Join(base, fsx.TempPrefix, "files")
	return &stage{dir: fsx.Join(folder, path.Dir(under)), files: fsx.Join(folder, under), under: under, disk: base, dirs: map[string]error{}}
}

// stageOf returns the stage from which a file can reach name.
func (r *run) stageOf(name string) *stage {
	dir := path.Dir(name)
	if s := r.stages[dir]; s != nil {
		return s
	}
	s := r.stageOf(dir)
	if hasDir(r.items, dir) {
		if outer, ground := s, fsx.GroundOf(r.abs(dir)); ground != outer.ground {
			s = stageIn(r.Dir, dir)
			if s.ground = ground; ground.SameMount(outer.ground) {
				s.disk = outer.disk
			}
		}
	}
	r.stages[dir] = s
	return s
}

// usedStages lists the stages of this run and of interrupted ones. The last has the intent.
func (r *run) usedStages() []*stage {
	used := map[*stage]bool{}
	for _, w := range r.wants {
		used[r.stageOf(w.entry.Path)] = true
	}
	for _, name := range r.hidden {
		used[r.stageOf(name)] = true
	}
	delete(used, r.stage)
	return append(slices.Collect(maps.Keys(used)), r.stage)
}

func (r *run) removeStages() (err error) {
	for _, s := range r.usedStages() {
		err = errors.Join(err, os.RemoveAll(s.dir))
	}
	return err
}

// flush makes files and folders durable, by their slash paths.
func (r *run) flush(names []string) (err error) {
	byDisk := map[string][]string{}
	for _, name := range names {
		disk := r.stageOf(name).disk
		if s := r.stages[name]; s != nil {
			disk = s.disk // it is a folder, and may be a mount's top
		}
		byDisk[disk] = append(byDisk[disk], r.abs(name))
	}
	for disk, paths := range byDisk {
		err = errors.Join(err, fsx.Flush(r.abs(disk), paths))
	}
	return err
}

// prepareStages gives each want its place to wait. A stage that cannot be made fails only its own files.
func (r *run) prepareStages(ctx context.Context) error {
	byStage := map[*stage][]*want{}
	for _, w := range r.wants {
		w.stage = r.stageOf(w.entry.Path)
		w.temp = w.stage.under + "/" + fsx.Shortened(w.stage.files, w.entry.Path)
		if w.moveFrom != nil && (r.Trash == nil || r.stageOf(w.moveFrom.path) != w.stage) {
			w.moveFrom = nil
		}
		byStage[w.stage] = append(byStage[w.stage], w)
	}
	for _, s := range r.usedStages() {
		if err := s.prepare(ctx, byStage[s]); err != nil {
			if s == r.stage || fsx.IsDiskFull(err) {
				return err
			}
			for _, w := range byStage[s] {
				w.err = err
			}
		}
	}
	return nil
}

func (r *run) openStaged(w *want, flags int) (*os.File, error) {
	if err := w.stage.makeParents(w.nameInStage()); err != nil {
		return nil, err
	}
	mode := fs.FileMode(0o666)
	if w.entry.Executable {
		mode = 0o777
	}
	return os.OpenFile(r.abs(w.temp), os.O_WRONLY|os.O_CREATE|fsx.NoWait|flags, mode)
}

func (w *want) nameInStage() string { return w.temp[len(w.stage.under)+1:] }

func (s *stage) intentPath() string { return filepath.Join(s.dir, "intent") }

// dropStagedFiles frees the disk, and keeps the intent of an earlier run.
func (r *run) dropStagedFiles() {
	for _, s := range r.usedStages() {
		_ = os.RemoveAll(s.files)
		_ = os.Remove(s.dir)
	}
}

// create never writes through a link that was planted under the stage's name.
func (s *stage) create() error {
	for _, dir := range []struct {
		path string
		mode fs.FileMode
	}{{s.dir, 0o700}, {s.files, 0o777}} {
		if info, err := os.Lstat(dir.path); err == nil && info.IsDir() {
			continue
		}
		_ = os.Remove(dir.path)
		if err := os.Mkdir(dir.path, dir.mode); err != nil {
			return err
		}
	}
	if info, err := os.Lstat(s.intentPath()); err == nil && !info.Mode().IsRegular() {
		return os.RemoveAll(s.intentPath())
	}
	return nil
}

// prepare keeps what an interrupted run staged for these wants, and drops the rest.
func (s *stage) prepare(ctx context.Context, wants []*want) error {
	if err := s.create(); err != nil {
		return err
	}
	items, err := fsx.Walk(ctx, s.files, fsx.WalkOptions{})
	if err != nil {
		return err
	}
	if len(items) > 0 {
		byPath := make(map[string]*want, len(wants))
		for _, w := range wants {
			byPath[w.nameInStage()] = w
		}
		for _, item := range slices.Backward(items) {
			if w := byPath[item.Path]; w != nil && item.Mode.IsRegular() && item.Stamp.Size <= w.entry.Size {
				w.resumed = item.Stamp.Size
				if wrongMode(item.Mode, w.entry) {
					_ = os.Chmod(fsx.Join(s.files, item.Path), rightMode(item.Mode, w.entry)) // not every file system keeps modes
				}
			} else if err := os.Remove(fsx.Join(s.files, item.Path)); err != nil && !item.Mode.IsDir() {
				return err
			}
		}
	}
	return nil
}

// makeParents is left until a file's bytes have come, so that making folders does not hold up the download.
func (s *stage) makeParents(path string) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	for parent := range fsx.Parents(path) {
		err, tried := s.dirs[parent]
		if !tried {
			if err = os.Mkdir(fsx.Join(s.files, parent), 0o777); errors.Is(err, fs.ErrExist) {
				err = nil
			}
			s.dirs[parent] = err
		}
		if err != nil {
			return err
		}
	}
	return nil
}
