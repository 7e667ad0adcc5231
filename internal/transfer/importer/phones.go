package importer

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/nyaruka/phonenumbers"

	"authflow/internal/text/loginid"
)

// phoneRegion returns where the file's numbers are dialled, if that is known.
func phoneRegion(option string, settings *loginid.Settings) (string, error) {
	region := cmp.Or(strings.ToUpper(strings.TrimSpace(option)), settings.Phone.Region())
	if region != "" && !loginid.IsRegion(region) {
		return "", fmt.Errorf("the region %q is not a country's two-letter code, such as GB or US", option)
	}
	return region, nil
}

// parsePhone also undoes what a spreadsheet does to +85240000000, which it takes for a quantity.
func (d *draft) parsePhone(typed string) (loginid.ID, error) {
	r := d.run
	typed = strings.TrimSpace(typed)
	digits := strings.TrimSuffix(typed, ".0")
	if !isDigits(digits) || digits[0] == '0' {
		return r.LoginIDs.ParsePhone(typed, r.region)
	}
	// These two keep every number with its country code.
	if r.summary.Format == Supabase || r.summary.Format == Firebase {
		return r.LoginIDs.ParsePhone("+"+digits, "")
	}
	national, err := r.LoginIDs.ParsePhone(digits, r.region)
	if err == nil && exists(national.Value) || !r.hasLostItsPlus(digits) {
		return national, err
	}
	r.note("phone numbers without a plus were taken to begin with their country code; if they do not, give --region")
	return r.LoginIDs.ParsePhone("+"+digits, "")
}

// hasLostItsPlus reports whether digits make a whole international number, and are unlikely to be
// meant as a national one. Those have up to ten digits, and eleven in a few large countries.
func (r *run) hasLostItsPlus(digits string) bool {
	const longestNational = 10
	if r.region != "" && exists("+"+digits) {
		return len(digits) > longestNational
	}
	number, err := phonenumbers.Parse("+"+digits, "")
	if err != nil || len(digits) <= longestNational || phonenumbers.IsPossibleNumberWithReason(number) != phonenumbers.IS_POSSIBLE {
		return false
	}
	if len(digits) > longestNational+1 {
		return true
	}
	return (digits[0] != '1' || phonenumbers.IsValidNumber(number)) && !slices.ContainsFunc([]int32{49, 55, 86}, func(country int32) bool {
		var national uint64
		for _, digit := range []byte(digits) {
			national = national*10 + uint64(digit-'0')
		}
		return phonenumbers.GetNumberType(&phonenumbers.PhoneNumber{CountryCode: &country, NationalNumber: &national}) == phonenumbers.MOBILE
	})
}

// exists reports whether a number lies in a range that is given out.
func exists(e164 string) bool {
	number, err := phonenumbers.Parse(e164, "")
	return err == nil && phonenumbers.IsValidNumber(number)
}

func isDigits(text string) bool { return text != "" && strings.Trim(text, "0123456789") == "" }
