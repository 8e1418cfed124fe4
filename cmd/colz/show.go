package main

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/colz-sync/colz/internal/app"
	"github.com/colz-sync/colz/internal/base/plaintext"
	"github.com/colz-sync/colz/internal/feature/find"
)

// maxShownComments is how many of the newest are printed as text.
const maxShownComments = 20

func newShowCommand(c *cli) *cobra.Command {
	var relays []string
	command := &cobra.Command{
		Use:   "show DIR|ADDRESS [FILE]",
		Short: "Describe a collection with its likes and comments, or one of its files",
		Long: `Fetches none of the collection's files. One that is on this machine is shown as it is here.
An address is an naddr, the URL of a page or feed, name@domain/collection or npub/collection.`,
		Example: "  colz show naddr1...\n  colz show books@example.org/sea-stories\n  colz show naddr1... novels/dune.epub",
		Args:    cobra.RangeArgs(1, 2),
		RunE: c.withApp(func(ctx context.Context, a *app.App, args []string) error {
			if len(args) == 2 {
				return c.showFile(ctx, a, app.Target{Collection: args[0], Relays: relays}, args[1])
			}
			overview, err := a.Show(ctx, app.Target{Collection: args[0], Relays: relays})
			if err != nil {
				return err
			}
			if overview.Details != nil && !overview.Verified {
				c.Notef("%s", unverifiedWarning)
			}
			return printResult(c.console, overview, func() { c.printOverview(overview) })
		}),
	}
	addRelayFlag(command.Flags(), &relays)
	return command
}

func (c *cli) showFile(ctx context.Context, a *app.App, target app.Target, path string) error {
	entry, verified, err := a.ShowFile(ctx, target, path)
	if err != nil {
		return err
	}
	if !verified {
		c.Notef("%s", unverifiedWarning)
	}
	return printResult(c.console, entry, func() {
		c.Printf("%s", cmp.Or(entry.Title, entry.Path))
		c.printQuoted(entry.Description)
		var facts [][]string
		for _, field := range entry.Fields() {
			facts = append(facts, []string{field.Label, field.Value})
		}
		c.printFacts(append(facts, [][]string{{"tags", strings.Join(entry.Tags, ", ")}, {"cover", entry.Cover},
			{"path", entry.Path}, {"size", plaintext.Bytes(entry.Size)}, {"sha256", entry.SHA256}}...))
	})
}

func heading(title, version string, mature bool) string {
	text := strings.TrimSpace(cmp.Or(title, "Untitled") + " " + version)
	if mature {
		return "[mature] " + text
	}
	return text
}

// printFacts prints, indented, the names and values that have a value.
func (c *cli) printFacts(facts [][]string) {
	facts = slices.DeleteFunc(facts, func(fact []string) bool { return fact[1] == "" })
	for _, fact := range facts {
		fact[0] = "  " + fact[0]
	}
	c.Table(facts)
}

func (c *cli) printOverview(o *find.Overview) {
	c.Printf("%s", heading(o.Title, o.Version, o.Mature))
	c.printQuoted(o.Description)
	facts := [][]string{{"curator", o.Curator}, {"updated", o.Updated.Format(time.DateOnly)}, {"tags", strings.Join(o.Tags, ", ")}}
	if o.Details != nil {
		facts = append(facts, [][]string{
			{"holds", plaintext.Count(o.Files, "file") + ", " + plaintext.Bytes(o.Size)},
			{"by", strings.Join(o.Creators, ", ")}, {"plays", o.Length()},
			{"licence", o.License}, {"language", o.Language}, {"website", o.Website},
		}...)
		if o.AllowSubmissions {
			facts = append(facts, []string{"submissions", "open"})
		}
	}
	if o.Private {
		facts = append(facts, []string{"access", "private"})
	} else {
		facts = append(facts, []string{"reactions", countReactions(o.Reactions)})
	}
	c.printFacts(append(facts, [][]string{{"folder", o.Dir}, {"relays", strings.Join(o.Relays, ", ")}, {"address", o.Address}}...))
	c.printComments(o.Comments)
}

func countReactions(r find.Reactions) string {
	return fmt.Sprintf("%s, %s, %s, %s", plaintext.Count(r.Likes, "like"), plaintext.Count(r.Dislikes, "dislike"),
		plaintext.Count(r.Recommendations, "recommendation"), plaintext.Count(len(r.Comments), "comment"))
}

func (c *cli) printComments(comments []find.Comment) {
	for _, comment := range comments[:min(len(comments), maxShownComments)] {
		verb := "wrote"
		if comment.Recommends {
			verb = "recommended it"
		}
		c.Printf("")
		c.Printf("%s %s on %s (%s)", comment.Author, verb, comment.Time.Format(time.DateOnly), comment.ID[:find.MinIDPrefix])
		c.printQuoted(comment.Text)
	}
	if older := len(comments) - maxShownComments; older > 0 {
		c.Notef("--json also lists the %s", plaintext.Count(older, "older comment"))
	}
}
