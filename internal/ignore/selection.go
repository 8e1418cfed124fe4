package ignore

import (
	"fmt"
	"slices"
)

// Selection is a subscriber's choice of files. A pattern without a slash
// matches a name at any depth, and one that matches a folder covers all that
// is in it. Patterns may hold *, **, ?, [a-z] and {a,b}. The zero value
// selects everything.
type Selection struct {
	Include []string // if empty, everything
	Exclude []string // outranks Include
}

// Check returns an error that names the first pattern that cannot work.
func (s Selection) Check() error {
	for _, text := range slices.Concat(s.Include, s.Exclude) {
		if err := newPattern(text).check(); err != nil {
			return fmt.Errorf("pattern %.200q: %w", text, err)
		}
	}
	return nil
}

// Selects reports whether the subscriber wants path.
func (s Selection) Selects(path string) bool {
	return (len(s.Include) == 0 || covers(s.Include, path)) && !covers(s.Exclude, path)
}

func covers(patterns []string, path string) bool {
	for _, text := range patterns {
		p := newPattern(text)
		// The path may be a folder's, so "maps/" has to match "maps".
		for at := range levels(path, true) {
			if p.matches(at) {
				return true
			}
		}
	}
	return false
}
