package main

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/colz-sync/colz/internal/app"
	"github.com/colz-sync/colz/internal/engine/review"
	"github.com/colz-sync/colz/submissions"
)

func newSubmissionsCommand(c *cli) *cobra.Command {
	var onlyPending bool
	var saveTo string
	command := &cobra.Command{
		Use:   "submissions [ID|DIR|ADDRESS]",
		Short: "List submissions, received and sent, or show one",
		Long: `Asks the relays first, so it needs no agent. With an id, or its first digits, it shows all that a reviewer needs:
the sender's record, hash checks, previews, diffs and duplicates.
An admin who does not subscribe gives the collection's address once.`,
		Example: "  colz submissions --pending\n  colz submissions 3fa85f64\n  colz submissions 3fa85f64 --save ~/Downloads/offered\n  colz submissions naddr1...",
		Args:    cobra.MaximumNArgs(1),
		RunE: c.withApp(func(ctx context.Context, a *app.App, args []string) error {
			switch hasID := len(args) == 1 && review.IsID(args[0]); {
			case saveTo != "" && !hasID:
				return usagef("--save needs the id of one submission")
			case saveTo != "":
				return c.saveSubmission(ctx, a, args[0], saveTo)
			case hasID:
				return c.showSubmission(ctx, a, args[0])
			}
			return c.listSubmissions(ctx, a, app.SubmissionsRequest{Collection: cmp.Or(args...), OnlyPending: onlyPending})
		}),
	}
	command.Flags().BoolVar(&onlyPending, "pending", false, "list only those that are not decided")
	command.Flags().StringVar(&saveTo, "save", "", "write the submission's files into this new or empty `folder`")
	return command
}

func (c *cli) listSubmissions(ctx context.Context, a *app.App, request app.SubmissionsRequest) error {
	list, err := a.Submissions(ctx, request)
	if err != nil {
		return err
	}
	if list.NotReviewer != nil {
		c.Notef("Only your own are listed: %s.", list.NotReviewer)
	}
	return printResult(c.console, list.Submissions, func() { c.printSubmissions(list.Submissions) })
}

func (c *cli) printSubmissions(all []review.Summary) {
	if len(all) == 0 {
		c.Notef("No submissions")
		return
	}
	rows := [][]string{{"ID", "STATUS", "DATE", "COLLECTION", "FROM", "FILES", "NOTE"}}
	for _, s := range all {
		rows = append(rows, []string{review.ShortID(s.ID), string(s.Status), s.Created.Local().Format(time.DateOnly),
			shortened(s.Collection, 24), senderOf(s), shortened(pathsOf(s), 48), shortened(standing(s), 100)})
	}
	c.Table(rows)
}

// senderOf always has some of the npub, since anyone can claim any name.
func senderOf(s review.Summary) string {
	if s.Direction == review.Sent {
		return "you"
	}
	return strings.TrimSpace(shortened(s.Submitter, 13) + " " + shortened(s.Name, 20))
}

func shortened(text string, most int) string {
	if chars := []rune(text); len(chars) > most {
		return string(chars[:most-1]) + "…"
	}
	return text
}

func pathsOf(s review.Summary) string {
	switch len(s.Paths) {
	case 0:
		return "-"
	case 1:
		return s.Paths[0]
	}
	return fmt.Sprintf("%s and %d more", s.Paths[0], len(s.Paths)-1)
}

// standing says what a status leaves out.
func standing(s review.Summary) string {
	var parts []string
	add := func(holds bool, text string) {
		if holds {
			parts = append(parts, text)
		}
	}
	pending := s.Status == submissions.Pending
	add(s.Version != "", "in version "+s.Version)
	add(s.Status == submissions.Approved && s.Version == "", "waits for the owner's release")
	add(s.To != "", "to "+s.To)
	add(pending && s.Required > 1, fmt.Sprintf("%d of %d approvals", len(s.Reviewers), s.Required))
	add(pending && s.Flag != "", "flagged: "+s.Flag)
	add(s.Reason+s.Problem != "", cmp.Or(s.Reason, s.Problem))
	return strings.Join(parts, "; ")
}

func (c *cli) printStatusOf(s review.Summary) {
	line := fmt.Sprintf("%s %s: %s", review.ShortID(s.ID), pathsOf(s), s.Status)
	if note := standing(s); note != "" {
		line += " (" + note + ")"
	}
	c.Printf("%s", line)
}
