package home

import (
	"math"
	"strings"

	"github.com/colz-sync/colz/internal/netx"
)

// ArchiveLimit bounds what each release costs on hosts that cannot stream archives.
var ArchiveLimit = define("archive-limit", "25MB",
	`largest whole archive to upload to hosts that are no colz agents; also "none" or "unlimited"`, valid(ParseArchiveLimit))

// ParseArchiveLimit reads a size. "none" lets no archive through.
func ParseArchiveLimit(text string) (int64, error) {
	if strings.EqualFold(text, "unlimited") {
		return math.MaxInt64, nil
	}
	return netx.ParseSize(text)
}
