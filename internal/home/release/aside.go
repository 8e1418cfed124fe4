package release

import (
	"bufio"
	"cmp"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/data/chunk"
	"github.com/colz-sync/colz/internal/data/store"
)

// An Aside holds, in a few bytes each, the files that the next release lists exactly as this one
// does. Whoever makes that release works on a small tree of the rest. The zero value holds none.
type Aside struct {
	files []store.BriefFile
	// lines says where each stands in tree.json.
	lines []lineSpan
}

type lineSpan struct{ offset, length uint32 }

// A Picker is asked, in the order of the paths, whether to set a file aside. If so it returns the
// path, which lets the Aside share a string that the caller holds anyway. Otherwise it returns "".
type Picker func(line *colz.TreeScanner, file colz.FileLine) string

// OpenAside is Open for a version that this home has made, whose tree therefore needs no check but its hash.
// It decodes only the entries that pick leaves. If tree.json is not in lines, it sets nothing aside.
func OpenAside(ctx context.Context, signed *Signed, reader store.Reader, pick Picker) (*Release, error) {
	snapshot, err := openSnapshot(ctx, signed, reader)
	if err != nil {
		return nil, err
	}
	r := New(signed, nil, nil, snapshot)
	if err = r.scan(ctx, pick); errors.Is(err, colz.ErrNotLines) {
		return Open(ctx, signed, reader)
	} else if err != nil {
		return nil, fmt.Errorf("read %s: %w", colz.TreeName, err)
	}
	return r, r.readManifest(ctx)
}

// minLineSize is the length of a file's entry with a short path and no TLSH.
const minLineSize = 320

func (r *Release) scan(ctx context.Context, pick Picker) error {
	text, _ := r.Snapshot.File(r.Snapshot.TreeHash())
	lines, err := colz.ScanTree(r.Snapshot.OpenBeside(ctx, text, nil))
	if err != nil {
		return err
	}
	room := min(r.Snapshot.Len(), int(text.Size()/minLineSize))
	r.Tree, r.Aside = lines.Head, Aside{make([]store.BriefFile, 0, room), make([]lineSpan, 0, room)}
	for lines.Scan() {
		if file, usual := lines.File(); usual && !colz.IsControl(string(lines.Path())) && r.Snapshot.Has(file.SHA256) {
			if path := pick(lines, file); path != "" {
				line, offset := lines.Text()
				r.Aside.files = append(r.Aside.files, store.BriefFile{Path: path, Hash: file.SHA256, Modified: file.Modified.Unix(), Executable: file.Executable})
				r.Aside.lines = append(r.Aside.lines, lineSpan{uint32(offset), uint32(len(line))})
				continue
			}
		}
		entry, err := lines.Entry()
		if err != nil {
			return err
		}
		r.Tree.Entries = append(r.Tree.Entries, entry)
	}
	return lines.Err()
}

// findAside gives an entry without hashes other than SHA-256, and without descriptions.
func (r *Release) findAside(path string) (colz.Entry, bool) {
	at, found := store.FindBrief(r.Aside.files, path)
	if !found {
		return colz.Entry{}, false
	}
	brief := r.Aside.files[at]
	file, _ := r.Snapshot.File(brief.Hash)
	entry := fileEntry(path, brief.Hash, file.Size())
	entry.Modified, entry.Executable = time.Unix(brief.Modified, 0).UTC(), brief.Executable
	return entry, true
}

// WholeTree returns the tree with what is set aside.
func (r *Release) WholeTree(ctx context.Context) (*colz.Tree, error) {
	if len(r.Aside.files) == 0 {
		return r.Tree, nil
	}
	text, err := r.ReadFile(ctx, colz.TreeName, colz.MaxTreeSize)
	if err != nil {
		return nil, err
	}
	return colz.ParseTree(text)
}

// Files lists the files by path. The caller must not change them.
func (a Aside) Files() []store.BriefFile { return a.files }

// Contents yields the hash of each file.
func (a Aside) Contents(yield func(chunk.Sum) bool) {
	for _, file := range a.files {
		if !yield(file.Hash) {
			return
		}
	}
}

// Has reports whether a path is set aside.
func (a Aside) Has(path string) bool {
	_, found := store.FindBrief(a.files, path)
	return found
}

// HasInside reports whether anything in a folder is.
func (a Aside) HasInside(dir string) bool {
	at, _ := store.FindBrief(a.files, dir+"/")
	return at < len(a.files) && strings.HasPrefix(a.files[at].Path, dir+"/")
}

// merge visits the entries of a sorted tree and the files that are set aside, by path.
func (a Aside) merge(tree *colz.Tree, entry func(*colz.Entry), file func(i int)) {
	next := 0
	for i := range tree.Entries {
		for ; next < len(a.files) && a.files[next].Path < tree.Entries[i].Path; next++ {
			file(next)
		}
		entry(&tree.Entries[i])
	}
	for ; next < len(a.files); next++ {
		file(next)
	}
}

// RootHash is that of a sorted tree together with these files.
func (a Aside) RootHash(tree *colz.Tree) string {
	var hasher colz.RootHasher
	var digits []byte
	a.merge(tree, func(entry *colz.Entry) {
		if entry.Type == colz.TypeFile {
			hasher.Add(entry.Path, []byte(entry.Hashes.SHA256))
		}
	}, func(i int) {
		digits = hex.AppendEncode(digits[:0], a.files[i].Hash[:])
		hasher.Add(a.files[i].Path, digits)
	})
	return hasher.Sum()
}

// WriteTree writes the tree.json of a sorted tree together with these files,
// whose lines it copies from earlier, the tree.json from which they were set aside.
func (a Aside) WriteTree(out io.Writer, tree *colz.Tree, earlier io.Reader) (err error) {
	w, in := colz.NewTreeWriter(out, tree), bufio.NewReaderSize(earlier, 64<<10)
	var read uint32
	var text []byte
	a.merge(tree, w.WriteEntry, func(i int) {
		line := a.lines[i]
		if err == nil {
			_, err = in.Discard(int(line.offset - read))
		}
		if text = slices.Grow(text[:0], int(line.length))[:line.length]; err == nil {
			_, err = io.ReadFull(in, text)
			w.WriteText(text)
		}
		read = line.offset + line.length
	})
	return cmp.Or(err, w.Close())
}
