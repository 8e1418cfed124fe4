package home

import (
	"errors"
	"time"
)

// The settings of feed subscriptions and of the command that follows an update.
var (
	FeedInterval    = define("feed-interval", "15m", "how often the agent polls a feed that you subscribed to", checkInterval)
	OnUpdate        = define("on-update", "", "shell command to run when a followed folder reaches a new version", nil)
	OnUpdateTimeout = define("on-update-timeout", "30s", "how long the on-update command may run", checkInterval)
)

func checkInterval(text string) error {
	interval, err := ParseDuration(text)
	if err == nil && interval < time.Second {
		return errors.New("it must be at least 1s")
	}
	return err
}
