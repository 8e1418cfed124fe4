package main

import (
	"cmp"
	"context"

	"github.com/spf13/cobra"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/app"
	"github.com/colz-sync/colz/internal/base/plaintext"
	"github.com/colz-sync/colz/internal/engine/follow"
)

func newSubscribeCommand(c *cli) *cobra.Command {
	var request app.SubscribeRequest
	var dryRun bool
	command := &cobra.Command{
		Use:   "subscribe ADDRESS DIR",
		Short: "Follow a collection into a folder",
		Long: `Syncs once now. From then on a running agent keeps the folder up to date, and so does "colz sync".
Your own files and edits in the folder are never lost. Run it again, with or without ADDRESS,
to change what is included, or after you have moved the folder.`,
		Example: `  colz subscribe naddr1... ~/Books
  colz subscribe https://example.org/books/feed.rss ~/Books
  colz subscribe naddr1... ~/Books --include '*.epub' --exclude drafts
  colz subscribe ~/Books --add maps --drop '*.mobi' --dry-run
  colz subscribe naddr1... ~/Books --mirror --direct
  colz subscribe --from books.colz ~/Books`,
		Args: cobra.RangeArgs(1, 2),
		RunE: c.withApp(func(ctx context.Context, a *app.App, args []string) error {
			if len(args) == 2 {
				request.Address = args[0]
			}
			request.Dir, request.Progress = args[len(args)-1], c.Progress()
			if dryRun {
				return c.previewSubscribe(ctx, a, request)
			}
			return c.runSubscribe(ctx, a, request)
		}),
	}
	flags := command.Flags()
	flags.StringArrayVar(&request.Include, "include", nil, "take only what matches this `glob` (repeatable)")
	flags.StringArrayVar(&request.Exclude, "exclude", nil, "leave out what matches this `glob` (repeatable)")
	flags.StringArrayVar(&request.Add, "add", nil, "also take what matches this `glob`, and keep the rest of the selection (repeatable)")
	flags.StringArrayVar(&request.Drop, "drop", nil, "stop taking what matches this `glob`, and keep the rest of the selection (repeatable)")
	flags.BoolVar(&dryRun, "dry-run", false, "show what would come and go, and change nothing")
	flags.BoolVar(&request.All, "all", false, "take everything again")
	addRelayFlag(flags, &request.Relays)
	flags.StringVar(&request.Pin, "pin", "", "hold the folder at this `version`, until \"colz unpin\"")
	addOptionalBool(flags, &request.Mirror, "mirror", "also keep all of its data, and serve that to others (--mirror=false stops)")
	addOptionalBool(flags, &request.Direct, "direct", "let others connect to the mirror through home routers; each side learns the other's IP address (--direct=false stops)")
	addOptionalBool(flags, &request.InPlace, "in-place", "have a mirror serve large files from the folder, and keep no copy of them (--in-place=false copies)")
	flags.StringVar(&request.From, "from", "", "start from this .colz `file`; with its announcement beside it, ADDRESS can be left out")
	addOptionalBool(flags, &request.References, "references", "also follow the other curators' collections that it refers to (--references=false stops that)")
	command.MarkFlagsMutuallyExclusive("all", "include")
	command.MarkFlagsMutuallyExclusive("all", "exclude")
	return command
}

func (c *cli) runSubscribe(ctx context.Context, a *app.App, request app.SubscribeRequest) error {
	result, err := a.Subscribe(ctx, request)
	if result == nil {
		return err
	}
	if err := printResult(c.console, result, func() { c.printSubscribed(result) }); err != nil {
		return err
	}
	if request.Mirror != nil && !*request.Mirror {
		c.Notef("`colz gc` frees the space that the mirror took.")
	}
	if err == nil && request.Direct != nil && *request.Direct {
		c.Notef("While the agent runs, subscribers connect directly to this mirror, and each side learns the other's IP address.")
	}
	if err == nil && !a.AgentRuns() {
		c.Notef("Run `colz agent` to stay up to date, or `colz sync` now and then.")
	}
	return c.syncOutcome(result, err)
}

func (c *cli) previewSubscribe(ctx context.Context, a *app.App, request app.SubscribeRequest) error {
	preview, err := a.PreviewSubscribe(ctx, request)
	if err != nil {
		return err
	}
	return printResult(c.console, preview, func() {
		counts, sizes := map[colz.ChangeKind]int{}, map[colz.ChangeKind]int64{}
		var rows [][]string
		for _, change := range preview.Changes {
			counts[change.Kind]++
			sizes[change.Kind] += change.Size
			rows = append(rows, []string{string(change.Kind), plaintext.Bytes(change.Size), change.Path})
		}
		c.Table(rows)
		c.Printf("Would write %s (%s) and remove %s (%s). Nothing was changed.",
			plaintext.Count(counts[colz.Added]+counts[colz.Updated], "file"), plaintext.Bytes(sizes[colz.Added]+sizes[colz.Updated]),
			plaintext.Count(counts[colz.Removed], "file"), plaintext.Bytes(sizes[colz.Removed]))
	})
}

func (c *cli) printSubscribed(result *follow.Result) {
	if result.MovedFrom != "" {
		c.Printf("The subscription has moved here from %s", result.MovedFrom)
	}
	c.printSynced(result)
	if result.Feed != "" {
		c.Printf("It is signed by %s, and this folder will take no other key", result.Curator)
	}
}

func (c *cli) printSynced(result *follow.Result) {
	switch {
	case result.MirrorOnly:
		c.Printf("%s gets no files, as this home cannot read the private collection; it mirrors its encrypted data", result.Dir)
	case result.Unavailable != nil:
		c.Printf("%s is not complete: %d added, %d updated", result.Dir, result.Added, result.Updated)
	case result.Changed || result.Added+result.Updated+result.Removed > 0:
		c.Printf("%s now has %s %s: %d added, %d updated, %d removed", result.Dir, result.Title, result.Version, result.Added, result.Updated, result.Removed)
	default:
		c.Printf("%s has %s %s", result.Dir, result.Title, result.Version)
	}
	if result.Pinned {
		c.Printf("  pinned, until `colz unpin`")
	}
	if result.Withdrawn != nil {
		c.Printf("  %s", describeWithdrawal(result.Withdrawn))
	}
	for _, nested := range result.Nested {
		c.printSynced(nested)
	}
}

// syncOutcome names a sync's files. One that lacks some of them is done except for those.
func (c *cli) syncOutcome(result *follow.Result, failure error) error {
	leftOut := c.reportNotes(result.Notes)
	if failure != nil && leftOut != nil {
		return partialError{failure}
	}
	return cmp.Or(failure, leftOut)
}
