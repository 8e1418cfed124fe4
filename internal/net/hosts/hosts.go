// Package hosts puts blobs where subscribers can read them: on Blossom servers, in folders, in S3
// buckets and on IPFS. It also has the Blossom server inside the agent, and the signed tokens
// (BUD-11) that client and server share.
package hosts

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"strings"
	"time"

	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/nostrx"
)

// Host keeps blobs so that each can be read at URL()/SHA256. It is safe for
// concurrent use. When the other side says no, the error matches *Refusal.
// Retrying is up to the caller.
type Host interface {
	// URL is the public base that goes in announcements.
	URL() string
	// Has fails unless the host's answer proves one or the other.
	Has(ctx context.Context, sha string) (bool, error)
	// Put stores all of a blob or nothing. Storing one again is no error;
	// content that does not match its name is.
	Put(ctx context.Context, blob Blob) error
	// Delete removes a blob. One that is already gone is no error.
	Delete(ctx context.Context, sha string) error
}

// Site is a Host that also keeps files that change, such as feeds, at URL()/name.
// A name is a relative path with forward slashes.
type Site interface {
	PutFile(ctx context.Context, name, contentType string, data []byte) error
	// ReadFile returns up to maxFileRead bytes from the host itself, past any
	// cache. A file that is not there gives fs.ErrNotExist.
	ReadFile(ctx context.Context, name string) ([]byte, error)
	DeleteFile(ctx context.Context, name string) error
	// PutContent is PutFile for a large file whose name always has the same bytes. Content that
	// does not match its SHA256 is not stored.
	PutContent(ctx context.Context, name string, content Blob) error
	// ListFiles returns the sizes, by name, of the files in a folder. One that is not there has none.
	ListFiles(ctx context.Context, folder string) (map[string]int64, error)
}

const maxFileRead = 1 << 20

// Preparer is a Host that must be set up, once, when the user first names it.
type Preparer interface {
	Prepare(ctx context.Context) error
}

// Sealer is a Host whose address changes with its content. Seal returns the
// base under which everything stored so far can be read, which is URL() from
// then on; before that URL() is empty.
type Sealer interface {
	Seal(ctx context.Context) (url string, err error)
}

// Expirer is a Host that may delete blobs after a while. Sunsets returns, by blob,
// the times for that which Has has been told.
type Expirer interface {
	Sunsets() map[string]time.Time
}

// Blob is content to store. An empty Type means application/octet-stream.
type Blob struct {
	SHA256  string
	Size    int64
	Type    string
	Content io.ReaderAt
	// SaveAs, if set, is the name under which a browser is to save it. Only a bucket can say so.
	SaveAs string
}

// Options are what hosts need from the program.
type Options struct {
	// Client must be able to reach the Spec's Endpoint.
	Client *http.Client
	// Signer is called only when a Blossom server needs a token.
	Signer func(context.Context) (nostrx.Signer, error)
}

// Open returns the host that spec names, without contacting it.
func Open(spec Spec, options Options) (Host, error) {
	spec, err := ParseSpec(spec.Location, spec.PublicURL)
	if err != nil {
		return nil, err
	}
	switch spec.scheme() {
	case "":
		return &folder{dir: spec.Location, url: spec.PublicURL}, nil
	case "s3":
		return openBucket(spec, options.Client)
	case "ipfs+http", "ipfs+https":
		return openIPFS(spec, options.Client)
	}
	return &blossomHost{url: spec.Location, options: options, sunsets: map[string]time.Time{}}, nil
}

func (b Blob) reader() io.Reader { return io.NewSectionReader(b.Content, 0, b.Size) }

func (b Blob) contentType() string {
	if b.Type == "" {
		return "application/octet-stream"
	}
	return b.Type
}

// copyTo fails with store.ErrBlobMismatch unless what it wrote is the blob.
func (b Blob) copyTo(w io.Writer) error {
	hash := sha256.New()
	if _, err := io.Copy(io.MultiWriter(w, hash), b.reader()); err != nil {
		return err
	}
	if hex.EncodeToString(hash.Sum(nil)) != b.SHA256 {
		return fmt.Errorf("blob %s: %w", b.SHA256, store.ErrBlobMismatch)
	}
	return nil
}

func checkBlobName(sha string) error {
	if !store.ValidBlobName(sha) {
		return fmt.Errorf("blob name %q is not a SHA-256", sha)
	}
	return nil
}

func checkFileName(name string) error {
	if !fs.ValidPath(name) || name == "." || strings.ContainsAny(name, `\:`) || store.ValidBlobName(name) {
		return fmt.Errorf("%q cannot be the name of a file on a host", name)
	}
	return nil
}
