package publish

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/base/work"
	"github.com/colz-sync/colz/internal/data/chunk"
	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/internal/data/workdir"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/release"
	"github.com/colz-sync/colz/nostrx"
)

// PackOptions shapes one archive.
type PackOptions struct {
	// Output is the file to write, or a folder in which to write NAME-vX.Y.Z.colz.
	Output  string
	Message string
	Level   *int
	// Scan, if set, says whether files are asked what they are.
	Scan     *bool
	Progress work.Progress
}

// Packed describes an archive on disk.
type Packed struct {
	File          string      `json:"file"`
	Title         string      `json:"title"`
	Version       string      `json:"version"`
	TreeHash      string      `json:"tree_hash"`
	ArchiveSHA256 string      `json:"archive_sha256"`
	ArchiveSize   int64       `json:"archive_size"`
	Files         int         `json:"files"`
	Notes         []home.Note `json:"notes"`
	// Announcement is the file beside the archive that proves its author, if the version is released.
	Announcement string `json:"announcement,omitempty"`
}

// Pack writes a folder as an archive, and contacts nobody. If the folder has
// changed, that is a new version, which a later publish releases as it is. An
// unchanged published folder gives exactly the announced archive.
func (e *Engine) Pack(ctx context.Context, dir string, options PackOptions) (*Packed, error) {
	dir, err := home.ResolveDir(dir)
	if err != nil {
		return nil, err
	}
	p := &packing{Engine: e, options: options, look: &look{dir: dir}}
	if p.output, err = home.ResolveDir(options.Output); err != nil {
		return nil, err
	}
	unlock, err := e.home.Lock(ctx, dir)
	if err != nil {
		return nil, err
	}
	defer unlock()
	if err := p.open(ctx); err != nil {
		return nil, err
	}
	if p.previous != nil && p.look.matches() {
		return p.write(ctx, p.previous, p.look.notes)
	}
	return p.build(ctx)
}

type packing struct {
	*Engine
	options  PackOptions
	output   string
	look     *look
	previous *release.Release
	// published is the folder's record, if there is a previous release.
	published *home.Folder
	followed  bool
}

func (p *packing) open(ctx context.Context) error {
	l := p.look
	folder, err := home.FolderAt(ctx, p.home.DB, l.dir)
	if err != nil && !errors.Is(err, home.ErrUnknownFolder) {
		return err
	}
	p.followed = folder != nil && folder.Kind == home.Followed
	if folder != nil && !p.followed && folder.Current != nil {
		p.published = folder
		if p.previous, err = p.catalog.OpenFolder(ctx, folder); err != nil {
			return err
		}
		if l.known, err = folder.Inventory(ctx, p.home.DB); err != nil {
			return err
		}
		p.options.Level, p.options.Scan = cmp.Or(p.options.Level, folder.Options.Level), cmp.Or(p.options.Scan, new(!folder.Options.NoScan))
	}
	if l.manifest, err = workdir.Manifest(l.dir); errors.Is(err, workdir.ErrNotCollection) && folder == nil {
		var key string
		if key, err = p.home.PublicKey(); err == nil {
			l.manifest, _, err = manifestFor(l.dir, nostrx.Npub(key))
		}
		if err == nil {
			err = workdir.Init(l.dir, l.manifest)
		}
	}
	if err != nil {
		return err
	}
	if err := l.readSmall(); err != nil {
		return err
	}
	if err := l.hashLarge(); err != nil {
		return err
	}
	if l.screen, err = p.home.NewScreen(l.dir, p.isReleased(ctx, folder)); err != nil {
		return err
	}
	if err := l.list(ctx, p.home.Dir); err != nil {
		return err
	}
	l.items = slices.DeleteFunc(l.items, func(item fsx.Item) bool { return p.isOutput(fsx.Join(l.dir, item.Path)) })
	return nil
}

// isOutput keeps an archive that is written into its own folder out of the next one.
func (p *packing) isOutput(path string) bool {
	path = strings.TrimSuffix(path, release.BesideSuffix)
	name, _, _ := strings.Cut(colz.ArchiveName(p.look.manifest.Collection.Title, "0.0.0"), "0.0.0")
	return path == p.output || (strings.HasPrefix(path, filepath.Join(p.output, name)) && filepath.Ext(path) == ".colz")
}

