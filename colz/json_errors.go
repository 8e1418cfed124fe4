package colz

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/colz-sync/colz/internal/plaintext"
)

const jsonSpace = " \t\r\n"

// wrongType consumes a value that is not what the format wants there.
func (r *reader) wrongType(want string) error {
	value, err := r.decoder.ReadValue()
	if err != nil {
		return err
	}
	return typeError(want, value)
}

func typeError(want string, value jsontext.Value) error {
	found := plaintext.Line(fmt.Sprintf("%.40s", []byte(value)))
	switch value.Kind() {
	case '{':
		found = "an object"
	case '[':
		found = "a list"
	}
	return fmt.Errorf("must be %s, not %s", want, found)
}

// locate adds the line and column to err, and the key or the likely cause.
func (r *reader) locate(err error) error {
	if syntax, ok := errors.AsType[*jsontext.SyntacticError](err); ok {
		if errors.Is(err, io.ErrUnexpectedEOF) {
			return r.errorAt(len(r.source), "the file ends too early: a closing quote, brace or bracket is missing")
		}
		offset := int(syntax.ByteOffset)
		return r.errorAt(offset, syntaxCause(r.source, offset, plaintext.Line(syntax.Err.Error())))
	}
	return r.errorAt(int(r.decoder.InputOffset())-1, keyPath(r.decoder.StackPointer())+": "+err.Error())
}

func (r *reader) errorAt(offset int, cause string) error {
	line, column := plaintext.Position(r.source, offset)
	return fmt.Errorf("line %d, column %d: %s", line, column, cause)
}

// nextOffset returns where the text goes on after white space.
func (r *reader) nextOffset() int {
	return len(r.source) - len(bytes.TrimLeft(r.source[r.decoder.InputOffset():], jsonSpace))
}

// keyPath spells a JSON pointer as people do: authors[0].npub.
func keyPath(pointer jsontext.Pointer) string {
	var path strings.Builder
	for token := range pointer.Tokens() {
		if _, err := strconv.Atoi(token); err == nil {
			path.WriteString("[" + token + "]")
		} else {
			path.WriteString("." + token)
		}
	}
	if path.Len() == 0 {
		return "the whole file"
	}
	return plaintext.Line(fmt.Sprintf("%.200s", strings.TrimPrefix(path.String(), ".")))
}

// syntaxCause names the slip that people make when a parser stops at offset,
// or returns fallback.
func syntaxCause(source []byte, offset int, fallback string) string {
	offset = min(offset, len(source))
	before := bytes.TrimRight(source[:offset], jsonSpace)
	rest := source[offset:]
	afterComma, atComma := bytes.CutPrefix(rest, []byte(","))
	next, _ := utf8.DecodeRune(bytes.TrimLeft(afterComma, jsonSpace))
	switch {
	case (next == '}' || next == ']') && (atComma || bytes.HasSuffix(before, []byte(","))):
		return fmt.Sprintf("trailing comma: remove the comma before %c", next)
	case next == '/' || next == '#':
		return "JSON has no comments: remove the comment"
	case strings.ContainsRune("“”„‟‘’«»", next):
		return fmt.Sprintf(`smart quote %c: use straight double quotes (") and a plain-text editor`, next)
	case next == '\'':
		return `single quotes: JSON needs double quotes (")`
	case next == '\\':
		return `a backslash starts an escape here: write \\ for a backslash, and / in paths`
	case bytes.HasPrefix(rest, []byte("<<<<<<<")):
		return "merge conflict marker: resolve the conflict"
	case next >= utf8.RuneSelf && (unicode.IsSpace(next) || unicode.Is(unicode.Cf, next)):
		return fmt.Sprintf("invisible character %U: delete it, or type a plain space", next)
	}
	return fallback
}
