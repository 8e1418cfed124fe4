package main

import (
	"cmp"
	"context"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/app"
	"github.com/colz-sync/colz/internal/base/plaintext"
	"github.com/colz-sync/colz/internal/engine/publish"
	"github.com/colz-sync/colz/internal/home"
)

func addPublishFlags(flags *pflag.FlagSet, request *app.PublishRequest) {
	flags.StringArrayVar(&request.Relays, "relay", nil, "announce on the relay at this `URL`, or \"self\" for this home's agent (repeatable)")
	flags.StringArrayVar(&request.Hosts, "host", nil, "store on this `host`: a Blossom URL, a folder, s3://BUCKET/PREFIX, ipfs+http://NODE or \"self\" (repeatable)")
	flags.BoolVar(&request.ServerList, "server-list", false, "store on the Blossom servers that \"colz servers\" lists, besides any --host")
	flags.StringVarP(&request.Message, "message", "m", "", "`text` that tells subscribers about the release")
	flags.BoolVarP(&request.Confirmed, "yes", "y", false, "release even if it is held, as when most files are removed")
	addOptionalBool(flags, &request.Direct, "direct", "let subscribers connect to this machine through home routers, with no server; each side learns the other's IP address (--direct=false stops)")
	addLevelFlag(flags, &request.Level)
	addScanFlag(flags, &request.Scan)
	addOptionalBool(flags, &request.InPlace, "in-place", "serve large files from the folder, and keep no copy or old versions of them (--in-place=false copies)")
}

func newPublishCommand(c *cli) *cobra.Command {
	var request app.PublishRequest
	command := &cobra.Command{
		Use:   "publish DIR",
		Short: "Release what has changed in a folder",
		Long: `Reads the files that have changed, stores and uploads their new chunks, and announces a new version.
With no change there is no version. Relays and hosts are remembered; with none, this home's agent is both.`,
		Example: `  colz publish ~/Books -m "Added the 1911 edition"
  colz publish ~/Books --relay wss://relay.example.org --host https://blossom.example.org
  colz publish ~/Books --host /var/www/books --public-url https://example.org/books`,
		Args: cobra.ExactArgs(1),
		RunE: c.withApp(func(ctx context.Context, a *app.App, args []string) error {
			if !request.DryRun {
				defer c.remindOfKey(ctx, a)
			}
			return c.runPublish(ctx, a, args[0], request)
		}),
	}
	flags := command.Flags()
	addPublishFlags(flags, &request)
	addHostURLsFlag(flags, &request.PublicURLs)
	addOptionalBool(flags, &request.Watch, "watch", "have the agent publish changes once they settle (--watch=false stops that)")
	addOptionalBool(flags, &request.Parity, "parity", "spread the data over three or more hosts, so that any one may vanish (--parity=false puts a copy on each)")
	addOptionalBool(flags, &request.Site, "site", "give a folder or bucket every file as a plain download, and a page for each folder; this doubles its storage (on for a new collection up to 1 GB)")
	flags.BoolVarP(&request.DryRun, "dry-run", "n", false, "show what would go out, and change nothing")
	flags.BoolVar(&request.Force, "force", false, "replace releases that another machine has announced")
	return command
}

func (c *cli) runPublish(ctx context.Context, a *app.App, dir string, request app.PublishRequest) error {
	request.Dir, request.Progress = dir, c.Progress()
	result, failure := a.Publish(ctx, request)
	if failure == nil && request.DryRun {
		return cmp.Or(printResult(c.console, result, func() { c.printPublished(result, true) }), c.reportNotes(result.Notes))
	}
	if result != nil && result.BareSite && (result.Changed || request.Site != nil) {
		defer c.Notef("note: visitors of the site get no single files, folder pages, thumbnails, OPDS or podcast; " +
			"`colz publish --site` adds them, and doubles what the host stores")
	}
	return c.reportPublished(ctx, a, result, failure)
}

// reportPublished prints a release, if there is one, with the files that it left out and whom it has reached.
func (c *cli) reportPublished(ctx context.Context, a *app.App, result *publish.Result, failure error) error {
	if result == nil {
		return failure
	}
	c.awaitHash(ctx, a, result)
	if err := printResult(c.console, result, func() { c.printPublished(result, false) }); err != nil {
		return err
	}
	leftOut := c.reportNotes(result.Notes)
	return cmp.Or(c.reportReach(a, result, failure), leftOut)
}

