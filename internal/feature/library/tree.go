package library

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"io"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/data/chunk"
)

func (c *collection) Tree(ctx context.Context) (*colz.Tree, error) {
	if c.Relation == Followed {
		if tree, err := c.cachedTree("local ", c.localTree); err == nil {
			return tree, nil
		}
	}
	r, err := c.release()
	if err != nil {
		return nil, err
	}
	if !r.skimmed {
		return r.Tree, ctx.Err()
	}
	tree, err := c.cachedTree("stored ", func() (*colz.Tree, error) {
		file, err := r.openFile(c.library.life, colz.Entry{Path: colz.TreeName})
		if err != nil {
			return nil, err
		}
		defer file.Close()
		return readTree(file, r.Snapshot.TreeHash())
	})
	return tree, cmp.Or(err, ctx.Err())
}

func (c *collection) cachedTree(source string, read func() (*colz.Tree, error)) (*colz.Tree, error) {
	return c.library.trees.get(source+versionKey(c.Signed), func() (*colz.Tree, int, error) {
		defer c.library.takeTurn()()
		tree, err := read()
		if err != nil {
			return nil, 0, err
		}
		return tree, entryWeight * len(tree.Entries), nil
	})
}

// localTree reads the folder's tree.json if that is still as released.
func (c *collection) localTree() (*colz.Tree, error) {
	record, err := c.Folder.Lookup(c.library.life, c.library.h.DB, colz.TreeName)
	if err != nil {
		return nil, err
	}
	file, _, err := fsx.OpenRegular(fsx.Join(c.Folder.Dir, colz.TreeName))
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return readTree(file, record.Hash)
}

// readTree parses a tree.json that has the given hash. It holds the text only if another program laid it out.
func readTree(file io.ReadSeeker, want chunk.Sum) (*colz.Tree, error) {
	tree, err := readChecked(file, want, scanTree)
	if !errors.Is(err, colz.ErrNotLines) {
		return tree, err
	}
	return readChecked(file, want, func(text io.Reader) (*colz.Tree, error) {
		data, err := io.ReadAll(text)
		if err != nil {
			return nil, err
		}
		return colz.ParseTree(data)
	})
}

func readChecked(file io.ReadSeeker, want chunk.Sum, parse func(io.Reader) (*colz.Tree, error)) (*colz.Tree, error) {
	if _, err := file.Seek(0, io.SeekStart); err != nil {
		return nil, err
	}
	hash := sha256.New()
	tree, err := parse(io.TeeReader(io.LimitReader(file, colz.MaxTreeSize), hash))
	if err == nil && chunk.Sum(hash.Sum(nil)) != want {
		return nil, errEdited
	}
	return tree, err
}

func scanTree(text io.Reader) (*colz.Tree, error) {
	lines, err := colz.ScanTree(text)
	if err != nil {
		return nil, err
	}
	tree := lines.Head
	for lines.Scan() {
		entry, err := lines.Entry()
		if err != nil {
			return nil, err
		}
		tree.Entries = append(tree.Entries, entry)
	}
	return tree, lines.Err()
}
