package review

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/base/dbx"
	"github.com/colz-sync/colz/internal/base/plaintext"
	"github.com/colz-sync/colz/internal/engine/publish"
	"github.com/colz-sync/colz/nostrx"
	"github.com/colz-sync/colz/submissions"
)

var errNothingFits = errors.New("no approved submission can be applied")

// An application is one release of approved submissions.
type application struct {
	*Collection
	approved []ruling
	// taken went into the release, and problems says by id why others did not.
	taken    []ruling
	problems map[string]error
	// spoilt is a submission whose content failed halfway, which costs the whole attempt.
	spoilt *record
	// incoming opens the content of the files that the release takes, by path.
	incoming map[string]func() (*io.SectionReader, func(), error)
}

// apply releases approved submissions together. One that does not fit stays
// pending with its problem, and holds up no other.
func (c *Collection) apply(ctx context.Context, approved []ruling) error {
	if len(approved) == 0 {
		return nil
	}
	a := &application{Collection: c, approved: approved, problems: map[string]error{}}
	if err := c.writeLog(ctx); err != nil {
		return errors.Join(err, a.holdBack(ctx, err))
	}
	var paths []string
	for _, r := range approved {
		paths = append(paths, pathsOf(r.Changes)...)
	}
	result, err := c.engine.publish.Amend(ctx, c.Folder.ID, publish.Amendment{
		Narrow: true, Paths: paths,
		Edit:   func(editor *publish.Editor) error { return a.edit(ctx, editor) },
		Commit: func(tx *sql.Tx, version string) error { return a.commit(ctx, tx, version) },
	})
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case a.spoilt != nil:
		others := slices.DeleteFunc(slices.Clone(approved), func(r ruling) bool { return r.record == a.spoilt })
		return errors.Join(a.spoilt.advance(ctx, c.engine.home.DB, unfetched), a.spoilt.stall(ctx, c.engine.home.DB, err), c.apply(ctx, others))
	case err == nil:
		c.engine.home.Log.Info("released submissions", "dir", c.Folder.Dir, "version", result.Version, "submissions", len(a.taken))
	case errors.Is(err, errNothingFits):
		err = nil
	}
	failures := []error{err, a.holdBack(ctx, err)}
	for _, r := range a.taken {
		failures = append(failures, c.engine.discard(ctx, r.record))
	}
	return errors.Join(failures...)
}

// holdBack records why approved submissions are still open: a conflict, or else the release's
// failure.
func (a *application) holdBack(ctx context.Context, failure error) error {
	return dbx.Write(ctx, a.engine.home.DB, func(tx *sql.Tx) (err error) {
		for _, r := range a.approved {
			conflict := a.problems[r.ID]
			switch problem := cmp.Or(conflict, failure); {
			case problem == nil:
			case conflict != nil && len(r.By) == 0:
				r.flag = conflict.Error() // nobody has reviewed it, and now somebody must
				err = errors.Join(err, r.advance(ctx, tx, ready))
			default:
				err = errors.Join(err, r.saveVerdict(ctx, tx, r.waiting()), r.stall(ctx, tx, problem))
			}
		}
		return err
	})
}

// waiting is the verdict of an approved submission until its release.
func (r ruling) waiting() submissions.Verdict {
	r.State = submissions.Pending
	return r.Verdict
}

func (a *application) edit(ctx context.Context, editor *publish.Editor) error {
	tree := *editor.Current.Tree
	tree.Entries = slices.Clone(tree.Entries)
	now := time.Now()
	a.incoming = map[string]func() (*io.SectionReader, func(), error){}
	editor.Scan(func(path string) (*io.SectionReader, func(), error) { return a.incoming[path]() })
	for _, r := range a.approved {
		moved := r.Submission
		moved.Changes = r.Changes // the verdict's, at the path that was approved
		conflicts, err := a.conflicts(ctx, &tree, moved)
		if err != nil {
			return err
		}
		if len(conflicts) > 0 {
			a.problems[r.ID] = conflictError(conflicts)
			continue
		}
		for _, change := range moved.Changes {
			if err := a.change(ctx, editor, &tree, r.record, change); err != nil {
				return err
			}
		}
		a.taken = append(a.taken, r)
		editor.Lines = append(editor.Lines, submissions.LogLines(r.Submission, r.Verdict, now)...)
	}
	if len(a.taken) == 0 {
		return errNothingFits
	}
	return nil
}

// change makes one change in the release, and in the tree that later submissions are checked against.
func (a *application) change(ctx context.Context, editor *publish.Editor, tree *colz.Tree, r *record, change submissions.Change) error {
	at, exists := tree.Search(change.Path)
	entry := colz.Entry{Path: change.Path}
	if exists {
		entry = tree.Entries[at]
		tree.Entries = slices.Delete(tree.Entries, at, at+1)
	}
	if change.Op == submissions.Remove {
		editor.Remove(change.Path)
		return nil
	}
	entry.Size, entry.Modified, entry.Author = change.Size, time.Time{}, nostrx.Npub(r.Submitter)
	entry.Metadata = described(entry.Metadata, change.Metadata)
	content, done, err := a.engine.openContent(r.ID, change)
	if err != nil {
		a.spoilt = r
		return fmt.Errorf("the fetched copy of %q is gone: %w", change.Path, err)
	}
	defer done()
	if entry, err = editor.Put(ctx, entry, content); err != nil {
		return err
	}
	if entry.Hashes.SHA256 != change.Hashes.SHA256 {
		a.spoilt = r
		return fmt.Errorf("the fetched copy of %q is damaged", change.Path)
	}
	tree.Entries = slices.Insert(tree.Entries, at, entry)
	a.incoming[change.Path] = func() (*io.SectionReader, func(), error) { return a.engine.openContent(r.ID, change) }
	return nil
}

// described lets a replacement keep whatever its sender does not say anew.
func described(old, offered *colz.Metadata) *colz.Metadata {
	if old == nil || offered == nil {
		return cmp.Or(old, offered)
	}
	merged := old.Clone()
	merged.Title, merged.Description = cmp.Or(offered.Title, old.Title), cmp.Or(offered.Description, old.Description)
	if len(offered.Tags) > 0 {
		merged.Tags = offered.Tags
	}
	return merged
}

func (a *application) commit(ctx context.Context, tx *sql.Tx, version string) error {
	for _, r := range a.taken {
		r.Version = version
		if err := r.close(ctx, tx, r.Verdict, true); err != nil {
			return err
		}
	}
	return nil
}

func conflictError(conflicts []submissions.Conflict) error {
	if more := len(conflicts) - 1; more > 0 {
		return fmt.Errorf("%s (and %s)", conflicts[0].Reason, plaintext.Count(more, "more conflict"))
	}
	return errors.New(conflicts[0].Reason)
}
