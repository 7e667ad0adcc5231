// Package typed undoes what keyboards and clipboards do to short texts such as codes and numbers.
package typed

import (
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// Code returns a code without spaces, dashes and invisible marks, in NFKC and with ASCII digits.
// Letters keep their case.
func Code(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.In(r, unicode.White_Space, unicode.Dash, unicode.Cf, unicode.Variation_Selector) || r == longVowelMark {
			return -1
		}
		return asciiDigit(r)
	}, norm.NFKC.String(text))
}

// longVowelMark is what the hyphen key gives on a Japanese keyboard.
const longVowelMark = 'ー'

// ASCIIDigits writes the decimal digits of any script in ASCII, and leaves the rest as it is.
func ASCIIDigits(text string) string { return strings.Map(asciiDigit, text) }

func asciiDigit(r rune) rune {
	if r <= unicode.MaxASCII || !unicode.IsDigit(r) {
		return r
	}
	// Unicode keeps each script's digits in a run from zero to nine. Some runs follow one another.
	first := r
	for unicode.IsDigit(first - 1) {
		first--
	}
	return '0' + (r-first)%10
}
