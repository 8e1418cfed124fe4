package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/colz-sync/colz/internal/app"
)

func newPermissionsCommand(c *cli) *cobra.Command {
	var change app.PermissionChange
	var approvals int
	command := &cobra.Command{
		Use:   "permissions DIR",
		Short: "Show or change who may read and submit, and how that is reviewed",
		Long:  rulesNote,
		Example: `  colz permissions ~/Books --allow-submissions --approvals-required 2
  colz permissions ~/Books --log-rejections=false`,
		Args: cobra.ExactArgs(1),
	}
	command.RunE = c.withApp(func(ctx context.Context, a *app.App, args []string) error {
		change.ApprovalsRequired = ifGiven(command.Flags(), "approvals-required", approvals)
		permissions, err := a.Permissions(ctx, args[0], change)
		if err != nil {
			return err
		}
		if change != (app.PermissionChange{}) {
			c.Notef("The next publish releases any change.")
		}
		return c.printPermissions(permissions)
	})
	flags := command.Flags()
	addOptionalBool(flags, &change.PublicRead, "public-read", "let anyone read; =false encrypts what follows for members and readers")
	addOptionalBool(flags, &change.AllowSubmissions, "allow-submissions", "let anyone submit; =false leaves it to members")
	addOptionalBool(flags, &change.RequiresApproval, "require-approval", "review strangers' files; =false adds them at once")
	flags.IntVar(&approvals, "approvals-required", 1, "`number` of distinct reviewers who must approve")
	addOptionalBool(flags, &change.LogRejections, "log-rejections", "write rejections to log.txt; =false leaves them out")
	addOptionalBool(flags, &change.WebForm, "web-form", "take submissions from a form on the agent's page; they are always reviewed")
	return command
}

func (c *cli) printPermissions(p *app.Permissions) error {
	if p.ApprovalsRequired > p.Reviewers {
		c.Notef("warning: %d approvals are required, and only %d can review; add admins with `colz member add`", p.ApprovalsRequired, p.Reviewers)
	}
	return printResult(c.console, p, func() {
		c.Table([][]string{
			{"public-read", fmt.Sprint(p.PublicRead)},
			{"allow-submissions", fmt.Sprint(p.AllowSubmissions)},
			{"require-approval", fmt.Sprint(p.RequiresApproval)},
			{"approvals-required", fmt.Sprint(p.ApprovalsRequired)},
			{"log-rejections", fmt.Sprint(p.LogRejections)},
			{"web-form", fmt.Sprint(p.WebForm)},
		})
	})
}
