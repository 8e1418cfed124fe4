package review

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"path/filepath"
	"time"

	"github.com/colz-sync/colz/internal/base/dbx"
	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/base/plaintext"
	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/net/netx"
	"github.com/colz-sync/colz/nostrx"
)

const (
	// leastCounted is what even the smallest file takes on a disk.
	leastCounted    = 4 << 10
	abandonedAfter  = time.Hour
	unfinishedAfter = 24 * time.Hour
)

// inboxLimits are an inbox's quotas, as it states them. A size of 0 is no limit.
type inboxLimits struct {
	FileSize       int64 `json:"max_file_size"`
	SenderSize     int64 `json:"max_sender_size"`
	TotalSize      int64 `json:"max_total_size"`
	UploadsPerHour int   `json:"uploads_per_hour"`
	KeepSeconds    int64 `json:"keep_seconds"`
}

func (e *Engine) limitsOf(ctx context.Context) (l inboxLimits, err error) {
	keep, err := home.GetAs(ctx, e.home, home.InboxTime, home.ParseDuration)
	l.KeepSeconds = int64(keep / time.Second)
	read := func(field *int64, setting *home.Setting) {
		if err == nil {
			*field, err = home.GetAs(ctx, e.home, setting, netx.ParseSize)
		}
	}
	read(&l.FileSize, home.InboxFileSize)
	read(&l.SenderSize, home.InboxSenderSize)
	read(&l.TotalSize, home.InboxSize)
	if err == nil {
		l.UploadsPerHour, err = home.GetAs(ctx, e.home, home.InboxRate, home.ParseCount)
	}
	return l, err
}

func (l inboxLimits) oldest() int64 { return time.Now().UnixMilli() - l.KeepSeconds*1000 }

func over(size, limit int64) bool { return limit > 0 && size > limit }

// The inbox has a folder of its own, so that nothing in it is served as /SHA256.
func (e *Engine) inboxStore() store.BlobDir { return store.BlobDir(filepath.Join(e.home.Dir, "inbox")) }

// An inboxUpload is one key's file for one collection.
type inboxUpload struct {
	Collection nostrx.Address
	Uploader   string
	SHA256     string
}

const thisUpload = " WHERE sha256 = ? AND coordinate = ? AND uploader = ?"

func (u inboxUpload) key(more ...any) []any {
	return append([]any{u.SHA256, u.Collection.Coordinate(), u.Uploader}, more...)
}

// checkUpload refuses an upload that would pass a quota.
func (e *Engine) checkUpload(ctx context.Context, u inboxUpload, q dbx.Querier, size int64, l inboxLimits) error {
	var total, senders int64
	var lastHour int
	err := q.QueryRowContext(ctx, `SELECT coalesce(sum(size), 0), coalesce(sum(size * (uploader = ?3)), 0), coalesce(sum(coordinate = ?2 AND uploaded_at > ?4), 0)
		FROM inbox_uploads WHERE uploaded_at >= ?5 AND NOT (sha256 = ?1 AND coordinate = ?2 AND uploader = ?3 AND size >= ?6)`,
		u.key(time.Now().Add(-time.Hour).UnixMilli(), l.oldest(), size)...).Scan(&total, &senders, &lastHour)
	free, known := fsx.FreeSpace(e.home.Dir)
	switch counted := max(size, leastCounted); {
	case err != nil:
		return err
	case over(size, l.FileSize):
		return inboxRefusal{http.StatusRequestEntityTooLarge, "the inbox takes files of at most " + plaintext.Bytes(l.FileSize)}
	case over(senders+counted, l.SenderSize):
		return inboxRefusal{http.StatusRequestEntityTooLarge, "one key may have at most " + plaintext.Bytes(l.SenderSize) + " waiting in the inbox"}
	case lastHour >= l.UploadsPerHour:
		return inboxRefusal{http.StatusTooManyRequests, fmt.Sprintf("the inbox takes at most %d uploads in an hour", l.UploadsPerHour)}
	case over(total+counted, l.TotalSize), known && size > free-spareSpace:
		return inboxRefusal{http.StatusInsufficientStorage, "the inbox is full"}
	}
	return nil
}

