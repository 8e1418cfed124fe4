package tribler

import (
	"bytes"
	"crypto/ed25519"
	"errors"
	"fmt"

	"github.com/colz-sync/colz/internal/importers/listing"
	"github.com/colz-sync/colz/internal/importers/wire"
)

const (
	typeFolder      = 220
	typeDescription = 231
	typeThumbnail   = 241
	typeTorrent     = 300
	typeChannel     = 400
	typeDelete      = 500

	infohashSize = 20
)

var errUnknownType = errors.New("unknown entry type")

// publicKey is an encryption key followed by an Ed25519 key.
type publicKey [64]byte

type signature [ed25519.SignatureSize]byte

// nodeID names an entry in all its versions.
type nodeID struct {
	key publicKey
	id  uint64
}

type entry struct {
	nodeID
	kind      uint16
	origin    uint64 // the parent's id
	timestamp uint64 // a version counter
	signature signature

	title, tags, tracker string
	infohash             [infohashSize]byte
	size                 uint64
	date                 uint32
	torrents             uint64    // folder and channel: how many lie below
	start                uint64    // channel: blobs up to this number are obsolete
	payload              []byte    // description and thumbnail
	deletes              signature // delete
	health               health
}

func (e *entry) signed() bool { return e.key != publicKey{} }

func (e *entry) parent() nodeID { return nodeID{e.key, e.origin} }

// parseEntries reads entries that stand back to back. Like Tribler, it gives
// up all of them for one that is malformed or badly signed.
func parseEntries(data []byte) ([]*entry, error) {
	var entries []*entry
	for r := wire.NewReader(data); r.Len() > 0; {
		e, err := readEntry(r)
		if err != nil {
			return nil, fmt.Errorf("entry %d: %w", len(entries)+1, err)
		}
		entries = append(entries, e)
	}
	return entries, nil
}

func readEntry(r *wire.Reader) (*entry, error) {
	start := r.Offset()
	e := &entry{kind: r.U16()}
	r.U16() // flags only announce children, which speak for themselves
	copy(e.key[:], r.Bytes(len(e.key)))
	e.readBody(r)
	message := r.Since(start)
	copy(e.signature[:], r.Bytes(len(e.signature)))
	if r.Err() != nil {
		return nil, r.Err()
	}
	return e, e.verify(message)
}

func (e *entry) readBody(r *wire.Reader) {
	if e.kind == typeDelete {
		copy(e.deletes[:], r.Bytes(len(e.deletes)))
		return
	}
	e.id, e.origin, e.timestamp = r.U64(), r.U64(), r.U64()
	switch e.kind {
	case typeFolder:
		e.title, e.tags, e.torrents = string(r.Bytes32()), string(r.Bytes32()), r.U64()
	case typeDescription:
		e.payload = bytes.Clone(r.Bytes32())
	case typeThumbnail:
		e.payload = bytes.Clone(r.Bytes32())
		r.Bytes32() // the claimed image type
	case typeTorrent:
		e.readTorrent(r)
	case typeChannel:
		e.readTorrent(r)
		e.torrents, e.start = r.U64(), r.U64()
	default:
		r.Failf("%w %d: only the layout that Tribler 7.14 reads is supported", errUnknownType, e.kind)
	}
}

func (e *entry) readTorrent(r *wire.Reader) {
	copy(e.infohash[:], r.Bytes(infohashSize))
	e.size, e.date = r.U64(), r.U32()
	e.title, e.tags, e.tracker = string(r.Bytes32()), string(r.Bytes32()), string(r.Bytes32())
}

func (e *entry) verify(message []byte) error {
	if e.signed() && ed25519.Verify(e.key[32:], message, e.signature[:]) {
		return nil
	}
	if freeForAll := !e.signed() && e.signature == (signature{}); freeForAll && e.kind == typeTorrent {
		return nil
	}
	return listing.ErrSignature
}
