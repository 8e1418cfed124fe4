package main

import (
	"cmp"
	"context"
	"strings"

	"github.com/spf13/cobra"

	"github.com/colz-sync/colz/internal/app"
	"github.com/colz-sync/colz/internal/base/plaintext"
)

func newDescribeCommand(c *cli) *cobra.Command {
	var request app.DescribeRequest
	var title, description, cover string
	var scan bool
	command := &cobra.Command{
		Use:   "describe DIR [PATH]",
		Short: "Set a file's or folder's title, description, cover and tags",
		Long: `Edits tree.json, which you can also do by hand. A description follows its file through edits and renames.
The next publish releases the change. With no flag, it shows the description.
A publish takes titles, authors and the like from new and changed files, and --scan does so for those that are published already.
What you have written or cleared always stays.`,
		Example: `  colz describe ~/Books atlas.pdf --title "School atlas, 1911" --cover covers/atlas.jpg
  colz describe ~/Books --scan`,
		Args: func(command *cobra.Command, args []string) error {
			if scan {
				return cobra.RangeArgs(1, 2)(command, args)
			}
			return cobra.ExactArgs(2)(command, args)
		},
	}
	flags := command.Flags()
	command.RunE = c.withApp(func(ctx context.Context, a *app.App, args []string) error {
		request.Dir, request.Path = args[0], cmp.Or(args[1:]...)
		if scan {
			return c.scan(ctx, a, request.Dir, request.Path)
		}
		request.Title, request.Description, request.Cover = ifGiven(flags, "title", title), ifGiven(flags, "description", description), ifGiven(flags, "cover", cover)
		result, err := a.Describe(ctx, request)
		if err != nil {
			return err
		}
		return printResult(c.console, result, func() {
			rows := [][]string{
				{"path", result.Path}, {"title", result.Title}, {"description", result.Description},
				{"cover", result.Cover}, {"tags", strings.Join(result.Tags, ", ")},
			}
			for _, field := range result.Fields {
				rows = append(rows, []string{field.Label, field.Value})
			}
			c.Table(rows)
		})
	})
	flags.StringVar(&title, "title", "", "`text` to show instead of the name")
	flags.StringVar(&description, "description", "", "`text` about the file or folder")
	flags.StringVar(&cover, "cover", "", "`path` of a picture in the collection")
	addTagChangeFlags(flags, &request.Tags)
	flags.BoolVar(&scan, "scan", false, "fill in what the files say of themselves: all, or those at PATH")
	for _, name := range []string{"title", "description", "cover", "tag", "untag"} {
		command.MarkFlagsMutuallyExclusive("scan", name)
	}
	return command
}

func (c *cli) scan(ctx context.Context, a *app.App, dir, path string) error {
	result, err := a.Scan(ctx, dir, path, c.Progress())
	if err != nil {
		return err
	}
	return printResult(c.console, result, func() {
		for _, file := range result.Unread {
			c.Notef("warning: %s: %s", file.Path, file.Detail)
		}
		switch {
		case result.Listed == 0:
			c.Printf("No file there is published yet; `colz publish` reads new files by itself")
		case result.Changed == 0:
			c.Printf("Nothing to fill in")
		default:
			c.Printf("Described %s; the next publish releases that", plaintext.Count(result.Changed, "file"))
		}
	})
}
