package publish

import (
	"context"
	"errors"
	"fmt"
	"io"
	"path"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/base/work"
	"github.com/colz-sync/colz/internal/data/media"
	"github.com/colz-sync/colz/internal/data/media/about"
	"github.com/colz-sync/colz/internal/data/media/confine"
)

// scanFolder describes the new and changed files of a draft that was made from its folder.
func (d *draft) scanFolder(ctx context.Context, working *colz.Tree, report work.Progress) error {
	if d.keepMarks(working) {
		d.diff()
	}
	return d.scan(ctx, openIn(d.dir), report)
}

// neighbours names the unchanged files that the scan of a look needs. A folder without a cover or a record has none.
func (l *look) neighbours() media.Neighbours {
	withSidecar, neighbours := map[string]bool{}, media.Neighbours{}
	var changed []string
	note := func(file string, proven bool) {
		if about.IsSidecar(file) {
			withSidecar[path.Dir(file)] = true
		}
		if !proven {
			changed = append(changed, file)
		}
	}
	for i := range l.items {
		note(l.items[i].Path, l.isProven(i) || l.items[i].Mode.IsDir())
	}
	for file, record := range l.known {
		note(file, record.IsDir)
	}
	for _, file := range changed {
		if withSidecar[path.Dir(file)] {
			neighbours.Of(file)
		}
	}
	return neighbours
}

// keepMarks remembers that fields were cleared, where the curator has deleted all of a file's metadata by hand.
func (d *draft) keepMarks(working *colz.Tree) (kept bool) {
	if working == d.baseline || d.isOutdated(working) {
		return false
	}
	for i := range d.changes {
		change := &d.changes[i]
		if change.Old.Metadata == nil || change.Kind == colz.Removed {
			continue
		}
		written, listed := working.Find(change.Old.Path)
		if listed && about.KeepMarks(written.Metadata, change.Old.Metadata) != written.Metadata {
			change.Entry.Metadata, kept = about.KeepMarks(change.Entry.Metadata, change.Old.Metadata), true
		}
	}
	return kept
}

// scan touches only files that the draft's changes affect, so it never makes a release by itself.
func (d *draft) scan(ctx context.Context, open media.Opener, report work.Progress) error {
	if d.noScan {
		d.forgetReplacedFacts()
		return nil
	}
	changed, unread, err := media.Scan(ctx, d.tree, media.Affected(d.tree, d.changes), open, report)
	for _, file := range unread {
		if errors.Is(file.Cause, confine.ErrStopped) {
			d.warn(file.Path, "goes out without what it says of itself, since "+file.Cause.Error())
		} else if path.Base(file.Path) == about.CalibreRecord {
			d.warn(file.Path, "does not describe its book: "+file.Cause.Error())
		}
	}
	if changed > 0 {
		d.diff()
	}
	return err
}

// forgetReplacedFacts keeps what earlier content said of itself from describing the new.
func (d *draft) forgetReplacedFacts() {
	for i := range d.changes {
		if change := &d.changes[i]; change.Kind == colz.Updated && change.Entry.Hashes.SHA256 != change.Old.Hashes.SHA256 {
			change.Entry.Metadata = about.Own(change.Entry.Metadata, change.Entry.Path)
		}
	}
}

// isDescribed reports whether the curator has said anything about an entry.
func isDescribed(entry colz.Entry) bool { return about.Own(entry.Metadata, entry.Path) != nil }

func openIn(dir string) media.Opener {
	return func(path string) (*io.SectionReader, func(), error) {
		file, info, err := fsx.OpenRegular(fsx.Join(dir, path))
		if err != nil {
			return nil, nil, fsx.Cause(err)
		}
		return io.NewSectionReader(file, 0, info.Size()), func() { _ = file.Close() }, nil
	}
}

// Scan describes the files that the amendment brings. Those are opened by incoming, which is asked for no other.
func (e *Editor) Scan(incoming media.Opener) { e.incoming = incoming }

// scanAmended reads what stands beside the incoming files from the store, since the folder may have unfinished edits.
func (d *draft) scanAmended(ctx context.Context, incoming media.Opener) error {
	if incoming == nil {
		return nil
	}
	return d.scan(ctx, func(path string) (*io.SectionReader, func(), error) {
		entry, _ := d.tree.Find(path)
		if released, _ := d.baseline.Find(path); released.Hashes.SHA256 != entry.Hashes.SHA256 {
			return incoming(path)
		}
		file, err := d.previous.OpenFile(ctx, path)
		if err != nil {
			return nil, nil, err
		}
		content, seeks := file.(io.ReaderAt)
		if !seeks {
			return nil, nil, errors.Join(fmt.Errorf("%s is not in the store", path), file.Close())
		}
		return io.NewSectionReader(content, 0, entry.Size), func() { _ = file.Close() }, nil
	}, nil)
}

// Scanned tells how a scan of a whole folder went.
type Scanned struct {
	// Listed counts the files in tree.json, and Changed those whose metadata the scan has changed.
	Listed  int `json:"listed"`
	Changed int `json:"changed"`
	// Unread has the files whose facts are missing or incomplete.
	Unread []UnreadFile `json:"unread"`
}

// An UnreadFile could not be read whole.
type UnreadFile struct {
	Path   string `json:"path"`
	Detail string `json:"detail"`
}

// Scan describes the files that tree.json lists at or below a path, which may be empty.
func (f *Edit) Scan(ctx context.Context, below string, report work.Progress) (Scanned, error) {
	result := Scanned{Unread: []UnreadFile{}}
	tree, err := f.Tree()
	if err != nil {
		return result, err
	}
	var files []string
	for entry := range tree.Files() {
		if _, inside := fsx.Within(below, entry.Path); inside || below == "" {
			if result.Listed++; media.Scannable(tree, entry.Path) {
				files = append(files, entry.Path)
			}
		}
	}
	var unread []media.Unread
	result.Changed, unread, err = media.Scan(ctx, tree, files, openIn(f.Dir), report)
	for _, file := range unread {
		result.Unread = append(result.Unread, UnreadFile{file.Path, file.Cause.Error()})
	}
	if result.Changed == 0 {
		f.tree = nil // so that the file stays as it is spelled
	}
	return result, err
}
