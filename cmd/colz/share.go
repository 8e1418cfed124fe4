package main

import (
	"context"
	"errors"
	"log/slog"

	"github.com/spf13/cobra"

	"github.com/colz-sync/colz/agent"
	"github.com/colz-sync/colz/internal/app"
)

func newShareCommand(c *cli) *cobra.Command {
	var serving agentOptions
	publishing := app.PublishRequest{Watch: new(true)}
	command := &cobra.Command{
		Use:   "share DIR",
		Short: "Publish a folder, serve it, and keep publishing its changes",
		Long: `Does "publish --watch" and "agent" in one step, and runs until stopped.
If this home already has a running agent, that one takes the folder over.
With --direct, subscribers find you through public relays and STUN servers, which it prints,
unless you name your own with --relay and "colz config stun-servers".`,
		Example: `  colz share ~/Books --direct         # for anyone, with no server
  colz share ~/Books --listen :7447   # for the local network
  colz share ~/Books                  # with the relays and hosts of last time, or for this machine alone`,
		Args: cobra.ExactArgs(1),
		RunE: c.withApp(func(ctx context.Context, a *app.App, args []string) error {
			return c.share(ctx, a, args[0], serving, publishing)
		}),
	}
	serving.addFlags(command.Flags())
	addPublishFlags(command.Flags(), &publishing)
	return command
}

const keyReminder = "Only this home's key can update the collection, so keep a copy: `colz key export --encrypt > backup.txt`"

func (c *cli) share(ctx context.Context, a *app.App, dir string, serving agentOptions, publishing app.PublishRequest) error {
	// The summary says all that the agent would while it starts.
	var level slog.LevelVar
	level.Set(slog.LevelError)
	log := c.Logger(&level)
	if c.JSON || c.verbose {
		log = c.agentLog()
	}
	// The agent starts first, so that the address names the port that it got.
	running, err := c.startAgent(ctx, a, serving, log)
	if errors.Is(err, agent.ErrRunning) {
		c.Notef("This home's agent is already running, and will publish the changes.")
		if serving.listen+serving.publicURL != "" || len(serving.allow) > 0 {
			c.Notef("warning: --listen, --public-url and --allow need a restart of the agent; stop it, and run this again")
		}
		defer c.remindOfKey(ctx, a)
		return c.runPublish(ctx, a, dir, publishing)
	}
	if err != nil {
		return err
	}
	level.Set(slog.LevelWarn)
	err = c.runPublish(ctx, a, dir, publishing)
	_, partial := errors.AsType[partialError](err)
	if err != nil && !partial && !errors.Is(err, app.ErrUnannounced) {
		return errors.Join(err, running.Close())
	}
	a.TakeKeyReminder(ctx)
	if report, err := a.Status(ctx, dir); err == nil && report.Collections[0].Direct != nil {
		c.Notef("Sharing directly until you press Ctrl-C.")
	} else {
		c.Notef("Sharing at %s until you press Ctrl-C.", running.URL())
	}
	c.Notef(keyReminder)
	level.Set(slog.LevelInfo)
	return running.Wait()
}

func (c *cli) remindOfKey(ctx context.Context, a *app.App) {
	if a.TakeKeyReminder(ctx) {
		c.Notef(keyReminder)
	}
}
