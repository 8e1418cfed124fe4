package publish

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"math"
	"os"
	"slices"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/feed"
	"github.com/colz-sync/colz/internal/base/dbx"
	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/base/work"
	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/internal/data/workdir"
	"github.com/colz-sync/colz/internal/engine/catalog"
	"github.com/colz-sync/colz/internal/engine/pull"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/release"
)

// Repaired tells what a repair did.
type Repaired struct {
	Blobs, Files int
	// Released is the version that had to be made, if any.
	Released string
	// Edited lists the files that differ by the curator's hand, and were left.
	Edited []string
	Notes  []home.Note
}

// A repair is a session that mends the store, and then the folder from the store.
type repair struct {
	*session
	known home.Inventory
	// lost names the blobs that are still damaged or missing.
	lost   []string
	result Repaired
}

// Repair mends a published folder and the given blobs of its store. Blobs come
// from the hosts, else from the folder's files. If the current version cannot be
// had whole again, its files are stored anew in a fresh release.
func (e *Engine) Repair(ctx context.Context, folderID int64, damaged []string, report work.Progress) (*Repaired, error) {
	s, err := e.resume(ctx, folderID)
	if err != nil {
		return nil, err
	}
	defer s.out.End()
	defer e.home.Wake()
	s.options.Progress, s.out.Options.Progress = report, report
	if manifest, err := workdir.Manifest(s.folder.Dir); err == nil && manifest.Collection.ID != s.folder.Address.ID {
		return nil, s.readManifest(ctx, &look{dir: s.folder.Dir})
	}
	r := &repair{session: s, lost: slices.Clone(damaged)}
	if r.known, err = s.folder.Inventory(ctx, e.home.DB); err != nil {
		return nil, err
	}
	for _, step := range []func(context.Context) error{r.mendStore, r.restoreFiles, r.settleLosses} {
		if err := step(ctx); err != nil {
			return nil, err
		}
	}
	return &r.result, s.folder.SetState(ctx, e.home.DB, home.UpToDate, nil)
}

func (r *repair) warn(path, detail string) {
	r.result.Notes = append(r.result.Notes, home.Note{Kind: home.Warning, Path: path, Detail: detail})
}

func (r *repair) mendStore(ctx context.Context) error {
	if len(r.lost) == 0 {
		return nil
	}
	source, err := r.catalog.NewRetriever(ctx, r.folder.Current, r.folder.Options.Hosts)
	if err != nil {
		return err
	}
	damaged := len(r.lost)
	var failure error
	r.lost = slices.DeleteFunc(r.lost, func(name string) bool {
		err := source.Retrieve(ctx, name, nil)
		if _, local := errors.AsType[*store.WriteError](err); local {
			failure = err
		}
		return err == nil
	})
	if err := errors.Join(failure, ctx.Err()); err != nil {
		return store.ExplainFull(err)
	}
	err = r.rebuildPacks(ctx, source)
	r.result.Blobs = damaged - len(r.lost)
	return err
}

// rebuildPacks goes through the versions, since only an index tells a pack's shards and chunks.
func (r *repair) rebuildPacks(ctx context.Context, source *catalog.Retriever) error {
	history, err := release.History(ctx, r.home.DB, r.folder.Address, math.MaxInt)
	if err != nil {
		return err
	}
	for _, known := range history {
		if len(r.lost) == 0 {
			break
		}
		snapshot := r.indexOf(ctx, known.Signed, source)
		if snapshot == nil {
			continue
		}
		for _, pack := range snapshot.Packs() {
			name := pack.Hash.String()
			at := slices.Index(r.lost, name)
			if at >= 0 && (r.patch(snapshot, pack) || (pack.Spread() != nil && source.Retrieve(ctx, name, pack.Spread()) == nil)) {
				r.lost = slices.Delete(r.lost, at, at+1)
			}
		}
	}
	return ctx.Err()
}

// indexOf reads a kept version's index from what survives of its packs, or returns nil.
func (r *repair) indexOf(ctx context.Context, signed *release.Signed, source *catalog.Retriever) *store.Snapshot {
	reader, err := r.catalog.Reader(ctx, catalog.Access{Offline: true}, signed)
	if err != nil || signed.Store == nil {
		return nil
	}
	if _, err := r.home.Blobs.Stat(signed.Store.Root); err != nil {
		return nil
	}
	if source != nil {
		reader.Source = store.Fallback{First: reader.Source, Then: source}
	}
	snapshot, _ := reader.Open(ctx, signed.Store.Root)
	return snapshot
}

// patch reports whether the folder's files have given a pack its very bytes again.
func (r *repair) patch(snapshot *store.Snapshot, pack store.Pack) bool {
	name, level := pack.Hash.String(), r.folder.Options.CompressionLevel()
	data := make([]byte, pack.Size)
	if file, err := r.home.Blobs.Open(name); err == nil {
		_, _ = file.ReadAt(data, 0) // as much as there is
		_ = file.Close()
	}
	snapshot.Patch(pack, data, level, pull.LocalSource{Dir: r.folder.Dir, Paths: r.known.Paths()}.ReadChunk)
	snapshot.Remark(pack, data, store.MarkOf(r.folder.Address.Coordinate()))
	if store.BlobName(data) != name {
		return false
	}
	_, err := r.home.Blobs.Put(data)
	return err == nil
}

