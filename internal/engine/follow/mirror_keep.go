package follow

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/colz-sync/colz/internal/base/dbx"
	"github.com/colz-sync/colz/internal/base/work"
	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/internal/engine/catalog"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/release"
	"github.com/colz-sync/colz/internal/net/fetch"
	"github.com/colz-sync/colz/nostrx"
)

// downloadsAtOnce bounds the packs in memory.
const downloadsAtOnce = 3

// mirrorOptions says how hard keepMirror looks at a version that it already holds.
type mirrorOptions struct {
	// Check fetches blobs that have gone missing, and Verify also damaged ones.
	Check, Verify bool
	Progress      work.Progress
	// synced says that the folder has just been brought up to date.
	synced bool
}

// MirrorHeld returns the newest version that the home mirrors in full, or nil.
func MirrorHeld(ctx context.Context, q dbx.Querier, address nostrx.Address) (*release.Signed, error) {
	events, err := dbx.Select(ctx, q, dbx.Column[string], "SELECT event FROM mirrored WHERE coordinate = ?", address.Coordinate())
	if len(events) == 0 {
		return nil, err
	}
	return release.Parse(events[0])
}

// keepMirror stores every blob of a mirrored folder's newest version, verified, and then
// puts its announcement on the home's relay. It does nothing for other folders.
func (e *Engine) keepMirror(ctx context.Context, folder *home.Folder, options mirrorOptions) error {
	if !folder.Options.Mirror || folder.Latest == nil {
		return nil
	}
	signed := folder.Latest
	// The store has all of what this home publishes, and only the publisher may say which blobs that needs.
	same, err := home.FoldersOf(ctx, e.home.DB, folder.Address)
	if err != nil || (len(same) > 0 && same[0].Kind == home.Published && same[0].Current != nil) {
		return err
	}
	held, err := MirrorHeld(ctx, e.home.DB, folder.Address)
	if err != nil {
		return err
	}
	if held != nil && (held.Supersedes(signed) || signed.Event.ID == held.Event.ID && !options.Check && !options.Verify) {
		return nil
	}
	unlock, err := e.home.UseStore(ctx)
	if err != nil {
		return err
	}
	defer unlock()
	k := &mirrorKeeper{Engine: e, folder: folder, signed: signed, access: catalog.Access{UserURLs: folder.Options.UserURLs()}, options: options}
	k.copied = slices.ContainsFunc(same, func(other home.Folder) bool {
		return other.ID != folder.ID && other.Options.Mirror && !other.Options.IsInPlace()
	})
	if err := k.keep(ctx); err != nil {
		return fmt.Errorf("the mirror is not complete: %w", err)
	}
	return nil
}

// A mirrorKeeper is a store.Source that keeps whole whatever is read through it, so no byte is fetched twice.
type mirrorKeeper struct {
	*Engine
	folder *home.Folder
	// copied says that another folder of this home mirrors the collection with a copy.
	copied  bool
	signed  *release.Signed
	access  catalog.Access
	options mirrorOptions
	fetcher *fetch.Fetcher
}

func (k *mirrorKeeper) keep(ctx context.Context) (err error) {
	if k.fetcher, err = k.catalog.Fetcher(ctx, k.access, k.signed); err != nil {
		return err
	}
	gather := k.keepStore
	if k.signed.Store == nil {
		gather = k.keepArchive
	}
	names, err := gather(ctx)
	if err != nil {
		return err
	}
	defer k.home.Wake()
	return dbx.Write(ctx, k.home.DB, func(tx *sql.Tx) error { return k.record(ctx, tx, names) })
}

func (k *mirrorKeeper) record(ctx context.Context, tx *sql.Tx, names []string) error {
	if err := release.DisownBlobs(ctx, tx, k.signed); err != nil {
		return err
	}
	if err := k.signed.KeepNamed(ctx, tx, k.home.Blobs, names); err != nil {
		return err
	}
	_, err := tx.ExecContext(ctx, "INSERT OR REPLACE INTO mirrored VALUES (?, ?)", k.signed.Address.Coordinate(), k.signed.JSON())
	_, saveErr := k.home.Events.SaveTx(ctx, tx, k.signed.Event)
	return errors.Join(err, saveErr, release.Learn(ctx, tx, k.signed))
}

