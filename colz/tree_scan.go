package colz

import (
	"bufio"
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"time"

	"github.com/go-json-experiment/json/jsontext"
)

// ErrNotLines means that a tree.json is not laid out as Encode writes it: one entry per line,
// in the order of the paths. ParseTree reads it all the same, or names its fault.
var ErrNotLines = errors.New(TreeName + " does not have one entry per line, sorted by path")

const lineBufferSize = 64 << 10

// A TreeScanner reads a tree.json that Encode wrote, one entry at a time, and decodes of each only
// what is asked for. A caller that asks for every Entry gets all of ParseTree's checks.
type TreeScanner struct {
	// Head is the tree without its entries.
	Head *Tree

	lines *bufio.Scanner
	// offset is where text starts, and next where the line after it does.
	offset, next int64
	text         []byte
	count        int
	more, ended  bool
	err          error

	path, lastPath []byte
	// leaves has the lengths of the earlier paths that start this one, and that can have nothing inside.
	leaves []int
	total  int64
	file   FileLine
	isFile bool
	json   *reader
	source bytes.Buffer
	author string
}

// A FileLine is what can be had of a file's entry without decoding it.
type FileLine struct {
	Size       int64
	SHA256     [sha256.Size]byte
	Modified   time.Time
	Executable bool
	// Rest is the text of the entry's further members, such as its metadata, or empty.
	Rest []byte
}

// ScanTree reads the first line of a tree.json.
func ScanTree(r io.Reader) (*TreeScanner, error) {
	s := &TreeScanner{lines: bufio.NewScanner(r), json: newReader(nil), more: true}
	s.json.blockSize = maxBlockSize
	s.lines.Buffer(make([]byte, lineBufferSize), MaxTreeSize)
	s.lines.Split(wholeLines)
	if !s.readLine() || !bytes.HasSuffix(s.text, []byte(`"tree":[`)) {
		return nil, cmp.Or(s.lines.Err(), ErrNotLines)
	}
	var err error
	if s.Head, err = ParseTree(slices.Concat(s.text, []byte("]}"))); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrNotLines, err)
	}
	return s, nil
}

// wholeLines differs from bufio.ScanLines in keeping every byte, so that offsets add up.
func wholeLines(data []byte, atEnd bool) (advance int, line []byte, err error) {
	if end := bytes.IndexByte(data, '\n'); end >= 0 {
		return end + 1, data[:end], nil
	}
	if atEnd && len(data) > 0 {
		return 0, nil, ErrNotLines
	}
	return 0, nil, nil
}

func (s *TreeScanner) readLine() bool {
	if !s.lines.Scan() {
		return false
	}
	s.text = s.lines.Bytes()
	s.offset, s.next = s.next, s.next+int64(len(s.text))+1
	return true
}

// Scan moves to the next entry. After false, Err tells a failure from the end.
func (s *TreeScanner) Scan() bool {
	if s.err == nil && !s.ended {
		s.err = s.advance()
	}
	return s.err == nil && !s.ended
}

func (s *TreeScanner) advance() error {
	if !s.readLine() {
		return cmp.Or(s.lines.Err(), ErrNotLines)
	}
	if s.ended = string(s.text) == "]}"; s.ended {
		if (s.more && s.count > 0) || s.readLine() {
			return ErrNotLines
		}
		return s.lines.Err()
	}
	if s.count++; !s.more || s.count > MaxEntries {
		return ErrNotLines
	}
	s.text, s.more = bytes.CutSuffix(s.text, []byte(","))
	s.lastPath = append(s.lastPath[:0], s.path...)
	if s.isFile = s.glance(); s.isFile {
		return s.checkPlace(TypeFile, s.file.Size)
	}
	entry, err := s.Entry()
	if err != nil {
		return err
	}
	s.path = append(s.path[:0], entry.Path...)
	return s.checkPlace(entry.Type, entry.Size)
}

