package feed

import (
	"bytes"
	"encoding/base64"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strings"
)

const (
	maxDepth    = 128
	maxTagBytes = 1 << 20
	// maxNodes bounds the elements and attributes, and with them gofeed's memory.
	maxNodes = 500_000
)

// findings is what one pass over a document learns ahead of gofeed, which has
// no limits and tells extensions apart by prefix, not by namespace.
type findings struct {
	root         xml.Name
	nodes        int
	items        int // wherever they stand
	announcement string
}

func survey(data []byte) (findings, error) {
	var found findings
	input := &meteredReader{Reader: bytes.NewReader(data)}
	decoder := xml.NewDecoder(input)
	decoder.Strict = false // as gofeed reads it
	for depth := 0; depth <= maxDepth && found.nodes <= maxNodes; {
		input.allow(data[decoder.InputOffset():])
		token, err := decoder.Token()
		if err != nil && depth == 0 && found.root.Local != "" || errors.Is(err, io.EOF) {
			return found, nil // some servers append litter
		} else if err != nil {
			return found, err
		}
		switch token := token.(type) {
		case xml.EndElement:
			depth--
		case xml.StartElement:
			found.nodes += 1 + len(token.Attr)
			if !found.isAnnouncement(token, depth) {
				found.note(token.Name)
				depth++
			} else if found.announcement, err = readAnnouncement(decoder, token); err != nil {
				return found, err
			}
		}
	}
	return found, fmt.Errorf("more than %d elements and attributes, or nested more than %d deep", maxNodes, maxDepth)
}

// meteredReader bounds a tag, all of whose attributes a decoder holds at once.
type meteredReader struct {
	*bytes.Reader
	left int
}

// allow sets the limit for the token that starts rest.
func (r *meteredReader) allow(rest []byte) {
	r.left = len(rest) + 1
	if bytes.HasPrefix(rest, []byte("<")) && !bytes.HasPrefix(rest, []byte("<!")) {
		r.left = maxTagBytes
	}
}

func (r *meteredReader) ReadByte() (byte, error) {
	if r.left--; r.left < 0 {
		return 0, fmt.Errorf("a tag is longer than %d MiB", maxTagBytes>>20)
	}
	return r.Reader.ReadByte()
}

func (found *findings) note(name xml.Name) {
	switch {
	case found.root.Local == "":
		found.root = name
	case name.Space != found.root.Space:
	case found.root.Local == "rss" && name.Local == "item", found.root.Local == "feed" && name.Local == "entry":
		found.items++
	}
}

// isAnnouncement accepts only a child of the channel or feed, never of an item.
func (found *findings) isAnnouncement(element xml.StartElement, depth int) bool {
	return element.Name == xml.Name{Space: colzNamespace, Local: "announcement"} &&
		(found.root.Local == "feed" && depth == 1 || found.root.Local == "rss" && depth == 2)
}

func readAnnouncement(decoder *xml.Decoder, start xml.StartElement) (string, error) {
	var element struct {
		Encoding string     `xml:"encoding,attr"`
		Text     string     `xml:",chardata"`
		Children []struct{} `xml:",any"`
	}
	if err := decoder.DecodeElement(&element, &start); err != nil {
		return "", err
	}
	if len(element.Children) > 0 {
		return "", errors.New("announcement holds markup")
	}
	text := strings.TrimSpace(element.Text)
	if element.Encoding != "base64" {
		return text, nil
	}
	event, err := base64.StdEncoding.DecodeString(text)
	if err != nil {
		return "", fmt.Errorf("announcement: %w", err)
	}
	return string(event), nil
}
