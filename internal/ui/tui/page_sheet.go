package tui

import (
	"fmt"
	"slices"
	"strings"

	"charm.land/lipgloss/v2"
	"github.com/charmbracelet/x/ansi"

	"github.com/colz-sync/colz/internal/base/plaintext"
	"github.com/colz-sync/colz/internal/data/media"
	"github.com/colz-sync/colz/internal/engine/review"
	"github.com/colz-sync/colz/submissions"
)

const (
	briefLines     = 3 // of a message or flag, so that it cannot push the checks out of sight
	listedFiles    = 5
	minPictureRows = 8
	minBesideWidth = 40
)

// sheet draws the detail pane from top to bottom.
type sheet struct {
	layout
	theme *theme
	lines []string
}

func (s *sheet) add(lines ...string) { s.lines = append(s.lines, lines...) }

func (s *sheet) say(style lipgloss.Style, text string) { s.add(paragraph(style, text, s.width)...) }

func (s *sheet) rule(title string) { s.add(ruleLine(s.theme, title, s.width)) }

func (s *sheet) draw(d *detail) {
	s.sender(d.row, d.data)
	if d.err != nil && !s.gone {
		s.say(s.theme.Bad, "✗ Cannot load the details: "+d.err.Error())
	}
	if d.data != nil && d.file < len(d.data.Files) {
		s.files(d.data.Files, d.file)
		s.checks(d.data.Files[d.file])
	}
	switch {
	case d.data != nil && d.previewFile == d.file:
		s.report(previewOf(d.data, d.file))
	case d.err == nil:
		s.say(s.theme.Muted, "Loading…")
	}
}

func (s *sheet) sender(r *row, data *review.Detail) {
	t := s.theme
	if s.gone {
		s.say(t.Warn, "! No longer pending: decided or withdrawn")
	}
	name, record := t.Muted.Render("No profile name"), ""
	if r.Name != "" {
		name = t.Strong.Render(plaintext.Line(r.Name))
	}
	if data != nil {
		record = t.Muted.Render(fmt.Sprintf("%d accepted · %d rejected", data.Accepted, data.Rejected))
	}
	s.add(spreadLine(name, record, s.width))
	s.say(t.Muted, r.Submitter)
	if r.Required > 1 {
		s.say(t.Accent, fmt.Sprintf("%d of %d approvals", len(r.Reviewers), r.Required))
	}
	if r.Flag != "" {
		s.quote(t.Warn.Render("! "), "Flagged: "+r.Flag)
	}
	if data != nil && data.Problem != "" {
		s.quote(t.Bad.Render("! "), "Waits: "+data.Problem)
	}
	if message := strings.TrimSpace(r.Message); message != "" {
		s.quote(t.Accent.Render("┃ "), message)
	}
}

// quote marks each line of a stranger's text, so that none can pass for ours.
func (s *sheet) quote(mark, text string) {
	for i, line := range wrapText(block(text), s.width-2) {
		if i == briefLines && !s.zoomed {
			s.add(mark + s.theme.Muted.Render("… enter shows the rest"))
			return
		}
		s.add(mark + line)
	}
}

func (s *sheet) files(files []review.File, current int) {
	title, problems := "File", 0
	if len(files) > 1 {
		title = fmt.Sprintf("File %d of %d  ← →", current+1, len(files))
	}
	s.rule(title)
	first := max(0, min(current-listedFiles/2, len(files)-listedFiles))
	for i, f := range files {
		if i >= first && i < first+listedFiles {
			s.add(s.fileLine(f, i == current))
		}
		if i != current && troubled(f) {
			problems++
		}
	}
	if problems > 0 {
		s.say(s.theme.Bad, "✗ Problems in "+plaintext.Count(problems, "other file"))
	}
	// A replacement or removal must not hide in a long list of additions.
	if len(files) > listedFiles {
		ops := map[submissions.Op]int{}
		for _, f := range files {
			ops[f.Op]++
		}
		s.say(s.theme.Muted, fmt.Sprintf("In all: %d added, %d replaced, %d removed",
			ops[submissions.Add], ops[submissions.Update], ops[submissions.Remove]))
	}
}

func (s *sheet) fileLine(f review.File, current bool) string {
	t := s.theme
	op, size := t.Good.Render("add"), t.Muted.Render(plaintext.Bytes(f.Size))
	switch f.Op {
	case submissions.Update:
		op = t.Warn.Render("replace")
	case submissions.Remove:
		op, size = t.Bad.Render("remove"), ""
	}
	if troubled(f) {
		size = t.Bad.Render("✗ ") + size
	}
	mark, path := "  ", tailWidth(plaintext.Line(f.Path), s.width-4-ansi.StringWidthWc(op+size))
	if current {
		mark, path = t.Accent.Render("▸ "), t.Strong.Render(path)
	}
	return spreadLine(mark+op+" "+path, size, s.width)
}