// checkPlace is checkLayout for one entry. It leaves naming the fault to ParseTree.
func (s *TreeScanner) checkPlace(kind EntryType, size int64) error {
	s.leaves = slices.DeleteFunc(s.leaves, func(length int) bool { return !bytes.HasPrefix(s.path, s.lastPath[:length]) })
	top, _, nested := bytes.Cut(s.path, []byte("/"))
	s.total += size
	if bytes.Compare(s.lastPath, s.path) >= 0 || s.total > maxTotalSize || (IsControl(string(top)) && (nested || kind != TypeFile)) ||
		slices.ContainsFunc(s.leaves, func(length int) bool { return s.path[length] == '/' }) {
		return ErrNotLines
	}
	if kind != TypeDirectory {
		s.leaves = append(s.leaves, len(s.path))
	}
	return nil
}

// Err returns what stopped the scan, or nil.
func (s *TreeScanner) Err() error { return s.err }

// Path returns the entry's path, which only Entry checks. It is valid until the next Scan.
func (s *TreeScanner) Path() []byte { return s.path }

// Text returns the entry as it is written, and where that starts in the file. It is valid until the next Scan.
func (s *TreeScanner) Text() (text []byte, offset int64) { return s.text, s.offset }

// File succeeds for a file that is listed as colz lists those that it publishes: with three hashes,
// both dates and an author. It checks no more of the entry than it returns.
func (s *TreeScanner) File() (FileLine, bool) { return s.file, s.isFile }

// Entry decodes and checks the entry, as ParseTree would.
func (s *TreeScanner) Entry() (entry Entry, err error) {
	s.source = *bytes.NewBuffer(s.text)
	s.json.source = s.text
	s.json.decoder.Reset(&s.source, jsontext.AllowDuplicateNames(true))
	if err = entry.read(s.json, &s.author); err == nil {
		err = s.json.checkEnd()
	}
	if err != nil {
		return Entry{}, fmt.Errorf("%w: line %d: %w", ErrNotLines, s.count+1, err)
	}
	return entry, nil
}

// glance fills in the path and the file, if the line has the usual form.
func (s *TreeScanner) glance() bool {
	line := lineCutter{rest: s.text, ok: true}
	path := line.value(`{"type":"file","path":"`, '"')
	size := line.value(`","size":`, ',')
	line.value(`,"hashes":{"sha1":"`, '"')
	digest := line.value(`","sha256":"`, '"')
	line.value(`","tlsh":"`, '"')
	line.value(`"},"added":"`, '"')
	modified := line.value(`","modified":"`, '"')
	line.value(`","author":"`, '"')
	if !line.ok || len(digest) != 2*sha256.Size || classify(digest)&(upperHex|notHex) != 0 || bytes.IndexByte(s.text[:len(s.text)-len(line.rest)], '\\') >= 0 {
		return false
	}
	f := &s.file
	_, _ = hex.Decode(f.SHA256[:], digest) // classify has checked it
	var sizeErr, dateErr error
	f.Size, sizeErr = strconv.ParseInt(string(size), 10, 64)
	f.Modified, dateErr = parseDate(modified)
	f.Rest, f.Executable = bytes.CutPrefix(line.rest[1:], []byte(`,"executable":true`))
	f.Rest, line.ok = bytes.CutSuffix(f.Rest, []byte("}"))
	s.path = append(s.path[:0], path...)
	return line.ok && sizeErr == nil && f.Size >= 0 && f.Size <= maxTotalSize && dateErr == nil && !bytes.Contains(f.Rest, []byte(`"executable"`))
}

type lineCutter struct {
	rest []byte
	ok   bool
}

// value passes over lead, and returns what stands before the next end.
func (c *lineCutter) value(lead string, end byte) (value []byte) {
	if c.ok = c.ok && len(c.rest) >= len(lead) && string(c.rest[:len(lead)]) == lead; !c.ok {
		return nil
	}
	rest := c.rest[len(lead):]
	length := bytes.IndexByte(rest, end)
	if c.ok = length > 0; c.ok {
		value, c.rest = rest[:length], rest[length:]
	}
	return value
}