func (p *packing) build(ctx context.Context) (*Packed, error) {
	near := p.output
	if info, err := os.Stat(near); err != nil || !info.IsDir() {
		near = filepath.Dir(near)
	}
	scratch, err := os.MkdirTemp(near, fsx.TempPrefix+"-")
	if err != nil {
		return nil, fmt.Errorf("cannot write to %s: %w", near, fsx.Cause(err))
	}
	defer os.RemoveAll(scratch)
	options := store.WriterOptions{Dir: store.BlobDir(scratch), Level: chunk.DefaultLevel}
	if p.options.Level != nil {
		options.Level = *p.options.Level
	}
	d := newDraft(p.look.dir, p.previous, store.NewWriter(options), p.look.manifest.Owner(), p.options.Message, p.home.Now())
	defer d.abandon()
	d.noScan = p.options.Scan != nil && !*p.options.Scan
	if err := d.takeFolder(ctx, p.look, p.options.Progress); err != nil {
		return nil, err
	}
	if !d.changed {
		return p.write(ctx, p.previous, d.fileNotes)
	}
	if err := p.noticeDescriptions(ctx, d); err != nil {
		return nil, err
	}
	if p.followed && !d.packed {
		return nil, fmt.Errorf("%s differs from the version that you follow, and only its curator makes versions; make it your own with `colz fork`", p.look.dir)
	}
	if err := d.compose(ctx, ""); err != nil {
		return nil, err
	}
	next, err := d.finish(ctx)
	if err != nil {
		return nil, err
	}
	if !p.followed {
		if err := d.writeControl(ctx, next); err != nil {
			return nil, err
		}
	}
	if err := p.home.Remember(ctx, packedName(d.manifest), next.Snapshot.TreeHash().String()); err != nil {
		return nil, err
	}
	return p.write(ctx, next, d.fileNotes)
}

func packedName(manifest *colz.Manifest) string {
	return "packed." + manifest.Collection.ID + "." + manifest.Collection.Version
}

// noticeDescriptions makes a new version of a packed folder whose tree.json has
// been edited since. The tree cannot list itself, so only the home can tell.
func (e *Engine) noticeDescriptions(ctx context.Context, d *draft) error {
	if !d.finishedElsewhere {
		return nil
	}
	packed, err := e.home.Recall(ctx, packedName(d.manifest))
	if d.finishedElsewhere = packed == ""; d.packed && packed != "" && packed != d.source[colz.TreeName].String() {
		d.packed, d.details = false, append(d.details, "descriptions changed")
		d.addLine(colz.ActionUpdated, colz.TreeName, "metadata")
	}
	return err
}

func (p *packing) write(ctx context.Context, r *release.Release, notes []home.Note) (*Packed, error) {
	info := r.Manifest.Collection
	packed := &Packed{File: p.output, Title: info.Title, Version: info.Version, TreeHash: r.Tree.RootHash, Notes: append([]home.Note{}, notes...)}
	for range r.Tree.Files() {
		packed.Files++
	}
	for _, entry := range r.Tree.Entries {
		if entry.Type == colz.TypeCollection && entry.Address == "" {
			packed.Notes = append(packed.Notes, home.Note{Kind: home.Warning, Path: entry.Path, Detail: "a collection of its own, which this archive only names; pack it separately"})
		}
	}
	if existing, err := os.Stat(p.output); err == nil && existing.IsDir() {
		packed.File = filepath.Join(p.output, colz.ArchiveName(info.Title, info.Version))
	}
	var err error
	packed.ArchiveSHA256, packed.ArchiveSize, err = r.WriteArchive(ctx, packed.File, p.options.Progress)
	if err != nil {
		return nil, err
	}
	signed, unsigned := r.Signed, error(nil)
	if signed.AwaitsHash() && p.published.Withdrawal == nil {
		signed, unsigned = p.signHash(ctx, packed.ArchiveSHA256)
	}
	packed.Announcement, err = signed.SaveBeside(packed.File)
	if err = errors.Join(unsigned, err); err != nil {
		packed.Notes = append(packed.Notes, home.Note{Kind: home.Warning, Path: packed.File + release.BesideSuffix, Detail: err.Error()})
	}
	return packed, nil
}
