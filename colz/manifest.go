package colz

import (
	"crypto/rand"
	"encoding/hex"
	"slices"
	"time"
)

// Manifest is collection.json. It and each of its parts remember the keys
// that this package does not know, and Encode writes them back.
type Manifest struct {
	Version     string // of the format; a release's is Collection.Version
	Collection  Info
	Authors     []Author
	Permissions Permissions
	Thumbnails  []Thumbnail
	Tags        []string
	Metadata    Details
	Nostr       NostrHints
	unknown     members
}

// Info says which collection and which release this is.
type Info struct {
	ID            string
	Title         string
	Description   string
	Created       time.Time
	Updated       time.Time
	Version       string // X.Y.Z; empty in collections of other tools
	ForkedFrom    string // the origin's address
	ForkedVersion string // the origin's version when it was forked
	unknown       members
}

// Role is what a key may do in a collection.
type Role string

// The roles. Only the first three may stand in Manifest.Authors.
const (
	RoleOwner       Role = "owner"
	RoleAdmin       Role = "admin"
	RoleContributor Role = "contributor"
	RoleBlocked     Role = "blocked"
	RoleNone        Role = ""
)

// Author is a member of a collection.
type Author struct {
	Npub    string
	Role    Role
	Joined  time.Time
	unknown members
}

// Permissions says who may read and who may submit. The lists hold npubs.
type Permissions struct {
	PublicRead                 bool
	AllowSubmissions           bool
	SubmissionRequiresApproval bool
	AllowedContributors        []string
	BlockedUsers               []string
	Readers                    []string // of a private collection
	ApprovalsRequired          int
	LogRejections              bool
	WebForm                    bool // the agent's page takes submissions from a browser
	unknown                    members
}

// Thumbnail points to a picture of the collection, or to text art.
type Thumbnail struct {
	Path    string
	Type    string // MIME type
	Width   int
	Height  int
	Format  string
	unknown members
}

// Details describes a collection. Every field is optional.
type Details struct {
	Category         string
	Language         string
	License          string
	Copyright        string
	Contact          Contact
	Social           Social
	Website          string
	Homepage         string
	SourceURL        string
	DonationAddress  string
	LightningAddress string
	Attribution      string
	ContentRating    string
	MatureContent    bool
	FeedURL          string
	Icon             string
	unknown          members
}

// Contact says how to reach the curator.
type Contact struct {
	Email   string
	Nostr   string
	Matrix  string
	Website string
	unknown members
}

// Social holds the curator's accounts.
type Social struct {
	Twitter  string
	Mastodon string
	GitHub   string
	unknown  members
}

// NostrHints says where the collection is announced.
type NostrHints struct {
	RelayHints []string
	EventID    string // of the previous announcement
	unknown    members
}

// NewManifest returns the manifest of a public collection that has a random
// id and no release yet.
func NewManifest(title, ownerNpub string, now time.Time) *Manifest {
	// With more, the coordinate would pass 100 bytes, and khatru would find no event by it.
	var id [14]byte
	_, _ = rand.Read(id[:]) // documented never to fail
	now = now.UTC().Truncate(time.Second)
	m := defaultManifest()
	m.Collection = Info{ID: hex.EncodeToString(id[:]), Title: title, Created: now, Updated: now, Version: "0.0.0"}
	if ownerNpub != "" {
		m.Authors = []Author{{Npub: ownerNpub, Role: RoleOwner, Joined: now}}
	}
	return m
}

// defaultManifest holds the values of absent keys.
func defaultManifest() *Manifest {
	return &Manifest{
		Version:     formatVersion,
		Permissions: Permissions{PublicRead: true, SubmissionRequiresApproval: true, ApprovalsRequired: 1, LogRejections: true},
	}
}

// Clone returns a copy that shares nothing with m.
func (m *Manifest) Clone() *Manifest {
	clone := *m
	clone.Authors = slices.Clone(m.Authors)
	clone.Thumbnails = slices.Clone(m.Thumbnails)
	clone.Tags = slices.Clone(m.Tags)
	clone.Permissions.AllowedContributors = slices.Clone(m.Permissions.AllowedContributors)
	clone.Permissions.BlockedUsers = slices.Clone(m.Permissions.BlockedUsers)
	clone.Permissions.Readers = slices.Clone(m.Permissions.Readers)
	clone.Nostr.RelayHints = slices.Clone(m.Nostr.RelayHints)
	return &clone
}

// Owner returns the npub of the first author who is an owner, or "".
func (m *Manifest) Owner() string {
	for _, author := range m.Authors {
		if author.Role == RoleOwner {
			return author.Npub
		}
	}
	return ""
}

// RoleOf returns what npub may do. Being blocked outranks every role except
// the owner's, and a place in AllowedContributors makes a contributor.
func (m *Manifest) RoleOf(npub string) Role {
	holds := func(role Role) bool {
		return slices.ContainsFunc(m.Authors, func(a Author) bool { return a.Npub == npub && a.Role == role })
	}
	switch {
	case npub == "":
		return RoleNone
	case holds(RoleOwner):
		return RoleOwner
	case slices.Contains(m.Permissions.BlockedUsers, npub):
		return RoleBlocked
	case holds(RoleAdmin):
		return RoleAdmin
	case holds(RoleContributor), slices.Contains(m.Permissions.AllowedContributors, npub):
		return RoleContributor
	}
	return RoleNone
}
