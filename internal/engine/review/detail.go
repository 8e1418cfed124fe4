package review

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/data/media"
	"github.com/colz-sync/colz/internal/home/release"
	"github.com/colz-sync/colz/submissions"
)

// A Detail is all that a reviewer is shown of a submission.
type Detail struct {
	Summary
	// Accepted and Rejected are the sender's record with this collection, as far as this home knows.
	Accepted int    `json:"accepted"`
	Rejected int    `json:"rejected"`
	Files    []File `json:"files"`
}

// Check is the outcome of recomputing a file's hashes.
type Check string

// The outcomes. A removal stays unchecked.
const (
	Unchecked Check = "unchecked"
	Verified  Check = "verified"
	Mismatch  Check = "mismatch"
)

// A File is one change of a submission.
type File struct {
	Op          submissions.Op `json:"op"`
	Path        string         `json:"path"`
	Size        int64          `json:"size"`
	SHA1        string         `json:"sha1,omitempty"`
	SHA256      string         `json:"sha256,omitempty"`
	TLSH        string         `json:"tlsh,omitempty"`
	Title       string         `json:"title,omitempty"`
	Description string         `json:"description,omitempty"`
	Tags        []string       `json:"tags,omitempty"`
	Check       Check          `json:"check"`
	Conflict    string         `json:"conflict,omitempty"`
	Preview     *media.Preview `json:"preview,omitempty"`
}

// A Viewer describes submissions. It keeps the last version and preview that it
// made, since a screen asks for the same again. It is safe for concurrent use.
type Viewer struct {
	engine *Engine
	eager  bool

	// copies has the folders that CopyToView has made.
	copies sync.Map

	mu      sync.Mutex
	current *release.Release
	// previewed names what preview shows.
	previewed previewKey
	preview   *media.Preview
	// compared names what reasons holds the conflicts of.
	compared   previewKey
	comparedAt time.Time
	reasons    map[string]string
}

type previewKey struct {
	id, version string
	file        int
}

// Detail fetches a submission's content if need be, and previews the files whose numbers previews accepts.
// Unless the viewer is eager, a slow preview comes unfinished at first, and whole when it is asked for again.
func (v *Viewer) Detail(ctx context.Context, id string, previews func(file int) bool) (*Detail, error) {
	r, c, err := v.fetch(ctx, id)
	if err != nil {
		return nil, err
	}
	d := &Detail{Files: r.files()}
	if d.Summary, err = v.engine.summarise(ctx, id); err != nil {
		return nil, err
	}
	err = v.engine.home.DB.QueryRowContext(ctx, "SELECT count(*) FILTER (WHERE state = ?), count(*) FILTER (WHERE state = ?) FROM submissions WHERE submitter = ? AND coordinate = ?",
		submissions.Approved, submissions.Rejected, r.Submitter, c.Address.Coordinate()).Scan(&d.Accepted, &d.Rejected)
	if err != nil || r.state != submissions.Pending {
		return d, err
	}
	return d, v.compare(ctx, c, r, d.Files, previews)
}

// fetch returns a submission, after a try at getting its content if one is due.
func (v *Viewer) fetch(ctx context.Context, id string) (*record, *Collection, error) {
	r, c, err := v.engine.find(ctx, id)
	if err != nil {
		return nil, nil, err
	}
	if unseen := r.stage == unlisted || r.stage == unfetched; unseen && c.Receives() && (v.eager || !r.retryAt.After(time.Now())) {
		r, err = c.examined(ctx, r, fetched)
	}
	return r, c, err
}

func (r *record) files() []File {
	files := make([]File, len(r.Changes))
	for i, change := range r.Changes {
		f := File{Op: change.Op, Path: change.Path, Size: change.Size, Check: Unchecked,
			SHA1: change.Hashes.SHA1, SHA256: change.Hashes.SHA256, TLSH: change.Hashes.TLSH}
		if m := change.Metadata; m != nil {
			f.Title, f.Description, f.Tags = m.Title, m.Description, m.Tags
		}
		if slices.Contains(r.mismatched, change.Path) || r.problem == wrongContent(change.Path) {
			f.Check = Mismatch
		} else if r.hasContent() && change.Op != submissions.Remove {
			f.Check = Verified
		}
		files[i] = f
	}
	return files
}

