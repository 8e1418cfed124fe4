package main

import (
	"errors"
	"fmt"
	"strconv"

	"github.com/spf13/pflag"

	"github.com/colz-sync/colz/internal/chunk"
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

func addLevelFlag(flags *pflag.FlagSet, level **int) {
	usage := fmt.Sprintf("compression `level`, from 0 (none) to %d (smallest) (default %d)", chunk.MaxLevel, chunk.DefaultLevel)
	flags.Func("level", usage, func(text string) error {
		number, err := strconv.Atoi(text)
		if err != nil || number < 0 || number > chunk.MaxLevel {
			return fmt.Errorf("give a number from 0 to %d", chunk.MaxLevel)
		}
		*level = &number
		return nil
	})
}
