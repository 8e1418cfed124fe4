package web

import (
	"bytes"
	"context"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/feature/library"
)

// A page of the log is a stretch of its bytes, so a long log costs no more than
// a short one, and a link to a page outlasts later releases.
const logPageBytes = 16 << 10

type versionView struct {
	library.Version
	Archive   download // may be empty
	Downloads int
}

func (s *site) versionViews(versions []library.Version, downloads map[library.Download]int) []versionView {
	views := make([]versionView, len(versions))
	for i, version := range versions {
		views[i] = versionView{version, download{URL: s.archiveLink(s.home, version)}, downloads[library.Download{Version: version.Number}]}
		if s.Static {
			views[i].Archive.SaveAs = colz.ArchiveName(s.Manifest.Collection.Title, version.Number)
		}
	}
	return views
}

type versionsView struct {
	Versions []versionView
	Pager    pager
}

func (v *visit) versions(s *site) error {
	versions, err := s.collection.Versions(v.r.Context())
	if err != nil {
		return err
	}
	downloads, err := s.collection.Downloads(v.r.Context())
	if err != nil {
		return err
	}
	versions, pages := paginate(v, versions, s.Page("versions"))
	return v.show("versions", page{Title: "Versions", Site: s, Tab: "versions", Body: versionsView{s.versionViews(versions, downloads), pages}})
}

type logView struct {
	Lines         []logLine
	Newest, Older string
}

type logLine struct {
	colz.LogLine
	Link string // to the target, while the collection has it
}

func (l logLine) Verb() string {
	return strings.ToLower(strings.ReplaceAll(string(l.Action), "_", " "))
}

var longHash = regexp.MustCompile(`\b([0-9a-f]{10})[0-9a-f]{30,}\b`)

func (l logLine) ShortDetails() string { return longHash.ReplaceAllString(l.Details, "$1…") }

func (v *visit) log(s *site) error {
	tree := s.tree
	var view logView
	if entry, found := findFile(tree, colz.LogName); found {
		end := entry.Size
		if before, err := strconv.ParseInt(v.r.URL.Query().Get("before"), 10, 64); err == nil && before > 0 && before < end {
			end, view.Newest = before, s.Page("log")
		}
		lines, start, err := s.readLog(v.r.Context(), entry, end)
		if err != nil {
			return err
		}
		if start > 0 {
			view.Older = withParameter(s.Page("log"), "before", strconv.FormatInt(start, 10))
		}
		for _, l := range slices.Backward(lines) {
			shown := logLine{LogLine: l}
			if _, present := tree.Find(l.Target); present {
				shown.Link = s.Browse(l.Target)
			}
			view.Lines = append(view.Lines, shown)
		}
	}
	return v.show("log", page{Title: "Log", Site: s, Tab: "log", Body: view})
}

// readLog returns a page of whole lines that ends at the offset end, and where it starts.
func (s *site) readLog(ctx context.Context, entry colz.Entry, end int64) (lines []colz.LogLine, start int64, err error) {
	file, err := s.collection.OpenFile(ctx, entry)
	if err != nil {
		return nil, 0, err
	}
	defer file.Close()
	if start, err = file.Seek(max(0, end-logPageBytes), io.SeekStart); err != nil {
		return nil, 0, err
	}
	data, err := io.ReadAll(io.LimitReader(file, end-start))
	if start > 0 {
		_, whole, _ := bytes.Cut(data, []byte("\n"))
		if data = whole; len(whole) > 0 { // else one line fills the page, and is passed over
			start = end - int64(len(whole))
		}
	}
	return colz.ParseLog(data), start, err
}
