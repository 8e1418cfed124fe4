package components

import (
	"fmt"

	"charm.land/bubbles/v2/key"
	tea "charm.land/bubbletea/v2"

	"github.com/colz-sync/colz/internal/tui/keys"
)

// farthest is a step past the end of any list that cannot overflow an int.
const farthest = 1 << 30

// Step returns how many rows a movement key moves, or 0 for any other key.
func Step(msg tea.KeyPressMsg, page int) int {
	switch {
	case key.Matches(msg, keys.Up):
		return -1
	case key.Matches(msg, keys.Down):
		return 1
	case key.Matches(msg, keys.PageUp):
		return -page
	case key.Matches(msg, keys.PageDown):
		return page
	case key.Matches(msg, keys.First):
		return -farthest
	case key.Matches(msg, keys.Last):
		return farthest
	}
	return 0
}

// Scroll is a position in lines that may be more than fit.
type Scroll struct{ top int }

// Move scrolls by step lines. The next Window brings it back within range.
func (s *Scroll) Move(step int) { s.top = min(farthest-1, max(0, s.top+step)) }

// Window returns the visible lines and, if some are hidden, a note of which.
func (s *Scroll) Window(lines []string, height int) (visible []string, note string) {
	height = max(0, height)
	s.top = max(0, min(s.top, len(lines)-height))
	end := min(len(lines), s.top+height)
	if len(lines) > height {
		note = fmt.Sprintf("%d–%d of %d", s.top+1, end, len(lines))
	}
	return lines[s.top:end], note
}
