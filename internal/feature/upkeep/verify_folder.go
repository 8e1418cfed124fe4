package upkeep

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"slices"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/base/work"
	"github.com/colz-sync/colz/internal/data/digest"
	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/internal/data/workdir"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/release"
)

// VerifyFolder checks a folder that the home publishes or follows against its signed
// release, and any other against its own tree.json.
func (e *Engine) VerifyFolder(ctx context.Context, dir string, report work.Progress) (*VerifyReport, error) {
	dir, err := home.ResolveDir(dir)
	if err != nil {
		return nil, err
	}
	unlock, err := e.home.Lock(ctx, dir)
	if err != nil {
		return nil, err
	}
	defer unlock()
	folder, err := home.FolderAt(ctx, e.home.DB, dir)
	if errors.Is(err, home.ErrUnknownFolder) || (err == nil && folder.Kind == home.Published && folder.Current == nil) {
		return unrecorded(ctx, dir, report)
	}
	if err != nil {
		return nil, err
	}
	if folder.Kind == home.Published {
		return e.published(ctx, folder, report)
	}
	return e.followed(ctx, folder, report)
}

func unrecorded(ctx context.Context, dir string, report work.Progress) (*VerifyReport, error) {
	manifest, err := workdir.Manifest(dir)
	if err != nil {
		return nil, err
	}
	tree, err := workdir.Tree(dir)
	if err != nil {
		return nil, err
	}
	result := newReport(manifest, tree)
	if _, err := os.Lstat(fsx.Join(dir, colz.TreeName)); err != nil {
		result.Add(home.Note{Kind: home.Missing, Path: colz.TreeName, Detail: "missing"})
	}
	weak := slices.ContainsFunc(tree.Entries, func(entry colz.Entry) bool { return entry.Type == colz.TypeFile && entry.Hashes.SHA256 == "" })
	if tree.RootHash != "" && !weak && !tree.MatchesRootHash(tree.RootHash) {
		result.Add(home.Note{Kind: home.Failed, Path: colz.TreeName, Detail: "its root_hash does not match the files that it lists"})
	}
	return result, result.compare(ctx, dir, tree.Entries, report)
}

func (e *Engine) followed(ctx context.Context, folder *home.Folder, report work.Progress) (*VerifyReport, error) {
	if r, err := e.catalog.OpenFolder(ctx, folder); err == nil {
		result := newReport(r.Manifest, r.Tree)
		return result, result.compare(ctx, folder.Dir, r.Entries(folder.Selection()), report)
	}
	// Of a plain archive, or once the cache is lost, the home has only what it wrote.
	inventory, err := folder.Inventory(ctx, e.home.DB)
	if err != nil {
		return nil, err
	}
	var written colz.Tree
	for path, record := range inventory {
		entry := colz.Entry{Type: colz.TypeDirectory, Path: path}
		if !record.IsDir {
			entry.Type, entry.Size, entry.Hashes.SHA256 = colz.TypeFile, record.Stamp.Size, record.Hash.String()
		}
		written.Entries = append(written.Entries, entry)
	}
	written.Sort()
	result := newReport(&colz.Manifest{Collection: colz.Info{Title: folder.Title, Version: folder.Version}}, &written)
	if folder.Current == nil {
		result.Add(home.Note{Kind: home.Missing, Path: ".", Detail: "no version has arrived whole yet"})
	}
	return result, result.compare(ctx, folder.Dir, written.Entries, report)
}

func (e *Engine) published(ctx context.Context, folder *home.Folder, report work.Progress) (*VerifyReport, error) {
	damage, err := e.verifyStore(ctx, folder, report)
	if err != nil {
		return nil, err
	}
	r, err := e.catalog.OpenFolder(ctx, folder)
	if err != nil {
		result := newReport(&colz.Manifest{Collection: colz.Info{Title: folder.Title, Version: folder.Version}}, new(colz.Tree))
		result.Add(append(damage, home.Note{Kind: home.Failed, Path: ".", Detail: err.Error()})...)
		return result, ctx.Err()
	}
	result := newReport(r.Manifest, r.Tree)
	err = result.compare(ctx, folder.Dir, r.Entries(workdir.Selection{}), report)
	// Control files are where a curator's next release takes shape.
	result.Problems = slices.DeleteFunc(result.Problems, func(note home.Note) bool {
		unreleased := colz.IsControl(note.Path) && note.Kind == home.Edited
		if unreleased {
			result.Warnings = append(result.Warnings, home.Note{Kind: home.Warning, Path: note.Path, Detail: "has changes that are not released yet"})
		}
		return unreleased
	})
	result.Add(damage...)
	return result, err
}

