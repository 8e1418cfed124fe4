package workdir

import (
	"cmp"
	"html"
	"path"
	"slices"
	"strings"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/plaintext"
	"github.com/colz-sync/colz/internal/data/media/about"
)

const (
	maxListed       = 25   // a release with more changes is summarised
	summaryRows     = 10   // per section, if they fit
	summaryBytes    = 1900 // escaped, which leaves an item under 2.5 KB
	maxContributors = 3
)

// typicalPage stands in for the page's address when a summary is measured, so
// that its wording does not depend on the host.
var typicalPage = strings.Repeat("x", 200)

// feedSection is the changes of one kind.
type feedSection struct {
	kind    colz.ChangeKind
	heading string
	changes []colz.ChangeRef
}

// sectionsOf leaves out folders that merely came or went with their files.
func sectionsOf(changes []colz.ChangeRef) []feedSection {
	parents := map[string]bool{}
	for _, change := range changes {
		for _, name := range []string{change.Entry.Path, change.Old.Path} {
			for folder := path.Dir(name); folder != "." && !parents[folder]; folder = path.Dir(folder) {
				parents[folder] = true
			}
		}
	}
	sections := []feedSection{
		{kind: colz.Added, heading: "Added"},
		{kind: colz.Updated, heading: "Changed"},
		{kind: colz.Renamed, heading: "Renamed"},
		{kind: colz.Removed, heading: "Removed"},
		{kind: colz.Described, heading: "Described"},
	}
	for i := range sections {
		for _, c := range changes {
			implied := c.Entry.Type == colz.TypeDirectory && c.Kind != colz.Described && parents[c.Entry.Path]
			if c.Kind == sections[i].kind && !implied {
				sections[i].changes = append(sections[i].changes, c)
			}
		}
	}
	return slices.DeleteFunc(sections, func(s feedSection) bool { return len(s.changes) == 0 })
}

// changeList gives the sections as HTML, with markers in place of links.
func changeList(sections []feedSection, curator string) string {
	total := 0
	for _, s := range sections {
		total += len(s.changes)
	}
	credits := contributors(sections, curator)
	if total <= maxListed {
		return renderSections(sections, maxListed, curator) + credits
	}
	for rows := summaryRows; ; rows-- {
		summary := renderSections(sections, rows, curator) + credits
		if rows == 0 || len(html.EscapeString(linkFiles(summary, typicalPage))) <= summaryBytes {
			return summary
		}
	}
}

func renderSections(sections []feedSection, rows int, curator string) string {
	var body strings.Builder
	for _, s := range sections {
		body.WriteString("<p><b>" + s.heading + "</b>: " + amount(s.changes) + "</p>")
		body.WriteString(bullets(s.rows(rows, curator)))
	}
	return body.String()
}

// rows lists files when they fit, or when folders would tell nothing.
func (s feedSection) rows(limit int, curator string) []string {
	if len(s.changes) > limit {
		if groups := groupByFolder(s.changes); len(groups) > 1 || groups[0].moved {
			return firstRows(groups, limit, "folder", func(g changeGroup) string { return inline(g.label) + ": " + amount(g.changes) })
		}
	}
	return firstRows(s.changes, limit, "file", func(c colz.ChangeRef) string { return changeRow(c, curator) })
}

// amount gives "3 files, 1.2 MB, 1 folder".
func amount(changes []colz.ChangeRef) string {
	var size int64
	counts := map[colz.EntryType]int{}
	for i := range changes {
		counts[changes[i].Entry.Type]++
		size += changes[i].Entry.Size
	}
	var parts []string
	if n := counts[colz.TypeFile]; n > 0 {
		parts = append(parts, plaintext.Count(n, "file"), plaintext.Bytes(size))
	}
	if n := counts[colz.TypeDirectory]; n > 0 {
		parts = append(parts, plaintext.Count(n, "folder"))
	}
	if n := counts[colz.TypeCollection]; n > 0 {
		parts = append(parts, plaintext.Count(n, "collection"))
	}
	return strings.Join(parts, ", ")
}

func changeRow(c colz.ChangeRef, curator string) string {
	entry := c.Entry
	name := inline(entry.Path)
	var details []string
	if entry.Type != colz.TypeFile {
		name += "/"
	}
	if facts := about.Of(entry.Metadata); facts.Title != "" {
		name, details = inline(facts.Name(entry.Path)), []string{name}
	}
	if entry.Type == colz.TypeFile {
		details = append(details, plaintext.Bytes(entry.Size))
		if c.Kind != colz.Removed {
			name = marker(plaintext.EscapePath(entry.Path), name)
		}
	}
	if c.Kind == colz.Renamed {
		details = append(details, "was "+inline(c.Old.Path))
	}
	if npub := contributorOf(c, curator); npub != "" {
		details = append(details, "by "+html.EscapeString(line(npub, len("npub1")+8)))
	}
	if len(details) == 0 {
		return name
	}
	return name + " (" + strings.Join(details, ", ") + ")"
}

// contributorOf returns who made new content, unless it was the curator.
func contributorOf(c colz.ChangeRef, curator string) string {
	if c.Kind != colz.Added && c.Kind != colz.Updated || c.Entry.Author == curator {
		return ""
	}
	return c.Entry.Author
}

// contributors names those who made the most files.
func contributors(sections []feedSection, curator string) string {
	files := map[string]int{}
	var npubs []string
	for _, s := range sections {
		for _, c := range s.changes {
			if npub := contributorOf(c, curator); npub != "" {
				if files[npub]++; files[npub] == 1 {
					npubs = append(npubs, npub)
				}
			}
		}
	}
	if len(npubs) == 0 {
		return ""
	}
	slices.SortStableFunc(npubs, func(a, b string) int { return cmp.Compare(files[b], files[a]) })
	return "<p>Contributed by " + strings.Join(firstRows(npubs, maxContributors, "contributor", inline), ", ") + ".</p>"
}
