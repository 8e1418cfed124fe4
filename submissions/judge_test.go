package submissions

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/nostrx"
)

func manifest() *colz.Manifest {
	m := colz.NewManifest("Books", nostrx.Npub(owner), epoch)
	for key, role := range map[string]colz.Role{admin: colz.RoleAdmin, admin2: colz.RoleAdmin, contributor: colz.RoleContributor} {
		m.Authors = append(m.Authors, colz.Author{Npub: nostrx.Npub(key), Role: role})
	}
	m.Permissions.AllowSubmissions, m.Permissions.SubmissionRequiresApproval = true, true
	m.Permissions.BlockedUsers = []string{nostrx.Npub(blocked)}
	return m
}

func tree() *colz.Tree {
	file := func(path, author string) colz.Entry {
		return colz.Entry{Type: colz.TypeFile, Path: path, Author: nostrx.Npub(author), Hashes: colz.Hashes{SHA256: hash("old")}}
	}
	return &colz.Tree{Entries: []colz.Entry{
		file("docs/é.txt", owner), {Type: colz.TypeDirectory, Path: "empty"}, file("mine", contributor),
		{Type: colz.TypeCollection, Path: "nested"}, file("theirs", stranger),
	}}
}

// A step alters a case that starts as a stranger's addition. Each decision is a
// second later than the one before.
type step func(*Case)

func decides(d Decision) step {
	return func(c *Case) {
		d.ID, d.SubmissionID = hash(fmt.Sprint(len(c.Decisions))), c.Submission.ID
		d.Created = epoch.Add(time.Duration(len(c.Decisions)) * time.Second)
		c.Decisions = append(c.Decisions, d)
	}
}

func yes(key string) step { return decides(Decision{Reviewer: key, Approved: true}) }
func yesTo(key, path string) step {
	return decides(Decision{Reviewer: key, Approved: true, Path: path})
}
func no(key string) step { return decides(Decision{Reviewer: key, Reason: "no"}) }
func released(key string) step {
	return decides(Decision{Reviewer: key, Approved: true, Version: "1.1.0"})
}
func from(key string, changes ...Change) step {
	return func(c *Case) { c.Submission = offer(key, changes...) }
}
func needsTwo(c *Case)    { c.Manifest.Permissions.ApprovalsRequired = 2 }
func closed(c *Case)      { c.Manifest.Permissions.AllowSubmissions = false }
func unreviewed(c *Case)  { c.Manifest.Permissions.SubmissionRequiresApproval = false }
func flagged(c *Case)     { c.Flagged = true }
func withdrawn(c *Case)   { c.Withdrawn = true }
func noAdmins(c *Case)    { c.Manifest.Authors = c.Manifest.Authors[:1] }
func sameSecond(c *Case)  { c.Decisions[1].Created = c.Decisions[0].Created }
func misdirected(c *Case) { c.Decisions[0].SubmissionID = hash("other") }

func build(steps ...step) Case {
	c := Case{Manifest: manifest(), Tree: tree(), Submission: offer(stranger, add("a"))}
	for _, s := range steps {
		s(&c)
	}
	return c
}

var nameKeys = strings.NewReplacer(owner, "owner", admin, "admin", admin2, "admin2")