// awaitHash completes a release for --json, the only form that shows the archive's hash. The release stands without it.
func (c *cli) awaitHash(ctx context.Context, a *app.App, result *publish.Result) {
	if !c.JSON || result == nil {
		return
	}
	if err := a.AwaitArchiveHash(ctx, result, c.Progress()); err != nil {
		c.Notef("warning: %v", err)
	}
}

// reportReach warns of whatever keeps subscribers from a release, and passes on the error that came with it.
func (c *cli) reportReach(a *app.App, result *publish.Result, undelivered error) error {
	c.reportUndelivered(result.Deliveries)
	if undelivered != nil {
		return undelivered
	}
	reach := a.ReachOf(result)
	if reach.LocalURL != "" && result.Static() {
		c.Notef("note: %s can be reached only from this machine; for others, publish with another --public-url", reach.LocalURL)
	} else if reach.LocalURL != "" && result.Direct {
		c.Notef("warning: %s can be reached only from this machine; for others, publish with a --relay or --host that they can reach", reach.LocalURL)
	} else if reach.LocalURL != "" {
		c.Notef("warning: %s can be reached only from this machine; for others, add --direct, run the agent with --listen or --public-url, or publish with --relay and --host", reach.LocalURL)
	}
	if reach.NeedsAgent {
		c.Notef("Start `colz agent` so that subscribers can fetch it.")
	}
	return nil
}

// maxListedChanges is how many changes a release prints. A dry run prints them all.
const maxListedChanges = 20

var changeMarks = map[colz.ChangeKind]string{colz.Added: "+", colz.Updated: "~", colz.Removed: "-", colz.Renamed: ">", colz.Described: "i"}

func (c *cli) printChanges(changes []publish.Change, limit int) {
	for _, change := range changes[:min(len(changes), limit)] {
		if change.From != "" {
			change.Path = change.From + " -> " + change.Path
		}
		c.Printf("  %s %s", changeMarks[change.Kind], change.Path)
	}
	if more := len(changes) - limit; more > 0 {
		c.Printf("  and %s", plaintext.Count(more, "more change"))
	}
}

func (c *cli) printDetails(details []string) {
	for _, detail := range details {
		c.Printf("  * %s", detail)
	}
}

// printIgnored lists what is ignored in a dry run, and counts it in a release.
func (c *cli) printIgnored(result *publish.Result, dryRun bool) {
	if dryRun {
		for _, note := range result.Ignored {
			c.Printf("  %s", describeNote(note))
		}
	} else if result.Changed && len(result.Ignored) > 0 {
		c.Printf("  %s ignored; `colz publish --dry-run` says which and why", plaintext.Count(len(result.Ignored), "name"))
	}
}

func (c *cli) printPublished(result *publish.Result, dryRun bool) {
	verb, limit := "Published", maxListedChanges
	if dryRun {
		verb, limit = "Would publish", len(result.Changes)
	}
	if result.Changed {
		c.Printf("%s %s %s, with %s of new data", verb, result.Title, result.Version, plaintext.Bytes(result.NewBytes))
	} else {
		c.Printf("Nothing has changed since %s %s", result.Title, result.Version)
	}
	c.printChanges(result.Changes, limit)
	c.printDetails(result.Details)
	c.printIgnored(result, dryRun)
	for _, nested := range result.Nested {
		if nested.Changed {
			c.Printf("%s the nested %s %s, with %s", verb, nested.Title, nested.Version, plaintext.Count(len(nested.Changes), "change"))
		}
	}
	if dryRun {
		return
	}
	for _, d := range result.Deliveries {
		if d.Target != home.Self && d.State == home.Accepted {
			c.Printf("%s", describeDelivery(d))
		}
	}
	if result.Direct {
		c.Printf("Subscribers connect directly to this machine, and each side learns the other's IP address")
	}
	if result.Page != "" {
		c.Printf("Web page:  %s", result.Page)
	}
	source := result.Address
	if result.Static() {
		source = result.Feed
	}
	c.Printf("Follow it: colz subscribe %s DIR", source)
}
