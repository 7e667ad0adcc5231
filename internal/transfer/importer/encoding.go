package importer

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
)

// checkEncoding refuses a garbled name, which a second import would leave as it is. It quotes only
// words with letters outside ASCII, which no hash or secret has.
func (d *draft) checkEncoding() {
	r, p := d.run, &d.user.Profile
	if r.file == nil || !r.file.Guessed() && r.options.Encoding == "" {
		return
	}
	for _, text := range append([]string{p.Name, p.GivenName, p.FamilyName, p.MiddleName, p.Nickname, p.Address.Locality, d.user.Label()}, d.user.Groups...) {
		sample := foreignWord(text)
		if sample == "" {
			continue
		}
		if quoted := fmt.Sprintf("%q", sample); len(r.samples) < maxSamples && !slices.Contains(r.samples, quoted) {
			r.samples = append(r.samples, quoted)
		}
		if r.file.LooksMisread(text) {
			d.failf("%q looks misread; name the file's code page with --encoding, or save it as CSV UTF-8", sample)
		}
	}
}

const maxSamples = 5

func foreignWord(text string) string {
	const longest = 20
	for word := range strings.FieldsSeq(text) {
		if strings.ContainsFunc(word, func(c rune) bool { return c > unicode.MaxASCII }) {
			letters := []rune(word)
			return string(letters[:min(len(letters), longest)])
		}
	}
	return ""
}

// noteGuess lets the operator judge an encoding that the file does not state.
func (r *run) noteGuess() {
	if r.file == nil || !r.file.Guessed() {
		return
	}
	note := "the file is not UTF-8, and was read as Windows-1252"
	if len(r.samples) > 0 {
		note += ", which gives " + strings.Join(r.samples, ", ")
	}
	r.summary.Notes = append(r.summary.Notes, note+"; if that is wrong, name its code page, as in --encoding windows-1250")
}
