package colz

import (
	"bytes"
	"fmt"
	"math"
	"strconv"
	"time"

	"github.com/go-json-experiment/json/jsontext"
)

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
		r.block.Grow(max(len(content), r.blockSize))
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
		if float, floatErr := strconv.ParseFloat(string(value), 64); floatErr == nil && float == math.Trunc(float) && math.Abs(float) < float64(limit) {
			n, err = int64(float), nil
		}
	}
	if err != nil || n < 0 || n > limit {
		return 0, typeError(fmt.Sprintf("a whole number, without quotes, from 0 to %d", limit), value)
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
