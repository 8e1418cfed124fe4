package store

import (
	"fmt"
	"slices"
	"sort"
	"strings"
	"time"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/data/chunk"
)

// membersPerPart is how many members of an archive a reader has laid out at a time.
const membersPerPart = 4096

// A BriefFile is all that an archive needs of a file's entry.
type BriefFile struct {
	Path       string
	Hash       chunk.Sum
	Modified   int64 // Unix time
	Executable bool
}

// FindBrief returns where a path stands, or would, among files that are sorted by path.
func FindBrief(files []BriefFile, path string) (int, bool) {
	at := sort.Search(len(files), func(i int) bool { return files[i].Path >= path })
	return at, at < len(files) && files[at].Path == path
}

type archive struct {
	snapshot *Snapshot
	tree     *colz.Tree
	more     []BriefFile
	members  []member
}

type member struct {
	// position counts the tree's entries, then more, and then tree.json.
	position int32
	// record is where the index has its content, or noRecord for a folder.
	record int32
}

const noRecord = -1

// ArchiveView returns a version's .colz file. more lists, by path, files that tree leaves out. The bytes
// follow from the arguments alone and are signed, so no release of colz may change how they are laid out.
func ArchiveView(snapshot *Snapshot, manifest *colz.Manifest, tree *colz.Tree, more ...BriefFile) (*View, error) {
	a := &archive{snapshot: snapshot, tree: tree, more: more}
	a.order(manifest)
	if err := a.findRecords(); err != nil {
		return nil, err
	}
	view := snapshot.NewView()
	var directory []viewPart
	var header []byte
	for members := range slices.Chunk(a.members, membersPerPart) {
		start, listed := view.size, int64(0)
		end := a.each(members, start, func(m zipMember, _ File) {
			header = m.appendCentralHeader(header[:0])
			listed += int64(len(header))
		})
		view.addPart(viewPart{size: end - start, layOut: func(part *View) { a.addContent(part, members, start) }})
		directory = append(directory, viewPart{size: listed, layOut: func(part *View) { a.addDirectory(part, members, start, listed) }})
	}
	offset := view.size
	for _, part := range directory {
		view.addPart(part)
	}
	end := endRecords(len(a.members), offset, view.size-offset, manifest.Collection.ID)
	view.addPart(viewPart{size: int64(len(end)), layOut: func(part *View) { part.appendLiteral(end) }})
	return view, nil
}

func (a *archive) addContent(part *View, members []member, offset int64) {
	part.spans = make([]span, 0, 3*len(members))
	a.each(members, offset, func(m zipMember, file File) {
		part.appendLiteral(m.localHeader())
		part.appendEncoded(file)
	})
}

func (a *archive) addDirectory(part *View, members []member, offset, size int64) {
	directory := make([]byte, 0, size)
	a.each(members, offset, func(m zipMember, _ File) { directory = m.appendCentralHeader(directory) })
	part.appendLiteral(directory)
}

func (a *archive) findRecords() error {
	index := &a.snapshot.index
	for i := range a.members {
		brief, isFile := a.brief(int(a.members[i].position))
		record, found := index.byHash.find(index.data, brief.Hash)
		if a.members[i].record = int32(record); !isFile {
			a.members[i].record = noRecord
		} else if !found {
			return fmt.Errorf("%w: the index lacks %q", ErrMalformed, brief.Path)
		}
	}
	return nil
}

// each visits members that lie in a row from offset, and returns where they end.
func (a *archive) each(members []member, offset int64, visit func(zipMember, File)) int64 {
	sizer, index := a.snapshot.NewView(), &a.snapshot.index
	for _, one := range members {
		brief, _ := a.brief(int(one.position))
		m := zipMember{name: brief.Path, mode: modeFile, modified: time.Unix(brief.Modified, 0), offset: offset}
		if m.modified.IsZero() {
			m.modified = a.tree.Generated
		}
		var file File
		if one.record == noRecord {
			m.name, m.mode = m.name+"/", modeDir
		} else if file = index.decode(&decoder{data: index.data[one.record:]}); brief.Executable {
			m.mode = modeExecutable
		}
		m.crc, m.size, m.encodedSize, m.deflated = file.CRC, file.Size(), sizer.encodedSize(file), file.deflated()
		visit(m, file)
		offset += int64(m.localHeaderSize()) + m.encodedSize
	}
	return offset
}

func (a *archive) brief(position int) (_ BriefFile, isFile bool) {
	if position < len(a.tree.Entries) {
		entry := &a.tree.Entries[position]
		hash, _ := chunk.ParseSum(entry.Hashes.SHA256) // no index has the zero hash
		return BriefFile{entry.Path, hash, entry.Modified.Unix(), entry.Executable}, entry.Type == colz.TypeFile
	}
	if position -= len(a.tree.Entries); position < len(a.more) {
		return a.more[position], true
	}
	return BriefFile{Path: colz.TreeName, Hash: a.snapshot.TreeHash(), Modified: time.Time{}.Unix()}, true
}

// order puts first what a reader needs to show the collection. A folder gets an
// entry only if nothing inside it implies it.
func (a *archive) order(manifest *colz.Manifest) {
	entries := a.tree.Entries
	a.members = make([]member, 0, len(entries)+len(a.more)+1)
	listed := map[string]bool{}
	leaders := []string{colz.ManifestName, colz.TreeName, colz.LogName, colz.FeedName}
	for _, thumbnail := range manifest.Thumbnails {
		leaders = append(leaders, thumbnail.Path)
	}
	for _, name := range leaders {
		if position, found := a.findFile(name); found && !listed[name] {
			a.members, listed[name] = append(a.members, member{position: int32(position)}), true
		}
	}
	imply := func(path string) { listed[path[:max(strings.LastIndexByte(path, '/'), 0)]] = true }
	for i := range entries {
		imply(entries[i].Path)
	}
	for i := range a.more {
		imply(a.more[i].Path)
	}
	for i, j := 0, 0; i < len(entries) || j < len(a.more); {
		if j == len(a.more) || (i < len(entries) && entries[i].Path < a.more[j].Path) {
			if !listed[entries[i].Path] && entries[i].Type != colz.TypeCollection {
				a.members = append(a.members, member{position: int32(i)})
			}
			i++
			continue
		}
		if !listed[a.more[j].Path] {
			a.members = append(a.members, member{position: int32(len(entries) + j)})
		}
		j++
	}
}

func (a *archive) findFile(name string) (position int, found bool) {
	if name == colz.TreeName {
		return len(a.tree.Entries) + len(a.more), true
	}
	if at, found := a.tree.Search(name); found {
		return at, a.tree.Entries[at].Type == colz.TypeFile
	}
	at, found := FindBrief(a.more, name)
	return len(a.tree.Entries) + at, found
}
