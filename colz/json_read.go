package colz

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/colz-sync/colz/internal/base/plaintext"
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
	// blockSize is how much keep sets aside at a time.
	blockSize int
}

func newReader(source []byte) *reader {
	// The decoder reads a bytes.Buffer in place. We find duplicate keys
	// ourselves, which is far quicker for the known ones.
	return &reader{source: source, blockSize: min(len(source), maxBlockSize), decoder: jsontext.NewDecoder(bytes.NewBuffer(source), jsontext.AllowDuplicateNames(true))}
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
	r := newReader(source)
	if err := read(r); err != nil {
		return cmp.Or(laterFormat(source), r.locate(err))
	}
	return r.checkEnd()
}

// object reads an object. For each of the known keys (at most 64) it calls
// read, unless the value is null. It returns all other members.
func (r *reader) object(known []string, read func(key string) error) (members, error) {
	var seen uint64
	var others otherMembers
	next := 0
	err := r.members(func(key []byte) error {
		i := indexFrom(known, key, next)
		if i < 0 {
			return others.read(r, string(key))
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
	return members(others.text), err
}

// indexFrom finds key in known, starting where it is most likely.
func indexFrom(known []string, key []byte, likely int) int {
	if likely < len(known) && known[likely] == string(key) {
		return likely
	}
	return slices.IndexFunc(known, func(name string) bool { return name == string(key) })
}

// otherMembers collects the members of an object that have unknown keys.
type otherMembers struct {
	keys map[string]bool
	text []byte
}

func (o *otherMembers) read(r *reader, key string) error {
	switch {
	case o.keys == nil:
		o.keys = map[string]bool{}
	case o.keys[key]:
		return errDuplicateKey
	case len(o.keys) == maxItems:
		return errTooManyKeys
	default:
		o.text = append(o.text, ',')
	}
	o.keys[key] = true
	value, err := r.raw()
	o.text = append(append(appendText(o.text, key), ':'), value...)
	return err
}

var (
	errDuplicateKey = errors.New("the key appears twice: keep one")
	errTooManyKeys  = fmt.Errorf("the object has more than the limit of %d keys", maxItems)
)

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
	if kind := r.decoder.PeekKind(); kind != '{' && kind != '[' {
		value, err := r.decoder.ReadValue()
		return value.Clone(), err
	}
	value, err := r.decoder.ReadValue()
	if err != nil {
		return nil, err
	}
	if err := checkFreeValue(value); err != nil {
		return nil, err
	}
	value = value.Clone()
	return value, value.Compact()
}

// checkFreeValue fails if value, which is valid JSON, nests too deeply or
// repeats a key.
func checkFreeValue(value jsontext.Value) error {
	decoder := jsontext.NewDecoder(bytes.NewBuffer(value))
	for decoder.StackDepth() <= maxNesting {
		_, err := decoder.ReadToken()
		if syntax, ok := errors.AsType[*jsontext.SyntacticError](err); ok {
			return fmt.Errorf("inside it, %s: %w", keyPath(syntax.JSONPointer), errDuplicateKey)
		}
		if err != nil {
			return nil
		}
	}
	return fmt.Errorf("lists and objects nest deeper than the limit of %d", maxNesting)
}
