package notify

import (
	"fmt"
	"slices"
	"strings"

	"authflow/internal/base/validate"
	"authflow/internal/text/loginid"
)

func checkCountries(faults *validate.Faults, entries []string) {
	for i, entry := range entries {
		if _, ok := callingPrefix(entry); !ok && !loginid.IsRegion(entry) {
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
		return loginid.InRegion(number, entry)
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

func isDigits(text string) bool { return text != "" && strings.Trim(text, "0123456789") == "" }
