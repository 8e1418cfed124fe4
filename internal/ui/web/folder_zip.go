package web

import (
	"archive/zip"
	"cmp"
	"compress/flate"
	"context"
	"errors"
	"io"
	"mime"
	"net/http"
	"path"
	"strings"
	"time"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/feature/library"
)

// missingName lists, in a folder's ZIP, the files that this server keeps no copy of.
const missingName = "NOT ON THIS SERVER.txt"

// folderZip streams a folder as it is read, so its length is not known and it cannot be resumed.
func (v *visit) folderZip(s *site) error {
	folder := strings.TrimSuffix(v.r.PathValue("path"), "/")
	entries := below(s.tree, folder)
	if len(entries) == 0 {
		return library.ErrNotFound
	}
	name := s.folderName()
	if folder != "" {
		name = path.Base(folder)
	}
	v.w.Header().Set("Content-Type", "application/zip")
	v.w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": name + ".zip"}))
	if v.r.Method == http.MethodHead {
		return nil
	}
	if err := s.writeZip(v.r.Context(), &watchedResponse{ResponseWriter: v.w}, entries, len(strings.TrimPrefix(folder+"/", "/")), name); err != nil {
		if v.r.Context().Err() == nil {
			v.Logger.Warn("a folder's ZIP broke off", "path", v.r.URL.Path, "error", err)
		}
		panic(http.ErrAbortHandler) // or the browser would take what it has for the whole
	}
	return nil
}

// writeZip puts entries in the folder top, without the first skip bytes of their paths.
func (s *site) writeZip(ctx context.Context, w io.Writer, entries []colz.Entry, skip int, top string) error {
	archive := zip.NewWriter(w)
	// Streaming readers reject stored entries of unknown CRC. Deflate without compression costs as little.
	framer, _ := flate.NewWriter(nil, flate.NoCompression) // the level is valid
	archive.RegisterCompressor(zip.Deflate, func(w io.Writer) (io.WriteCloser, error) {
		framer.Reset(w)
		return framer, nil
	})
	var missing strings.Builder
	for _, entry := range entries {
		header := &zip.FileHeader{Name: top + "/" + entry.Path[skip:], Method: zip.Deflate, Modified: cmp.Or(entry.Modified, entry.Added)}
		if header.Modified.IsZero() { // as a folder's is, which would become day 0 of month 0
			header.Modified = time.Now()
		}
		var err error
		switch {
		case entry.Type == colz.TypeDirectory:
			header.Name += "/"
			_, err = archive.CreateHeader(header)
		case entry.Type == colz.TypeFile && !colz.IsControl(entry.Path):
			err = s.zipFile(ctx, archive, header, entry)
		}
		if errors.Is(err, errNotZipped) || entry.Type == colz.TypeCollection {
			missing.WriteString(line(entry.Path[skip:]) + "\n")
		} else if err != nil {
			return err
		}
	}
	if missing.Len() > 0 {
		note, err := archive.Create(missingName)
		if err == nil {
			_, err = io.WriteString(note, missing.String())
		}
		if err != nil {
			return err
		}
	}
	return archive.Close()
}

var errNotZipped = errors.New("left out")

func (s *site) zipFile(ctx context.Context, archive *zip.Writer, header *zip.FileHeader, entry colz.Entry) error {
	file, err := s.collection.OpenFile(ctx, entry)
	if errors.Is(err, library.ErrNotHere) {
		return errNotZipped
	} else if err != nil {
		return err
	}
	defer file.Close()
	if header.SetMode(0o644); entry.Executable {
		header.SetMode(0o755)
	}
	w, err := archive.CreateHeader(header)
	if err == nil {
		_, err = io.CopyN(w, file, entry.Size)
	}
	return err
}
