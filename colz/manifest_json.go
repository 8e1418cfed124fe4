package colz

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
)

const maxIndentedLines = 100_000

// ParseManifest reads collection.json, as a program or a person wrote it. An
// error names the file and the key, or the line and column, that is at fault.
func ParseManifest(data []byte) (*Manifest, error) {
	m := defaultManifest()
	err := parseJSON(data, MaxManifestSize, m.schema().read)
	if err == nil {
		err = m.check()
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", ManifestName, err)
	}
	return m, nil
}

// Encode returns collection.json, indented, with known keys in a fixed order
// and unknown ones after them.
func (m *Manifest) Encode() []byte {
	text := jsontext.Value(m.schema().write(nil))
	// Indenting a flood of deeply nested values would multiply their size.
	if lines := bytes.Count(text, []byte(",")) + 2*bytes.Count(text, []byte("[")) + 2*bytes.Count(text, []byte("{")); lines <= maxIndentedLines {
		_ = text.Indent(jsontext.WithIndent("  ")) // the text is ours, so it is valid
	}
	return append(text, '\n')
}

func (m *Manifest) check() error {
	if m.Collection.ID == "" {
		return errors.New(`collection.id is missing; if the file belongs to another program, move it away`)
	}
	for i, author := range m.Authors {
		if author.Npub == "" {
			return fmt.Errorf("authors[%d].npub is missing", i)
		}
	}
	if version := m.Collection.Version; version != "" {
		if err := CheckVersion(version); err != nil {
			return fmt.Errorf("collection.%w", err)
		}
	}
	m.Permissions.ApprovalsRequired = max(1, m.Permissions.ApprovalsRequired)
	return m.Permissions.checkSpelling()
}

// checkSpelling refuses "publicRead" and its like. Kept as an unknown key, it
// would leave public a collection that its curator believes to be private.
func (p *Permissions) checkSpelling() error {
	separators := strings.NewReplacer("_", "", "-", "", " ", "")
	fields := p.schema().fields
	for _, key := range slices.Sorted(maps.Keys(p.unknown.decode())) {
		for _, f := range fields {
			if strings.EqualFold(separators.Replace(key), separators.Replace(f.key)) {
				return fmt.Errorf("permissions: the key %.40q would have no effect: spell it %q", key, f.key)
			}
		}
	}
	return nil
}

func (m *Manifest) schema() schema {
	return schema{&m.unknown, []field{
		always(formatField(&m.Version)),
		always(objectField("collection", m.Collection.schema())),
		always(listField("authors", &m.Authors, (*Author).schema)),
		always(objectField("permissions", m.Permissions.schema())),
		always(listField("thumbnails", &m.Thumbnails, (*Thumbnail).schema)),
		always(textsField("tags", &m.Tags)),
		always(objectField("metadata", m.Metadata.schema())),
		always(objectField("nostr", m.Nostr.schema())),
	}}
}

func (i *Info) schema() schema {
	return schema{&i.unknown, []field{
		always(textField("id", &i.ID)),
		always(textField("title", &i.Title)),
		always(textField("description", &i.Description)),
		dateField("created", &i.Created),
		dateField("updated", &i.Updated),
		textField("version", &i.Version),
		textField("forked_from", &i.ForkedFrom),
		textField("forked_version", &i.ForkedVersion),
	}}
}

func (a *Author) schema() schema {
	return schema{&a.unknown, []field{
		always(textField("npub", &a.Npub)),
		always(newField("role", &a.Role, a.Role == RoleNone, readRole, appendText[Role])),
		dateField("joined", &a.Joined),
	}}
}

// readRole keeps a role that it does not know, which then grants nothing.
func readRole(r *reader) (Role, error) {
	text, err := r.text()
	return Role(strings.ToLower(strings.TrimSpace(text))), err
}

func (p *Permissions) schema() schema {
	return schema{&p.unknown, []field{
		always(flagField("public_read", &p.PublicRead)),
		always(flagField("allow_submissions", &p.AllowSubmissions)),
		always(flagField("submission_requires_approval", &p.SubmissionRequiresApproval)),
		countField("approvals_required", &p.ApprovalsRequired),
		always(flagField("log_rejections", &p.LogRejections)),
		flagField("web_form", &p.WebForm),
		always(textsField("allowed_contributors", &p.AllowedContributors)),
		always(textsField("blocked_users", &p.BlockedUsers)),
		textsField("readers", &p.Readers),
	}}
}

func (t *Thumbnail) schema() schema {
	return schema{&t.unknown, []field{
		textField("path", &t.Path),
		textField("type", &t.Type),
		countField("width", &t.Width),
		countField("height", &t.Height),
		textField("format", &t.Format),
	}}
}

func (d *Details) schema() schema {
	return schema{&d.unknown, []field{
		textField("category", &d.Category),
		textField("language", &d.Language),
		textField("license", &d.License),
		textField("copyright", &d.Copyright),
		objectField("contact", d.Contact.schema()),
		objectField("social", d.Social.schema()),
		textField("website", &d.Website),
		textField("homepage", &d.Homepage),
		textField("source_url", &d.SourceURL),
		textField("donation_address", &d.DonationAddress),
		textField("lightning_address", &d.LightningAddress),
		textField("attribution", &d.Attribution),
		textField("content_rating", &d.ContentRating),
		flagField("mature_content", &d.MatureContent),
		textField("feed_url", &d.FeedURL),
		textField("icon", &d.Icon),
	}}
}

func (c *Contact) schema() schema {
	return schema{&c.unknown, []field{
		textField("email", &c.Email),
		textField("nostr", &c.Nostr),
		textField("matrix", &c.Matrix),
		textField("website", &c.Website),
	}}
}

func (s *Social) schema() schema {
	return schema{&s.unknown, []field{
		textField("twitter", &s.Twitter),
		textField("mastodon", &s.Mastodon),
		textField("github", &s.GitHub),
	}}
}

func (n *NostrHints) schema() schema {
	return schema{&n.unknown, []field{
		always(textsField("relay_hints", &n.RelayHints)),
		textField("event_id", &n.EventID),
	}}
}
