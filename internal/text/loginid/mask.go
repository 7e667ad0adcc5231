package loginid

import "strings"

// Mask hides the second half of an address's local part, a national number or a username.
// It takes an ID's Value.
func Mask(t Type, value string) string {
	if at := strings.LastIndexByte(value, '@'); t == Email && at >= 0 {
		return maskHalf(value[:at]) + value[at:]
	}
	if digits, ok := strings.CutPrefix(value, "+"); t == Phone && ok && len(digits) >= minPhoneDigits {
		n := countryCodeLength(digits)
		return "+" + digits[:n] + maskHalf(digits[n:])
	}
	return maskHalf(value)
}

func maskHalf(text string) string {
	runes := []rune(text)
	kept := len(runes) / 2
	return string(runes[:kept]) + strings.Repeat("*", len(runes)-kept)
}
