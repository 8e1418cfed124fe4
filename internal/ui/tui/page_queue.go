package tui

import (
	"context"
	"fmt"

	"charm.land/bubbles/v2/key"
	tea "charm.land/bubbletea/v2"

	"github.com/colz-sync/colz/internal/base/plaintext"
)

const (
	minSplitWidth = 64 // below it, the list and the details take turns
	minListWidth  = 28
	maxListWidth  = 52
)

// queuePage is the page of pending submissions beside the details of one.
type queuePage struct {
	ctx     context.Context
	backend Backend
	theme   *theme

	list    list
	detail  detail
	dialog  *dialog
	zoomed  bool
	height  int
	loads   refresher
	loaded  bool
	loadErr error

	running int            // decisions that the backend has not answered
	settled map[string]int // answered decisions, by the first load that reflects them
}

type queueLoaded struct {
	rows []*row
	err  error
}

// newQueuePage returns the page. It is empty until the command of Refresh has run.
func newQueuePage(ctx context.Context, b Backend, t *theme) *queuePage {
	return &queuePage{ctx: ctx, backend: b, theme: t, list: newList(), settled: map[string]int{}}
}

// Title names the tab.
func (q *queuePage) Title() string {
	if !q.loaded {
		return "Queue"
	}
	return fmt.Sprintf("Queue %d", len(q.list.all))
}

// Busy reports whether a decision is still being carried out.
func (q *queuePage) Busy() bool { return q.running > 0 }

// Prompt returns the open question, which takes all keys, or nil.
func (q *queuePage) Prompt() *prompt {
	if q.dialog == nil {
		return nil
	}
	return q.dialog.prompt
}

// Keys lists the bindings worth a hint, the most useful first.
func (q *queuePage) Keys() []key.Binding {
	if q.zoomed {
		return []key.Binding{keyBack, keyApprove, keyReject, keyOpen, keyApproveTo, keyBlock, keyNextFile}
	}
	return []key.Binding{keyApprove, keyReject, keyOpen, keyApproveTo, keyBlock, keySelect, keyFilter, keyZoom, keyTab}
}

// Refresh loads the queue again.
func (q *queuePage) Refresh() tea.Cmd {
	if !q.loads.begin() {
		return nil
	}
	filtered := q.list.filter != ""
	return func() tea.Msg {
		items, err := q.backend.Queue(q.ctx)
		return queueLoaded{newRows(items, filtered), err}
	}
}

// Update takes a key, pasted text or the result of one of the page's commands.
func (q *queuePage) Update(msg tea.Msg) tea.Cmd {
	var cmd tea.Cmd
	switch msg := msg.(type) {
	case queueLoaded:
		cmd = q.takeQueue(msg)
	case detailLoaded:
		q.detail.take(msg)
	case openedMsg:
		cmd = q.detail.opened(msg)
	case decidedMsg:
		cmd = q.takeResult(msg)
	case tea.PasteMsg:
		cmd = q.answer(msg)
	case tea.KeyPressMsg:
		cmd = q.press(msg)
	default:
		return nil
	}
	q.detail.show(q.list.current())
	return tea.Batch(cmd, q.detail.load(q.ctx, q.backend))
}

func (q *queuePage) takeQueue(msg queueLoaded) tea.Cmd {
	if q.loadErr = msg.err; msg.err == nil {
		q.loaded = true
		q.list.replace(msg.rows)
		r := q.list.current()
		q.detail.stale = r != nil && q.list.pending[r.ID]
	}
	for id, load := range q.settled {
		if load <= q.loads.started {
			delete(q.settled, id)
			delete(q.list.deciding, id)
		}
	}
	if q.loads.end() {
		return q.Refresh()
	}
	return nil
}

