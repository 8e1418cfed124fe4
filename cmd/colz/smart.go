package main

import (
	"context"
	"strings"

	"github.com/spf13/cobra"

	"github.com/colz-sync/colz/internal/app"
	"github.com/colz-sync/colz/internal/home"
)

func newSmartCommand(c *cli) *cobra.Command {
	var search home.SmartSearch
	var request app.PublishRequest
	var stop bool
	command := &cobra.Command{
		Use:   "smart DIR [WORDS...]",
		Short: "Publish a saved search over the collections that you follow",
		Long: `Fills DIR with the matching files of your public subscriptions, each with its author, source and licence,
and publishes it. The agent and "colz sync" keep it so. Check that the licences let you pass the files on.`,
		Example: "  colz smart ~/Maps --tag map --type image\n  colz smart ~/Maps --stop",
		Args:    cobra.MinimumNArgs(1),
		RunE: c.withApp(func(ctx context.Context, a *app.App, args []string) error {
			if !stop {
				request.Dir, search.Words = args[0], strings.Join(args[1:], " ")
				result, failure := a.PublishSmart(ctx, search, request)
				return c.reportPublished(ctx, a, result, failure)
			}
			dir, err := a.StopSmart(ctx, args[0])
			if err != nil {
				return err
			}
			return printResult(c.console, forgotten{[]string{dir}}, func() { c.Printf("%s is now an ordinary collection; its files stay", dir) })
		}),
	}
	flags := command.Flags()
	addTagsFlag(flags, &search.Tags, "tag", "only files that have all these `tags`")
	flags.StringVar(&search.Type, "type", "", "only files of this `type`: an extension such as pdf, or a MIME type such as image")
	flags.BoolVar(&stop, "stop", false, "forget the search, and keep the collection as it is")
	addPublishFlags(flags, &request)
	addHostURLsFlag(flags, &request.PublicURLs)
	command.MarkFlagsMutuallyExclusive("stop", "tag")
	command.MarkFlagsMutuallyExclusive("stop", "type")
	return command
}

func describeSearch(search *home.SmartSearch) string {
	words := []string{search.Words}
	for _, tag := range search.Tags {
		words = append(words, "--tag "+tag)
	}
	if search.Type != "" {
		words = append(words, "--type "+search.Type)
	}
	return strings.TrimSpace(strings.Join(words, " "))
}
