package store

import (
	"cmp"
	"context"
	"errors"
	"iter"
	"os"
	"path/filepath"
	"slices"

	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/base/work"
)

// A Holding is a folder whose large files can stand in for copies of their chunks.
type Holding struct {
	Dir string
	// Files yields what the folder is believed to hold. Nothing is deleted on that belief alone.
	Files iter.Seq[HeldFile]
	// Least is the size from which a file is kept in place.
	Least int64
	Mark  Mark
	// Spare, if set, tells a pack whose copy must stay.
	Spare func(name string) bool
	// Gaps, if set, gives what the folder lacks of a pack that the store lacks.
	Gaps Source
}

// staleAmong picks the packs whose recipes do not match the holding. It reads no more than their heads.
func (h *Holding) staleAmong(dir BlobDir, packs []Pack) (stale []Pack) {
	heads, believed := make([]*recipe, len(packs)), map[string]HeldFile{}
	for i, pack := range packs {
		if _, heads[i], _ = dir.describe(pack.Hash.String()); heads[i] != nil {
			for _, file := range heads[i].files {
				believed[file.Path] = HeldFile{}
			}
		}
	}
	if len(believed) == 0 {
		return nil
	}
	for file := range h.Files {
		if _, wanted := believed[file.Path]; wanted {
			believed[file.Path] = file
		}
	}
	for i, head := range heads {
		if head != nil && (head.dir != h.Dir || slices.ContainsFunc(head.files, func(file HeldFile) bool { return !believed[file.Path].confirms(file) })) {
			stale = append(stale, packs[i])
		}
	}
	return stale
}

func (f HeldFile) confirms(recorded HeldFile) bool {
	return f.Path == recorded.Path && f.Content == recorded.Content && (f.Stamp == recorded.Stamp || f.Stamp == fsx.Stamp{})
}

// Place keeps in place all that the folder holds of the version: it turns copies into recipes, and has
// recipes follow their files. It returns the packs that it could neither place nor copy.
func (s *Snapshot) Place(ctx context.Context, dir BlobDir, h Holding) (left []Pack, err error) {
	if s.Keys() != nil {
		return nil, nil
	}
	return newPlacer(dir, h, s.Files(), s.Packs()).placeAll(ctx, s.Packs())
}

// Secure readies the store for a change to the folder: it copies what the version's recipes draw from files
// that the holding does not have. It makes no new recipe.
func (s *Snapshot) Secure(ctx context.Context, dir BlobDir, h Holding) error {
	stale := h.staleAmong(dir, s.Packs())
	if len(stale) == 0 {
		return nil
	}
	_, err := newPlacer(dir, h, s.Files(), stale).placeAll(ctx, stale)
	return err
}

// CopyIn replaces each of the version's recipes by a copy. It fails with ErrNotInPlace after it has done all that it can.
func (s *Snapshot) CopyIn(ctx context.Context, dir BlobDir, report work.Progress) error {
	var total int64
	placed := slices.DeleteFunc(s.Packs(), func(pack Pack) bool {
		_, err := dir.recipes().statFile(pack.Hash.String())
		if err == nil {
			total += int64(pack.Size)
		}
		return err != nil
	})
	meter, unread := report.Start("Copying into the store", total), make([]error, len(placed)+1)
	err := work.Each(ctx, len(placed), func(i int) error {
		defer meter.Add(int64(placed[i].Size))
		err := dir.copyIn(placed[i].Hash.String())
		if errors.Is(err, ErrNotInPlace) {
			unread[i], err = err, nil
		}
		return err
	})
	return cmp.Or(err, cmp.Or(unread...))
}

// MostlyPlaceable tells, by number, the packs of which a folder with all of the version would hold more than half.
func (s *Snapshot) MostlyPlaceable(least int64) map[uint32]bool {
	placeable, most := map[uint32]int64{}, map[uint32]bool{}
	for file := range s.Files() {
		large := s.Keys() == nil && file.Size() >= least
		for _, ref := range file.Chunks {
			if large && !ref.Deflated {
				placeable[ref.Pack] += int64(ref.Length)
				most[ref.Pack] = 2*placeable[ref.Pack] > int64(s.packs[ref.Pack].Size)
			}
		}
	}
	return most
}

// FollowFolder points the recipes that have lost their files at dir, if that has them at the same paths.
func (d BlobDir) FollowFolder(ctx context.Context, dir string) error {
	names, err := d.recipes().fileNames()
	if err != nil {
		return err
	}
	return work.Each(ctx, len(names), func(i int) error {
		if _, err := d.Stat(names[i]); !errors.Is(err, ErrNotInPlace) {
			return nil
		}
		blob, err := d.openPlaced(names[i])
		if err != nil {
			return nil //nolint:nilerr // whoever needs the pack names the damage
		}
		defer blob.Close()
		moved := *blob.source.recipe
		moved.dir, moved.literals = dir, make([]byte, moved.size-moved.inFiles)
		if _, err := blob.source.literals.ReadAt(moved.literals, 0); err != nil || moved.stampFiles() != nil || moved.verify(names[i]) != nil {
			return nil //nolint:nilerr // it belongs to another folder
		}
		return d.putRecipe(names[i], &moved)
	})
}

// putRecipe makes a recipe durable, and only then removes the pack's copy.
func (d BlobDir) putRecipe(name string, r *recipe) error {
	dir := string(d.recipes())
	if !d.HasRecipes() {
		if err := cmp.Or(os.MkdirAll(dir, 0o755), fsx.SyncDir(string(d)), fsx.SyncDir(filepath.Dir(string(d)))); err != nil {
			return err
		}
	}
	temp, err := fsx.CreateTemp(string(d), 0o644) // where Sweep finds it after a crash
	if err != nil {
		return err
	}
	if _, err := temp.Write(r.encode()); err != nil {
		temp.Discard()
		return err
	}
	if err := temp.Commit(filepath.Join(dir, name)); err != nil {
		return err
	}
	return d.removeFile(name)
}

// copyIn makes a pack's copy durable, and only then removes its recipe.
func (d BlobDir) copyIn(name string) error {
	data, err := d.Read(name)
	if err != nil {
		return err
	}
	if _, err := d.Put(data); err != nil {
		return &WriteError{err}
	}
	return d.recipes().removeFile(name)
}
