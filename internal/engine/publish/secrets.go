package publish

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"

	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/base/work"
	"github.com/colz-sync/colz/internal/data/chunk"
	"github.com/colz-sync/colz/internal/data/digest"
	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/internal/data/workdir"
	"github.com/colz-sync/colz/internal/home"
)

// isReleased tells a screen which paths subscribers have. It is asked only of those that a default would leave out.
func (e *Engine) isReleased(ctx context.Context, folder *home.Folder) func(path string) bool {
	if folder == nil || folder.Current == nil {
		return nil
	}
	return func(path string) bool {
		record, _ := folder.Lookup(ctx, e.home.DB, path) // a database that fails here also fails the release
		return record != home.FileRecord{}
	}
}

var screenBuffers = sync.Pool{New: func() any { return new([home.MaxScreenedSize]byte) }}

// storeScreened stores a file of the folder, unless it is small and holds a key that has not gone out yet.
// The bytes that are searched are those that are stored, and the store sees none of a secret.
func (c collector) storeScreened(ctx context.Context, path string, size int64, origin *store.Origin, content io.Reader, meter *work.Meter) (digest.Sums, error) {
	if size <= home.MaxScreenedSize {
		buffer := screenBuffers.Get().(*[home.MaxScreenedSize]byte)
		defer screenBuffers.Put(buffer)
		read, err := io.ReadFull(content, buffer[:size])
		if err != nil && !errors.Is(err, io.ErrUnexpectedEOF) && !errors.Is(err, io.EOF) {
			return digest.Sums{}, err
		}
		if found := c.screen.KeysIn(path, buffer[:read]); len(found) > 0 && !c.keysAreOut(ctx, path, chunk.SumOf(buffer[:read]), found) {
			return digest.Sums{}, home.SecretError{Path: path, Reason: home.HoldsKey}
		}
		content = bytes.NewReader(buffer[:read])
	}
	return storeFile(ctx, c.draft.writer, path, size, origin, content, meter)
}

// keysAreOut reports whether the last release has this very content, or all of these keys at this path.
func (c collector) keysAreOut(ctx context.Context, path string, content chunk.Sum, found []string) bool {
	previous := c.draft.previous
	if previous == nil || previous.Snapshot == nil {
		return false
	}
	if _, released := previous.Snapshot.File(content); released {
		return true
	}
	old, err := previous.ReadFile(ctx, path, home.MaxScreenedSize)
	out := c.screen.KeysIn(path, old)
	return err == nil && !slices.ContainsFunc(found, func(key string) bool { return !slices.Contains(out, key) })
}

// warnOfReleasedKeys names the released files that hold a key. Unchanged files are not read for a
// release, so those of a collection that was never screened are searched once, and the finds remembered.
func (s *session) warnOfReleasedKeys(ctx context.Context, l *look) error {
	// The first line marks the search as done, since an empty fact is none.
	const searched = "searched"
	fact := "released-keys." + s.folder.Address.Coordinate()
	remembered, err := s.home.Recall(ctx, fact)
	if err != nil {
		return err
	}
	suspects := strings.Split(remembered, "\n")[1:]
	if remembered == "" {
		for i, item := range l.items {
			if item.Mode.IsRegular() && item.Stamp.Size <= home.MaxScreenedSize && (l.isProven(i) || l.known[item.Path] != home.FileRecord{}) {
				suspects = append(suspects, item.Path)
			}
		}
	}
	holds := make([]bool, len(suspects))
	err = work.Each(ctx, len(suspects), func(i int) error {
		_, listed := fsx.FindItem(l.items, suspects[i])
		holds[i] = listed && l.screen.CheckFile(suspects[i]) != nil && s.releasedWithKey(ctx, l, suspects[i])
		return nil
	})
	finds := searched
	for i, path := range suspects {
		if holds[i] {
			finds, l.notes = finds+"\n"+path, append(l.notes, home.StillReleased(path, home.HoldsKey, true))
		}
	}
	if err != nil || remembered != "" {
		return err
	}
	return s.home.Remember(ctx, fact, finds)
}

func (s *session) releasedWithKey(ctx context.Context, l *look, path string) bool {
	current, err := s.catalog.OpenFolder(ctx, s.folder)
	if err != nil {
		return false
	}
	defer current.Close()
	content, err := current.ReadFile(ctx, path, home.MaxScreenedSize)
	return err == nil && len(l.screen.KeysIn(path, content)) > 0
}

// holdTooBroad keeps a slip such as `colz share ~` from becoming a first release.
func holdTooBroad(folder *home.Folder, options Options) error {
	if folder.Current != nil || options.Confirmed {
		return nil
	}
	if what := workdir.TooBroad(folder.Dir); what != "" {
		return &home.HeldError{Reason: fmt.Sprintf("%s is %s, and this release would give all that is in it away, so it is held; "+
			"name the folder inside it that you mean, or look with `colz publish --dry-run --yes` and publish again with --yes", folder.Dir, what)}
	}
	return nil
}
