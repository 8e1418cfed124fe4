package main

import (
	"cmp"
	"context"
	"errors"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/colz-sync/colz/internal/console"
	"github.com/colz-sync/colz/internal/history"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/plaintext"
)

const impliedCollection = `Without DIR or ADDRESS, the collection is the one around the working directory, or this home's only one.
A version is a number such as 1.2.0, a release's sequence such as 7, or "latest".`

func newVersionsCommand(a *app) *cobra.Command {
	var limit int
	command := &cobra.Command{
		Use:     "versions [DIR|ADDRESS]",
		Short:   "List a collection's versions",
		Long:    "Each version is verified through the chain of signed announcements.\n" + impliedCollection,
		Example: "  colz versions ~/Books\n  colz versions naddr1... --limit 5",
		Args:    cobra.MaximumNArgs(1),
		RunE: a.withHome(func(ctx context.Context, h *home.Home, args []string) error {
			if limit < 0 {
				return usagef("--limit cannot be negative")
			}
			past, err := historyOf(ctx, h, args, "")
			if err != nil {
				return err
			}
			versions, err := past.Versions(ctx, limit)
			return cmp.Or(console.Result(a.Console, versions, func() { a.printVersions(versions) }), err)
		}),
	}
	command.Flags().IntVar(&limit, "limit", 0, "show at most this `number` of versions (default all)")
	return command
}

// historyOf finds the collection that an argument or --from names, or else the implied one.
func historyOf(ctx context.Context, h *home.Home, named []string, from string) (*history.History, error) {
	if len(named) > 0 && from != "" {
		return nil, usagef("name the collection once: as an argument or with --from")
	}
	if len(named) > 0 {
		from = named[0]
	}
	past, err := history.Of(ctx, h, from)
	if errors.Is(err, history.ErrAmbiguous) {
		return nil, usageError{err}
	}
	return past, err
}

func addFromFlag(command *cobra.Command, from *string) {
	command.Flags().StringVar(from, "from", "", "the collection's `folder` or address")
}

func (a *app) printVersions(versions []history.Version) {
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
		}
		rows = append(rows, []string{
			v.Version, strconv.FormatInt(v.Sequence, 10), v.Time.Local().Format(time.DateTime),
			plaintext.Bytes(v.ArchiveSize), strings.TrimSpace(mark + " " + v.Message),
		})
	}
	a.Table(rows)
}
