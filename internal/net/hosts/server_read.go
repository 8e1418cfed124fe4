package hosts

import (
	"cmp"
	"errors"
	"io/fs"
	"math"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/colz-sync/colz/internal/data/store"
)

const (
	maxListed = 1000
	// A download is cut off once it has taken longer than this rate explains.
	slowestReader = 256 // bytes a second
	etagDigits    = 16
)

func (s *Server) get(w http.ResponseWriter, r *http.Request, sha string) error {
	header := w.Header()
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("Content-Security-Policy", "sandbox")
	if s.options.Withheld != nil {
		if withheld, err := s.options.Withheld(r.Context(), sha); withheld || err != nil {
			return cmp.Or(err, error(errNotFound))
		}
	}
	file, err := s.options.Blobs.Open(sha)
	if errors.Is(err, fs.ErrNotExist) {
		if s.options.Fallback != nil && s.options.Fallback(w, r, sha) {
			return nil
		}
		return errNotFound
	} else if err != nil {
		return err
	}
	defer file.Close()
	size, err := s.options.Blobs.Stat(sha)
	if errors.Is(err, store.ErrNotInPlace) && hasRanges(r, file) {
		err = nil
	}
	if errors.Is(err, fs.ErrNotExist) {
		return errNotFound
	} else if err != nil {
		return err
	}
	kind, err := s.typeOf(r.Context(), sha)
	if err != nil {
		return err
	}
	header.Set("Content-Type", kind)
	header.Set("Cache-Control", "max-age=31536000, immutable")
	header.Set("ETag", `"`+sha[:etagDigits]+`"`)
	allowed := stallTimeout + time.Duration(size/slowestReader)*time.Second
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(allowed))
	http.ServeContent(w, r, "", time.Time{}, file)
	return nil
}

// hasRanges rehearses a request for a pack that has lost a part with a changed file. Once the
// headers are sent, it would be too late to send the client to another host.
func hasRanges(r *http.Request, pack store.Blob) bool {
	if r.Method != http.MethodGet || r.Header.Get("Range") == "" {
		return false
	}
	answer := &rehearsal{header: http.Header{"Content-Type": {unknownType}}}
	http.ServeContent(answer, r, "", time.Time{}, pack)
	return answer.status == http.StatusPartialContent && strconv.Itoa(answer.written) == answer.header.Get("Content-Length")
}

// A rehearsal is a response that goes nowhere.
type rehearsal struct {
	header          http.Header
	status, written int
}

func (r *rehearsal) Header() http.Header    { return r.header }
func (r *rehearsal) WriteHeader(status int) { r.status = status }

func (r *rehearsal) Write(data []byte) (int, error) {
	r.written += len(data)
	return len(data), nil
}

func (s *Server) list(w http.ResponseWriter, r *http.Request, pubkey string) error {
	query := r.URL.Query()
	p := listPage{pubkey: strings.ToLower(pubkey), cursor: query.Get("cursor"), until: math.MaxInt64, limit: maxListed}
	if !store.ValidBlobName(p.pubkey) {
		return badRequest("%s must be 64 hex digits", "the public key")
	}
	for name, field := range map[string]*int64{"since": &p.since, "until": &p.until, "limit": &p.limit} {
		if text := query.Get(name); text != "" {
			value, err := strconv.ParseInt(text, 10, 64)
			if err != nil || value < 0 {
				return badRequest("%s must be a whole number", name)
			}
			*field = value
		}
	}
	p.limit = min(p.limit, maxListed)
	found, err := s.owned(r.Context(), p)
	if err != nil {
		return err
	}
	listed := make([]descriptor, len(found))
	for i, d := range found {
		listed[i] = d.at(s.baseURL(r))
	}
	writeJSON(w, http.StatusOK, listed)
	return nil
}
