package media

import (
	"bufio"
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"hash/crc32"
	"image"
	"image/png"
	"io"
)

const (
	pngSignature = "\x89PNG\r\n\x1a\n"
	// maxPNGBytes bounds the time that inflating takes, and maxPNGSide the length of a row.
	maxPNGBytes = 4 << 30
	maxPNGSide  = 1 << 20
)

var pngChannels = map[byte]int{0: 1, 2: 3, 3: 1, 4: 2, 6: 4}

// reducePNG keeps every few rows and columns in a smaller PNG of the same colour type, for the
// standard library to decode. The header must have passed png.DecodeConfig.
func reducePNG(in *bufio.Reader) (image.Image, error) {
	if _, err := in.Discard(len(pngSignature)); err != nil {
		return nil, err
	}
	chunks := &pngChunks{in: in}
	kept := map[string][]byte{}
	for chunks.next(); chunks.kind != "IDAT"; chunks.next() {
		if chunks.err != nil {
			return nil, chunks.err
		}
		if chunks.kind == "IHDR" && kept["IHDR"] == nil || chunks.kind == "PLTE" || chunks.kind == "tRNS" {
			kept[chunks.kind], _ = io.ReadAll(io.LimitReader(&chunks.content, 1024)) // the next chunk fails too
		}
	}
	header := kept["IHDR"]
	if len(header) != 13 {
		return nil, errDamagedPicture
	}
	width, height, depth := int(binary.BigEndian.Uint32(header)), int(binary.BigEndian.Uint32(header[4:])), int(header[8])*pngChannels[header[9]]
	if header[12] != 0 { // the first pass of an interlaced picture is a smaller one
		width, height, header[12] = divideUp(width, 8), divideUp(height, 8), 0
	}
	if min(width, height, depth) <= 0 || max(width, height) > maxPNGSide || int64(width)*int64(height)*int64(depth)/8 > maxPNGBytes {
		return nil, errDamagedPicture
	}
	step := divideUp(max(width, height), maxReducedSide)
	var err error
	if kept["IDAT"], err = sampleRows(chunks, width, height, depth, step); err != nil {
		return nil, err
	}
	binary.BigEndian.PutUint32(header, uint32(divideUp(width, step)))
	binary.BigEndian.PutUint32(header[4:], uint32(divideUp(height, step)))
	small := []byte(pngSignature)
	for _, kind := range []string{"IHDR", "PLTE", "tRNS", "IDAT", "IEND"} {
		if content := kept[kind]; content != nil || kind == "IEND" {
			small = append(append(binary.BigEndian.AppendUint32(small, uint32(len(content))), kind...), content...)
			small = binary.BigEndian.AppendUint32(small, crc32.ChecksumIEEE(small[len(small)-len(content)-len(kind):]))
		}
	}
	return png.Decode(bytes.NewReader(small))
}

// pngChunks reads, as one stream, the chunks of pixels.
type pngChunks struct {
	in      io.Reader
	kind    string
	content io.LimitedReader
	err     error
}

func (c *pngChunks) next() {
	if c.kind != "" {
		_, _ = io.CopyN(io.Discard, c.in, c.content.N+crc32.Size) // the read below fails too
	}
	var head [8]byte
	_, c.err = io.ReadFull(c.in, head[:])
	c.kind, c.content = string(head[4:]), io.LimitedReader{R: c.in, N: int64(binary.BigEndian.Uint32(head[:]))}
}

func (c *pngChunks) Read(p []byte) (int, error) {
	for c.err == nil && c.content.N == 0 {
		c.next()
	}
	if c.err != nil || c.kind != "IDAT" {
		return 0, io.ErrUnexpectedEOF
	}
	return c.content.Read(p)
}

// sampleRows takes and returns a zlib stream of rows. depth is the number of bits in a pixel.
func sampleRows(compressed io.Reader, width, height, depth, step int) ([]byte, error) {
	rows, err := zlib.NewReader(compressed)
	if err != nil {
		return nil, err
	}
	var result bytes.Buffer
	out, _ := zlib.NewWriterLevel(&result, zlib.NoCompression) // the level is valid
	// Each row starts with its filter.
	row, above := make([]byte, 1+divideUp(width*depth, 8)), make([]byte, 1+divideUp(width*depth, 8))
	sample := make([]byte, 1+divideUp(divideUp(width, step)*depth, 8))
	for y := range height {
		if _, err := io.ReadFull(rows, row); err != nil {
			return nil, err
		}
		if unfilter(row[0], row[1:], above[1:], divideUp(depth, 8)); y%step == 0 {
			clear(sample)
			for x := range divideUp(width, step) {
				if from, to := 8+x*step*depth, 8+x*depth; depth >= 8 {
					copy(sample[to/8:], row[from/8:][:depth/8])
				} else {
					sample[to/8] |= row[from/8] << (from % 8) >> (8 - depth) << (8 - depth - to%8)
				}
			}
			_, _ = out.Write(sample) // a buffer does not fail
		}
		row, above = above, row
	}
	err = out.Close()
	return result.Bytes(), err
}

func unfilter(filter byte, row, above []byte, stride int) {
	for i := 0; filter != 0 && i < len(row); i++ {
		left, up, corner := 0, int(above[i]), 0
		if i >= stride {
			left, corner = int(row[i-stride]), int(above[i-stride])
		}
		switch filter {
		case 1:
			row[i] += byte(left)
		case 2:
			row[i] += byte(up)
		case 3:
			row[i] += byte((left + up) / 2)
		default:
			row[i] += byte(paeth(left, up, corner))
		}
	}
}

func paeth(left, up, corner int) int {
	distance := func(to int) int { return max(left+up-corner-to, to-left-up+corner) }
	switch {
	case distance(left) <= min(distance(up), distance(corner)):
		return left
	case distance(up) <= distance(corner):
		return up
	}
	return corner
}
