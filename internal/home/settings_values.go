package home

import (
	"errors"
	"fmt"
	"math"
	"net"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/colz-sync/colz/internal/net/netx"
)

// The values of SubscriptionList.
const (
	ListPrivate = "private"
	ListPublic  = "public"
	ListOff     = "off"
)

// unlimited lifts any limit on a size or rate.
const unlimited = "unlimited"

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

func checkInterval(text string) error {
	interval, err := ParseDuration(text)
	if err == nil && interval < time.Second {
		return errors.New("it must be at least 1s")
	}
	return err
}

func checkListMode(value string) error {
	if value != ListPrivate && value != ListPublic && value != ListOff {
		return errors.New("say private, public or off")
	}
	return nil
}

// ParseCount reads a whole number. Empty text is 0.
func ParseCount(text string) (int, error) {
	count, err := strconv.ParseUint(text, 10, 31)
	if err != nil && text != "" {
		return 0, fmt.Errorf("%q is not a whole number such as 5", text)
	}
	return int(count), nil
}

// ParseArchiveLimit reads a size, "unlimited" or "off". It refuses 0 and "none",
// which lift the other limits but here could as well mean no archives.
func ParseArchiveLimit(text string) (int64, error) {
	switch strings.ToLower(text) {
	case unlimited:
		return math.MaxInt64, nil
	case "off":
		return 0, nil
	}
	size, err := netx.ParseSize(text)
	if err == nil && size == 0 {
		return 0, errors.New("say off to upload no archives, or unlimited to upload all")
	}
	return size, err
}

// ParseLimit reads a size such as "2GB", or "unlimited".
func ParseLimit(text string) (int64, error) {
	if strings.EqualFold(text, unlimited) {
		return math.MaxInt64, nil
	}
	size, err := netx.ParseSize(text)
	if err == nil && size == 0 {
		return 0, errors.New("give a size above 0, or say unlimited")
	}
	return size, err
}
