package submissions

import (
	"strings"
	"time"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/nostrx"
)

// maxLoggedText is in characters. A reason is repeated for every path, in a log
// that every subscriber keeps for good.
const maxLoggedText = 200

// LogLines returns the lines of log.txt for the step at which s gets verdict v:
//
//	Pending   SUBMISSION
//	Approved  APPROVED by each reviewer, then ADDED, UPDATED or REMOVED by the submitter
//	Rejected  REJECTED, which the caller leaves out if LogRejections is off
//
// Each is repeated per change, and other states have none. The lines quote each
// change's SHA-1, so put the recomputed hashes into s before judging it.
func LogLines(s Submission, v Verdict, at time.Time) []colz.LogLine {
	submitter := nostrx.Npub(s.Submitter)
	var lines []colz.LogLine
	add := func(action colz.Action, c Change, actor, details, status string) {
		lines = append(lines, colz.LogLine{Time: at, Action: action, Target: c.Path, Actor: actor, Details: details, Status: status})
	}
	decided := func(action colz.Action, c Change, reason string) {
		for _, reviewer := range v.By {
			add(action, c, nostrx.Npub(reviewer), "submission by "+submitter+labelled(", reason", reason), "")
		}
	}
	switch v.State {
	case Pending:
		for _, c := range s.Changes {
			add(colz.ActionSubmission, c, submitter, labelled("sha1", c.Hashes.SHA1), "PENDING")
		}
	case Rejected:
		for _, c := range s.Changes {
			decided(colz.ActionRejected, c, v.Reason)
		}
	case Approved:
		for _, c := range v.Changes {
			decided(colz.ActionApproved, c, "")
			action, details := applied(c, s.Description)
			add(action, c, submitter, details, "")
		}
	}
	return lines
}

func applied(c Change, description string) (action colz.Action, details string) {
	switch c.Op {
	case Remove:
		return colz.ActionRemoved, labelled("reason", description)
	case Update:
		return colz.ActionUpdated, labelled("sha1", c.Hashes.SHA1)
	}
	return colz.ActionAdded, labelled("sha1", c.Hashes.SHA1)
}

func labelled(label, text string) string {
	chars := []rune(strings.TrimSpace(text))
	switch {
	case len(chars) == 0:
		return ""
	case len(chars) > maxLoggedText:
		chars = append(chars[:maxLoggedText], '…')
	}
	return label + ": " + string(chars)
}
