// Package workdir knows a collection's folder: its control files, the paths that a curator
// publishes (IgnoreRules) or a subscriber fetches (Selection), and when it has changed (Watcher).
// Callers that edit control files hold the folder's lock.
//
// It also writes the feed: the feed.rss that is released, and the copy that an agent or static
// host serves. Functions that take a feed accept an empty one, RSS or Atom, and fail only when it
// cannot be read, unless they say otherwise.
package workdir

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/data/chunk"
)

// ControlNames lists the control files in the order of an archive.
var ControlNames = [...]string{colz.ManifestName, colz.TreeName, colz.LogName, colz.FeedName}

// ErrNotCollection means that a folder has no collection.json.
var ErrNotCollection = errors.New("not a collection")

// Files holds control files by name. One that is missing has no key.
type Files map[string][]byte

// Read returns the control files that dir has.
func Read(dir string) (Files, error) {
	files := Files{}
	for _, name := range ControlNames {
		data, err := ReadFile(dir, name)
		if err == nil {
			files[name] = data
		} else if !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
	}
	return files, nil
}

// Open opens one control file, which must not be a link.
func Open(dir, name string) (file *os.File, size int64, err error) {
	path := fsx.Join(dir, name)
	if info, err := os.Lstat(path); err == nil && !info.Mode().IsRegular() {
		return nil, 0, Unrelated(dir, name)
	}
	file, info, err := fsx.OpenRegular(path)
	if err != nil {
		return nil, 0, err
	}
	if info.Size() > colz.MaxTreeSize {
		_ = file.Close()
		return nil, 0, Unrelated(dir, name)
	}
	return file, info.Size(), nil
}

// ReadFile reads one control file.
func ReadFile(dir, name string) ([]byte, error) {
	file, size, err := Open(dir, name)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	data := make([]byte, size)
	read, err := io.ReadFull(file, data)
	if errors.Is(err, io.ErrUnexpectedEOF) {
		err = nil
	}
	return data[:read], err
}

// Sum hashes one control file without holding it.
func Sum(dir, name string) (chunk.Sum, error) {
	file, size, err := Open(dir, name)
	if err != nil {
		return chunk.Sum{}, err
	}
	defer file.Close()
	hash := sha256.New()
	_, err = io.CopyBuffer(hash, io.LimitReader(file, size), make([]byte, min(size+1, 256<<10)))
	return chunk.Sum(hash.Sum(nil)), err
}

// Unrelated is the error for files that have a control file's name and are something else.
func Unrelated(dir string, names ...string) error {
	return fmt.Errorf("%s has a %s that colz did not write, and colz needs that name for itself; "+
		"rename it or move it into a subfolder, then try again (nothing was changed)", dir, strings.Join(names, " and a "))
}

// Manifest reads dir's collection.json, or returns ErrNotCollection.
func Manifest(dir string) (*colz.Manifest, error) {
	data, err := ReadFile(dir, colz.ManifestName)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s is %w: it has no %s; make it one with `colz init`", dir, ErrNotCollection, colz.ManifestName)
	}
	if err != nil {
		return nil, err
	}
	manifest, err := colz.ParseManifest(data)
	if err != nil {
		return nil, fmt.Errorf("%s%c%w", dir, filepath.Separator, err)
	}
	return manifest, nil
}

// CheckOwner fails unless the collection in dir belongs to npub.
func CheckOwner(dir string, manifest *colz.Manifest, npub string) error {
	if err := CheckHasOwner(dir, manifest); err != nil {
		return err
	}
	if owner := manifest.Owner(); owner != npub {
		return fmt.Errorf("%s belongs to %q, and this home's key is %s; bring in the owner's key with `colz key import`, or make it your own with `colz fork`",
			dir, owner, npub)
	}
	return nil
}

