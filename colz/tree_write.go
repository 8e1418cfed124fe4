package colz

import (
	"bufio"
	"bytes"
	"cmp"
	"io"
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
	out := bytes.NewBuffer(make([]byte, 0, size))
	w := NewTreeWriter(out, t)
	for i := range entries {
		w.WriteEntry(&entries[i])
	}
	_ = w.Close() // a buffer never fails
	return out.Bytes()
}

// A TreeWriter writes what Encode would, one entry at a time. The caller gives
// them in the order of their paths. Close returns the first error.
type TreeWriter struct {
	out       *bufio.Writer
	separator string
	line      []byte
}

// NewTreeWriter starts a tree.json with all of head but its entries.
func NewTreeWriter(out io.Writer, head *Tree) *TreeWriter {
	line := appendOptional([]byte{'{'}, "version", cmp.Or(head.Version, formatVersion))
	line = appendOptionalDate(line, "generated", head.Generated)
	line = appendOptional(line, "root_hash", head.RootHash)
	line = append(appendKey(head.unknown.appendTo(line), "tree"), '[')
	w := &TreeWriter{out: bufio.NewWriterSize(out, lineBufferSize), separator: "\n", line: line}
	_, _ = w.out.Write(line)
	return w
}

// WriteEntry adds an entry.
func (w *TreeWriter) WriteEntry(entry *Entry) {
	w.line = entry.appendTo(w.line[:0])
	w.WriteText(w.line)
}

// WriteText adds an entry as TreeScanner.Text gave it.
func (w *TreeWriter) WriteText(text []byte) {
	_, _ = w.out.WriteString(w.separator)
	_, _ = w.out.Write(text)
	w.separator = ",\n"
}

// Close ends the file.
func (w *TreeWriter) Close() error {
	_, _ = w.out.WriteString("\n]}\n")
	return w.out.Flush()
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
