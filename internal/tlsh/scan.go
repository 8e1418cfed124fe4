package tlsh

const (
	bucketCount  = 128
	tripletCount = 6
)

// A histogram counts each triplet's hash before its last look-up. That look-up
// is a permutation, so buckets applies it once per counter instead of once per
// input byte. Separate rows also keep repetitive input from queueing all its
// increments on one counter.
type histogram [tripletCount][256]uint64

// bucketSource[b] is the counter that the last look-up sends to bucket b.
var bucketSource = func() (source [256]byte) {
	for i, b := range pearson {
		source[b] = byte(i)
	}
	return source
}()

func (h *histogram) buckets() (buckets [bucketCount]uint64) {
	for b := range buckets {
		i := bucketSource[b]
		buckets[b] = h[0][i] + h[1][i] + h[2][i] + h[3][i] + h[4][i] + h[5][i]
	}
	return buckets
}

// salted[a] holds the first look-up of byte a under the salt of each triplet,
// then under the checksum's.
var salted = func() (table [256][8]byte) {
	for a := range table {
		for i, salt := range [...]byte{2, 3, 5, 7, 11, 13, 0} {
			table[a][i] = pearson[pearson[salt]^byte(a)]
		}
	}
	return table
}()

// scanPortable counts every window that lies inside p and returns the checksum
// after them.
func scanPortable(h *histogram, checksum byte, p []byte) byte {
	if len(p) <= lookback {
		return checksum
	}
	t := &pearson
	e, d, c, b := p[0], p[1], p[2], p[3]
	for _, a := range p[lookback:] {
		s := &salted[a]
		h[0][t[s[0]^b]^c]++
		h[1][t[s[1]^b]^d]++
		h[2][t[s[2]^c]^d]++
		h[3][t[s[3]^c]^e]++
		h[4][t[s[4]^b]^e]++
		h[5][t[s[5]^d]^e]++
		checksum = t[t[s[6]^b]^checksum]
		e, d, c, b = d, c, b, a
	}
	return checksum
}

func scan(h *histogram, checksum byte, p []byte) byte { return scanPortable(h, checksum, p) }
