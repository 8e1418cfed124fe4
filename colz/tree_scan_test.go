package colz

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"
)

// scanAll also checks each glance against the decoded entry.
func scanAll(t rapid.TB, data []byte) (*Tree, error) {
	s, err := ScanTree(bytes.NewReader(data))
	if err != nil {
		return nil, err
	}
	for s.Scan() {
		entry, err := s.Entry()
		if err != nil {
			return nil, err
		}
		if text, offset := s.Text(); !bytes.HasPrefix(data[offset:], text) || string(s.Path()) != entry.Path {
			t.Fatalf("the line of %q is not at %d", entry.Path, offset)
		}
		if f, ok := s.File(); ok && (f.Size != entry.Size || fmt.Sprintf("%x", f.SHA256) != entry.Hashes.SHA256 || !f.Modified.Equal(entry.Modified) || f.Executable != entry.Executable) {
			t.Fatalf("a glance takes %+v for %+v", entry, f)
		}
		s.Head.Entries = append(s.Head.Entries, entry)
	}
	return s.Head, s.Err()
}

func TestScanningAgreesWithParsing(t *testing.T) {
	paths := rapid.StringMatching(`(log\.txt|[ab][ab.:"é]{0,2})(/[ab][a.]?){0,2}`)
	rapid.Check(t, func(t *rapid.T) {
		var tree Tree
		var lines []string
		for _, path := range rapid.SliceOfN(paths, 0, 6).Draw(t, "paths") {
			entry := file(path, path)
			switch rapid.IntRange(0, 3).Draw(t, "kind") {
			case 0:
				entry = Entry{Type: TypeDirectory, Path: path}
			case 1:
				entry.Metadata, entry.Executable = &Metadata{Title: path}, true
				fallthrough
			case 2:
				entry.Hashes.SHA1, entry.Hashes.TLSH, entry.Author = entry.Hashes.SHA256[:40], "TNULL", "npub1x"
				entry.Added, entry.Modified = time.Unix(1e9, 0), time.Unix(2e9, 5)
			}
			if tree.Entries = append(tree.Entries, entry); entry.Type == TypeFile {
				lines = append(lines, path+":"+entry.Hashes.SHA256+"\n")
			}
		}
		slices.Sort(lines)
		if want := fmt.Sprintf("%x", sha256.Sum256([]byte(strings.Join(lines, "")))); tree.ComputeRootHash() != want {
			t.Fatal("the root hash is not that of the sorted lines")
		}
		data := tree.Encode()
		parsed, parseErr := ParseTree(data)
		scanned, err := scanAll(t, data)
		if (err == nil) != (parseErr == nil) || (err == nil && !bytes.Equal(scanned.Encode(), parsed.Encode())) {
			t.Fatalf("scanning gives %v, and parsing %v", err, parseErr)
		}
		if _, err := scanAll(t, data[:rapid.IntRange(0, len(data)-1).Draw(t, "cut")]); !errors.Is(err, ErrNotLines) {
			t.Fatalf("a cut file gives %v", err)
		}
	})
}
