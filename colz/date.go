package colz

import (
	"cmp"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
)

var (
	firstDate = time.Time{}
	lastDate  = time.Date(9999, 12, 31, 23, 59, 59, 0, time.UTC)
)

// clampDate returns the nearest time that RFC 3339 can spell, in UTC. File
// systems do hold others.
func clampDate(date time.Time) time.Time {
	switch {
	case date.Before(firstDate):
		return firstDate
	case date.After(lastDate):
		return lastDate
	}
	return date.UTC()
}

// parseDate reads the spellings that have one meaning. A time without a zone
// is UTC, and empty text is the zero time.
func parseDate(text []byte) (time.Time, error) {
	if len(text) > maxDateLength {
		return time.Time{}, errNotDate(string(text))
	}
	var date time.Time
	if date.UnmarshalText(text) == nil {
		return clampDate(date), nil
	}
	date, err := parseLooseDate(strings.Join(strings.Fields(string(text)), " "))
	return clampDate(date), err
}

const (
	dateHint      = "write it as 2026-01-31 or 2026-01-31T09:30:00Z"
	maxDateLength = 64
)

var (
	unixTime = regexp.MustCompile(`^(\d{9,10})(\d{3})?$`)
	yearLast = regexp.MustCompile(`^(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)$`)
	// A day, then perhaps a time of day with perhaps a zone.
	dateParts = regexp.MustCompile(`^(.+?)(?:(?:T|,? )(\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: [AP]M)?|\d{6}) ?(?:Z|UTC|GMT)?(?:([-+]\d\d):?(\d\d)?)?(?: UTC)?)?$`)

	dayLayouts = []string{
		"2006-1-2", "2006/1/2", "2006.1.2", "20060102",
		"2 Jan 2006", "2 January 2006", "2-Jan-2006", "Mon, 2 Jan 2006",
		"Jan 2, 2006", "January 2, 2006", "Jan 2 2006", "January 2 2006",
	}
	clockLayouts = []string{"15:04:05", "15:04", "150405", "3:04:05 PM", "3:04 PM"}
)

func parseLooseDate(text string) (time.Time, error) {
	if text == "" {
		return time.Time{}, nil
	}
	if match := unixTime.FindStringSubmatch(text); match != nil {
		millis, err := strconv.ParseInt(match[1]+cmp.Or(match[2], "000"), 10, 64)
		return time.UnixMilli(millis), err
	}
	parts := dateParts.FindStringSubmatch(strings.ToUpper(text))
	day, ok := yearFirst(parts[1])
	if !ok {
		return time.Time{}, fmt.Errorf("the date %q is ambiguous, as day, month and year could stand in another order: %s", text, dateHint)
	}
	spelled := reformat(day, dayLayouts, time.DateOnly) + "T" +
		reformat(cmp.Or(parts[2], "0:00"), clockLayouts, "15:04:05.999999999") +
		cmp.Or(parts[3], "+00") + ":" + cmp.Or(parts[4], "00")
	date, err := time.Parse(time.RFC3339, spelled)
	if err != nil {
		return time.Time{}, errNotDate(text)
	}
	return date, nil
}

func errNotDate(text string) error {
	return fmt.Errorf("%.64q is not a date: %s", text, dateHint)
}

// reformat returns "" if text has none of the layouts.
func reformat(text string, layouts []string, to string) string {
	for _, layout := range layouts {
		if parsed, err := time.Parse(layout, text); err == nil {
			return parsed.Format(to)
		}
	}
	return ""
}

// yearFirst turns 31/01/2026 and 01/31/2026 into 2026-1-31, and passes other
// spellings through. It fails where both orders give a date, and they differ.
func yearFirst(text string) (string, bool) {
	match := yearLast.FindStringSubmatch(text)
	if match == nil {
		return text, true
	}
	a, _ := strconv.Atoi(match[1])
	b, _ := strconv.Atoi(match[2])
	month, day := min(a, b), max(a, b)
	if len(match[3]) < 4 || day <= 12 && day != month {
		return "", false
	}
	return fmt.Sprintf("%s-%d-%d", match[3], month, day), true
}
