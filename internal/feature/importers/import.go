package importers

import (
	"cmp"
	"context"
	"os"
	"slices"
	"strings"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/data/media/about"
	"github.com/colz-sync/colz/internal/data/workdir"
	"github.com/colz-sync/colz/internal/engine/publish"
)

// Import brings another program's collection into a folder, makes that a
// collection, and describes the files in its tree. What the curator has
// already said about a file or the collection stays.
func (e *Engine) Import(ctx context.Context, options Options) (*Result, error) {
	options.Client = e.home.Client(options.Source)
	if options.DryRun {
		options.Known, _ = workdir.Tree(options.Dir) // without it, a dry run only lists more
		return importFiles(ctx, options)
	}
	_, absent := os.Stat(options.Dir)
	if err := os.MkdirAll(options.Dir, 0o777); err != nil {
		return nil, err
	}
	var result *Result
	var failure error
	_, err := e.publish.EditFolder(ctx, options.Dir, func(f *publish.Edit) (err error) {
		if options.Known, err = f.Tree(); err != nil {
			return err
		}
		options.Dir = f.Dir
		// An interrupted import still describes the files that it finished.
		if result, failure = importFiles(ctx, options); result == nil {
			return failure
		}
		return describeImport(context.WithoutCancel(ctx), f, result)
	})
	if err != nil && absent != nil {
		_ = os.Remove(options.Dir) // only if it is still empty
	}
	if err != nil {
		return nil, err
	}
	return result, failure
}

func describeImport(ctx context.Context, f *publish.Edit, result *Result) error {
	described := slices.Clone(result.Folders)
	for _, file := range result.Files {
		described = append(described, Folder{Path: file.Path, Metadata: file.Metadata})
	}
	// In order, each new entry goes near the tree's end, which keeps a large import linear.
	slices.SortFunc(described, func(a, b Folder) int { return strings.Compare(a.Path, b.Path) })
	for _, item := range described {
		_, err := f.Describe(ctx, item.Path, func(metadata *colz.Metadata) {
			if about.Own(metadata, item.Path) == nil && !item.Metadata.Equal(nil) {
				*metadata = *about.Merge(item.Metadata, item.Path, about.Of(metadata))
			}
		})
		if err != nil {
			result.Problems = append(result.Problems, Problem{Path: item.Path, Err: err})
		}
	}

	m := f.Manifest
	if f.Created && result.Title != "" {
		m.Collection.Title = result.Title
	}
	m.Collection.Description = cmp.Or(m.Collection.Description, result.Description)
	m.Metadata.Attribution = cmp.Or(m.Metadata.Attribution, attribution(result.Origin))
	if len(m.Tags) == 0 {
		m.Tags = result.Tags
	}
	if strings.Contains(result.Origin.Source, "://") {
		m.Metadata.SourceURL = cmp.Or(m.Metadata.SourceURL, result.Origin.Source)
	}
	if len(result.Thumbnail) > 0 && len(m.Thumbnails) == 0 {
		if err := f.SetThumbnail(result.Thumbnail); err != nil {
			result.Problems = append(result.Problems, Problem{Path: "thumbnail", Err: err})
		}
	}
	return nil
}

func attribution(origin Origin) string {
	text := "Imported from " + origin.Source + " (" + origin.Format + ")"
	if publisher := cmp.Or(origin.Publisher, origin.PublisherKey); publisher != "" {
		text += ", published by " + publisher
	}
	return text
}
