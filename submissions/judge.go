package submissions

import (
	"cmp"
	"slices"
	"strings"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/nostrx"
)

// State is where a submission stands.
type State string

// The states.
const (
	Refused   State = "refused" // its sender may not submit
	Pending   State = "pending"
	Approved  State = "approved"
	Rejected  State = "rejected"
	Withdrawn State = "withdrawn"
)

// Case is all that bears on one submission.
type Case struct {
	Manifest   *colz.Manifest // as last released, not as being edited; required
	Tree       *colz.Tree     // likewise; nil is an empty tree
	Submission Submission
	Decisions  []Decision // in any order; repeats and those on other submissions do no harm
	Withdrawn  bool
	// Flagged forces review of what would go in directly. Set it when moderation
	// flags the submission, or when it has Conflicts for a person to settle.
	Flagged bool
}

// Verdict is the outcome of a Case.
type Verdict struct {
	State State
	// By holds, earliest first, the reviewers who approved so far, or the one who
	// rejected. It is empty for a submission that goes in without review.
	By       []string
	Required int      // approvals that a reviewed submission needs
	Reason   string   // why it was refused or rejected
	Path     string   // if approved to another path
	Changes  []Change // if approved, what to apply: the changes, moved to Path
	Version  string   // if the owner has answered that it is released
}

// Judge applies the rules. The first that fits decides:
//
//  1. The owner's answer with a Version is final: a release cannot be undone.
//  2. A reviewer's rejection rejects. Only the owner overrules an admin's, by an
//     approval that has the required number with it, or by being the submitter.
//  3. A withdrawn submission is withdrawn.
//  4. A blocked sender is refused, and so is a stranger if submissions are closed.
//  5. Approvals by ApprovalsRequired distinct reviewers approve. The path is the
//     owner's if the owner is one of them, and else the latest that was named.
//  6. Unless flagged, the owner's and admins' submissions go in directly. So do
//     those of contributors, and of anyone if approval is not required, provided
//     that they replace or remove only the submitter's own files.
//  7. Anything else is pending.
//
// Reviewers are the owner and those who are admins now, and only the latest
// decision of each counts. The owner is the key in the collection's address.
//
// A verdict follows the manifest and tree, so stop asking once it is applied.
func Judge(c Case) Verdict {
	v := Verdict{Required: max(1, c.Manifest.Permissions.ApprovalsRequired)}
	decisions := c.validDecisions()
	if i := slices.IndexFunc(decisions, c.isRelease); i >= 0 {
		v.Version = decisions[i].Version
		return c.approve(v, decisions[i:i+1])
	}
	approvals, rejections := standing(decisions)
	enough := len(approvals) >= v.Required
	direct := c.goesInDirectly()
	ownerInsists := enough && slices.ContainsFunc(approvals, c.byOwner) ||
		direct && c.role(c.Submission.Submitter) == colz.RoleOwner
	rejection := slices.IndexFunc(rejections, c.byOwner)
	if rejection < 0 && len(rejections) > 0 && !ownerInsists {
		rejection = 0
	}
	switch refusal := c.refusal(); {
	case rejection >= 0:
		v.State, v.By, v.Reason = Rejected, []string{rejections[rejection].Reviewer}, rejections[rejection].Reason
	case c.Withdrawn:
		v.State = Withdrawn
	case refusal != "":
		v.State, v.Reason = Refused, refusal
	case len(c.Submission.Changes) > 0 && (enough || direct): // unfetched changes cannot be judged
		return c.approve(v, approvals)
	default:
		v.State, v.By = Pending, reviewers(approvals)
	}
	return v
}

func (c Case) role(key string) colz.Role {
	if key == c.Submission.Collection.Author {
		return colz.RoleOwner
	}
	role := c.Manifest.RoleOf(nostrx.Npub(key))
	if role == colz.RoleOwner { // named so in the manifest, but unable to release
		return colz.RoleAdmin
	}
	return role
}

func (c Case) byOwner(d Decision) bool { return d.Reviewer == c.Submission.Collection.Author }

func (c Case) isRelease(d Decision) bool { return c.byOwner(d) && d.Approved && d.Version != "" }

// validDecisions returns the reviewers' decisions on the submission, earliest
// first. Within one second a rejection counts as the later.
func (c Case) validDecisions() []Decision {
	valid := slices.DeleteFunc(slices.Clone(c.Decisions), func(d Decision) bool {
		role := c.role(d.Reviewer)
		if d.SubmissionID != c.Submission.ID || role != colz.RoleOwner && role != colz.RoleAdmin {
			return true
		}
		_, err := c.Submission.Retarget(d.Path)
		return err != nil
	})
	rank := map[bool]int{true: 0, false: 1}
	slices.SortFunc(valid, func(a, b Decision) int {
		return cmp.Or(a.Created.Compare(b.Created), rank[a.Approved]-rank[b.Approved], strings.Compare(a.ID, b.ID))
	})
	return valid
}

// standing keeps each reviewer's latest decision.
func standing(decisions []Decision) (approvals, rejections []Decision) {
	latest := map[string]int{}
	for i, d := range decisions {
		latest[d.Reviewer] = i
	}
	for i, d := range decisions {
		switch {
		case latest[d.Reviewer] != i:
		case d.Approved:
			approvals = append(approvals, d)
		default:
			rejections = append(rejections, d)
		}
	}
	return approvals, rejections
}

func (c Case) refusal() string {
	switch role := c.role(c.Submission.Submitter); {
	case role == colz.RoleBlocked:
		return "the sender is blocked from this collection"
	case role == colz.RoleNone && !c.Manifest.Permissions.AllowSubmissions:
		return "this collection does not take submissions"
	}
	return ""
}

func (c Case) goesInDirectly() bool {
	switch role := c.role(c.Submission.Submitter); {
	case c.Flagged:
		return false
	case role == colz.RoleOwner, role == colz.RoleAdmin:
		return true
	case role != colz.RoleContributor && c.Manifest.Permissions.SubmissionRequiresApproval:
		return false
	}
	npub := nostrx.Npub(c.Submission.Submitter)
	return !slices.ContainsFunc(c.Submission.Changes, func(change Change) bool {
		entry, found := c.Tree.Find(change.Path)
		return change.Op != Add && (!found || entry.Author != npub)
	})
}

func (c Case) approve(v Verdict, approvals []Decision) Verdict {
	for _, d := range approvals {
		if c.byOwner(d) {
			v.Path = d.Path
			break
		}
		v.Path = cmp.Or(d.Path, v.Path)
	}
	moved, _ := c.Submission.Retarget(v.Path) // validDecisions has tried it
	v.State, v.By, v.Changes = Approved, reviewers(approvals), moved.Changes
	return v
}

func reviewers(decisions []Decision) []string {
	var keys []string
	for _, d := range decisions {
		keys = append(keys, d.Reviewer)
	}
	return keys
}
