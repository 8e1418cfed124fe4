package catalog

import (
	"context"
	"iter"

	"github.com/colz-sync/colz/internal/base/dbx"
	"github.com/colz-sync/colz/internal/data/chunk"
	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/internal/engine/pull"
	"github.com/colz-sync/colz/internal/home"
)

// FolderContents are the files of a folder and, if known, their chunks.
type FolderContents struct {
	Inventory home.Inventory
	Layout    *store.Snapshot
	// Aside, if set, yields the contents that the folder keeps, and that both inventories leave out.
	Aside iter.Seq[chunk.Sum]
}

func (h FolderContents) prefixes() map[uint64]bool {
	prefixes := make(map[uint64]bool, len(h.Inventory))
	for _, record := range h.Inventory {
		if record.IsDir {
			continue
		}
		prefixes[record.Hash.Prefix()] = true
		if h.Layout != nil {
			file, _ := h.Layout.File(record.Hash)
			for _, ref := range file.Chunks {
				prefixes[ref.ID.Prefix()] = true
			}
		}
	}
	return prefixes
}

// UpdateHints records what a folder has gained and lost, so that LocalSources need not open every collection.
func UpdateHints(ctx context.Context, q dbx.Querier, folder *home.Folder, old, next FolderContents) error {
	before, after := old.prefixes(), next.prefixes()
	keep := func(sum chunk.Sum) {
		if before[sum.Prefix()] {
			after[sum.Prefix()] = true
		}
	}
	if next.Aside != nil && next.Layout != nil {
		for hash := range next.Aside {
			keep(hash)
			file, _ := next.Layout.File(hash)
			for _, ref := range file.Chunks {
				keep(ref.ID)
			}
		}
	}
	return folder.ChangeHints(ctx, q, before, after)
}

// LocalSources returns the other folders on this machine that may hold some of the
// wanted files or chunks. It only ever saves downloads, so failures are logged.
func (e *Engine) LocalSources(ctx context.Context, except int64, wanted []chunk.Sum) []pull.LocalSource {
	ids, err := home.HintedFolders(ctx, e.home.DB, except, wanted, maxLocalSources)
	if err != nil {
		e.home.Log.Debug("cannot look for local copies", "error", err)
	}
	var sources []pull.LocalSource
	for _, id := range ids {
		folder, err := home.FolderByID(ctx, e.home.DB, id)
		if err != nil {
			continue
		}
		local := e.SourceIn(ctx, folder)
		local.Layout = e.Layout(ctx, e.accessTo(folder), folder.Current)
		sources = append(sources, local)
	}
	return sources
}

// SourceIn offers a folder's files, as far as its inventory can be read.
func (e *Engine) SourceIn(ctx context.Context, folder *home.Folder) pull.LocalSource {
	local := pull.LocalSource{Dir: folder.Dir, Paths: map[chunk.Sum]string{}}
	_ = folder.EachRecord(ctx, e.home.DB, func(path string, record home.FileRecord) error { // it only saves downloads
		if !record.IsDir {
			local.Paths[record.Hash] = path
		}
		return nil
	})
	return local
}

// maxLocalSources bounds the work when something common, such as a licence, is wanted.
const maxLocalSources = 16
