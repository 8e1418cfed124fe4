package upkeep

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"maps"
	"math"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/colz-sync/colz/internal/base/dbx"
	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/data/chunk"
	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/internal/data/workdir"
	"github.com/colz-sync/colz/internal/engine/catalog"
	"github.com/colz-sync/colz/internal/engine/deliver"
	"github.com/colz-sync/colz/internal/engine/publish"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/release"
	"github.com/colz-sync/colz/nostrx"
)

// A PurgePlan says what a purge removes, and what it cannot.
type PurgePlan struct {
	Dir string `json:"dir"`
	// Paths are all the names that the content has had.
	Paths []string `json:"paths"`
	// Versions are dropped from the history, newest first.
	Versions []string `json:"versions"`
	// OutOfReach says where copies may remain.
	OutOfReach []string `json:"out_of_reach"`
}

// Purged tells what a purge did.
type Purged struct {
	PurgePlan
	// Version is the collection's current one, and is empty if all were deleted.
	Version string  `json:"version,omitempty"`
	Freed   []Freed `json:"freed"`
	// Pending, if set, says why some of the content is not deleted yet.
	Pending string `json:"pending,omitempty"`
}

// PlanPurge says what Purge would do, and changes nothing. Paths are a collection's, with slashes.
func (e *Engine) PlanPurge(ctx context.Context, folder *home.Folder, paths []string) (*PurgePlan, error) {
	out, err := e.deliver.Resume(ctx, folder.ID)
	if err != nil {
		return nil, err
	}
	defer out.End()
	out.StartCheck()
	s, err := e.newSweep(ctx, out.Folder, paths)
	if err != nil {
		return nil, err
	}
	if err := out.CheckNotBehind(ctx); err != nil {
		return nil, err
	}
	names := slices.Sorted(maps.Keys(s.names))
	for _, path := range paths {
		if slices.ContainsFunc(names, func(name string) bool { return name == path || strings.HasPrefix(name, path+"/") }) {
			continue
		}
		if at := slices.IndexFunc(s.nested, func(dir string) bool { return strings.HasPrefix(path, dir+"/") }); at >= 0 {
			return nil, fmt.Errorf("%s is a collection of its own; purge its files there", fsx.Join(folder.Dir, s.nested[at]))
		}
		return nil, fmt.Errorf("no version of this collection has had %s; `colz log %s` lists what it has had", path, folder.Dir)
	}
	plan := &PurgePlan{Dir: folder.Dir, Paths: names, Versions: versionNames(s.taintedVersions())}
	plan.OutOfReach, err = e.outOfReach(ctx, folder)
	plan.OutOfReach = append(plan.OutOfReach, "the names and SHA-1 hashes, in log.txt and the feeds")
	if len(s.unread) > 0 {
		plan.OutOfReach = append(plan.OutOfReach, "versions of which this home has no files, wherever they are: "+strings.Join(versionNames(s.unread), ", "))
	}
	others, failure := s.otherFolders(ctx)
	around, aroundErr := s.foldersAround(ctx)
	plan.OutOfReach = slices.Concat(plan.OutOfReach, others, around)
	return plan, errors.Join(err, failure, aroundErr)
}

// foldersAround names the collections that had the paths before they became part of a nested one.
func (s *sweep) foldersAround(ctx context.Context) (places []string, err error) {
	all, err := home.AllFolders(ctx, s.home.DB)
	for _, around := range all {
		prefix, inside := around.PathOf(s.folder.Dir)
		if !inside || around.ID == s.folder.ID || around.Kind != home.Published || around.Current == nil {
			continue
		}
		for _, path := range s.paths {
			theirs, err := s.newSweep(ctx, &around, []string{prefix + "/" + path})
			if err != nil {
				return nil, err
			}
			if len(theirs.taintedVersions()) > 0 {
				places = append(places, fmt.Sprintf("older versions of the collection around this one, until you also run `colz purge %s %s`", around.Dir, theirs.paths[0]))
			}
		}
	}
	return places, err
}

func versionNames(versions []*release.Signed) []string {
	names := []string{}
	for _, signed := range versions {
		names = append(names, catalog.VersionName(signed))
	}
	return names
}

func (e *Engine) outOfReach(ctx context.Context, folder *home.Folder) ([]string, error) {
	places := []string{"subscribers' copies and their trash, and whatever was downloaded, forked, seeded or backed up",
		"what another machine of yours has uploaded for releases that this one never had"}
	mirrors, err := catalog.Offers(ctx, e.home.DB, folder.Address)
	if len(mirrors) == 0 {
		return append(places, "mirrors, if there are any"), err
	}
	return append(places, "mirrors, such as "+strings.Join(mirrors[:min(len(mirrors), 5)], ", ")), err
}

