package store

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/bits"
	"slices"

	"github.com/klauspost/compress/zstd"

	"github.com/colz-sync/colz/internal/data/chunk"
)

const (
	stepMagic = "colzstep"
	// maxPartPlain bounds both the dictionary and the content of one part.
	maxPartPlain = 4 << 20
	maxStepParts = 8
	// What a part may cost. Content is kept small because every subscriber gets
	// it, also those who have not selected the files.
	maxMetadataPart = 512 << 10
	maxContentPart  = 32 << 10
	maxStepSize     = 1 << 20
)

// An Edit pairs the old and the new content of one path.
type Edit struct{ Old, New chunk.Sum }

// A Step says what changed between the previous version and the next.
type Step struct {
	// OldControl and NewControl name the control files, which every subscriber holds.
	OldControl, NewControl []chunk.Sum
	Edited                 []Edit
	Added                  []chunk.Sum
}

// A stepPart yields chunks by decompressing frame with the bases as its dictionary.
type stepPart struct {
	bases []uint64
	sizes []int
	frame []byte
}

// WriteStep stores a small delta from the previous version to next, which must
// come from Finish. It returns "" where a delta would not pay.
func (w *Writer) WriteStep(ctx context.Context, next *Snapshot, step Step) (string, error) {
	previous := w.options.Previous
	if previous == nil || !w.options.Keys.namesLike(previous.Keys()) {
		return "", nil
	}
	build := stepBuilder{previous: previous, next: next}
	oldMetadata, newMetadata := previous.metadataChunks(step.OldControl), next.metadataChunks(step.NewControl)
	metadata, err := build.part(ctx, without(oldMetadata, newMetadata), without(newMetadata, oldMetadata), true)
	if err != nil || metadata == nil || len(metadata.frame) > maxMetadataPart {
		return "", err
	}

	var bases, edited, added []Ref
	for _, edit := range step.Edited {
		old, _ := previous.File(edit.Old)
		updated, _ := next.File(edit.New)
		bases = append(bases, without(old.Chunks, updated.Chunks)...)
		edited = append(edited, without(build.fresh(updated), old.Chunks)...)
	}
	for _, hash := range step.Added {
		file, _ := next.File(hash)
		added = append(added, build.fresh(file)...)
	}
	if storedSize(added) > maxContentPart {
		added = nil
	}
	parts := []*stepPart{metadata}
	for _, content := range []struct{ bases, targets []Ref }{{bases, edited}, {nil, added}} {
		part, err := build.part(ctx, without(content.bases, nil), without(content.targets, nil), false)
		if err != nil && !errors.Is(err, ErrNotInPlace) { // an edit in place leaves nothing to build on
			return "", err
		}
		if part != nil && len(part.frame) <= maxContentPart {
			parts = append(parts, part)
		}
	}
	return w.putBlob(w.options.Keys.padStep(encodeStep(chunk.SumOf(previous.rootBytes), parts)), stepMagic)
}

type stepBuilder struct{ previous, next *Snapshot }

// fresh lists a file's chunks that the next version is the first to store.
func (b stepBuilder) fresh(file File) []Ref {
	return slices.DeleteFunc(slices.Clone(file.Chunks), func(ref Ref) bool { return ref.Pack < b.previous.root.nextPack })
}

// part returns nil if there is nothing to send or too much. With withRoot, the
// old root leads the dictionary and the new one leads the content.
func (b stepBuilder) part(ctx context.Context, bases, targets []Ref, withRoot bool) (*stepPart, error) {
	room := int64(maxPartPlain - maxRootSize)
	if len(targets) == 0 || (File{Chunks: bases}).Size() > room || (File{Chunks: targets}).Size() > room {
		return nil, nil
	}
	dictionary, err := b.previous.join(ctx, bases, room)
	if err != nil {
		return nil, err
	}
	content, err := b.next.join(ctx, targets, room)
	if err != nil {
		return nil, err
	}
	part := new(stepPart)
	if withRoot {
		dictionary, content = slices.Concat(b.previous.rootBytes, dictionary), slices.Concat(b.next.rootBytes, content)
		part.sizes = []int{len(b.next.rootBytes)}
	}
	for _, ref := range bases {
		part.bases = append(part.bases, ref.ID.Prefix())
	}
	for _, ref := range targets {
		part.sizes = append(part.sizes, int(ref.Size))
	}
	part.frame, err = compressAgainst(dictionary, content)
	return part, err
}

func compressAgainst(dictionary, content []byte) ([]byte, error) {
	options := []zstd.EOption{
		zstd.WithEncoderLevel(zstd.SpeedBetterCompression),
		zstd.WithWindowSize(max(zstd.MinWindowSize, 1<<bits.Len(uint(len(dictionary)+len(content))))),
		zstd.WithEncoderConcurrency(1),
		zstd.WithLowerEncoderMem(true),
		zstd.WithEncoderCRC(false),
	}
	if len(dictionary) > 0 {
		options = append(options, zstd.WithEncoderDictRaw(0, dictionary))
	}
	compressor, err := zstd.NewWriter(nil, options...)
	if err != nil {
		return nil, err
	}
	return compressor.EncodeAll(content, nil), compressor.Close()
}

// without returns refs, each once, except those in others.
func without(refs, others []Ref) []Ref {
	seen := make(map[chunk.Sum]bool, len(others))
	for _, ref := range others {
		seen[ref.ID] = true
	}
	var rest []Ref
	for _, ref := range refs {
		if !seen[ref.ID] {
			seen[ref.ID] = true
			rest = append(rest, ref)
		}
	}
	return rest
}

func storedSize(refs []Ref) (size int64) {
	for _, ref := range refs {
		size += int64(ref.Length)
	}
	return size
}

func encodeStep(oldRoot chunk.Sum, parts []*stepPart) []byte {
	out := encoder(stepMagic)
	out.fixed64(oldRoot.Prefix())
	for _, part := range parts {
		out.count(len(part.bases))
		for _, base := range part.bases {
			out.fixed64(base)
		}
		out.count(len(part.sizes))
		for _, size := range part.sizes {
			out.count(size)
		}
		out.bytes(part.frame)
	}
	return out
}

func decodeStep(data []byte) (oldRoot uint64, parts []stepPart, err error) {
	data, found := bytes.CutPrefix(data, []byte(stepMagic))
	if !found {
		return 0, nil, fmt.Errorf("%w: the announced step is something else", ErrMalformed)
	}
	in := decoder{data: data}
	oldRoot = in.fixed64()
	for in.more() && len(parts) < maxStepParts {
		var part stepPart
		for range in.count(8) {
			part.bases = append(part.bases, in.fixed64())
		}
		for range in.count(1) {
			part.sizes = append(part.sizes, int(in.number(chunk.MaxSize)))
		}
		part.frame = in.bytes()
		parts = append(parts, part)
	}
	return oldRoot, parts, in.finish("step")
}
