package colz

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// formatVersion is the version of the format that this package writes.
const formatVersion = "1.0"

// ErrLaterFormat is wrapped by the parsers' errors for a file of a later major
// version of the format.
var ErrLaterFormat = errors.New("later than the 1.x that this program reads: update colz")

const maxArchiveStem = 80

// checkFormat accepts every minor version of the format that we write.
func checkFormat(version string) error {
	major, _, _ := strings.Cut(version, ".")
	number, err := strconv.ParseUint(major, 10, 32)
	switch {
	case err != nil || number == 0:
		return fmt.Errorf("%.40q is not a format version: write %q (a release's number goes in collection.version)", version, formatVersion)
	case number > 1:
		return fmt.Errorf("format version %.40q is %w", version, ErrLaterFormat)
	}
	return nil
}

// release is a collection's version: major, minor and patch.
type release [3]uint64

func parseRelease(version string) (parsed release, ok bool) {
	parts := strings.SplitN(version, ".", len(parsed))
	if len(parts) != len(parsed) {
		return release{}, false
	}
	for i, part := range parts {
		number, err := strconv.ParseUint(part, 10, 63)
		if err != nil || len(part) > 1 && part[0] == '0' {
			return release{}, false
		}
		parsed[i] = number
	}
	return parsed, true
}

// CheckVersion returns an error unless version has the form X.Y.Z.
func CheckVersion(version string) error {
	if _, ok := parseRelease(version); !ok {
		return fmt.Errorf("version %.40q must be three numbers without leading zeros, such as 1.2.0", version)
	}
	return nil
}

// NextVersion raises the minor number if files were added or removed, and
// else the patch number. A version that CheckVersion refuses counts as 0.0.0.
func NextVersion(current string, contentSetChanged bool) string {
	v, _ := parseRelease(current)
	if contentSetChanged {
		return fmt.Sprintf("%d.%d.0", v[0], v[1]+1)
	}
	return fmt.Sprintf("%d.%d.%d", v[0], v[1], v[2]+1)
}

// CompareVersions returns -1, 0 or +1 as a is earlier than, equal to or later
// than b. A version that CheckVersion refuses counts as 0.0.0.
func CompareVersions(a, b string) int {
	first, _ := parseRelease(a)
	second, _ := parseRelease(b)
	return slices.Compare(first[:], second[:])
}

// ArchiveName returns the file name of a release, NAME-vX.Y.Z.colz. It is safe
// in a URL and on every file system, whatever the arguments hold.
func ArchiveName(title, version string) string {
	unaccented := strings.Map(func(char rune) rune {
		if unicode.Is(unicode.Mn, char) || char == '\'' || char == '’' {
			return -1
		}
		return unicode.ToLower(char)
	}, norm.NFKD.String(title))
	name := strings.Join(strings.FieldsFunc(unaccented, func(char rune) bool {
		return (char < 'a' || char > 'z') && (char < '0' || char > '9')
	}), "-")
	name = strings.TrimSuffix(name[:min(len(name), maxArchiveStem)], "-")
	v, _ := parseRelease(version)
	return fmt.Sprintf("%s-v%d.%d.%d.colz", cmp.Or(name, "collection"), v[0], v[1], v[2])
}
