// Package unpack writes a version into a folder once, with no subscription.
package unpack

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/folders"
	"github.com/colz-sync/colz/internal/ignore"
	"github.com/colz-sync/colz/internal/progress"
	"github.com/colz-sync/colz/internal/pull"
	"github.com/colz-sync/colz/internal/release"
	"github.com/colz-sync/colz/internal/scan"
	"github.com/colz-sync/colz/internal/zipread"
)

// A Result tells what was written.
type Result struct {
	Dir     string `json:"dir"`
	Title   string `json:"title"`
	Version string `json:"version"`
	pull.Result
}

// Archive unpacks a .colz file, with the nested collections that it holds.
func Archive(ctx context.Context, file, dir string, report progress.Func) (*Result, error) {
	r, err := release.OpenZipFile(ctx, file)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	return unpackZip(ctx, r, dir, report)
}

func unpackZip(ctx context.Context, r *release.Release, dir string, report progress.Func) (*Result, error) {
	zip := r.Zip()
	result, err := Release(ctx, r, dir, report)
	if err != nil {
		return nil, err
	}
	for _, name := range zip.Unlisted() {
		result.Notes = append(result.Notes, folders.Note{Kind: folders.Skipped, Path: name, Detail: zipread.ErrUnlisted.Error()})
	}
	for _, entry := range r.Tree.Entries {
		if entry.Type != colz.TypeCollection {
			continue
		}
		nested, err := unpackNested(ctx, zip, result.Dir, entry.Path, report)
		if err != nil {
			result.Notes = append(result.Notes, folders.Note{Kind: folders.Failed, Path: entry.Path, Detail: err.Error()})
			continue
		}
		result.Added, result.Updated = result.Added+nested.Added, result.Updated+nested.Updated
		for _, note := range nested.Notes {
			note.Path = path.Join(entry.Path, note.Path)
			result.Notes = append(result.Notes, note)
		}
	}
	return result, ctx.Err()
}

func unpackNested(ctx context.Context, zip *zipread.Archive, dir, name string, report progress.Func) (*Result, error) {
	sub, err := zip.Sub(name)
	if errors.Is(err, fs.ErrNotExist) {
		return new(Result), nil // it is distributed alone
	}
	if err != nil {
		return nil, err
	}
	r, err := release.FromZip(ctx, sub)
	if err != nil {
		return nil, err
	}
	target := scan.Join(dir, name)
	if resolved, err := folders.Resolve(target); err != nil || resolved != target {
		return nil, errors.New("a symbolic link is in the way")
	}
	return unpackZip(ctx, r, target, report)
}

// Release writes all of a version into dir. Whatever is there already and differs is kept as a conflict copy.
func Release(ctx context.Context, r *release.Release, dir string, report progress.Func) (*Result, error) {
	dir, err := folders.Resolve(dir)
	if err != nil {
		return nil, err
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, fmt.Errorf("cannot make the folder: %w", err)
	}
	pulled, err := pull.Run(ctx, pull.Job{Dir: dir, Entries: r.Entries(ignore.Selection{}), Content: r.Content(), Progress: report})
	if err != nil {
		return nil, err
	}
	pulled.Notes = append([]folders.Note{}, pulled.Notes...)
	return &Result{Dir: dir, Title: r.Manifest.Collection.Title, Version: r.Manifest.Collection.Version, Result: *pulled}, nil
}
