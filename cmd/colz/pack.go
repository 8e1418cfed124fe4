package main

import (
	"cmp"
	"context"

	"github.com/spf13/cobra"

	"github.com/colz-sync/colz/internal/app"
	"github.com/colz-sync/colz/internal/base/plaintext"
	"github.com/colz-sync/colz/internal/engine/publish"
)

func newPackCommand(c *cli) *cobra.Command {
	var options publish.PackOptions
	command := &cobra.Command{
		Use:   "pack DIR",
		Short: "Write a folder as a .colz archive",
		Long: `Writes an ordinary ZIP file, and contacts nobody. A changed folder gets a new version;
an unchanged one gives the same bytes as before.`,
		Example: "  colz pack ~/Books -o books.colz",
		Args:    cobra.ExactArgs(1),
		RunE: c.withApp(func(ctx context.Context, a *app.App, args []string) error {
			options.Progress = c.Progress()
			packed, err := a.Pack(ctx, args[0], options)
			if err != nil {
				return err
			}
			err = printResult(c.console, packed, func() {
				c.Printf("Packed %s %s into %s: %s, %s", packed.Title, packed.Version, packed.File, plaintext.Count(packed.Files, "file"), plaintext.Bytes(packed.ArchiveSize))
				if packed.Announcement != "" {
					c.Printf("Keep %s beside it, to prove who made it", packed.Announcement)
				}
			})
			return cmp.Or(err, c.reportNotes(packed.Notes))
		}),
	}
	flags := command.Flags()
	flags.StringVarP(&options.Output, "output", "o", ".", "`file` to write, or a folder for NAME-vX.Y.Z.colz")
	flags.StringVarP(&options.Message, "message", "m", "", "`text` that tells readers about the version")
	addLevelFlag(flags, &options.Level)
	addScanFlag(flags, &options.Scan)
	return command
}
