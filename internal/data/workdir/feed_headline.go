package workdir

import (
	"cmp"
	"path"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/plaintext"
	"github.com/colz-sync/colz/internal/data/media/about"
)

const (
	// headlineNames is how many things a headline names, as far as they fit headlineLength.
	headlineNames  = 3
	headlineLength = 80
)

// headline names what the first section that matters is about, and counts the others: "Added Dune, by Frank Herbert; 1 removed".
func headline(sections []feedSection) string {
	if len(sections) == 0 {
		return ""
	}
	at := max(0, slices.IndexFunc(sections, func(s feedSection) bool {
		return slices.ContainsFunc(s.changes, func(c colz.ChangeRef) bool { return !isMinor(c.Entry.Path) })
	}))
	first := sections[at]
	names := namesOf(first.changes)
	text, shown := first.heading+" "+line(names[0], headlineLength), 1
	for ; shown < min(len(names), headlineNames) && utf8.RuneCountInString(text+names[shown]) < headlineLength; shown++ {
		text += "; " + line(names[shown], headlineLength)
	}
	if rest := len(names) - shown; rest > 0 {
		text += "; and " + number(rest) + " more"
	}
	if len(sections) > 1 {
		text += " (" + tally(slices.Concat(sections[:at], sections[at+1:])) + ")"
	}
	return text
}

// namesOf names each book once whatever its formats, and an album in place of its tracks. What has a title
// comes first, and a minor file counts only where nothing else has changed.
func namesOf(changes []colz.ChangeRef) []string {
	var titled, bare, minor []string
	named, tracks := map[string]bool{}, map[string]int{}
	for i := range changes {
		entry := changes[i].Entry
		facts := about.Of(entry.Metadata)
		name, album := facts.Name(entry.Path), path.Dir(entry.Path)+"/"+facts.Album
		switch {
		case isMinor(entry.Path):
			minor = append(minor, entry.Path)
		case facts.Title == "" && entry.Type != colz.TypeFile:
			bare = append(bare, name+"/")
		case facts.Title == "":
			bare = append(bare, name)
		case facts.Album != "" && tracks[album] > 0:
			titled[tracks[album]-1] = about.Facts{Title: facts.Album, Artist: cmp.Or(facts.AlbumArtist, albumArtist(titled[tracks[album]-1], facts))}.Name("")
		case !named[name]:
			titled = append(titled, name)
			named[name], tracks[album] = true, len(titled)
		}
	}
	if len(titled)+len(bare) == 0 {
		return minor
	}
	return slices.Concat(titled, bare)
}

// isMinor reports whether a file only accompanies others, as a cover and Calibre's own files do.
func isMinor(file string) bool {
	return about.IsSidecar(file) || file == "metadata.db" || file == "metadata_db_prefs_backup.json"
}

// albumArtist returns a track's artist if the tracks before it, which have the given name, are by the same.
func albumArtist(nameSoFar string, track about.Facts) string {
	if strings.HasSuffix(nameSoFar, ", by "+track.Artist) {
		return track.Artist
	}
	return ""
}

// tally gives "3 added, 1 changed".
func tally(sections []feedSection) string {
	var parts []string
	for _, s := range sections {
		parts = append(parts, number(len(s.changes))+" "+strings.ToLower(s.heading))
	}
	return strings.Join(parts, ", ")
}

// number gives "1,204".
func number(n int) string {
	digits, _, _ := strings.Cut(plaintext.Count(n, "file"), " ")
	return digits
}
