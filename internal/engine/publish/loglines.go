package publish

import (
	"bytes"
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/home/release"
)

// changeLines logs what happened to files and nested collections. Folders only show through their files.
func (d *draft) changeLines(changes []colz.ChangeRef) []colz.LogLine {
	owner, now := d.owner, d.now
	subject, _, _ := strings.Cut(strings.TrimSpace(d.message), "\n")
	lines := make([]colz.LogLine, 0, len(changes))
	for _, change := range changes {
		entry := change.Entry
		if entry.Type == colz.TypeDirectory && change.Kind != colz.Described {
			continue
		}
		line := colz.LogLine{Time: now, Action: colz.ActionUpdated, Target: entry.Path, Actor: owner, Details: "sha1: " + entry.Hashes.SHA1}
		if entry.Type == colz.TypeCollection {
			line.Details = "collection: " + entry.CollectionID
		}
		if entry.Author != "" && entry.Hashes.SHA256 != change.Old.Hashes.SHA256 {
			line.Actor = entry.Author
		}
		switch change.Kind {
		case colz.Added:
			line.Action = colz.ActionAdded
		case colz.Removed:
			line.Action, line.Details = colz.ActionRemoved, "reason: "+cmp.Or(strings.TrimSpace(subject), "deleted")
		case colz.Renamed:
			lines = append(lines, colz.LogLine{Time: now, Action: colz.ActionRemoved, Target: change.Old.Path, Actor: owner, Details: "reason: renamed"})
			line.Action = colz.ActionAdded
		case colz.Described:
			line.Details = "metadata"
		case colz.Updated:
		}
		lines = append(lines, line)
	}
	return lines
}

func (d *draft) addLine(action colz.Action, target, details string) {
	d.lines = append(d.lines, colz.LogLine{Time: d.now, Action: action, Target: target, Actor: d.owner, Details: details})
}

// noteManifestChanges logs how collection.json differs from the last release,
// so that edits by hand are logged as well as those by command.
func (d *draft) noteManifestChanges() {
	next := d.manifest
	old := next.Clone()
	if d.previous != nil {
		old = d.previous.Manifest
	} else {
		defaults := colz.NewManifest("", d.owner, d.now)
		old.Authors, old.Permissions = defaults.Authors, defaults.Permissions
	}
	before := len(d.lines)
	d.noteMembers(old, next)
	members := len(d.lines) > before
	if members {
		d.details = append(d.details, "members changed")
	}
	before = len(d.lines)
	d.notePermissions(old.Permissions, next.Permissions)
	permissions := len(d.lines) > before
	if permissions {
		d.details = append(d.details, "permissions changed")
	}
	if d.previous == nil {
		return
	}
	changed := changedFields(old, next)
	if len(changed) == 0 && !members && !permissions && !sameButForRelease(old, next) {
		changed = []string{"details"}
	}
	if len(changed) > 0 {
		d.addLine(colz.ActionUpdated, colz.ManifestName, strings.Join(changed, ", "))
		d.details = append(d.details, strings.Join(changed, ", ")+" changed")
	}
}

// ManifestChanges says how two releases' collection.json differ, as a release between them would.
func ManifestChanges(old, next *colz.Manifest) []string {
	d := &draft{previous: &release.Release{Manifest: old}, manifest: next.Clone(), details: []string{}}
	d.manifest.Collection.Version = old.Collection.Version
	d.noteManifestChanges()
	return d.details
}

func changedFields(old, next *colz.Manifest) (changed []string) {
	for _, field := range []struct {
		name string
		same bool
	}{
		{"title", old.Collection.Title == next.Collection.Title},
		{"description", old.Collection.Description == next.Collection.Description},
		{"version", colz.CompareVersions(next.Collection.Version, old.Collection.Version) <= 0},
		{"tags", slices.Equal(old.Tags, next.Tags)},
		{"thumbnails", slices.EqualFunc(old.Thumbnails, next.Thumbnails, func(a, b colz.Thumbnail) bool { return reflect.DeepEqual(a, b) })},
		{"metadata", reflect.DeepEqual(old.Metadata, next.Metadata)},
	} {
		if !field.same {
			changed = append(changed, field.name)
		}
	}
	return changed
}

// sameButForRelease compares manifests apart from what each release sets.
func sameButForRelease(released, other *colz.Manifest) bool {
	other = other.Clone()
	stampLike(other, released)
	return bytes.Equal(released.Encode(), other.Encode())
}

func stampLike(manifest, released *colz.Manifest) {
	if colz.CompareVersions(manifest.Collection.Version, released.Collection.Version) <= 0 {
		manifest.Collection.Version = released.Collection.Version
	}
	manifest.Collection.Updated = released.Collection.Updated
	manifest.Nostr.EventID, manifest.Nostr.RelayHints = released.Nostr.EventID, released.Nostr.RelayHints
}

func (d *draft) noteMembers(old, next *colz.Manifest) {
	npubs := slices.Concat(old.Permissions.AllowedContributors, next.Permissions.AllowedContributors)
	for _, author := range slices.Concat(old.Authors, next.Authors) {
		npubs = append(npubs, author.Npub)
	}
	isMember := func(role colz.Role) bool { return role == colz.RoleAdmin || role == colz.RoleContributor }
	for _, npub := range slices.Compact(slices.Sorted(slices.Values(npubs))) {
		switch was, is := old.RoleOf(npub), next.RoleOf(npub); {
		case was != is && isMember(is):
			d.addLine(colz.ActionContributorAdded, npub, "role: "+string(is))
		case was != is && isMember(was):
			d.addLine(colz.ActionContributorRemoved, npub, "role: "+string(was))
		}
	}
}

func (d *draft) notePermissions(old, next colz.Permissions) {
	changed := func(key, was, is string) {
		if was != is {
			d.addLine(colz.ActionPermissionChanged, key+"="+is, "")
		}
	}
	changed("public_read", fmt.Sprint(old.PublicRead), fmt.Sprint(next.PublicRead))
	changed("allow_submissions", fmt.Sprint(old.AllowSubmissions), fmt.Sprint(next.AllowSubmissions))
	changed("submission_requires_approval", fmt.Sprint(old.SubmissionRequiresApproval), fmt.Sprint(next.SubmissionRequiresApproval))
	changed("approvals_required", fmt.Sprint(old.ApprovalsRequired), fmt.Sprint(next.ApprovalsRequired))
	changed("log_rejections", fmt.Sprint(old.LogRejections), fmt.Sprint(next.LogRejections))
	changed("web_form", fmt.Sprint(old.WebForm), fmt.Sprint(next.WebForm))
	listed := func(key string, has, lacks []string) {
		for _, npub := range has {
			if !slices.Contains(lacks, npub) {
				d.addLine(colz.ActionPermissionChanged, key+"="+npub, "")
			}
		}
	}
	listed("blocked", next.BlockedUsers, old.BlockedUsers)
	listed("unblocked", old.BlockedUsers, next.BlockedUsers)
	listed("reader_added", next.Readers, old.Readers)
	listed("reader_removed", old.Readers, next.Readers)
}
