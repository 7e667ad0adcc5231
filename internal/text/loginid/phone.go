package loginid

import (
	"strconv"
	"strings"

	"github.com/nyaruka/phonenumbers"

	"authflow/internal/text/typed"
)

// E.164 allows 15 digits with the country code; the shortest numbers in use have 7.
const minPhoneDigits, maxPhoneDigits = 7, 15

var phonePunctuation = strings.NewReplacer(".", "", "/", "", "(", "", ")", "", "[", "", "]", "", "·", "")

// ParsePhone is Parse for a phone number as it is dialled in a region, such as GB. With no region,
// the number must give its country code, after + or 00.
func (s *Settings) ParsePhone(text, region string) (ID, error) { return s.parse(Phone, text, region) }

// LooksLikePhone reports whether a text is nothing but enough digits and a number's punctuation.
func LooksLikePhone(text string) bool {
	digits := strings.TrimPrefix(compactPhone(text), "+")
	return isDigits(digits) && len(digits) >= minPhoneDigits
}

func compactPhone(text string) string {
	compact := typed.Code(text)
	if scheme, rest, ok := strings.Cut(compact, ":"); ok && strings.EqualFold(scheme, "tel") {
		compact = rest
	}
	// "(0)" is the trunk prefix, dialled only from inside the country.
	if !strings.HasPrefix(compact, "(0)") {
		compact = strings.Replace(compact, "(0)", "", 1)
	}
	return phonePunctuation.Replace(compact)
}

// normalizePhone gives the E.164 form. Only the length is checked: tables of number ranges go
// stale, and the message sent to a number proves it.
func normalizePhone(text, region string) (id ID, ok bool) {
	compact := compactPhone(text)
	digits, international := strings.CutPrefix(compact, "+")
	switch {
	case !isDigits(digits):
		return ID{}, false
	case !international:
		id.Value, ok = readDialled(digits, strings.ToUpper(region))
	case fitsE164(digits) && isPlain(digits):
		id.Value, ok = compact, true
	default:
		id.Value, ok = read(compact, phonenumbers.UNKNOWN_REGION)
		if !ok {
			id.Value, ok = compact, fitsE164(digits)
		}
		if id.Value != compact && fitsE164(digits) {
			id.Literal = compact
		}
	}
	id.Key = id.Value
	return id, ok
}

// readDialled reads a number that has no plus.
func readDialled(digits, region string) (string, bool) {
	if IsRegion(region) {
		if number, ok := read(digits, region); ok {
			return number, true
		}
	}
	// Most countries dial out with 00, and people write it wherever they are.
	if rest, ok := strings.CutPrefix(digits, "00"); ok {
		return read("+"+rest, phonenumbers.UNKNOWN_REGION)
	}
	// North America's 011 also begins national numbers elsewhere, so it takes a number that exists.
	if rest, ok := strings.CutPrefix(digits, "011"); ok {
		number, ok := read("+"+rest, phonenumbers.UNKNOWN_REGION)
		return number, ok && phonenumbers.IsValidNumber(split(number))
	}
	return "", false
}

// read applies a country's dialling rules, if they give a whole number that reads as itself.
func read(compact, region string) (string, bool) {
	number, err := phonenumbers.Parse(compact, region)
	if err != nil || !isWhole(number) {
		return "", false
	}
	e164 := phonenumbers.Format(number, phonenumbers.E164)
	if e164 != compact && !isPlain(e164[1:]) {
		if again, err := phonenumbers.Parse(e164, region); err != nil || phonenumbers.Format(again, phonenumbers.E164) != e164 {
			return "", false
		}
	}
	return e164, fitsE164(e164[1:])
}

// isPlain spares most numbers the library's parser, which costs twenty times as much.
func isPlain(digits string) bool {
	number := split("+" + digits)
	trunk := phonenumbers.GetNddPrefixForRegion(phonenumbers.GetRegionCodeForCountryCode(int(number.GetCountryCode())), true)
	return isWhole(number) && (trunk == "" || !strings.HasPrefix(digits[countryCodeLength(digits):], trunk))
}

// isWhole reports whether a number has a length that can be dialled from abroad.
func isWhole(number *phonenumbers.PhoneNumber) bool {
	return phonenumbers.IsPossibleNumberWithReason(number) == phonenumbers.IS_POSSIBLE
}

// split takes an E.164 number apart as it stands, applying no dialling rule.
func split(e164 string) *phonenumbers.PhoneNumber {
	digits := strings.TrimPrefix(e164, "+")
	n := countryCodeLength(digits)
	code, _ := strconv.ParseInt(digits[:n], 10, 32)
	national, _ := strconv.ParseUint(digits[n:], 10, 64)
	zeros := int32(len(digits[n:]) - len(strings.TrimLeft(digits[n:], "0"))) //nolint:gosec // A few digits.
	return &phonenumbers.PhoneNumber{
		CountryCode: new(int32(code)), NationalNumber: &national, ItalianLeadingZero: new(zeros > 0), NumberOfLeadingZeros: &zeros,
	}
}

// countryCodeLength takes a code that is not assigned to have three digits, as all new ones do.
func countryCodeLength(digits string) int {
	for n := 1; n < min(len(digits), 3); n++ {
		if code, _ := strconv.Atoi(digits[:n]); phonenumbers.GetSupportedCallingCodes()[code] {
			return n
		}
	}
	return min(len(digits), 3)
}

func fitsE164(digits string) bool {
	return len(digits) >= minPhoneDigits && len(digits) <= maxPhoneDigits && digits[0] != '0'
}

func isDigits(text string) bool { return text != "" && strings.Trim(text, "0123456789") == "" }
