package main

import (
	"cmp"
	"context"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/colz-sync/colz/internal/app"
	"github.com/colz-sync/colz/internal/base/plaintext"
)

const impliedCollection = `Without DIR or ADDRESS, the collection is the one around the working directory, or this home's only one.
A version is a number such as 1.2.0, a release's sequence such as 7, or "latest".`

func newVersionsCommand(c *cli) *cobra.Command {
	var limit int
	command := &cobra.Command{
		Use:     "versions [DIR|ADDRESS]",
		Short:   "List a collection's versions",
		Long:    "Each version is verified through the chain of signed announcements.\n" + impliedCollection,
		Example: "  colz versions ~/Books\n  colz versions naddr1... --limit 5",
		Args:    cobra.MaximumNArgs(1),
		RunE: c.withApp(func(ctx context.Context, a *app.App, args []string) error {
			versions, err := a.Versions(ctx, cmp.Or(args...), limit)
			if versions == nil {
				return err
			}
			return cmp.Or(printResult(c.console, versions, func() { c.printVersions(versions) }), err)
		}),
	}
	addLimitFlag(command.Flags(), &limit, 0, "versions")
	return command
}

func (c *cli) printVersions(versions []app.PastVersion) {
	rows := [][]string{{"VERSION", "SEQUENCE", "RELEASED", "SIZE", ""}}
	for _, v := range versions {
		var mark string
		switch {
		case v.Pinned:
			mark = "(pinned)"
		case v.Current:
			mark = "(current)"
		case v.Locked:
			mark = "(private)"
		case v.Dropped:
			mark = "(no longer kept)"
		case v.Elsewhere:
			mark = "(some files only on other hosts)"
		}
		rows = append(rows, []string{
			v.Version, strconv.FormatInt(v.Sequence, 10), v.Time.Local().Format(time.DateTime),
			plaintext.Bytes(v.ArchiveSize), strings.TrimSpace(mark + " " + v.Message),
		})
	}
	c.Table(rows)
	if slices.ContainsFunc(versions, func(v app.PastVersion) bool { return v.Elsewhere }) {
		c.Notef("Large files are kept in place, so their old versions survive only on other hosts.")
	}
}
