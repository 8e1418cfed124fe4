package main

import (
	"slices"
	"strings"

	"github.com/spf13/pflag"
)

type tagFlags struct{ add, remove []string }

func (t *tagFlags) addFlags(flags *pflag.FlagSet) {
	flags.StringArrayVar(&t.add, "tag", nil, "add `tags`, separated by commas (repeatable)")
	flags.StringArrayVar(&t.remove, "untag", nil, "remove `tags` (repeatable)")
}

func (t tagFlags) apply(tags []string) []string {
	for _, tag := range splitTags(t.add) {
		if !slices.Contains(tags, tag) {
			tags = append(tags, tag)
		}
	}
	removed := splitTags(t.remove)
	return slices.DeleteFunc(tags, func(tag string) bool { return slices.Contains(removed, tag) })
}

func splitTags(lists []string) (tags []string) {
	for tag := range strings.SplitSeq(strings.Join(lists, ","), ",") {
		if tag = strings.TrimSpace(tag); tag != "" {
			tags = append(tags, tag)
		}
	}
	return tags
}
