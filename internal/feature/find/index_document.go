package find

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"maps"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/colz-sync/colz/colz"
	"github.com/colz-sync/colz/internal/data/media"
	"github.com/colz-sync/colz/internal/data/media/about"
)

// What one entry can add to the index. The rest of a text is not found.
const (
	maxIndexedRunes = 8000
	maxShownRunes   = 200
	maxTags         = 100
)

// A document is all that the index knows about an entry or a collection.
type document struct {
	kind                     HitKind
	path, title, description string
	mimeType, otherFields    string
	tags                     []string
	size                     int64
	sha1, sha256, tlsh       string
	fingerprint              int64
}

func documents(manifest *colz.Manifest, tree *colz.Tree) []document {
	all := make([]document, 1, len(tree.Entries)+1)
	all[0] = document{kind: CollectionHit, title: manifest.Collection.Title, description: manifest.Collection.Description, tags: manifest.Tags}
	for _, entry := range tree.Entries {
		if colz.IsControl(entry.Path) {
			continue
		}
		d := document{kind: FolderHit, path: entry.Path}
		if entry.Type == colz.TypeFile {
			d.kind, d.size = FileHit, entry.Size
			d.sha1, d.sha256, d.tlsh = entry.Hashes.SHA1, entry.Hashes.SHA256, entry.Hashes.TLSH
		}
		if m := entry.Metadata; m != nil {
			d.title, d.description, d.mimeType, d.tags = m.Title, m.Description, m.MIMEType, m.Tags
			d.otherFields = valuesIn(m.OtherFields())
		}
		all = append(all, d)
	}
	for i := range all {
		all[i].fingerprint = all[i].hash()
	}
	return all
}

// valuesIn joins the texts and numbers in a file's own fields, such as an author or a year. It leaves
// out links, and colz's notes on where the file came from, which would match every file alike.
func valuesIn(fields map[string]json.RawMessage) string {
	var values []string
	for _, key := range slices.Sorted(maps.Keys(fields)) {
		if key == "origin" && bytes.HasPrefix(fields[key], []byte("{")) || key == "collected_from" || about.IsBookkeeping(key) {
			continue
		}
		for _, value := range about.Scalars(fields[key]) {
			if !strings.Contains(value, "://") && value != "true" && value != "false" {
				values = append(values, value)
			}
			if number := bareISBN(value); key == "isbn" && number != "" {
				values = append(values, number)
			}
		}
	}
	return strings.Join(values, " ")
}

func (d *document) hash() int64 {
	encoded := binary.AppendVarint(make([]byte, 0, 512), d.size)
	for _, text := range append([]string{string(d.kind), d.path, d.title, d.description, d.mimeType, d.sha1, d.sha256, d.tlsh, d.otherFields}, d.tags...) {
		encoded = append(binary.AppendVarint(encoded, int64(len(text))), text...)
	}
	sum := sha256.Sum256(encoded)
	return int64(binary.BigEndian.Uint64(sum[:]) >> 1)
}

// terms returns the text that FTS5 indexes.
func (d *document) terms(collection int64) string {
	terms := []string{string(fieldCollection) + strconv.FormatInt(collection, 10)}
	add := func(f field, text string) {
		for _, w := range splitWords(excerpt(text, maxIndexedRunes)) {
			terms = append(terms, f.terms(w))
			if w.unspaced {
				terms = append(terms, string(fieldCollection)) // so that no phrase runs on into the next word
			}
		}
	}
	tags := d.tags[:min(len(d.tags), maxTags)]
	folder, name := path.Split(d.path)
	add(fieldTitle, d.title)
	add(fieldName, name)
	other := fmt.Sprintln(folder, strings.Join(tags, " "), d.description)
	add(fieldOther, other)
	add(fieldOther, d.otherFields)
	if d.kind == CollectionHit {
		add(fieldAbout, d.title+" "+other)
	}
	for _, tag := range tags {
		terms = append(terms, fieldTag.label(excerpt(tag, maxShownRunes)))
	}
	for _, kind := range d.types() {
		terms = append(terms, fieldType.label(excerpt(kind, maxShownRunes)))
	}
	return strings.Join(terms, " ")
}

// types returns every value of Query.Type that finds the document.
func (d *document) types() (types []string) {
	if d.kind != FileHit {
		return nil
	}
	parts := strings.Split(path.Base(d.path), ".")[1:]
	for count := 1; count <= min(len(parts), 2); count++ { // "gz" and "tar.gz"
		types = append(types, strings.Join(parts[len(parts)-count:], "."))
	}
	if full, _, _ := strings.Cut(cmp.Or(d.mimeType, media.TypeOf(d.path)), ";"); full != "" {
		general, _, _ := strings.Cut(full, "/")
		types = append(types, full, general)
	}
	return types
}

func excerpt(text string, runes int) string {
	for offset := range text {
		if runes == 0 {
			return text[:offset] + "…"
		}
		runes--
	}
	return text
}
