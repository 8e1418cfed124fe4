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
	maxDepth = 128
	// maxNodes bounds the elements and attributes, and with them gofeed's memory.
	maxNodes = 500_000
)

// findings is what one pass over a document learns ahead of gofeed, which has
// no limits and tells extensions apart by prefix, not by namespace.
type findings struct {
	root         string
	announcement string
}

func survey(data []byte) (findings, error) {
	var found findings
	// Counted in the raw text, because a decoder holds all of a tag's attributes at once.
	if bytes.Count(data, []byte("<"))-bytes.Count(data, []byte("</"))+bytes.Count(data, []byte("=")) > maxNodes {
		return found, fmt.Errorf("more than %d elements and attributes", maxNodes)
	}
	decoder := xml.NewDecoder(bytes.NewReader(data))
	decoder.Strict = false // as gofeed reads it
	for depth := 0; ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return found, nil
		} else if err != nil {
			return found, err
		}
		switch token := token.(type) {
		case xml.EndElement:
			if depth--; depth == 0 {
				return found, nil
			}
		case xml.StartElement:
			if found.isAnnouncement(token, depth) {
				if found.announcement, err = readAnnouncement(decoder, token); err != nil {
					return found, err
				}
				continue
			}
			if depth++; depth == 1 {
				found.root = strings.ToLower(token.Name.Local)
			} else if depth > maxDepth {
				return found, fmt.Errorf("elements nested more than %d deep", maxDepth)
			}
		}
	}
}

// isAnnouncement accepts only a child of the channel or feed, never of an item.
func (found findings) isAnnouncement(element xml.StartElement, depth int) bool {
	return element.Name == xml.Name{Space: colzNamespace, Local: "announcement"} &&
		(found.root == "feed" && depth == 1 || found.root == "rss" && depth == 2)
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
