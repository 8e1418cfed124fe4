package review

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"
	"unicode"

	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/base/plaintext"
	"github.com/colz-sync/colz/internal/data/digest"
	"github.com/colz-sync/colz/internal/data/media"
	"github.com/colz-sync/colz/submissions"
)

// A SavedFile is a submitted file that was written out.
type SavedFile struct {
	// Path is the sender's, and File is where it lies.
	Path string `json:"path"`
	File string `json:"file"`
}

// Save writes a submission's files into a new or empty folder, so that no name that its sender chose can
// replace a file or join ones that some program reads. Nothing that it writes is executable.
func (v *Viewer) Save(ctx context.Context, id, dir string) (saved []SavedFile, err error) {
	if present, err := os.ReadDir(dir); len(present) > 0 {
		return nil, fmt.Errorf("%s is not empty; a stranger chose these files' names, so name a new or empty folder", dir)
	} else if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	r, err := v.withContent(ctx, id)
	if err != nil {
		return nil, err
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	root, err := os.OpenRoot(dir)
	if err != nil {
		return nil, err
	}
	defer root.Close()
	saved = []SavedFile{}
	for _, change := range r.Changes {
		if change.Op == submissions.Remove {
			continue
		}
		name := harmlessPath(change.Path)
		err := v.engine.writeVerified(ctx, r.ID, change, root, name)
		if errors.Is(err, fs.ErrExist) { // the folder takes two names for one
			name = path.Join(path.Dir(name), harmlessName(plaintext.Tagged(change.Path)))
			err = v.engine.writeVerified(ctx, r.ID, change, root, name)
		}
		if err != nil {
			return saved, fmt.Errorf("cannot save %q: %w", change.Path, fsx.Cause(err))
		}
		saved = append(saved, SavedFile{change.Path, fsx.Join(dir, name)})
	}
	return saved, nil
}

// CopyToView returns a verified copy of one file of a submission, if it is a document, picture, sound or video.
// The copy's extension follows from its content. Close removes it.
func (v *Viewer) CopyToView(ctx context.Context, id string, file int) (string, error) {
	r, err := v.withContent(ctx, id)
	if err != nil {
		return "", err
	}
	if file >= len(r.Changes) || r.files()[file].Check != Verified {
		return "", errors.New("only content that matches its hashes is opened")
	}
	change := r.Changes[file]
	content, done, err := v.engine.openContent(r.ID, change)
	if err != nil {
		return "", err
	}
	extension, err := media.ViewableAs(change.Path, content)
	if done(); err != nil {
		return "", err
	} else if extension == "" {
		return "", fmt.Errorf("only documents and media are opened; `colz submissions %s --save DIR` writes it out", ShortID(r.ID))
	}
	dir, err := os.MkdirTemp("", "colz-review-")
	if err != nil {
		return "", err
	}
	v.copies.Store(dir, true)
	root, err := os.OpenRoot(dir)
	if err != nil {
		return "", err
	}
	defer root.Close()
	name := plainStem(change.Path) + extension
	return filepath.Join(dir, name), v.engine.writeVerified(ctx, r.ID, change, root, name)
}

// withContent returns a submission whose files are here, and fetches them if need be.
func (v *Viewer) withContent(ctx context.Context, id string) (*record, error) {
	r, c, err := v.fetch(ctx, id)
	switch {
	case err != nil:
		return nil, err
	case r.state != submissions.Pending:
		return nil, fmt.Errorf("the submission is %s, so its files are no longer held", r.state)
	case !r.hasContent() && !c.Receives():
		return nil, errors.New("only the collection's reviewers get a submission's files")
	case !r.hasContent():
		return nil, errors.New(strings.TrimSuffix("the submission's files are not here: "+r.problem, ": "))
	}
	return r, nil
}

// writeVerified makes a new file, and leaves none unless it has the signed hash.
func (e *Engine) writeVerified(ctx context.Context, id string, change submissions.Change, root *os.Root, name string) error {
	content, done, err := e.openContent(id, change)
	if err != nil {
		return err
	}
	defer done()
	if err := root.MkdirAll(path.Dir(name), 0o777); err != nil {
		return err
	}
	file, err := root.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	sums, err := digest.Read(ctx, io.TeeReader(content, file), digest.SHA256)
	if err = errors.Join(err, file.Close()); err == nil && sums.Hashes().SHA256 != change.Hashes.SHA256 {
		err = errors.New("the fetched copy is damaged")
	}
	if err != nil {
		return errors.Join(err, root.Remove(name))
	}
	return nil
}

func harmlessPath(name string) string {
	parts := strings.Split(name, "/")
	for i, part := range parts {
		parts[i] = harmlessName(part)
	}
	return path.Join(parts...)
}

// harmlessName is one that every system takes, that is not hidden, and that reads as what it is.
func harmlessName(name string) string {
	name = strings.Map(func(char rune) rune {
		if plaintext.IsControl(char) || char == '/' {
			return '_'
		}
		return char
	}, name)
	if strings.HasPrefix(name, ".") || strings.HasPrefix(name, "-") {
		name = "_" + name
	}
	if name = plaintext.LookAlike(name); plaintext.TooLong(name) {
		return plaintext.Tagged(name)
	}
	return name
}

// plainStem keeps only letters and digits, since the programs that open files pass names through shells and URLs.
func plainStem(name string) string {
	words := strings.FieldsFunc(strings.TrimSuffix(path.Base(name), path.Ext(name)), func(char rune) bool {
		return !unicode.IsLetter(char) && !unicode.IsDigit(char)
	})
	return fmt.Sprintf("%.50s", strings.Join(append([]string{"submitted"}, words...), "-"))
}
