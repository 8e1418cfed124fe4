package colz

import (
	"cmp"
	"slices"
	"strconv"
	"time"
)

// schema ties the keys of a JSON object to the fields of one value, so that a
// key is named once for reading and writing.
type schema struct {
	unknown *members
	fields  []field
}

type field struct {
	key   string
	empty bool // as the schema was made; such a field is not written
	read  func(*reader) error
	write func(out []byte) []byte
}

func (s schema) read(r *reader) (err error) {
	keys := make([]string, len(s.fields))
	for i, f := range s.fields {
		keys[i] = f.key
	}
	*s.unknown, err = r.object(keys, func(key string) error {
		return s.fields[slices.Index(keys, key)].read(r)
	})
	return err
}

func (s schema) write(out []byte) []byte {
	out = append(out, '{')
	for _, f := range s.fields {
		if !f.empty {
			out = f.write(appendKey(out, f.key))
		}
	}
	return append(s.unknown.appendTo(out), '}')
}

func (s schema) empty() bool {
	return *s.unknown == "" && !slices.ContainsFunc(s.fields, func(f field) bool { return !f.empty })
}

func newField[T any](key string, target *T, empty bool, read func(*reader) (T, error), write func([]byte, T) []byte) field {
	return field{
		key:   key,
		empty: empty,
		read:  func(r *reader) (err error) { *target, err = read(r); return err },
		write: func(out []byte) []byte { return write(out, *target) },
	}
}

// always has a field written even when it is empty.
func always(f field) field {
	f.empty = false
	return f
}

func formatField(target *string) field {
	return newField("version", target, false, (*reader).format, func(out []byte, version string) []byte {
		return appendText(out, cmp.Or(version, formatVersion))
	})
}

func textField(key string, target *string) field {
	return newField(key, target, *target == "", (*reader).text, appendText[string])
}

func textsField(key string, target *[]string) field {
	return newField(key, target, len(*target) == 0, (*reader).texts, func(out []byte, texts []string) []byte {
		return appendList(out, texts, appendText[string])
	})
}

func flagField(key string, target *bool) field {
	return newField(key, target, !*target, (*reader).flag, strconv.AppendBool)
}

func dateField(key string, target *time.Time) field {
	return newField(key, target, target.IsZero(), (*reader).date, appendDate)
}

func countField(key string, target *int) field {
	read := func(r *reader) (int, error) {
		n, err := r.whole(1<<31 - 1)
		return int(n), err
	}
	return newField(key, target, *target == 0, read, func(out []byte, n int) []byte {
		return strconv.AppendInt(out, int64(n), 10)
	})
}

func objectField(key string, s schema) field {
	return field{key: key, empty: s.empty(), read: s.read, write: s.write}
}

func listField[T any](key string, target *[]T, schemaOf func(*T) schema) field {
	read := func(r *reader) ([]T, error) {
		return readList(r, func(r *reader) (item T, err error) {
			err = schemaOf(&item).read(r)
			return item, err
		})
	}
	return newField(key, target, len(*target) == 0, read, func(out []byte, items []T) []byte {
		return appendList(out, items, func(out []byte, item T) []byte { return schemaOf(&item).write(out) })
	})
}
