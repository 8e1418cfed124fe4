package pages

import (
	tea "charm.land/bubbletea/v2"

	"github.com/colz-sync/colz/internal/tui/components"
	"github.com/colz-sync/colz/internal/tui/keys"
	"github.com/colz-sync/colz/internal/tui/styles"
)

const (
	helpKeyWidth    = 9
	helpColumnWidth = 34
)

// Help is the page that lists every key.
type Help struct {
	scroll components.Scroll
	height int
}

// Press scrolls the page, and reports whether the key was one that scrolls.
func (h *Help) Press(msg tea.KeyPressMsg) bool {
	step := components.Step(msg, max(1, h.height-components.BoxRows))
	h.scroll.Move(step)
	return step != 0
}

// View draws the page in exactly width by height cells.
func (h *Help) View(t *styles.Theme, width, height int) []string {
	h.height = height
	columns, groups := max(1, min(2, (width-components.BoxCols)/helpColumnWidth)), keys.Groups()
	var lines []string
	for i, top := 0, 0; i < len(groups); i++ {
		if i%columns == 0 {
			top = len(lines)
		}
		for n, line := range groupLines(t, groups[i]) {
			if top+n == len(lines) {
				lines = append(lines, "")
			}
			lines[top+n] = components.Fit(lines[top+n], i%columns*helpColumnWidth) + line
		}
	}
	visible, note := h.scroll.Window(lines, height-components.BoxRows)
	return components.Box(t, "Keys", note, visible, width, height)
}

func groupLines(t *styles.Theme, g keys.Group) []string {
	lines := []string{t.Strong.Render(g.Title)}
	for _, b := range g.Bindings {
		lines = append(lines, t.Accent.Render(components.Fit(b.Help().Key, helpKeyWidth))+b.Help().Desc)
	}
	return append(lines, "")
}
