package nostrx

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/nbd-wtf/go-nostr"
)

// Announcement is the owner's signed statement of a collection's current
// version. Hashes are SHA-256 in lower-case hex. Its texts and URLs are the
// owner's words: escape them before showing them.
type Announcement struct {
	Address      Address
	Title        string
	Description  string
	Version      string
	Updated      time.Time
	Tags         []string
	ThumbnailURL string
	Mature       bool

	// Sequence rises with each release. It is 0 where another tool gave none.
	Sequence      int64
	TreeHash      string // the root_hash in tree.json
	TreeSHA256    string // of the bytes of tree.json
	ArchiveSHA256 string
	ArchiveSize   int64
	DownloadHints []string // URLs of the archive
	Store         *Store   // nil where there is only an archive

	// Sealed is the encrypted remainder of a private collection's announcement.
	// With it, only Address, Sequence and Store are published.
	Sealed string
}

// Store says where a version's chunks are. Each host serves a blob as HOST/SHA256.
type Store struct {
	Format int      `json:"format"`
	Root   string   `json:"root"`            // the blob that leads to the index
	Step   string   `json:"step,omitempty"`  // the delta from the version before
	Keys   string   `json:"keys,omitempty"`  // the readers' wrapped keys
	Packs  string   `json:"packs,omitempty"` // a private version's packs, for mirrors without its keys
	Inbox  string   `json:"inbox,omitempty"` // the key with which a private version's readers vouch for an upload
	Hosts  []string `json:"hosts,omitempty"`
	Direct *Direct  `json:"direct,omitempty"` // the curator's agent, as one more host
}

// announcementContent is the JSON in an announcement's content.
type announcementContent struct {
	CollectionID  string    `json:"collection_id"`
	Title         string    `json:"title,omitempty"`
	Description   string    `json:"description,omitempty"`
	Version       looseText `json:"version,omitempty"`
	Updated       looseText `json:"updated,omitempty"`
	Tags          []string  `json:"tags,omitempty"`
	ThumbnailURL  string    `json:"thumbnail_url,omitempty"`
	TreeHash      string    `json:"tree_hash,omitempty"`
	DownloadHints []string  `json:"download_hints,omitempty"`
	Sequence      int64     `json:"sequence,omitempty"`
	TreeSHA256    string    `json:"tree_sha256,omitempty"`
	ArchiveSize   int64     `json:"archive_size,omitempty"`
	Store         *Store    `json:"store,omitempty"`
	Sealed        string    `json:"sealed,omitempty"`
}

// looseText is a string that other tools may write as a number.
type looseText string

func (t *looseText) UnmarshalJSON(data []byte) error {
	var number json.Number
	if json.Unmarshal(data, &number) == nil {
		*t = looseText(number)
		return nil
	}
	return json.Unmarshal(data, (*string)(t))
}

// ParseAnnouncement verifies ev and reads it. It fails unless the event is an
// announcement, signed by its author, that names bytes which can be checked.
// The caller must still compare Address with the one that it asked for.
func ParseAnnouncement(ev *nostr.Event) (Announcement, error) {
	if err := Verify(ev); err != nil {
		return Announcement{}, fmt.Errorf("invalid announcement: %w", err)
	}
	return ParseVerifiedAnnouncement(ev)
}

// ParseVerifiedAnnouncement is ParseAnnouncement for an event that has passed
// Verify before. It does not check the signature, which is most of the cost.
func ParseVerifiedAnnouncement(ev *nostr.Event) (Announcement, error) {
	a, err := decodeAnnouncement(ev)
	if err != nil {
		return Announcement{}, fmt.Errorf("invalid announcement: %w", err)
	}
	return a, nil
}

func decodeAnnouncement(ev *nostr.Event) (Announcement, error) {
	if err := checkBody(ev); err != nil {
		return Announcement{}, err
	}
	if ev.Kind != KindAnnouncement {
		return Announcement{}, fmt.Errorf("its kind is %d, not %d", ev.Kind, KindAnnouncement)
	}
	content := announcementContent{Title: TagValue(ev, "title"), Tags: TagValues(ev, "t")}
	if err := json.Unmarshal([]byte(ev.Content), &content); err != nil {
		return Announcement{}, fmt.Errorf("content: %w", err)
	}
	if content.CollectionID != TagValue(ev, "d") {
		return Announcement{}, errors.New("collection_id differs from the d tag")
	}
	a := Announcement{
		Address:       Address{Author: ev.PubKey, ID: content.CollectionID, Relays: usableRelays(TagValues(ev, "relay"))},
		Title:         content.Title,
		Description:   content.Description,
		Version:       string(content.Version),
		Updated:       parseUpdated(string(content.Updated), ev.CreatedAt),
		Tags:          content.Tags,
		ThumbnailURL:  content.ThumbnailURL,
		Mature:        slices.ContainsFunc(ev.Tags, func(tag nostr.Tag) bool { return tag[0] == "content-warning" }),
		Sequence:      content.Sequence,
		TreeHash:      content.TreeHash,
		TreeSHA256:    content.TreeSHA256,
		ArchiveSHA256: TagValue(ev, "x"),
		ArchiveSize:   content.ArchiveSize,
		DownloadHints: content.DownloadHints,
		Store:         content.Store,
		Sealed:        content.Sealed,
	}
	if err := a.normalize(); err != nil {
		return Announcement{}, err
	}
	if a.ArchiveSHA256 == "" && a.Store == nil {
		return Announcement{}, errors.New("it has neither an x tag nor a store, so nothing can be verified")
	}
	return a, nil
}

// parseUpdated falls back on the event's date: this one is only ever shown.
func parseUpdated(text string, createdAt nostr.Timestamp) time.Time {
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05", time.DateTime, time.DateOnly} {
		if date, err := time.Parse(layout, text); err == nil {
			return date.UTC()
		}
	}
	if seconds, err := strconv.ParseInt(text, 10, 64); err == nil && seconds > 0 && seconds <= maxTimestamp {
		return time.Unix(seconds, 0).UTC()
	}
	return createdAt.Time().UTC()
}

// normalize spells the hashes one way and checks every field that is not free text.
func (a *Announcement) normalize() error {
	if err := a.Address.check(); err != nil {
		return err
	}
	if a.Sequence < 0 || a.ArchiveSize < 0 {
		return errors.New("sequence and archive_size cannot be negative")
	}
	err := errors.Join(
		normalizeHash("tree_hash", &a.TreeHash),
		normalizeHash("tree_sha256", &a.TreeSHA256),
		normalizeHash("x", &a.ArchiveSHA256),
	)
	if err != nil || a.Store == nil {
		return err
	}
	store := *a.Store
	a.Store, store.Direct = &store, store.Direct.Usable()
	if store.Root == "" {
		return errors.New("store has no root")
	}
	return errors.Join(
		normalizeHash("store.root", &store.Root),
		normalizeHash("store.step", &store.Step),
		normalizeHash("store.keys", &store.Keys),
		normalizeHash("store.packs", &store.Packs),
	)
}

func normalizeHash(name string, hash *string) error {
	*hash = strings.TrimPrefix(strings.ToLower(*hash), "sha256:")
	if *hash != "" && !isHex(*hash, hashLength) {
		return fmt.Errorf("%s is not a SHA-256 in hex", name)
	}
	return nil
}
