// Package web shows collections to people and feed readers: as pages that need
// no script and nothing from another host, as feeds, and as downloads.
//
// [New] serves a [Library], and [Static] writes one collection's site for a host
// that runs no colz. This package decides who may see what, so a Library lists
// and opens everything it has.
package web

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/search"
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

// Library is all that a machine can show. It and its Collections are used by
// many requests at once, and what they return is only read, so it can be cached.
type Library interface {
	// Collections lists every collection that has a version, in any order.
	Collections(ctx context.Context) ([]Collection, error)
	// Open takes a nostrx.Address.Coordinate, and fails with ErrNotFound.
	Open(ctx context.Context, coordinate string) (Collection, error)
	// WithArchive finds the version whose archive is here and has this SHA-256, or
	// fails with ErrNotFound. An announcement's word for the hash is not enough.
	WithArchive(ctx context.Context, sha string) (Collection, Version, error)
	// Search brings the index up to date and calls search.Find. The query always
	// names its collections.
	Search(ctx context.Context, query search.Query) ([]search.Hit, error)
	// Submissions lists those that wait for this user's decision.
	Submissions(ctx context.Context) ([]Submission, error)
}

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

	Reactions(ctx context.Context) (Reactions, error)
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
	Number        string // such as "1.2.0"
	Released      time.Time
	Message       string // the curator's; may be empty
	ArchiveSHA256 string
	ArchiveSize   int64
	Here          bool   // OpenArchive can serve it
	ArchiveURL    string // another host that has the archive; may be empty
}

// Download is a file, or the archive of a version. One of the fields is set.
type Download struct {
	Path    string
	Version string
}

// Reactions is what people said about a collection on Nostr.
type Reactions struct {
	Likes    int       // counted once per key
	Comments []Comment // newest first
}

// Comment is a verified note about a collection.
type Comment struct {
	Author string // public key, in hex or as npub
	Time   time.Time
	Text   string
}

// Submission is a proposal that waits for review.
type Submission struct {
	ID          string
	Collection  string // its title
	Author      string // public key, in hex or as npub
	Time        time.Time
	Description string
	Paths       []string
}
