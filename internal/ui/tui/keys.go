package tui

import "charm.land/bubbles/v2/key"

// The bindings.
var (
	keyUp       = bind("↑ k", "up", "up", "k")
	keyDown     = bind("↓ j", "down", "down", "j")
	keyPageUp   = bind("pgup", "page up", "pgup", "ctrl+b")
	keyPageDown = bind("pgdn", "page down", "pgdown", "ctrl+f")
	keyFirst    = bind("g", "first", "g", "home")
	keyLast     = bind("G", "last", "G", "end")

	keyPrevFile   = bind("← h", "previous file", "left", "h")
	keyNextFile   = bind("→ l", "next file", "right", "l")
	keyScrollUp   = bind("K", "scroll details up", "K", "shift+up", "ctrl+u")
	keyScrollDown = bind("J", "scroll details down", "J", "shift+down", "ctrl+d")
	keyZoom       = bind("enter", "full-width details", "enter")
	keyOpen       = bind("o", "open", "o")

	keyApprove   = bind("a", "approve", "a")
	keyApproveTo = bind("m", "approve to…", "m")
	keyReject    = bind("r", "reject", "r")
	keyBlock     = bind("b", "block", "b")
	keySelect    = bind("space", "select", "space")
	keySelectAll = bind("*", "select all shown", "*", "ctrl+a")
	keyFilter    = bind("/", "filter", "/")
	keyBack      = bind("esc", "back", "esc")

	keyAccept = bind("enter", "ok", "enter")
	keyYes    = bind("y", "yes", "y", "Y")
	keyNo     = bind("n", "no", "n", "N", "esc")

	keyTab       = bind("tab", "switch tab", "tab", "shift+tab")
	keyReload    = bind("ctrl+r", "reload", "ctrl+r")
	keyHelp      = bind("?", "help", "?")
	keyQuit      = bind("q", "quit", "q")
	keyInterrupt = bind("ctrl+c", "quit at once", "ctrl+c")
)

// keyGroup is a titled part of the help page.
type keyGroup struct {
	Title    string
	Bindings []key.Binding
}

// keyGroups lists the bindings as the help page shows them.
func keyGroups() []keyGroup {
	return []keyGroup{
		{"Decide", []key.Binding{keyApprove, keyApproveTo, keyReject, keyBlock, keySelect, keySelectAll, keyFilter, keyBack}},
		{"Move", []key.Binding{keyUp, keyDown, keyPageUp, keyPageDown, keyFirst, keyLast}},
		{"Read", []key.Binding{keyZoom, keyOpen, keyPrevFile, keyNextFile, keyScrollDown, keyScrollUp}},
		{"Anywhere", []key.Binding{keyTab, keyReload, keyHelp, keyQuit, keyInterrupt}},
	}
}

func bind(label, help string, keys ...string) key.Binding {
	return key.NewBinding(key.WithKeys(keys...), key.WithHelp(label, help))
}