// verifyStore checks every blob that the kept releases of a folder's collection need, except what
// old versions had in files that were kept in place. A note's path is "store/" and the blob's name.
func (e *Engine) verifyStore(ctx context.Context, folder *home.Folder, report work.Progress) ([]home.Note, error) {
	kept, err := release.KeptBlobs(ctx, e.home.DB, folder.Address)
	claimed, claimedErr := release.ClaimedBlobs(ctx, e.home.DB, folder.Address)
	if err = errors.Join(err, claimedErr); err != nil {
		return nil, err
	}
	current := map[string]bool{}
	for _, blob := range claimed {
		current[blob.Name] = folder.Current != nil && blob.Last == folder.Current.Sequence
	}
	var total int64
	for _, blob := range kept {
		total += blob.Size
	}
	meter, notes := report.Start("Checking the store", total), make([]home.Note, len(kept))
	err = work.Each(ctx, len(kept), func(i int) error {
		defer meter.Add(kept[i].Size)
		name := kept[i].Name
		note := home.Note{Kind: home.Failed, Path: "store/" + name}
		switch _, err := e.home.Blobs.Read(name); {
		case err == nil, errors.Is(err, store.ErrNotInPlace) && !current[name]:
			return nil
		case errors.Is(err, store.ErrNotInPlace):
			note.Kind, note.Detail = home.Missing, err.Error()
		case errors.Is(err, fs.ErrNotExist):
			note.Kind, note.Detail = home.Missing, "missing"
		case errors.Is(err, store.ErrBlobMismatch), errors.Is(err, store.ErrMalformed):
			note.Detail = "damaged"
		default:
			note.Detail = fsx.Cause(err).Error()
		}
		notes[i] = note
		return nil
	})
	return slices.DeleteFunc(notes, func(note home.Note) bool { return note.Kind == "" }), err
}

// compare reports entries that the folder lacks or has otherwise, and warns of files beside them.
func (r *VerifyReport) compare(ctx context.Context, dir string, entries []colz.Entry, report work.Progress) error {
	entries = workdir.FindNames(dir, entries).LocalEntries(entries)
	notes, err := checkEntries(ctx, dir, entries, report, "Checking")
	if err != nil {
		return err
	}
	r.Add(notes...)
	listed := colz.Tree{Entries: entries}
	rules, err := workdir.LoadIgnoreRules(dir)
	if err != nil {
		rules = new(workdir.IgnoreRules)
	}
	items, _ := fsx.Walk(ctx, dir, fsx.WalkOptions{Skip: rules.Match, Enter: func(path string) bool {
		entry, _ := listed.Find(path)
		return entry.Type != colz.TypeCollection
	}}) // a folder that cannot be read shows in the notes
	for _, item := range items {
		if _, found := listed.Find(item.Path); !found && !item.Mode.IsDir() && !colz.IsControl(item.Path) {
			r.Warnings = append(r.Warnings, home.Note{Kind: home.Warning, Path: item.Path, Detail: "not part of this version"})
		}
	}
	return ctx.Err()
}

func checkEntries(ctx context.Context, dir string, entries []colz.Entry, report work.Progress, step string) ([]home.Note, error) {
	var total int64
	for _, entry := range entries {
		total += entry.Size
	}
	meter := report.Start(step, total)
	notes := make([]home.Note, len(entries))
	err := work.Each(ctx, len(entries), func(i int) error {
		entry := entries[i]
		switch err := checkEntry(ctx, dir, entry, meter); {
		case errors.Is(err, fs.ErrNotExist):
			notes[i] = home.Note{Kind: home.Missing, Path: entry.Path, Detail: "missing"}
		case errors.Is(err, errDiffers):
			notes[i] = home.Note{Kind: home.Edited, Path: entry.Path, Detail: err.Error()}
		case err != nil:
			notes[i] = home.Note{Kind: home.Failed, Path: entry.Path, Detail: fsx.Cause(err).Error()}
		}
		return nil
	})
	return slices.DeleteFunc(notes, func(note home.Note) bool { return note.Kind == "" }), err
}

var errDiffers = errors.New("does not match its hash")

func checkEntry(ctx context.Context, dir string, entry colz.Entry, meter *work.Meter) error {
	if entry.Type == colz.TypeCollection {
		return nil
	}
	if entry.Type == colz.TypeDirectory {
		_, err := os.Lstat(fsx.Join(dir, entry.Path))
		return err
	}
	file, _, err := fsx.OpenRegular(fsx.Join(dir, entry.Path))
	if err != nil {
		return err
	}
	defer file.Close()
	kind := digest.SHA256
	if entry.Hashes.SHA256 == "" {
		kind = digest.SHA1
	}
	sums, err := digest.Read(ctx, meter.Reader(file), kind)
	if got := sums.Hashes(); err == nil && (got.SHA256 != entry.Hashes.SHA256 || (kind == digest.SHA1 && got.SHA1 != entry.Hashes.SHA1)) {
		return errDiffers
	}
	return err
}
