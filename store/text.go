package store

import (
	"crypto/sha256"
	"encoding/hex"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

// maxIndexedBytes keeps an index entry of several texts well below PostgreSQL's limit.
const maxIndexedBytes = 512

// isPlain reports whether both databases can store and index the text as it is.
func isPlain(text string) bool {
	return len(text) <= maxIndexedBytes && utf8.ValidString(text) && !strings.ContainsFunc(text, unicode.IsControl)
}

func isName(text string) bool { return text != "" && isPlain(text) }

// indexText returns what stands for any text in a key column: itself if plain,
// or else a digest that no plain text can equal.
func indexText(text string) string {
	if isPlain(text) {
		return text
	}
	digest := sha256.Sum256([]byte(text))
	return "\x01" + hex.EncodeToString(digest[:])
}

// asJSONKeepsIt replaces each byte that is not UTF-8, as a trip through JSON does.
func asJSONKeepsIt(text string) string {
	if utf8.ValidString(text) {
		return text
	}
	return string([]rune(text))
}

// clip makes any text one that both databases can store, of bounded length.
func clip(text string) string {
	return strings.ReplaceAll(strings.ToValidUTF8(text[:min(len(text), maxIndexedBytes)], ""), "\x00", "")
}

// plainLetters spells out letters whose stroke or ligature Unicode does not take apart.
var plainLetters = strings.NewReplacer("ø", "o", "ł", "l", "đ", "d", "ð", "d", "ħ", "h", "ı", "i", "æ", "ae", "œ", "oe", "þ", "th", "’", "'")

// searchable takes case and accents off. It is done here because the databases disagree beyond ASCII.
func searchable(text string) string {
	if !strings.ContainsFunc(text, func(r rune) bool { return r > unicode.MaxASCII }) {
		return strings.ToLower(text)
	}
	bare := strings.Map(func(r rune) rune {
		// The marks of other scripts, such as Japanese and Devanagari, make another letter.
		if (r >= 0x300 && r <= 0x36F) || (r >= 0x590 && r <= 0x6FF && unicode.Is(unicode.Mn, r)) {
			return -1
		}
		return r
	}, norm.NFKD.String(text))
	return plainLetters.Replace(norm.NFC.String(cases.Fold().String(bare)))
}

// searchText lists, one to a line, what Query.Search looks in.
func searchText(u *User) string {
	p := &u.Profile
	terms := []string{p.Name, p.GivenName + " " + p.FamilyName, p.MiddleName, p.Nickname}
	for _, identity := range u.Identities {
		terms = append(terms, identity.Value)
		if identity.Type != ByProvider && identity.Key != identity.Value {
			terms = append(terms, identity.Key)
		}
	}
	return searchable(strings.ReplaceAll(asJSONKeepsIt(strings.Join(terms, "\n")), "\x00", "\n"))
}
