package review

import (
	"context"
	"encoding/json"
	"errors"
	"io/fs"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/internal/net/hosts"
	"github.com/colz-sync/colz/nostrx"
)

// InboxRoute starts the path of every inbox.
const InboxRoute = "/inbox/"

// maxUploads bounds the unfinished files, which repeats of one upload would otherwise multiply.
const maxUploads = 16

// InboxRules returns the policy of a collection that the agent publishes or hosts, or nil for any other.
type InboxRules func(context.Context, nostrx.Address) (*InboxPolicy, error)

type inboxServer struct {
	*Engine
	rules     InboxRules
	publicURL string
	uploading chan struct{}
}

// InboxHandler serves the paths under InboxRoute. An inbox is a small Blossom server for one
// collection, where strangers leave the content of their submissions, and which only its reviewers
// can read.
func (e *Engine) InboxHandler(publicURL string, rules InboxRules) http.Handler {
	s := &inboxServer{Engine: e, rules: rules, publicURL: publicURL, uploading: make(chan struct{}, maxUploads)}
	mux := http.NewServeMux()
	mux.Handle("GET "+InboxRoute+"{address}", s.handle(s.describe))
	mux.Handle("HEAD "+InboxRoute+"{address}/upload", s.handle(s.preflight))
	mux.Handle("PUT "+InboxRoute+"{address}/upload", s.handle(s.upload))
	mux.Handle("GET "+InboxRoute+"{address}/{sha}", s.handle(s.download))
	return mux
}

// An inboxRefusal is an error that the client is told.
type inboxRefusal struct {
	status int
	reason string
}

func (r inboxRefusal) Error() string { return r.reason }

var errNoInbox = inboxRefusal{http.StatusNotFound, "this agent has no inbox for that collection"}

// An inboxVisit is one request to the inbox of a known collection.
type inboxVisit struct {
	*http.Request
	w          http.ResponseWriter
	collection nostrx.Address
	policy     *InboxPolicy
	limits     inboxLimits
}

func (s *inboxServer) handle(serve func(inboxVisit) error) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		v, err := s.begin(w, r)
		if err == nil {
			err = serve(v)
		}
		if err == nil {
			return
		}
		answer, told := errors.AsType[inboxRefusal](err)
		if !told {
			answer = inboxRefusal{http.StatusInternalServerError, "the inbox failed; the agent's log says why"}
			s.home.Log.Warn("inbox request failed", "method", r.Method, "error", err)
		}
		w.Header().Set("X-Reason", answer.reason)
		http.Error(w, answer.reason, answer.status)
	}
}

func (s *inboxServer) begin(w http.ResponseWriter, r *http.Request) (v inboxVisit, err error) {
	v = inboxVisit{Request: r, w: w}
	if v.collection, err = nostrx.ParseAddress(r.PathValue("address")); err != nil {
		return v, errNoInbox
	}
	v.collection.Relays = nil
	if v.policy, err = s.rules(r.Context(), v.collection); err != nil {
		return v, err
	}
	if v.policy == nil {
		return v, errNoInbox
	}
	v.limits, err = s.limitsOf(r.Context())
	return v, err
}

func writeJSON[T inboxLimits | blobDescriptor](w http.ResponseWriter, value T) error {
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(value) // fails only when the client has gone
	return nil
}

func (s *inboxServer) describe(v inboxVisit) error { return writeJSON(v.w, v.limits) }

func (s *inboxServer) admit(v inboxVisit, size int64) (inboxUpload, error) {
	sha := strings.ToLower(v.Header.Get("X-SHA-256"))
	if !store.ValidBlobName(sha) {
		return inboxUpload{}, inboxRefusal{http.StatusBadRequest, "X-SHA-256 must be 64 hex digits"}
	}
	key, err := hosts.Authorize(v.Request, hosts.VerbUpload, sha, s.publicURL)
	if err != nil {
		return inboxUpload{}, inboxRefusal{http.StatusUnauthorized, err.Error()}
	}
	if err := s.checkUploader(v, key, sha); err != nil {
		return inboxUpload{}, inboxRefusal{http.StatusForbidden, err.Error()}
	}
	if size < 0 || size > maxUploadSize {
		return inboxUpload{}, inboxRefusal{http.StatusLengthRequired, "the upload must state its length"}
	}
	return inboxUpload{Collection: v.collection, Uploader: key, SHA256: sha}, nil
}

