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

// fold prepares text for caseless comparison. It is done here because the databases disagree beyond ASCII.
func fold(text string) string { return norm.NFC.String(cases.Fold().String(text)) }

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
	return fold(strings.ReplaceAll(asJSONKeepsIt(strings.Join(terms, "\n")), "\x00", "\n"))
}
