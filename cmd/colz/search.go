package main

import (
	"context"
	"strings"

	"github.com/spf13/cobra"

	"github.com/colz-sync/colz/internal/app"
	"github.com/colz-sync/colz/internal/base/plaintext"
	"github.com/colz-sync/colz/internal/feature/find"
)

func newSearchCommand(c *cli) *cobra.Command {
	var query find.Query
	var within []string
	command := &cobra.Command{
		Use:   "search WORDS...",
		Short: "Find files and collections on this machine",
		Long: `Looks in paths, titles, descriptions, tags, and fields such as author, album and ISBN.
Case and accents do not matter, and a word may be cut short.
A SHA-256 or SHA-1 finds the collections that hold that file. "colz discover" looks on relays instead.`,
		Example: "  colz search sea stories\n  colz search --type pdf --tag maps\n  colz search 9f86d081884c7d65...",
		RunE: c.withApp(func(ctx context.Context, a *app.App, args []string) error {
			if len(args) == 0 && len(query.Tags) == 0 && query.Type == "" {
				return usagef("give words, a hash, --tag or --type")
			}
			query.Words = strings.Join(args, " ")
			hits, err := a.Search(ctx, query, within...)
			if err != nil {
				return err
			}
			return printResult(c.console, hits, func() {
				var rows [][]string
				for _, hit := range hits {
					rows = append(rows, hitRow(hit.Hit, hit.Place))
				}
				c.Table(rows)
				c.noteCount(len(hits), query.Limit, "Nothing found")
			})
		}),
	}
	flags := command.Flags()
	addTagsFlag(flags, &query.Tags, "tag", "only what has all these `tags`")
	flags.StringVar(&query.Type, "type", "", "only files of this `type`: an extension such as pdf, or a MIME type such as image")
	flags.StringArrayVar(&within, "in", nil, "only in this `collection`, a folder or an address (repeatable)")
	addLimitFlag(flags, &query.Limit, find.DefaultLimit, "results")
	return command
}

func hitRow(hit find.Hit, place find.Place) []string {
	if hit.Kind == find.CollectionHit {
		return []string{gist(place.Collection), "(the collection)", "", gist(hit.Summary)}
	}
	if hit.Kind == find.FolderHit {
		return []string{gist(place.Collection), hit.Path + "/", "", gist(hit.Title)}
	}
	return []string{gist(place.Collection), hit.Path, plaintext.Bytes(hit.Size), gist(hit.Title)}
}
