// Package home opens the folder that holds a user's key, database and store, and the connections
// that work on them. Commands and the agent each open it for themselves, and take turns through
// file locks.
//
// It owns the tables that the engines share: the settings, the folders that are published or
// followed, and the outbox. The outbox remembers what each relay and host is owed and what it last
// answered, so that nothing is lost while one is down or colz is not running.
package home

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/adrg/xdg"
	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"

	"github.com/colz-sync/colz/db"
	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/base/proc"
	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/internal/home/keys"
	"github.com/colz-sync/colz/internal/net/direct"
	"github.com/colz-sync/colz/internal/net/netx"
	"github.com/colz-sync/colz/internal/net/relay"
	"github.com/colz-sync/colz/nostrx"
)

// Options says which home to open and how to reach its user.
type Options struct {
	// Dir defaults to $COLZ_HOME, else to the platform's data folder.
	Dir string
	Log *slog.Logger
	// Passphrase is asked at most once, and only when a protected key has to sign.
	Passphrase func() (string, error)
	// Now, if set, replaces the clock that dates releases and measures ages.
	Now func() time.Time
	// Patience is how long a transfer waits for a failing host that no other can stand in for.
	// Zero suits a caller that comes back by itself, as the agent does.
	Patience time.Duration
}

// A Home is an open home folder. It is safe for concurrent use.
type Home struct {
	Dir     string
	DB      *sql.DB
	Blobs   store.BlobDir
	Trash   fsx.Trash
	Key     keys.File
	Events  *relay.Store
	Network *netx.Network
	Direct  *direct.Node
	// Patience is nil if transfers do not wait.
	Patience *netx.Patience
	Relays   *relay.Pool
	Log      *slog.Logger
	Now      func() time.Time

	passphrase func() (string, error)
	signing    sync.Mutex
	signer     nostrx.Signer
	// peers identifies the remote signer's session for which signer was made.
	peers     []string
	userHosts userHosts
	// signerRelays reaches only the relays of a remote signer, which the user gave.
	signerRelays *relay.Pool
}

// Locate returns the folder that Open would use.
func Locate(dir string) (string, error) {
	if dir == "" {
		dir = os.Getenv("COLZ_HOME")
	}
	if dir == "" {
		dir = filepath.Join(xdg.DataHome, "colz")
	}
	return ResolveDir(dir)
}

// Open opens a home, and creates it if need be. It contacts nobody.
func Open(ctx context.Context, options Options) (*Home, error) {
	dir, err := Locate(options.Dir)
	if err != nil {
		return nil, err
	}
	for _, sub := range []string{"cache", "locks"} {
		if err := os.MkdirAll(filepath.Join(dir, sub), 0o700); err != nil {
			return nil, fmt.Errorf("cannot make colz's home; choose another folder with --home: %w", err)
		}
	}
	database, err := db.Open(ctx, filepath.Join(dir, "colz.db"))
	if err != nil {
		return nil, err
	}
	h := &Home{
		Dir: dir, DB: database, Log: options.Log, passphrase: options.Passphrase,
		Blobs:   store.BlobDir(filepath.Join(dir, "blobs")),
		Trash:   fsx.Trash(filepath.Join(dir, "trash")),
		Key:     keys.File(filepath.Join(dir, "key")),
		Events:  relay.NewStore(database),
		Network: netx.New(netx.Options{UserAgent: "colz/" + proc.Version()}),
	}
	if h.Now = options.Now; h.Now == nil {
		h.Now = time.Now
	}
	if h.Log == nil {
		h.Log = slog.New(slog.DiscardHandler)
	}
	h.Patience = netx.NewPatience(options.Patience, h.Log)
	h.Relays = relay.NewPool(relay.PoolOptions{Client: h.Network.Client(h.userHosts.has), Signer: h.Signer, Log: h.Log})
	h.openDirect()
	h.signerRelays = relay.NewPool(relay.PoolOptions{Client: h.Network.Client(func(*url.URL) bool { return true }), Log: h.Log})
	if err := errors.Join(h.Reload(ctx), h.noteUnknownBlobs(ctx)); err != nil {
		_ = h.Close()
		return nil, err
	}
	return h, nil
}

// Close ends the home's connections.
func (h *Home) Close() error {
	h.Relays.Close()
	h.signerRelays.Close()
	h.Direct.Close()
	h.Network.Close()
	return h.DB.Close()
}

// CachePath names a file that can be lost without harm.
func (h *Home) CachePath(name string) string { return filepath.Join(h.Dir, "cache", name) }

// PublicKey returns the home's key in hex, and makes one on first need.
func (h *Home) PublicKey() (string, error) {
	key, created, err := h.Key.Ensure()
	if created {
		h.Log.Info("made a new key; keep a copy of it with `colz key export`", "npub", nostrx.Npub(key))
		_ = h.Remember(context.Background(), madeKeyName, key) // without it, the key counts as imported, which is the careful side
	}
	return key, err
}

// Signer unlocks the home's key.
func (h *Home) Signer(ctx context.Context) (nostrx.Signer, error) {
	key, err := h.PublicKey()
	if err != nil {
		return nil, err
	}
	h.signing.Lock()
	defer h.signing.Unlock()
	if peers := h.Key.Peers(); h.signer == nil || h.signer.PublicKey() != key || !slices.Equal(peers, h.peers) {
		h.peers = peers
		if h.signer, err = h.Key.Signer(ctx, h.Unlock()); err != nil {
			return nil, err
		}
	}
	return h.signer, nil
}

// ExplainFull adds the way out to an error that means that the database has no
// room. It returns any other as it is.
func ExplainFull(err error) error {
	failure, fromDatabase := errors.AsType[*sqlite.Error](err)
	if !fromDatabase || (failure.Code() != sqlite3.SQLITE_FULL && failure.Code() != sqlite3.SQLITE_IOERR_SHMSIZE) {
		return err
	}
	return fmt.Errorf("the disk that holds colz's home is full; free some room, and run this again: %w", err)
}
