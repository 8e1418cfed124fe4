package publish

import (
	"bytes"
	"context"
	"runtime"
	"strings"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/dbx"
	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/base/plaintext"
	"github.com/colz-sync/colz/internal/data/chunk"
	"github.com/colz-sync/colz/internal/data/media"
	"github.com/colz-sync/colz/internal/data/workdir"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/release"
)

// A release costs what has changed. A file whose stamp, inventory row and released entry agree is set
// aside: it is in none of the draft's trees and inventories, and its line is copied into the next
// tree.json. Folders never are. A rule that needs an unchanged file says so in staysAside.

// takeInventory compares the scan with the inventory, and completes it from there. It keeps only the rows that prove nothing.
func (l *look) takeInventory(ctx context.Context, q dbx.Querier, folder *home.Folder) error {
	scanned, open := l.items, map[string]bool{}
	if l.items = scanned[:0]; l.scope != nil {
		l.items = make([]fsx.Item, 0, l.scope.items+len(scanned))
	}
	l.known, l.proven = home.Inventory{}, make([]chunk.Sum, 0, cap(l.items))
	list := func(item fsx.Item) {
		if l.items, l.proven = append(l.items, item), append(l.proven, chunk.Sum{}); item.Mode.IsDir() && item.Err == nil && !item.Closed {
			open[item.Path] = true
		}
	}
	err := folder.EachRecord(ctx, q, func(path string, record home.FileRecord) error {
		for ; len(scanned) > 0 && scanned[0].Path <= path; scanned = scanned[1:] {
			list(scanned[0])
		}
		if item, assumed := l.assume(path, record, open); assumed {
			list(item)
		}
		if last := len(l.items) - 1; last >= 0 && l.items[last].Path == path && l.proves(l.items[last], record) {
			l.proven[last] = record.Hash
		} else {
			l.known[path] = record
		}
		return nil
	})
	for _, item := range scanned {
		list(item)
	}
	return err
}

func (l *look) proves(item fsx.Item, record home.FileRecord) bool {
	return item.Mode.IsRegular() && item.Err == nil && record == home.FileRecord{Hash: record.Hash, Stamp: item.Stamp} &&
		record.Hash != chunk.Sum{} && l.unchanged(item, record)
}

func (l *look) isProven(i int) bool { return i >= 0 && i < len(l.proven) && l.proven[i] != chunk.Sum{} }

// narrow drops the items that are set aside, and gives the others their rows back.
func (l *look) narrow(aside release.Aside) {
	files := aside.Files()
	items := l.items[:0]
	if len(files) > 0 {
		items = make([]fsx.Item, 0, len(l.items)-len(files))
	}
	for i, item := range l.items {
		if len(files) > 0 && files[0].Path == item.Path {
			files = files[1:]
			continue
		}
		if items = append(items, l.inspect(item)); l.isProven(i) {
			l.known[item.Path] = home.FileRecord{Hash: l.proven[i], Stamp: item.Stamp}
		}
	}
	l.items, l.proven = items, nil
}

// A picker chooses what a draft from the folder sets aside.
type picker struct {
	*look
	// next is the first item that no line has passed.
	next int
	// databases holds those that have or had side files, and the side files.
	databases  map[string]bool
	neighbours media.Neighbours
	// edited reads the folder's tree.json along, if that is not the released one. Its Head gathers what is not set aside.
	edited *colz.TreeScanner
	// unused says that edited stands at a line that has yet to be dealt with.
	unused bool
	err    error
}

func newPicker(l *look) *picker {
	p := &picker{look: l, databases: map[string]bool{}, neighbours: l.neighbours()}
	note := func(path string) {
		for _, suffix := range [...]string{workdir.WALSuffix, workdir.JournalSuffix} {
			if database, found := strings.CutSuffix(path, suffix); found {
				p.databases[path], p.databases[database] = true, true
			}
		}
	}
	for i := range l.items {
		note(l.items[i].Path)
	}
	for path := range l.known {
		note(path)
	}
	return p
}

func (p *picker) pick(line *colz.TreeScanner, file colz.FileLine) string {
	for p.next < len(p.items) && p.items[p.next].Path < string(line.Path()) {
		p.next++
	}
	if !p.isProven(p.next) || p.items[p.next].Path != string(line.Path()) || !p.staysAside(line, file) || !p.takeEdited(line) {
		return ""
	}
	return p.items[p.next].Path
}

