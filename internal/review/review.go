// Package review connects the review screen to a home.
package review

import (
	"cmp"
	"context"
	"errors"
	"path/filepath"
	"slices"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/desk"
	"github.com/colz-sync/colz/internal/folders"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/status"
	"github.com/colz-sync/colz/internal/tui/backend"
)

// A Backend implements backend.Backend. Run keeps it up to date.
type Backend struct {
	h       *home.Home
	viewer  *desk.Viewer
	changed chan struct{}
	facts   facts
}

// New returns the backend of a home.
func New(h *home.Home) *Backend {
	return &Backend{h: h, viewer: &desk.Viewer{Home: h}, changed: make(chan struct{}, 1)}
}

// Queue implements backend.Backend.
func (b *Backend) Queue(ctx context.Context) ([]backend.Item, error) {
	pending, err := desk.Pending(ctx, b.h)
	items := make([]backend.Item, len(pending))
	for i, s := range pending {
		items[i] = backend.Item{
			ID: s.ID, Collection: s.Collection, Npub: s.Submitter, Name: s.Name, Message: s.Message, Created: s.Created,
			Paths: s.Paths, Approvals: len(s.Reviewers), Required: s.Required, Flag: s.Flag,
		}
	}
	return items, err
}

var checks = map[desk.Check]backend.Check{desk.Unchecked: backend.Unchecked, desk.Verified: backend.Verified, desk.Mismatch: backend.Mismatch}

// Detail implements backend.Backend.
func (b *Backend) Detail(ctx context.Context, id string, file int) (backend.Detail, error) {
	d, err := b.viewer.Detail(ctx, id, func(i int) bool { return i == file })
	if err != nil {
		return backend.Detail{}, err
	}
	detail := backend.Detail{Accepted: d.Accepted, Rejected: d.Rejected, Problem: d.Problem}
	for i, f := range d.Files {
		shown := backend.File{Op: f.Op, Path: f.Path, Size: f.Size, Check: checks[f.Check], Conflict: f.Conflict}
		if f.Title != "" || f.Description != "" || len(f.Tags) > 0 {
			shown.Metadata = &colz.Metadata{Title: f.Title, Description: f.Description, Tags: f.Tags}
		}
		if i == file {
			detail.Preview = f.Preview
		}
		detail.Files = append(detail.Files, shown)
	}
	return detail, nil
}

// Approve implements backend.Backend.
func (b *Backend) Approve(ctx context.Context, ids []string) error {
	return delivered(desk.Approve(ctx, b.h, ids, ""))
}

// ApproveTo implements backend.Backend.
func (b *Backend) ApproveTo(ctx context.Context, id, path string) error {
	return delivered(desk.Approve(ctx, b.h, []string{id}, path))
}

// Reject implements backend.Backend.
func (b *Backend) Reject(ctx context.Context, ids []string, reason string) error {
	return delivered(desk.Reject(ctx, b.h, ids, reason))
}

func delivered(decided []desk.Decided, err error) error {
	if err == nil && slices.ContainsFunc(decided, desk.Decided.Waits) {
		return errors.New("no relay can be reached; the decision is signed, and is sent when one can")
	}
	return err
}

// Block implements backend.Backend.
func (b *Backend) Block(ctx context.Context, ids []string) error { return desk.Block(ctx, b.h, ids) }

// Log implements backend.Backend.
func (b *Backend) Log(ctx context.Context, limit int) ([]backend.LogLine, error) {
	all, err := folders.All(ctx, b.h.DB)
	var dirs []string
	titles := map[string]string{}
	for _, folder := range all {
		dirs, titles[folder.Dir] = append(dirs, folder.Dir), titleOf(folder)
	}
	var lines []backend.LogLine
	for _, line := range slices.Backward(status.Log(dirs, limit)) {
		lines = append(lines, backend.LogLine{Time: line.Time, Collection: titles[line.Dir], Action: string(line.Action), Target: line.Target, Actor: line.Actor})
	}
	return lines, err
}

func titleOf(folder folders.Folder) string { return cmp.Or(folder.Title, filepath.Base(folder.Dir)) }

// Changed implements backend.Backend.
func (b *Backend) Changed() <-chan struct{} { return b.changed }
