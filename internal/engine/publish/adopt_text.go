package publish

import (
	"fmt"
	"io"
	"regexp"
	"slices"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/feed"
	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/base/plaintext"
	"github.com/colz-sync/colz/internal/data/chunk"
	"github.com/colz-sync/colz/internal/home"
)

// shownBytes is how much of a text file a page shows.
const shownBytes = 64 << 10

var (
	readmeName       = regexp.MustCompile(`(?i)(^|/)readme(\.md|\.txt)?$`)
	declaresCodePage = regexp.MustCompile(`(?i)^\s*<\?xml[^>]*encoding\s*=\s*["']([^u]|u[^t])`)
)

func (d *draft) warn(path, detail string) {
	d.fileNotes = append(d.fileNotes, home.Note{Kind: home.Warning, Path: path, Detail: detail})
}

// warnOfText names, as it enters the collection, text that colz can only show by a guess.
func (d *draft) warnOfText(l *look) {
	check := func(path string, data []byte, whole bool) {
		if _, err := plaintext.Guess(data, whole); err != nil {
			d.warn(path, err.Error()+"; until then some letters may show wrongly")
		}
	}
	if d.manifest.Collection.Title == "" && d.previous != nil && d.previous.Manifest.Collection.Title != "" {
		d.warn(colz.ManifestName, `has lost its title; the key is "title", in lower case`)
	}
	if !d.logContinues && !d.isReleased(colz.LogName, chunk.SumOf(d.log)) {
		check(colz.LogName, d.log, true)
	}
	if !d.isReleased(colz.FeedName, chunk.SumOf(d.feed)) {
		if !declaresCodePage.Match(d.feed) {
			check(colz.FeedName, d.feed, true)
		}
		d.warnOfDates()
	}
	for _, path := range d.newlyShown() {
		if file, info, err := fsx.OpenRegular(l.fileAt(path)); err == nil {
			start, _ := io.ReadAll(io.LimitReader(file, shownBytes)) // reading the whole has named any failure
			_ = file.Close()
			check(path, start, info.Size() <= shownBytes)
		}
	}
}

// newlyShown lists the changed files that pages show as descriptions.
func (d *draft) newlyShown() (paths []string) {
	for _, change := range d.changes {
		entry := change.Entry
		if change.Kind == colz.Removed {
			continue
		}
		if readmeName.MatchString(entry.Path) {
			paths = append(paths, entry.Path)
		}
		if entry.Metadata != nil {
			if long := entry.Metadata.SubtitleFile; entryIn(d.tree, long) != nil || d.aside.Has(long) {
				paths = append(paths, long)
			}
		}
	}
	return slices.Compact(slices.Sorted(slices.Values(paths)))
}

func (d *draft) warnOfDates() {
	_, extras, _ := feed.ParseWithExtras(d.feed) // composing names a broken feed
	for _, item := range extras {
		if item.UnreadDate != "" {
			d.warn(colz.FeedName, fmt.Sprintf("the date %.64q is unreadable or ambiguous, so its item gets today's; write it as Sat, 31 Jan 2026 09:30:00 GMT", item.UnreadDate))
		}
	}
}
