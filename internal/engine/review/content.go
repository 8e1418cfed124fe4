package review

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/colz-sync/colz/internal/data/digest"
	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/net/fetch"
	"github.com/colz-sync/colz/internal/net/netx"
	"github.com/colz-sync/colz/submissions"
)

// held is where a submission's content waits. Each submission has a folder of its own, so that
// knowing a hash does not give one sender the content of another.
func (e *Engine) held(id string) store.BlobDir {
	return store.BlobDir(filepath.Join(e.heldRoot(), id))
}

func (e *Engine) heldRoot() string { return filepath.Join(e.home.Dir, "pending") }

func isRemote(change submissions.Change) bool {
	return change.Op != submissions.Remove && change.Size > 0 && len(change.Content) == 0
}

// openContent reads a change that has been fetched.
func (e *Engine) openContent(id string, change submissions.Change) (*io.SectionReader, func(), error) {
	if !isRemote(change) {
		return io.NewSectionReader(bytes.NewReader(change.Content), 0, change.Size), func() {}, nil
	}
	file, err := e.held(id).Open(change.Hashes.SHA256)
	if err != nil {
		return nil, nil, err
	}
	return io.NewSectionReader(file, 0, change.Size), func() { _ = file.Close() }, nil
}

// A source gets blobs from the URLs in one submission. Every byte of content comes through it.
type source struct {
	c       *Collection
	into    store.BlobDir
	own     string // the URL of this home's agent
	fetcher *fetch.Fetcher
	pace    downloadPace
}

func (c *Collection) newSource(ctx context.Context, id string) (*source, error) {
	own, err := c.engine.home.AgentURL(ctx)
	if err != nil {
		return nil, err
	}
	trusted, err := c.engine.home.GetList(ctx, home.TrustedHosts)
	if err != nil {
		return nil, err
	}
	userURLs, err := c.engine.home.GetList(ctx, home.UserRelays)
	if err != nil {
		return nil, err
	}
	userURLs = append(userURLs, c.userURLs...)
	if c.Folder != nil {
		for _, spec := range c.Folder.Options.Hosts {
			if userURLs = append(userURLs, spec.PublicURL); strings.HasPrefix(spec.Location, "http") {
				userURLs = append(userURLs, spec.Location)
			}
		}
	}
	client := inboxTransport{Inboxes: c.inboxes(ctx), Signer: c.engine.home.Signer, ToInbox: c.Client(), Elsewhere: c.engine.home.StrangerClient(trusted, userURLs...)}
	return &source{c: c, into: c.engine.held(id), own: own, fetcher: fetch.New(fetch.Options{Client: &http.Client{Transport: client}, Patience: c.engine.home.Patience})}, nil
}

// getStored stores a blob of at most its stated size, verified, unless it is there already.
func (s *source) getStored(ctx context.Context, blob submissions.Blob) error {
	if _, err := s.into.Stat(blob.SHA256); err == nil {
		return nil
	}
	if file := s.openLocal(ctx, blob); file != nil {
		defer file.Close()
		_, err := s.into.Copy(blob.SHA256, io.LimitReader(file, blob.Size))
		return err
	}
	if err := os.MkdirAll(string(s.into), 0o700); err != nil {
		return err
	}
	path := filepath.Join(string(s.into), blob.SHA256)
	err := s.download(ctx, blob, path+".part")
	if errors.Is(err, netx.ErrPrivateAddress) {
		return fmt.Errorf("%.200s is a private address; if you trust that host, name it with `colz config trusted-hosts HOST:PORT`", blob.URLs[0])
	} else if err != nil {
		return err
	}
	return os.Rename(path+".part", path)
}

// download earns no transfer time for the bytes that an earlier try has brought.
func (s *source) download(ctx context.Context, blob submissions.Blob, path string) error {
	var resumed int64
	if info, err := os.Stat(path); err == nil {
		resumed = info.Size()
	}
	return s.pace.run(ctx, func(ctx context.Context, report func(int64)) error {
		return s.fetcher.Download(ctx, blob.URLs, blob.SHA256, blob.Size, path, func(done, _ int64) { report(done - resumed) })
	})
}

// openLocal finds what was uploaded to this home's own agent, which need not be running.
func (s *source) openLocal(ctx context.Context, blob submissions.Blob) store.Blob {
	file, err := s.c.engine.openInboxBlob(ctx, s.c.Address, blob.SHA256)
	if err != nil && slices.ContainsFunc(blob.URLs, func(url string) bool { return strings.HasPrefix(url, s.own+"/"+blob.SHA256) }) {
		file, _ = s.c.engine.home.Blobs.Open(blob.SHA256) // the agent would serve it to anyone
	}
	return file
}

func (r *record) recomputeInline(i int) {
	if change := r.Changes[i]; change.Op != submissions.Remove {
		r.takeSums(i, digest.Bytes(change.Content, digest.All))
	}
}

func (e *Engine) recomputeHeld(ctx context.Context, r *record, i int) error {
	dir, sha := e.held(r.ID), r.Changes[i].Hashes.SHA256
	file, err := dir.Open(sha)
	if err != nil {
		return err
	}
	sums, err := digest.Read(ctx, file, digest.All)
	if err = errors.Join(err, file.Close()); err != nil {
		return err
	}
	if sums.Hashes().SHA256 != sha {
		return errors.Join(store.ErrBlobMismatch, dir.Remove(sha))
	}
	r.takeSums(i, sums)
	return nil
}

// takeSums replaces the submitter's claims, and flags the submission if one was false.
func (r *record) takeSums(i int, sums digest.Sums) {
	change, found := &r.Changes[i], sums.Hashes()
	claimed := change.Hashes
	if change.Size != sums.Size || cmp.Or(claimed.SHA1, found.SHA1) != found.SHA1 || cmp.Or(claimed.TLSH, found.TLSH) != found.TLSH {
		r.mismatched, r.flag = append(r.mismatched, change.Path), "a size or hash that the sender gave is false"
	}
	change.Size, change.Hashes = sums.Size, found
}

// discard frees the content of a submission if it is closed.
func (e *Engine) discard(ctx context.Context, r *record) error {
	var open bool
	err := e.home.DB.QueryRowContext(ctx, "SELECT open FROM submissions WHERE id = ?", r.ID).Scan(&open)
	if err != nil || open {
		return err
	}
	err = os.RemoveAll(string(e.held(r.ID)))
	var hashes []string
	for _, change := range r.Changes {
		if isRemote(change) {
			_, stored, _ := attachmentOf(submissions.Blob{SHA256: change.Hashes.SHA256, URLs: change.URLs})
			hashes = append(hashes, stored.SHA256)
		}
	}
	if r.ChangesRef != nil {
		_, stored, _ := attachmentOf(*r.ChangesRef)
		hashes = append(hashes, stored.SHA256)
	}
	for _, sha := range hashes {
		var wanted bool
		if err == nil {
			err = e.home.DB.QueryRowContext(ctx, "SELECT EXISTS (SELECT 1 FROM submissions WHERE submitter = ? AND open AND instr(content, ?))", r.Submitter, sha).Scan(&wanted)
		}
		if err == nil && !wanted {
			err = e.releaseUpload(ctx, inboxUpload{Collection: r.Collection, Uploader: r.Submitter, SHA256: sha}, r.received)
		}
	}
	return err
}
