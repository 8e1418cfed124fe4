package main

import (
	"cmp"

	"github.com/spf13/cobra"

	"github.com/colz-sync/colz/internal/console"
	"github.com/colz-sync/colz/internal/plaintext"
	"github.com/colz-sync/colz/internal/unpack"
)

func newUnpackCommand(a *app) *cobra.Command {
	return &cobra.Command{
		Use:     "unpack FILE DIR",
		Short:   "Extract an archive, checking every file",
		Long:    "A file in DIR that differs from the archive's is kept under a conflict name.",
		Example: "  colz unpack books.colz ~/Books",
		Args:    cobra.ExactArgs(2),
		RunE: func(command *cobra.Command, args []string) error {
			result, err := unpack.Archive(command.Context(), args[0], args[1], a.Progress())
			if err != nil {
				return err
			}
			return a.reportUnpacked(result)
		},
	}
}

func (a *app) reportUnpacked(result *unpack.Result) error {
	err := console.Result(a.Console, result, func() {
		a.Printf("Wrote %s of %s %s to %s", plaintext.Count(result.Added+result.Updated, "file"), result.Title, result.Version, result.Dir)
	})
	return cmp.Or(err, a.reportNotes(result.Notes))
}
