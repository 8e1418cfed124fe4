package app

import (
	"context"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/data/workdir"
	"github.com/colz-sync/colz/internal/engine/publish"
	"github.com/colz-sync/colz/internal/engine/review"
	"github.com/colz-sync/colz/nostrx"
)

// A MemberChange is the outcome of giving or taking a role.
type MemberChange struct {
	Npub string
	// Role is the one that Npub has now.
	Role    colz.Role
	Members []publish.Member
}

// AddMember makes a person, named by key or as name@domain, an admin or a contributor.
func (a *App) AddMember(ctx context.Context, dir, person string, role colz.Role) (*MemberChange, error) {
	return a.editMember(ctx, dir, person, func(f *publish.Edit, npub string) error {
		if role != colz.RoleAdmin && role != colz.RoleContributor {
			return malformedf("--role is admin or contributor")
		}
		return f.AddMember(npub, role)
	})
}

// RemoveMember takes a person's role away.
func (a *App) RemoveMember(ctx context.Context, dir, person string) (*MemberChange, error) {
	return a.editMember(ctx, dir, person, (*publish.Edit).RemoveMember)
}

// BlockMember refuses a person's submissions, pending ones included.
func (a *App) BlockMember(ctx context.Context, dir, person string) (*MemberChange, error) {
	return a.editMember(ctx, dir, person, (*publish.Edit).Block)
}

// UnblockMember lets a blocked person submit again.
func (a *App) UnblockMember(ctx context.Context, dir, person string) (*MemberChange, error) {
	return a.editMember(ctx, dir, person, (*publish.Edit).Unblock)
}

func (a *App) editMember(ctx context.Context, dir, person string, change func(f *publish.Edit, npub string) error) (*MemberChange, error) {
	key, _, err := a.catalog.ResolvePerson(ctx, person)
	if err != nil {
		return nil, err
	}
	npub := nostrx.Npub(key)
	f, err := a.review.EditRules(ctx, dir, func(f *publish.Edit) error { return change(f, npub) })
	if err != nil {
		return nil, err
	}
	return &MemberChange{npub, f.Manifest.RoleOf(npub), publish.Members(f.Manifest)}, nil
}

// Members lists the members and blocked keys of the collection in a folder. It needs no home.
func Members(dir string) ([]publish.Member, error) {
	manifest, err := workdir.Manifest(dir)
	if err != nil {
		return nil, err
	}
	return publish.Members(manifest), nil
}

// A ReaderChange is the outcome of letting keys in or shutting them out.
type ReaderChange struct {
	Title string
	// Readers includes the members.
	Readers []publish.Reader
}

// AddReaders lets keys read a private collection, from its next release on.
func (a *App) AddReaders(ctx context.Context, dir string, keys ...string) (*ReaderChange, error) {
	return a.editReaders(ctx, dir, keys, (*publish.Edit).AddReader)
}

// RemoveReaders shuts keys out of a private collection's next releases.
func (a *App) RemoveReaders(ctx context.Context, dir string, keys ...string) (*ReaderChange, error) {
	return a.editReaders(ctx, dir, keys, (*publish.Edit).RemoveReader)
}

func (a *App) editReaders(ctx context.Context, dir string, keys []string, change func(f *publish.Edit, npub string) error) (*ReaderChange, error) {
	f, err := a.Edit(ctx, dir, func(f *publish.Edit) error {
		for _, text := range keys {
			key, err := nostrx.ParsePublicKey(text)
			if err != nil {
				return &RequestError{err}
			}
			if err := change(f, nostrx.Npub(key)); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return &ReaderChange{f.Manifest.Collection.Title, publish.Readers(f.Manifest)}, nil
}

// Readers lists who can read the private collection in a folder. It needs no home.
func Readers(dir string) ([]publish.Reader, error) {
	manifest, err := workdir.Manifest(dir)
	if err != nil {
		return nil, err
	}
	if manifest.Permissions.PublicRead {
		return nil, publish.ErrPublic
	}
	return publish.Readers(manifest), nil
}

// A PermissionChange changes who may read and submit. What is nil stays.
type PermissionChange struct {
	PublicRead, AllowSubmissions, RequiresApproval, LogRejections, WebForm *bool
	ApprovalsRequired                                                      *int
}

// Permissions says who may read and submit, and how that is reviewed.
type Permissions struct {
	PublicRead        bool `json:"public_read"`
	AllowSubmissions  bool `json:"allow_submissions"`
	RequiresApproval  bool `json:"submission_requires_approval"`
	ApprovalsRequired int  `json:"approvals_required"`
	LogRejections     bool `json:"log_rejections"`
	WebForm           bool `json:"web_form"`
	// Reviewers is how many keys can approve.
	Reviewers int `json:"-"`
}

// Permissions applies a change, which may be empty, and returns what then holds.
func (a *App) Permissions(ctx context.Context, dir string, change PermissionChange) (*Permissions, error) {
	if change == (PermissionChange{}) {
		manifest, err := workdir.Manifest(dir)
		if err != nil {
			return nil, err
		}
		return permissionsOf(manifest), nil
	}
	if change.ApprovalsRequired != nil && *change.ApprovalsRequired < 1 {
		return nil, malformedf("--approvals-required is 1 or more; to take files unreviewed, use --require-approval=false")
	}
	f, err := a.review.EditRules(ctx, dir, func(f *publish.Edit) error {
		p := &f.Manifest.Permissions
		setIfGiven(&p.PublicRead, change.PublicRead)
		setIfGiven(&p.AllowSubmissions, change.AllowSubmissions)
		setIfGiven(&p.SubmissionRequiresApproval, change.RequiresApproval)
		setIfGiven(&p.LogRejections, change.LogRejections)
		setIfGiven(&p.ApprovalsRequired, change.ApprovalsRequired)
		if setIfGiven(&p.WebForm, change.WebForm); change.WebForm != nil && p.WebForm && !review.HasForm(*p) {
			return malformedf("the web form is for a public collection that anyone may submit to; add --allow-submissions, and for a private one use `colz submit`")
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	a.warnIfUnreachable(ctx, dir)
	return permissionsOf(f.Manifest), nil
}

func permissionsOf(manifest *colz.Manifest) *Permissions {
	p, reviewers := manifest.Permissions, 0
	for _, member := range publish.Members(manifest) {
		if member.Role == colz.RoleOwner || member.Role == colz.RoleAdmin {
			reviewers++
		}
	}
	return &Permissions{p.PublicRead, p.AllowSubmissions, p.SubmissionRequiresApproval, p.ApprovalsRequired, p.LogRejections, p.WebForm, reviewers}
}
