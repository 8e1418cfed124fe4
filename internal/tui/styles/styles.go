// Package styles holds the colours of the review screen. Colour never carries a
// meaning alone: each state also has a sign or a word, for NO_COLOR.
package styles

import "charm.land/lipgloss/v2"

// Theme is a set of styles for one kind of terminal. Ordinary text keeps the
// terminal's own colours.
type Theme struct {
	Dark  bool // the background is dark
	Color bool // there are enough colours to draw a picture

	Strong, Muted, Border, Accent, Title, ActiveTab lipgloss.Style
	Good, Warn, Bad                                 lipgloss.Style
}

// New returns the theme for a dark or light background.
func New(dark, color bool) Theme {
	pick := lipgloss.LightDark(dark)
	ink := func(onLight, onDark string) lipgloss.Style {
		return lipgloss.NewStyle().Foreground(pick(lipgloss.Color(onLight), lipgloss.Color(onDark)))
	}
	accent := ink("#5f3fc4", "#b4a0ff")
	return Theme{
		Dark:      dark,
		Color:     color,
		Strong:    lipgloss.NewStyle().Bold(true),
		Muted:     ink("#626873", "#9399a6"),
		Border:    ink("#a8adb7", "#585e6b"),
		Accent:    accent,
		Title:     accent.Bold(true),
		ActiveTab: accent.Bold(true).Reverse(true),
		Good:      ink("#16753a", "#6fd08c"),
		Warn:      ink("#8f5c00", "#f0c062"),
		Bad:       ink("#bd2333", "#ff8088"),
	}
}