func (q *queuePage) press(msg tea.KeyPressMsg) tea.Cmd {
	switch {
	case q.dialog != nil:
		return q.answer(msg)
	case key.Matches(msg, keyApprove, keyApproveTo, keyReject, keyBlock):
		return q.decide(msg)
	case key.Matches(msg, keyOpen):
		return q.detail.open(q.ctx, q.backend)
	case key.Matches(msg, keySelect):
		q.list.toggle()
		q.list.move(1)
	case key.Matches(msg, keySelectAll):
		q.list.toggleAll()
	case key.Matches(msg, keyFilter):
		q.askFilter()
	case key.Matches(msg, keyBack):
		q.back()
	default:
		q.navigate(msg)
	}
	return nil
}

func (q *queuePage) navigate(msg tea.KeyPressMsg) {
	page := max(rowHeight, q.height-boxRows)
	switch {
	case key.Matches(msg, keyZoom):
		q.zoomed = !q.zoomed
	case key.Matches(msg, keyPrevFile):
		q.detail.turn(-1)
	case key.Matches(msg, keyNextFile):
		q.detail.turn(1)
	case key.Matches(msg, keyScrollUp):
		q.detail.scroll.Move(-page / 2)
	case key.Matches(msg, keyScrollDown):
		q.detail.scroll.Move(page / 2)
	case q.zoomed:
		q.detail.scroll.Move(scrollStep(msg, page))
	default:
		q.list.move(scrollStep(msg, page/rowHeight))
	}
}

// back undoes one thing at a time: zoom, then selection, then filter.
func (q *queuePage) back() {
	switch {
	case q.zoomed:
		q.zoomed = false
	case len(q.list.selected) > 0:
		clear(q.list.selected)
	default:
		q.list.setFilter("")
	}
}

// Status is what the status line says when there is no news.
func (q *queuePage) Status() noticeMsg {
	switch {
	case q.loadErr != nil:
		return noticeMsg{Text: "Cannot load the queue (ctrl+r tries again): " + q.loadErr.Error(), Failed: true}
	case q.detail.opening:
		return noticeMsg{Text: "Opening…"}
	case len(q.list.selected) > 0:
		return noticeMsg{Text: fmt.Sprintf("%d selected; a, r and b decide them all, esc clears", len(q.list.targets()))}
	}
	return noticeMsg{}
}

// View draws the page in exactly width by height cells.
func (q *queuePage) View(width, height int) []string {
	q.height = height
	q.detail.visible = q.zoomed || width >= minSplitWidth
	switch {
	case q.list.current() == nil || !q.detail.visible:
		return q.viewList(width, height)
	case q.zoomed:
		return q.viewDetail(width, height)
	}
	left := min(maxListWidth, max(minListWidth, width*3/8))
	return besideEachOther(q.viewList(left, height), q.viewDetail(width-left, height))
}

func (q *queuePage) viewList(width, height int) []string {
	title, inner := "Pending", width-boxCols
	if q.list.filter != "" {
		title = "/" + plaintext.Line(q.list.filter)
	}
	if q.list.current() == nil {
		return renderBox(q.theme, title, "", paragraph(q.theme.Muted, q.whyEmpty(), inner), width, height)
	}
	lines := q.list.view(q.theme, inner, height-boxRows)
	note := fmt.Sprintf("%d of %d", q.list.cursor+1, len(q.list.shown))
	if !q.detail.visible {
		note += " · enter shows details"
	}
	return renderBox(q.theme, title, note, lines, width, height)
}

func (q *queuePage) whyEmpty() string {
	switch {
	case !q.loaded && q.loadErr != nil:
		return q.loadErr.Error()
	case !q.loaded:
		return "Loading…"
	case len(q.list.all) > 0:
		return "Nothing matches the filter. Esc clears it."
	}
	return "Nothing to review. New submissions appear here as they arrive."
}

func (q *queuePage) viewDetail(width, height int) []string {
	r := q.list.current()
	lines := q.detail.render(layout{
		width: width - boxCols, height: height - boxRows,
		dark: q.theme.Dark, color: q.theme.Color, zoomed: q.zoomed, gone: !q.list.pending[r.ID],
	}, q.theme)
	visible, note := q.detail.scroll.Window(lines, height-boxRows)
	if note != "" && !q.zoomed {
		note = "J K scroll · " + note
	}
	return renderBox(q.theme, "To "+plaintext.Line(r.Collection), note, visible, width, height)
}
