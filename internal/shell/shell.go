// Package shell runs a command line that the user wrote in a setting.
package shell

import (
	"os"
	"slices"
	"strings"
)

// Environment is this process's with more added, and without colz's own
// variables, which may hold a passphrase.
func Environment(more ...string) []string {
	inherited := slices.DeleteFunc(os.Environ(), func(variable string) bool { return strings.HasPrefix(variable, "COLZ_") })
	return append(inherited, more...)
}
