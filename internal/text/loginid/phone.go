package loginid

import (
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// E.164 allows 15 digits with the country code; the shortest numbers in use have 7.
const minPhoneDigits, maxPhoneDigits = 7, 15

// normalizePhone returns the E.164 form. Only the length is checked: tables of number ranges go
// stale, and the message sent to a number proves it.
func normalizePhone(typed string) (string, bool) {
	compact := strings.Map(func(r rune) rune {
		if isPadding(r) || unicode.Is(unicode.Dash, r) || r == '.' || r == '/' {
			return -1
		}
		return r
	}, norm.NFKC.String(typed))
	// "(0)" is the trunk prefix, dialled only from inside the country.
	compact = strings.Replace(compact, "(0)", "", 1)
	compact = strings.ReplaceAll(strings.ReplaceAll(compact, "(", ""), ")", "")

	digits, international := strings.CutPrefix(compact, "+")
	ok := international && len(digits) >= minPhoneDigits && len(digits) <= maxPhoneDigits &&
		digits[0] != '0' && strings.Trim(digits, "0123456789") == ""
	return compact, ok
}

// twoDigitCountryCodes is closed: the ITU assigns only three-digit codes.
const twoDigitCountryCodes = "20 27 30 31 32 33 34 36 39 40 41 43 44 45 46 47 48 49 51 52 53 54 55 56 57 58 " +
	"60 61 62 63 64 65 66 81 82 84 86 90 91 92 93 94 95 98"

// countryCodeLength takes at least three digits.
func countryCodeLength(digits string) int {
	switch {
	case digits[0] == '1' || digits[0] == '7':
		return 1
	case strings.Contains(twoDigitCountryCodes, digits[:2]):
		return 2
	default:
		return 3
	}
}