// otherFolders names this home's other collections that have one of the contents.
func (s *sweep) otherFolders(ctx context.Context) (places []string, err error) {
	var hashes []chunk.Sum
	for content := range s.contents {
		hash, _ := chunk.ParseSum(content) // the tree was checked
		hashes = append(hashes, hash)
	}
	for _, source := range s.catalog.LocalSources(ctx, s.folder.ID, hashes) {
		if slices.ContainsFunc(hashes, func(hash chunk.Sum) bool { return source.Paths[hash] != "" }) {
			places = append(places, "the collection in "+source.Dir+", which has the same content")
		}
	}
	return places, ctx.Err()
}

// Purge removes every content that the paths ever had, under any name, from the store and the hosts.
// Files in the folder stay, and are ignored from then on. If it is interrupted, running it again finishes.
func (e *Engine) Purge(ctx context.Context, folder *home.Folder, paths []string, plan *PurgePlan) (*Purged, error) {
	if err := e.releaseWithout(ctx, folder, paths); err != nil {
		return nil, err
	}
	out, err := e.deliver.Resume(ctx, folder.ID)
	if err != nil {
		return nil, err
	}
	err = e.dropTainted(ctx, out, paths)
	out.TakeFormerSitesDown(ctx)
	if out.End(); err != nil {
		return nil, err
	}
	return e.deleteDropped(ctx, &Purged{PurgePlan: *plan, Version: out.Folder.Version}, folder.Address)
}

// releaseWithout makes a release that lacks the content and logs the purge, unless no version has any.
func (e *Engine) releaseWithout(ctx context.Context, folder *home.Folder, paths []string) error {
	_, err := e.publish.Amend(ctx, folder.ID, publish.Amendment{IfChanged: true, KeepFiles: true, Edit: func(editor *publish.Editor) error {
		s, err := e.newSweep(ctx, editor.Folder, paths)
		if err != nil {
			return err
		}
		for _, path := range s.inCurrent {
			editor.Remove(path)
		}
		editor.Lines = s.logLines(editor.Manifest.Owner())
		return errors.Join(s.ignorePresent(), e.home.NotePurged(ctx, editor.Folder, slices.Collect(maps.Keys(s.contents))))
	}})
	return err
}

// ignorePresent keeps the next publish from releasing again what the folder still has.
func (s *sweep) ignorePresent() error {
	rules, err := workdir.LoadIgnoreRules(s.folder.Dir)
	if err != nil {
		return err
	}
	var present []string
	for _, path := range slices.Concat(s.paths, slices.DeleteFunc(slices.Clone(s.inCurrent), s.covers)) {
		if info, err := os.Lstat(fsx.Join(s.folder.Dir, path)); err == nil && !rules.Match(path, info.IsDir()) {
			present = append(present, path)
		}
	}
	if len(present) == 0 {
		return nil
	}
	return workdir.Ignore(s.folder.Dir, present)
}

// dropTainted moves the current version out of the tainted packs, and forgets the others that need one.
func (e *Engine) dropTainted(ctx context.Context, out *deliver.Session, paths []string) error {
	s, err := e.newSweep(ctx, out.Folder, paths)
	if err != nil {
		return err
	}
	if len(s.inCurrent) > 0 {
		return fmt.Errorf("%s was published again meanwhile; run this again", s.inCurrent[0])
	}
	dropped := slices.DeleteFunc(s.taintedVersions(), func(signed *release.Signed) bool { return signed.Sequence == out.Folder.Current.Sequence })
	// Only its successor names a version, so the history must lead past the dropped ones.
	var after *release.Signed
	if at := slices.IndexFunc(s.versions[1:], func(signed *release.Signed) bool { return !slices.Contains(dropped, signed) }); at > 0 {
		after = s.versions[1+at]
	}
	if leave := s.taintedIn(out.Folder.Current); len(leave) > 0 || after != nil {
		current, err := out.OpenCurrent(ctx)
		if err != nil {
			return err
		}
		if err := out.Rearrange(ctx, current, leave, after); err != nil {
			return err
		}
	}
	current, err := out.OpenCurrent(ctx)
	if err != nil {
		return err
	}
	kept := current.BlobNames()
	for _, signed := range s.versions {
		if !slices.Contains(dropped, signed) && signed.Sequence != current.Sequence {
			kept = append(kept, signed.LooseBlobs()...)
			for _, pack := range s.packs[signed.Sequence] {
				kept = append(kept, pack.Hash.String())
			}
		}
	}
	if err := e.drop(ctx, out.Folder, dropped, kept); err != nil {
		return err
	}
	for name := range s.names {
		err = errors.Join(err, e.home.Remember(ctx, purgedFact(out.Folder, name), current.Updated.UTC().Format(time.RFC3339)))
	}
	return err
}

// formerHostPatience is how long after a purge a host that the collection has left is still asked to delete.
const formerHostPatience = 30 * 24 * time.Hour

// latelyPurged holds the coordinates of the collections whose purge may be unfinished.
func (e *Engine) latelyPurged(ctx context.Context, now time.Time) (map[string]bool, error) {
	purged := map[string]bool{}
	facts, err := e.home.RecallAll(ctx, purgedFactPrefix)
	for fact, date := range facts {
		if at, _ := time.Parse(time.RFC3339, date); now.Sub(at) < formerHostPatience {
			coordinate, _, _ := strings.Cut(fact, " ")
			purged[coordinate] = true
		}
	}
	return purged, err
}

