package derive

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/data/media/about"
	"github.com/colz-sync/colz/internal/data/workdir"
	"github.com/colz-sync/colz/internal/engine/catalog"
	"github.com/colz-sync/colz/internal/engine/publish"
	"github.com/colz-sync/colz/internal/engine/review"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/nostrx"
	"github.com/colz-sync/colz/submissions"
)

// A Proposal is how a folder differs from the version that it started from.
type Proposal struct {
	// Base is that version.
	Base    string           `json:"base"`
	Changes []publish.Change `json:"changes"`
	// Notes names what differs and cannot be offered.
	Notes []home.Note `json:"notes"`

	upstream nostrx.Address
	offered  []review.LocalChange
}

// A ProposalSource says where a proposal goes and what it is compared with, where the folder's own word will not do.
type ProposalSource struct {
	Address string
	Version string
}

// PrepareProposal compares a fork, or a followed folder with local changes, with its
// origin. It leaves out what the origin has taken in since, and sends nothing.
func (e *Engine) PrepareProposal(ctx context.Context, dir string, source ProposalSource) (*Proposal, error) {
	dir, err := home.ResolveDir(dir)
	if err != nil {
		return nil, err
	}
	unlock, err := e.home.Lock(ctx, dir)
	if err != nil {
		return nil, err
	}
	defer unlock()
	c := &comparison{Engine: e, dir: dir, Proposal: Proposal{Changes: []publish.Change{}, Notes: []home.Note{}}}
	if c.folder, err = home.FolderAt(ctx, e.home.DB, dir); err != nil && !errors.Is(err, home.ErrUnknownFolder) {
		return nil, err
	}
	target, err := c.findUpstream(ctx, source)
	if err != nil {
		return nil, err
	}
	if err := c.openUpstream(ctx, target); err != nil {
		return nil, err
	}
	return &c.Proposal, c.compare(ctx)
}

// SendProposal submits the proposal, which is reviewed like any other submission.
func (e *Engine) SendProposal(ctx context.Context, p *Proposal, options review.SubmitOptions) (*review.Submitted, error) {
	if len(p.offered) == 0 {
		return nil, fmt.Errorf("there is nothing to propose: no change since version %s is left to offer", p.Base)
	}
	return e.review.Submit(ctx, p.upstream, p.offered, options)
}

// A comparison is a proposal in the making.
type comparison struct {
	Proposal
	*Engine
	dir string
	// folder is nil for a fork that has no release yet.
	folder    *home.Folder
	selection workdir.Selection
	screen    *home.Screen
	names     workdir.Names
	// base is the origin's tree that the folder started from, and newest its present one.
	base, newest *colz.Tree
	me           string // npub
}

func (c *comparison) findUpstream(ctx context.Context, source ProposalSource) (*catalog.Target, error) {
	if c.folder != nil && c.folder.Kind == home.Followed {
		if c.folder.Current == nil {
			return nil, fmt.Errorf("%s has %w; run `colz sync` first", c.dir, catalog.ErrNoVersion)
		}
		c.Base, c.selection = cmp.Or(source.Version, c.folder.Version), c.folder.Selection()
		return c.catalog.ResolveCollection(ctx, cmp.Or(source.Address, c.dir))
	}
	manifest, err := workdir.Manifest(c.dir)
	if err != nil {
		return nil, err
	}
	info := manifest.Collection
	o, err := c.recallOrigin(ctx, originName(info.ID))
	if err != nil {
		return nil, err
	}
	c.Base, c.selection = cmp.Or(source.Version, info.ForkedVersion), o.Selection
	if source.Address != "" {
		return c.catalog.ResolveAddress(ctx, source.Address)
	}
	address, err := nostrx.ParseAddress(info.ForkedFrom)
	if err != nil {
		return nil, fmt.Errorf("%s is neither followed nor a fork that knows its origin's address; name that with --origin, or offer files with `colz submit`", c.dir)
	}
	// Anyone may have written the manifest, so only the relays that the user subscribed by are trusted.
	target, err := c.catalog.ResolveAddress(ctx, nostrx.Address{Author: address.Author, ID: address.ID, Relays: o.Relays}.String())
	if err == nil {
		target.AddRelays(address.Relays)
	}
	return target, err
}

func (c *comparison) openUpstream(ctx context.Context, target *catalog.Target) error {
	key, err := c.home.PresentKey()
	if err != nil {
		return err
	}
	signed, err := target.Newest(ctx)
	if err != nil {
		return err
	}
	chain := c.catalog.Chain(target.Access(), signed)
	newest, err := chain.Open(ctx, signed)
	if err != nil {
		return err
	}
	defer newest.Close()
	c.me, c.upstream, c.base, c.newest = nostrx.Npub(key), target.Address, newest.Tree, newest.Tree
	if len(c.upstream.Relays) == 0 {
		c.upstream = target.WithHints()
	}
	if c.Base = cmp.Or(c.Base, catalog.VersionName(newest.Signed)); c.Base == newest.Manifest.Collection.Version {
		return nil
	}
	if c.folder != nil && c.folder.Kind == home.Followed && c.Base == c.folder.Version {
		_, c.base, err = c.catalog.Describe(ctx, c.folder)
		return err
	}
	base, err := chain.OpenNamed(ctx, c.Base)
	if err != nil {
		return fmt.Errorf("cannot read the version that the folder started from; choose another with --base: %w", err)
	}
	c.base = base.Tree
	return base.Close()
}

func (c *comparison) skip(path, why string) {
	c.Notes = append(c.Notes, home.Note{Kind: home.Skipped, Path: path, Detail: why})
}

// offer takes a file that differs from the base, or with no hash its removal.
func (c *comparison) offer(local colz.Entry) {
	old, _ := c.base.Find(local.Path)
	now, _ := c.newest.Find(local.Path)
	described := local.Metadata != nil && !sameWords(local.Metadata, about.Own(now.Metadata, local.Path))
	if now.Hashes.SHA256 == local.Hashes.SHA256 && !described {
		return
	}
	if now.Hashes.SHA256 != old.Hashes.SHA256 && now.Author != c.me {
		c.skip(local.Path, "changed in the origin too since version "+c.Base+"; merge the two by hand, and offer the result with `colz submit`")
		return
	}
	if err := cmp.Or(submissions.CheckPath(local.Path), c.screen.CheckFile(local.Path)); err != nil {
		c.skip(local.Path, err.Error())
		return
	}
	change := review.LocalChange{Path: local.Path, File: fsx.Join(c.dir, c.names.Local(local.Path)), Base: now.Hashes.SHA256}
	line := publish.Change{Kind: colz.Updated, Path: local.Path, Size: local.Size}
	switch {
	case local.Hashes.SHA256 == "":
		change.File, line.Kind = "", colz.Removed
	case now.Hashes.SHA256 == "":
		line.Kind = colz.Added
	case now.Hashes.SHA256 == local.Hashes.SHA256:
		line.Kind = colz.Described
	}
	if described {
		change.Metadata = local.Metadata
	}
	c.offered, c.Changes = append(c.offered, change), append(c.Changes, line)
}

// sameWords compares the parts of two descriptions that a submission can carry.
func sameWords(a, b *colz.Metadata) bool {
	words := func(m *colz.Metadata) *colz.Metadata {
		if m == nil {
			return nil
		}
		return &colz.Metadata{Title: m.Title, Description: m.Description, Tags: m.Tags}
	}
	return words(a).Equal(words(b))
}
