package home

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/colz-sync/colz/internal/base/dbx"
	"github.com/colz-sync/colz/internal/net/direct"
	"github.com/colz-sync/colz/internal/net/netx"
	"github.com/colz-sync/colz/internal/net/relay"
	"github.com/colz-sync/colz/nostrx"
)

// A Setting is a lasting choice for the whole home, changed with `colz config`.
type Setting struct {
	Name    string
	Default string
	Help    string
	check   func(string) error
}

// Settings lists every setting in the order of its definition.
var Settings []*Setting

func define(name, fallback, help string, check func(string) error) *Setting {
	setting := &Setting{Name: name, Default: fallback, Help: help, check: check}
	Settings = append(Settings, setting)
	return setting
}

// The settings, in the order in which `colz config` lists them. A list is separated by commas or spaces.
// Commands to run are the home's settings, because a collection's own files may come from anyone.
var (
	Listen    = define("listen", "127.0.0.1:7447", "address that the agent listens on", checkListen)
	PublicURL = define("public-url", "", "URL under which others reach the agent", valid(ParseBaseURL))
	Allow     = define("allow", "", "keys that may store on the agent's relay and Blossom server", each(valid(nostrx.ParsePublicKey)))

	UserRelays    = define("relays", "", "your own relays, asked for every address", each(valid(relay.NormalizeURL)))
	TrustedHosts  = define("trusted-hosts", "", "private hosts that other people's events may name", each(checkHostName))
	STUNServers   = define("stun-servers", "", "stun: and turn: URLs of the servers that help direct connections", each(valid(direct.ParseServer)))
	IPFSGateway   = define("ipfs-gateway", "", "HTTP gateway through which ipfs:// hosts are read", valid(ParseBaseURL))
	UploadLimit   = define("upload-limit", unlimited, "most bytes a second to send, such as 2MB", valid(netx.ParseRate))
	DownloadLimit = define("download-limit", unlimited, "most bytes a second to receive", valid(netx.ParseRate))
	SignerTimeout = define("signer-timeout", "1m", "how long a remote signer may take to answer", valid(ParseDuration))

	SettleTime   = define("settle-time", "300ms", "how long a watched folder must be quiet before it is published", valid(ParseDuration))
	ArchiveLimit = define("archive-limit", "25MB", "largest whole archive to upload to a host that is no agent, or off", valid(ParseArchiveLimit))
	KeepVersions = define("keep-versions", "", "how many versions are kept; all, unless this or keep-age is set", valid(ParseCount))
	KeepAge      = define("keep-age", "", "how long a version is kept after the next came out, such as 90d", valid(ParseDuration))

	InPlaceFrom    = define("in-place-from", "1MiB", "size from which --in-place keeps no copy of a file", valid(ParseLimit))
	HashLaterAbove = define("hash-later-above", "1GiB", "size of archive above which a release goes out before its hash, or unlimited", valid(ParseLimit))
	HashQuietTime  = define("hash-quiet-time", "10m", "how long a release must stand before the agent hashes its archive", valid(ParseDuration))
	HashBudget     = define("hash-budget", "200GB", "most bytes of archives that the agent hashes in a day, or unlimited", valid(ParseLimit))

	TrashTime        = define("trash-time", "30d", "how long removed and replaced files stay in the trash", valid(ParseDuration))
	FeedInterval     = define("feed-interval", "15m", "how often the agent polls a feed that you subscribed to", checkInterval)
	MaxMirrors       = define("max-mirrors", "8", "most mirrors to read a collection from; 0 uses none", valid(ParseCount))
	SubscriptionList = define("subscription-list", ListPrivate, "how your relays keep what you follow: private, public or off", checkListMode)
	OnUpdate         = define("on-update", "", "shell command to run when a followed folder reaches a new version", nil)
	OnUpdateTimeout  = define("on-update-timeout", "30s", "how long the on-update command may run", checkInterval)

	ModerationCommand = define("moderation-command", "", "shell command that answers pass, flag or reject to each submission", nil)
	ModerationTimeout = define("moderation-timeout", "1m", "how long the moderation command may run", valid(ParseDuration))
	PendingSize       = define("pending-size", "2GB", "most disk space for submissions that wait for review", valid(netx.ParseSize))
	InboxSize         = define("inbox-size", "4GB", "most disk space for the agent's inbox", valid(netx.ParseSize))
	InboxSenderSize   = define("inbox-sender-size", "1GB", "most of the inbox that one key may fill", valid(netx.ParseSize))
	InboxFileSize     = define("inbox-file-size", "500MB", "largest file that the inbox takes", valid(netx.ParseSize))
	InboxRate         = define("inbox-rate", "10000", "most uploads in an hour for one collection; 0 closes the inbox", valid(ParseCount))
	InboxTime         = define("inbox-time", "14d", "how long the inbox keeps an upload", valid(ParseDuration))
)

