package torrent

import (
	"maps"
	"slices"
	"strconv"
)

// encoded is one bencoded value.
type encoded string

func text(s string) encoded {
	return encoded(strconv.Itoa(len(s)) + ":" + s)
}

func integer(n int64) encoded {
	return encoded("i" + strconv.FormatInt(n, 10) + "e")
}

func list(values []string, encode func(string) encoded) encoded {
	out := encoded("l")
	for _, value := range values {
		out += encode(value)
	}
	return out + "e"
}

func dictionary(fields map[string]encoded) encoded {
	out := encoded("d")
	for _, key := range slices.Sorted(maps.Keys(fields)) {
		out += text(key) + fields[key]
	}
	return out + "e"
}
