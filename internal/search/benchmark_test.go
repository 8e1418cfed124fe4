package search

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/colz-sync/colz/colz"
)

// prose draws from 50,000 made-up words, the first of them most often.
func prose(random *rand.Rand, words int) string {
	const consonants, vowels = "tnsrhldcmfpgwbvk", "eaoiu"
	frequency := rand.NewZipf(random, 1.05, 3, 50_000)
	var text strings.Builder
	for range words {
		for n := frequency.Uint64() + 80; n > 0; n /= 80 {
			text.Write([]byte{consonants[n%16], vowels[n%80/16]})
		}
		text.WriteByte(' ')
	}
	return text.String()
}

// library returns books that all have "books" in their path, and "volume" in their title.
func library(count int) []colz.Entry {
	random := rand.New(rand.NewPCG(3, 3))
	entries := make([]colz.Entry, count)
	var content string
	for i := range entries {
		if i%100 != 1 { // one in a hundred is an edit of the one before
			content = prose(random, 150)
		}
		entries[i] = file(fmt.Sprintf("books/%s/%s%06d.epub", prose(random, 1), prose(random, 2), i), fmt.Sprint(content, i),
			&colz.Metadata{Title: prose(random, 3) + "volume 中国历史", Description: prose(random, 10), Tags: []string{prose(random, 1)}})
	}
	return entries
}

func BenchmarkOver100000Files(b *testing.B) {
	database, ctx, entries := openDatabase(b), b.Context(), library(100_000)
	start := time.Now()
	must(b, index(ctx, database, "a", entries...))
	var size int
	must(b, database.QueryRowContext(ctx, `SELECT page_count * page_size FROM pragma_page_count, pragma_page_size`).Scan(&size))
	b.Logf("first indexing took %v, for %d bytes per file", time.Since(start), size/len(entries))

	measure := func(name string, operation func() error) {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				must(b, operation())
			}
		})
	}
	for name, query := range map[string]Query{
		"rare word":       {Words: "054321"},
		"in every path":   {Words: "books"},
		"in every title":  {Words: "volume"},
		"prefix of all":   {Words: "boo"},
		"one letter":      {Words: "t"},
		"prefix of 100k":  {Words: "0"},
		"common and rare": {Words: "books volume 054321"},
		"two prefixes":    {Words: "boo vol"},
		"chinese":         {Words: "历史"},
		"filtered":        {Words: "books", Type: "epub", Coordinates: []string{"a"}},
		"hash":            {Words: entries[777].Hashes.SHA1},
	} {
		measure("Find/"+name, func() error {
			hits, err := Find(ctx, database, query)
			if err == nil && len(hits) == 0 {
				return fmt.Errorf("%+v found nothing", query)
			}
			return err
		})
	}
	measure("Index one change", func() error {
		entries[0].Size++
		return index(ctx, database, "a", entries...)
	})
	measure("Similar", func() error {
		_, err := Similar(ctx, database, entries[0].Hashes.TLSH, "", DefaultDistance)
		return err
	})
	measure("Duplicates", func() error {
		_, err := Duplicates(ctx, database, nil, DefaultDistance)
		return err
	})
}
