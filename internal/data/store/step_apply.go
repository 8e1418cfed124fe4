package store

import (
	"context"
	"errors"
	"fmt"

	"github.com/klauspost/compress/zstd"

	"github.com/colz-sync/colz/internal/data/chunk"
)

var errNoBase = errors.New("the step builds on bytes that are not on this machine")

// ApplyStep fetches the step that leads from old to the version with the given
// root, and puts that root and the chunks that it yields into the reader's
// cache. A step only saves requests: after an error, Open still works.
func (r Reader) ApplyStep(ctx context.Context, old *Snapshot, stepName, rootName string, held ChunkReader) error {
	sealed, err := r.Source.Blob(ctx, stepName, maxStepSize)
	if err != nil {
		return err
	}
	plain, err := r.Keys.Open(sealed, []byte(stepMagic))
	if err != nil {
		return err
	}
	oldRoot, parts, err := decodeStep(plain)
	if err != nil {
		return err
	}
	if len(parts) == 0 || oldRoot != chunk.SumOf(old.rootBytes).Prefix() {
		return errNoBase
	}
	for i, part := range parts {
		if i > 0 && len(part.sizes) == 0 {
			continue // padding
		}
		var lead []byte
		if i == 0 {
			lead = old.rootBytes
		}
		chunks, err := part.expand(lead, old.findBases(part.bases, r.Cache, held))
		switch {
		case err != nil && i == 0:
			return err
		case err != nil:
			continue // an edited or unselected file; its chunks come from the packs
		case i == 0:
			// A sealed root cannot be checked against its name, but the step is signed too.
			if r.Keys == nil && chunk.SumOf(chunks[0]).String() != rootName {
				return fmt.Errorf("%w: the step leads to another root", ErrMalformed)
			}
			r.Cache.learnRoot(rootName, chunks[0])
			chunks = chunks[1:]
		}
		for _, plain := range chunks {
			r.Cache.keep([]Ref{{ID: r.Keys.ID(plain), Size: uint32(len(plain))}}, plain)
		}
	}
	return nil
}

func (m *MetadataCache) learnRoot(name string, plain []byte) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.roots[name] = plain
}

// findBases returns those of the named chunks that are on this machine. Wrong
// bytes do no harm: what they expand to is filed under its own hash.
func (s *Snapshot) findBases(prefixes []uint64, cache *MetadataCache, held ChunkReader) map[uint64][]byte {
	bases := make(map[uint64][]byte, len(prefixes))
	for _, prefix := range prefixes {
		bases[prefix] = nil
	}
	room := maxPartPlain
	look := func(file File, inFolder bool) {
		for offset, ref := range file.Layout() {
			if plain, wanted := bases[ref.ID.Prefix()]; !wanted || plain != nil || int(ref.Size) > room {
				continue
			}
			plain, found := cache.chunk(ref)
			if !found && inFolder {
				plain, found = held(file, offset, ref)
			}
			if found {
				bases[ref.ID.Prefix()] = plain
				room -= len(plain)
			}
		}
	}
	look(File{Chunks: s.listChunks}, false)
	for file := range s.Files() {
		look(file, true)
	}
	return bases
}

func (p stepPart) expand(lead []byte, bases map[uint64][]byte) ([][]byte, error) {
	dictionary := append([]byte(nil), lead...)
	for _, prefix := range p.bases {
		if bases[prefix] == nil || len(dictionary) > maxPartPlain {
			return nil, errNoBase
		}
		dictionary = append(dictionary, bases[prefix]...)
	}
	options := []zstd.DOption{zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxMemory(4 * maxPartPlain)}
	if len(dictionary) > 0 {
		options = append(options, zstd.WithDecoderDictRaw(0, dictionary))
	}
	decompressor, err := zstd.NewReader(nil, options...)
	if err != nil {
		return nil, err
	}
	defer decompressor.Close()
	content, err := decompressor.DecodeAll(p.frame, nil)
	if err != nil {
		return nil, fmt.Errorf("%w: step: %w", ErrMalformed, err)
	}
	in := decoder{data: content}
	var chunks [][]byte
	for _, size := range p.sizes {
		if chunks = append(chunks, in.take(size)); in.err != nil {
			break
		}
	}
	if len(chunks) == 0 {
		in.fail(errTruncated)
	}
	return chunks, in.finish("step")
}
