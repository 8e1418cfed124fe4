package upkeep

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"slices"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/dbx"
	"github.com/colz-sync/colz/internal/base/work"
	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/internal/data/workdir"
	"github.com/colz-sync/colz/internal/engine/catalog"
	"github.com/colz-sync/colz/internal/engine/deliver"
	"github.com/colz-sync/colz/internal/engine/pull"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/release"
	"github.com/colz-sync/colz/internal/net/hosts"
	"github.com/colz-sync/colz/nostrx"
)

// RecoverOptions says what the curator knows of a collection.
type RecoverOptions struct {
	// Announced is what the address led to, if anything, and Feed the URL that served it.
	Announced *release.Signed
	Feed      string
	// Relays and Hosts, if set, replace those that the collection had.
	Relays   []string
	Hosts    []hosts.Spec
	Progress work.Progress

	// parent is set when the collection around this one recovers it.
	parent *recovery
}

// Recovered describes a collection that this home publishes again.
type Recovered struct {
	Address string `json:"address"`
	Dir     string `json:"dir"`
	Title   string `json:"title"`
	Version string `json:"version"`
	// Versions counts those that the store now has in full.
	Versions int `json:"versions"`
	pull.Result
	Deliveries []home.Delivery `json:"deliveries"`
	// Nested holds the collections inside this one. Notes has theirs too.
	Nested []*Recovered `json:"nested,omitempty"`
}

// ErrNotAnnounced means that neither this home nor any relay or host knows the collection.
var ErrNotAnnounced = errors.New("found no announcement of this collection; give a relay with --relay, or the URL of its page on a static host")

// A recovery takes a collection over from its hosts.
type recovery struct {
	*Engine
	folder *home.Folder
	out    *deliver.Session
	given  RecoverOptions
	// newest is the release to go on from, and foreign says that this folder did not make it.
	newest  *release.Signed
	foreign bool
	// found is all that is announced or stored. Some may be nil.
	found  []*release.Signed
	source *catalog.Retriever
	// history holds the announcements that newest leads back to, newest first.
	history []*release.Signed
	purged  sequenceRuns
	// behindFolder says that the folder held a later version than any that was found.
	behindFolder bool
	tree         *colz.Tree
	result       Recovered
}

// Recover makes dir the published folder of a collection that the home's key
// owns, with the store and history that its hosts still have. What dir holds
// already is kept: as an unreleased edit, a conflict copy, or in the trash.
// Nothing is recorded before the folder is whole, and running it again resumes.
func (e *Engine) Recover(ctx context.Context, address nostrx.Address, dir string, options RecoverOptions) (*Recovered, error) {
	if err := e.checkOwnKey(address); err != nil {
		return nil, err
	}
	dir, err := home.ResolveDir(dir)
	if err != nil {
		return nil, err
	}
	r := &recovery{Engine: e, given: options}
	defer e.home.Wake()
	if err := r.run(ctx, address, dir); err != nil {
		return nil, err
	}
	if err := r.recoverNested(ctx); err != nil {
		return nil, err
	}
	deliveries, err := e.publish.Finish(ctx, r.folder.ID, true)
	if err != nil {
		return nil, err
	}
	r.result.Deliveries = append([]home.Delivery{}, deliveries...)
	address, err = e.home.AddressOf(ctx, r.folder)
	r.result.Address, r.result.Dir, r.result.Title, r.result.Version = address.String(), dir, r.folder.Title, r.folder.Version
	r.result.Notes = append([]home.Note{}, r.result.Notes...)
	return &r.result, err
}

