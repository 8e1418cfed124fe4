package main

import (
	"errors"
	"strings"

	"github.com/spf13/cobra"

	"github.com/colz-sync/colz/internal/base/proc"
)

type commandGroup struct {
	title    string
	commands []func(*cli) *cobra.Command
}

func commandGroups() []commandGroup {
	return []commandGroup{
		{"Everyday", []func(*cli) *cobra.Command{
			newShareCommand,
			newPublishCommand,
			newSubscribeCommand,
			newStatusCommand,
			newReviewCommand,
		}},
		{"The agent", []func(*cli) *cobra.Command{
			newAgentCommand,
			newSyncCommand,
			newServiceCommand,
			newWebCommand,
			newOPMLCommand,
			newStatsCommand,
		}},
		{"Curating", []func(*cli) *cobra.Command{
			newInitCommand,
			newSetCommand,
			newDescribeCommand,
			newNewsCommand,
			newImportCommand,
			newReaderCommand,
			newLinkCommand,
			newSmartCommand,
			newRecoverCommand,
			newUnpublishCommand,
			newDeleteCommand,
			newPurgeCommand,
		}},
		{"Following", []func(*cli) *cobra.Command{
			newPinCommand,
			newUnpinCommand,
			newTrashCommand,
			newUnsubscribeCommand,
			newSubscriptionsCommand,
		}},
		{"Submissions", []func(*cli) *cobra.Command{
			newSubmitCommand,
			newProposeCommand,
			newSubmissionsCommand,
			newWithdrawCommand,
			newApproveCommand,
			newRejectCommand,
			newMemberCommand,
			newPermissionsCommand,
		}},
		{"Finding", []func(*cli) *cobra.Command{
			newDiscoverCommand,
			newShowCommand,
			newLsCommand,
			newGetCommand,
			newSearchCommand,
			newSimilarCommand,
			newDuplicatesCommand,
			newLikeCommand,
			newCommentCommand,
			newRecommendCommand,
		}},
		{"History", []func(*cli) *cobra.Command{
			newLogCommand,
			newVersionsCommand,
			newDiffCommand,
			newCheckoutCommand,
			newRevertCommand,
			newForkCommand,
		}},
		{"Hosting", []func(*cli) *cobra.Command{
			newServersCommand,
			newHealthCommand,
			newRetainCommand,
			newGCCommand,
		}},
		{"Archives", []func(*cli) *cobra.Command{
			newPackCommand,
			newUnpackCommand,
			newVerifyCommand,
			newTorrentCommand,
			newHashCommand,
		}},
		{"This machine", []func(*cli) *cobra.Command{
			newKeyCommand,
			newRelaysCommand,
			newConfigCommand,
			newDoctorCommand,
			newDemoCommand,
			newVersionCommand,
			newManualCommand,
		}},
	}
}

func init() { cobra.EnableCommandSorting = false }

func newRootCommand(c *cli) *cobra.Command {
	root := &cobra.Command{
		Use:   "colz",
		Short: "Publish a folder as a signed, versioned collection, or follow one",
		Long: `colz publishes a folder as a signed, versioned collection, with no platform in between.
Subscribers fetch only what has changed.`,
		Example: `  colz demo                          # see it work, on this machine
  colz share ~/Books --direct        # publish from home, with no server
  colz subscribe naddr1... ~/Books   # follow, on another machine`,
		Version:       proc.Version(),
		SilenceErrors: true,
		SilenceUsage:  true,
		PersistentPreRunE: func(command *cobra.Command, _ []string) error {
			if err := errors.Join(command.ValidateRequiredFlags(), command.ValidateFlagGroups()); err != nil {
				return err
			}
			c.started = true
			return nil
		},
	}
	flags := root.PersistentFlags()
	flags.StringVar(&c.homeDir, "home", "", "`folder` with the key, database and store (default $COLZ_HOME, else the data folder)")
	flags.BoolVar(&c.JSON, "json", false, "print the result as one JSON value")
	flags.BoolVarP(&c.verbose, "verbose", "v", false, "log more to stderr")
	for _, group := range commandGroups() {
		root.AddGroup(&cobra.Group{ID: group.title, Title: group.title + ":"})
		root.SetHelpCommandGroupID(group.title)
		root.SetCompletionCommandGroupID(group.title)
		for _, newCommand := range group.commands {
			command := newCommand(c)
			command.GroupID = group.title
			explainArguments(command)
			root.AddCommand(command)
		}
	}
	setUpHelp(root)
	return root
}

// newParentCommand groups subcommands, and is a usage error by itself.
func newParentCommand(name, short, example string, children ...*cobra.Command) *cobra.Command {
	var verbs []string
	for _, child := range children {
		verbs = append(verbs, child.Name())
	}
	parent := &cobra.Command{
		Use: name + " " + strings.Join(verbs, "|"), Short: short, Example: example, Args: cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error { return usagef("say what to do") },
	}
	parent.AddCommand(children...)
	return parent
}
