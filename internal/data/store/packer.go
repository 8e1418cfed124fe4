package store

import (
	"bufio"
	"errors"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/colz-sync/colz/internal/data/chunk"
)

// sealingAtOnce is how many packs may be on their way to disk while the next one fills.
const sealingAtOnce = 4

// A Mark is a few bytes that belong to no chunk, and that readers therefore never see.
// Each pack starts with its collection's, so no two collections ever share a blob,
// and deleting one's cannot harm the other on a host that both use.
type Mark []byte

// MarkSize is the length of a Mark.
const MarkSize = 8

// MarkOf returns the mark of the collection with a coordinate.
func MarkOf(coordinate string) Mark {
	sum := chunk.SumOf([]byte("colzpack" + coordinate))
	return sum[:MarkSize]
}

// A packer appends stored chunks to packs. Its caller serialises calls.
type packer struct {
	dir  BlobDir
	next uint32
	mark Mark
	// markEach marks every chunk, so that the packs' shards are unique too.
	markEach bool

	open   *BlobDraft
	number uint32
	buffer *bufio.Writer
	size   uint32

	sealed  []Pack
	sealing errgroup.Group
	mu      sync.Mutex
	created []string
}

func newPacker(dir BlobDir, next uint32) *packer {
	p := &packer{dir: dir, next: next, buffer: bufio.NewWriterSize(nil, 256<<10)}
	p.sealing.SetLimit(sealingAtOnce)
	return p
}

// add stores a chunk and fills in where ref finds it.
func (p *packer) add(ref *Ref, stored []byte) error {
	if int(p.size)+len(p.mark)+len(stored) > MaxPackSize {
		if err := p.seal(); err != nil {
			return err
		}
	}
	if p.open == nil {
		draft, err := p.dir.Create()
		if err != nil {
			return err
		}
		p.open, p.number = draft, p.takeNumber()
		p.buffer.Reset(draft)
	}
	if p.size == 0 || p.markEach {
		p.size += uint32(len(p.mark))
		_, _ = p.buffer.Write(p.mark) // the next write returns its error
	}
	ref.Pack, ref.Offset, ref.Length = p.number, p.size, uint32(len(stored))
	p.size += ref.Length
	_, err := p.buffer.Write(stored)
	return err
}

func (p *packer) takeNumber() uint32 {
	p.next++
	return p.next - 1
}

func (p *packer) seal() error {
	if p.open == nil {
		return nil
	}
	if err := p.buffer.Flush(); err != nil {
		return err
	}
	draft := p.open
	p.sealed = append(p.sealed, Pack{Number: p.number, Hash: chunk.Sum(draft.Sum()), Size: p.size})
	p.open, p.size = nil, 0
	p.sealing.Go(func() error { return p.commit(draft) })
	return nil
}

func (p *packer) commit(draft *BlobDraft) error {
	p.noteCreated(chunk.Sum(draft.Sum()).String())
	return draft.Commit()
}

// noteCreated passes over a blob that is there already: another version may need it, so a discard must leave it.
func (p *packer) noteCreated(name string) {
	if _, err := p.dir.Footprint(name); err != nil {
		p.mu.Lock()
		p.created = append(p.created, name)
		p.mu.Unlock()
	}
}

// put stores a blob of its own beside the packs.
func (p *packer) put(data []byte) (string, error) {
	draft, err := p.dir.Create()
	if err != nil {
		return "", err
	}
	if _, err := draft.Write(data); err != nil {
		draft.Discard()
		return "", err
	}
	p.sealing.Go(func() error { return p.commit(draft) })
	return BlobName(data), nil
}

// sync waits until everything sealed or put is durable.
func (p *packer) sync() error { return p.sealing.Wait() }

func (p *packer) discard() error {
	if p.open != nil {
		p.open.Discard()
		p.open = nil
	}
	_ = p.sync() // its failure is why callers discard
	var failures []error
	for _, name := range p.created {
		failures = append(failures, p.dir.Remove(name))
	}
	p.created = nil
	return errors.Join(failures...)
}
