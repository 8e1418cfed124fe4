package home

import (
	"fmt"
	"strconv"
)

// The settings for mirrors and old versions.
var (
	UseMirrors   = define("use-mirrors", "8", "most mirrors to read a collection from, beside its curator's hosts; 0 for none", valid(ParseCount))
	KeepVersions = define("keep-versions", "", "how many of a collection's newest versions `colz gc` keeps; all, if neither this nor keep-age is set", valid(ParseCount))
	KeepAge      = define("keep-age", "", "how long `colz gc` keeps a version after the next one came out, such as 90d", valid(ParseDuration))
)

// ParseCount reads a whole number. Empty text is 0.
func ParseCount(text string) (int, error) {
	count, err := strconv.ParseUint(text, 10, 31)
	if err != nil && text != "" {
		return 0, fmt.Errorf("%q is not a whole number such as 5", text)
	}
	return int(count), nil
}
