package components

import (
	"charm.land/bubbles/v2/key"
	"github.com/charmbracelet/x/ansi"

	"github.com/colz-sync/colz/internal/tui/styles"
)

// Hints lists as many of the bindings as fit in width, first ones first.
func Hints(t *styles.Theme, bindings []key.Binding, width int) string {
	line, gap := "", ""
	for _, b := range bindings {
		longer := line + gap + t.Title.Render(b.Help().Key) + " " + t.Muted.Render(b.Help().Desc)
		if ansi.StringWidthWc(longer) > width {
			break
		}
		line, gap = longer, "  "
	}
	return line
}
