package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/colz-sync/colz/internal/app"
	"github.com/colz-sync/colz/internal/base/plaintext"
	"github.com/colz-sync/colz/internal/feature/upkeep"
)

func newDoctorCommand(c *cli) *cobra.Command {
	return &cobra.Command{
		Use:   "doctor",
		Short: "Find out why something does not work",
		Long: `Checks the key, the database, free space, the folders, the clock, every relay and host in use, direct
connections, and whether the agent's public URL leads to it. Each finding names the way out.
Exits with 1 if there is a problem.`,
		Example: "  colz doctor",
		Args:    cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			report, err := app.Doctor(command.Context(), c.options())
			if err != nil {
				return err
			}
			if err := printResult(c.console, report, func() { c.printFindings(report.Findings) }); err != nil || report.OK {
				return err
			}
			return fmt.Errorf("found %s", plaintext.Count(report.Count(upkeep.Problem), "problem"))
		},
	}
}

func (c *cli) printFindings(findings []upkeep.Finding) {
	for _, finding := range findings {
		detail := strings.ReplaceAll(finding.Detail, "\n", "; ")
		c.Printf("%-8s %s: %s", finding.Verdict, strings.TrimSpace(finding.Check+" "+finding.Subject), detail)
		if finding.Advice != "" {
			c.Printf("%-8s -> %s", "", finding.Advice)
		}
	}
}