// staysAside reports whether the draft would list a proven file as it is released, and has no other use for it.
func (p *picker) staysAside(line *colz.TreeScanner, file colz.FileLine) bool {
	item := p.items[p.next]
	sameMode := runtime.GOOS == "windows" || file.Executable == (item.Mode&0o100 != 0) || !p.scope.covers(item.Path)
	if p.proven[p.next] != file.SHA256 || item.Stamp.Size != file.Size || !sameMode || p.databases[item.Path] || p.neighbours.Has(item.Path) {
		return false
	}
	if !bytes.Contains(file.Rest, []byte(`"cover"`)) && !bytes.Contains(file.Rest, []byte(`"subtitle_file"`)) {
		return true
	}
	// What it refers to may have moved.
	settled := func(path string) bool { return path == "" || p.isProven(p.indexOf(path)) }
	if cover, plain := onlyCover(file.Rest); plain {
		return settled(cover)
	}
	entry, err := line.Entry()
	return err == nil && (entry.Metadata == nil || (settled(entry.Metadata.Cover) && settled(entry.Metadata.SubtitleFile)))
}

// onlyCover spares decoding the line of each book in a library, if a cover without escapes is all that it refers to.
func onlyCover(line []byte) (cover string, plain bool) {
	_, rest, found := bytes.Cut(line, []byte(`"cover":"`))
	value, _, _ := bytes.Cut(rest, []byte(`"`))
	return string(value), found && !bytes.Contains(value, []byte(`\`)) && bytes.Count(line, []byte(`"cover"`)) == 1 && !bytes.Contains(line, []byte(`"subtitle_file"`))
}

// takeEdited reads the edited tree up to a released line, or with nil to its end. It reports whether it has that very line.
func (p *picker) takeEdited(line *colz.TreeScanner) bool {
	if p.edited == nil {
		return true
	}
	for ; p.err == nil && (p.unused || p.edited.Scan()); p.unused = false {
		if line != nil {
			own, _ := p.edited.Text()
			released, _ := line.Text()
			if bytes.Compare(p.edited.Path(), line.Path()) >= 0 {
				p.unused = !bytes.Equal(own, released)
				return !p.unused
			}
		}
		var entry colz.Entry
		entry, p.err = p.edited.Entry()
		p.edited.Head.Entries = append(p.edited.Head.Entries, entry)
	}
	return false
}

// openAside opens the current release, or returns nil, without the files that the look proves unchanged.
func (s *session) openAside(ctx context.Context, l *look) (*release.Release, error) {
	if s.folder.Current == nil {
		return nil, nil
	}
	p := newPicker(l)
	if sum, present := l.sums[colz.TreeName]; present && sum.String() != s.folder.Current.TreeSHA256 {
		file, _, err := workdir.Open(l.dir, colz.TreeName)
		if err != nil {
			return nil, err
		}
		defer file.Close()
		if p.edited, err = colz.ScanTree(file); err != nil {
			return s.out.OpenCurrent(ctx)
		}
	}
	previous, err := s.out.OpenCurrentAside(ctx, p.pick)
	if err != nil || p.edited == nil || len(previous.Aside.Files()) == 0 {
		return previous, err
	}
	if p.takeEdited(nil); p.err != nil || p.edited.Err() != nil {
		return s.out.OpenCurrent(ctx)
	}
	l.edited = p.edited.Head
	return previous, nil
}

// startDraft begins the draft of a look at the folder.
func (s *session) startDraft(ctx context.Context, l *look, mode draftMode) (*draft, error) {
	previous, err := s.openAside(ctx, l)
	if err != nil {
		return nil, err
	}
	d := s.newDraft(previous, l.manifest, mode)
	// Under other keys every file is stored anew.
	if files := d.aside.Files(); len(files) > 0 && !d.writer.Has(files[0].Hash) {
		if previous, err = s.out.OpenCurrent(ctx); err != nil {
			return nil, err
		}
		d, l.edited = s.newDraft(previous, l.manifest, mode), nil
	}
	return d, nil
}

func (a *Amendment) picker() release.Picker {
	if !a.Narrow {
		return nil
	}
	return AsideFrom(a.Paths)
}

// AsideFrom sets aside every file that paths cannot clash with, describe or be described by.
func AsideFrom(paths []string) release.Picker {
	near, neighbours := map[string]bool{}, media.Neighbours{}
	for _, path := range paths {
		neighbours.Of(path)
		for level := range fsx.Parents(path + "/") {
			near[plaintext.FoldName(level)] = true
		}
	}
	return func(line *colz.TreeScanner, _ colz.FileLine) string {
		if path := string(line.Path()); !near[plaintext.FoldName(path)] && !neighbours.Has(path) {
			return path
		}
		return ""
	}
}

// inventoryBeside loads the rows of what a release has not set aside.
func inventoryBeside(ctx context.Context, q dbx.Querier, folder *home.Folder, aside release.Aside) (home.Inventory, error) {
	known := home.Inventory{}
	return known, folder.EachRecord(ctx, q, func(path string, record home.FileRecord) error {
		if !aside.Has(path) {
			known[path] = record
		}
		return nil
	})
}
