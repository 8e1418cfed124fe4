package colz

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"hash"
	"slices"
)

// ComputeRootHash returns the hex SHA-256 of the sorted lines PATH:SHA256, one
// for each file. It vouches for the content only if every file has a SHA-256.
func (t *Tree) ComputeRootHash() string {
	var hasher RootHasher
	entries := t.sorted()
	for i := range entries {
		if entry := &entries[i]; entry.Type == TypeFile {
			hasher.Add(entry.Path, []byte(entry.Hashes.SHA256))
		}
	}
	return hasher.Sum()
}

// A RootHasher computes a root hash without holding the tree. The zero value is ready.
type RootHasher struct {
	hash hash.Hash
	// waiting holds the lines that a later one may yet precede, the last first.
	// Lines and paths sort differently: "a.txt:" comes before "a:".
	waiting [][]byte
	spare   []byte
}

// Add takes the next file, in the order of the paths, with its SHA-256 in lower-case hex.
func (h *RootHasher) Add(path string, sha256Hex []byte) {
	for len(h.waiting) > 0 && string(h.waiting[len(h.waiting)-1]) < path {
		h.writeFirst()
	}
	line := append(append(append(append(h.spare[:0], path...), ':'), sha256Hex...), '\n')
	at, _ := slices.BinarySearchFunc(h.waiting, line, func(a, b []byte) int { return bytes.Compare(b, a) })
	h.waiting, h.spare = slices.Insert(h.waiting, at, line), nil
}

func (h *RootHasher) writeFirst() {
	if h.hash == nil {
		h.hash = sha256.New()
	}
	last := len(h.waiting) - 1
	h.hash.Write(h.waiting[last])
	h.waiting, h.spare = h.waiting[:last], h.waiting[last]
}

// Sum returns the root hash in hex. No Add may follow.
func (h *RootHasher) Sum() string {
	for len(h.waiting) > 0 {
		h.writeFirst()
	}
	if h.hash == nil {
		h.hash = sha256.New()
	}
	return hex.EncodeToString(h.hash.Sum(nil))
}

// MatchesRootHash reports whether hash is the root hash by any natural reading of the Geogram draft:
// with any line end or none, sorted by line or by path, of SHA-256 or SHA-1, and with or without
// the control files. That shows a tree to be undamaged. Only ComputeRootHash can vouch for one,
// since the other readings are weaker or let two trees share a hash.
func (t *Tree) MatchesRootHash(hash string) bool {
	if hash == t.ComputeRootHash() {
		return true
	}
	for _, withControl := range []bool{true, false} {
		for _, digest := range []func(Hashes) string{
			func(h Hashes) string { return cmp.Or(h.SHA256, h.SHA1) },
			func(h Hashes) string { return cmp.Or(h.SHA1, h.SHA256) },
		} {
			byPath := hashLines(t.sorted(), func(entry *Entry) (string, bool) {
				return digest(entry.Hashes), withControl || !IsControl(entry.Path)
			})
			if joinsTo(hash, byPath) || joinsTo(hash, slices.SortedFunc(slices.Values(byPath), bytes.Compare)) {
				return true
			}
		}
	}
	return false
}

// hashLines makes a line, with its line feed, of each file that digest takes.
func hashLines(entries []Entry, digest func(*Entry) (hex string, taken bool)) [][]byte {
	size := 0
	for i := range entries {
		size += len(entries[i].Path) + 2*sha256.Size + len(":\n")
	}
	text := make([]byte, 0, size)
	lines := make([][]byte, 0, len(entries))
	for i := range entries {
		if hex, taken := digest(&entries[i]); taken && entries[i].Type == TypeFile {
			start := len(text)
			text = append(append(text, entries[i].Path...), ':')
			text = append(append(text, hex...), '\n')
			lines = append(lines, text[start:])
		}
	}
	return lines
}

// joinsTo tries each separator between the lines, and also after the last.
func joinsTo(want string, lines [][]byte) bool {
	for _, separator := range [][]byte{[]byte("\n"), nil, []byte("\r\n")} {
		hash := sha256.New()
		for i, line := range lines {
			if i > 0 {
				hash.Write(separator)
			}
			hash.Write(line[:len(line)-1])
		}
		joined := hex.EncodeToString(hash.Sum(nil))
		if hash.Write(separator); want == joined || want == hex.EncodeToString(hash.Sum(nil)) {
			return true
		}
	}
	return false
}
