package about

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"hash/crc32"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/colz-sync/colz/colz"
)

const (
	// scannedKey holds marks, as text such as "date:5f0c1d title:own".
	scannedKey  = "scanned"
	curatorsOwn = "own"
)

// marks tell whose words each field holds. A field that came from the file has a checksum of its
// value, so an edit or a removal shows, by whatever means it was made.
type marks map[string]string

func marksOf(m *colz.Metadata) marks {
	var text string
	if m != nil {
		_ = json.Unmarshal(m.Custom[scannedKey], &text)
	}
	all := marks{}
	for word := range strings.FieldsSeq(text) {
		if key, mark, ok := strings.Cut(word, ":"); ok {
			all[key] = mark
		}
	}
	return all
}

func (all marks) saveIn(m *colz.Metadata) {
	var words []string
	for _, key := range slices.Sorted(maps.Keys(all)) {
		words = append(words, key+":"+all[key])
	}
	var text json.RawMessage
	if len(words) > 0 {
		text, _ = json.Marshal(strings.Join(words, " "))
	}
	set(m, scannedKey, text)
}

// checksum is the same however the value is spelled, and for a cover that has moved with its file.
func checksum(file, key string, value json.RawMessage) string {
	var plain any
	_ = json.Unmarshal(value, &plain)
	if cover, isText := plain.(string); isText && key == "cover" && path.Dir(cover) == path.Dir(file) {
		plain = "./" + path.Base(cover)
	}
	return fmt.Sprintf("%06x", crc32.ChecksumIEEE(fmt.Appendf(nil, "%#v", plain))>>8)
}

// set removes the field if value is nil.
func set(m *colz.Metadata, key string, value json.RawMessage) {
	text := map[string]*string{"title": &m.Title, "description": &m.Description, "cover": &m.Cover}[key]
	switch {
	case text != nil:
		*text = ""
		_ = json.Unmarshal(value, text)
	case key == "tags":
		m.Tags = nil
		_ = json.Unmarshal(value, &m.Tags)
	case value == nil:
		delete(m.Custom, key)
	case m.Custom == nil:
		m.Custom = map[string]json.RawMessage{key: value}
	default:
		m.Custom[key] = value
	}
}

// Merge returns a copy of the metadata of the file at a path, with what that file says of itself.
// Those facts replace what it said before. A field that the curator has written, changed or cleared
// stays as it is, for good. The result is nil if it is empty.
func Merge(m *colz.Metadata, file string, said Facts) *colz.Metadata {
	m = cmp.Or(m.Clone(), new(colz.Metadata))
	all, fresh := marksOf(m), said.values()
	if len(all) == 0 && m.Custom[scannedKey] != nil {
		return m // the curator has another use for the key
	}
	present := Facts{Title: m.Title, Description: m.Description, Cover: m.Cover, Tags: m.Tags}.values()
	maps.Copy(present, m.OtherFields())
	for _, key := range slices.Compact(slices.Sorted(slices.Values(slices.AppendSeq(slices.Collect(maps.Keys(all)), maps.Keys(fresh))))) {
		mark, value := all[key], present[key]
		switch untouched := mark == "" && value == nil || mark == checksum(file, key, value); {
		case !untouched:
			all[key] = curatorsOwn
		case fresh[key] == nil:
			set(m, key, nil)
			delete(all, key)
		default:
			set(m, key, fresh[key])
			all[key] = checksum(file, key, fresh[key])
		}
	}
	if all.saveIn(m); m.Equal(nil) {
		return nil
	}
	return m
}

// Claim marks fields as the curator's, so that even an empty one is never filled from the file.
func Claim(m *colz.Metadata, keys ...string) {
	all := marksOf(m)
	if len(keys) == 0 || len(all) == 0 && m.Custom[scannedKey] != nil {
		return
	}
	for _, key := range keys {
		all[key] = curatorsOwn
	}
	all.saveIn(m)
}

// KeepMarks returns m, or a copy with the marks of before if the curator has removed them along with
// the fields. Without them, the cleared fields would be filled again.
func KeepMarks(m, before *colz.Metadata) *colz.Metadata {
	if m != nil && m.Custom[scannedKey] != nil || len(marksOf(before)) == 0 {
		return m
	}
	m = cmp.Or(m.Clone(), new(colz.Metadata))
	set(m, scannedKey, bytes.Clone(before.Custom[scannedKey]))
	return m
}

// Own returns the metadata of the file at a path without what came from that file, or nil if nothing is left.
func Own(m *colz.Metadata, file string) *colz.Metadata {
	if m.Equal(nil) {
		return nil
	}
	return Merge(m, file, Facts{})
}
