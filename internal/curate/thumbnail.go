package curate

import (
	"bytes"
	"fmt"
	"os"
	"regexp"
	"slices"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/fsx"
	"github.com/colz-sync/colz/internal/scan"
	"github.com/colz-sync/colz/internal/thumbs"
)

// SetThumbnail makes all thumbnails from one picture. It replaces and removes
// only files that the manifest lists as thumbnails, under the names that it gives them itself.
func (f *Folder) SetThumbnail(picture []byte) error {
	generated, err := thumbs.Generate(picture)
	if err != nil {
		return err
	}
	old := f.Manifest.Thumbnails
	listed := func(list []colz.Thumbnail, path string) bool {
		return slices.ContainsFunc(list, func(thumbnail colz.Thumbnail) bool { return thumbnail.Path == path })
	}
	var next []colz.Thumbnail
	for _, file := range generated {
		path := file.Thumbnail.Path
		if present, err := os.ReadFile(scan.Join(f.Dir, path)); err == nil && !listed(old, path) && !bytes.Equal(present, file.Data) {
			return fmt.Errorf("%s has a %s that is not one of its thumbnails; rename it, then try again", f.Dir, path)
		}
		next = append(next, file.Thumbnail)
	}
	for _, file := range generated {
		if err := fsx.WriteFile(scan.Join(f.Dir, file.Thumbnail.Path), file.Data, 0o666); err != nil {
			return err
		}
	}
	for _, thumbnail := range old {
		if !listed(next, thumbnail.Path) && generatedName.MatchString(thumbnail.Path) {
			_ = os.Remove(scan.Join(f.Dir, thumbnail.Path)) // left behind, it is only an ordinary file
		}
	}
	f.Manifest.Thumbnails = next
	return nil
}

var generatedName = regexp.MustCompile(`^thumbnail-\d+\.(png|jpg)$`)
