package media

import (
	"bufio"
	"encoding/binary"
	"image"
	"image/color"
	"io"
)

const (
	markerHuffman  = 0xC4
	markerRestart  = 0xD0 // the first of eight
	markerStart    = 0xD8
	markerQuantize = 0xDB
	markerInterval = 0xDD

	blockSide = 8
)

// A jpegReducer reads only the first coefficient of each block of 8×8 pixels, which is its mean.
// The standard library's decoder cannot scale, and holds every pixel.
type jpegReducer struct {
	in         *bufio.Reader
	tables     map[byte]huffmanTable // by class and number, as in the file
	quanta     [16]int               // of each quantization table, the first value
	interval   int                   // units between restart markers
	blocks     image.Point
	widest     image.Point // the highest sampling factors
	components []jpegComponent
	// result holds Y, Cb and Cr in place of R, G and B, of every step-th block.
	result *image.RGBA
	step   int

	bits      uint64
	available int
	// padding counts the zero bits that stand in after a scan's end.
	padding int
}

type jpegComponent struct {
	id, quantizer byte
	channel       int
	sampling      image.Point
	means, others huffmanTable
	previous      int
	done          bool
}

// A huffmanTable maps the next 16 bits to a code's length, in the high byte, and its value.
type huffmanTable []uint16

func reduceJPEG(in *bufio.Reader) (image.Image, error) {
	r := &jpegReducer{in: in, tables: map[byte]huffmanTable{}}
	progressive := false
	for !r.finished() {
		marker, segment, err := r.segment()
		if err != nil {
			return nil, err
		}
		sound := true
		switch marker {
		case markerBaseline, markerExtended, markerProgress:
			sound, progressive = r.result == nil && r.readFrame(segment), marker == markerProgress
		case markerHuffman:
			sound = r.readTables(segment)
		case markerQuantize:
			r.readQuanta(segment)
		case markerInterval:
			r.interval = int(binary.BigEndian.Uint16(append(segment, 0, 0)))
		case markerScan:
			sound = r.readScan(segment, progressive)
		}
		if !sound {
			return nil, errDamagedPicture
		}
	}
	for pixel := r.result.Pix; len(pixel) > 0; pixel = pixel[4:] {
		if len(r.components) == 1 {
			pixel[1], pixel[2] = 128, 128
		}
		pixel[0], pixel[1], pixel[2] = color.YCbCrToRGB(pixel[0], pixel[1], pixel[2])
		pixel[3] = 0xFF
	}
	return r.result, nil
}

func (r *jpegReducer) finished() bool {
	for _, c := range r.components {
		if !c.done {
			return false
		}
	}
	return r.result != nil
}

// segment passes over what is left of a scan.
func (r *jpegReducer) segment() (marker byte, content []byte, err error) {
	for last := byte(0); last != 0xFF || marker == 0 || marker == 0xFF || marker >= markerRestart && marker <= markerStart; {
		last = marker
		if marker, err = r.in.ReadByte(); err != nil {
			return 0, nil, err
		}
	}
	var length uint16
	if err := binary.Read(r.in, binary.BigEndian, &length); err != nil || length < 2 {
		return 0, nil, errDamagedPicture
	}
	content = make([]byte, length-2)
	_, err = io.ReadFull(r.in, content)
	return marker, content, err
}

func (r *jpegReducer) readFrame(segment []byte) bool {
	if len(segment) != 6+3 && len(segment) != 6+3*3 {
		return false
	}
	r.blocks = image.Pt(divideUp(int(binary.BigEndian.Uint16(segment[3:])), blockSide), divideUp(int(binary.BigEndian.Uint16(segment[1:])), blockSide))
	for rest := segment[6:]; len(rest) > 0; rest = rest[3:] {
		sampling := image.Pt(int(rest[1]>>4), int(rest[1]&15))
		if min(sampling.X, sampling.Y, r.blocks.X, r.blocks.Y) == 0 {
			return false
		}
		r.widest = image.Pt(max(r.widest.X, sampling.X), max(r.widest.Y, sampling.Y))
		r.components = append(r.components, jpegComponent{id: rest[0], quantizer: rest[2] & 15, channel: len(r.components), sampling: sampling})
	}
	r.step = divideUp(max(r.blocks.X, r.blocks.Y), maxReducedSide)
	r.result = image.NewRGBA(image.Rect(0, 0, divideUp(r.blocks.X, r.step), divideUp(r.blocks.Y, r.step)))
	return true
}

func (r *jpegReducer) readQuanta(segment []byte) {
	for len(segment) > 64 {
		width := 1 + min(int(segment[0]>>4), 1)
		r.quanta[segment[0]&15] = int(segment[width])
		segment = after(segment, int64(1+64*width))
	}
}

func (r *jpegReducer) readTables(segment []byte) bool {
	for len(segment) > 16 {
		name, values, next := segment[0]&0x13, segment[17:], 0
		if r.tables[name] == nil {
			r.tables[name] = make(huffmanTable, 1<<16)
		}
		table := r.tables[name]
		for shorter, count := range segment[1:17] {
			span := 1 << (15 - shorter)
			if int(count) > len(values) || next+int(count)*span > len(table) {
				return false
			}
			for i := range int(count) * span {
				table[next+i] = uint16(shorter+1)<<8 | uint16(values[i/span])
			}
			next, values = next+int(count)*span, values[count:]
		}
		clear(table[next:])
		segment = values
	}
	return true
}

