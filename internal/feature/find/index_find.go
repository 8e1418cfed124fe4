package find

import (
	"cmp"
	"context"
	"database/sql"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"

	"github.com/colz-sync/colz/internal/base/dbx"
)

// DefaultLimit is how many hits a query without a limit returns at most.
const DefaultLimit = 50

// maxQueryTerms bounds the work that one query can ask for. Later words and
// tags, and later characters of a word in an unspaced script, are ignored.
const maxQueryTerms = 16

// Query says what to find. Every field that is set must match.
type Query struct {
	// Words is plain text, with no operators. Each word must begin a word in the
	// path, or in any field of the metadata. A SHA-1 or SHA-256 finds its file.
	Words string
	// Tags must all be tags of the entry itself.
	Tags []string
	// Type is an extension ("pdf", ".pdf") or a MIME type ("image", "image/png").
	Type string
	// Coordinates are the collections to look in; none means all.
	Coordinates []string
	Limit       int
}

// HitKind tells what a Hit is.
type HitKind string

// The kinds of Hit. A nested collection is a FolderHit of its parent.
const (
	CollectionHit HitKind = "collection"
	FolderHit     HitKind = "folder"
	FileHit       HitKind = "file"
)

// Hit is something found. Its text is the curator's, so it is untrusted.
type Hit struct {
	Coordinate string  `json:"coordinate"`
	Kind       HitKind `json:"kind"`
	Path       string  `json:"path"` // empty for a CollectionHit
	Title      string  `json:"title,omitempty"`
	Summary    string  `json:"summary,omitempty"` // the start of the description
	Size       int64   `json:"size"`
	SHA256     string  `json:"sha256,omitempty"`

	id int64
}

// QueryIndex returns the best hits first: collections, then matches in titles, in
// names, and anywhere else. No text is an error; a query that asks for nothing
// finds nothing.
func QueryIndex(ctx context.Context, database *sql.DB, query Query) ([]Hit, error) {
	limit := query.Limit
	if limit <= 0 {
		limit = DefaultLimit
	}
	filters, possible, err := query.filters(ctx, database)
	if err != nil || !possible {
		return nil, err
	}
	hits, err := findByHash(ctx, database, query.Words, filters, limit)
	if err != nil || len(hits) > 0 {
		return hits, err
	}
	// Scoring would visit every match, and a word can be in 100,000 paths.
	// Asking for one rank after another stops as soon as there are enough.
	seen := map[int64]bool{}
	for _, rank := range append(ranks(query.Words, filters), isbnRanks(query.Words, filters)...) {
		found, err := selectHits(ctx, database,
			`e.id IN (SELECT rowid FROM search_terms WHERE search_terms MATCH ? LIMIT ?)`, rank, limit)
		if err != nil {
			return nil, err
		}
		slices.SortStableFunc(found, closestFirst)
		for _, hit := range found {
			if !seen[hit.id] {
				seen[hit.id] = true
				hits = append(hits, hit)
			}
		}
		if len(hits) >= limit {
			return hits[:limit], nil
		}
	}
	return hits, nil
}

// Within a rank, the query makes up more of a shorter text.
func closestFirst(a, b Hit) int {
	return cmp.Or(cmp.Compare(len(a.Title), len(b.Title)), cmp.Compare(len(a.Path), len(b.Path)), cmp.Compare(a.Path, b.Path))
}

// filters returns FTS5 expressions for all but the words, and whether anything
// can pass them.
func (q Query) filters(ctx context.Context, database *sql.DB) (filters []string, possible bool, err error) {
	for _, tag := range q.Tags[:min(len(q.Tags), maxQueryTerms)] {
		filters = append(filters, fieldTag.label(tag))
	}
	if kind := strings.Trim(q.Type, "./* "); kind != "" {
		filters = append(filters, fieldType.label(kind))
	}
	if len(q.Coordinates) == 0 {
		return filters, true, nil
	}
	rows, err := database.QueryContext(ctx,
		`SELECT ? || id FROM search_collections WHERE coordinate IN (SELECT value FROM json_each(?))`,
		string(fieldCollection), dbx.List(q.Coordinates))
	if err != nil {
		return nil, false, fmt.Errorf("search: %w", err)
	}
	terms, err := dbx.Collect(rows, func(rows *sql.Rows, term *string) error { return rows.Scan(term) })
	return append(filters, anyOf(terms)), len(terms) > 0, err
}

