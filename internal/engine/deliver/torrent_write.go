package deliver

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/nbd-wtf/go-nostr"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/base/work"
	"github.com/colz-sync/colz/internal/engine/catalog"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/release"
)

const suffix = ".torrent"

// TorrentOptions shapes one torrent.
type TorrentOptions struct {
	// Version defaults to the one in the folder, or else the newest.
	Version string
	// Output is the file to write, or a folder in which to write NAME-vX.Y.Z.colz.torrent.
	Output string
	// WebSeeds are URLs of the archive besides the announced ones.
	WebSeeds, Trackers []string
	// Announce publishes the torrent on the collection's relays and the user's own (NIP-35).
	Announce bool
	Progress work.Progress
}

// A TorrentResult describes a torrent on disk.
type TorrentResult struct {
	File string `json:"file"`
	// Announcement is named so that it lies beside the archive once that is downloaded to the same folder.
	Announcement string          `json:"announcement"`
	Title        string          `json:"title"`
	Version      string          `json:"version"`
	InfoHash     string          `json:"info_hash"`
	Magnet       string          `json:"magnet"`
	WebSeeds     []string        `json:"web_seeds"`
	Event        string          `json:"event,omitempty"`
	Deliveries   []home.Delivery `json:"deliveries"`
}

// WriteTorrent makes the torrent of a public version. One that this home does not store is downloaded once.
func (e *Engine) WriteTorrent(ctx context.Context, target *catalog.Target, options TorrentOptions) (*TorrentResult, error) {
	signed, err := target.Current(ctx)
	if err != nil {
		return nil, err
	}
	newest, chain := signed, e.catalog.Chain(target.Access(), signed)
	if signed, err = chain.Find(ctx, cmp.Or(options.Version, "latest")); err != nil {
		return nil, err
	}
	if signed.Private() {
		return nil, errors.New("this version is private, and a torrent would give its files to anyone")
	}
	name := colz.ArchiveName(signed.Title, catalog.VersionName(signed))
	result := &TorrentResult{File: options.Output, Title: signed.Title, Version: signed.Version, Deliveries: []home.Delivery{}}
	if info, err := os.Stat(result.File); err == nil && info.IsDir() {
		result.File = filepath.Join(result.File, name+suffix)
	}
	if _, err := os.Stat(filepath.Dir(result.File)); err != nil {
		return nil, fmt.Errorf("cannot write to %s: %w", filepath.Dir(result.File), fsx.Cause(err))
	}
	if err := checkReplaceable(result.File); err != nil {
		return nil, err
	}
	if folder := target.Folder; folder != nil && folder.Kind == home.Published && signed.AwaitsHash() && signed.Sequence == newest.Sequence {
		if signed, err = e.HashArchive(ctx, folder.ID, signed, options.Progress); err != nil {
			return nil, err
		}
		newest = signed
	}
	result.WebSeeds = webSeeds(signed, newest, options.WebSeeds)
	description := torrentSpec{Name: name, WebSeeds: result.WebSeeds, Trackers: options.Trackers, Comment: "nostr:" + signed.Address.String(), Created: signed.Updated}
	made, err := e.hashTorrent(ctx, target, chain, signed, description, options.Progress)
	if err != nil {
		return nil, err
	}
	result.InfoHash, result.Magnet = made.InfoHash(), made.Magnet()
	if err := fsx.WriteFile(result.File, made.Bytes(), 0o666); err != nil {
		return nil, err
	}
	if result.Announcement, err = signed.SaveBeside(filepath.Join(filepath.Dir(result.File), name)); err != nil || !options.Announce {
		return result, err
	}
	return result, e.announceTorrent(ctx, result, target, signed, made)
}

func checkReplaceable(path string) error {
	if info, err := os.Stat(path); err == nil && info.Size() > 0 && !strings.EqualFold(filepath.Ext(path), suffix) {
		return fmt.Errorf("%s exists and is no %s file; choose another name", path, suffix)
	}
	return nil
}

// webSeeds adds, for an old version, the agents of the newest: they serve every version that they keep.
func webSeeds(signed, newest *release.Signed, given []string) []string {
	seeds := append([]string{}, given...)
	hints := slices.Clone(signed.DownloadHints)
	for _, hint := range newest.DownloadHints {
		base, named := strings.CutSuffix(hint, archiveOn("", newest.Announcement))
		if named && slices.Contains(newest.Address.Relays, home.RelayURL(base)) {
			hints = append(hints, archiveOn(base, signed.Announcement))
		}
	}
	for _, hint := range hints {
		if _, err := home.ParseBaseURL(strings.TrimSuffix(hint, archiveOn("", signed.Announcement))); err == nil && !slices.Contains(seeds, hint) {
			seeds = append(seeds, hint)
		}
	}
	return seeds
}

// hashTorrent reads a published version in place. Any other is first written out, which checks it against its announced hash.
func (e *Engine) hashTorrent(ctx context.Context, target *catalog.Target, chain catalog.Chain, signed *release.Signed, description torrentSpec, report work.Progress) (*torrentFile, error) {
	scratch, err := os.MkdirTemp(e.home.CachePath(""), fsx.TempPrefix+"-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(scratch)
	path := filepath.Join(scratch, "archive")
	if signed.Store == nil {
		err = e.download(ctx, target, signed, path)
	} else if r, openErr := chain.Open(ctx, signed); openErr != nil {
		return nil, openErr
	} else if target.Folder != nil && target.Folder.Kind == home.Published {
		return hashStored(ctx, r, description)
	} else {
		_, _, err = r.WriteArchive(ctx, path, report)
	}
	if err != nil {
		return nil, err
	}
	file, info, err := fsx.OpenRegular(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	description.Size, description.Content = info.Size(), file
	return createTorrent(ctx, description)
}

func hashStored(ctx context.Context, r *release.Release, description torrentSpec) (*torrentFile, error) {
	view, err := r.Archive()
	if err != nil {
		return nil, err
	}
	description.Size, description.Content = view.Size(), view.Open(ctx)
	return createTorrent(ctx, description)
}

func (e *Engine) download(ctx context.Context, target *catalog.Target, signed *release.Signed, path string) error {
	fetcher, err := e.catalog.Fetcher(ctx, target.Access(), signed)
	if err != nil {
		return err
	}
	free, _ := fsx.FreeSpace(filepath.Dir(path))
	return fetcher.Download(ctx, signed.DownloadHints, signed.ArchiveSHA256, cmp.Or(signed.ArchiveSize, free/2), path, nil)
}

func (e *Engine) announceTorrent(ctx context.Context, r *TorrentResult, target *catalog.Target, signed *release.Signed, made *torrentFile) error {
	own, err := e.catalog.OwnRelays(ctx)
	if err != nil {
		return err
	}
	relays := catalog.JoinRelays(target.Relays(), own)
	if len(relays) == 0 {
		return fmt.Errorf("%s is written but not announced: %w", r.File, catalog.ErrNoRelay)
	}
	event := made.Event(strings.TrimSpace(signed.Title+" "+signed.Version), signed.Description, signed.Tags)
	event.Tags = append(event.Tags, nostr.Tag{"a", signed.Address.Coordinate()})
	r.Deliveries, err = e.home.SendEvent(ctx, relays, event)
	r.Event = event.ID
	return err
}
