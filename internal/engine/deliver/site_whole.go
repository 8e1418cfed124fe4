package deliver

import (
	"context"
	"fmt"
	"path"
	"strings"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/internal/engine/catalog"
)

const (
	// WholeSiteUpTo is the size up to which a new collection gets a whole site unasked.
	WholeSiteUpTo = 1_000_000_000

	// The state file is written before any other file of a whole site, and deleted after the last.
	// It holds a hash of all stamps, which tells a home whether the site is as it left it.
	stateName    = "site.txt"
	stateWriting = "unfinished"
)

// stateEmpty is that of a site with no parts, which is how one is switched off.
var stateEmpty = store.BlobName(nil)

// ChooseSite settles, at a collection's first release, whether static hosts get a whole site.
func (s *Session) ChooseSite(ctx context.Context, first *colz.Tree) error {
	options := &s.Folder.Options
	var size int64
	for entry := range first.Files() {
		size += entry.Size
	}
	// The point of parity is that no host holds everything.
	if options.Site != nil || size > WholeSiteUpTo || ParityWidth(*options) > 0 {
		return nil
	}
	options.Site = new(true)
	return s.Folder.Save(ctx, s.home.DB)
}

// A wholeSite is the pages, thumbnails and plain files of one collection on one host. They all lie in
// the collection's own place, so collections never share one.
type wholeSite struct {
	staticSite
	record *siteRecord
	// state is the host's state file, or "" if it has no whole site.
	state string
}

func (s *Session) wholeSiteOn(ctx context.Context, site *staticSite, location string) (*wholeSite, error) {
	record, err := readSiteRecord(ctx, s.home.DB, s.Folder.Address, location)
	if err != nil {
		return nil, err
	}
	w := &wholeSite{staticSite: *site, record: record}
	state, found, err := w.Read(ctx, w.path(stateName))
	if w.state = string(state); found && !store.ValidBlobName(w.state) {
		w.state = stateWriting
	}
	return w, err
}

func (w *wholeSite) path(name string) string { return catalog.SitePlace(w.Address) + name }

// asLeft is false after another machine's work, a crash, or the loss of the host's files or the database.
func (w *wholeSite) asLeft() bool { return w.state == w.record.state && w.state != stateWriting }

// wanted leaves it to the host where this home has made no choice, since another machine may have.
func (w *wholeSite) wanted(choice *bool) bool {
	if choice != nil {
		return *choice
	}
	return w.state != "" && w.state != stateEmpty
}

// list asks the host what it has. The state file is not among it.
func (w *wholeSite) list(ctx context.Context) (map[string]int64, error) {
	listed := map[string]int64{}
	for _, folder := range []string{"", SiteFolder} {
		sizes, err := w.Host.ListFiles(ctx, strings.TrimSuffix(w.path(folder), "/"))
		if err != nil {
			return nil, fmt.Errorf("list the site's files: %w", err)
		}
		for name, size := range sizes {
			if folder == SiteFolder || name == CatalogName || name == PodcastName {
				listed[path.Join(folder, name)] = size
			}
		}
	}
	return listed, nil
}

// intact asks the host for every file, and notes those that nothing needs.
func (w *wholeSite) intact(ctx context.Context) (bool, error) {
	listed, err := w.list(ctx)
	if err != nil {
		return false, err
	}
	return w.record.reconcile(ctx, listed)
}

// begin leaves a record that can be believed, and marks the site as unfinished.
func (w *wholeSite) begin(ctx context.Context) error {
	unneeded, err := w.record.unneeded(ctx)
	if err != nil {
		return err
	}
	// Another machine may have deleted what this one has kept waiting.
	var listed map[string]int64
	if w.state == "" || !w.asLeft() || len(unneeded) > 0 {
		if listed, err = w.list(ctx); err != nil {
			return err
		}
	}
	if !w.asLeft() {
		err = w.record.forget(ctx)
	}
	if err == nil {
		err = w.setState(ctx, stateWriting)
	}
	if err == nil && listed != nil {
		_, err = w.record.reconcile(ctx, listed)
	}
	return err
}

func (w *wholeSite) setState(ctx context.Context, state string) error {
	w.state = stateWriting // should either write fail
	if err := w.record.save(ctx, state); err != nil {
		return err
	}
	if err := w.put(ctx, w.path(stateName), []byte(state)); err != nil {
		return err
	}
	w.state = state
	return nil
}

// switchOff leaves every file waiting to be deleted.
func (w *wholeSite) switchOff(ctx context.Context) error {
	if err := w.record.retireAll(ctx); err != nil {
		return err
	}
	return w.setState(ctx, stateEmpty)
}

// OffersFiles reports whether any of the folder's hosts has a whole site.
func (s *Session) OffersFiles(ctx context.Context) (bool, error) {
	for _, spec := range s.Folder.Options.Hosts {
		if record, err := readSiteRecord(ctx, s.home.DB, s.Folder.Address, spec.Location); err != nil || record.id != 0 && record.state != stateEmpty {
			return err == nil, err
		}
	}
	return false, nil
}
