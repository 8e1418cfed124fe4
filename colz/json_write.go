package colz

import (
	"encoding/json"
	"time"

	"github.com/go-json-experiment/json/jsontext"
)

// members holds the unknown members of an object as compact JSON without the
// braces. As a string it keeps the struct around it comparable and safe to copy.
type members string

func (m members) appendTo(out []byte) []byte {
	if m == "" {
		return out
	}
	return append(appendComma(out), m...)
}

func (m members) decode() (values map[string]json.RawMessage) {
	if m != "" {
		_ = json.Unmarshal([]byte("{"+m+"}"), &values) // the reader has checked the text
	}
	return values
}

// appendComma separates what follows from an earlier member, if there is one.
func appendComma(out []byte) []byte {
	if last := out[len(out)-1]; last == '{' || last == '[' {
		return out
	}
	return append(out, ',')
}

// appendKey takes only keys that need no escapes.
func appendKey(out []byte, key string) []byte {
	return append(append(append(appendComma(out), '"'), key...), '"', ':')
}

func appendText[T ~string](out []byte, text T) []byte {
	out, _ = jsontext.AppendQuote(out, text) // fails only to say that it replaced invalid UTF-8
	return out
}

// appendOptional appends a member unless its text is empty.
func appendOptional(out []byte, key, text string) []byte {
	if text == "" {
		return out
	}
	return appendText(appendKey(out, key), text)
}

func appendDate(out []byte, date time.Time) []byte {
	return append(clampDate(date).AppendFormat(append(out, '"'), time.RFC3339Nano), '"')
}

func appendList[T any](out []byte, items []T, appendItem func([]byte, T) []byte) []byte {
	out = append(out, '[')
	for _, item := range items {
		out = appendItem(appendComma(out), item)
	}
	return append(out, ']')
}
