package tui

import (
	"context"
	"slices"
	"time"

	tea "charm.land/bubbletea/v2"

	"github.com/colz-sync/colz/internal/engine/review"
)

// detailDelay spares the backend the rows that the cursor only passes over.
const detailDelay = 40 * time.Millisecond

// detail is the state of the pane that follows the cursor.
type detail struct {
	row     *row
	file    int
	scroll  scroll
	visible bool
	opening bool

	data        *review.Detail // nil until loaded
	previewFile int            // the file that data previews
	err         error

	stale   bool
	request int
	cancel  context.CancelFunc // of the running request, if any

	lines []string // the last drawing, nil when out of date
	drawn layout
}

// layout is everything, besides the data, that a drawing depends on.
type layout struct {
	width, height             int
	dark, color, zoomed, gone bool
}

type detailLoaded struct {
	request int
	data    *review.Detail
	err     error
}

// show points the pane at r. Newer news of the same submission keeps its place.
func (d *detail) show(r *row) {
	if r == d.row {
		return
	}
	if r == nil || d.row == nil || r.ID != d.row.ID {
		d.restart()
		d.file, d.data = 0, nil
	}
	d.row, d.lines = r, nil
}

// turn steps through the submission's files.
func (d *detail) turn(step int) {
	if d.data != nil && len(d.data.Files) > 1 {
		d.restart()
		d.file = (d.file + step + len(d.data.Files)) % len(d.data.Files)
	}
}

// restart abandons the running request and asks for another.
func (d *detail) restart() {
	d.stop()
	d.stale, d.err, d.lines, d.scroll = true, nil, nil, scroll{}
}

func (d *detail) stop() {
	if d.cancel != nil {
		d.cancel()
		d.cancel = nil
	}
	d.request++
}

// load starts a request if one is needed. It lets a running one finish, so that
// a slow preview still arrives while the queue keeps changing.
func (d *detail) load(ctx context.Context, b Backend) tea.Cmd {
	if !d.stale || d.row == nil || d.cancel != nil {
		return nil
	}
	d.stale = false
	ctx, d.cancel = context.WithCancel(ctx)
	request, id, file := d.request, d.row.ID, d.file
	return func() tea.Msg {
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(detailDelay):
		}
		data, err := b.Detail(ctx, id, file)
		return detailLoaded{request, data, err}
	}
}

func (d *detail) take(msg detailLoaded) {
	if msg.request != d.request {
		return
	}
	d.stop()
	d.err, d.lines = msg.err, nil
	if msg.err == nil {
		d.data, d.previewFile = msg.data, d.file
		if preview := previewOf(d.data, d.file); preview != nil && preview.Unfinished {
			d.stale = true
		}
	}
}

// openedMsg says how handing a file to the system's viewer went.
type openedMsg struct{ err error }

// open hands the file in view to the system's viewer, one at a time.
func (d *detail) open(ctx context.Context, b Backend) tea.Cmd {
	if d.row == nil || d.opening {
		return nil
	}
	d.opening = true
	id, file := d.row.ID, d.file
	return func() tea.Msg { return openedMsg{b.Open(ctx, id, file)} }
}

func (d *detail) opened(msg openedMsg) tea.Cmd {
	if d.opening = false; msg.err != nil {
		return func() tea.Msg { return noticeMsg{Text: "Not opened: " + msg.err.Error(), Failed: true} }
	}
	return notify("Opened a copy, which is removed when you quit")
}

// doubt says why approving deserves a second thought, or nothing.
func (d *detail) doubt() string {
	switch {
	case d.data == nil || !d.visible:
		return "You have not seen its details."
	case d.row.Flag != "":
		return "It was flagged."
	case slices.ContainsFunc(d.data.Files, troubled):
		return "A file has a problem."
	}
	return ""
}

func troubled(f review.File) bool { return f.Check == review.Mismatch || f.Conflict != "" }

func (d *detail) render(l layout, t *theme) []string {
	if d.lines == nil || d.drawn != l {
		s := sheet{layout: l, theme: t}
		s.draw(d)
		d.lines, d.drawn = s.lines, l
	}
	return d.lines
}
