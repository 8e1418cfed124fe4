// Package keys holds every key binding of the review screen, with its help text.
package keys

import "charm.land/bubbles/v2/key"

// The bindings.
var (
	Up       = bind("↑ k", "up", "up", "k")
	Down     = bind("↓ j", "down", "down", "j")
	PageUp   = bind("pgup", "page up", "pgup", "ctrl+b")
	PageDown = bind("pgdn", "page down", "pgdown", "ctrl+f")
	First    = bind("g", "first", "g", "home")
	Last     = bind("G", "last", "G", "end")

	PrevFile   = bind("← h", "previous file", "left", "h")
	NextFile   = bind("→ l", "next file", "right", "l")
	ScrollUp   = bind("K", "scroll details up", "K", "shift+up", "ctrl+u")
	ScrollDown = bind("J", "scroll details down", "J", "shift+down", "ctrl+d")
	Zoom       = bind("enter", "full-width details", "enter")

	Approve   = bind("a", "approve", "a")
	ApproveTo = bind("m", "approve to…", "m")
	Reject    = bind("r", "reject", "r")
	Block     = bind("b", "block", "b")
	Select    = bind("space", "select", "space")
	SelectAll = bind("*", "select all shown", "*", "ctrl+a")
	Filter    = bind("/", "filter", "/")
	Back      = bind("esc", "back", "esc")

	Accept = bind("enter", "ok", "enter")
	Yes    = bind("y", "yes", "y", "Y")
	No     = bind("n", "no", "n", "N", "esc")

	Tab       = bind("tab", "switch tab", "tab", "shift+tab")
	Reload    = bind("ctrl+r", "reload", "ctrl+r")
	Help      = bind("?", "help", "?")
	Quit      = bind("q", "quit", "q")
	Interrupt = bind("ctrl+c", "quit at once", "ctrl+c")
)

// Group is a titled part of the help page.
type Group struct {
	Title    string
	Bindings []key.Binding
}

// Groups lists the bindings as the help page shows them.
func Groups() []Group {
	return []Group{
		{"Decide", []key.Binding{Approve, ApproveTo, Reject, Block, Select, SelectAll, Filter, Back}},
		{"Move", []key.Binding{Up, Down, PageUp, PageDown, First, Last}},
		{"Read", []key.Binding{Zoom, PrevFile, NextFile, ScrollDown, ScrollUp}},
		{"Anywhere", []key.Binding{Tab, Reload, Help, Quit, Interrupt}},
	}
}

func bind(label, help string, keys ...string) key.Binding {
	return key.NewBinding(key.WithKeys(keys...), key.WithHelp(label, help))
}
