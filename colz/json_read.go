package colz

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/colz-sync/colz/internal/plaintext"
)

const (
	maxItems     = 100_000 // in a list other than the tree, or unknown keys in an object
	maxBlockSize = 64 << 10
)

// reader walks one JSON text. Its errors are located by parseJSON.
type reader struct {
	decoder *jsontext.Decoder
	source  []byte
	block   strings.Builder // see keep
	scratch []byte
}

// parseJSON reads the one value that data must hold.
func parseJSON(data []byte, limit int, read func(*reader) error) error {
	if len(data) > limit {
		return fmt.Errorf("the file is larger than the limit of %d MiB", limit>>20)
	}
	source, err := plaintext.Decode(data)
	if err != nil {
		return err
	}
	if len(bytes.TrimSpace(source)) == 0 {
		return errors.New("the file is empty")
	}
	// The reader finds duplicate keys itself, far quicker for known ones, and
	// the decoder reads a bytes.Buffer in place.
	r := &reader{source: source, decoder: jsontext.NewDecoder(bytes.NewBuffer(source), jsontext.AllowDuplicateNames(true))}
	if err := read(r); err != nil {
		return r.locate(err)
	}
	end := r.nextOffset()
	if _, err := r.decoder.ReadToken(); err != io.EOF {
		return r.errorAt(end, syntaxCause(source, end, "more text follows the closing brace"))
	}
	return nil
}

// object reads an object. For each of the known keys (at most 64) it calls
// read, unless the value is null. It returns all other members.
func (r *reader) object(known []string, read func(key string) error) (members, error) {
	var seen uint64
	var unknown []byte
	next := 0
	err := r.members(func(key []byte) error {
		i := indexFrom(known, key, next)
		if i < 0 {
			return r.keepMember(key, &unknown)
		}
		if seen&(1<<i) != 0 {
			return errDuplicateKey
		}
		seen |= 1 << i
		next = i + 1
		if r.decoder.PeekKind() == 'n' {
			return r.decoder.SkipValue()
		}
		return read(known[i])
	})
	return members(unknown), err
}

// indexFrom finds key in known, starting where it is most likely.
func indexFrom(known []string, key []byte, likely int) int {
	if likely < len(known) && known[likely] == string(key) {
		return likely
	}
	return slices.IndexFunc(known, func(name string) bool { return name == string(key) })
}

func (r *reader) keepMember(key []byte, unknown *[]byte) error {
	if len(*unknown) > 0 {
		*unknown = append(*unknown, ',')
	}
	*unknown = append(appendText(*unknown, string(key)), ':')
	value, err := r.raw()
	*unknown = append(*unknown, value...)
	return err
}

var errDuplicateKey = errors.New("the key appears twice: keep one")

// members calls read with each key of an object. The key is valid until the
// next read.
func (r *reader) members(read func(key []byte) error) error {
	return r.sequence('{', '}', "an object in { }", func() error {
		key, err := r.bytes()
		if err != nil {
			return err
		}
		return read(key)
	})
}

func (r *reader) items(read func() error) error {
	return r.sequence('[', ']', "a list in [ ]", read)
}

func (r *reader) sequence(opening, closing jsontext.Kind, want string, read func() error) error {
	if r.decoder.PeekKind() != opening {
		return r.wrongType(want)
	}
	if _, err := r.decoder.ReadToken(); err != nil {
		return err
	}
	for r.decoder.PeekKind() != closing {
		if err := read(); err != nil {
			return err
		}
	}
	_, err := r.decoder.ReadToken()
	return err
}

func readList[T any](r *reader, read func(*reader) (T, error)) ([]T, error) {
	var list []T
	err := r.items(func() error {
		if len(list) == maxItems {
			return fmt.Errorf("the list is longer than the limit of %d", maxItems)
		}
		item, err := read(r)
		list = append(list, item)
		return err
	})
	return list, err
}

// raw returns a compact copy of any value, with numbers as they were spelled.
func (r *reader) raw() ([]byte, error) {
	value, err := r.decoder.ReadValue()
	if err != nil {
		return nil, err
	}
	value = value.Clone()
	return value, value.Compact()
}

// bytes returns the content of a string, valid until the next read.
func (r *reader) bytes() ([]byte, error) {
	value, err := r.decoder.ReadValue()
	if err != nil {
		return nil, err
	}
	return r.unquote(value)
}

func (r *reader) unquote(value jsontext.Value) (content []byte, err error) {
	if value[0] != '"' {
		return nil, typeError("text in double quotes", value)
	}
	if bytes.IndexByte(value, '\\') < 0 {
		return value[1 : len(value)-1], nil
	}
	r.scratch, err = jsontext.AppendUnquote(r.scratch[:0], value)
	return r.scratch, err
}

func (r *reader) text() (string, error) {
	content, err := r.bytes()
	return r.keep(content), err
}

// keep copies content into a block that many strings share. That spares an
// allocation for each, and the result does not hold the input in memory.
func (r *reader) keep(content []byte) string {
	if r.block.Cap()-r.block.Len() < len(content) {
		r.block.Reset()
		r.block.Grow(max(len(content), min(len(r.source), maxBlockSize)))
	}
	start := r.block.Len()
	r.block.Write(content)
	return r.block.String()[start:]
}

func (r *reader) texts() ([]string, error) {
	return readList(r, (*reader).text)
}

func (r *reader) flag() (bool, error) {
	if kind := r.decoder.PeekKind(); kind != 't' && kind != 'f' {
		return false, r.wrongType("true or false, without quotes")
	}
	token, err := r.decoder.ReadToken()
	return err == nil && token.Bool(), err
}

// whole reads a number from 0 to limit. It may be spelled 1e3 or 1000.0.
func (r *reader) whole(limit int64) (int64, error) {
	value, err := r.decoder.ReadValue()
	if err != nil {
		return 0, err
	}
	n, err := strconv.ParseInt(string(value), 10, 64)
	if err != nil {
		if real, realErr := strconv.ParseFloat(string(value), 64); realErr == nil && real == math.Trunc(real) && math.Abs(real) < float64(limit) {
			n, err = int64(real), nil
		}
	}
	if err != nil || n < 0 || n > limit {
		return 0, typeError(fmt.Sprintf("a whole number from 0 to %d", limit), value)
	}
	return n, nil
}

// scalar returns the content of a string or the spelling of a number.
func (r *reader) scalar() ([]byte, error) {
	value, err := r.decoder.ReadValue()
	if err != nil || value.Kind() == '0' {
		return value, err
	}
	return r.unquote(value)
}

func (r *reader) date() (time.Time, error) {
	text, err := r.scalar()
	if err != nil {
		return time.Time{}, err
	}
	return parseDate(text)
}

// format reads the format's version, and fails if we cannot read that format.
func (r *reader) format() (string, error) {
	text, err := r.scalar()
	if err != nil {
		return "", err
	}
	return string(text), checkFormat(string(text))
}