func (s *sheet) checks(f review.File) {
	if s.zoomed && ansi.StringWidthWc(f.Path) > s.width/2 {
		s.say(s.theme.Muted, plaintext.Line(f.Path)) // the list may have cut it
	}
	switch {
	case f.Op == submissions.Remove:
	case f.Check == review.Verified:
		s.say(s.theme.Good, "✓ Hashes match")
	case f.Check == review.Mismatch:
		s.say(s.theme.Bad, "✗ The content does not match its hashes")
	default:
		s.say(s.theme.Warn, "? Not fetched yet, so hashes are unchecked")
	}
	if f.Conflict != "" {
		s.say(s.theme.Bad, "✗ "+plaintext.Line(f.Conflict))
	}
	if f.Title != "" || f.Description != "" || len(f.Tags) > 0 {
		parts := []string{f.Title, f.Description, strings.Join(f.Tags, ", ")}
		s.quote(s.theme.Accent.Render("┃ "), strings.Join(slices.DeleteFunc(parts, func(p string) bool { return p == "" }), " · "))
	}
}

func (s *sheet) report(r *media.Preview) {
	if r == nil {
		return
	}
	for _, d := range r.Duplicates {
		label := fmt.Sprintf("≈ Similar (TLSH %d): ", d.Distance)
		if d.Exact {
			label = "= Identical: "
		}
		s.add(s.theme.Warn.Render(label) + tailWidth(plaintext.Line(d.Path), s.width-ansi.StringWidthWc(label)))
	}
	switch {
	case r.Diff != "":
		s.heading("Changes", r.Note)
		s.text(r.Diff, true)
	case r.Kind == media.BinaryPreview && r.Format != "":
		s.heading(r.Format, r.Note)
		s.document(r)
	case r.Image != nil:
		s.heading(fmt.Sprintf("%s · %d×%d", r.MediaType, r.Width, r.Height), r.Note)
		s.facts(r)
		s.add(renderPicture(s.theme, r.Image, s.width, max(minPictureRows, s.height-len(s.lines)))...)
	case r.Kind == media.TextPreview:
		s.heading("Text · "+r.Encoding, r.Note)
		s.text(r.Text, false)
	default:
		s.heading("No preview · "+r.MediaType, r.Note)
	}
	if r.Truncated {
		s.say(s.theme.Warn, "… the preview ends here; there is more")
	}
}

// facts are the file's own words, and marked as a stranger's.
func (s *sheet) facts(r *media.Preview) {
	for _, field := range r.Details() {
		s.quote(s.theme.Accent.Render("┃ "), field.Label+": "+plaintext.Line(field.Value))
	}
}

// document shows a book, a recording or an archive. Its picture stands beside its text where there is room.
func (s *sheet) document(r *media.Preview) {
	s.facts(r)
	if r.Unfinished {
		s.say(s.theme.Muted, "Drawing the first page…")
	}
	beside := sheet{layout: s.layout, theme: s.theme}
	var picture []string
	if r.Image != nil {
		columns := s.width
		if r.Text != "" && s.width >= minBesideWidth {
			columns = s.width / 2
		}
		picture = renderPicture(s.theme, r.Image, columns, max(minPictureRows, s.height-len(s.lines)))
	}
	if len(picture) == 0 || s.width < minBesideWidth {
		s.add(picture...)
		picture = nil
	} else {
		beside.width -= ansi.StringWidthWc(picture[0]) + 1
	}
	if contents := strings.TrimRight(r.Contents(), "\n"); contents != "" {
		for _, line := range wrapText(block(contents), beside.width-2) {
			beside.add(s.theme.Muted.Render("│ ") + line)
		}
	}
	for i := range max(len(picture), len(beside.lines)) {
		var left, right string
		if i < len(picture) {
			left = picture[i]
		}
		if i < len(beside.lines) {
			right = beside.lines[i]
		}
		s.add(fitWidth(left, s.width-beside.width) + right)
	}
}

func (s *sheet) heading(title, note string) {
	s.rule(plaintext.Line(title))
	if note != "" {
		s.say(s.theme.Warn, note)
	}
}

// text wraps long lines: cutting them could hide the one change that matters.
func (s *sheet) text(text string, diff bool) {
	for line := range strings.Lines(block(text)) {
		line = strings.TrimSuffix(line, "\n")
		for part := range strings.SplitSeq(ansi.HardwrapWc(line, s.width, true), "\n") {
			if diff {
				part = s.diffStyle(line).Render(part)
			}
			s.add(part)
		}
	}
}

func (s *sheet) diffStyle(line string) lipgloss.Style {
	switch {
	case strings.HasPrefix(line, "+"):
		return s.theme.Good
	case strings.HasPrefix(line, "-"):
		return s.theme.Bad
	case strings.HasPrefix(line, "@@"):
		return s.theme.Accent
	}
	return s.theme.Muted
}

// previewOf is nil when the content is not at hand.
func previewOf(detail *review.Detail, file int) *media.Preview {
	if file >= len(detail.Files) {
		return nil
	}
	return detail.Files[file].Preview
}
