package web

import (
	"html/template"
	"regexp"
	"slices"
	"strings"

	"github.com/colz-sync/colz/colz"
)

// A fact is a line of a collection's details. It links only when its text has
// the expected form, so the link's scheme is always one that we chose.
type fact struct {
	Label, Text string
	Link        template.URL
}

// A linkRule turns text that matches pattern into a URL.
type linkRule struct {
	pattern *regexp.Regexp
	url     string
}

func rule(pattern, url string) linkRule {
	return linkRule{regexp.MustCompile("^" + pattern + "$"), url}
}

var (
	emailRule     = rule(`[\w.+-]+@[\w.-]+`, "mailto:$0")
	nostrRule     = rule(`n(?:pub|profile|addr)1[a-z0-9]+`, "nostr:$0")
	matrixRule    = rule(`@[\w.=-]+:[\w.-]+`, "https://matrix.to/#/$0")
	mastodonRule  = rule(`@?(\w+)@([\w.-]+)`, "https://$2/@$1")
	twitterRule   = rule(`@?(\w+)`, "https://x.com/$1")
	githubRule    = rule(`@?([\w-]+(?:/[\w.-]+)?)`, "https://github.com/$1")
	lightningRule = rule(`(?:[\w.+-]+@[\w.-]+|(?i:lnurl1[a-z0-9]+))`, "lightning:$0")
	bitcoinRule   = rule(`(?:bitcoin:)?(bc1[a-z0-9]{20,}|[13][a-zA-Z0-9]{25,34})`, "bitcoin:$1")
	domainRule    = rule(`[\w-]+(?:\.[\w-]+)+(?:/[\w./~-]*)?`, "https://$0")
)

func newFact(label, text string, rules ...linkRule) fact {
	text = strings.TrimSpace(text)
	link := webLink(text)
	for _, r := range rules {
		if r.pattern.MatchString(text) {
			link = r.pattern.ReplaceAllString(text, r.url)
		}
	}
	return fact{Label: label, Text: text, Link: template.URL(link)}
}

func stated(facts ...fact) []fact {
	return slices.DeleteFunc(facts, func(f fact) bool { return f.Text == "" })
}

func details(manifest *colz.Manifest) []fact {
	d := manifest.Metadata
	return stated(
		newFact("Licence", d.License),
		newFact("Copyright", d.Copyright),
		newFact("Attribution", d.Attribution),
		newFact("Category", d.Category),
		newFact("Language", d.Language),
		newFact("Content rating", d.ContentRating),
		newFact("Website", d.Website, domainRule),
		newFact("Homepage", d.Homepage, domainRule),
		newFact("Source", d.SourceURL, domainRule),
		newFact("Forked from", manifest.Collection.ForkedFrom, nostrRule),
	)
}

func contact(d colz.Details) []fact {
	return stated(
		newFact("Email", d.Contact.Email, emailRule),
		newFact("Website", d.Contact.Website, domainRule),
		newFact("Nostr", d.Contact.Nostr, nostrRule),
		newFact("Matrix", d.Contact.Matrix, matrixRule),
		newFact("Mastodon", d.Social.Mastodon, mastodonRule),
		newFact("Twitter", d.Social.Twitter, twitterRule),
		newFact("GitHub", d.Social.GitHub, githubRule),
	)
}

func support(d colz.Details) []fact {
	return stated(
		newFact("Lightning", d.LightningAddress, lightningRule),
		newFact("Donations", d.DonationAddress, bitcoinRule),
	)
}
