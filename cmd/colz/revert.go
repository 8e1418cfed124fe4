package main

import (
	"cmp"
	"context"

	"github.com/spf13/cobra"

	"github.com/colz-sync/colz/internal/app"
)

func newRevertCommand(c *cli) *cobra.Command {
	var message string
	command := &cobra.Command{
		Use:   "revert [DIR] VERSION",
		Short: "Release an old version's files again, as a new version",
		Long: `Files and descriptions come back; members, permissions and the log stay. What the folder loses goes to
the trash, and edits that you have not published are kept.`,
		Example: `  colz revert ~/Books 1.2.0 -m "The new scans were cropped"`,
		Args:    cobra.RangeArgs(1, 2),
		RunE: c.withApp(func(ctx context.Context, a *app.App, args []string) error {
			result, failure := a.Revert(ctx, cmp.Or(args[:len(args)-1]...), args[len(args)-1], message)
			if result == nil {
				return failure
			}
			c.awaitHash(ctx, a, result)
			if err := printResult(c.console, result, func() { c.printPublished(result, false) }); err != nil {
				return err
			}
			return c.reportReach(a, result, failure)
		}),
	}
	command.Flags().StringVarP(&message, "message", "m", "", "`text` that tells subscribers about the release")
	return command
}
