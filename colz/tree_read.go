package colz

import (
	"bytes"
	"crypto/sha1"
	"crypto/sha256"
	"errors"
	"fmt"
	"strings"
)

var (
	treeKeys  = []string{"version", "generated", "root_hash", "tree"}
	entryKeys = []string{"type", "path", "size", "hashes", "added", "modified", "author", "executable", "collection_id", "address", "metadata"}
	hashKeys  = []string{"sha1", "sha256", "tlsh"}
)

// ParseTree reads tree.json, as a program or a person wrote it, and sorts its
// entries. Every path of the result passes CheckPath, none is listed twice and
// none lies inside a file or nested collection. It does not compare RootHash
// with the entries. An error names the file and what is at fault. The result
// does not refer to data.
func ParseTree(data []byte) (*Tree, error) {
	t := &Tree{Version: formatVersion}
	err := parseJSON(data, MaxTreeSize, t.read)
	if err == nil {
		t.Sort()
		err = checkLayout(t.Entries)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", TreeName, err)
	}
	return t, nil
}

func (t *Tree) read(r *reader) (err error) {
	t.unknown, err = r.object(treeKeys, func(key string) (err error) {
		switch key {
		case "version":
			t.Version, err = r.format()
		case "generated":
			t.Generated, err = r.date()
		case "root_hash":
			t.RootHash, err = r.digest(sha256.Size)
		case "tree":
			t.Entries, err = readEntries(r)
		}
		return err
	})
	if err == nil && t.Entries == nil {
		return errors.New(`the list "tree" is missing; if the file belongs to another program, move it away`)
	}
	return err
}

// minFileEntrySize bounds the room that a text can make us set aside.
const minFileEntrySize = 100

func readEntries(r *reader) ([]Entry, error) {
	// Trees have one entry per line, unless another tool wrote them.
	expected := min(bytes.Count(r.source, []byte("\n")), len(r.source)/minFileEntrySize, MaxEntries)
	entries := make([]Entry, 0, expected)
	author := ""
	err := r.items(func() error {
		if len(entries) == MaxEntries {
			return fmt.Errorf("the tree has more than the limit of %d entries", MaxEntries)
		}
		entries = append(entries, Entry{})
		return entries[len(entries)-1].read(r, &author)
	})
	return entries, err
}

// read shares the string of the last author, who mostly made the next file too.
func (e *Entry) read(r *reader, lastAuthor *string) (err error) {
	hasSize := false
	e.unknown, err = r.object(entryKeys, func(key string) (err error) {
		switch key {
		case "type":
			e.Type, err = readEntryType(r)
		case "path":
			e.Path, err = r.text()
		case "size":
			e.Size, err = r.whole(maxTotalSize)
			hasSize = true
		case "hashes":
			err = e.Hashes.read(r)
		case "added":
			e.Added, err = r.date()
		case "modified":
			e.Modified, err = r.date()
		case "author":
			var author []byte
			if author, err = r.bytes(); string(author) != *lastAuthor {
				*lastAuthor = r.keep(author)
			}
			e.Author = *lastAuthor
		case "executable":
			e.Executable, err = r.flag()
		case "collection_id":
			e.CollectionID, err = r.text()
		case "address":
			e.Address, err = r.text()
		case "metadata":
			e.Metadata, err = readMetadata(r)
		}
		return err
	})
	if err != nil {
		return err
	}
	if e.Type != TypeFile {
		e.Path = strings.TrimSuffix(e.Path, "/")
	}
	return e.check(hasSize)
}

func (e *Entry) check(hasSize bool) error {
	if err := CheckPath(e.Path); err != nil {
		return err
	}
	var missing string
	switch {
	case e.Type == "":
		missing = "type"
	case e.Type == TypeFile && !hasSize:
		missing = "size"
	case e.Type == TypeFile && e.Hashes.SHA1 == "" && e.Hashes.SHA256 == "":
		missing = "sha256 or sha1 among its hashes"
	case e.Type == TypeCollection && e.CollectionID == "":
		missing = "collection_id"
	default:
		return nil
	}
	return fmt.Errorf("%q has no %s", e.Path, missing)
}

func readEntryType(r *reader) (EntryType, error) {
	name, err := r.bytes()
	if err != nil {
		return "", err
	}
	for _, known := range [...]EntryType{TypeFile, TypeDirectory, TypeCollection} {
		if bytes.EqualFold(bytes.TrimSpace(name), []byte(known)) {
			return known, nil
		}
	}
	return "", fmt.Errorf("must be file, directory or collection, not %.40q", name)
}

func (h *Hashes) read(r *reader) (err error) {
	h.unknown, err = r.object(hashKeys, func(key string) (err error) {
		switch key {
		case "sha1":
			h.SHA1, err = r.digest(sha1.Size)
		case "sha256":
			h.SHA256, err = r.digest(sha256.Size)
		case "tlsh":
			h.TLSH, err = readTLSH(r)
		}
		return err
	})
	return err
}

// digest reads size bytes in hex, or empty text, and returns lower case.
func (r *reader) digest(size int) (string, error) {
	text, err := r.bytes()
	if err != nil || len(text) == 0 {
		return "", err
	}
	if len(text) > 2*size {
		text = bytes.TrimPrefix(bytes.TrimPrefix(text, []byte("sha256:")), []byte("sha1:"))
	}
	classes := classify(text)
	if len(text) != 2*size || classes&notHex != 0 {
		return "", fmt.Errorf("must be %d hex digits, not %.80q", 2*size, text)
	}
	if classes&upperHex != 0 {
		text = bytes.ToLower(text)
	}
	return r.keep(text), nil
}

// maxTLSHDigits is the length of the longest variant: 256 buckets and a
// checksum of three bytes.
const maxTLSHDigits = 138

func readTLSH(r *reader) (string, error) {
	text, err := r.bytes()
	if err != nil || len(text) == 0 {
		return "", err
	}
	if bytes.EqualFold(text, []byte("TNULL")) {
		return "TNULL", nil
	}
	digits := text
	if len(text) > 2 && bytes.EqualFold(text[:2], []byte("T1")) {
		digits = text[2:]
	}
	classes := classify(digits)
	if len(digits) > maxTLSHDigits || classes&notHex != 0 {
		return "", fmt.Errorf("must be TNULL, or T1 and hex digits, not %.80q", text)
	}
	if classes&lowerHex != 0 || text[0] == 't' {
		text = bytes.ToUpper(text)
	}
	return r.keep(text), nil
}

const (
	lowerHex = 1 << iota
	upperHex
	notHex
)

// A table, because branches on random digits are mispredicted half the time.
var hexClasses = func() (classes [256]uint8) {
	for char := range classes {
		switch {
		case char >= 'a' && char <= 'f':
			classes[char] = lowerHex
		case char >= 'A' && char <= 'F':
			classes[char] = upperHex
		case char < '0' || char > '9':
			classes[char] = notHex
		}
	}
	return classes
}()

// classify returns the union of the classes of the characters in text.
func classify(text []byte) (classes uint8) {
	for _, char := range text {
		classes |= hexClasses[char]
	}
	return classes
}
