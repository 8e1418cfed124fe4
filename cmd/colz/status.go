package main

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/colz-sync/colz/internal/app"
	"github.com/colz-sync/colz/internal/base/plaintext"
	"github.com/colz-sync/colz/internal/home"
)

const noCollections = "Nothing is published or followed yet; try `colz share DIR` or `colz subscribe ADDRESS DIR`"

func newStatusCommand(c *cli) *cobra.Command {
	return &cobra.Command{
		Use:     "status [DIR|ADDRESS]",
		Short:   "Show what is published and followed, and what needs attention",
		Example: "  colz status\n  colz status ~/Books",
		Args:    cobra.MaximumNArgs(1),
		RunE: c.withApp(func(ctx context.Context, a *app.App, args []string) error {
			report, err := a.Status(ctx, args...)
			if err != nil {
				return err
			}
			return printResult(c.console, report, func() { c.printStatus(report, len(args) > 0) })
		}),
	}
}

// maxListedNotes is how many notes each folder gets in the status of all.
const maxListedNotes = 10

func (c *cli) printStatus(report *app.Status, allNotes bool) {
	if report.Agent.Running {
		c.Printf("The agent is running at %s", report.Agent.URL)
	} else {
		c.Printf("The agent is not running; start it with `colz agent`")
	}
	if len(report.Collections)+len(report.StillServed) == 0 {
		c.Printf(noCollections)
	}
	for _, collection := range report.Collections {
		c.Printf("")
		c.Printf("%s  (%s, %s)", strings.TrimSpace(cmp.Or(collection.Title, "Untitled")+" "+collection.Version), collection.Kind, stateOf(collection))
		c.Printf("  folder   %s", collection.Dir)
		c.Printf("  address  %s", collection.Address)
		if collection.Feed != "" {
			c.Printf("  feed     %s", collection.Feed)
			c.Printf("  key      %s", collection.Curator)
		}
		if collection.Withdrawn != nil {
			c.Printf("  %s", describeWithdrawal(collection.Withdrawn))
		}
		if collection.Submissions > 0 {
			c.Printf("  review   %s waiting; see `colz review` or `colz submissions`", plaintext.Count(collection.Submissions, "submission"))
		}
		if collection.Smart != nil {
			c.Printf("  search   %s", describeSearch(collection.Smart))
		}
		for _, glob := range collection.Include {
			c.Printf("  include  %s", glob)
		}
		for _, glob := range collection.Exclude {
			c.Printf("  exclude  %s", glob)
		}
		for _, d := range collection.Deliveries {
			c.Printf("  %s", describeDelivery(d))
		}
		c.printDirect(collection, report.Agent.Running)
		for line := range strings.Lines(collection.Error) {
			c.Printf("  error    %s", strings.TrimSpace(line))
		}
		for i, note := range collection.Notes {
			if i == maxListedNotes && !allNotes {
				c.Printf("  and %s; `colz status DIR` lists all", plaintext.Count(len(collection.Notes)-i, "more note"))
				break
			}
			c.Printf("  %-8s %s", note.Kind, strings.TrimPrefix(note.Path+": "+note.Detail, ".: "))
		}
	}
	for _, left := range report.StillServed {
		c.Printf("")
		c.Printf("%s  (still served)", cmp.Or(left.Title, "Untitled"))
		c.Printf("  address  %s", left.Address)
		c.Printf("  hosts    %s", strings.Join(left.Hosts, ", "))
		c.Printf("  %s", left.Advice)
	}
}

func (c *cli) printDirect(collection app.CollectionStatus, agentRuns bool) {
	if service := collection.Direct; service != nil {
		c.Printf("  direct   called through %s, and found with %s",
			cmp.Or(strings.Join(service.Relays, ", "), "no relay"), cmp.Or(strings.Join(service.Servers, ", "), "no STUN server"))
		if !agentRuns {
			c.Printf("  direct   nobody can connect until the agent runs")
		}
	}
	for _, contact := range collection.Contacts {
		when := contact.At.Local().Format("2006-01-02 15:04")
		switch {
		case contact.Error == "":
			c.Printf("  direct   %s reached %s at %s: %s, in %d ms", contact.With, contact.Way, when, contact.Address, contact.Milliseconds)
		case strings.Contains(collection.Error, contact.Error):
			c.Printf("  direct   %s not reached at %s", contact.With, when)
		default:
			c.Printf("  direct   %s not reached at %s: %s", contact.With, when, contact.Error)
		}
	}
}

func stateOf(collection app.CollectionStatus) string {
	state := string(collection.State)
	if collection.Total > 0 {
		state += fmt.Sprintf(" %s of %s", plaintext.Bytes(collection.Done), plaintext.Bytes(collection.Total))
	}
	if collection.Nested {
		state += ", nested"
	}
	if collection.Pinned {
		state += ", pinned"
	}
	if collection.Latest != "" {
		state += ", " + collection.Latest + " is out"
	}
	if collection.Mirror && collection.State != home.MirrorOnly {
		state += ", mirrored"
	}
	if collection.Watch {
		state += ", watched"
	}
	return state
}
