package main

import (
	"cmp"
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/app"
	"github.com/colz-sync/colz/internal/base/plaintext"
)

const unverifiedWarning = "warning: the list of files is the host's word, because the curator signed only the whole archive; `colz ls --download` checks it"

func newLsCommand(c *cli) *cobra.Command {
	var request app.ListRequest
	command := &cobra.Command{
		Use:     "ls [DIR|ADDRESS [FOLDER]]",
		Short:   "List a collection's files, or the collections on this machine",
		Long:    "Fetches none of the collection's files. One that is on this machine is listed as it is here.\nIn one that you follow, ✓ marks what your folder has.",
		Example: "  colz ls\n  colz ls naddr1... --depth 1\n  colz ls naddr1... novels",
		Args:    cobra.MaximumNArgs(2),
		RunE: c.withApp(func(ctx context.Context, a *app.App, args []string) error {
			if len(args) == 0 {
				return c.listCollections(ctx, a)
			}
			request.Collection, request.Folder = args[0], cmp.Or(args[1:]...)
			return c.listFiles(ctx, a, request)
		}),
	}
	command.Flags().IntVar(&request.Depth, "depth", 0, "go at most this `number` of levels down; 0 goes all the way")
	command.Flags().BoolVar(&request.Download, "download", false, "fetch all of a plain archive if nothing less can be verified")
	addRelayFlag(command.Flags(), &request.Relays)
	return command
}

func (c *cli) listCollections(ctx context.Context, a *app.App) error {
	report, err := a.Status(ctx)
	if err != nil {
		return err
	}
	return printResult(c.console, report.Collections, func() {
		var rows [][]string
		for _, collection := range report.Collections {
			rows = append(rows, []string{cmp.Or(collection.Title, "Untitled"), collection.Version, string(collection.Kind), stateOf(collection), collection.Dir, gist(collection.Error)})
		}
		c.Table(rows)
		c.noteCount(len(rows), 0, noCollections)
	})
}

func (c *cli) listFiles(ctx context.Context, a *app.App, request app.ListRequest) error {
	entries, verified, err := a.ListFiles(ctx, request)
	if err != nil {
		return err
	}
	if !verified {
		c.Notef("%s", unverifiedWarning)
	}
	return printResult(c.console, entries, func() {
		for _, entry := range entries {
			c.Printf("%s%s", markHere(entry.Here), describeEntry(entry.Path, entry.Type != colz.TypeFile, entry.Size, entry.Summary()))
		}
	})
}

func markHere(here *bool) string {
	switch {
	case here == nil:
		return ""
	case *here:
		return "✓ "
	}
	return "  "
}

func describeEntry(path string, isFolder bool, size int64, title string) string {
	if isFolder {
		path += "/"
	}
	if title != "" {
		path += "  (" + gist(title) + ")"
	}
	return fmt.Sprintf("%8s  %s", plaintext.Bytes(size), path)
}
