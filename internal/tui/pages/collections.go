package pages

import (
	"context"
	"errors"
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
	recentLogLines = 200
	minLogHeight   = 8 // a page lower than this has no room for the log
)

// Collections is the page of collections, their progress and the recent log.
type Collections struct {
	ctx     context.Context
	backend backend.Backend
	theme   *styles.Theme

	state           overview
	loads           refresher
	list, logScroll components.Scroll
	height          int
}

type overview struct {
	collections []backend.Collection
	log         []backend.LogLine
	loaded      bool
	err         error
}

// NewCollections returns the page. It is empty until the command of Refresh has run.
func NewCollections(ctx context.Context, b backend.Backend, t *styles.Theme) *Collections {
	return &Collections{ctx: ctx, backend: b, theme: t}
}

// Title names the tab.
func (c *Collections) Title() string { return "Collections" }

// Keys lists the bindings worth a hint, the most useful first.
func (c *Collections) Keys() []key.Binding {
	older := keys.ScrollDown
	older.SetHelp("J K", "scroll the log")
	return []key.Binding{keys.Tab, keys.Down, keys.Up, older, keys.Quit}
}

// Refresh loads the page again.
func (c *Collections) Refresh() tea.Cmd {
	if !c.loads.begin() {
		return nil
	}
	return func() tea.Msg {
		collections, err := c.backend.Collections(c.ctx)
		log, logErr := c.backend.Log(c.ctx, recentLogLines)
		return overview{collections, log, err == nil, errors.Join(err, logErr)}
	}
}

// Update takes a key or the result of Refresh.
func (c *Collections) Update(msg tea.Msg) tea.Cmd {
	switch msg := msg.(type) {
	case overview:
		if msg.loaded {
			c.state = msg
		}
		c.state.err = msg.err
		if c.loads.end() {
			return c.Refresh()
		}
	case tea.KeyPressMsg:
		step := max(1, c.height/4)
		switch {
		case key.Matches(msg, keys.ScrollUp):
			c.logScroll.Move(-step)
		case key.Matches(msg, keys.ScrollDown):
			c.logScroll.Move(step)
		default:
			c.list.Move(components.Step(msg, step))
		}
	}
	return nil
}

// Status is what the status line says when there is no news.
func (c *Collections) Status() Notice {
	if c.state.err == nil {
		return Notice{}
	}
	return Notice{Text: "Cannot load this page (ctrl+r tries again): " + c.state.err.Error(), Failed: true}
}

// View draws the page in exactly width by height cells.
func (c *Collections) View(width, height int) []string {
	c.height = height
	lines, upper := c.collectionLines(width-components.BoxCols), height
	if height >= minLogHeight {
		upper = min(len(lines)+components.BoxRows, height*3/5)
	}
	visible, note := c.list.Window(lines, upper-components.BoxRows)
	page := components.Box(c.theme, "Collections", note, visible, width, upper)
	if lower := height - upper; lower > 0 {
		visible, note = c.logScroll.Window(c.logLines(width-components.BoxCols), lower-components.BoxRows)
		page = append(page, components.Box(c.theme, "Recent log", note, visible, width, lower)...)
	}
	return page
}

func (c *Collections) collectionLines(width int) []string {
	t := c.theme
	if !c.state.loaded {
		return []string{t.Muted.Render("Not loaded yet")}
	}
	if len(c.state.collections) == 0 {
		return paragraph(t.Muted, "No collections yet. Start with colz publish or colz subscribe.", width)
	}
	var lines []string
	for _, col := range c.state.collections {
		title := t.Strong.Render(plaintext.Line(col.Title)) + " " + t.Accent.Render(plaintext.Line(col.Version))
		facts := fmt.Sprintf("  %s · %s · %s", col.Role, plaintext.Count(col.Files, "file"), plaintext.Bytes(col.Size))
		lines = append(lines,
			components.Spread(title, plaintext.Line(col.State), width),
			components.Spread(t.Muted.Render(plaintext.Line(facts)), c.progress(col, width/4), width))
		if col.Error != "" {
			lines = append(lines, paragraph(t.Bad, "  ✗ "+plaintext.Line(col.Error), width)...)
		}
	}
	return lines
}

func (c *Collections) progress(col backend.Collection, barWidth int) string {
	if col.Total <= 0 {
		return ""
	}
	percent := int(100 * components.Fraction(col.Done, col.Total))
	return fmt.Sprintf("%s %3d%% of %s", components.Progress(c.theme, col.Done, col.Total, barWidth), percent, plaintext.Bytes(col.Total))
}

func (c *Collections) logLines(width int) []string {
	t := c.theme
	if len(c.state.log) == 0 {
		return []string{t.Muted.Render("Nothing yet")}
	}
	lines := make([]string, len(c.state.log))
	for i, l := range c.state.log {
		style := t.Accent
		switch l.Action {
		case "ADDED", "APPROVED":
			style = t.Good
		case "REMOVED", "REJECTED":
			style = t.Bad
		}
		what := fmt.Sprintf("%s %s %s", t.Muted.Render(l.Time.Local().Format("Jan 02 15:04")),
			style.Render(fmt.Sprintf("%-10s", plaintext.Line(l.Action))), shortNpub(l.Target))
		who := components.Fit(shortNpub(l.Actor)+" · "+plaintext.Line(l.Collection), width/3)
		lines[i] = components.Spread(what, t.Muted.Render(who), width)
	}
	return lines
}
