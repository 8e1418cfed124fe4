package media

import (
	"archive/tar"
	"bufio"
	"compress/bzip2"
	"compress/gzip"
	"errors"
	"io"

	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"
)

const (
	maxListedMembers = 500
	maxListedName    = 300
	// maxUnpacked is how far into a compressed tar file its members are looked for.
	maxUnpacked = 16 << 20
)

// A Member is a file in an archive. Its name and size are the archive's claims.
type Member struct {
	Name string `json:"name"`
	Size int64  `json:"size"`
}

type listing struct {
	Members []Member
	More    bool
}

// add reports whether there is room for more.
func (l *listing) add(name string, size int64) bool {
	if l.More = len(l.Members) == maxListedMembers; !l.More {
		if len(name) > maxListedName { // its end tells what it is
			name = "…" + name[len(name)-maxListedName:]
		}
		l.Members = append(l.Members, Member{name, size})
	}
	return !l.More
}

var listingJob = defineJob("listing", readLimits, func(content *io.SectionReader, format string) (listing, error) {
	var unpacked io.Reader
	var err error
	switch packed := bufio.NewReader(content); format {
	case "tar":
		return listTar(content)
	case "gzip":
		unpacked, err = gzip.NewReader(packed)
	case "bzip2":
		unpacked = bzip2.NewReader(packed)
	case "xz":
		unpacked, err = xz.NewReader(packed)
	case "Zstandard":
		unpacked, err = zstd.NewReader(packed, zstd.WithDecoderConcurrency(1))
	default:
		return listZIP(content)
	}
	if err != nil {
		return listing{}, err
	}
	start := &io.LimitedReader{R: unpacked, N: maxUnpacked}
	l, err := listTar(start)
	if start.N == 0 {
		l.More, err = true, nil
	} else if len(l.Members) == 0 {
		err = nil // a single compressed file has no members
	}
	return l, err
})

func listZIP(content *io.SectionReader) (l listing, err error) {
	archive, err := openZIP(content)
	if err != nil {
		return l, err
	}
	for _, member := range archive.File {
		if !l.add(member.Name, member.FileInfo().Size()) {
			break
		}
	}
	return l, nil
}

func listTar(content io.Reader) (l listing, err error) {
	for archive := tar.NewReader(content); ; {
		header, err := archive.Next()
		if errors.Is(err, io.EOF) {
			return l, nil
		} else if err != nil && !errors.Is(err, tar.ErrInsecurePath) {
			return l, err
		}
		if header.Linkname != "" {
			header.Name += " → " + header.Linkname
		}
		if !l.add(header.Name, header.Size) {
			return l, nil
		}
	}
}
