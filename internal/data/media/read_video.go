package media

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"io"

	"github.com/abema/go-mp4"
	"github.com/at-wat/ebml-go"

	"github.com/colz-sync/colz/internal/data/media/about"
)

// mp4Facts reads only the headers of the movie and its tracks. A phone's position stands elsewhere.
func mp4Facts(content *io.SectionReader) (f about.Facts, err error) {
	moov := mp4.BoxTypeMoov()
	boxes, err := mp4.ExtractBoxesWithPayload(io.NewSectionReader(content, 0, content.Size()), nil,
		[]mp4.BoxPath{{moov, mp4.BoxTypeMvhd()}, {moov, mp4.BoxTypeTrak(), mp4.BoxTypeTkhd()}})
	for _, box := range boxes {
		switch header := box.Payload.(type) {
		case *mp4.Mvhd:
			f.Duration = float64(header.GetDuration()) / float64(header.Timescale)
		case *mp4.Tkhd:
			width, height := int(header.GetWidthInt()), int(header.GetHeightInt())
			if onItsSide := header.Matrix[0] == 0 && header.Matrix[1] != 0; onItsSide {
				width, height = height, width
			}
			if width*height > f.Width*f.Height {
				f.Width, f.Height = width, height
			}
		}
	}
	return f, err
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
