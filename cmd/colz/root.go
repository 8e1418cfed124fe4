package main

import (
	"errors"
	"strings"

	"github.com/spf13/cobra"

	"github.com/colz-sync/colz/internal/buildinfo"
)

type commandGroup struct {
	title    string
	commands []func(*app) *cobra.Command
}

func commandGroups() []commandGroup {
	return []commandGroup{
		{"Everyday", []func(*app) *cobra.Command{
			newShareCommand,
			newPublishCommand,
			newSubscribeCommand,
			newStatusCommand,
			newReviewCommand,
		}},
		{"The agent", []func(*app) *cobra.Command{
			newAgentCommand,
			newSyncCommand,
			newServiceCommand,
			newWebCommand,
			newOPMLCommand,
			newStatsCommand,
		}},
		{"Curating", []func(*app) *cobra.Command{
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
		}},
		{"Following", []func(*app) *cobra.Command{
			newPinCommand,
			newUnpinCommand,
			newTrashCommand,
			newUnsubscribeCommand,
			newSubscriptionsCommand,
		}},
		{"Submissions", []func(*app) *cobra.Command{
			newSubmitCommand,
			newProposeCommand,
			newSubmissionsCommand,
			newWithdrawCommand,
			newApproveCommand,
			newRejectCommand,
			newMemberCommand,
			newPermissionsCommand,
		}},
		{"Finding", []func(*app) *cobra.Command{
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
		{"History", []func(*app) *cobra.Command{
			newLogCommand,
			newVersionsCommand,
			newDiffCommand,
			newCheckoutCommand,
			newRevertCommand,
			newForkCommand,
		}},
		{"Hosting", []func(*app) *cobra.Command{
			newServersCommand,
			newHealthCommand,
			newRetainCommand,
			newGCCommand,
		}},
		{"Archives", []func(*app) *cobra.Command{
			newPackCommand,
			newUnpackCommand,
			newVerifyCommand,
			newTorrentCommand,
			newHashCommand,
		}},
		{"This machine", []func(*app) *cobra.Command{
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

func newRootCommand(a *app) *cobra.Command {
	cobra.EnableCommandSorting = false
	root := &cobra.Command{
		Use:   "colz",
		Short: "Publish a folder as a signed, versioned collection, or follow one",
		Long: `colz publishes a folder as a signed, versioned collection, with no platform in between.
Subscribers fetch only what has changed.`,
		Example: `  colz demo                          # see it work, on this machine
  colz share ~/Books                 # publish, and keep publishing
  colz subscribe naddr1... ~/Books   # follow, on another machine`,
		Version:       buildinfo.Version(),
		SilenceErrors: true,
		SilenceUsage:  true,
		PersistentPreRunE: func(command *cobra.Command, _ []string) error {
			if err := errors.Join(command.ValidateRequiredFlags(), command.ValidateFlagGroups()); err != nil {
				return err
			}
			a.started = true
			return nil
		},
	}
	flags := root.PersistentFlags()
	flags.StringVar(&a.homeDir, "home", "", "`folder` with the key, database and store (default $COLZ_HOME, else the data folder)")
	flags.BoolVar(&a.JSON, "json", false, "print the result as one JSON value")
	flags.BoolVarP(&a.verbose, "verbose", "v", false, "log more to stderr")
	for _, group := range commandGroups() {
		root.AddGroup(&cobra.Group{ID: group.title, Title: group.title + ":"})
		root.SetHelpCommandGroupID(group.title)
		root.SetCompletionCommandGroupID(group.title)
		for _, newCommand := range group.commands {
			command := newCommand(a)
			command.GroupID = group.title
			explainArguments(command)
			root.AddCommand(command)
		}
	}
	return root
}

// newParentCommand groups subcommands, and is a usage error by itself.
func newParentCommand(use, short, example string, children ...*cobra.Command) *cobra.Command {
	parent := &cobra.Command{
		Use: use, Short: short, Example: example, Args: cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			var names []string
			for _, child := range children {
				names = append(names, child.Name())
			}
			return usagef("say what to do: %s", strings.Join(names, ", "))
		},
	}
	parent.AddCommand(children...)
	return parent
}

// explainArguments rewords cobra's complaints about the number of arguments.
func explainArguments(command *cobra.Command) {
	for _, child := range command.Commands() {
		explainArguments(child)
	}
	check := command.Args
	if check == nil || command.HasSubCommands() {
		return
	}
	command.Args = func(command *cobra.Command, args []string) error {
		err := check(command, args)
		if _, worded := errors.AsType[usageError](err); err == nil || worded {
			return err
		}
		for count := len(args) - 1; count >= 0; count-- {
			if check(command, args[:count]) == nil {
				return usagef("%q is an argument too many; put quotes around a name or text with spaces", args[count])
			}
		}
		return usagef("an argument is missing")
	}
}
