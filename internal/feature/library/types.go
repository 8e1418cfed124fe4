package library

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/nostrx"
)

// Errors that a Library returns, wrapped or not. Any other is logged, and the
// visitor is told only that something failed.
var (
	// ErrNotFound means that there is no such collection or version.
	ErrNotFound = errors.New("not found")
	// ErrNotHere means that the bytes exist, but not on this machine.
	ErrNotHere = errors.New("not on this machine")
)

// Collection is the current version of one collection. Getting one and calling
// Info, Feed and Versions is all that a feed poll does, so those should not
// need the tree. Everything else is called only for a page or a download.
type Collection interface {
	Info() Info
	// Feed returns the version's feed.rss, or nil if it has none.
	Feed(ctx context.Context) ([]byte, error)
	// Versions lists the known versions, newest first.
	Versions(ctx context.Context) ([]Version, error)

	// Tree is sorted. Each page and download asks for it, so keep it parsed.
	Tree(ctx context.Context) (*colz.Tree, error)
	// OpenFile opens a file entry of Tree, control files included, or fails with
	// ErrNotHere. It must give the published bytes, never a local edit of them.
	OpenFile(ctx context.Context, entry colz.Entry) (io.ReadSeekCloser, error)
	// OpenArchive opens one of Versions that is Here, or fails with ErrNotHere.
	OpenArchive(ctx context.Context, version Version) (io.ReadSeekCloser, error)

	// Downloads returns how often CountDownload was called with each value.
	Downloads(ctx context.Context) (map[Download]int, error)
	CountDownload(ctx context.Context, download Download) error
}

// Relation says why a collection is on this machine.
type Relation int

// The relations. The zero value is the one that reveals least.
const (
	Followed  Relation = iota // the user subscribes; outsiders need the token
	Hosted                    // another key stores it here, or the user mirrors it
	Published                 // the user is its curator
)

// Info is what is known about a collection without reading its tree.
type Info struct {
	// Address should carry relay hints, because visitors subscribe with it.
	Address  nostrx.Address
	Relation Relation
	// Private collections need the token even on this machine. Set it whenever
	// the manifest's public_read is false.
	Private  bool
	Manifest *colz.Manifest // never nil
	// Announcement is the JSON of the signed event.
	Announcement []byte
}

// Version is one release.
type Version struct {
	Number      string // such as "1.2.0"
	Released    time.Time
	Message     string // the curator's; may be empty
	Sequence    int64
	ArchiveTag  string // the archive's hash, or the tree's for a version that went out without it
	ArchiveSize int64
	Here        bool   // OpenArchive can serve it
	ArchiveURL  string // another host that has the archive; may be empty
	// ArchiveURLs are all that the announcement names.
	ArchiveURLs []string
}

// Download is a file, or the archive of a version. One of the fields is set.
type Download struct {
	Path    string
	Version string
}