func TestJudge(t *testing.T) {
	for name, c := range map[string]struct {
		steps []step
		want  string
	}{
		"stranger waits":             {nil, "pending []"},
		"blocked":                    {[]step{from(blocked, add("a")), yes(admin)}, "refused []"},
		"closed":                     {[]step{closed, unreviewed}, "refused []"},
		"closed but a member":        {[]step{closed, from(contributor, add("a"))}, "approved [] a"},
		"admin approves":             {[]step{yes(admin)}, "approved [admin] a"},
		"others have no say":         {[]step{yes(stranger), yes(contributor), no(blocked)}, "pending []"},
		"removed admin":              {[]step{yes(admin), no(admin2), noAdmins}, "pending []"},
		"another submission":         {[]step{yes(owner), misdirected}, "pending []"},
		"one reviewer twice":         {[]step{needsTwo, yes(admin), yes(admin)}, "pending [admin]"},
		"owner counts as one":        {[]step{needsTwo, yes(owner)}, "pending [owner]"},
		"two reviewers":              {[]step{needsTwo, yes(admin), yes(owner)}, "approved [admin owner] a"},
		"change of mind":             {[]step{no(admin), yes(admin)}, "approved [admin] a"},
		"tie":                        {[]step{no(admin), yes(admin), sameSecond}, "rejected [admin]"},
		"any rejection":              {[]step{no(admin2), yes(admin)}, "rejected [admin2]"},
		"owner rejects":              {[]step{no(admin), no(owner), yes(admin2)}, "rejected [owner]"},
		"owner overrules":            {[]step{yes(owner), no(admin)}, "approved [owner] a"},
		"owner short of the number":  {[]step{needsTwo, yes(owner), no(admin)}, "rejected [admin]"},
		"owner's own":                {[]step{from(owner, add("a")), no(admin)}, "approved [] a"},
		"withdrawn":                  {[]step{yes(owner), withdrawn}, "withdrawn []"},
		"rejection stays on record":  {[]step{no(admin), withdrawn}, "rejected [admin]"},
		"release is final":           {[]step{needsTwo, released(owner), no(owner), withdrawn, closed}, "approved [owner] a1.1.0"},
		"only the owner releases":    {[]step{needsTwo, released(admin)}, "pending [admin]"},
		"admin removes":              {[]step{from(admin, remove("mine"))}, "approved [] mine"},
		"contributor's own file":     {[]step{from(contributor, update("mine"))}, "approved [] mine"},
		"contributor, another's":     {[]step{from(contributor, add("a"), remove("theirs"))}, "pending []"},
		"unreviewed addition":        {[]step{unreviewed}, "approved [] a"},
		"unreviewed, own file":       {[]step{unreviewed, from(stranger, remove("theirs"))}, "approved [] theirs"},
		"unreviewed, another's":      {[]step{unreviewed, from(stranger, update("mine"))}, "pending []"},
		"own file is still reviewed": {[]step{from(stranger, update("theirs"))}, "pending []"},
		"flagged":                    {[]step{from(admin, add("a")), flagged}, "pending []"},
		"flagged and approved":       {[]step{flagged, yes(admin)}, "approved [admin] a"},
		"changes not fetched":        {[]step{from(contributor), yes(owner)}, "pending [owner]"},
		"another path":               {[]step{needsTwo, yesTo(admin, "b"), yes(admin2)}, "approved [admin admin2] b"},
		"owner's path":               {[]step{yesTo(owner, "b"), yesTo(admin, "c")}, "approved [owner admin] b"},
		"forbidden path":             {[]step{yesTo(admin, "log.txt")}, "pending []"},
	} {
		v := Judge(build(c.steps...))
		got := nameKeys.Replace(fmt.Sprint(v.State, " ", v.By))
		for _, change := range v.Changes {
			got += " " + change.Path + v.Version
		}
		if got != c.want || (v.Reason != "") != (v.State == Refused || v.State == Rejected) {
			t.Errorf("%s: got %q (%q), want %q", name, got, v.Reason, c.want)
		}
	}
}

func TestVerdictIgnoresOrderRepeatsAndOutsiders(t *testing.T) {
	decision := func(keys ...string) *rapid.Generator[Decision] {
		return rapid.Custom(func(t *rapid.T) Decision {
			d := Decision{
				SubmissionID: hash("id"), Reviewer: rapid.SampledFrom(keys).Draw(t, "reviewer"),
				Created:  epoch.Add(time.Duration(rapid.IntRange(0, 2).Draw(t, "second")) * time.Second),
				Approved: rapid.Bool().Draw(t, "approved"), Reason: rapid.SampledFrom([]string{"x", "y"}).Draw(t, "reason"),
			}
			if d.Approved {
				d.Path = rapid.SampledFrom([]string{"", "b", "c/", ".git"}).Draw(t, "path")
				d.Version = rapid.SampledFrom([]string{"", "", "", "1.0.0", "1.1.0"}).Draw(t, "version")
			}
			d.ID = hash(fmt.Sprint(d))
			return d
		})
	}
	settings := rapid.SampledFrom([]step{needsTwo, closed, unreviewed, flagged, withdrawn, from(contributor, add("a"))})
	rapid.Check(t, func(t *rapid.T) {
		c := build(rapid.SliceOfN(settings, 0, 3).Draw(t, "settings")...)
		c.Decisions = rapid.SliceOfN(decision(owner, admin, admin2), 0, 6).Draw(t, "decisions")
		want := Judge(c)
		noise := rapid.SliceOfN(decision(stranger, contributor, blocked), 0, 3).Draw(t, "noise")
		c.Decisions = rapid.Permutation(slices.Concat(c.Decisions, c.Decisions, noise)).Draw(t, "order")
		if got := Judge(c); !reflect.DeepEqual(got, want) {
			t.Fatalf("got %+v, want %+v", got, want)
		}
	})
}

func TestLogLines(t *testing.T) {
	file := add("a")
	file.Hashes.SHA1 = "beef"
	npubs := strings.NewReplacer(nostrx.Npub(admin), "ADMIN", nostrx.Npub(stranger), "SENDER", "[2026-01-31T09:30:00Z] ", "")
	for want, steps := range map[string][]step{
		"SUBMISSION a by SENDER (sha1: beef) [PENDING];":                             {from(stranger, file)},
		"APPROVED b by ADMIN (submission by SENDER);ADDED b by SENDER (sha1: beef);": {from(stranger, file), yesTo(admin, "b")},
		"REJECTED a by ADMIN (submission by SENDER, reason: no);":                    {no(admin)},
		"REMOVED mine by ADMIN (reason: for you);UPDATED theirs by ADMIN;":           {from(admin, remove("mine"), update("theirs"))},
		"": {withdrawn},
	} {
		c, got := build(steps...), ""
		for _, line := range LogLines(c.Submission, Judge(c), epoch) {
			got += npubs.Replace(line.String()) + ";"
		}
		if got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
