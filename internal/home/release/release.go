package release

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/data/chunk"
	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/internal/data/workdir"
	"github.com/colz-sync/colz/internal/data/zipread"
)

// MaxControlSize bounds log.txt and feed.rss when they are read whole.
const MaxControlSize = 1 << 30

// ErrMismatch means that a version is not what its announcement says.
var ErrMismatch = errors.New("does not match the signed announcement")

// A Release is an open version. Its fields must not be changed.
type Release struct {
	// Signed is nil for an archive that came without its announcement.
	*Signed
	Manifest *colz.Manifest
	// Tree gives every file a SHA-256.
	Tree *colz.Tree
	// Aside holds the files that Tree leaves out. Only OpenAside, and a release made from its result, has any.
	Aside Aside
	// Snapshot is nil for a plain archive.
	Snapshot *store.Snapshot

	// treeEntry describes tree.json, which the tree cannot list.
	treeEntry colz.Entry
	zip       *zipread.Archive
	close     func() error
}

// Open reads a version's index, tree and manifest from a store.
func Open(ctx context.Context, signed *Signed, reader store.Reader) (*Release, error) {
	snapshot, err := openSnapshot(ctx, signed, reader)
	if err != nil {
		return nil, err
	}
	return openTree(ctx, signed, snapshot)
}

func openTree(ctx context.Context, signed *Signed, snapshot *store.Snapshot) (*Release, error) {
	treeJSON, err := snapshot.ReadFile(ctx, snapshot.TreeHash(), colz.MaxTreeSize)
	if err != nil {
		return nil, fmt.Errorf("read %s: %w", colz.TreeName, err)
	}
	tree, err := colz.ParseTree(treeJSON)
	if err != nil {
		return nil, err
	}
	if !allHaveSHA256(tree) || tree.ComputeRootHash() != signed.TreeHash {
		return nil, fmt.Errorf("%s %w", colz.TreeName, ErrMismatch)
	}
	r := New(signed, nil, tree, snapshot)
	if err := r.readManifest(ctx); err != nil {
		return nil, err
	}
	return r, nil
}

func openSnapshot(ctx context.Context, signed *Signed, reader store.Reader) (*store.Snapshot, error) {
	if signed.Store.Format != store.Format {
		return nil, fmt.Errorf("this version is stored in format %d, and this colz reads format %d: upgrade colz", signed.Store.Format, store.Format)
	}
	snapshot, err := reader.Open(ctx, signed.Store.Root)
	if err != nil {
		return nil, err
	}
	if snapshot.Sequence() != signed.Sequence || snapshot.TreeHash().String() != signed.TreeSHA256 {
		return nil, fmt.Errorf("the store's root %w", ErrMismatch)
	}
	return snapshot, nil
}

func (r *Release) readManifest(ctx context.Context) error {
	manifestJSON, err := r.ReadFile(ctx, colz.ManifestName, colz.MaxManifestSize)
	if err == nil {
		r.Manifest, err = colz.ParseManifest(manifestJSON)
	}
	return err
}

// New puts together a version that has just been stored.
func New(signed *Signed, manifest *colz.Manifest, tree *colz.Tree, snapshot *store.Snapshot) *Release {
	file, _ := snapshot.File(snapshot.TreeHash())
	return &Release{Signed: signed, Manifest: manifest, Tree: tree, Snapshot: snapshot, treeEntry: fileEntry(colz.TreeName, file.Hash, file.Size())}
}

func fileEntry(path string, hash chunk.Sum, size int64) colz.Entry {
	return colz.Entry{Type: colz.TypeFile, Path: path, Size: size, Hashes: colz.Hashes{SHA256: hash.String()}}
}

func allHaveSHA256(tree *colz.Tree) bool {
	return !slices.ContainsFunc(tree.Entries, func(entry colz.Entry) bool {
		return entry.Type == colz.TypeFile && entry.Hashes.SHA256 == ""
	})
}

// Close releases a plain archive's file.
func (r *Release) Close() error {
	if r.close == nil {
		return nil
	}
	return r.close()
}

// Find looks up a path, tree.json included.
func (r *Release) Find(path string) (colz.Entry, bool) {
	if path == colz.TreeName {
		return r.treeEntry, true
	}
	if entry, found := r.Tree.Find(path); found {
		return entry, true
	}
	return r.findAside(path)
}

// Entries lists, by path, the control files and what selection takes of the rest.
func (r *Release) Entries(selection workdir.Selection) []colz.Entry {
	entries := make([]colz.Entry, 0, len(r.Tree.Entries)+1)
	for _, entry := range r.Tree.Entries {
		if entry.Path != colz.TreeName && (colz.IsControl(entry.Path) || selection.Selects(entry.Path)) {
			entries = append(entries, entry)
		}
	}
	at, _ := (&colz.Tree{Entries: entries}).Search(colz.TreeName)
	treeEntry := r.treeEntry
	treeEntry.Modified = r.Tree.Generated
	return slices.Insert(entries, at, treeEntry)
}

// ControlHashes names the contents of the version's control files.
func (r *Release) ControlHashes() []chunk.Sum {
	var hashes []chunk.Sum
	for _, name := range []string{colz.ManifestName, colz.TreeName, colz.LogName, colz.FeedName} {
		if hash, found := r.Hash(name); found {
			hashes = append(hashes, hash)
		}
	}
	return hashes
}

// Hash returns the SHA-256 of the file at path.
func (r *Release) Hash(path string) (chunk.Sum, bool) {
	entry, _ := r.Find(path)
	hash, err := chunk.ParseSum(entry.Hashes.SHA256)
	return hash, err == nil
}

// OpenFile reads one file, verified. From a store, the reader can also seek.
// A path that the version lacks gives fs.ErrNotExist.
func (r *Release) OpenFile(ctx context.Context, path string) (io.ReadCloser, error) {
	hash, found := r.Hash(path)
	if !found {
		return nil, fmt.Errorf("%s: %w", path, fs.ErrNotExist)
	}
	if r.Snapshot == nil {
		return r.zip.Open(path)
	}
	file, found := r.Snapshot.File(hash)
	if !found {
		return nil, fmt.Errorf("%w: the index lacks %q", store.ErrMalformed, path)
	}
	return seekCloser{r.Snapshot.FileView(file).Open(ctx)}, nil
}

type seekCloser struct{ *io.SectionReader }

func (seekCloser) Close() error { return nil }

// ReadFile returns a whole file of at most maxSize bytes, which the caller must not change.
func (r *Release) ReadFile(ctx context.Context, path string, maxSize int64) ([]byte, error) {
	entry, _ := r.Find(path)
	if entry.Size > maxSize {
		return nil, fmt.Errorf("%s has %d bytes, and the limit is %d", path, entry.Size, maxSize)
	}
	if hash, found := r.Hash(path); found && r.Snapshot != nil {
		data, err := r.Snapshot.ReadFile(ctx, hash, maxSize)
		if err != nil {
			return nil, fmt.Errorf("read %s: %w", path, err)
		}
		return data, nil
	}
	file, err := r.OpenFile(ctx, path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(file)
}