// CheckHasOwner fails if no author is the owner, and names the roles, one of which is likely mistyped.
func CheckHasOwner(dir string, manifest *colz.Manifest) error {
	if manifest.Owner() != "" {
		return nil
	}
	var roles []colz.Role
	for _, author := range manifest.Authors[:min(len(manifest.Authors), 10)] {
		roles = append(roles, author.Role)
	}
	return fmt.Errorf("%s gives no author the role \"owner\" (its roles are %.40q); give that role to your npub, or make the collection your own with `colz fork`",
		fsx.Join(dir, colz.ManifestName), roles)
}

// Tree reads dir's tree.json. A missing one is empty.
func Tree(dir string) (*colz.Tree, error) {
	data, err := ReadFile(dir, colz.TreeName)
	if errors.Is(err, fs.ErrNotExist) {
		return &colz.Tree{Version: formatVersion}, nil
	}
	if err != nil {
		return nil, err
	}
	return ParseTree(dir, data)
}

// ParseTree parses dir's tree.json, and says how to get past a broken one.
func ParseTree(dir string, data []byte) (*colz.Tree, error) {
	tree, err := colz.ParseTree(data)
	if err != nil {
		return nil, fmt.Errorf("%s%c%w; mend it, or move it away and colz writes a new one", dir, filepath.Separator, err)
	}
	return tree, nil
}

const formatVersion = "1.0"

// Write replaces one control file, durably.
func Write(dir, name string, data []byte) error {
	return WriteStream(dir, name, func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	})
}

// WriteStream is Write with what fill writes.
func WriteStream(dir, name string, fill func(io.Writer) error) error {
	err := fsx.RewriteStream(fsx.Join(dir, name), 0o666, fill)
	if errors.Is(err, fs.ErrPermission) || errors.Is(err, syscall.EROFS) {
		return fmt.Errorf("cannot write to %s (%w), where colz keeps %s and the collection's history; make the folder itself writable, or work on a copy",
			dir, fsx.Cause(err), name)
	}
	return err
}

// Init makes dir, which must exist, a collection. It overwrites nothing.
func Init(dir string, manifest *colz.Manifest) error {
	if info, err := os.Stat(dir); err != nil || !info.IsDir() {
		return fmt.Errorf("%s is not a folder", dir)
	}
	files, err := Read(dir)
	if err != nil {
		return err
	}
	if err := files.CheckUnused(dir); err != nil {
		return err
	}
	created := manifest.Collection.Created
	tree := colz.Tree{Version: formatVersion, Generated: created}
	tree.RootHash = tree.ComputeRootHash()
	feed, err := StartFeed(manifest)
	if err != nil {
		return err
	}
	files = Files{
		colz.ManifestName: manifest.Encode(),
		colz.TreeName:     tree.Encode(),
		colz.LogName:      CreatedLine(manifest),
		colz.FeedName:     feed,
	}
	// The manifest goes first: with it, a later run writes what a crash left out.
	for _, name := range ControlNames {
		if err := Write(dir, name, files[name]); err != nil {
			return err
		}
	}
	return nil
}

// CheckUnused fails if a folder that is to become a collection has files with the control names.
func (f Files) CheckUnused(dir string) error {
	var taken []string
	for _, name := range ControlNames {
		if _, exists := f[name]; exists {
			taken = append(taken, name)
		}
	}
	if len(taken) > 0 {
		return Unrelated(dir, taken...)
	}
	return nil
}

// NewManifest starts a collection that is named after its folder.
func NewManifest(dir, ownerNpub string, now time.Time) *colz.Manifest {
	return colz.NewManifest(strings.ToValidUTF8(filepath.Base(dir), "\uFFFD"), ownerNpub, now)
}

// CreatedLine is the first line of a collection's log.
func CreatedLine(manifest *colz.Manifest) []byte {
	return AppendLines(nil, colz.LogLine{Time: manifest.Collection.Created, Action: colz.ActionCreated, Target: "collection", Actor: manifest.Owner()})
}
