package deliver

import (
	"context"
	"crypto/sha256"
	"encoding"
	"encoding/hex"
	"fmt"
	"hash"
	"io"

	"github.com/colz-sync/colz/internal/base/work"
	"github.com/colz-sync/colz/internal/data/store"
	"github.com/colz-sync/colz/internal/engine/catalog"
	"github.com/colz-sync/colz/internal/home"
	"github.com/colz-sync/colz/internal/home/release"
	"github.com/colz-sync/colz/nostrx"
)

// hashSlice is how much of an archive is hashed between two records of the progress.
const hashSlice = 256 << 20

// An archiveHashing is a SHA-256 of an archive that can be taken up by a later run.
type archiveHashing struct {
	// Tree tells the version. A repack changes the root, and no byte of the archive.
	Tree   string `json:"tree"`
	Offset int64  `json:"offset"`
	State  []byte `json:"state"`
}

func hashingFact(address nostrx.Address) string { return "hashing " + address.Coordinate() }

// An ArchiveHasher works out the hash of a release that went out without it. It holds no lock, so
// that it delays no release.
type ArchiveHasher struct {
	engine   *Engine
	folderID int64
	signed   *release.Signed
	view     *store.View
	offset   int64
	hash     hash.Hash
}

// NewArchiveHasher goes on from where an earlier one has stopped.
func (e *Engine) NewArchiveHasher(ctx context.Context, folderID int64, signed *release.Signed) (*ArchiveHasher, error) {
	r, err := e.catalog.Open(ctx, catalog.Access{Offline: true}, signed)
	if err != nil {
		return nil, err
	}
	h := &ArchiveHasher{engine: e, folderID: folderID, signed: signed, hash: sha256.New()}
	if h.view, err = r.Archive(); err != nil {
		return nil, err
	}
	saved, err := home.RecallJSON[archiveHashing](ctx, e.home, hashingFact(signed.Address))
	if saved.Tree == signed.TreeSHA256 && h.hash.(encoding.BinaryUnmarshaler).UnmarshalBinary(saved.State) == nil {
		h.offset = saved.Offset
	}
	return h, err
}

// Left is how many bytes are still to be read.
func (h *ArchiveHasher) Left() int64 { return h.view.Size() - h.offset }

// Advance reads one slice, of at most limit bytes, and returns its size. After an error the hasher is of no more use.
func (h *ArchiveHasher) Advance(ctx context.Context, limit int64) (int64, error) {
	slice := io.NewSectionReader(h.view.Open(ctx), h.offset, min(limit, hashSlice, h.Left()))
	read, err := io.CopyBuffer(h.hash, slice, make([]byte, 256<<10))
	if err != nil {
		return read, fmt.Errorf("hash the archive of version %s: %w", h.signed.Version, err)
	}
	h.offset += read
	state, _ := h.hash.(encoding.BinaryMarshaler).MarshalBinary() // never fails
	return read, home.RememberJSON(ctx, h.engine.home, hashingFact(h.signed.Address), archiveHashing{h.signed.TreeSHA256, h.offset, state})
}

// Announce follows the last Advance, and returns the announcement that has the hash. If a later
// version has come out meanwhile, the result has the hash and is not signed again.
func (h *ArchiveHasher) Announce(ctx context.Context) (*release.Signed, error) {
	hashed := *h.signed
	hashed.ArchiveSHA256 = hex.EncodeToString(h.hash.Sum(nil))
	s, err := h.engine.Resume(ctx, h.folderID)
	if err != nil {
		return nil, err
	}
	defer s.End()
	if !s.Folder.Current.SameContent(h.signed) || s.Folder.Withdrawal != nil {
		return &hashed, nil
	}
	if err := s.CheckNotBehind(ctx); err != nil {
		return &hashed, err
	}
	if err := s.AddArchiveHash(ctx, hashed.ArchiveSHA256); err != nil {
		return nil, err
	}
	_, err = s.Deliver(ctx, true)
	return s.Folder.Current, err
}

// HashArchive does all of an ArchiveHasher's work at once.
func (e *Engine) HashArchive(ctx context.Context, folderID int64, signed *release.Signed, report work.Progress) (*release.Signed, error) {
	h, err := e.NewArchiveHasher(ctx, folderID, signed)
	if err != nil {
		return nil, err
	}
	for meter := report.Start("Hashing the archive", h.Left()); h.Left() > 0; {
		read, err := h.Advance(ctx, hashSlice)
		if err != nil {
			return nil, err
		}
		meter.Add(read)
	}
	return h.Announce(ctx)
}

// AddArchiveHash signs the current release again, with its archive's hash. Relays are then owed it.
func (s *Session) AddArchiveHash(ctx context.Context, sha string) error {
	current := s.Folder.Current
	if !current.AwaitsHash() {
		return nil
	}
	places, err := s.Places(ctx, false)
	if err != nil {
		return err
	}
	hashed := current.Announcement
	hashed.ArchiveSHA256 = sha
	if err := s.relocate(ctx, places.locate(hashed, announcedThumbnail(hashed), current.Store.Hosts)); err != nil {
		return err
	}
	defer s.home.Wake()
	return s.home.Remember(ctx, hashingFact(current.Address), "")
}

// adoptHash takes the hash from the curator's other machine, whose announcement this one would replace.
func (s *Session) adoptHash(ctx context.Context) error {
	current := s.Folder.Current
	if !current.AwaitsHash() || s.made {
		return nil
	}
	for _, found := range s.check.announced(s.Folder.Address) {
		if found != nil && found.ArchiveSHA256 != "" && found.Store != nil && found.Store.Root == current.Store.Root {
			return s.AddArchiveHash(ctx, found.ArchiveSHA256)
		}
	}
	return nil
}
