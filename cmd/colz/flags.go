package main

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/colz-sync/colz/internal/app"
	"github.com/colz-sync/colz/internal/home"
)

// addOptionalBool adds a switch that leaves *value nil unless it is given.
func addOptionalBool(flags *pflag.FlagSet, value **bool, name, usage string) {
	flags.BoolFunc(name, usage, func(text string) error {
		on, err := strconv.ParseBool(text)
		if err != nil {
			return errors.New("say true or false")
		}
		*value = &on
		return nil
	})
}

// ifGiven returns a flag's value, or nil if the flag is not on the command line.
func ifGiven[T any](flags *pflag.FlagSet, name string, value T) *T {
	if !flags.Changed(name) {
		return nil
	}
	return &value
}

func addLevelFlag(flags *pflag.FlagSet, level **int) {
	usage := fmt.Sprintf("compression `level`, from 0 for none to %d (default %d)", app.MaxLevel, app.DefaultLevel)
	flags.Func("level", usage, func(text string) error {
		number, err := strconv.Atoi(text)
		if err != nil || number < 0 || number > app.MaxLevel {
			return fmt.Errorf("give a number from 0 to %d", app.MaxLevel)
		}
		*level = &number
		return nil
	})
}

// addLimitFlag adds --limit, for which 0 is no limit.
func addLimitFlag(flags *pflag.FlagSet, limit *int, fallback int, things string) {
	*limit = fallback
	usage := fmt.Sprintf("list at most this `number` of %s; 0 lists all (default %d)", things, fallback)
	flags.Func("limit", usage, func(text string) (err error) {
		*limit, err = home.ParseCount(text)
		return err
	})
}

// addTagsFlag adds a flag that can be repeated, and takes several tags between commas.
func addTagsFlag(flags *pflag.FlagSet, tags *[]string, name, usage string) {
	flags.Func(name, usage+", separated by commas (repeatable)", func(list string) error {
		for tag := range strings.SplitSeq(list, ",") {
			if tag = strings.TrimSpace(tag); tag != "" {
				*tags = append(*tags, tag)
			}
		}
		return nil
	})
}

func addHostURLsFlag(flags *pflag.FlagSet, urls *[]string) {
	flags.StringArrayVar(urls, "public-url", nil, "`URL` under which a folder or bucket host is read (one for each, in order)")
}

func addTagChangeFlags(flags *pflag.FlagSet, change *app.TagChange) {
	addTagsFlag(flags, &change.Add, "tag", "add these `tags`")
	addTagsFlag(flags, &change.Remove, "untag", "remove these `tags`")
}

// addRelayFlag adds the relays to ask besides those of an address and the user's own.
func addRelayFlag(flags *pflag.FlagSet, relays *[]string) {
	flags.StringArrayVar(relays, "relay", nil, "also ask the relay at this `URL` (repeatable)")
}

func addScanFlag(flags *pflag.FlagSet, scan **bool) {
	addOptionalBool(flags, scan, "scan", "take titles, authors and the like from new and changed files (the default; --scan=false stops that)")
}
