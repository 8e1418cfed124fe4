package colz

import (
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
	var date time.Time
	if date.UnmarshalText(text) == nil {
		return clampDate(date), nil
	}
	date, err := parseLooseDate(strings.Join(strings.Fields(string(text)), " "))
	return clampDate(date), err
}

const dateHint = "write it as 2026-01-31 or 2026-01-31T09:30:00Z"

var (
	unixTime  = regexp.MustCompile(`^(\d{9,10})(\d{3})?$`)
	yearLast  = regexp.MustCompile(`^(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)\b`)
	zoneOfUTC = regexp.MustCompile(` ?(UTC|GMT|Z)$`)

	dayLayouts = []string{
		"2006-1-2", "2006/1/2", "2006.1.2", "20060102",
		"2 Jan 2006", "2 January 2006", "2-Jan-2006", "Mon, 2 Jan 2006",
		"Jan 2, 2006", "January 2, 2006", "Jan 2 2006", "January 2 2006",
	}
	clockLayouts = []string{"T15:04:05", " 15:04:05", "T15:04", " 15:04", "T150405", " 3:04:05 PM", " 3:04 PM", ""}
	zoneLayouts  = []string{"", "-07:00", " -07:00", "-0700", " -0700", "-07"}
)

func parseLooseDate(text string) (time.Time, error) {
	if text == "" {
		return time.Time{}, nil
	}
	if match := unixTime.FindStringSubmatch(text); match != nil {
		seconds, _ := strconv.ParseInt(match[1], 10, 64)
		millis, _ := strconv.ParseInt("0"+match[2], 10, 64)
		return time.UnixMilli(seconds*1000 + millis), nil
	}
	spelled, ok := yearFirst(zoneOfUTC.ReplaceAllString(strings.ToUpper(text), ""))
	if !ok {
		return time.Time{}, fmt.Errorf("the date %.60q is ambiguous, as day, month and year could stand in another order: %s", text, dateHint)
	}
	for _, day := range dayLayouts {
		for _, clock := range clockLayouts {
			for _, zone := range zoneLayouts {
				if date, err := time.Parse(day+clock+zone, spelled); err == nil {
					return date, nil
				}
			}
		}
	}
	return time.Time{}, fmt.Errorf("%.60q is not a date: %s", text, dateHint)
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
	return fmt.Sprintf("%s-%d-%d%s", match[3], month, day, text[len(match[0]):]), true
}
