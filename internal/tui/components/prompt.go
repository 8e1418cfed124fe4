package components

import (
	"strings"

	"charm.land/bubbles/v2/key"
	"charm.land/bubbles/v2/textinput"
	tea "charm.land/bubbletea/v2"
	"github.com/charmbracelet/x/ansi"

	"github.com/colz-sync/colz/internal/plaintext"
	"github.com/colz-sync/colz/internal/tui/keys"
	"github.com/colz-sync/colz/internal/tui/styles"
)

// maxInput is in characters; at four bytes each it still fits a decision's reason.
const maxInput = 1000

// Answer is the state of a Prompt after a key.
type Answer int

// The states of a Prompt.
const (
	Open Answer = iota
	Accepted
	Cancelled
)

// Prompt asks for a line of text, or for yes or no.
type Prompt struct {
	label string
	input *textinput.Model // nil for yes or no
}

// Confirm asks for yes or no. Enter is no answer, so that haste cannot give one.
func Confirm(question string) *Prompt { return &Prompt{label: question} }

// Ask asks for a line of text, starting from value.
func Ask(label, value string) *Prompt {
	input := textinput.New()
	input.CharLimit = maxInput
	input.KeyMap.Paste.SetEnabled(false) // it would run a clipboard program; the terminal pastes
	input.SetVirtualCursor(false)
	input.SetValue(value)
	input.Focus()
	return &Prompt{label: label, input: &input}
}

// Value is the text so far, without surrounding space.
func (p *Prompt) Value() string {
	if p.input == nil {
		return ""
	}
	return strings.TrimSpace(p.input.Value())
}

// Update takes a key or pasted text.
func (p *Prompt) Update(msg tea.Msg) Answer {
	if press, ok := msg.(tea.KeyPressMsg); ok {
		bindings := p.Keys()
		switch {
		case key.Matches(press, bindings[0]):
			return Accepted
		case key.Matches(press, bindings[1]):
			return Cancelled
		}
	}
	if p.input != nil {
		*p.input, _ = p.input.Update(msg) // its commands only blink the cursor
	}
	return Open
}

// Keys returns the binding that accepts and the one that cancels.
func (p *Prompt) Keys() []key.Binding {
	if p.input == nil {
		return []key.Binding{keys.Yes, keys.No}
	}
	return []key.Binding{keys.Accept, keys.Back}
}

// View draws the prompt on one line, scrolled so that the caret shows.
func (p *Prompt) View(t *styles.Theme, width int) string {
	if p.input == nil {
		return t.Warn.Bold(true).Render(Fit(p.label, width))
	}
	label := cut(p.label, width*2/3) + ": "
	text, at := []rune(p.input.Value()+" "), p.input.Position()
	before := Tail(plaintext.Line(string(text[:at])), width-ansi.StringWidthWc(label)-3)
	caret := t.Strong.Reverse(true).Render(plaintext.Line(string(text[at])))
	after := plaintext.Line(string(text[at+1:]))
	return Fit(t.Title.Render(label)+before+caret+after, width)
}
