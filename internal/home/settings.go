package home

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/colz-sync/colz/internal/netx"
	"github.com/colz-sync/colz/internal/relaypool"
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

// The settings. A list is separated by commas or spaces.
var (
	Listen        = define("listen", "127.0.0.1:7447", "address that the agent listens on", checkListen)
	PublicURL     = define("public-url", "", "URL under which others reach the agent", valid(ParseBaseURL))
	Allow         = define("allow", "", "keys that may store on the agent's relay and Blossom server", each(valid(nostrx.ParsePublicKey)))
	UserRelays    = define("relays", "", "your own relays, asked for every address and used to discover collections", each(valid(relaypool.NormalizeURL)))
	TrustedHosts  = define("trusted-hosts", "", "hosts on this machine or its network that other people's events may name", each(checkHostName))
	TrashTime     = define("trash-time", "30d", "how long removed and replaced files stay in the trash", valid(ParseDuration))
	SettleTime    = define("settle-time", "300ms", "how long a watched folder must be quiet before it is published", valid(ParseDuration))
	UploadLimit   = define("upload-limit", "none", "most bytes a second to send, such as 2MB", valid(netx.ParseRate))
	DownloadLimit = define("download-limit", "none", "most bytes a second to receive", valid(netx.ParseRate))
	IPFSGateway   = define("ipfs-gateway", "", "HTTP gateway through which ipfs:// hosts are read", valid(ParseBaseURL))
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

// Recall returns what Remember stored, or "".
func (h *Home) Recall(ctx context.Context, name string) (value string, err error) {
	err = h.DB.QueryRowContext(ctx, "SELECT value FROM settings WHERE name = ?", name).Scan(&value)
	if errors.Is(err, sql.ErrNoRows) {
		return "", nil
	}
	return value, err
}

func splitList(value string) []string { return strings.Fields(strings.ReplaceAll(value, ",", " ")) }

func valid[T any](parse func(string) (T, error)) func(string) error {
	return func(value string) error {
		_, err := parse(value)
		return err
	}
}

func each(check func(string) error) func(string) error {
	return func(value string) error {
		for _, item := range splitList(value) {
			if err := check(item); err != nil {
				return err
			}
		}
		return nil
	}
}

func checkListen(address string) error {
	if _, _, err := net.SplitHostPort(address); err != nil {
		return fmt.Errorf("%q is not HOST:PORT, such as 127.0.0.1:7447 or :7447", address)
	}
	return nil
}

func checkHostName(name string) error {
	if parsed, err := url.Parse(asURL(name)); err != nil || parsed.Hostname() == "" {
		return fmt.Errorf("%q is not a host name or URL", name)
	}
	return nil
}

func asURL(host string) string {
	if strings.Contains(host, "://") {
		return host
	}
	return "http://" + host
}

// ParseBaseURL checks a web address that paths get appended to, and drops its last slash.
func ParseBaseURL(text string) (string, error) {
	parsed, err := url.Parse(strings.TrimSpace(text))
	if err != nil || (parsed.Scheme != "http" && parsed.Scheme != "https") || parsed.Hostname() == "" ||
		parsed.User != nil || parsed.RawQuery != "" || parsed.Fragment != "" {
		return "", fmt.Errorf("%q is not a plain web address such as https://example.org or https://example.org/colz", text)
	}
	return strings.TrimRight(parsed.String(), "/"), nil
}

// ParseDuration reads "300ms", "12h" or "30d".
func ParseDuration(text string) (time.Duration, error) {
	duration, err := time.ParseDuration(text)
	if days, inDays := strings.CutSuffix(text, "d"); inDays {
		var count uint64
		count, err = strconv.ParseUint(days, 10, 16)
		duration = time.Duration(count) * 24 * time.Hour
	}
	if err != nil || duration < 0 {
		return 0, fmt.Errorf("%q is not a length of time such as 300ms, 12h or 30d", text)
	}
	return duration, nil
}
