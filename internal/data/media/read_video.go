package media

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"io"
	"iter"

	"github.com/at-wat/ebml-go"

	"github.com/colz-sync/colz/internal/data/media/about"
)

// mp4Facts reads only the headers of the movie and its tracks. A phone's position stands elsewhere.
func mp4Facts(content *io.SectionReader) (f about.Facts, err error) {
	err = errors.New("it has no movie header")
	for movie := range boxes(content, "moov") {
		for box := range boxes(movie, "mvhd") {
			if header := bytesAt(box, 0, 32); header[0] == 1 { // its times have 64 bits
				f, err = ratio(binary.BigEndian.Uint64(header[24:]), binary.BigEndian.Uint32(header[20:]))
			} else {
				f, err = ratio(binary.BigEndian.Uint32(header[16:]), binary.BigEndian.Uint32(header[12:]))
			}
		}
		for track := range boxes(movie, "trak") {
			for box := range boxes(track, "tkhd") {
				// The header ends with a matrix of nine numbers and the size, all with 16 bits of fraction.
				end := bytesAt(box, box.Size()-44, 44)
				width, height := int(binary.BigEndian.Uint16(end[36:])), int(binary.BigEndian.Uint16(end[40:]))
				if onItsSide := binary.BigEndian.Uint32(end) == 0 && binary.BigEndian.Uint32(end[4:]) != 0; onItsSide {
					width, height = height, width
				}
				if width*height > f.Width*f.Height {
					f.Width, f.Height = width, height
				}
			}
		}
	}
	return f, err
}

// boxes yields the content of each box of a kind that lies directly in an MP4 file or in another box.
func boxes(parent *io.SectionReader, kind string) iter.Seq[*io.SectionReader] {
	return func(yield func(*io.SectionReader) bool) {
		for offset := int64(0); offset < parent.Size(); {
			header, left := bytesAt(parent, offset, 16), parent.Size()-offset
			size, headerSize := cmp.Or(int64(binary.BigEndian.Uint32(header)), left), int64(8)
			if size == 1 {
				size, headerSize = int64(binary.BigEndian.Uint64(header[8:])), 16
			}
			if size = min(size, left); size < headerSize || string(header[4:8]) == kind && !yield(io.NewSectionReader(parent, offset+headerSize, size-headerSize)) {
				return
			}
			offset += size
		}
	}
}

func matroskaFacts(content *io.SectionReader) (f about.Facts, err error) {
	var file struct {
		Segment struct {
			Info struct {
				TimecodeScale uint64
				Duration      float64
			}
			Tracks struct {
				TrackEntry []struct {
					Video struct{ PixelWidth, PixelHeight uint64 }
				}
			} `ebml:"Tracks,stop"`
		}
	}
	const headersSize = 4 << 20
	if err = ebml.Unmarshal(bufio.NewReader(io.LimitReader(content, headersSize)), &file, ebml.WithIgnoreUnknown(true)); errors.Is(err, ebml.ErrReadStopped) {
		err = nil
	}
	f.Duration = file.Segment.Info.Duration * float64(cmp.Or(file.Segment.Info.TimecodeScale, 1e6)) / 1e9
	for _, track := range file.Segment.Tracks.TrackEntry {
		if f.Width == 0 {
			f.Width, f.Height = int(track.Video.PixelWidth), int(track.Video.PixelHeight)
		}
	}
	return f, err
}

// aviFacts reads the main header. It counts the frames of the first gigabyte, and a later one counts all.
func aviFacts(content *io.SectionReader) (about.Facts, error) {
	const headersSize = 32 << 10
	head := bytesAt(content, 0, headersSize+12)
	if string(head[24:28]) != "avih" {
		return about.Facts{}, errors.New("it has no main header")
	}
	number := func(offset int) int { return int(binary.LittleEndian.Uint32(head[offset:])) }
	frames := number(48)
	if extended := bytes.Index(head[:headersSize], []byte("dmlh")); extended >= 0 {
		frames = max(frames, number(extended+8))
	}
	return about.Facts{Duration: float64(frames) * float64(number(32)) / 1e6, Width: number(64), Height: number(68)}, nil
}