func (k *mirrorKeeper) keepStore(ctx context.Context) (names []string, err error) {
	for _, name := range k.signed.LooseBlobs() {
		err := k.ensure(ctx, name, nil)
		// A step only saves requests, so a version is whole without it.
		if err != nil && name != k.signed.Store.Step {
			return nil, err
		} else if err == nil {
			names = append(names, name)
		}
	}
	var packs []store.Pack
	if k.signed.Private() {
		if packs, err = k.catalog.Packs(ctx, k.access, k.signed, k); err == nil {
			err = k.downloadAll(ctx, k.lacking(packs))
		}
	} else {
		packs, err = k.keepPublic(ctx)
	}
	for _, pack := range packs {
		names = append(names, pack.Hash.String())
	}
	return names, err
}

func (k *mirrorKeeper) lacking(packs []store.Pack) []store.Pack {
	return slices.DeleteFunc(slices.Clone(packs), func(pack store.Pack) bool { return k.has(pack.Hash.String()) })
}

func sizeOf(packs []store.Pack) (size int64) {
	for _, pack := range packs {
		size += int64(pack.Size)
	}
	return size
}

func (k *mirrorKeeper) downloadAll(ctx context.Context, packs []store.Pack) error {
	meter := k.options.Progress.Start("Mirroring", sizeOf(packs))
	// One pack that cannot be had does not stop the rest.
	var downloads errgroup.Group
	downloads.SetLimit(downloadsAtOnce)
	for _, pack := range packs {
		downloads.Go(func() error {
			defer meter.Add(int64(pack.Size))
			return k.download(ctx, pack.Hash.String(), pack.Spread())
		})
	}
	return downloads.Wait()
}

// keepArchive keeps a version that is only a ZIP file.
func (k *mirrorKeeper) keepArchive(ctx context.Context) ([]string, error) {
	name := k.signed.ArchiveSHA256
	if name == "" {
		return nil, errors.New("the announcement has no hash of its archive, so nobody could ask a mirror for it")
	}
	if _, err := k.home.Blobs.Stat(name); err == nil {
		return []string{name}, nil
	}
	k.access.Whole, k.access.Progress = true, k.options.Progress
	r, err := k.catalog.Open(ctx, k.access, k.signed)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	file, err := os.Open(k.home.CachePath(name + catalog.DownloadSuffix))
	if err != nil {
		return nil, err
	}
	defer file.Close()
	_, err = k.home.Blobs.Copy(name, file)
	return []string{name}, err
}

func (k *mirrorKeeper) has(name string) bool {
	if k.options.Verify {
		_, err := k.home.Blobs.Read(name)
		return err == nil
	}
	_, err := k.home.Blobs.Stat(name)
	return err == nil
}

func (k *mirrorKeeper) ensure(ctx context.Context, name string, spread *store.Spread) error {
	if k.has(name) {
		return nil
	}
	return k.download(ctx, name, spread)
}

func (k *mirrorKeeper) download(ctx context.Context, name string, spread *store.Spread) error {
	data, err := k.fetcher.Whole(ctx, name, store.MaxPackSize, spread)
	if err != nil {
		return err
	}
	// Recorded at once, so that garbage collection spares a mirror that is half done.
	if err := release.KeepBlob(ctx, k.home.DB, k.signed, release.Blob{Name: name, Size: int64(len(data))}); err != nil {
		return err
	}
	_, err = k.home.Blobs.Put(data)
	return err
}

func (k *mirrorKeeper) Blob(ctx context.Context, name string, maxSize int64) ([]byte, error) {
	if err := k.ensure(ctx, name, nil); err != nil {
		return nil, err
	}
	return store.Local(k.home.Blobs).Blob(ctx, name, maxSize)
}

func (k *mirrorKeeper) Pieces(ctx context.Context, pieces []store.Piece, deliver func(int, []byte) error) (map[int]error, error) {
	seen := map[string]bool{}
	for _, piece := range pieces {
		if !seen[piece.Blob] {
			seen[piece.Blob] = true
			if err := k.ensure(ctx, piece.Blob, piece.Spread); err != nil {
				return nil, err
			}
		}
	}
	return store.Local(k.home.Blobs).Pieces(ctx, pieces, deliver)
}
