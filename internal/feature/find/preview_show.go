package find

import (
	"cmp"
	"context"
	"iter"
	"time"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/engine/catalog"
	"github.com/colz-sync/colz/internal/home/release"
	"github.com/colz-sync/colz/nostrx"
)

// An Overview describes a collection. Its text is the curator's.
type Overview struct {
	Address     string    `json:"address"`
	Curator     string    `json:"curator"` // npub
	Dir         string    `json:"dir,omitempty"`
	Title       string    `json:"title"`
	Description string    `json:"description"`
	Version     string    `json:"version"`
	Updated     time.Time `json:"updated"`
	Tags        []string  `json:"tags"`
	Mature      bool      `json:"mature"`
	Private     bool      `json:"private"`
	ArchiveSize int64     `json:"archive_size"`
	Relays      []string  `json:"relays"`
	// Details is nil if only the announcement could be read.
	*Details
	Reactions
}

// Details come from the manifest and the tree.
type Details struct {
	Files            int    `json:"files"`
	Size             int64  `json:"size"`
	License          string `json:"license,omitempty"`
	Language         string `json:"language,omitempty"`
	Website          string `json:"website,omitempty"`
	AllowSubmissions bool   `json:"allow_submissions"`
	// Creators are the authors and artists with the most files.
	Creators []string `json:"creators,omitempty"`
	// Duration is that of all audio and video, in seconds.
	Duration float64 `json:"duration,omitempty"`
	// Verified is that of Contents.
	Verified bool `json:"verified"`
}

// Show fails only for want of the announcement. It logs what else it cannot get.
func (e *Engine) Show(ctx context.Context, target *catalog.Target) (*Overview, error) {
	signed, err := target.Current(ctx)
	if err != nil {
		return nil, err
	}
	public := target.WithHints()
	if public.Relays, err = e.home.PublicRelays(ctx, public.Relays); err != nil {
		return nil, err
	}
	o := announced(signed, public)
	if target.Folder != nil {
		o.Dir = target.Folder.Dir
	}
	var manifest *colz.Manifest
	var details Details
	if contents, err := e.ReadContents(ctx, target, false, details.count); err != nil {
		e.home.Log.Warn("showing only what the announcement says", "error", err)
	} else if o.addDetails(contents, details); contents.Verified {
		manifest = contents.Manifest
		o.describe(manifest)
	}
	if o.Private {
		return o, ctx.Err()
	}
	if o.Reactions, err = e.readReactions(ctx, target.WithHints(), manifest); err != nil {
		e.home.Log.Warn("likes and comments may be missing", "error", err)
	}
	return o, ctx.Err()
}

func announced(signed *release.Signed, address nostrx.Address) *Overview {
	return &Overview{
		Address: address.String(), Curator: nostrx.Npub(address.Author), Relays: append([]string{}, address.Relays...),
		Title: signed.Title, Description: signed.Description, Version: signed.Version, Updated: signed.Updated,
		Tags: append([]string{}, signed.Tags...), Mature: signed.Mature, Private: signed.Sealed != "", ArchiveSize: signed.ArchiveSize,
		Reactions: Reactions{Comments: []Comment{}},
	}
}

// describe prefers the manifest, since an announcement may be shortened or sealed.
func (o *Overview) describe(manifest *colz.Manifest) {
	info := manifest.Collection
	o.Title, o.Description, o.Version = cmp.Or(info.Title, o.Title), cmp.Or(info.Description, o.Description), cmp.Or(info.Version, o.Version)
	o.Mature = o.Mature || manifest.Metadata.MatureContent
	if len(manifest.Tags) > 0 {
		o.Tags = manifest.Tags
	}
}

func (o *Overview) addDetails(contents *Contents, counted Details) {
	about := contents.Manifest.Metadata
	o.Details = &Details{
		Files: counted.Files, Size: counted.Size, Creators: counted.Creators, Duration: counted.Duration,
		License: about.License, Language: about.Language, Website: cmp.Or(about.Website, about.Homepage, about.Contact.Website),
		AllowSubmissions: contents.Manifest.Permissions.AllowSubmissions, Verified: contents.Verified,
	}
}

func (d *Details) count(_ *release.Release, entries iter.Seq[colz.Entry]) error {
	*d = Details{}
	var facts factTally
	for entry := range entries {
		if entry.Type == colz.TypeFile && !colz.IsControl(entry.Path) {
			d.Files, d.Size = d.Files+1, d.Size+entry.Size
			facts.add(entry.Metadata)
		}
	}
	d.Creators, d.Duration = facts.creators(), facts.duration
	return nil
}
