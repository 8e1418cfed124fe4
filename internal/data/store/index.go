// Package store keeps versions of a collection as chunks in immutable packs, in a folder of blobs
// that are named by their SHA-256. It also cuts packs into parity shards, and lays a version out
// as a ZIP file without storing it again. docs/reference/store.md gives the bytes.
package store

import (
	"errors"
	"fmt"
	"iter"

	"github.com/colz-sync/colz/internal/data/chunk"
)

// Format is the version of the store's layout that announcements name.
const Format = 1

// MaxPackSize keeps a pack below what public hosts accept.
const MaxPackSize = 16 << 20

// ErrMalformed means that a correctly signed store does not follow the format.
var ErrMalformed = errors.New("malformed store")

// A Ref says what a chunk is and where it lies.
type Ref struct {
	ID       chunk.Sum
	Size     uint32 // plain bytes
	Pack     uint32 // a number that the collection never gives to another pack
	Offset   uint32
	Length   uint32 // stored bytes
	Deflated bool
}

// A File is content, whatever paths it has.
type File struct {
	Hash   chunk.Sum
	CRC    uint32
	Chunks []Ref
}

// Size is the file's plain length.
func (f File) Size() (size int64) {
	for _, ref := range f.Chunks {
		size += int64(ref.Size)
	}
	return size
}

// Layout yields each chunk with its offset in the file.
func (f File) Layout() iter.Seq2[int64, Ref] {
	return func(yield func(int64, Ref) bool) {
		var offset int64
		for _, ref := range f.Chunks {
			if !yield(offset, ref) {
				return
			}
			offset += int64(ref.Size)
		}
	}
}

// A Pack is a blob of stored chunks in a row.
type Pack struct {
	Number uint32
	Hash   chunk.Sum
	Size   uint32
	// Shards names the Reed-Solomon pieces, parity last, of a pack that is spread over hosts.
	Shards []chunk.Sum
}

func encodeRefs(refs []Ref) []byte {
	var out encoder
	for _, ref := range refs {
		out.sum(ref.ID)
		out.place(ref)
	}
	return out
}

func decodeRefs(data []byte) ([]Ref, error) {
	in := decoder{data: data}
	var refs []Ref
	for in.more() {
		refs = append(refs, in.place(in.sum()))
	}
	return refs, in.finish("chunk list")
}

func encodePacks(packs []Pack) []byte {
	var out encoder
	for _, pack := range packs {
		out.number(uint64(pack.Number))
		out.sum(pack.Hash)
		out.number(uint64(pack.Size))
		out.count(len(pack.Shards))
		for _, shard := range pack.Shards {
			out.sum(shard)
		}
	}
	return out
}

func decodePacks(data []byte, into map[uint32]Pack) error {
	in := decoder{data: data}
	for in.more() {
		pack := Pack{Number: in.number32(), Hash: in.sum(), Size: in.number32()}
		for range in.count(len(chunk.Sum{})) {
			pack.Shards = append(pack.Shards, in.sum())
		}
		if pack.Size > MaxPackSize {
			return fmt.Errorf("%w: pack %d is larger than %d bytes", ErrMalformed, pack.Number, MaxPackSize)
		}
		into[pack.Number] = pack
	}
	return in.finish("pack table")
}