func (r *record) hasContent() bool { return r.stage == fetched || r.stage == ready }

// compare adds what depends on the collection's current version.
func (v *Viewer) compare(ctx context.Context, c *Collection, r *record, files []File, previews func(int) bool) (err error) {
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.current == nil || v.current.Event.ID != c.Signed.Event.ID {
		v.drop()
		// The version outlives this request, and a plain archive reads with the context that opened it.
		if v.current, err = c.Release(context.WithoutCancel(ctx)); err != nil {
			return err
		}
	}
	reasons, err := v.conflicts(ctx, c, r)
	for i, change := range r.Changes {
		files[i].Conflict = reasons[change.Path]
		if err != nil || !previews(i) || !r.hasContent() || change.Op == submissions.Remove {
			continue
		}
		key := previewKey{r.ID, c.Signed.Event.ID, i}
		again := key == v.previewed
		if !again {
			v.preview, err = v.inspect(ctx, r.ID, change)
		}
		if err == nil && v.preview.Unfinished && (again || v.eager) {
			v.preview, err = v.finish(ctx, r.ID, change)
		}
		if v.previewed = key; err != nil {
			v.previewed = previewKey{}
		}
		files[i].Preview = v.preview
	}
	return err
}

// conflictsKeep is how long conflicts are not looked for again, which reads the files to be replaced.
const conflictsKeep = 3 * time.Second

// conflicts returns the reasons by path.
func (v *Viewer) conflicts(ctx context.Context, c *Collection, r *record) (map[string]string, error) {
	key := previewKey{r.ID, c.Signed.Event.ID, len(r.Changes)}
	if key == v.compared && time.Since(v.comparedAt) < conflictsKeep {
		return v.reasons, nil
	}
	conflicts, err := c.conflicts(ctx, v.current.Tree, r.Submission)
	if err != nil {
		return nil, err
	}
	v.compared, v.comparedAt, v.reasons = key, time.Now(), map[string]string{}
	for _, conflict := range conflicts {
		v.reasons[conflict.Path] = conflict.Reason
	}
	return v.reasons, nil
}

// maxReplacedSize is above what a diff is made of.
const maxReplacedSize = 4 << 20

func (v *Viewer) inspect(ctx context.Context, id string, change submissions.Change) (*media.Preview, error) {
	content, done, err := v.engine.openContent(id, change)
	if err != nil {
		return nil, err
	}
	defer done()
	offer := media.Candidate{Path: change.Path, Content: content, Hashes: change.Hashes}
	if old, found := v.current.Tree.Find(change.Path); found && old.Type == colz.TypeFile {
		file, err := v.current.OpenFile(ctx, change.Path)
		if err != nil {
			return nil, err
		}
		start, err := io.ReadAll(io.LimitReader(file, maxReplacedSize))
		if err = errors.Join(err, file.Close()); err != nil {
			return nil, err
		}
		offer.Replaces = io.NewSectionReader(bytes.NewReader(start), 0, int64(len(start)))
	}
	report, err := media.Inspect(ctx, offer, v.current.Tree)
	return &report, err
}

func (v *Viewer) finish(ctx context.Context, id string, change submissions.Change) (*media.Preview, error) {
	content, done, err := v.engine.openContent(id, change)
	if err != nil {
		return nil, err
	}
	defer done()
	report, err := v.preview.Finish(ctx, content, v.engine.home.CachePath("pdfium"))
	return &report, err
}

func (v *Viewer) drop() {
	if v.current != nil {
		_ = v.current.Close() // it was only read
		v.current = nil
	}
}

// Close releases what the viewer keeps.
func (v *Viewer) Close() {
	v.mu.Lock()
	defer v.mu.Unlock()
	v.drop()
	for dir := range v.copies.Range {
		_ = os.RemoveAll(dir.(string)) // on Windows a viewer may still hold it
	}
}

// NewViewer returns a viewer, which the caller closes. An eager one fetches
// content without waiting for the pause after a failure.
func (e *Engine) NewViewer(eager bool) *Viewer { return &Viewer{engine: e, eager: eager} }