// Get returns a setting's value or default.
func (h *Home) Get(ctx context.Context, setting *Setting) (string, error) {
	value, err := h.Recall(ctx, setting.Name)
	if value == "" {
		value = setting.Default
	}
	return value, err
}

// GetList returns the items of a setting.
func (h *Home) GetList(ctx context.Context, setting *Setting) ([]string, error) {
	value, err := h.Get(ctx, setting)
	return splitList(value), err
}

// GetAs returns a setting as parse reads it.
func GetAs[T any](ctx context.Context, h *Home, setting *Setting, parse func(string) (T, error)) (T, error) {
	value, err := h.Get(ctx, setting)
	if err != nil {
		var zero T
		return zero, err
	}
	return parse(value)
}

// Check fails, naming the setting, unless value is empty or fit for it.
func (s *Setting) Check(value string) error {
	if value == "" || s.check == nil {
		return nil
	}
	if err := s.check(value); err != nil {
		return fmt.Errorf("%s: %w", s.Name, err)
	}
	return nil
}

// Set checks and stores a setting. An empty value restores the default.
func (h *Home) Set(ctx context.Context, setting *Setting, value string) error {
	value = strings.TrimSpace(value)
	if err := setting.Check(value); err != nil {
		return err
	}
	if err := h.Remember(ctx, setting.Name, value); err != nil {
		return err
	}
	h.Wake()
	return nil
}

// Remember stores a small fact about the home. An empty value forgets it.
func (h *Home) Remember(ctx context.Context, name, value string) (err error) {
	if value == "" {
		_, err = h.DB.ExecContext(ctx, "DELETE FROM settings WHERE name = ?", name)
	} else {
		_, err = h.DB.ExecContext(ctx, "INSERT OR REPLACE INTO settings VALUES (?, ?)", name, value)
	}
	return err
}

// RememberOnce stores value unless the name has one, and returns the one that it then has.
func (h *Home) RememberOnce(ctx context.Context, name, value string) (string, error) {
	if _, err := h.DB.ExecContext(ctx, "INSERT OR IGNORE INTO settings VALUES (?, ?)", name, value); err != nil {
		return "", err
	}
	return h.Recall(ctx, name)
}

// Recall returns what Remember stored, or "".
func (h *Home) Recall(ctx context.Context, name string) (value string, err error) {
	err = h.DB.QueryRowContext(ctx, "SELECT value FROM settings WHERE name = ?", name).Scan(&value)
	if errors.Is(err, sql.ErrNoRows) {
		return "", nil
	}
	return value, err
}

// RecallJSON returns what RememberJSON stored, or the zero value.
func RecallJSON[T any](ctx context.Context, h *Home, name string) (value T, err error) {
	encoded, err := h.Recall(ctx, name)
	if err == nil && encoded != "" {
		err = json.Unmarshal([]byte(encoded), &value)
	}
	return value, err
}

// RememberJSON is Remember for a structure.
func RememberJSON[T any](ctx context.Context, h *Home, name string, value T) error {
	encoded, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return h.Remember(ctx, name, string(encoded))
}

// RecallAll returns the facts whose names start with prefix, by the rest of their names.
func (h *Home) RecallAll(ctx context.Context, prefix string) (map[string]string, error) {
	rows, err := dbx.Select(ctx, h.DB, func(rows *sql.Rows, fact *[2]string) error { return rows.Scan(&fact[0], &fact[1]) },
		"SELECT name, value FROM settings WHERE name > ?1 AND name < ?1 || x'ff'", prefix)
	facts := make(map[string]string, len(rows))
	for _, fact := range rows {
		facts[strings.TrimPrefix(fact[0], prefix)] = fact[1]
	}
	return facts, err
}
