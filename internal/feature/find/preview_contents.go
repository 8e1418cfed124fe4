package find

import (
	"context"
	"errors"
	"fmt"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/plaintext"
	"github.com/colz-sync/colz/internal/engine/catalog"
	"github.com/colz-sync/colz/internal/home/release"
	"github.com/colz-sync/colz/internal/net/fetch"
)

// maxUnaskedDownload is the largest plain archive that is fetched whole, when its host has no ranges.
const maxUnaskedDownload = 4 << 20

// Contents are what is kept of a version once its tree has been read.
type Contents struct {
	Manifest *colz.Manifest
	// Verified is false for a plain archive whose announcement has no hash of the manifest and tree alone.
	Verified bool
}

// ReadContents shows visit a version's tree. It fetches metadata only, and nothing at all for a folder
// of this home. With download, a plain archive is fetched whole if nothing less can be verified.
func (e *Engine) ReadContents(ctx context.Context, target *catalog.Target, download bool, visit release.Visitor) (*Contents, error) {
	signed, err := target.Current(ctx)
	switch {
	case err != nil:
		return nil, err
	case target.Folder != nil && target.Folder.Current != nil:
		manifest, err := e.catalog.SkimDescribed(ctx, target.Folder, visit)
		return &Contents{manifest, true}, err
	case signed.Store == nil && !download:
		return e.peek(ctx, target.Access(), signed, visit)
	}
	return e.open(ctx, target.Access(), signed, visit)
}

func (e *Engine) open(ctx context.Context, access catalog.Access, signed *release.Signed, visit release.Visitor) (*Contents, error) {
	r, err := e.catalog.Skim(ctx, access, signed, visit)
	if err != nil {
		return nil, err
	}
	return &Contents{r.Manifest, true}, r.Close()
}

var errNeedsDownload = errors.New("the archive's host cannot serve its list of files by itself; `colz ls --download` fetches all of the archive")

func (e *Engine) peek(ctx context.Context, access catalog.Access, signed *release.Signed, visit release.Visitor) (*Contents, error) {
	fetcher, err := e.catalog.Fetcher(ctx, access, signed)
	if err != nil {
		return nil, err
	}
	manifest, tree, verified, err := release.Plain{Fetcher: fetcher}.Peek(ctx, signed)
	if err == nil {
		return &Contents{manifest, verified}, (&release.Release{Tree: tree}).Visit(visit)
	}
	if !errors.Is(err, fetch.ErrNoRange) {
		return nil, err
	}
	if signed.ArchiveSize > maxUnaskedDownload {
		return nil, fmt.Errorf("%w (%s)", errNeedsDownload, plaintext.Bytes(signed.ArchiveSize))
	}
	capped := *signed
	capped.ArchiveSize, access.Whole = maxUnaskedDownload, true
	contents, err := e.open(ctx, access, &capped, visit)
	if errors.Is(err, fetch.ErrTooLarge) {
		err = errNeedsDownload
	}
	return contents, err
}
