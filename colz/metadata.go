package colz

import (
	"bytes"
	"encoding/json"
	"maps"
	"slices"

	"github.com/go-json-experiment/json/jsontext"
)

// Metadata is what a curator says about an entry. Its methods take nil, which
// equals an empty Metadata. Keys that this package does not know are kept.
type Metadata struct {
	Title        string
	Description  string
	SubtitleFile string // path of a longer description
	Cover        string
	MIMEType     string
	Tags         []string
	Custom       map[string]json.RawMessage // a value that is not JSON is written as text
	unknown      members
}

// Equal reports whether m and other would be written alike.
func (m *Metadata) Equal(other *Metadata) bool {
	return m == other || bytes.Equal(m.encode(), other.encode())
}

// Clone returns a copy that shares nothing with m, or nil if m is nil.
func (m *Metadata) Clone() *Metadata {
	if m == nil {
		return nil
	}
	clone := *m
	clone.Tags = slices.Clone(m.Tags)
	clone.Custom = maps.Clone(m.Custom)
	for key, value := range clone.Custom {
		clone.Custom[key] = bytes.Clone(value)
	}
	return &clone
}

// encode returns nil if there is nothing to write.
func (m *Metadata) encode() []byte {
	if m == nil {
		return nil
	}
	if s := m.schema(); !s.empty() {
		return s.write(nil)
	}
	return nil
}

func (m *Metadata) schema() schema {
	return schema{&m.unknown, []field{
		textField("title", &m.Title),
		textField("description", &m.Description),
		textField("subtitle_file", &m.SubtitleFile),
		textField("cover", &m.Cover),
		textField("mime_type", &m.MIMEType),
		textsField("tags", &m.Tags),
		newField("custom", &m.Custom, len(m.Custom) == 0, readCustom, appendCustom),
	}}
}

func readMetadata(r *reader) (*Metadata, error) {
	m := new(Metadata)
	return m, m.schema().read(r)
}

func readCustom(r *reader) (map[string]json.RawMessage, error) {
	custom := map[string]json.RawMessage{}
	return custom, r.members(func(name []byte) (err error) {
		key := string(name)
		if custom[key] != nil {
			return errDuplicateKey
		}
		custom[key], err = r.raw()
		return err
	})
}

func appendCustom(out []byte, custom map[string]json.RawMessage) []byte {
	out = append(out, '{')
	for _, key := range slices.Sorted(maps.Keys(custom)) {
		out = append(appendText(appendComma(out), key), ':')
		if value := jsontext.Value(custom[key]).Clone(); value.IsValid() && value.Compact() == nil {
			out = append(out, value...)
		} else {
			out = appendText(out, string(custom[key]))
		}
	}
	return append(out, '}')
}