func (e *Engine) checkOwnKey(address nostrx.Address) error {
	key, err := e.home.Key.PublicKey()
	if err == nil && key == address.Author {
		return nil
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return fmt.Errorf("this collection belongs to %s, which is not this home's key; bring that in with `colz key import`, or make a copy your own with `colz fork`",
		nostrx.Npub(address.Author))
}

func (r *recovery) run(ctx context.Context, address nostrx.Address, dir string) error {
	unlock, err := r.home.Lock(ctx, dir)
	if err != nil {
		return err
	}
	defer unlock()
	if r.folder, err = r.claim(ctx, address, dir); err != nil {
		return err
	}
	if r.out, err = r.deliver.Begin(ctx, r.folder, deliver.Options{Progress: r.given.Progress}); err != nil {
		return err
	}
	defer r.out.End()
	for _, step := range []func(context.Context) error{r.findNewest, r.choosePlaces, r.followFolder, r.fetchHistory, r.fillFolder, r.dropPurged, r.noteUploads} {
		if err := step(ctx); err != nil {
			return err
		}
	}
	return nil
}

// claim returns the collection's record, new or old, unless dir is taken by something else.
func (r *recovery) claim(ctx context.Context, address nostrx.Address, dir string) (*home.Folder, error) {
	if info, err := os.Stat(dir); (err == nil && !info.IsDir()) || dir == r.home.Dir {
		return nil, fmt.Errorf("%s cannot hold a collection; name a folder of its own", dir)
	}
	if manifest, err := workdir.Manifest(dir); err == nil && manifest.Collection.ID != address.ID {
		return nil, fmt.Errorf("%s holds another collection, %q; recover into a folder of its own", dir, manifest.Collection.Title)
	}
	folder, err := home.FolderAt(ctx, r.home.DB, dir)
	switch {
	case err == nil && folder.Kind == home.Followed:
		return nil, fmt.Errorf("%s is a folder that you follow; first run `colz unsubscribe %s`, which keeps its files", dir, dir)
	case err == nil && folder.Address.Coordinate() != address.Coordinate():
		return nil, fmt.Errorf("%s is published as another collection; recover into another folder, or first run `colz unpublish %s`", dir, dir)
	case err == nil && folder.Current == nil:
		// A publish that was refused has recorded the defaults, which nobody chose.
		return folder, r.home.RecallUnchosen(ctx, folder)
	case !errors.Is(err, home.ErrUnknownFolder):
		return folder, err
	}
	known, err := home.FoldersOf(ctx, r.home.DB, address)
	if err != nil || len(known) == 0 || known[0].Kind != home.Published {
		folder = &home.Folder{Dir: dir, Kind: home.Published, Address: nostrx.Address{Author: address.Author, ID: address.ID}}
		return folder, cmp.Or(err, r.home.RecallChoices(ctx, folder))
	}
	if there, err := workdir.Manifest(known[0].Dir); err == nil && there.Collection.ID == address.ID {
		return nil, fmt.Errorf("this home publishes the collection from %s; recover into that, or first run `colz unpublish %[1]s`", known[0].Dir)
	}
	known[0].Dir = dir
	return &known[0], nil
}

func (r *recovery) findNewest(ctx context.Context) (err error) {
	announced, err := r.out.Announced(ctx)
	if err != nil {
		return err
	}
	shown, _ := r.deliver.AskSites(ctx, r.folder.Address, r.given.Hosts) // choosing the places says what is wrong with a host
	found := slices.Concat(announced, shown, r.besideParent(ctx), []*release.Signed{r.given.Announced})
	if r.folder.Current == nil {
		recorded, err := release.History(ctx, r.home.DB, r.folder.Address, 1)
		if err != nil {
			return err
		}
		for _, known := range recorded {
			// A release that never got out is lost once the store has dropped it, and must not hide one that did.
			if r.stores(known.Signed) || !slices.ContainsFunc(found, func(signed *release.Signed) bool { return signed != nil }) {
				found = append(found, known.Signed)
			}
		}
	}
	if r.newest, err = r.out.CompetingAmong(ctx, found...); err != nil {
		return err
	}
	r.found = found
	r.foreign, r.newest = r.newest != nil, cmp.Or(r.newest, r.folder.Current)
	switch {
	case r.newest == nil:
		return ErrNotAnnounced
	case r.newest.Store == nil:
		return errors.New("this collection was announced as a plain archive, which has no store to recover; `colz unpack` it, then `colz publish --force`")
	}
	return nil
}

func (r *recovery) stores(signed *release.Signed) bool {
	if signed.Store == nil {
		return false
	}
	_, err := r.home.Blobs.Stat(signed.Store.Root)
	return err == nil
}

// fetchHistory needs all of the newest version, and takes older ones for as long as hosts have them.
func (r *recovery) fetchHistory(ctx context.Context) error {
	for signed := r.newest; signed != nil; {
		r.history = append(r.history, signed)
		previous, err := r.fetchVersion(ctx, signed)
		if err == nil && signed == r.newest {
			err = r.readPurged(ctx)
		}
		switch _, local := errors.AsType[*store.WriteError](err); {
		case local || (err != nil && ctx.Err() != nil):
			return store.ExplainFull(err)
		case r.purged.has(signed):
		case err == nil:
			r.result.Versions++
		case signed == r.newest:
			return fmt.Errorf("the hosts cannot give all of the newest version, so nothing was changed; what has arrived is kept for the next try: %w", err)
		default:
			r.warn(fmt.Sprintf("version %s stays in the history without its files: %v", catalog.VersionName(signed), err))
		}
		signed = previous
	}
	return nil
}

func (r *recovery) warn(detail string) {
	r.result.Notes = append(r.result.Notes, home.Note{Kind: home.Warning, Path: ".", Detail: detail})
}

// fetchVersion returns the announcement before signed whenever it can be read, even with an error.
func (r *recovery) fetchVersion(ctx context.Context, signed *release.Signed) (*release.Signed, error) {
	version, err := r.source.OpenIndex(ctx, signed)
	if err != nil {
		return nil, err
	}
	encoded, err := version.Snapshot.Previous(ctx)
	if err != nil {
		return nil, err
	}
	previous, _ := release.Parse(string(encoded)) // the history then ends here
	if previous != nil && (previous.Store == nil || previous.Address.Coordinate() != signed.Address.Coordinate() || previous.Sequence >= signed.Sequence) {
		previous = nil
	}
	if err := r.source.RetrievePacks(ctx, version, r.given.Progress); err != nil {
		return previous, err
	}
	if step := signed.Store.Step; step != "" && r.source.Retrieve(ctx, step, nil) != nil {
		// A step only saves subscribers some bytes.
		stepless, stored := *version.Signed, *signed.Store
		stored.Step, stepless.Store, version.Signed = "", &stored, &stepless
	}
	for _, name := range version.BlobNames() {
		if err := r.source.Retrieve(ctx, name, nil); err != nil {
			return previous, err
		}
	}
	return previous, dbx.Write(ctx, r.home.DB, func(tx *sql.Tx) error { return version.KeepBlobs(ctx, tx, r.home.Blobs) })
}

func (r *recovery) fillFolder(ctx context.Context) error {
	newest, err := r.catalog.Open(ctx, catalog.Access{Offline: true}, r.newest)
	if err != nil {
		return err
	}
	if err := r.adoptSpread(ctx, newest); err != nil {
		return err
	}
	if err := r.securePlaced(ctx, newest); err != nil {
		return err
	}
	r.tree = newest.Tree
	dir := r.folder.Dir
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	base, bin := r.openBase(ctx), r.home.NewBin(ctx, dir, nil)
	own, _ := workdir.Manifest(dir) // a broken one tells nothing
	r.behindFolder = own != nil && colz.CompareVersions(own.Collection.Version, newest.Manifest.Collection.Version) > 0
	isControl := func(entry colz.Entry) bool { return slices.Contains(workdir.ControlNames[:], entry.Path) }
	pulled, err := pull.Run(ctx, pull.Job{
		Dir: dir, Entries: slices.DeleteFunc(newest.Entries(workdir.Selection{}), isControl), Content: pull.ContentOf(newest), Known: contentOf(base),
		Trash: bin, Progress: r.given.Progress,
		Record: func(inventory home.Inventory, result *pull.Result) error {
			// The next publish would take a file that is not there for a removal.
			if at := slices.IndexFunc(result.Notes, func(note home.Note) bool { return note.Kind == home.Failed }); at >= 0 {
				return fmt.Errorf("cannot write %s (%s); mend that and recover again", result.Notes[at].Path, result.Notes[at].Detail)
			}
			if err := r.writeControl(ctx, newest, base, bin, inventory); err != nil {
				return err
			}
			return r.commit(ctx, newest, inventory, result.Notes)
		},
	})
	if err != nil {
		return err
	}
	pulled.Notes = append(pulled.Notes, r.result.Notes...)
	r.result.Result = *pulled
	if r.behindFolder {
		return r.home.NoteRestored(ctx, r.folder)
	}
	return nil
}

func (r *recovery) commit(ctx context.Context, newest *release.Release, inventory home.Inventory, notes []home.Note) error {
	folder := r.folder
	if r.foreign && r.folder.Current != nil && !slices.ContainsFunc(r.history, r.folder.Current.SameContent) {
		// Some relay may hold this home's own line of releases, which the next one must outrank.
		folder.Options.Overruled = max(folder.Options.Overruled, r.folder.Current.Sequence)
		if newest.Private() { // which also gives the next one a new key
			folder.Options.Overruled = max(folder.Options.Overruled, newest.Sequence)
		}
	}
	// Another line of releases would go on competing, and the next recovery would go back to it.
	for _, other := range r.found {
		if other != nil && other.Sequence <= newest.Sequence && !slices.ContainsFunc(r.history, other.SameContent) {
			folder.Options.Overruled = max(folder.Options.Overruled, other.Sequence)
		}
	}
	recorded, err := release.History(ctx, r.home.DB, folder.Address, math.MaxInt32)
	if err != nil {
		return err
	}
	for _, later := range recorded {
		if later.Sequence > newest.Sequence {
			folder.Options.Abandoned = append(folder.Options.Abandoned, later.ContentID())
		}
	}
	return dbx.Write(ctx, r.home.DB, func(tx *sql.Tx) error {
		if err := errors.Join(folder.Save(ctx, tx), release.ForgetAfter(ctx, tx, newest.Signed)); err != nil {
			return err
		}
		for _, signed := range slices.Backward(r.history) {
			if err := release.Record(ctx, tx, signed, ""); err != nil {
				return err
			}
		}
		known, err := folder.Inventory(ctx, tx)
		info := newest.Manifest.Collection
		return errors.Join(err,
			folder.SetCurrent(ctx, tx, newest.Signed, info.Title, info.Version),
			folder.Written(ctx, tx),
			folder.SaveInventory(ctx, tx, known, inventory),
			folder.SaveNotes(ctx, tx, notes),
			folder.SetState(ctx, tx, home.UpToDate, nil),
			catalog.UpdateHints(ctx, tx, folder, catalog.FolderContents{Inventory: known}, catalog.FolderContents{Inventory: inventory, Layout: newest.Snapshot}),
			r.out.Owe(ctx, tx, nil, newest))
	})
}
