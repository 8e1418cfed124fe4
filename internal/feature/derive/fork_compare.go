package derive

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"slices"
	"strings"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/data/digest"
	"github.com/colz-sync/colz/internal/data/media/about"
	"github.com/colz-sync/colz/internal/data/workdir"
	"github.com/colz-sync/colz/internal/engine/publish"
	"github.com/colz-sync/colz/internal/home"
)

// compare offers what the folder has gained, changed and lost.
func (c *comparison) compare(ctx context.Context) error {
	known, copies, err := c.bookkeeping(ctx)
	if err != nil {
		return err
	}
	// That the origin has a .env does not make the one here public, so no path counts as released.
	if c.screen, err = c.home.NewScreen(c.dir, nil); err != nil {
		return err
	}
	c.names = workdir.FindNames(c.dir, c.base.Entries)
	items, err := c.list(ctx, copies)
	if err != nil {
		return err
	}
	notes, _ := c.screen.Notes()
	c.Notes = append(c.Notes, slices.DeleteFunc(notes, func(note home.Note) bool { return c.isUntouched(note.Path, known) })...)
	working, err := workdir.Tree(c.dir)
	if err != nil {
		return err
	}
	for _, item := range items {
		if local, err := c.read(ctx, item, known[item.Path]); err != nil {
			c.skip(item.Path, fsx.Cause(err).Error())
		} else if local.Path != "" {
			c.weigh(local, working)
		}
	}
	for entry := range c.base.Files() {
		// What the subscription never took has not been removed.
		if _, err := os.Lstat(fsx.Join(c.dir, c.names.Local(entry.Path))); errors.Is(err, fs.ErrNotExist) && c.selection.Selects(entry.Path) {
			c.offer(colz.Entry{Path: entry.Path})
		}
	}
	slices.SortFunc(c.Changes, func(a, b publish.Change) int { return strings.Compare(a.Path, b.Path) })
	return ctx.Err()
}

// bookkeeping returns the hashes that the home knows, and the conflict copies that syncs have made.
func (c *comparison) bookkeeping(ctx context.Context) (known home.Inventory, copies map[string]bool, err error) {
	if c.folder == nil {
		return nil, nil, nil
	}
	notes, err := c.folder.Notes(ctx, c.home.DB)
	if err != nil {
		return nil, nil, err
	}
	copies = map[string]bool{}
	for _, note := range notes {
		copies[note.Copy] = note.Kind == home.Conflict
	}
	known, err = c.folder.Inventory(ctx, c.home.DB)
	return known, copies, err
}

// list leaves out what a publish would, nested collections included.
func (c *comparison) list(ctx context.Context, copies map[string]bool) ([]fsx.Item, error) {
	return fsx.Walk(ctx, c.dir, fsx.WalkOptions{
		Skip: func(path string, isDir bool) bool {
			return colz.IsControl(path) || path == workdir.IgnoreName || copies[path] || fsx.Join(c.dir, path) == c.home.Dir || c.screen.Skip(path, isDir)
		},
		Enter: func(path string) bool {
			entry, _ := c.base.Find(c.names.Real(path))
			_, err := workdir.Manifest(fsx.Join(c.dir, path))
			return err != nil && entry.Type != colz.TypeCollection
		},
	})
}

// read returns a file's entry, and nothing for a folder.
func (c *comparison) read(ctx context.Context, item fsx.Item, record home.FileRecord) (colz.Entry, error) {
	if item.Err != nil || item.Mode.IsDir() {
		return colz.Entry{}, item.Err
	}
	if !item.Mode.IsRegular() {
		return colz.Entry{}, fsx.ErrNotRegular
	}
	entry := colz.Entry{Path: c.names.Real(item.Path), Size: item.Stamp.Size}
	if record.Stamp == item.Stamp && item.Stamp.IsProof() {
		entry.Hashes.SHA256 = record.Hash.String()
		return entry, nil
	}
	file, _, err := fsx.OpenRegular(fsx.Join(c.dir, item.Path))
	if err != nil {
		return colz.Entry{}, err
	}
	defer file.Close()
	sums, err := digest.Read(ctx, file, digest.SHA256)
	entry.Hashes = sums.Hashes()
	return entry, err
}

// weigh proposes a file if its content or description differs from the base's.
func (c *comparison) weigh(local colz.Entry, working *colz.Tree) {
	old, _ := c.base.Find(local.Path)
	listed, _ := working.Find(local.Path)
	if own := about.Own(listed.Metadata, local.Path); own != nil && !sameWords(own, about.Own(old.Metadata, local.Path)) {
		local.Metadata = own
	}
	if local.Metadata != nil || local.Hashes.SHA256 != old.Hashes.SHA256 {
		c.offer(local)
	}
}

// isUntouched reports whether a path is as the origin's version brought it, and so needs no word.
func (c *comparison) isUntouched(path string, known home.Inventory) bool {
	entry, inBase := c.base.Find(c.names.Real(path))
	info, err := os.Lstat(fsx.Join(c.dir, path))
	return inBase && err == nil && (info.IsDir() || (known[path].Stamp == fsx.StampOf(info) && known[path].Hash.String() == entry.Hashes.SHA256))
}
