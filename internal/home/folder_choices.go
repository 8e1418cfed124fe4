package home

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/colz-sync/colz/internal/data/chunk"
	"github.com/colz-sync/colz/internal/net/hosts"
	"github.com/colz-sync/colz/nostrx"
)

// Portable keeps the choices that hold on any machine. Watching is not among
// them, so that a recovered folder releases nothing before its curator has looked.
func (o FolderOptions) Portable() FolderOptions {
	o.Watch, o.Overruled, o.Abandoned, o.Nest, o.Smart = false, 0, nil, nil, nil
	return o
}

const choicesPrefix = "unpublished "

func choicesFact(folder *Folder) string { return choicesPrefix + folder.Address.Coordinate() }

// KeepChoices lets a recovery find the relays and hosts of a folder that is about to be forgotten.
func (h *Home) KeepChoices(ctx context.Context, folder *Folder) error {
	return RememberJSON(ctx, h, choicesFact(folder), folder.Options.Portable())
}

// RecallChoices gives a folder the options that KeepChoices stored, or else KeepNewest, if any.
func (h *Home) RecallChoices(ctx context.Context, folder *Folder) (err error) {
	folder.Options, err = RecallJSON[FolderOptions](ctx, h, choicesFact(folder))
	if kept := h.NewestInStore(folder.Address); kept != nil && len(folder.Options.Hosts) == 0 {
		folder.Options = kept.Options
	}
	h.TrustRelays(folder.Options.Relays...)
	return err
}

// RecallUnchosen replaces a folder's relays or hosts, where they are the default, with those that it had before, if any.
func (h *Home) RecallUnchosen(ctx context.Context, folder *Folder) error {
	before := *folder
	err := h.RecallChoices(ctx, &before)
	if slices.Equal(folder.Options.Relays, []string{Self}) {
		folder.Options.Relays = before.Options.Relays
	}
	if slices.Equal(folder.Options.Hosts, []hosts.Spec{{Location: Self}}) {
		folder.Options.Hosts, folder.Options.Parity = before.Options.Hosts, before.Options.Parity
	}
	return err
}

// UseDefaults has this home's agent be the relay or the host of a collection that names none.
func (o *FolderOptions) UseDefaults() {
	if len(o.Relays) == 0 {
		o.Relays = []string{Self}
	}
	if len(o.Hosts) == 0 {
		o.Hosts = []hosts.Spec{{Location: Self}}
	}
}

// GiveUp removes relays and hosts, and fails if one of them is none of the collection's.
func (o *FolderOptions) GiveUp(places []string) (err error) {
	for _, place := range places {
		is := func(name string) bool {
			return name != "" && strings.TrimSuffix(name, "/") == strings.TrimSuffix(place, "/")
		}
		before := len(o.Relays) + len(o.Hosts)
		o.Relays = slices.DeleteFunc(o.Relays, is)
		o.Hosts = slices.DeleteFunc(o.Hosts, func(spec hosts.Spec) bool { return is(spec.Location) || is(spec.PublicURL) })
		if len(o.Relays)+len(o.Hosts) == before {
			err = fmt.Errorf("%s is no relay or host of this collection; `colz status` lists them", place)
		}
	}
	o.UseDefaults()
	return err
}

// CompressionLevel is the chosen level, or the default.
func (o FolderOptions) CompressionLevel() int {
	if o.Level == nil {
		return chunk.DefaultLevel
	}
	return *o.Level
}

// Unpublished lists the collections for which KeepChoices was called, whether or not they have been published again.
func (h *Home) Unpublished(ctx context.Context) (addresses []nostrx.Address, err error) {
	facts, err := h.RecallAll(ctx, choicesPrefix)
	for _, coordinate := range slices.Sorted(maps.Keys(facts)) {
		if address, err := nostrx.ParseCoordinate(coordinate); err == nil {
			addresses = append(addresses, address)
		}
	}
	return addresses, err
}
