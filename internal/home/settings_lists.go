package home

import "errors"

// The values of SubscriptionList.
const (
	ListPrivate = "private"
	ListPublic  = "public"
	ListOff     = "off"
)

// SubscriptionList says who can read on the user's relays what this home follows.
var SubscriptionList = define("subscription-list", ListPrivate, "how your relays keep what you follow: private, public or off", func(value string) error {
	if value != ListPrivate && value != ListPublic && value != ListOff {
		return errors.New("say private, public or off")
	}
	return nil
})
