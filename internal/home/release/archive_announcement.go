package release

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/colz-sync/colz/internal/base/fsx"
	"github.com/colz-sync/colz/internal/base/plaintext"
	"github.com/colz-sync/colz/internal/data/chunk"
	"github.com/colz-sync/colz/internal/data/digest"
	"github.com/colz-sync/colz/nostrx"
)

// BesideSuffix makes an archive's name that of its saved announcement.
const BesideSuffix = ".json"

const maxSavedSize = 128 << 10

// ReadAnnouncement verifies a saved announcement. A missing file gives fs.ErrNotExist.
func ReadAnnouncement(path string) (*Signed, error) {
	file, _, err := fsx.OpenRegular(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, maxSavedSize))
	if err != nil {
		return nil, err
	}
	text, err := plaintext.Decode(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	event, err := nostrx.ParseEvent(text)
	if err != nil {
		return nil, fmt.Errorf("%s is no signed announcement: %w", path, err)
	}
	signed, err := FromEvent(event)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return signed, nil
}

// SaveBeside writes the announcement next to an archive, and returns its path.
// For a version that has none, or one that does not show the archive's hash, it returns ""
// and removes that of an earlier archive. It replaces nothing but an announcement.
func (s *Signed) SaveBeside(archive string) (string, error) {
	path := archive + BesideSuffix
	_, unreadable := ReadAnnouncement(path)
	switch unsigned := s == nil || s.Private() || s.AwaitsHash(); {
	case unsigned && unreadable == nil:
		return "", os.Remove(path)
	case unsigned:
		return "", nil
	case unreadable != nil && !errors.Is(unreadable, os.ErrNotExist):
		return "", fmt.Errorf("the announcement is not saved, because something else has its name; move that away: %w", unreadable)
	}
	return path, fsx.WriteFile(path, []byte(s.JSON()+"\n"), 0o666)
}

// Vouch fails with ErrMismatch unless the file at path is the announced archive, byte for byte.
func (s *Signed) Vouch(ctx context.Context, path string) error {
	file, info, err := fsx.OpenRegular(path)
	if err != nil {
		return err
	}
	defer file.Close()
	if s.AwaitsHash() {
		return fmt.Errorf("the announcement of %q %s has no hash of its archive, which a large collection adds later; try again then, or subscribe, which verifies every file", s.Title, s.Version)
	}
	if s.ArchiveSHA256 != "" && (s.ArchiveSize == 0 || s.ArchiveSize == info.Size()) {
		sums, err := digest.Read(ctx, file, digest.SHA256)
		if err != nil || chunk.Sum(sums.SHA256).String() == s.ArchiveSHA256 {
			return err
		}
	}
	return fmt.Errorf("the archive %w, which is for %q %s", ErrMismatch, s.Title, s.Version)
}

// Owns fails unless the signer is the owner whom an open archive names, of the
// same collection: anyone can sign the hash of someone else's archive.
func (s *Signed) Owns(archive *Release) error {
	signer := nostrx.Npub(s.Address.Author)
	if owner := archive.Manifest.Owner(); owner != signer {
		return fmt.Errorf("the announcement is signed by %s, and the archive names %q as its owner", signer, owner)
	}
	if archive.Manifest.Collection.ID != s.Address.ID {
		return errors.New("the announcement is for another collection")
	}
	return nil
}
