package web

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"mime"
	"net/http"
	"path"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/data/media"
	"github.com/colz-sync/colz/internal/feature/library"
)

const (
	previewParameter = "preview" // a page embeds the file, which is no download
	versionParameter = "version"

	// Players and download managers ask for a few bytes first, and then start over.
	maxProbeBytes = 1024
	stallTimeout  = 5 * time.Minute
)

// A kind picks an entry's icon and its preview.
type kind string

const (
	kindFolder     kind = "folder"
	kindCollection kind = "collection"
	kindBook       kind = "book"
	kindImage      kind = "image"
	kindAudio      kind = "audio"
	kindVideo      kind = "video"
	kindText       kind = "text"
	kindOther      kind = "file"
)

// kindOf goes by the name alone: the type that a curator claims never reaches a browser.
func kindOf(name string) kind {
	switch full := media.TypeOf(name); full {
	case "application/json":
		return kindText
	case "image/tiff", "image/heic", "video/x-msvideo": // browsers cannot show these
		return kindOther
	default:
		general, _, _ := strings.Cut(full, "/")
		if slices.Contains([]kind{kindImage, kindAudio, kindVideo, kindText}, kind(general)) {
			return kind(general)
		}
		return kindOther
	}
}

// servedType turns HTML, XML, scripts and stylesheets into plain text. SVG must
// keep its type to show in an img element, where it runs no script.
func servedType(name string) string {
	if kindOf(name) == kindText {
		return "text/plain; charset=utf-8"
	}
	return cmp.Or(media.TypeOf(name), "application/octet-stream")
}

func (v *visit) download(s *site) error {
	ctx, name := v.r.Context(), v.r.PathValue("path")
	entry, found := findFile(s.tree, name)
	if !found {
		if folder := strings.TrimSuffix(name, "/"); s.folderHas(folder, func(item) bool { return true }) {
			v.redirect(s.Browse(folder))
			return nil
		}
		return library.ErrNotFound
	}
	file, err := s.collection.OpenFile(ctx, entry)
	if err != nil {
		return err
	}
	defer file.Close()
	started := v.attach(file, path.Base(name), servedType(name), cmp.Or(entry.Hashes.SHA256, entry.Hashes.SHA1))
	if started && !v.r.URL.Query().Has(previewParameter) {
		v.count(s, library.Download{Path: name})
	}
	return nil
}

func (v *visit) archive(s *site) error {
	versions, err := s.collection.Versions(v.r.Context())
	if err != nil {
		return err
	}
	number := v.r.URL.Query().Get(versionParameter)
	i := slices.IndexFunc(versions, func(version library.Version) bool { return number == "" || version.Number == number })
	if i < 0 {
		return library.ErrNotFound
	}
	version := versions[i]
	if !version.Here {
		// Some clients would pass this URL, with its token, to the other host as Referer.
		if webLink(version.ArchiveURL) == "" || v.r.URL.Query().Has(tokenParameter) {
			return library.ErrNotHere
		}
		v.redirect(version.ArchiveURL)
		return nil
	}
	return v.sendArchive(s, version)
}

// ServeArchive answers a GET or HEAD for the archive with this SHA-256. It
// reports false, and has sent nothing, if there is none that the visitor may see.
func (h *Handler) ServeArchive(w http.ResponseWriter, r *http.Request, sha string) bool {
	protect(w.Header())
	v := h.newVisit(w, r)
	collection, version, err := h.Library.WithArchive(r.Context(), sha)
	if err == nil && !v.maySee(collection.Info()) {
		return false
	}
	if err == nil {
		s := v.site(collection)
		if !s.Public() {
			v.keepPrivate()
		}
		err = v.sendArchive(s, version)
	}
	if errors.Is(err, library.ErrNotFound) || errors.Is(err, library.ErrNotHere) {
		return false
	}
	if err != nil {
		v.fail(err)
	}
	return true
}

func (v *visit) sendArchive(s *site, version library.Version) error {
	archive, err := s.collection.OpenArchive(v.r.Context(), version)
	if err != nil {
		return err
	}
	defer archive.Close()
	if v.attach(archive, colz.ArchiveName(s.Manifest.Collection.Title, version.Number), "application/zip", version.ArchiveTag) {
		v.count(s, library.Download{Version: version.Number})
	}
	return nil
}

func (v *visit) announcement(s *site) error {
	if len(s.Announcement) == 0 {
		return library.ErrNotFound
	}
	v.serveBytes(s.Announcement, "application/json")
	return nil
}

func (v *visit) serveBytes(data []byte, contentType string) {
	v.w.Header().Set("Content-Type", contentType)
	v.w.Header().Set("ETag", entityTag(data))
	http.ServeContent(v.w, v.r, "", time.Time{}, bytes.NewReader(data))
}

func entityTag(data []byte) string { return fmt.Sprintf(`"%x"`, sha256.Sum256(data)) }

// attach serves content to be saved, never to be opened as a document; pages
// can still embed it. It reports whether a download began: one that is resumed
// or split into ranges asks for the first byte only once.
func (v *visit) attach(content io.ReadSeeker, name, contentType, hash string) (started bool) {
	header := v.w.Header()
	header.Set("Content-Type", contentType)
	header.Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": name}))
	if hash != "" {
		header.Set("ETag", strconv.Quote(hash))
	}
	response := &watchedResponse{ResponseWriter: v.w}
	http.ServeContent(response, v.r, "", time.Time{}, content)

	var last, size int64
	_, err := fmt.Sscanf(header.Get("Content-Range"), "bytes 0-%d/%d", &last, &size)
	fromStart := err == nil && (last >= maxProbeBytes || last == size-1)
	return v.r.Method == http.MethodGet && (response.status == http.StatusOK || fromStart)
}

func (v *visit) count(s *site, download library.Download) {
	const timeout = 30 * time.Second
	// The visitor may hang up at the last byte, and must not wait for the count.
	_ = http.NewResponseController(v.w).Flush()
	ctx, cancel := context.WithTimeout(context.WithoutCancel(v.r.Context()), timeout)
	defer cancel()
	if err := s.collection.CountDownload(ctx, download); err != nil {
		v.Logger.Warn("cannot count a download", "error", err)
	}
}

type watchedResponse struct {
	http.ResponseWriter
	status int
}

// Write gives up on a visitor who has stopped reading. A paused player asks again.
func (r *watchedResponse) Write(p []byte) (int, error) {
	_ = http.NewResponseController(r.ResponseWriter).SetWriteDeadline(time.Now().Add(stallTimeout))
	return r.ResponseWriter.Write(p)
}

func (r *watchedResponse) WriteHeader(status int) {
	r.status = status
	r.ResponseWriter.WriteHeader(status)
}
