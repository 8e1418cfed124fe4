package store

import (
	"hash/maphash"
	"math/bits"

	"github.com/colz-sync/colz/internal/data/chunk"
)

// A fileIndex is an index as it is stored, and a table to find a record in it. Decoding
// a record each time that it is wanted takes a quarter of the memory of holding them all decoded.
type fileIndex struct {
	data   encoder
	keys   *Keys
	byHash sumTable
}

// typicalRecordSize lets a table be allocated about once.
const typicalRecordSize = 48

// readIndex checks every record, so that decoding one later cannot fail.
func readIndex(data []byte, keys *Keys) (fileIndex, error) {
	x := fileIndex{data: data, keys: keys, byHash: newSumTable(len(data) / typicalRecordSize)}
	in := decoder{data: data}
	for in.more() {
		start := len(data) - len(in.data)
		if in.record(func(Ref, int) {}); in.err == nil {
			x.byHash.put(data, start)
		}
	}
	return x, in.finish("index")
}

// record reads one, and visits its chunks with the count of bytes that follow each one's start.
// The only chunk of a file comes with the file's hash as its ID.
func (d *decoder) record(visit func(ref Ref, fromEnd int)) File {
	file := File{Hash: d.sum(), CRC: d.fixed32()}
	chunks := d.count(minPlaceSize)
	for i := 0; i < chunks && d.err == nil; i++ {
		id, fromEnd := file.Hash, len(d.data)
		if chunks > 1 {
			id = d.sum()
		}
		visit(d.place(id), fromEnd)
	}
	return file
}

func (x *fileIndex) add(file File) {
	start := len(x.data)
	x.data.sum(file.Hash)
	x.data.fixed32(file.CRC)
	x.data.count(len(file.Chunks))
	for _, ref := range file.Chunks {
		// A file's only chunk is named by the file's own hash.
		if len(file.Chunks) > 1 {
			x.data.sum(ref.ID)
		}
		x.data.place(ref)
	}
	x.byHash.put(x.data, start)
}

// addRecord takes a record as another index holds it.
func (x *fileIndex) addRecord(record []byte) {
	x.data = append(x.data, record...)
	x.byHash.put(x.data, len(x.data)-len(record))
}

func (x *fileIndex) has(hash chunk.Sum) bool {
	_, found := x.byHash.find(x.data, hash)
	return found
}

func (x *fileIndex) file(hash chunk.Sum) (File, bool) {
	start, found := x.byHash.find(x.data, hash)
	if !found {
		return File{}, false
	}
	return x.decode(&decoder{data: x.data[start:]}), true
}

// recordOf returns nil for a file that the index lacks.
func (x *fileIndex) recordOf(hash chunk.Sum, visit func(Ref, int)) []byte {
	start, found := x.byHash.find(x.data, hash)
	if !found {
		return nil
	}
	in := decoder{data: x.data[start:]}
	in.record(visit)
	return x.data[start : len(x.data)-len(in.data)]
}

func (x *fileIndex) decode(in *decoder) File {
	ahead := decoder{data: in.data[len(chunk.Sum{})+4:]}
	chunks := make([]Ref, 0, ahead.count(minPlaceSize))
	file := in.record(func(ref Ref, _ int) { chunks = append(chunks, ref) })
	if file.Chunks = chunks; len(chunks) == 1 {
		chunks[0].ID = x.keys.Name(file.Hash)
	}
	return file
}

func (x *fileIndex) files(yield func(File) bool) {
	for in := (decoder{data: x.data}); in.more() && yield(x.decode(&in)); {
	}
}

// A chunkIndex finds the chunks of a fileIndex.
type chunkIndex struct {
	*fileIndex
	// byID leaves out each file's only chunk, which the file's record finds.
	byID sumTable
}

func (x *fileIndex) withChunks() chunkIndex {
	c := chunkIndex{fileIndex: x}
	for in := (decoder{data: x.data}); in.more(); {
		hash := chunk.Sum(in.data)
		in.record(func(ref Ref, fromEnd int) {
			if ref.ID != hash {
				c.byID.put(x.data, len(x.data)-fromEnd)
			}
		})
	}
	return c
}

// chunk finds a chunk by its ID, and the SHA-256 of its plain bytes.
func (c *chunkIndex) chunk(id, sum chunk.Sum) (Ref, bool) {
	if start, listed := c.byID.find(c.data, id); listed {
		in := decoder{data: c.data[start+len(id):]}
		return in.place(id), true
	}
	return c.onlyChunk(id, sum)
}

// onlyChunk finds a chunk that is a whole file.
func (x *fileIndex) onlyChunk(id, sum chunk.Sum) (found Ref, ok bool) {
	x.recordOf(sum, func(ref Ref, _ int) { found, ok = ref, ref.ID == sum })
	found.ID = id
	return found, ok
}

// A sumTable finds where a hash stands in some bytes, for a few bytes an entry. The zero value is empty.
type sumTable struct {
	// slots holds positions plus one. Their number is a power of two.
	slots []uint32
	count int
}

// tableSeed keeps a stranger's index from crowding one part of a table.
var tableSeed = maphash.MakeSeed()

func newSumTable(room int) sumTable {
	return sumTable{slots: make([]uint32, 1<<bits.Len(uint(2*room+1)))}
}

// slot returns the one that has sum, or the free one that would.
func (t *sumTable) slot(data []byte, sum chunk.Sum) *uint32 {
	for i := maphash.Bytes(tableSeed, sum[:]); ; i++ {
		slot := &t.slots[i&uint64(len(t.slots)-1)]
		if *slot == 0 || chunk.Sum(data[*slot-1:]) == sum {
			return slot
		}
	}
}

func (t *sumTable) find(data []byte, sum chunk.Sum) (position int, found bool) {
	if t.count == 0 {
		return 0, false
	}
	position = int(*t.slot(data, sum)) - 1
	return position, position >= 0
}

// put adds the hash at a position, in place of an equal one.
func (t *sumTable) put(data []byte, position int) {
	if 3*(t.count+1) > 2*len(t.slots) {
		old := t.slots
		t.slots = newSumTable(t.count + 1).slots
		for _, taken := range old {
			if taken != 0 {
				*t.slot(data, chunk.Sum(data[taken-1:])) = taken
			}
		}
	}
	slot := t.slot(data, chunk.Sum(data[position:]))
	if *slot == 0 {
		t.count++
	}
	*slot = uint32(position) + 1
}