func (r *repair) restoreFiles(ctx context.Context) error {
	current, err := r.out.OpenCurrent(ctx)
	if err != nil {
		return ctx.Err() // the folder is then all that is left, which settleLosses stores anew
	}
	dir := r.folder.Dir
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	job := pull.Job{Dir: dir, Content: pull.ContentOf(current), Known: home.Inventory{}, Trash: r.home.NewBin(ctx, dir, r.folder.Current), Progress: r.options.Progress}
	if err := r.listDamage(ctx, current, &job); err != nil || len(job.Entries) == 0 {
		return err
	}
	job.Record = func(written home.Inventory, _ *pull.Result) error {
		return dbx.Write(ctx, r.home.DB, func(tx *sql.Tx) error { return r.folder.SaveInventory(ctx, tx, job.Known, written) })
	}
	pulled, err := pull.Run(ctx, job)
	if err != nil {
		return err
	}
	r.result.Files = len(job.Entries) - home.LeftOut(pulled.Notes)
	r.known, err = r.folder.Inventory(ctx, r.home.DB)
	return err
}

// listDamage gives job the entries to restore, and names the curator's edits.
func (r *repair) listDamage(ctx context.Context, current *release.Release, job *pull.Job) error {
	notes, err := pull.Inspect(ctx, job.Dir, r.known, true)
	if err != nil {
		return err
	}
	for _, note := range notes {
		entry, released := current.Find(note.Path)
		info, err := os.Lstat(fsx.Join(job.Dir, note.Path))
		switch {
		case !released || entry.Type == colz.TypeCollection:
			continue
		case errors.Is(err, os.ErrNotExist):
		case err == nil && note.Kind == home.Edited && r.isDamaged(note.Path, info):
			// Passing it off as an older release's file sends it to the trash when it is replaced.
			job.Known[note.Path] = home.FileRecord{Stamp: fsx.StampOf(info)}
			if colz.IsControl(note.Path) {
				if _, err := job.Trash.Keep(fsx.Join(job.Dir, note.Path), note.Path); err != nil {
					return err
				}
				delete(job.Known, note.Path)
				if err := os.Remove(fsx.Join(job.Dir, note.Path)); err != nil {
					return err
				}
			}
			r.warn(note.Path, "was damaged; `colz trash` has what it held")
		default:
			if note.Kind != home.Failed {
				r.result.Edited = append(r.result.Edited, note.Path)
			}
			continue
		}
		job.Entries = append(job.Entries, entry)
	}
	return nil
}

// isDamaged tells damage from an edit: the very same content file has changed under its old size and
// time, and a control file can no longer be read. Where stamps prove nothing, the folder may have the better copy.
func (r *repair) isDamaged(path string, info os.FileInfo) bool {
	if !colz.IsControl(path) {
		was, is := r.known[path].Stamp, fsx.StampOf(info)
		return was.IsProof() && is.IsProof() && was.Inode == is.Inode && was.Size == is.Size && was.ModTime == is.ModTime
	}
	data, err := workdir.ReadFile(r.folder.Dir, path)
	switch {
	case err != nil:
		return false
	case path == colz.ManifestName:
		_, err = colz.ParseManifest(data)
	case path == colz.TreeName:
		_, err = colz.ParseTree(data)
	case path == colz.FeedName:
		_, err = feed.Parse(data)
	default:
		return !colz.IsLog(data)
	}
	return err != nil
}

// settleLosses makes sure that blobs which are lost for good hold up no later release or upload.
func (r *repair) settleLosses(ctx context.Context) error {
	current, err := r.out.OpenCurrent(ctx)
	if ctx.Err() != nil {
		return ctx.Err()
	}
	needed := func(name string) bool {
		return name != r.folder.Current.Store.Step && slices.Contains(current.BlobNames(), name)
	}
	if err != nil || slices.ContainsFunc(r.lost, needed) {
		return r.storeAnew(ctx, current)
	}
	if len(r.lost) == 0 {
		return nil
	}
	r.warn("store", fmt.Sprintf("%s cannot be had again; the current version is whole, and older ones may not be", countBlobs(r.lost)))
	return dbx.Write(ctx, r.home.DB, func(tx *sql.Tx) error { return r.forgetLost(ctx, tx, math.MaxInt64) })
}

func (r *repair) forgetLost(ctx context.Context, tx *sql.Tx, before int64) error {
	for _, name := range r.lost {
		if err := release.ForgetLostBlob(ctx, tx, r.folder.Current, name, before); err != nil {
			return err
		}
	}
	return nil
}
