package find

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/base/work"
	"github.com/colz-sync/colz/internal/data/digest"
	"github.com/colz-sync/colz/internal/data/workdir"
	"github.com/colz-sync/colz/internal/engine/catalog"
	"github.com/colz-sync/colz/internal/home/release"
)

// An OpenedFile is one file of a collection, ready to be fetched. The caller closes it.
type OpenedFile struct {
	entry colz.Entry
	// Either the file is intact at local, or it is read from release.
	local   string
	release *release.Release
	report  work.Progress
}

// OpenFile finds a file by the path that the user gave.
func (e *Engine) OpenFile(ctx context.Context, target *catalog.Target, given string, report work.Progress) (*OpenedFile, error) {
	sought := &lookup{spellings: spellingsOf(given)}
	if folder := target.Folder; folder != nil {
		if _, err := e.catalog.SkimDescribed(ctx, folder, sought.visit); err == nil && sought.entry.Type == colz.TypeFile {
			if local := fsx.Join(folder.Dir, workdir.Locate(folder.Dir, sought.entry.Path)); holds(ctx, local, sought.entry) {
				return &OpenedFile{entry: sought.entry, local: local, report: report}, nil
			}
		}
	}
	signed, err := target.Current(ctx)
	if err != nil {
		return nil, err
	}
	access := target.Access()
	access.Progress = report
	r, err := e.catalog.Skim(ctx, access, signed, sought.visit)
	if err != nil {
		return nil, err
	}
	if sought.spellings[0] == colz.TreeName {
		sought.entry, _ = r.Find(colz.TreeName)
	}
	switch {
	case sought.entry.Type == colz.TypeFile:
		return &OpenedFile{entry: sought.entry, release: r.With(sought.entry), report: report}, nil
	case sought.entry.Type != "" || sought.holdsMore:
		err = fmt.Errorf("%q is a folder; `colz subscribe ADDRESS DIR --include FOLDER` fetches one", given)
	default:
		err = fmt.Errorf("the collection has no file %q; `colz ls ADDRESS` lists them", given)
	}
	return nil, errors.Join(err, r.Close())
}

// A lookup finds, in a tree as it passes, the entry with the earliest of a path's spellings.
type lookup struct {
	spellings []string
	entry     colz.Entry
	// holdsMore says that something lies below the path.
	holdsMore bool
}

func (l *lookup) visit(_ *release.Release, entries iter.Seq[colz.Entry]) error {
	l.entry, l.holdsMore = colz.Entry{}, l.spellings[0] == ""
	best, inside := len(l.spellings), l.spellings[0]+"/"
	for entry := range entries {
		if at := slices.Index(l.spellings[:best], entry.Path); at >= 0 {
			l.entry, best = entry, at
		}
		l.holdsMore = l.holdsMore || strings.HasPrefix(entry.Path, inside)
	}
	return nil
}

// holds reports whether the file at name has an entry's bytes.
func holds(ctx context.Context, name string, entry colz.Entry) bool {
	file, info, err := fsx.OpenRegular(name)
	if err != nil {
		return false
	}
	defer file.Close()
	if info.Size() != entry.Size {
		return false
	}
	sums, err := digest.Read(ctx, file, digest.SHA256)
	return err == nil && sums.Hashes().SHA256 == entry.Hashes.SHA256
}

// Close releases the version that the file is read from.
func (f *OpenedFile) Close() error {
	if f.release == nil {
		return nil
	}
	return f.release.Close()
}

// Stream writes the file's bytes to w. If it fails, what w got is not the file.
func (f *OpenedFile) Stream(ctx context.Context, w io.Writer) (err error) {
	var content io.ReadCloser
	if f.release == nil {
		content, err = os.Open(f.local)
	} else {
		content, err = f.release.OpenFile(ctx, f.entry.Path)
	}
	if err != nil {
		return err
	}
	defer content.Close()
	hash := sha256.New()
	if _, err := io.Copy(io.MultiWriter(w, hash), f.report.Start("Fetching", f.entry.Size).Reader(content)); err != nil {
		return fmt.Errorf("get %s: %w", f.entry.Path, err)
	}
	if hex.EncodeToString(hash.Sum(nil)) != f.entry.Hashes.SHA256 {
		return fmt.Errorf("%s %w", f.entry.Path, release.ErrMismatch)
	}
	return nil
}

// Saved tells where a file went.
type Saved struct {
	Path   string `json:"path"`
	Output string `json:"output"`
	Size   int64  `json:"size"`
	SHA256 string `json:"sha256"`
	// Changed is false if Output already had these bytes.
	Changed bool `json:"changed"`
}

// Save writes the whole file or nothing. If output is empty or a folder, the file
// keeps its name. Another file in its place is an error unless replace is set.
func (f *OpenedFile) Save(ctx context.Context, output string, replace bool) (*Saved, error) {
	output, err := f.destination(output)
	if err != nil {
		return nil, err
	}
	saved := &Saved{Path: f.entry.Path, Output: output, Size: f.entry.Size, SHA256: f.entry.Hashes.SHA256}
	if holds(ctx, output, f.entry) {
		return saved, nil
	}
	if err := checkFree(output, replace); err != nil {
		return nil, err
	}
	mode := fs.FileMode(0o666)
	if f.entry.Executable {
		mode = 0o777
	}
	if err := os.MkdirAll(filepath.Dir(output), 0o777); err != nil {
		return nil, err
	}
	saved.Changed = true
	return saved, fsx.WriteStream(output, mode, func(w io.Writer) error {
		if err := f.Stream(ctx, w); err != nil {
			return err
		}
		return checkFree(output, replace) // a download is long enough for a file to appear
	})
}

func (f *OpenedFile) destination(output string) (string, error) {
	info, err := os.Stat(output)
	if isFolder := output == "" || strings.HasSuffix(filepath.ToSlash(output), "/") || (err == nil && info.IsDir()); !isFolder {
		return output, nil
	}
	name := path.Base(f.entry.Path)
	if !filepath.IsLocal(name) || filepath.Base(name) != name {
		return "", fmt.Errorf("this system cannot name a file %q; choose a name with -o", name)
	}
	return filepath.Join(output, name), nil
}

func checkFree(output string, replace bool) error {
	info, err := os.Lstat(output)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case err != nil:
		return err
	case !info.Mode().IsRegular():
		return fmt.Errorf("%s is %w; choose another name with -o, or -o - for standard output", output, fsx.ErrNotRegular)
	case !replace:
		return fmt.Errorf("%s exists and differs; choose another name with -o, or replace it with --force", output)
	}
	return nil
}