// maxUploadSize keeps sums and deadlines from overflowing where a quota is off.
const maxUploadSize = 1 << 40

func (s *inboxServer) preflight(v inboxVisit) error {
	size, err := strconv.ParseInt(v.Header.Get("X-Content-Length"), 10, 64)
	if err != nil {
		size = -1
	}
	upload, err := s.admit(v, size)
	if err != nil {
		return err
	}
	return s.checkUpload(v.Context(), upload, s.home.DB, size, v.limits)
}

type blobDescriptor struct {
	URL      string `json:"url"`
	SHA256   string `json:"sha256"`
	Size     int64  `json:"size"`
	Type     string `json:"type"`
	Uploaded int64  `json:"uploaded"`
}

const contentType = "application/octet-stream"

func (s *inboxServer) upload(v inboxVisit) error {
	upload, err := s.admit(v, v.ContentLength)
	if err != nil {
		return err
	}
	select {
	case s.uploading <- struct{}{}:
		defer func() { <-s.uploading }()
	default:
		return inboxRefusal{http.StatusTooManyRequests, "the inbox is busy with other uploads"}
	}
	if err := s.reserveUpload(v.Context(), upload, v.ContentLength, v.limits); err != nil {
		return err
	}
	if err := s.receive(v, upload); err != nil {
		return errors.Join(err, s.remove(context.WithoutCancel(v.Context()), thisUpload+" AND NOT complete", upload.key()...))
	}
	return writeJSON(v.w, blobDescriptor{inboxURL(s.publicURL, v.collection) + "/" + upload.SHA256, upload.SHA256, v.ContentLength, contentType, time.Now().Unix()})
}

func (s *inboxServer) receive(v inboxVisit, upload inboxUpload) error {
	body := &pacedBody{body: v.Body, setDeadline: http.NewResponseController(v.w).SetReadDeadline, began: time.Now()}
	size, err := s.inboxStore().Copy(upload.SHA256, body)
	_, diskFailed := errors.AsType[*fs.PathError](err)
	switch {
	case errors.Is(err, store.ErrBlobMismatch):
		return inboxRefusal{http.StatusConflict, "the content does not match the SHA-256 that was given"}
	case diskFailed:
		return err
	case err != nil:
		return inboxRefusal{http.StatusBadRequest, "the upload broke off"}
	}
	return s.completeUpload(v.Context(), upload, size)
}

func (s *inboxServer) download(v inboxVisit) error {
	sha := v.PathValue("sha")
	key, err := hosts.Authorize(v.Request, hosts.VerbGet, sha, s.publicURL)
	if err != nil {
		return inboxRefusal{http.StatusUnauthorized, err.Error()}
	}
	if allowed, err := s.mayDownload(v, key, sha); err != nil {
		return err
	} else if !allowed {
		return inboxRefusal{http.StatusForbidden, "only the collection's owner and admins may read its inbox"}
	}
	file, err := s.openInboxBlob(v.Context(), v.collection, sha)
	if errors.Is(err, fs.ErrNotExist) {
		return inboxRefusal{http.StatusNotFound, "no such upload; it may have expired"}
	} else if err != nil {
		return err
	}
	defer file.Close()
	size, err := s.inboxStore().Size(sha)
	if err != nil {
		return err
	}
	v.w.Header().Set("Content-Type", contentType)
	v.w.Header().Set("X-Content-Type-Options", "nosniff")
	v.w.Header().Set("Cache-Control", "no-store")
	_ = http.NewResponseController(v.w).SetWriteDeadline(time.Now().Add(transferTime(size)))
	http.ServeContent(v.w, v.Request, "", time.Time{}, file)
	return nil
}
