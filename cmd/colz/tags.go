package main

import (
	"slices"

	"github.com/spf13/pflag"
)

type tagFlags struct{ add, remove []string }

func (t *tagFlags) addFlags(flags *pflag.FlagSet) {
	addTagsFlag(flags, &t.add, "tag", "add these `tags`")
	addTagsFlag(flags, &t.remove, "untag", "remove these `tags`")
}

func (t tagFlags) apply(tags []string) []string {
	for _, tag := range t.add {
		if !slices.Contains(tags, tag) {
			tags = append(tags, tag)
		}
	}
	return slices.DeleteFunc(tags, func(tag string) bool { return slices.Contains(t.remove, tag) })
}
