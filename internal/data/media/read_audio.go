package media

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/dhowden/tag"

	"github.com/colz-sync/colz/internal/data/media/about"
)

var errNoSound = errors.New("its length cannot be told")

// tagged adds an audio file's tags to its length. Either may be damaged without the other.
func tagged(measure func(*io.SectionReader) (about.Facts, error)) func(*io.SectionReader) (about.Facts, error) {
	return func(content *io.SectionReader) (about.Facts, error) {
		measured, err := measure(content)
		f := about.Facts{Duration: measured.Duration}
		tags, tagErr := tag.ReadFrom(io.NewSectionReader(content, 0, content.Size()))
		if errors.Is(tagErr, tag.ErrNoTagsFound) {
			return f, err
		} else if tagErr != nil {
			return f, tagErr
		}
		raw := func(key string) string {
			text, _ := tags.Raw()[key].(string)
			return text
		}
		f.Title, f.Artist, f.Album, f.AlbumArtist = tags.Title(), cmp.Or(raw("artist"), tags.Artist()), tags.Album(), tags.AlbumArtist()
		f.Date = cmp.Or(raw("date"), raw("TDRC"), raw("\xa9day"), strconv.Itoa(tags.Year()))
		f.Tags, f.EmbeddedCover = strings.Split(tags.Genre(), ";"), len(pictureIn(tags)) > 0
		f.Track, _ = tags.Track()
		f.Disc, _ = tags.Disc()
		// The library takes a Vorbis comment such as "4/12" for no number.
		_, _ = fmt.Sscanf(raw("tracknumber"), "%d", &f.Track)
		_, _ = fmt.Sscanf(raw("discnumber"), "%d", &f.Disc)
		return f, err
	}
}

func albumArt(content *io.SectionReader) []byte {
	tags, err := tag.ReadFrom(content)
	if err != nil {
		return nil
	}
	return pictureIn(tags)
}

func pictureIn(tags tag.Metadata) []byte {
	if picture := tags.Picture(); picture != nil && len(picture.Data) <= maxCoverSize {
		return picture.Data
	}
	return nil
}

func ratio[A, B int | int64 | uint32 | uint64](amount A, perSecond B) (about.Facts, error) {
	if perSecond == 0 {
		return about.Facts{}, errNoSound
	}
	return about.Facts{Duration: float64(amount) / float64(perSecond)}, nil
}

// flacFacts reads STREAMINFO, which has 20 bits of rate, 8 of layout and 36 of samples.
func flacFacts(content *io.SectionReader) (about.Facts, error) {
	bits := binary.BigEndian.Uint64(bytesAt(content, 18, 8))
	return ratio(bits&(1<<36-1), bits>>44)
}

func wavFacts(content *io.SectionReader) (about.Facts, error) {
	var bytesPerSecond uint32
	for offset := int64(12); offset < min(content.Size(), 1<<20); {
		chunk := bytesAt(content, offset, 20)
		size := int64(binary.LittleEndian.Uint32(chunk[4:]))
		switch offset += 8; string(chunk[:4]) {
		case "fmt ":
			bytesPerSecond = binary.LittleEndian.Uint32(chunk[16:])
		case "data":
			return ratio(min(size, content.Size()-offset), bytesPerSecond)
		}
		offset += size + size%2
	}
	return about.Facts{}, errNoSound
}

// oggFacts divides the position in the sound's last page by the rate in its first.
func oggFacts(content *io.SectionReader) (f about.Facts, err error) {
	const pageStart, packetAt, tailSize = "OggS\x00", 28, 256 << 10
	var serial []byte
	var rate, skipped uint32
	for page := range bytes.SplitSeq(bytesAt(content, 0, 4096), []byte(pageStart)) {
		page = append(append([]byte(pageStart), page...), make([]byte, 64)...)
		switch packet := page[packetAt:]; {
		case bytes.HasPrefix(packet, []byte("\x01vorbis")):
			serial, rate = page[14:18], binary.LittleEndian.Uint32(packet[12:])
		case bytes.HasPrefix(packet, []byte("OpusHead")):
			serial, rate, skipped = page[14:18], 48000, uint32(binary.LittleEndian.Uint16(packet[10:]))
		case bytes.HasPrefix(packet, []byte("\x80theora")):
			f.Width, f.Height = int(binary.BigEndian.Uint32(packet[13:])&0xffffff), int(binary.BigEndian.Uint32(packet[16:])&0xffffff)
		}
	}
	var samples int64
	for page := range bytes.SplitSeq(bytesAt(content, max(content.Size()-tailSize, 0), tailSize), []byte(pageStart)) {
		if len(page) >= 13 && bytes.Equal(page[9:13], serial) {
			samples = max(samples, int64(binary.LittleEndian.Uint64(page[1:])))
		}
	}
	measured, err := ratio(samples-int64(skipped), rate)
	f.Duration = measured.Duration
	return f, err
}

// An mp3Frame is the header of a frame of MPEG audio, layer III.
type mp3Frame struct{ bitrate, rate, samples, size int }

func parseMP3Frame(header []byte) (f mp3Frame, ok bool) {
	if len(header) < 3 || header[0] != 0xff || header[1]&0xe6 != 0xe2 {
		return f, false
	}
	kilobits := [16]int{0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160}
	version := header[1] >> 3 & 3 // 2.5, none, 2 or 1
	if f.samples = 576; version == 3 {
		f.samples, kilobits = 1152, [16]int{0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320}
	}
	f.bitrate, f.rate = 1000*kilobits[header[2]>>4], [4]int{11025, 12000, 8000}[header[2]>>2&3]*[4]int{1, 0, 2, 4}[version]
	if f.bitrate == 0 || f.rate == 0 {
		return f, false
	}
	f.size = f.samples/8*f.bitrate/f.rate + int(header[2]>>1&1)
	return f, true
}

func isMP3(head string) bool {
	_, isFrame := parseMP3Frame([]byte(head))
	return isFrame || at(0, "ID3\x02", "ID3\x03", "ID3\x04")(head)
}

// mp3Facts takes the count of frames that an encoder puts in the first, and else assumes a constant bit rate.
func mp3Facts(content *io.SectionReader) (about.Facts, error) {
	const searched, longestFrame = 32 << 10, 1500
	var start int64
	if id3 := bytesAt(content, 0, 10); string(id3[:3]) == "ID3" {
		start = 10 + int64(id3[6])<<21 + int64(id3[7])<<14 + int64(id3[8])<<7 + int64(id3[9])
	}
	data := bytesAt(content, start, searched+longestFrame)
	for i := range searched {
		frame, ok := parseMP3Frame(data[i:])
		if next, follows := parseMP3Frame(data[i+frame.size:]); !ok || !follows || next.rate != frame.rate {
			continue
		}
		for mark, countAt := range map[string]int{"Xing": 8, "Info": 8, "VBRI": 14} {
			if found := bytes.Index(data[i:i+42], []byte(mark)); found >= 0 && (mark == "VBRI" || data[i+found+7]&1 == 1) {
				return ratio(int64(binary.BigEndian.Uint32(data[i+found+countAt:]))*int64(frame.samples), frame.rate)
			}
		}
		return ratio(8*(content.Size()-start-int64(i)), frame.bitrate)
	}
	return about.Facts{}, errNoSound
}