func (r *jpegReducer) readScan(header []byte, progressive bool) bool {
	if len(header) < 6 || len(header) != 4+2*int(header[0]) {
		return false
	}
	firstCoefficient, precision := header[len(header)-3], header[len(header)-1]
	if progressive && (firstCoefficient > 0 || precision>>4 > 0) {
		return true // it only adds detail
	}
	var scanned []*jpegComponent
	for rest := header[1 : len(header)-3]; len(rest) > 0; rest = rest[2:] {
		for i := range r.components {
			if c := &r.components[i]; c.id == rest[0] && !c.done {
				c.means, c.others, c.done = r.tables[rest[1]>>4], r.tables[0x10|rest[1]&15], true
				scanned = append(scanned, c)
				break
			}
		}
	}
	return len(scanned) == int(header[0]) && r.readUnits(scanned, progressive, precision&15)
}

// A unit holds some blocks of each component, or one block if the scan has one component.
func (r *jpegReducer) readUnits(scanned []*jpegComponent, meansOnly bool, shift byte) bool {
	units := image.Pt(divideUp(r.blocks.X, r.widest.X), divideUp(r.blocks.Y, r.widest.Y))
	if c := scanned[0]; len(scanned) == 1 {
		units = image.Pt(divideUp(r.blocks.X*c.sampling.X, r.widest.X), divideUp(r.blocks.Y*c.sampling.Y, r.widest.Y))
	}
	for unit := range units.X * units.Y {
		if unit == 0 || r.interval > 0 && unit%r.interval == 0 {
			r.restart(scanned, unit > 0)
		}
		for _, c := range scanned {
			span := c.sampling
			if len(scanned) == 1 {
				span = image.Pt(1, 1)
			}
			for i := range span.X * span.Y {
				if !r.readBlock(c, meansOnly) {
					return false
				}
				mean := c.previous<<shift*r.quanta[c.quantizer]/blockSide + 128
				r.paint(c, unit%units.X*span.X+i%span.X, unit/units.X*span.Y+i/span.X, byte(min(max(mean, 0), 255)))
			}
		}
	}
	return true
}

func (r *jpegReducer) restart(scanned []*jpegComponent, marked bool) {
	if next, _ := r.in.Peek(2); marked && len(next) == 2 && next[1]&^7 == markerRestart {
		_, _ = r.in.Discard(2) // they were peeked at
	}
	r.bits, r.available, r.padding = 0, 0, 0
	for _, c := range scanned {
		c.previous = 0
	}
}

func (r *jpegReducer) paint(c *jpegComponent, column, row int, value byte) {
	first := func(block, widest, sampling int) int { return divideUp(block*widest/sampling, r.step) }
	for y := first(row, r.widest.Y, c.sampling.Y); y < min(first(row+1, r.widest.Y, c.sampling.Y), r.result.Rect.Dy()); y++ {
		for x := first(column, r.widest.X, c.sampling.X); x < min(first(column+1, r.widest.X, c.sampling.X), r.result.Rect.Dx()); x++ {
			r.result.Pix[r.result.PixOffset(x, y)+c.channel] = value
		}
	}
}

func (r *jpegReducer) readBlock(c *jpegComponent, meansOnly bool) bool {
	size, ok := r.decode(c.means)
	if !ok || size > 15 {
		return false
	}
	difference := r.take(size)
	if size > 0 && difference < 1<<(size-1) {
		difference -= 1<<size - 1
	}
	c.previous += difference
	for at := 1; !meansOnly && at < blockSide*blockSide; at++ {
		symbol, ok := r.decode(c.others)
		if !ok {
			return false
		}
		if symbol&15 == 0 && symbol != 0xF0 { // the rest are zero
			break
		}
		at += symbol >> 4
		r.take(symbol & 15)
	}
	return r.available >= r.padding
}

// decode leaves enough bits for the value that follows the code.
func (r *jpegReducer) decode(table huffmanTable) (symbol int, ok bool) {
	if r.available < 32 {
		r.fill()
	}
	if table == nil {
		return 0, false
	}
	entry := table[uint16(r.bits>>(r.available-16))]
	r.available -= int(entry >> 8)
	return int(entry & 0xFF), entry != 0
}

func (r *jpegReducer) take(count int) int {
	r.available -= count
	return int(r.bits>>r.available) & (1<<count - 1)
}

// fill stops before a marker. In a scan, the byte 0xFF is followed by a zero.
func (r *jpegReducer) fill() {
	next, _ := r.in.Peek(16) // too few bytes become padding
	used := 0
	for ; r.available <= 56; r.available += 8 {
		r.bits <<= 8
		switch rest := next[used:]; {
		case len(rest) > 0 && rest[0] != 0xFF:
			r.bits, used = r.bits|uint64(rest[0]), used+1
		case len(rest) > 1 && rest[1] == 0:
			r.bits, used = r.bits|0xFF, used+2
		default:
			r.padding += 8
		}
	}
	_, _ = r.in.Discard(used)
}
