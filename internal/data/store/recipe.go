package store

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"slices"

	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/data/chunk"
)

// ErrNotInPlace means that a pack is kept in place, and that a file which it draws on has changed
// or gone. Such an error also matches fs.ErrNotExist.
var ErrNotInPlace = errors.New("a file that is kept in place has changed or is not there")

type notInPlace struct{ path string }

func (e notInPlace) Error() string {
	return e.path + " is kept in place, without a copy, and has changed or is not there"
}

func (notInPlace) Is(target error) bool { return target == ErrNotInPlace || target == fs.ErrNotExist }

const (
	recipeMagic = "colzhere"
	// recipeStart is the magic and the lengths of the head and of the parts.
	recipeStart = len(recipeMagic) + 8
	// usualHeadSize lets one read get most heads.
	usualHeadSize = 1 << 10
)

// A HeldFile is a file of a folder, which had this content while it had this stamp. The stamp may be zero.
type HeldFile struct {
	Path    string
	Content chunk.Sum
	Stamp   fsx.Stamp
}

// A recipe stands in the store for a pack, and says where in a folder's files its chunks lie.
type recipe struct {
	// size is the pack's, and inFiles how much of that the files give.
	size, inFiles int64
	dir           string
	files         []HeldFile
	parts         []part
	// literals holds the rest of the pack, in order, while a recipe is being made.
	literals []byte
}

// A part is a chunk in one of a recipe's files, or a stretch of its literals.
type part struct {
	// start is where it lies in the pack, and offset where in the file or the literals.
	start, offset, length int64
	file                  int
	id                    chunk.Sum
}

// noFile marks a part that lies in the literals.
const noFile = -1

func (r *recipe) addLiteral(data []byte) {
	if len(data) > 0 {
		r.parts = append(r.parts, part{start: r.size, offset: int64(len(r.literals)), length: int64(len(data)), file: noFile})
		r.literals, r.size = append(r.literals, data...), r.size+int64(len(data))
	}
}

func (r *recipe) addChunk(file int, offset int64, ref Ref) {
	r.parts = append(r.parts, part{start: r.size, offset: offset, length: int64(ref.Size), file: file, id: ref.ID})
	r.size, r.inFiles = r.size+int64(ref.Size), r.inFiles+int64(ref.Size)
}

func (r *recipe) pathOf(file int) string { return fsx.Join(r.dir, r.files[file].Path) }

func (r *recipe) encode() []byte {
	var head, parts encoder
	head.number(uint64(r.size))
	head.number(uint64(r.inFiles))
	head.bytes([]byte(r.dir))
	for _, file := range r.files {
		head.bytes([]byte(file.Path))
		head.sum(file.Content)
		for _, field := range [...]int64{file.Stamp.Size, file.Stamp.ModTime, file.Stamp.ChangeTime, file.Stamp.Inode} {
			head.fixed64(uint64(field))
		}
	}
	for _, p := range r.parts {
		parts.count(p.file + 1)
		parts.number(uint64(p.offset))
		parts.number(uint64(p.length))
		if p.file != noFile {
			parts.sum(p.id)
		}
	}
	start := encoder(recipeMagic)
	start.fixed32(uint32(len(head)))
	start.fixed32(uint32(len(parts)))
	return slices.Concat(start, head, parts, r.literals)
}

// readRecipe reads the head, and the parts if asked to. It also returns where the literals start.
func readRecipe(file io.ReaderAt, withParts bool) (r *recipe, literalsAt int64, err error) {
	data := make([]byte, usualHeadSize)
	read, err := file.ReadAt(data, 0)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, 0, err
	}
	in := decoder{data: data[:read]}
	magic, headSize, partsSize := string(in.take(len(recipeMagic))), int64(in.fixed32()), int64(in.fixed32())
	if literalsAt = int64(recipeStart) + headSize + partsSize; magic != recipeMagic || literalsAt > 4*MaxPackSize {
		return nil, 0, fmt.Errorf("%w: a recipe is something else", ErrMalformed)
	}
	if !withParts {
		partsSize = 0
	}
	if wanted := headSize + partsSize; int64(len(in.data)) < wanted {
		in.data = make([]byte, wanted)
		if _, err := file.ReadAt(in.data, int64(recipeStart)); err != nil {
			return nil, 0, fmt.Errorf("%w: recipe: %w", ErrMalformed, err)
		}
	}
	head, parts := decoder{data: in.take(int(headSize))}, decoder{data: in.take(int(partsSize))}
	r = &recipe{size: int64(head.number(MaxPackSize)), inFiles: int64(head.number(MaxPackSize)), dir: string(head.bytes())}
	for field := func() int64 { return int64(head.fixed64()) }; head.more(); {
		r.files = append(r.files, HeldFile{string(head.bytes()), head.sum(), fsx.Stamp{Size: field(), ModTime: field(), ChangeTime: field(), Inode: field()}})
	}
	if withParts {
		r.readParts(&parts)
	}
	return r, literalsAt, cmp.Or(head.finish("recipe"), parts.finish("recipe"))
}

func (r *recipe) readParts(in *decoder) {
	var start int64
	for in.more() {
		p := part{start: start, file: int(in.number(uint64(len(r.files)))) - 1, offset: int64(in.number(math.MaxInt64)), length: int64(in.number(MaxPackSize))}
		if p.file != noFile {
			p.id = in.sum()
		}
		r.parts, start = append(r.parts, p), start+p.length
	}
	if start != r.size {
		in.fail(errOutOfRange)
	}
}