// ranks returns one FTS5 expression per rank, best first.
func ranks(text string, filters []string) []string {
	if strings.TrimSpace(text) == "" && len(filters) > 0 {
		return []string{allOf(filters)}
	}
	words := splitWords(text)
	if len(words) == 0 {
		return nil
	}
	rank := func(wildcard string, fields ...field) string {
		parts := slices.Clone(filters)
		for _, w := range words[:min(len(words), maxQueryTerms)] {
			parts = append(parts, w.match(wildcard, fields))
		}
		return allOf(parts)
	}
	// Whole words come first in each field, and are much cheaper than prefixes.
	return slices.Compact([]string{
		rank("*", fieldAbout),
		rank("", fieldTitle), rank("*", fieldTitle),
		rank("", fieldName), rank("*", fieldName),
		rank("", fieldTitle, fieldName, fieldOther), rank("*", fieldTitle, fieldName, fieldOther),
	})
}

// isbnRanks finds a number that is typed as it is printed, and recorded without its hyphens.
func isbnRanks(text string, filters []string) []string {
	if number := bareISBN(text); number != "" {
		return ranks(number, filters)
	}
	return nil
}

func (w word) match(wildcard string, fields []field) string {
	if w.unspaced {
		characters := []rune(w.text)
		w.text, wildcard = string(characters[:min(len(characters), maxQueryTerms)]), ""
	}
	var phrases []string
	for _, f := range fields {
		phrases = append(phrases, `"`+f.terms(w)+`"`+wildcard)
	}
	return anyOf(phrases)
}

func allOf(expressions []string) string { return strings.Join(expressions, " AND ") }
func anyOf(expressions []string) string { return "(" + strings.Join(expressions, " OR ") + ")" }

var hashColumns = map[int]string{20: "sha1", 32: "sha256"}

func findByHash(ctx context.Context, database *sql.DB, text string, filters []string, limit int) ([]Hit, error) {
	hash := hashBytes(text)
	column, isHash := hashColumns[len(hash)]
	if !isHash {
		return nil, nil
	}
	condition := fmt.Sprintf(`substr(e.%[1]s, 1, 4) = substr(?1, 1, 4) AND e.%[1]s = ?1`, column)
	if len(filters) == 0 {
		return selectHits(ctx, database, condition+` LIMIT ?2`, hash, limit)
	}
	return selectHits(ctx, database,
		condition+` AND EXISTS (SELECT 1 FROM search_terms WHERE search_terms MATCH ?2 AND rowid = e.id) LIMIT ?3`,
		hash, allOf(filters), limit)
}

// hashBytes returns nil for anything but hexadecimal digits.
func hashBytes(text string) []byte {
	hash, err := hex.DecodeString(strings.TrimSpace(text))
	if err != nil || len(hash) == 0 {
		return nil
	}
	return hash
}

func selectHits(ctx context.Context, database *sql.DB, condition string, arguments ...any) ([]Hit, error) {
	rows, err := database.QueryContext(ctx, `
		SELECT e.id, c.coordinate, e.kind, e.path, e.title, e.summary, e.size, lower(hex(e.sha256))
		FROM search_entries e CROSS JOIN search_collections c ON c.id = e.collection
		WHERE `+condition, arguments...)
	if err != nil {
		return nil, fmt.Errorf("search: %w", err)
	}
	return dbx.Collect(rows, func(rows *sql.Rows, h *Hit) error {
		return rows.Scan(&h.id, &h.Coordinate, &h.Kind, &h.Path, &h.Title, &h.Summary, &h.Size, &h.SHA256)
	})
}
