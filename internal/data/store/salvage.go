package store

import (
	"slices"

	"github.com/colz-sync/colz/internal/data/chunk"
)

// A ChunkReader returns the unverified bytes that lie at offset in a copy of file.
type ChunkReader func(file File, offset int64, ref Ref) ([]byte, bool)

// Patch encodes anew, from plain copies of the files, each of the snapshot's
// chunks that is damaged in data, which has the bytes of pack as far as they
// survive. The caller checks the result against the pack's hash. Encrypted
// chunks never come out the same, so they are left.
func (s *Snapshot) Patch(pack Pack, data []byte, level int, read ChunkReader) {
	if s.reader.Keys != nil {
		return
	}
	for file := range s.Files() {
		for offset, ref := range file.Layout() {
			if ref.Pack != pack.Number || int64(ref.Offset)+int64(ref.Length) > int64(len(data)) {
				continue
			}
			stored := data[ref.Offset:][:ref.Length]
			plain, found := read(file, offset, ref)
			if !found || chunk.SumOf(plain) != ref.ID {
				continue
			}
			if ref.Deflated {
				plain, _ = chunk.Deflate(plain, level)
			}
			// Damage can leave a segment that still inflates, so whatever fits is written.
			if len(plain) == len(stored) {
				copy(stored, plain)
			}
		}
	}
}

// Salvage makes the writer forget the chunks in lost packs, so that it stores
// them again. It skips pack numbers, which unreadable versions may have taken.
func (w *Writer) Salvage(lost []string, skip int) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for number, pack := range w.packs {
		w.shunned[number] = slices.Contains(lost, pack.Hash.String())
	}
	w.packer.next += uint32(skip)
}

// Remark writes a mark before each of the snapshot's chunks in a pack that has room for one there.
func (s *Snapshot) Remark(pack Pack, data []byte, mark Mark) {
	var end uint32
	usage := Usage{}
	usage.Add(s)
	for _, ref := range usage.chunksIn(pack) {
		if ref.Offset-end == MarkSize && int(ref.Offset) <= len(data) {
			copy(data[end:], mark)
		}
		end = ref.Offset + ref.Length
	}
}
