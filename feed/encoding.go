package feed

import (
	"bytes"
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/net/html/charset"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

var (
	declaration      = regexp.MustCompile(`^\s*<\?xml\s[^>]*\?>`)
	declaredEncoding = regexp.MustCompile(`encoding\s*=\s*["']([^"']{1,40})["']`)
)

// toUTF8 returns the document in UTF-8, without its XML declaration and without
// the characters that XML forbids.
func toUTF8(data []byte) ([]byte, error) {
	from, err := detectEncoding(data)
	if err != nil {
		return nil, err
	}
	if from != nil {
		if data, err = from.NewDecoder().Bytes(data); err != nil {
			return nil, fmt.Errorf("decode feed: %w", err)
		}
	}
	data = bytes.TrimPrefix(data, []byte("\uFEFF"))
	return repair(data[len(declaration.Find(data)):]), nil
}

// detectEncoding returns nil for UTF-8. The first bytes outrank the
// declaration, which editors leave alone when they save in another encoding.
func detectEncoding(data []byte) (encoding.Encoding, error) {
	switch string(data[:min(len(data), 2)]) {
	case "\xFF\xFE", "<\x00":
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), nil
	case "\xFE\xFF", "\x00<":
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), nil
	}
	match := declaredEncoding.FindSubmatch(declaration.Find(data))
	if match == nil {
		return nil, nil
	}
	from, name := charset.Lookup(string(match[1]))
	if from == nil {
		return nil, fmt.Errorf("feed has the unknown encoding %q: save it as UTF-8", match[1])
	}
	if strings.HasPrefix(name, "utf-") {
		return nil, nil
	}
	return from, nil
}

// repair reads bytes that are not UTF-8 as Windows-1252, the usual source of
// them, and drops the characters that would stop an XML parser.
func repair(data []byte) []byte {
	repaired := make([]byte, 0, len(data))
	for len(data) > 0 {
		r, size := utf8.DecodeRune(data)
		if r == utf8.RuneError && size == 1 {
			r = charmap.Windows1252.DecodeByte(data[0])
		}
		if !unwritable(r) || r == '\r' {
			repaired = utf8.AppendRune(repaired, r)
		}
		data = data[size:]
	}
	return repaired
}