func (e *Engine) deleteDropped(ctx context.Context, purged *Purged, address nostrx.Address) (*Purged, error) {
	defer e.home.Wake()
	report, err := e.GC(ctx, GCOptions{only: map[string]bool{address.Coordinate(): true}, purging: true})
	if err != nil {
		return nil, err
	}
	purged.Freed = report.Freed
	for _, c := range report.Collections {
		purged.Pending = cmp.Or(purged.Pending, c.Skipped)
	}
	for _, freed := range report.Freed {
		if freed.Error != "" {
			purged.Pending = cmp.Or(purged.Pending, "host "+freed.Host+": "+freed.Error)
		}
	}
	if purged.Pending == "" {
		purged.OutOfReach = append(purged.OutOfReach, e.stillServing(ctx, report.deleted)...)
	}
	return purged, nil
}

// stillServing names the servers that have agreed to a deletion and still have the blob, as one
// does that has a cache or keeps a copy for each uploader.
func (e *Engine) stillServing(ctx context.Context, deleted []hostGarbage) (places []string) {
	settled := map[string]bool{}
	for _, blob := range deleted {
		if !blob.host.IsServer() || settled[blob.host.Location] {
			continue
		}
		var held bool
		host, err := e.home.OpenHost(blob.host)
		if err == nil {
			held, err = host.Has(ctx, blob.Name)
		}
		if settled[blob.host.Location] = held || err != nil; held {
			places = append(places, blob.host.Location+", which has agreed to delete and still serves "+blob.Name+"; ask its operator")
		}
	}
	return places
}

// PurgeAll deletes every version of a withdrawn collection from the store and the hosts.
func (e *Engine) PurgeAll(ctx context.Context, folderID int64) (*Purged, error) {
	folder, unlock, err := e.home.LockFolder(ctx, folderID)
	if err != nil {
		return nil, err
	}
	purged, err := e.dropAll(ctx, folder)
	if unlock(); err != nil {
		return nil, err
	}
	return e.deleteDropped(ctx, purged, folder.Address)
}

// claimFromHosts learns the blobs of a version that gc has taken from the store after an unpublish, and left on the hosts.
func (e *Engine) claimFromHosts(ctx context.Context, folder *home.Folder, signed *release.Signed, purged *Purged) error {
	if signed.Store == nil {
		return nil
	}
	if claimed, err := release.Needed(ctx, e.home.DB, signed.Store.Root); err != nil || claimed {
		return err
	}
	var access catalog.Access
	for _, spec := range folder.Options.Hosts {
		access.UserURLs = append(access.UserURLs, spec.Endpoint(), spec.PublicURL)
	}
	version, err := e.catalog.Open(ctx, access, signed)
	if errors.Is(err, store.ErrUnreachable) || ctx.Err() != nil {
		return fmt.Errorf("nothing was deleted, since only the hosts know the blobs of version %s; run this again when they answer: %w", catalog.VersionName(signed), err)
	}
	names := signed.LooseBlobs()
	if err == nil {
		names = version.BlobNames()
	} else {
		purged.OutOfReach = append(purged.OutOfReach, "whatever hosts still have of version "+catalog.VersionName(signed)+", whose index is lost")
	}
	return dbx.Write(ctx, e.home.DB, func(tx *sql.Tx) (err error) {
		for _, name := range names {
			err = errors.Join(err, release.KeepBlob(ctx, tx, signed, release.Blob{Name: name}))
		}
		if version != nil {
			err = errors.Join(err, release.RecordSpread(ctx, tx, version))
		}
		return err
	})
}

func (e *Engine) dropAll(ctx context.Context, folder *home.Folder) (*Purged, error) {
	if folder.Withdrawal == nil {
		return nil, fmt.Errorf("%s has been published again", folder.Dir)
	}
	history, err := release.History(ctx, e.home.DB, folder.Address, math.MaxInt32)
	if err != nil {
		return nil, err
	}
	var versions []*release.Signed
	for _, known := range history {
		versions = append(versions, known.Signed)
	}
	purged := &Purged{PurgePlan: PurgePlan{Dir: folder.Dir, Paths: []string{}, Versions: versionNames(versions)}}
	if purged.OutOfReach, err = e.outOfReach(ctx, folder); err != nil {
		return nil, err
	}
	for _, signed := range versions {
		if err := e.claimFromHosts(ctx, folder, signed, purged); err != nil {
			return nil, err
		}
	}
	if err := errors.Join(e.home.ForgetNewest(ctx, folder.Address), e.home.Remember(ctx, purgedFact(folder, "."), e.home.Now().UTC().Format(time.RFC3339))); err != nil {
		return nil, err
	}
	return purged, e.drop(ctx, folder, versions, nil)
}