// reserveUpload counts an upload before it is read, so that many at once cannot pass a quota together.
func (e *Engine) reserveUpload(ctx context.Context, u inboxUpload, size int64, l inboxLimits) error {
	if err := e.expireUploads(ctx, l); err != nil {
		return err
	}
	return dbx.Write(ctx, e.home.DB, func(tx *sql.Tx) error {
		if err := e.checkUpload(ctx, u, tx, size, l); err != nil {
			return err
		}
		_, err := tx.ExecContext(ctx, `INSERT INTO inbox_uploads (sha256, coordinate, uploader, size, uploaded_at, complete) VALUES (?, ?, ?, ?, ?, 0)
			ON CONFLICT DO UPDATE SET uploaded_at = excluded.uploaded_at, size = max(size, excluded.size)`,
			u.key(max(size, leastCounted), time.Now().UnixMilli())...)
		return err
	})
}

// completeUpload makes the reservation again, in case a failed twin of the upload has removed it.
func (e *Engine) completeUpload(ctx context.Context, u inboxUpload, size int64) error {
	_, err := e.home.DB.ExecContext(context.WithoutCancel(ctx), `INSERT OR REPLACE INTO inbox_uploads
		(sha256, coordinate, uploader, size, uploaded_at, complete) VALUES (?, ?, ?, ?, ?, 1)`, u.key(max(size, leastCounted), time.Now().UnixMilli())...)
	return err
}

// openInboxBlob opens a file that was uploaded for a collection, or fails with fs.ErrNotExist.
func (e *Engine) openInboxBlob(ctx context.Context, collection nostrx.Address, sha string) (store.Blob, error) {
	l, err := e.limitsOf(ctx)
	if err != nil {
		return nil, err
	}
	err = e.home.DB.QueryRowContext(ctx, "SELECT 1 FROM inbox_uploads WHERE sha256 = ? AND coordinate = ? AND complete AND uploaded_at >= ?",
		sha, collection.Coordinate(), l.oldest()).Scan(new(int))
	if errors.Is(err, sql.ErrNoRows) {
		err = fs.ErrNotExist
	}
	if err != nil {
		return nil, err
	}
	return e.inboxStore().Open(sha)
}

// releaseUpload frees an upload, unless it was made again after the given time.
func (e *Engine) releaseUpload(ctx context.Context, u inboxUpload, madeBy time.Time) error {
	return e.remove(ctx, thisUpload+" AND uploaded_at <= ?", u.key(madeBy.UnixMilli())...)
}

// expireInbox removes old uploads, and what a crash has left of unfinished ones.
func (e *Engine) expireInbox(ctx context.Context) error {
	l, err := e.limitsOf(ctx)
	if err != nil {
		return err
	}
	e.inboxStore().Sweep(time.Now().Add(-abandonedAfter))
	return e.expireUploads(ctx, l)
}

func (e *Engine) expireUploads(ctx context.Context, l inboxLimits) error {
	return e.remove(ctx, " WHERE uploaded_at < ? OR NOT complete AND uploaded_at < ?", l.oldest(), time.Now().Add(-unfinishedAfter).UnixMilli())
}

// remove deletes files inside the transaction, so that none gains an upload meanwhile.
func (e *Engine) remove(ctx context.Context, where string, args ...any) error {
	var found bool
	if err := e.home.DB.QueryRowContext(ctx, "SELECT EXISTS (SELECT 1 FROM inbox_uploads"+where+")", args...).Scan(&found); err != nil || !found {
		return err
	}
	return dbx.Write(ctx, e.home.DB, func(tx *sql.Tx) error {
		hashes, err := dbx.Select(ctx, tx, dbx.Column[string], "DELETE FROM inbox_uploads"+where+" RETURNING sha256", args...)
		for _, sha := range hashes {
			var shared bool
			if err == nil {
				err = tx.QueryRowContext(ctx, "SELECT EXISTS (SELECT 1 FROM inbox_uploads WHERE sha256 = ?)", sha).Scan(&shared)
			}
			if err == nil && !shared {
				err = e.inboxStore().Remove(sha)
			}
		}
		return err
	})
}
