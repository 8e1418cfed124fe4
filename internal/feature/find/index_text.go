package find

import (
	"encoding/hex"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

// A field is the first letter of every indexed term. FTS5's own columns share
// one list of rows per word, so looking in titles would walk every path that
// has the word too; with a letter, each field has a list of its own.
type field string

const (
	fieldAbout      field = "a" // words about a collection itself
	fieldTitle      field = "t"
	fieldName       field = "n" // words in the last element of a path
	fieldOther      field = "o" // words in folders, descriptions and tags
	fieldTag        field = "g"
	fieldType       field = "y"
	fieldCollection field = "c"
)

// maxWordRunes cuts words in the index and in queries alike.
const maxWordRunes = 40

// plainLetters are accented to a reader, though Unicode does not decompose them.
var plainLetters = strings.NewReplacer("ø", "o", "ł", "l", "đ", "d", "ħ", "h", "ı", "i", "æ", "ae", "œ", "oe")

// fold removes the differences that people do not type: case, accents, width,
// normal form, and katakana against hiragana.
func fold(text string) string {
	if !strings.ContainsFunc(text, func(r rune) bool { return r >= utf8.RuneSelf }) {
		return strings.ToLower(text)
	}
	decomposed := cases.Fold().String(norm.NFKD.String(strings.ToValidUTF8(text, " ")))
	return norm.NFC.String(plainLetters.Replace(strings.Map(foldRune, decomposed)))
}

func foldRune(r rune) rune {
	switch {
	case r >= 'ァ' && r <= 'ヶ':
		return r - 'ァ' + 'ぁ'
	case isAccent(r), unicode.In(r, unicode.Variation_Selector, unicode.Cf):
		return -1
	}
	return r
}

// Marks of other scripts, such as Indic vowels and kana voicing, change the word.
func isAccent(r rune) bool {
	const firstCombining, lastArabic = 0x0300, 0x06ff
	return r >= firstCombining && r <= lastArabic && unicode.Is(unicode.Mn, r)
}

// standsAlone reports whether r is a term by itself: emoji, and scripts that do
// not put spaces around words. A word in those is found as a phrase.
func standsAlone(r rune) bool {
	return r >= utf8.RuneSelf && (r == 'ー' || unicode.In(r,
		unicode.Han, unicode.Hiragana, unicode.Katakana, unicode.Hangul,
		unicode.Thai, unicode.Lao, unicode.Khmer, unicode.Myanmar, unicode.So))
}

// A word is one term, or a run of characters that each stand alone.
type word struct {
	text     string
	unspaced bool
}

func splitWords(text string) []word {
	var words []word
	var run []rune
	var unspaced bool
	for _, r := range fold(text) + " " {
		alone := standsAlone(r)
		belongs := alone || unicode.IsLetter(r) || unicode.IsNumber(r) || unicode.IsMark(r)
		if len(run) > 0 && (!belongs || alone != unspaced) {
			words = append(words, word{string(run), unspaced})
			run = run[:0]
		}
		if belongs && (alone || len(run) < maxWordRunes) {
			run, unspaced = append(run, r), alone
		}
	}
	return words
}

// terms spells the word as it stands in the index. The result never holds a
// quote or any other ASCII punctuation.
func (f field) terms(w word) string {
	if !w.unspaced {
		return string(f) + w.text
	}
	return string(f) + strings.Join(strings.Split(w.text, ""), " "+string(f))
}

// label spells a value that matches only as a whole, such as the tag "c++".
func (f field) label(value string) string {
	return string(f) + hex.EncodeToString([]byte(fold(strings.TrimSpace(value))))
}

// bareISBN returns an ISBN without its hyphens or spaces, or "" if text is none or has none.
func bareISBN(text string) string {
	number := strings.Join(strings.FieldsFunc(text, func(r rune) bool { return r == '-' || r == ' ' }), "")
	if number == text || len(number) != 10 && len(number) != 13 || strings.Trim(number, "0123456789Xx") != "" {
		return ""
	}
	return number
}
