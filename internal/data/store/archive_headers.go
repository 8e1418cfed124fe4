package store

import (
	"encoding/binary"
	"math"
	"time"
)

// Field values from PKWARE's APPNOTE.TXT.
const (
	localSignature     = 0x04034b50
	centralSignature   = 0x02014b50
	endSignature       = 0x06054b50
	end64Signature     = 0x06064b50
	locator64Signature = 0x07064b50

	versionDeflate = 20
	versionZip64   = 45
	madeOnUnix     = 3 << 8
	flagUTF8       = 1 << 11
	methodDeflate  = 8

	extraZip64    = 0x0001
	extraUnixTime = 0x5455

	modeFile       = 0o100644
	modeExecutable = 0o100755
	modeDir        = 0o040755
	dosDirectory   = 0x10
)

var le = binary.LittleEndian

type zipMember struct {
	name              string
	mode              uint32
	modified          time.Time
	crc               uint32
	size, encodedSize int64
	deflated          bool
	offset            int64
}

func (m zipMember) large() bool { return max(m.size, m.encodedSize) >= math.MaxUint32 }
func (m zipMember) far() bool   { return m.offset >= math.MaxUint32 }

// maxExtraSize is the length of both extra fields at their longest.
const maxExtraSize = 4 + 3*8 + 4 + 5

func (m zipMember) localHeaderSize() int {
	const fixed = 30
	return fixed + len(m.name) + len(m.appendExtra(make([]byte, 0, maxExtraSize), false))
}

func (m zipMember) localHeader() []byte {
	extra := m.appendExtra(make([]byte, 0, maxExtraSize), false)
	header := m.appendShared(le.AppendUint32(make([]byte, 0, m.localHeaderSize()), localSignature), len(extra))
	return append(append(header, m.name...), extra...)
}

func (m zipMember) appendCentralHeader(out []byte) []byte {
	extra := m.appendExtra(make([]byte, 0, maxExtraSize), m.far())
	attributes := m.mode << 16
	if m.mode == modeDir {
		attributes |= dosDirectory
	}
	out = le.AppendUint32(out, centralSignature)
	out = le.AppendUint16(out, madeOnUnix|versionZip64)
	out = m.appendShared(out, len(extra))
	out = append(out, 0, 0, 0, 0, 0, 0) // comment length, disk number, internal attributes
	out = le.AppendUint32(out, attributes)
	out = le.AppendUint32(out, clamp32(m.offset))
	return append(append(out, m.name...), extra...)
}

// appendShared writes the fields that the local and the central header have in common.
func (m zipMember) appendShared(out []byte, extraLength int) []byte {
	version, method := uint16(versionDeflate), uint16(0)
	size, encodedSize := uint32(m.size), uint32(m.encodedSize)
	if m.large() || m.far() {
		version = versionZip64
	}
	if m.large() {
		size, encodedSize = math.MaxUint32, math.MaxUint32
	}
	if m.deflated {
		method = methodDeflate
	}
	out = le.AppendUint16(out, version)
	out = le.AppendUint16(out, flagUTF8)
	out = le.AppendUint16(out, method)
	out = le.AppendUint32(out, dosTime(m.modified))
	out = le.AppendUint32(out, m.crc)
	out = le.AppendUint32(out, encodedSize)
	out = le.AppendUint32(out, size)
	out = le.AppendUint16(out, uint16(len(m.name)))
	return le.AppendUint16(out, uint16(extraLength))
}

func (m zipMember) appendExtra(out []byte, withOffset bool) []byte {
	var wide []int64
	if m.large() {
		wide = append(wide, m.size, m.encodedSize)
	}
	if withOffset {
		wide = append(wide, m.offset)
	}
	if len(wide) > 0 {
		out = le.AppendUint16(le.AppendUint16(out, extraZip64), uint16(8*len(wide)))
		for _, value := range wide {
			out = le.AppendUint64(out, uint64(value))
		}
	}
	// The DOS time has no zone and only even seconds.
	if seconds := m.modified.Unix(); seconds >= 0 && seconds <= math.MaxUint32 {
		const hasModified = 1
		out = le.AppendUint16(le.AppendUint16(out, extraUnixTime), 5)
		out = le.AppendUint32(append(out, hasModified), uint32(seconds))
	}
	return out
}

func dosTime(t time.Time) uint32 {
	t = t.UTC()
	if t.Year() < 1980 || t.Year() > 2107 {
		t = time.Date(min(max(t.Year(), 1980), 2107), 1, 1, 0, 0, 0, 0, time.UTC)
	}
	year, month, day := t.Date()
	hour, minute, second := t.Clock()
	return uint32(year-1980)<<25 | uint32(month)<<21 | uint32(day)<<16 | uint32(hour)<<11 | uint32(minute)<<5 | uint32(second/2)
}

// endRecords closes a central directory of count members that starts at offset.
func endRecords(count int, offset, size int64, comment string) (out []byte) {
	if count >= math.MaxUint16 || size >= math.MaxUint32 || offset >= math.MaxUint32 {
		const restOfRecord = 44
		out = le.AppendUint32(out, end64Signature)
		out = le.AppendUint64(out, restOfRecord)
		out = le.AppendUint16(out, madeOnUnix|versionZip64)
		out = le.AppendUint16(out, versionZip64)
		for _, value := range []int64{0 /* both disk numbers */, int64(count), int64(count), size, offset} {
			out = le.AppendUint64(out, uint64(value))
		}
		out = le.AppendUint32(out, locator64Signature)
		out = le.AppendUint32(out, 0) // disk number
		out = le.AppendUint64(out, uint64(offset+size))
		out = le.AppendUint32(out, 1) // disk count
	}
	out = le.AppendUint32(out, endSignature)
	out = le.AppendUint32(out, 0) // both disk numbers
	out = le.AppendUint16(out, uint16(min(count, math.MaxUint16)))
	out = le.AppendUint16(out, uint16(min(count, math.MaxUint16)))
	out = le.AppendUint32(out, clamp32(size))
	out = le.AppendUint32(out, clamp32(offset))
	return append(le.AppendUint16(out, uint16(len(comment))), comment...)
}

func clamp32(n int64) uint32 { return uint32(min(n, math.MaxUint32)) }
