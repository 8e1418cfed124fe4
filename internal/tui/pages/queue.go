package pages

import (
	"context"
	"fmt"

	"charm.land/bubbles/v2/key"
	tea "charm.land/bubbletea/v2"

	"github.com/colz-sync/colz/internal/plaintext"
	"github.com/colz-sync/colz/internal/tui/backend"
	"github.com/colz-sync/colz/internal/tui/components"
	"github.com/colz-sync/colz/internal/tui/keys"
	"github.com/colz-sync/colz/internal/tui/styles"
)

const (
	minSplitWidth = 64 // below it, the list and the details take turns
	minListWidth  = 28
	maxListWidth  = 52
)

// Queue is the page of pending submissions beside the details of one.
type Queue struct {
	ctx     context.Context
	backend backend.Backend
	theme   *styles.Theme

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

// NewQueue returns the page. It is empty until the command of Refresh has run.
func NewQueue(ctx context.Context, b backend.Backend, t *styles.Theme) *Queue {
	return &Queue{ctx: ctx, backend: b, theme: t, list: newList(), settled: map[string]int{}}
}

// Title names the tab.
func (q *Queue) Title() string {
	if !q.loaded {
		return "Queue"
	}
	return fmt.Sprintf("Queue %d", len(q.list.all))
}

// Busy reports whether a decision is still being carried out.
func (q *Queue) Busy() bool { return q.running > 0 }

// Prompt returns the open question, which takes all keys, or nil.
func (q *Queue) Prompt() *components.Prompt {
	if q.dialog == nil {
		return nil
	}
	return q.dialog.prompt
}

// Keys lists the bindings worth a hint, the most useful first.
func (q *Queue) Keys() []key.Binding {
	if q.zoomed {
		return []key.Binding{keys.Back, keys.Approve, keys.Reject, keys.ApproveTo, keys.Block, keys.NextFile}
	}
	return []key.Binding{keys.Approve, keys.Reject, keys.ApproveTo, keys.Block, keys.Select, keys.Filter, keys.Zoom, keys.Tab}
}

// Refresh loads the queue again.
func (q *Queue) Refresh() tea.Cmd {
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
func (q *Queue) Update(msg tea.Msg) tea.Cmd {
	var cmd tea.Cmd
	switch msg := msg.(type) {
	case queueLoaded:
		cmd = q.takeQueue(msg)
	case detailLoaded:
		q.detail.take(msg)
	case Decided:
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

func (q *Queue) takeQueue(msg queueLoaded) tea.Cmd {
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

func (q *Queue) press(msg tea.KeyPressMsg) tea.Cmd {
	switch {
	case q.dialog != nil:
		return q.answer(msg)
	case key.Matches(msg, keys.Approve, keys.ApproveTo, keys.Reject, keys.Block):
		return q.decide(msg)
	case key.Matches(msg, keys.Select):
		q.list.toggle()
		q.list.move(1)
	case key.Matches(msg, keys.SelectAll):
		q.list.toggleAll()
	case key.Matches(msg, keys.Filter):
		q.askFilter()
	case key.Matches(msg, keys.Back):
		q.back()
	default:
		q.navigate(msg)
	}
	return nil
}

func (q *Queue) navigate(msg tea.KeyPressMsg) {
	page := max(rowHeight, q.height-components.BoxRows)
	switch {
	case key.Matches(msg, keys.Zoom):
		q.zoomed = !q.zoomed
	case key.Matches(msg, keys.PrevFile):
		q.detail.turn(-1)
	case key.Matches(msg, keys.NextFile):
		q.detail.turn(1)
	case key.Matches(msg, keys.ScrollUp):
		q.detail.scroll.Move(-page / 2)
	case key.Matches(msg, keys.ScrollDown):
		q.detail.scroll.Move(page / 2)
	case q.zoomed:
		q.detail.scroll.Move(components.Step(msg, page))
	default:
		q.list.move(components.Step(msg, page/rowHeight))
	}
}

// back undoes one thing at a time: zoom, then selection, then filter.
func (q *Queue) back() {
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
func (q *Queue) Status() Notice {
	switch {
	case q.loadErr != nil:
		return Notice{Text: "Cannot load the queue (ctrl+r tries again): " + q.loadErr.Error(), Failed: true}
	case len(q.list.selected) > 0:
		return Notice{Text: fmt.Sprintf("%d selected; a, r and b decide them all, esc clears", len(q.list.targets()))}
	}
	return Notice{}
}

// View draws the page in exactly width by height cells.
func (q *Queue) View(width, height int) []string {
	q.height = height
	q.detail.visible = q.zoomed || width >= minSplitWidth
	switch {
	case q.list.current() == nil || !q.detail.visible:
		return q.viewList(width, height)
	case q.zoomed:
		return q.viewDetail(width, height)
	}
	left := min(maxListWidth, max(minListWidth, width*3/8))
	return components.Beside(q.viewList(left, height), q.viewDetail(width-left, height))
}

func (q *Queue) viewList(width, height int) []string {
	title, inner := "Pending", width-components.BoxCols
	if q.list.filter != "" {
		title = "/" + plaintext.Line(q.list.filter)
	}
	if q.list.current() == nil {
		return components.Box(q.theme, title, "", paragraph(q.theme.Muted, q.whyEmpty(), inner), width, height)
	}
	lines := q.list.view(q.theme, inner, height-components.BoxRows)
	note := fmt.Sprintf("%d of %d", q.list.cursor+1, len(q.list.shown))
	if !q.detail.visible {
		note += " · enter shows details"
	}
	return components.Box(q.theme, title, note, lines, width, height)
}

func (q *Queue) whyEmpty() string {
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

func (q *Queue) viewDetail(width, height int) []string {
	r := q.list.current()
	lines := q.detail.render(layout{
		width: width - components.BoxCols, height: height - components.BoxRows,
		dark: q.theme.Dark, color: q.theme.Color, zoomed: q.zoomed, gone: !q.list.pending[r.ID],
	}, q.theme)
	visible, note := q.detail.scroll.Window(lines, height-components.BoxRows)
	if note != "" && !q.zoomed {
		note = "J K scroll · " + note
	}
	return components.Box(q.theme, "To "+plaintext.Line(r.Collection), note, visible, width, height)
}
