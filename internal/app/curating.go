package app

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/data/media"
	"github.com/colz-sync/colz/internal/data/media/about"
	"github.com/colz-sync/colz/internal/data/workdir"
	"github.com/colz-sync/colz/internal/engine/publish"
	"github.com/colz-sync/colz/internal/feature/importers"
)

// Init makes a folder, if need be, and makes it a collection with the given changes.
func (a *App) Init(ctx context.Context, dir string, change func(*publish.Edit) error) (*publish.Edit, error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	return a.Edit(ctx, dir, change)
}

// Edit changes a folder's control files, and writes them first if it has none. The next publish releases the change.
func (a *App) Edit(ctx context.Context, dir string, change func(*publish.Edit) error) (*publish.Edit, error) {
	return a.publish.EditFolder(ctx, dir, change)
}

// Ignored returns the test for what a publish of the folder leaves out. It needs no home.
func Ignored(dir string) (func(path string, isDir bool) bool, error) {
	rules, err := workdir.LoadIgnoreRules(dir)
	if err != nil {
		return nil, err
	}
	return rules.Match, nil
}

// A TagChange adds some tags and removes others.
type TagChange struct{ Add, Remove []string }

// Apply returns the changed tags, each once.
func (c TagChange) Apply(tags []string) []string {
	for _, tag := range c.Add {
		if !slices.Contains(tags, tag) {
			tags = append(tags, tag)
		}
	}
	return slices.DeleteFunc(tags, func(tag string) bool { return slices.Contains(c.Remove, tag) })
}

// A DescribeRequest changes what is said about a file or folder. What is nil stays.
type DescribeRequest struct {
	Dir, Path          string
	Title, Description *string
	// Cover is the path of a picture in the collection.
	Cover *string
	Tags  TagChange
}

// A Description is what is said about a file or folder.
type Description struct {
	Path        string   `json:"path"`
	Title       string   `json:"title"`
	Description string   `json:"description"`
	Cover       string   `json:"cover"`
	Tags        []string `json:"tags"`
	// Fields has all else, such as authors.
	Fields []about.Field `json:"fields,omitempty"`
}

// Describe changes a description, and returns it.
func (a *App) Describe(ctx context.Context, request DescribeRequest) (result Description, err error) {
	_, err = a.Edit(ctx, request.Dir, func(f *publish.Edit) error {
		path, err := f.Locate(request.Path)
		if err == nil && request.Cover != nil && *request.Cover != "" {
			var cover string
			cover, err = f.Locate(*request.Cover)
			request.Cover = &cover
		}
		if err != nil {
			return err
		}
		_, err = f.Describe(ctx, path, func(m *colz.Metadata) {
			setIfGiven(&m.Title, request.Title)
			setIfGiven(&m.Description, request.Description)
			setIfGiven(&m.Cover, request.Cover)
			m.Tags = request.Tags.Apply(m.Tags)
			if media.HasFacts(path) {
				about.Claim(m, request.keys()...)
			}
			result = Description{Path: path, Title: m.Title, Description: m.Description, Cover: m.Cover, Tags: append([]string{}, m.Tags...), Fields: about.Fields(m)}
		})
		return err
	})
	return result, err
}

// keys names the fields that the request sets.
func (r DescribeRequest) keys() (keys []string) {
	for key, given := range map[string]bool{"title": r.Title != nil, "description": r.Description != nil, "cover": r.Cover != nil, "tags": len(r.Tags.Add)+len(r.Tags.Remove) > 0} {
		if given {
			keys = append(keys, key)
		}
	}
	return keys
}

// Scan fills in what a folder's listed files say of themselves, or those at or below a path. The next publish releases it.
func (a *App) Scan(ctx context.Context, dir, path string, progress Progress) (result publish.Scanned, err error) {
	_, err = a.Edit(ctx, dir, func(f *publish.Edit) (err error) {
		if f.Created {
			return fmt.Errorf("%s is not a collection yet; `colz publish` makes it one, and reads its files by itself", f.Dir)
		}
		if path != "" {
			if path, err = f.Locate(path); err != nil {
				return err
			}
		}
		result, err = f.Scan(ctx, path, progress)
		return err
	})
	return result, err
}

func setIfGiven[T any](field, given *T) {
	if given != nil {
		*field = *given
	}
}

// A Reference is a link to another curator's collection that was added or removed.
type Reference struct {
	Dir     string `json:"dir"`
	Path    string `json:"path"`
	Address string `json:"address"`
	Removed bool   `json:"removed"`
}

// Link lists another collection at a path. It makes do without a title when that collection cannot be reached.
func (a *App) Link(ctx context.Context, dir, path, address string) (Reference, error) {
	target, err := a.catalog.ResolveAddress(ctx, address)
	if err != nil {
		return Reference{}, err
	}
	var about *colz.Metadata
	if newest, err := target.Newest(ctx); err != nil {
		a.warnf("the address could not be checked: %v", err)
	} else {
		about = &colz.Metadata{Title: newest.Title, Description: newest.Description}
	}
	return a.editReference(ctx, dir, path, func(f *publish.Edit, path string) (colz.Entry, error) { return f.Link(path, target.WithHints(), about) })
}

// Unlink removes the reference at a path.
func (a *App) Unlink(ctx context.Context, dir, path string) (Reference, error) {
	result, err := a.editReference(ctx, dir, path, (*publish.Edit).Unlink)
	result.Removed = err == nil
	return result, err
}

func (a *App) editReference(ctx context.Context, dir, path string, change func(*publish.Edit, string) (colz.Entry, error)) (Reference, error) {
	result := Reference{Path: strings.TrimSuffix(filepath.ToSlash(path), "/")}
	_, err := a.Edit(ctx, dir, func(f *publish.Edit) error {
		entry, err := change(f, result.Path)
		result.Dir, result.Address = f.Dir, entry.Address
		return err
	})
	return result, err
}

// Import makes a collection from another program's format.
func (a *App) Import(ctx context.Context, options importers.Options) (*importers.Result, error) {
	if formats := importers.Formats(); options.Format != "" && !slices.Contains(formats, options.Format) {
		return nil, malformedf("--format takes one of %s", strings.Join(formats, ", "))
	}
	return a.importers.Import(ctx, options)
}
