package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/colz-sync/colz/internal/app"
	"github.com/colz-sync/colz/internal/home"
)

func newSyncCommand(c *cli) *cobra.Command {
	return &cobra.Command{
		Use:   "sync",
		Short: "Do one round of the agent's work, then exit",
		Long: `Publishes watched folders, retries relays and hosts, handles submissions, and updates followed folders.
It suits cron, and machines that run no agent.`,
		Example: "  colz sync",
		Args:    cobra.NoArgs,
		RunE:    c.withApp(func(ctx context.Context, a *app.App, _ []string) error { return c.runSync(ctx, a) }),
	}
}

func (c *cli) runSync(ctx context.Context, a *app.App) error {
	report, err := a.RunOnce(ctx, c.Progress())
	if report == nil {
		return err
	}
	for _, outcome := range report.Folders {
		c.awaitHash(ctx, a, outcome.Published)
	}
	if err := printResult(c.console, report, func() { c.printRound(report) }); err != nil {
		return err
	}
	c.reportUndelivered(report.Events)
	var failures, partial []error
	for _, outcome := range report.Folders {
		failure := c.roundOutcome(outcome)
		if failure == nil {
			continue
		}
		named := fmt.Errorf("%s: %s", outcome.Dir, failure.Error())
		if _, isPartial := errors.AsType[partialError](failure); isPartial {
			partial = append(partial, named)
		} else {
			failures = append(failures, named)
		}
	}
	if err == nil && len(failures) == 0 && len(partial) > 0 {
		return partialError{errors.Join(partial...)}
	}
	return errors.Join(err, errors.Join(failures...), errors.Join(partial...))
}

func (c *cli) roundOutcome(outcome app.Outcome) error {
	var failure error
	if outcome.Error != "" {
		failure = errors.New(outcome.Error)
	}
	c.reportUndelivered(outcome.Deliveries)
	switch {
	case outcome.Synced != nil:
		return c.syncOutcome(outcome.Synced, failure)
	case outcome.Published != nil:
		return cmp.Or(failure, c.reportNotes(outcome.Published.Notes))
	}
	return failure
}

func (c *cli) printRound(report *app.SyncReport) {
	for _, outcome := range report.Folders {
		switch {
		case outcome.Synced != nil:
			c.printSynced(outcome.Synced)
		case outcome.Published != nil && outcome.Published.Changed:
			c.Printf("%s is published as %s %s", outcome.Dir, outcome.Published.Title, outcome.Published.Version)
		case outcome.Withdrawn:
			c.Printf("%s is withdrawn", outcome.Dir)
		case outcome.Error == "" && outcome.Kind == home.Published:
			c.Printf("%s is announced", outcome.Dir)
		}
	}
	for _, submission := range report.Submissions {
		c.printStatusOf(submission)
	}
	if len(report.Submissions) == 0 && len(report.Folders) == 0 {
		c.Notef(noCollections)
	}
}
