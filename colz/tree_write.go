package colz

import (
	"cmp"
	"strconv"
	"time"
)

// entryOverhead is room for the keys, size and dates of an entry.
const entryOverhead = 180

// Encode returns tree.json with one entry per line, sorted by path. Equal
// trees give equal bytes. It writes RootHash as it stands and checks nothing.
func (t *Tree) Encode() []byte {
	entries := t.sorted()
	size := entryOverhead + len(t.unknown)
	for i := range entries {
		e := &entries[i]
		size += entryOverhead + len(e.Path) + len(e.Hashes.SHA1) + len(e.Hashes.SHA256) + len(e.Hashes.TLSH) + len(e.Author)
	}
	out := append(make([]byte, 0, size), '{')
	out = appendOptional(out, "version", cmp.Or(t.Version, formatVersion))
	out = appendOptionalDate(out, "generated", t.Generated)
	out = appendOptional(out, "root_hash", t.RootHash)
	out = append(appendKey(t.unknown.appendTo(out), "tree"), '[')
	for i := range entries {
		out = entries[i].appendTo(append(appendComma(out), '\n'))
	}
	return append(out, "\n]}\n"...)
}

func (e *Entry) appendTo(out []byte) []byte {
	out = appendOptional(append(out, '{'), "type", string(e.Type))
	out = appendOptional(out, "path", e.Path)
	if e.Type == TypeFile || e.Size != 0 {
		out = strconv.AppendInt(appendKey(out, "size"), e.Size, 10)
	}
	if e.Hashes != (Hashes{}) {
		out = e.Hashes.appendTo(appendKey(out, "hashes"))
	}
	out = appendOptionalDate(out, "added", e.Added)
	out = appendOptionalDate(out, "modified", e.Modified)
	out = appendOptional(out, "author", e.Author)
	if e.Executable {
		out = append(appendKey(out, "executable"), "true"...)
	}
	out = appendOptional(out, "collection_id", e.CollectionID)
	out = appendOptional(out, "address", e.Address)
	if e.Metadata != nil && !e.Metadata.Equal(nil) {
		out = e.Metadata.appendTo(appendKey(out, "metadata"))
	}
	return append(e.unknown.appendTo(out), '}')
}

func (h *Hashes) appendTo(out []byte) []byte {
	out = appendOptional(append(out, '{'), "sha1", h.SHA1)
	out = appendOptional(out, "sha256", h.SHA256)
	out = appendOptional(out, "tlsh", h.TLSH)
	return append(h.unknown.appendTo(out), '}')
}

func appendOptionalDate(out []byte, key string, date time.Time) []byte {
	if !date.After(firstDate) {
		return out
	}
	return appendDate(appendKey(out, key), date)
}
