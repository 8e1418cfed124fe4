package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/colz-sync/colz/internal/app"
	"github.com/colz-sync/colz/internal/engine/publish"
)

func newNewsCommand(c *cli) *cobra.Command {
	var news publish.News
	command := &cobra.Command{
		Use:   "news DIR TEXT",
		Short: "Post an announcement in a collection's feed",
		Long: `Releases a version with a new feed item and nothing else: your unpublished edits stay at home.
The text is plain. Without --title, its first line is the title.`,
		Example: `  colz news ~/Books "The scans of 1923 are complete"
  colz news ~/Books --title "Help wanted" "$(cat appeal.txt)"`,
		Args: cobra.ExactArgs(2),
		RunE: c.withApp(func(ctx context.Context, a *app.App, args []string) error {
			news.Text = args[1]
			result, failure := a.PostNews(ctx, args[0], news)
			if result == nil {
				return failure
			}
			c.awaitHash(ctx, a, result)
			if err := printResult(c.console, result, func() { c.Printf("Posted in the feed of %s %s", result.Title, result.Version) }); err != nil {
				return err
			}
			return c.reportReach(a, result, failure)
		}),
	}
	command.Flags().StringVar(&news.Title, "title", "", "the item's `title`")
	return command
}
