package media

import (
	"bytes"
	"io"
	"net/http"
	"slices"
	"strings"
)

// ViewableAs returns the extension under which a file may be handed to the system's viewer, or "" if it is no
// document, picture, sound or video. The content decides, since systems choose a program by either.
func ViewableAs(name string, content *io.SectionReader) (string, error) {
	head, err := readStart(content, 4096)
	if err != nil {
		return "", err
	}
	extension, sniffed := extensionOf(name), http.DetectContentType(head)
	if bytes.HasPrefix(head, []byte("#!")) || bytes.Contains(head, []byte("[Desktop Entry]")) || strings.HasPrefix(sniffed, "text/html") || strings.HasPrefix(sniffed, "text/xml") {
		return "", nil // whatever format's mark it has further on
	}
	if index := identify(name, head); index >= 0 {
		switch f := formats[index]; {
		case f.family == archives:
			return "", nil
		case slices.Contains(f.extensions, extension):
			return "." + extension, nil
		default:
			return "." + f.extensions[0], nil
		}
	}
	if (extension == "txt" || extension == "md") && strings.HasPrefix(sniffed, "text/plain") {
		return ".txt", nil
	}
	return "", nil
}
