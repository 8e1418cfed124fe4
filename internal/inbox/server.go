package inbox

import (
	"context"
	"encoding/json"
	"errors"
	"io/fs"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/blobs"
	"github.com/colz-sync/colz/internal/blossom/auth"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/nostrx"
)

// Route starts the path of every inbox.
const Route = "/inbox/"

// maxUploads bounds the unfinished files, which repeats of one upload would otherwise multiply.
const maxUploads = 16

// Rules returns the manifest of a collection that the agent publishes or hosts, or nil for any other.
type Rules func(context.Context, nostrx.Address) (*colz.Manifest, error)

type server struct {
	h         *home.Home
	rules     Rules
	publicURL string
	uploading chan struct{}
}

// Handler serves the paths under Route.
func Handler(h *home.Home, publicURL string, rules Rules) http.Handler {
	s := &server{h: h, rules: rules, publicURL: publicURL, uploading: make(chan struct{}, maxUploads)}
	mux := http.NewServeMux()
	mux.Handle("GET "+Route+"{address}", s.handle(s.describe))
	mux.Handle("HEAD "+Route+"{address}/upload", s.handle(s.preflight))
	mux.Handle("PUT "+Route+"{address}/upload", s.handle(s.upload))
	mux.Handle("GET "+Route+"{address}/{sha}", s.handle(s.download))
	return mux
}

// A refusal is an error that the client is told.
type refusal struct {
	status int
	reason string
}

func (r refusal) Error() string { return r.reason }

var errNoInbox = refusal{http.StatusNotFound, "this agent has no inbox for that collection"}

// A visit is one request to the inbox of a known collection.
type visit struct {
	*http.Request
	w          http.ResponseWriter
	collection nostrx.Address
	manifest   *colz.Manifest
	limits     Limits
}

func (s *server) handle(serve func(visit) error) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		v, err := s.begin(w, r)
		if err == nil {
			err = serve(v)
		}
		if err == nil {
			return
		}
		answer, told := errors.AsType[refusal](err)
		if !told {
			answer = refusal{http.StatusInternalServerError, "the inbox failed; the agent's log says why"}
			s.h.Log.Warn("inbox request failed", "method", r.Method, "error", err)
		}
		w.Header().Set("X-Reason", answer.reason)
		http.Error(w, answer.reason, answer.status)
	}
}

func (s *server) begin(w http.ResponseWriter, r *http.Request) (v visit, err error) {
	v = visit{Request: r, w: w}
	if v.collection, err = nostrx.ParseAddress(r.PathValue("address")); err != nil {
		return v, errNoInbox
	}
	v.collection.Relays = nil
	if v.manifest, err = s.rules(r.Context(), v.collection); err != nil {
		return v, err
	}
	if v.manifest == nil {
		return v, errNoInbox
	}
	v.limits, err = limitsOf(r.Context(), s.h)
	return v, err
}

func writeJSON[T Limits | descriptor](w http.ResponseWriter, value T) error {
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(value) // fails only when the client has gone
	return nil
}

func (s *server) describe(v visit) error { return writeJSON(v.w, v.limits) }

func (s *server) admit(v visit, size int64) (Upload, error) {
	sha := strings.ToLower(v.Header.Get("X-SHA-256"))
	if !blobs.ValidName(sha) {
		return Upload{}, refusal{http.StatusBadRequest, "X-SHA-256 must be 64 hex digits"}
	}
	key, err := auth.Authorize(v.Request, auth.Upload, sha, s.publicURL)
	if err != nil {
		return Upload{}, refusal{http.StatusUnauthorized, err.Error()}
	}
	if err := MaySubmit(v.collection, v.manifest, key); err != nil {
		return Upload{}, refusal{http.StatusForbidden, err.Error()}
	}
	if size < 0 || size > maxUploadSize {
		return Upload{}, refusal{http.StatusLengthRequired, "the upload must state its length"}
	}
	return Upload{Collection: v.collection, Uploader: key, SHA256: sha}, nil
}

// maxUploadSize keeps sums and deadlines from overflowing where a quota is off.
const maxUploadSize = 1 << 40

func (s *server) preflight(v visit) error {
	size, err := strconv.ParseInt(v.Header.Get("X-Content-Length"), 10, 64)
	if err != nil {
		size = -1
	}
	upload, err := s.admit(v, size)
	if err != nil {
		return err
	}
	return upload.check(v.Context(), s.h, s.h.DB, size, v.limits)
}

type descriptor struct {
	URL      string `json:"url"`
	SHA256   string `json:"sha256"`
	Size     int64  `json:"size"`
	Type     string `json:"type"`
	Uploaded int64  `json:"uploaded"`
}

const contentType = "application/octet-stream"

func (s *server) upload(v visit) error {
	upload, err := s.admit(v, v.ContentLength)
	if err != nil {
		return err
	}
	select {
	case s.uploading <- struct{}{}:
		defer func() { <-s.uploading }()
	default:
		return refusal{http.StatusTooManyRequests, "the inbox is busy with other uploads"}
	}
	if err := upload.reserve(v.Context(), s.h, v.ContentLength, v.limits); err != nil {
		return err
	}
	if err := s.receive(v, upload); err != nil {
		return errors.Join(err, remove(context.WithoutCancel(v.Context()), s.h, thisUpload+" AND NOT complete", upload.key()...))
	}
	return writeJSON(v.w, descriptor{URL(s.publicURL, v.collection) + "/" + upload.SHA256, upload.SHA256, v.ContentLength, contentType, time.Now().Unix()})
}

func (s *server) receive(v visit, upload Upload) error {
	body := &pacedBody{body: v.Body, setDeadline: http.NewResponseController(v.w).SetReadDeadline, began: time.Now()}
	size, err := store(s.h).Copy(upload.SHA256, body)
	_, diskFailed := errors.AsType[*fs.PathError](err)
	switch {
	case errors.Is(err, blobs.ErrMismatch):
		return refusal{http.StatusConflict, "the content does not match the SHA-256 that was given"}
	case diskFailed:
		return err
	case err != nil:
		return refusal{http.StatusBadRequest, "the upload broke off"}
	}
	// The reservation is made again, in case a failed twin of this upload has removed it.
	_, err = s.h.DB.ExecContext(context.WithoutCancel(v.Context()), `INSERT OR REPLACE INTO inbox_uploads
		(sha256, coordinate, uploader, size, uploaded_at, complete) VALUES (?, ?, ?, ?, ?, 1)`, upload.key(max(size, leastCounted), time.Now().UnixMilli())...)
	return err
}

func (s *server) download(v visit) error {
	sha := v.PathValue("sha")
	key, err := auth.Authorize(v.Request, auth.Get, sha, s.publicURL)
	if err != nil {
		return refusal{http.StatusUnauthorized, err.Error()}
	}
	if !Reviews(v.collection, v.manifest, key) {
		return refusal{http.StatusForbidden, "only the collection's owner and admins may read its inbox"}
	}
	file, err := Open(v.Context(), s.h, v.collection, sha)
	if errors.Is(err, fs.ErrNotExist) {
		return refusal{http.StatusNotFound, "no such upload; it may have expired"}
	} else if err != nil {
		return err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	v.w.Header().Set("Content-Type", contentType)
	v.w.Header().Set("X-Content-Type-Options", "nosniff")
	v.w.Header().Set("Cache-Control", "no-store")
	_ = http.NewResponseController(v.w).SetWriteDeadline(time.Now().Add(transferTime(info.Size())))
	http.ServeContent(v.w, v.Request, "", time.Time{}, file)
	return nil
}
