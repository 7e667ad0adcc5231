package notify

import (
	"fmt"
	"slices"
	"strings"

	"github.com/nyaruka/phonenumbers"

	"authflow/internal/setting"
)

func checkCountries(faults *setting.Faults, entries []string) {
	for i, entry := range entries {
		if _, ok := callingPrefix(entry); !ok && phonenumbers.GetCountryCodeForRegion(strings.ToUpper(entry)) == 0 {
			faults.Addf(fmt.Sprintf("sms.allowed_country_codes[%d]", i),
				"%q is neither a calling code such as 44 nor a country such as GB", entry)
		}
	}
}

// admit refuses a number that no message may go to.
func (s *SMSSettings) admit(number string) error {
	if digits, ok := strings.CutPrefix(number, "+"); !ok || !isDigits(digits) {
		return fmt.Errorf("%w: not an E.164 number", ErrBadRecipient)
	}
	covers := func(entry string) bool {
		if prefix, ok := callingPrefix(entry); ok {
			return strings.HasPrefix(number, prefix)
		}
		return strings.EqualFold(entry, countryOf(number))
	}
	if len(s.AllowedCountryCodes) > 0 && !slices.ContainsFunc(s.AllowedCountryCodes, covers) {
		return ErrCountryNotAllowed
	}
	return nil
}

// callingPrefix reads 44, +44 and 0044 as +44.
func callingPrefix(entry string) (string, bool) {
	digits := strings.TrimLeft(entry, "+0")
	return "+" + digits, isDigits(digits)
}

// countryOf is empty for a number that shares its calling code and lies in no known range.
func countryOf(number string) string {
	parsed, err := phonenumbers.Parse(number, "")
	if err != nil {
		return ""
	}
	return phonenumbers.GetRegionCodeForNumber(parsed)
}

func isDigits(text string) bool { return text != "" && strings.Trim(text, "0123456789") == "" }
